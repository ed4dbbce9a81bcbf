//! The wrapper that gives any form operators and combinators.

use super::channels::Role;
use super::combinators::{
    Block, Components, Labelled, Multiple, Stabilised, Sum, Transposed, Weighted, Within,
};
use super::placed::{AtEnds, On, Once};
use super::{Stabilisation, Unstabilised};
use crate::mesh::Boundary;
use crate::motion::Point;
use std::ops::{Add, Mul, Neg, Range, Sub};

/// A bilinear, linear or nonlinear form that takes `+`, `-`, `*` by a number, and the
/// combinators below. Every built-in form comes wrapped.
///
/// The examples use linear elements on the unit square, where the entries of a matrix add up
/// to a(1, 1).
///
/// ```
/// use alevem::prelude::*;
///
/// let assembler = Assembler::new(&Basis::new(&Mesh::square(10)?, Conforming::<1>)?);
/// let matrix = assembler.matrix(-mass() + 6.0 * mass() - mass() * 2.0 + diffusion())?;
/// assert!((matrix.data().iter().sum::<f64>() - 3.0).abs() < 1e-12);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use = "a form does nothing until it is part of an equation"]
pub struct Form<F>(pub(super) F);

impl<F> Form<F> {
    /// Wraps a form of your own.
    ///
    /// ```
    /// # use alevem::prelude::*;
    /// # let assembler = Assembler::new(&Basis::new(&Mesh::square(10)?, Conforming::<1>)?);
    /// struct Unit;
    ///
    /// impl LinearForm for Unit {
    ///     fn add_to(&self, _at: &Point, load: &mut Load<'_>) {
    ///         load.source(1.0);
    ///     }
    /// }
    ///
    /// let vector = assembler.vector(3.0 * Form::new(Unit).on("top"))?;
    /// assert!((vector.iter().sum::<f64>() - 3.0).abs() < 1e-12);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn new(form: F) -> Self {
        Self(form)
    }

    /// Multiplies the integrand by a function.
    ///
    /// ```
    /// # use alevem::prelude::*;
    /// # let mesh = Mesh::quadrilaterals(Vec2::zeros(), Vec2::new(1.0, 1.0), [4, 4])?;
    /// # let assembler = Assembler::new(&Basis::new(&mesh, Conforming::<1>)?);
    /// let matrix = assembler.matrix(mass().weighted(|p| p.x[0]))?;
    /// assert!((matrix.data().iter().sum::<f64>() - 0.5).abs() < 1e-12);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn weighted<W: Fn(&Point) -> f64 + Send + Sync>(self, weight: W) -> Form<Weighted<F, W>> {
        Form(Weighted(self.0, weight))
    }

    /// Swaps test and trial function: a(v, u).
    ///
    /// ```
    /// # use alevem::prelude::*;
    /// # let mesh = Mesh::quadrilaterals(Vec2::zeros(), Vec2::new(1.0, 1.0), [4, 4])?;
    /// # let assembler = Assembler::new(&Basis::new(&mesh, Conforming::<1>)?);
    /// let wind = |_: &Point| Vec2::new(1.0, 2.0);
    /// let sum = assembler.matrix(advection(wind).transposed() + convection(wind))?;
    /// assert!(sum.data().iter().all(|entry| entry.abs() < 1e-14));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn transposed(self) -> Form<Transposed<F>> {
        Form(Transposed(self.0))
    }

    /// Integrates over a named region only.
    ///
    /// ```
    /// # use alevem::prelude::*;
    /// # let mesh = Mesh::quadrilaterals(Vec2::zeros(), Vec2::new(1.0, 1.0), [4, 4])?;
    /// let mesh = mesh.with_region("strip", |x| x[0] < 0.25)?;
    /// # let assembler = Assembler::new(&Basis::new(&mesh, Conforming::<1>)?);
    /// let matrix = assembler.matrix(mass().within("strip"))?;
    /// assert!((matrix.data().iter().sum::<f64>() - 0.25).abs() < 1e-12);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn within(self, region: &str) -> Form<Within<F>> {
        Form(Within(self.0, region.to_owned(), Vec::new()))
    }

    /// Integrates over a part of the boundary, or an interior curve, instead of the domain. On a curve, each
    /// field is taken from the left, unless it lives on the right alone.
    ///
    /// ```
    /// # use alevem::prelude::*;
    /// # let mesh = Mesh::quadrilaterals(Vec2::zeros(), Vec2::new(1.0, 1.0), [4, 4])?;
    /// # let assembler = Assembler::new(&Basis::new(&mesh, Conforming::<1>)?);
    /// let matrix = assembler.matrix(mass().on(["left", "top"]))?;
    /// assert!((matrix.data().iter().sum::<f64>() - 2.0).abs() < 1e-12);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn on(self, part: impl Into<Boundary>) -> Form<On<F>> {
        Form(On::new(self.0, part.into()))
    }

    /// Takes the integrand at the ends of a curve, where [`Point::conormal`] points out of it.
    ///
    /// ```
    /// # use alevem::prelude::*;
    /// // A wire along the top is held at one end, and heated at the other.
    /// let basis = Basis::new(&Mesh::square(10)?, Conforming::<1>.on("top"))?;
    /// let wire = Equation::new(&basis, diffusion()).load(source(|p| 3.0 * p.conormal().x).at_ends("top"));
    /// let u = wire.dirichlet("left", |_| 0.0).solve()?;
    /// assert!((u.value_at(Vec2::new(0.5, 1.0))? - 1.5).abs() < 1e-12);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn at_ends(self, part: impl Into<Boundary>) -> Form<AtEnds<F>> {
        Form(AtEnds::new(self.0, part.into(), None))
    }

    /// The same at only those ends where the curve meets another part.
    ///
    /// ```
    /// # use alevem::prelude::*;
    /// // The tip of a fin loses heat to the right.
    /// let basis = Basis::new(&Mesh::square(10)?, Conforming::<1>.on("top"))?;
    /// let fin = Equation::new(&basis, diffusion() + mass().at_ends_on("top", "right"));
    /// let u = fin.dirichlet("left", |_| 1.0).solve()?;
    /// assert!((u.value_at(Vec2::new(1.0, 1.0))? - 0.5).abs() < 1e-12);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn at_ends_on(
        self,
        curve: impl Into<Boundary>,
        part: impl Into<Boundary>,
    ) -> Form<AtEnds<F>> {
        Form(AtEnds::new(self.0, curve.into(), Some(part.into())))
    }

    /// Counts the integrand once, and does not integrate it. It acts between [`Number`](crate::space::Number)s alone.
    ///
    /// ```
    /// # use alevem::prelude::*;
    /// // A tank of capacity 3 loses heat at the rate 6 U, whatever the size of the mesh.
    /// let basis = Basis::new(&Mesh::disc(7.0, 10)?, Number)?;
    /// let tank = Equation::new(&basis, 6.0 * mass().once()).mass(3.0 * mass().once());
    /// let u = Evolution::new(tank, Identity, |_| 1.0)?.tolerance(1e-7).run_to(1.0)?;
    /// assert!((u.number(0)? - (-2f64).exp()).abs() < 1e-6);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn once(self) -> Form<Once<F>> {
        Form(Once(self.0))
    }

    /// Puts the form in the equation of component `test`, acting on component `trial`.
    /// For a form of a vector, these are where the vector starts.
    ///
    /// ```
    /// # use alevem::prelude::*;
    /// # let mesh = Mesh::quadrilaterals(Vec2::zeros(), Vec2::new(1.0, 1.0), [4, 4])?;
    /// // u = 1 and v + 3u = 1.
    /// let basis = Basis::new(&mesh, [Conforming::<1>; 2])?;
    /// let pair = Equation::new(&basis, mass() + 3.0 * mass().block(1, 0)).source(|_| 1.0).solve()?;
    /// assert!((pair.component(1)?.value_at(Vec2::new(0.5, 0.5))? + 2.0).abs() < 1e-12);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn block(self, test: usize, trial: usize) -> Form<Block<F>> {
        Form(Block(self.0, [test, trial]))
    }

    /// Applies the form to these components only. Without it, a scalar form acts on each one.
    ///
    /// ```
    /// # use alevem::prelude::*;
    /// # let mesh = Mesh::quadrilaterals(Vec2::zeros(), Vec2::new(1.0, 1.0), [4, 4])?;
    /// let assembler = Assembler::new(&Basis::new(&mesh, [Conforming::<1>; 3])?);
    /// let matrix = assembler.matrix(mass().components(0..2))?;
    /// assert!((matrix.data().iter().sum::<f64>() - 2.0).abs() < 1e-12);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn components(self, range: Range<usize>) -> Form<Components<F>> {
        Form(Components(self.0, range))
    }

    /// Says that the form's whole flux is a stress. It then counts in a
    /// [`traction`](crate::solve::Equation::traction) and in a force, and a boundary with no
    /// condition is free of traction, whether it moves or not. The outermost label holds.
    ///
    /// The forms of elasticity and flow carry this label already.
    ///
    /// ```
    /// # use alevem::prelude::*;
    /// # let mesh = Mesh::square(10)?;
    /// // A stress that follows the displacement, σ = ∇u + u e₁, would pass for convection.
    /// let basis = Basis::new(&mesh, [Conforming::<4>; 2])?;
    /// let law = pointwise(|_, [u, v]| [u, v].map(|w| (0.0.into(), w.gradient + w.value * Vec2::x())));
    /// let bar = Equation::new_nonlinear(&basis, law.stress()).dirichlet("left", |_| 1.0);
    /// let u = bar.traction("right", |_| Vec2::zeros()).solve()?;
    /// assert!((u.value_at(Vec2::new(1.0, 0.5))? - (-1f64).exp()).abs() < 1e-5);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn stress(self) -> Form<Labelled<F>> {
        Form(Labelled(self.0, Role::Stress))
    }

    /// Says that the form's whole flux is carried by a flow. It then leaves freely through an
    /// outflow or a traction boundary, and is no part of a force. The outermost label holds.
    ///
    /// ```
    /// # use alevem::prelude::*;
    /// # let basis = Basis::new(&Mesh::square(10)?, Conforming::<2>)?;
    /// // A given flux (x, 0) leaves on the right, so u″ = 1 and u′ = 0 there.
    /// let given = flux_source(|p| Vec2::new(p.x[0], 0.0)).carried();
    /// let equation = Equation::new(&basis, diffusion()).load(given);
    /// let u = equation.dirichlet("left", |_| 0.0).outflow("right").solve()?;
    /// assert!((u.value_at(Vec2::new(1.0, 0.5))? + 0.5).abs() < 1e-11);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn carried(self) -> Form<Labelled<F>> {
        Form(Labelled(self.0, Role::Carried))
    }

    /// Chooses the weights of the stabilisation; the innermost choice holds.
    ///
    /// ```
    /// # use alevem::prelude::*;
    /// # let mesh = Mesh::quadrilaterals(Vec2::zeros(), Vec2::new(1.0, 1.0), [4, 4])?;
    /// # let assembler = Assembler::new(&Basis::new(&mesh, Conforming::<1>)?);
    /// // Each of these 16 squares has h² = 1/8, and a function there is a plane plus an hourglass.
    /// let classical = mass().stabilised(alevem::form::DofiDofi);
    /// let added = assembler.matrix(classical - mass().unstabilised())?.diag();
    /// assert!((added.data().iter().sum::<f64>() - 16.0 / 8.0).abs() < 1e-12);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn stabilised<S: Stabilisation>(self, stabilisation: S) -> Form<Stabilised<F, S>> {
        Form(Stabilised(self.0, stabilisation))
    }

    /// Leaves out the stabilisation, so that the form sees only projections. Transport keeps its
    /// penalty, which only [`classical_transport`](crate::solve::Equation::classical_transport) drops.
    ///
    /// ```
    /// # use alevem::prelude::*;
    /// # let mesh = Mesh::quadrilaterals(Vec2::zeros(), Vec2::new(1.0, 1.0), [4, 4])?;
    /// # let assembler = Assembler::new(&Basis::new(&mesh, Conforming::<1>)?);
    /// // On a square, the projected gradient of a corner's function has length 1 / (√2 h).
    /// let diagonal = assembler.matrix(diffusion().unstabilised())?.diag();
    /// assert!((diagonal.data().iter().sum::<f64>() - 16.0 * 4.0 * 0.5).abs() < 1e-12);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn unstabilised(self) -> Form<Stabilised<F, Unstabilised>> {
        self.stabilised(Unstabilised)
    }
}

impl<A, B> Add<Form<B>> for Form<A> {
    type Output = Form<Sum<A, B>>;
    fn add(self, other: Form<B>) -> Self::Output {
        Form(Sum(self.0, other.0))
    }
}

impl<A, B> Sub<Form<B>> for Form<A> {
    type Output = Form<Sum<A, Multiple<B>>>;
    fn sub(self, other: Form<B>) -> Self::Output {
        Form(Sum(self.0, Multiple(other.0, -1.0)))
    }
}

impl<F> Neg for Form<F> {
    type Output = Form<Multiple<F>>;
    fn neg(self) -> Self::Output {
        self * -1.0
    }
}

impl<F> Mul<f64> for Form<F> {
    type Output = Form<Multiple<F>>;
    fn mul(self, factor: f64) -> Self::Output {
        Form(Multiple(self.0, factor))
    }
}

impl<F> Mul<Form<F>> for f64 {
    type Output = Form<Multiple<F>>;
    fn mul(self, form: Form<F>) -> Self::Output {
        form * self
    }
}
