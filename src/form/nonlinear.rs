//! Nonlinear forms, written once as a pointwise residual.

use super::channels::{Channels, Fault};
use super::integrand::Context;
use super::{Form, Integrand, Load, NonlinearForm};
use crate::motion::Point;
use crate::polynomial::{Dual, DualVector};
use crate::space::Field;
use crate::{Mat2, Vec2};
use std::array::from_fn;

/// One of `N` unknown fields at a point.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Unknown<const N: usize> {
    /// The value.
    pub value: Dual<N>,
    /// The physical gradient.
    pub gradient: DualVector<N>,
}

/// The place and time in a pointwise residual.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct DualPoint<'a, const N: usize> {
    /// The physical position. Take it from here and not from `point`, so that a manufactured
    /// source includes the derivatives of your coefficients.
    pub x: DualVector<N>,
    /// The time.
    pub t: f64,
    /// Everything else about the point, for discrete fields and normals.
    pub point: &'a Point,
}

/// What a nonlinear form is linearised about.
#[derive(Clone, Copy)]
pub(crate) enum State<'a> {
    Field(&'a Field),
    /// A value for each component, with no gradient.
    Uniform(&'a [f64]),
}

impl State<'_> {
    #[inline(always)]
    fn evaluate(self, component: usize, at: &Point) -> (f64, Vec2) {
        match self {
            Self::Field(field) => field.evaluate(component, at),
            Self::Uniform(values) => (values[component], Vec2::zeros()),
        }
    }
}

/// One field at a point, in the state about which a form is linearised.
/// [`Linearisation`] has an example.
#[derive(Clone, Copy, Debug, Default)]
pub struct FieldState {
    /// The value.
    pub value: f64,
    /// The physical gradient.
    pub gradient: Vec2,
    component: usize,
    /// The same as they were read, which the terms are linearised about whatever the form does to its copy.
    read: (f64, Vec2),
}

/// What a [`NonlinearForm`] reads the present iterate from, and adds its terms to, each with its
/// derivatives. Components are counted from the first in view.
///
/// A derivative that is wrong or left out slows Newton's method, and leaves its solution as it
/// is, except that the derivatives of a flux also weight its stabilisation.
///
/// ```
/// use alevem::form::Linearisation;
/// use alevem::prelude::*;
///
/// /// ∫ u ∇u · ∇v + ∫ v, the weak form of −∇·(u ∇u) + 1.
/// struct Seepage;
///
/// impl NonlinearForm for Seepage {
///     fn add_to(&self, at: &Point, terms: &mut Linearisation<'_>) {
///         let u = terms.state(0, at);
///         terms.flux(0, u.value * u.gradient, [(u, u.gradient, u.value * Mat2::identity())]);
///         terms.reaction(0, 1.0, []);
///     }
/// }
///
/// let basis = Basis::new(&Mesh::square(10)?, Conforming::<2>)?;
/// let equation = Equation::new_nonlinear(&basis, Seepage).dirichlet("all", |p| 1.0 + p.x[0]);
/// let u = equation.guess(|_| 1.5).solve()?;
/// assert!((u.value_at(Vec2::new(0.3, 0.5))? - 1.3).abs() < 1e-10);
/// # Ok::<(), Error>(())
/// ```
pub struct Linearisation<'a> {
    pub(super) channels: &'a mut Channels,
    pub(super) context: Context,
    state: State<'a>,
}

impl<'a> Linearisation<'a> {
    #[inline(always)]
    pub(crate) fn new(Integrand { channels, context }: Integrand<'a>, state: State<'a>) -> Self {
        Self {
            channels,
            context,
            state,
        }
    }

    #[inline(always)]
    pub(super) fn with(&mut self, context: Context) -> Linearisation<'_> {
        Linearisation {
            channels: self.channels,
            context,
            state: self.state,
        }
    }
}

// About the state s, a term R is R′(s) u − (R′(s) s − R(s)): a tangent, and a remainder that is a load.
impl Linearisation<'_> {
    /// A component of the iterate at the form's point. One that the basis lacks ends the solve
    /// with an error.
    #[inline(always)]
    pub fn state(&mut self, component: usize, at: &Point) -> FieldState {
        let number = self.context.trial.saturating_add(component);
        let (value, gradient) = if number < self.channels.components {
            self.state.evaluate(number, at)
        } else {
            self.channels.fault = Some(Fault::NoSuchComponent(number));
            (0.0, Vec2::zeros())
        };
        FieldState {
            value,
            gradient,
            component,
            read: (value, gradient),
        }
    }

    /// Adds r v to the equation of component `test`. Each field u that r depends on is listed
    /// with ∂r/∂u and ∂r/∂∇u.
    #[inline(always)]
    pub fn reaction(
        &mut self,
        test: usize,
        reaction: f64,
        slopes: impl IntoIterator<Item = (FieldState, f64, Vec2)>,
    ) {
        let (context, channels) = (self.context, &mut *self.channels);
        let mut remainder = -reaction;
        for (u, by_value, by_gradient) in slopes {
            remainder += by_value * u.read.0 + by_gradient.dot(&u.read.1);
            let tangent = [[by_value, by_gradient.x, by_gradient.y], [0.0; 3], [0.0; 3]];
            (Integrand { channels, context }.block(test, u.component)).general(tangent, false);
        }
        Load { channels, context }.component(test).source(remainder);
    }

    /// Adds F · ∇v to the equation of component `test`, for a diffusive flux or a stress. Each
    /// field u that F depends on is listed with ∂F/∂u and ∂F/∂∇u, whose rows are those of F.
    #[inline(always)]
    pub fn flux(
        &mut self,
        test: usize,
        flux: Vec2,
        slopes: impl IntoIterator<Item = (FieldState, Vec2, Mat2)>,
    ) {
        let (context, channels) = (self.context, &mut *self.channels);
        let (mut remainder, is_classical) = (-flux, channels.is_classical);
        for (u, by_value, by_gradient) in slopes {
            remainder += by_value * u.read.0 + by_gradient * u.read.1;
            let row = |i: usize| [by_value[i], by_gradient[(i, 0)], by_gradient[(i, 1)]];
            let mut integrand = Integrand { channels, context };
            let mut block = integrand.block(test, u.component);
            block.general([[0.0; 3], row(0), row(1)], false);
            if !is_classical && by_value != Vec2::zeros() {
                block.diffusive_transport(by_value);
            }
        }
        (Load { channels, context }.component(test)).flux_source(remainder);
    }

    /// Adds F · ∇v for a flux that depends on values alone, such as −u b or −u²/2, and so is
    /// stabilised as transport is. Each field u that F depends on is listed with ∂F/∂u.
    ///
    /// ```
    /// use alevem::form::Linearisation;
    /// use alevem::prelude::*;
    ///
    /// /// The weak form of ∂(u²/2)/∂x.
    /// struct Burgers;
    ///
    /// impl NonlinearForm for Burgers {
    ///     fn add_to(&self, at: &Point, terms: &mut Linearisation<'_>) {
    ///         let u = terms.state(0, at);
    ///         let speed = u.value * Vec2::x();
    ///         terms.transport(0, -0.5 * u.value * speed, [(u, -speed)]);
    ///     }
    /// }
    ///
    /// let basis = Basis::new(&Mesh::square(40)?, Conforming::<3>)?;
    /// let shock = |p: &Point| -(0.5 * p.x[0]).tanh();
    /// let u = Equation::new(&basis, diffusion()).nonlinear(Burgers).dirichlet("all", shock).solve()?;
    /// assert!((u.value_at(Vec2::new(0.5, 0.5))? + 0.25f64.tanh()).abs() < 1e-6);
    /// # Ok::<(), Error>(())
    /// ```
    #[inline(always)]
    pub fn transport(
        &mut self,
        test: usize,
        flux: Vec2,
        slopes: impl IntoIterator<Item = (FieldState, Vec2)>,
    ) {
        let (context, channels) = (self.context, &mut *self.channels);
        let (mut remainder, is_classical) = (-flux, channels.is_classical);
        for (u, by_value) in slopes {
            remainder += by_value * u.read.0;
            if by_value != Vec2::zeros() {
                (Integrand { channels, context }.block(test, u.component)).transport(by_value);
            }
        }
        let mut load = Load { channels, context };
        let mut load = load.component(test);
        load.flux_source(remainder);
        if !is_classical && remainder != Vec2::zeros() {
            load.transported_flux(remainder);
        }
    }
}

impl std::fmt::Debug for Linearisation<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Linearisation").finish_non_exhaustive()
    }
}

/// The form that [`pointwise`] makes.
#[derive(Clone, Copy, Debug)]
pub struct Pointwise<R, const N: usize>(R);

/// The nonlinear form Σᵢ ∫ rᵢ vᵢ + Fᵢ · ∇vᵢ, the weak form of rᵢ − ∇·Fᵢ.
///
/// The closure gets the first `N` fields in view, and returns the pair (r, F) for each.
/// Its Jacobian comes from dual numbers. The flux is stabilised by its derivative in the gradient.
///
/// ```
/// # use alevem::prelude::*;
/// // −∇·(u ∇u) = −1, solved by u = 1 + x.
/// let basis = Basis::new(&Mesh::square(10)?, Conforming::<2>)?;
/// let residual = pointwise(|_, [u]| [(1.0.into(), u.value * u.gradient)]);
/// let u = Equation::new_nonlinear(&basis, residual)
///     .dirichlet("all", |p| 1.0 + p.x[0])
///     .guess(|_| 1.5)
///     .solve()?;
/// assert!((u.value_at(Vec2::new(0.3, 0.5))? - 1.3).abs() < 1e-10);
/// # Ok::<(), Error>(())
/// ```
pub fn pointwise<R, const N: usize>(residual: R) -> Form<Pointwise<R, N>>
where
    R: Fn(&DualPoint<'_, N>, [Unknown<N>; N]) -> [(Dual<N>, DualVector<N>); N] + Send + Sync,
{
    Form(Pointwise(residual))
}

impl<R, const N: usize> Form<Pointwise<R, N>>
where
    R: Fn(&DualPoint<'_, N>, [Unknown<N>; N]) -> [(Dual<N>, DualVector<N>); N],
{
    #[inline(always)]
    pub(crate) fn evaluate(
        &self,
        at: &Point,
        x: DualVector<N>,
        unknowns: [[Dual<N>; 3]; N],
    ) -> [(Dual<N>, DualVector<N>); N] {
        self.0.evaluate(at, x, unknowns)
    }
}

impl<R, const N: usize> Pointwise<R, N>
where
    R: Fn(&DualPoint<'_, N>, [Unknown<N>; N]) -> [(Dual<N>, DualVector<N>); N],
{
    #[inline(always)]
    fn evaluate(
        &self,
        at: &Point,
        x: DualVector<N>,
        unknowns: [[Dual<N>; 3]; N],
    ) -> [(Dual<N>, DualVector<N>); N] {
        let unknowns = unknowns.map(|[value, x, y]| Unknown {
            value,
            gradient: DualVector { x, y },
        });
        (self.0)(
            &DualPoint {
                x,
                t: at.t,
                point: at,
            },
            unknowns,
        )
    }
}

impl<R, const N: usize> NonlinearForm for Pointwise<R, N>
where
    R: Fn(&DualPoint<'_, N>, [Unknown<N>; N]) -> [(Dual<N>, DualVector<N>); N] + Send + Sync,
{
    #[inline(always)]
    fn add_to(&self, at: &Point, terms: &mut Linearisation<'_>) {
        let (context, channels) = (terms.context, &mut *terms.channels);
        let end = context.trial.saturating_add(N);
        if end > channels.components {
            channels.fault = Some(Fault::NoSuchComponent(end - 1));
            return;
        }
        if !context.is_wanted() {
            return;
        }
        let state: [[f64; 3]; N] = from_fn(|field| {
            let (value, gradient) = terms.state.evaluate(context.trial + field, at);
            [value, gradient.x, gradient.y]
        });
        let residuals = self.linearised(at, &state);

        // About the state s, a residual R is R′(s) u − (R′(s) s − R(s)): a tangent and a remainder.
        let (mut transports, mut diffuses) = (false, false);
        for (test, (reaction, flux)) in residuals.iter().enumerate() {
            let parts = [reaction, &flux.x, &flux.y];
            let mut remainder = parts.map(|part| -part.value);
            for (trial, state) in state.iter().enumerate() {
                let tangent = parts.map(|part| part.slopes[trial]);
                for (remainder, row) in remainder.iter_mut().zip(&tangent) {
                    *remainder += row[0] * state[0] + row[1] * state[1] + row[2] * state[2];
                }
                let [_, x, y] = tangent;
                transports |= x[0] != 0.0 || y[0] != 0.0;
                diffuses |= x[1] != 0.0 || x[2] != 0.0 || y[1] != 0.0 || y[2] != 0.0;
                // A reaction needs no stabilisation, and its slope may have either sign.
                Integrand { channels, context }
                    .block(test, trial)
                    .general(tangent, false);
            }
            let mut load = Load { channels, context };
            let mut load = load.component(test);
            load.source(remainder[0]);
            load.flux_source(Vec2::new(remainder[1], remainder[2]));
        }
        if transports && !channels.is_classical {
            self.single_out_transport(at, terms, (&state, &residuals), diffuses);
        }
    }
}

type Residuals<const N: usize> = [(Dual<N>, DualVector<N>); N];

impl<R, const N: usize> Pointwise<R, N>
where
    R: Fn(&DualPoint<'_, N>, [Unknown<N>; N]) -> [(Dual<N>, DualVector<N>); N],
{
    /// The residuals at a state, with their derivatives in each value and gradient.
    #[inline(always)]
    fn linearised(&self, at: &Point, state: &[[f64; 3]; N]) -> Residuals<N> {
        let seed = |field: usize, part: usize| {
            Dual::with(state[field][part], |i, k| {
                if (i, k) == (field, part) { 1.0 } else { 0.0 }
            })
        };
        let unknowns = from_fn(|field| [seed(field, 0), seed(field, 1), seed(field, 2)]);
        self.evaluate(at, at.x.into(), unknowns)
    }

    /// Marks the part of the flux that is transport, F₀(u) = F(u, 0), in tangent and remainder.
    #[inline(never)]
    fn single_out_transport(
        &self,
        at: &Point,
        terms: &mut Linearisation<'_>,
        (state, whole): (&[[f64; 3]; N], &Residuals<N>),
        diffuses: bool,
    ) {
        let (context, channels) = (terms.context, &mut *terms.channels);
        let flat = match diffuses {
            true => &self.linearised(at, &state.map(|[value, ..]| [value, 0.0, 0.0])),
            false => whole,
        };
        let slope = |flux: &DualVector<N>, trial: usize| {
            Vec2::new(flux.x.slopes[trial][0], flux.y.slopes[trial][0])
        };
        for (test, ((_, whole), (_, flat))) in whole.iter().zip(flat).enumerate() {
            let tangent: Vec2 = (0..N)
                .map(|trial| slope(flat, trial) * state[trial][0])
                .sum();
            let remainder = tangent - flat.value();
            // A law such as |∇u|⁻¹ ∇u is undefined at a zero gradient, and holds no transport.
            let is_defined = (remainder.x + remainder.y).is_finite();
            for trial in 0..N {
                let diffusive = match is_defined {
                    true => slope(whole, trial) - slope(flat, trial),
                    false => slope(whole, trial),
                };
                if diffusive != Vec2::zeros() {
                    let mut integrand = Integrand { channels, context };
                    integrand.block(test, trial).diffusive_transport(diffusive);
                }
            }
            if is_defined && remainder != Vec2::zeros() {
                let mut load = Load { channels, context };
                load.component(test).transported_flux(remainder);
            }
        }
    }
}
