//! A bilinear form on interior edges, in the values on both sides.

use super::channels::{Fault, Part};
use super::closure::{Argument, argument, differs};
use super::{BilinearForm, Form, Integrand};
use crate::Vec2;
use crate::motion::Point;
use std::array::from_fn;

/// The trial or the test function on both sides of an edge. The normal points from left to right.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Sides {
    /// On the left, where the point's cell is.
    pub left: Argument,
    /// On the right.
    pub right: Argument,
}

impl Sides {
    /// The value on the left less that on the right.
    ///
    /// ```
    /// # use alevem::prelude::*;
    /// # let mesh = Mesh::quadrilaterals(Vec2::zeros(), Vec2::new(2.0, 1.0), [2, 1])?;
    /// # let basis = Basis::new(&mesh, Discontinuous::<1>)?;
    /// # let broken = |p: &Point| if p.x.x < 1.0 { p.x.x } else { 1.0 + 4.0 * p.x.x };
    /// # let w = Solution::interpolate(&Placement::identity(&basis, 0.0), &basis, broken)?;
    /// # let (assembler, w) = (Assembler::new(&basis), w.field().dofs());
    /// // On a unit edge, w steps from 1 up to 5 in the direction of x.
    /// let matrix = assembler.matrix(two_sided(|u, v, p| u.jump() * p.normal.x * v.mean()))?;
    /// let value: f64 = matrix.iter().map(|(entry, (i, j))| entry * w[i] * w[j]).sum();
    /// assert!((value + 4.0 * 3.0).abs() < 1e-12);
    /// # Ok::<(), Error>(())
    /// ```
    #[inline(always)]
    pub fn jump(self) -> f64 {
        self.left.value - self.right.value
    }

    /// The mean of the two values.
    ///
    /// ```
    /// # use alevem::prelude::*;
    /// # let mesh = Mesh::quadrilaterals(Vec2::zeros(), Vec2::new(2.0, 1.0), [2, 1])?;
    /// # let basis = Basis::new(&mesh, Discontinuous::<1>)?;
    /// # let broken = |p: &Point| if p.x.x < 1.0 { p.x.x } else { 1.0 + 4.0 * p.x.x };
    /// # let w = Solution::interpolate(&Placement::identity(&basis, 0.0), &basis, broken)?;
    /// # let (assembler, w) = (Assembler::new(&basis), w.field().dofs());
    /// // On a unit edge, w is 1 on one side and 5 on the other.
    /// let matrix = assembler.matrix(two_sided(|u, v, _| u.mean() * v.mean()))?;
    /// let value: f64 = matrix.iter().map(|(entry, (i, j))| entry * w[i] * w[j]).sum();
    /// assert!((value - 3.0 * 3.0).abs() < 1e-12);
    /// # Ok::<(), Error>(())
    /// ```
    #[inline(always)]
    pub fn mean(self) -> f64 {
        0.5 * (self.left.value + self.right.value)
    }

    /// The gradient on the left less that on the right.
    ///
    /// ```
    /// # use alevem::prelude::*;
    /// # let mesh = Mesh::quadrilaterals(Vec2::zeros(), Vec2::new(2.0, 1.0), [2, 1])?;
    /// # let basis = Basis::new(&mesh, Discontinuous::<1>)?;
    /// # let broken = |p: &Point| if p.x.x < 1.0 { p.x.x } else { 1.0 + 4.0 * p.x.x };
    /// # let w = Solution::interpolate(&Placement::identity(&basis, 0.0), &basis, broken)?;
    /// # let (assembler, w) = (Assembler::new(&basis), w.field().dofs());
    /// // On a unit edge, w has the mean 3, and its slope steps from 1 up to 4.
    /// let matrix = assembler.matrix(two_sided(|u, v, p| u.gradient_jump().dot(&p.normal) * v.mean()))?;
    /// let value: f64 = matrix.iter().map(|(entry, (i, j))| entry * w[i] * w[j]).sum();
    /// assert!((value + 3.0 * 3.0).abs() < 1e-12);
    /// # Ok::<(), Error>(())
    /// ```
    #[inline(always)]
    pub fn gradient_jump(self) -> Vec2 {
        self.left.gradient - self.right.gradient
    }

    /// The mean of the two gradients.
    ///
    /// ```
    /// # use alevem::prelude::*;
    /// # let mesh = Mesh::quadrilaterals(Vec2::zeros(), Vec2::new(2.0, 1.0), [2, 1])?;
    /// # let basis = Basis::new(&mesh, Discontinuous::<1>)?;
    /// # let broken = |p: &Point| if p.x.x < 1.0 { p.x.x } else { 1.0 + 4.0 * p.x.x };
    /// # let w = Solution::interpolate(&Placement::identity(&basis, 0.0), &basis, broken)?;
    /// # let (assembler, w) = (Assembler::new(&basis), w.field().dofs());
    /// // On a unit edge, w has the mean 3, and the slopes 1 and 4.
    /// let matrix = assembler.matrix(two_sided(|u, v, _| u.mean_gradient().x * v.mean()))?;
    /// let value: f64 = matrix.iter().map(|(entry, (i, j))| entry * w[i] * w[j]).sum();
    /// assert!((value - 2.5 * 3.0).abs() < 1e-12);
    /// # Ok::<(), Error>(())
    /// ```
    #[inline(always)]
    pub fn mean_gradient(self) -> Vec2 {
        0.5 * (self.left.gradient + self.right.gradient)
    }
}

struct TwoSided<F>(F);

/// The form whose integrand on interior edges is `integrand(u, v, at)`, for trial function u and test
/// function v. It acts on all of them, periodic sides included, or on a curve by [`Form::on`].
///
/// First-order terms of a discontinuous space get their upwind fluxes without it.
///
/// ```
/// # use alevem::prelude::*;
/// // The symmetric interior penalty method for −Δu = 2, with u = 0 on two walls by Nitsche's method.
/// let basis = Basis::new(&Mesh::square(10)?, Discontinuous::<2>)?;
/// let edges = two_sided(|u, v, p| {
///     let fluxes = u.mean_gradient() * v.jump() + v.mean_gradient() * u.jump();
///     200.0 * u.jump() * v.jump() - fluxes.dot(&p.normal)
/// });
/// let walls = bilinear(|u, v, p| 200.0 * u.value * v.value - (u.gradient * v.value + v.gradient * u.value).dot(&p.normal));
/// let u = Equation::new(&basis, diffusion() + edges + walls.on(["left", "right"])).source(|_| 2.0).solve()?;
/// assert!((u.value_at(Vec2::new(0.5, 0.3))? - 0.25).abs() < 1e-11);
/// # Ok::<(), Error>(())
/// ```
pub fn two_sided(
    integrand: impl Fn(Sides, Sides, &Point) -> f64 + Send + Sync,
) -> Form<impl BilinearForm> {
    Form(TwoSided(integrand))
}

impl<F: Fn(Sides, Sides, &Point) -> f64 + Send + Sync> BilinearForm for TwoSided<F> {
    fn add_to(&self, _at: &Point, _terms: &mut Integrand<'_>) {}

    fn add_elsewhere(&self, at: &Point, terms: &mut Integrand<'_>) {
        let (context, count) = (terms.context, terms.channels.components / 2);
        terms.channels.reach.all_edges |= context.part == Part::Survey;
        // An edge with no direction of its own is taken from its first cell.
        if context.part != Part::Across || !(context.is_oriented || at.pace > 0.0) {
            return;
        }
        let end = context
            .test
            .max(context.trial)
            .saturating_add(context.count);
        if end > count {
            terms.channels.fault = Some(Fault::NoSuchComponent(end - 1));
            return;
        }
        let on_side = |side: usize, jet: [f64; 3]| {
            let [left, right] = from_fn(|own| argument(if own == side { jet } else { [0.0; 3] }));
            Sides { left, right }
        };
        let unit = |part: usize| from_fn(|own| f64::from(own == part));
        for (test, trial) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let value =
                |u: [f64; 3], v: [f64; 3]| (self.0)(on_side(trial, u), on_side(test, v), at);
            let coefficients = from_fn(|i| from_fn(|j| value(unit(j), unit(i))));
            if context.point == 0 && differs(value, &coefficients) {
                terms.channels.fault = Some(Fault::NotBilinear);
            }
            // The components of the right side follow those of the left.
            (terms.with(context.narrowed(test * count, trial * count, context.count)))
                .general(coefficients, false);
        }
    }
}
