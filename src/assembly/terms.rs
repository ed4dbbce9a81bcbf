//! Forms without their types. The loop over a batch's points is compiled for each form, and
//! reached through one dynamic call.

use crate::form::channels::{Channels, Fault};
use crate::form::{BilinearForm, Integrand, LinearForm, Linearisation, Load, NonlinearForm};
use crate::motion::Point;
use crate::motion::geometry::Geometry;
use crate::polynomial::lanes::{Lanes, vectorised};
use crate::space::Field;
use crate::{Error, Result};

/// Which integrand of a form to evaluate at a boundary point.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Part {
    Boundary,
    Interior,
    /// The interior one for an iterate without a gradient.
    Convective,
}

pub(crate) trait Term: Send + Sync {
    fn add_batch(&self, geometry: &Geometry, state: Option<&Field>, channels: &mut Channels);
    /// Fills the first lane.
    fn add_points(
        &self,
        points: &[Point],
        part: Part,
        state: Option<&Field>,
        channels: &mut Channels,
    );
    fn is_constant(&self) -> bool;
}

pub(crate) struct Bilinear<F>(pub F);
pub(crate) struct Linear<F>(pub F);
pub(crate) struct Nonlinear<F>(pub F);

macro_rules! term {
    ($name:ident $form:ident, |$channels:ident, $at:ident, $point:ident, $lane:ident, $state:ident, $flat:ident| $terms:expr) => {
        impl<F: $form> Term for $name<F> {
            fn add_batch(
                &self,
                geometry: &Geometry,
                $state: Option<&Field>,
                $channels: &mut Channels,
            ) {
                for ($point, mapped) in geometry.points.iter().enumerate() {
                    for $lane in 0..geometry.filled {
                        let ($at, $flat) = (&geometry.point(mapped, $lane), false);
                        self.0.add_to($at, &mut $terms);
                    }
                }
            }

            fn add_points(
                &self,
                points: &[Point],
                part: Part,
                $state: Option<&Field>,
                $channels: &mut Channels,
            ) {
                for ($point, $at) in points.iter().enumerate() {
                    let ($lane, $flat) = (0, part == Part::Convective);
                    let mut terms = $terms;
                    match part {
                        Part::Boundary => self.0.add_on_boundary($at, &mut terms),
                        Part::Interior | Part::Convective => self.0.add_to($at, &mut terms),
                    }
                }
            }

            fn is_constant(&self) -> bool {
                self.0.is_constant()
            }
        }
    };
}

term!(Bilinear BilinearForm, |channels, at, point, lane, _state, _flat| Integrand::new(channels, at, point, lane));
term!(Linear LinearForm, |channels, at, point, lane, _state, _flat| Load::new(channels, at, point, lane));
term!(Nonlinear NonlinearForm, |channels, at, point, lane, state, flat| match state {
    Some(state) => Linearisation::new(Integrand::new(channels, at, point, lane), state, flat),
    None => return,
});

pub(crate) type List<'a> = Vec<Box<dyn Term + 'a>>;

/// The terms of d/dt m(u, v) + a(u, v) + n(u; v) = l(v).
#[derive(Default)]
pub(crate) struct Terms<'a> {
    pub mass: List<'a>,
    pub bilinear: List<'a>,
    pub nonlinear: List<'a>,
    pub loads: List<'a>,
    /// Sorted edges through which the convective flux leaves, each with a component.
    pub outflow: Vec<(usize, usize)>,
    pub supg: bool,
}

/// Turns a misuse or a value that is not a number into an error. `point` takes a point's index and a lane.
pub(super) fn check(channels: &Channels, point: impl Fn(usize, usize) -> Point) -> Result<()> {
    match channels.fault {
        Some(Fault::NoSuchComponent(component)) => {
            return Err(Error::invalid_input(format!(
                "a form acts on component {component}, but the basis has {}, numbered from 0; for \
                 several fields, build it from an array or a tuple such as `[Conforming::<2>; {}]`",
                channels.components,
                component.saturating_add(1)
            )));
        }
        Some(Fault::NotBilinear) => {
            return Err(Error::invalid_input(
                "the closure given to `bilinear` is not linear in each of u and v; \
                 put sources in `Equation::source` and nonlinear terms in `pointwise`",
            ));
        }
        None => {}
    }
    for (block, ..) in channels.used_blocks() {
        if let Some((index, lane)) = first_not_finite(channels.block(block)) {
            return Err(point(index, lane).not_finite("a coefficient"));
        }
    }
    for component in (0..channels.components).filter(|&c| channels.loaded[c]) {
        if let Some((index, lane)) = first_not_finite(channels.load(component)) {
            return Err(point(index, lane).not_finite("a source, a flux or a residual"));
        }
    }
    Ok(())
}

fn first_not_finite<const N: usize>(points: &[[Lanes; N]]) -> Option<(usize, usize)> {
    let total = vectorised(
        #[inline(always)]
        || {
            let mut sums = [Lanes::ZERO; N];
            for point in points {
                (0..N).for_each(|i| sums[i] += point[i]);
            }
            sums.into_iter().fold(Lanes::ZERO, |total, sum| total + sum)
        },
    );
    let lane = total.first_not_finite()?;
    let index = points
        .iter()
        .position(|point| point.iter().any(|value| !value[lane].is_finite()));
    Some((index.unwrap_or(0), lane))
}
