//! A PDE in weak form, with its boundary conditions.

use crate::assembly::constraints::Data;
use crate::assembly::presence::Lagrangian;
use crate::assembly::terms::{Bilinear, Linear, Nonlinear, Terms};
use crate::form::{self, BilinearForm, LinearForm, NonlinearForm};
use crate::mesh::Boundary;
use crate::motion::Point;
use crate::space::{Basis, Values};
use crate::{Error, Result, Vec2};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// The equation d/dt m(u, v) + a(u, v) + n(u; v) = l(v) with its boundary conditions, stated as
/// on a fixed domain.
///
/// [`Self::solve`] finds the steady solution, and [`Evolution`](crate::time::Evolution) follows
/// it in time on a moving mesh. Where no condition is given, no flux crosses the boundary, even
/// while that moves; a field that has a [`stress`](crate::form::Form::stress) is free of traction there.
/// A mistake, such as an unknown boundary name, is reported by the solve.
///
/// ```
/// use alevem::prelude::*;
///
/// // −Δu = 2 between two walls.
/// let basis = Basis::new(&Mesh::square(50)?, Conforming::<2>)?;
/// let u = Equation::new(&basis, diffusion())
///     .source(|_| 2.0)
///     .dirichlet("left", |_| 0.0)
///     .robin("right", |_| 1.0, |_| -1.0)
///     .solve()?;
/// assert!((u.value_at(Vec2::new(0.5, 0.5))? - 0.25).abs() < 1e-12);
/// # Ok::<(), Error>(())
/// ```
#[must_use = "an equation does nothing until it is solved"]
pub struct Equation<'a> {
    pub(crate) basis: Basis,
    pub(crate) terms: Terms<'a>,
    /// Components with their mean values.
    pub(crate) means: Vec<(usize, f64)>,
    /// Whether the rigid motions of the first two components are removed.
    pub(crate) is_floating: bool,
    /// The curves with a surface tension, and the wetted walls with σ cos θ. A wall pulls where it meets such a curve.
    pub(super) surfaces: Vec<(Boundary, f64)>,
    pub(super) wetted: Vec<(Boundary, f64)>,
    /// Whether it has no time derivative, even in a run.
    pub(crate) is_quasi_static: bool,
    pub(crate) guess: Option<(usize, Data<'a>)>,
    pub(crate) corrected: bool,
    /// Whether each component has a time derivative. A manufactured source reads it, and none has
    /// until the equation is run in time.
    pub(crate) differential: Arc<[AtomicBool]>,
    mistake: Option<Error>,
}

impl<'a> Equation<'a> {
    /// An equation with the bilinear form a(u, v).
    pub fn new(basis: &Basis, operator: impl BilinearForm + 'a) -> Self {
        Self::empty(basis).operator(operator)
    }

    /// An equation with the nonlinear form n(u; v), and no bilinear one.
    pub fn new_nonlinear(basis: &Basis, residual: impl NonlinearForm + 'a) -> Self {
        Self::empty(basis).nonlinear(residual)
    }

    fn empty(basis: &Basis) -> Self {
        Self {
            basis: basis.clone(),
            terms: Terms::default(),
            means: Vec::new(),
            is_floating: false,
            surfaces: Vec::new(),
            wetted: Vec::new(),
            is_quasi_static: false,
            guess: None,
            corrected: true,
            differential: (0..basis.component_count())
                .map(|_| AtomicBool::new(false))
                .collect(),
            mistake: None,
        }
    }

    /// Adds a bilinear form to a(u, v).
    pub fn operator(self, mut form: impl BilinearForm + 'a) -> Self {
        self.amend(|equation| {
            form.prepare(equation.basis.mesh())?;
            equation.terms.bilinear.push(Box::new(Bilinear(form)));
            Ok(())
        })
    }

    /// Adds a nonlinear form to n(u; v). The equation is then solved by Newton's method.
    pub fn nonlinear(self, mut form: impl NonlinearForm + 'a) -> Self {
        self.amend(|equation| {
            form.prepare(equation.basis.mesh())?;
            equation.terms.nonlinear.push(Box::new(Nonlinear(form)));
            Ok(())
        })
    }

    /// Adds a bilinear form to m(u, v), under the time derivative. Without any, m is
    /// [`mass()`](form::mass) on every component. A component that m leaves out, such as a
    /// pressure, is algebraic. A steady solve ignores m.
    pub fn mass(self, mut form: impl BilinearForm + 'a) -> Self {
        self.amend(|equation| {
            form.prepare(equation.basis.mesh())?;
            equation.terms.mass.push(Box::new(Bilinear(form)));
            Ok(())
        })
    }

    /// Adds a linear form to l(v).
    pub fn load(self, mut form: impl LinearForm + 'a) -> Self {
        self.amend(|equation| {
            form.prepare(equation.basis.mesh())?;
            equation.terms.loads.push(Box::new(Linear(form)));
            Ok(())
        })
    }

    /// Adds ∫ f v to l(v).
    pub fn source<V: Values + 'a>(self, density: impl Fn(&Point) -> V + Send + Sync + 'a) -> Self {
        self.load(form::source(density))
    }

    /// Adds `strength` v(x) to l(v): a source that is concentrated at a fixed physical position,
    /// which must stay inside the domain. The solution is singular there, so it converges slowly nearby.
    ///
    /// ```
    /// # use alevem::prelude::*;
    /// // Green's function of the unit disc is −ln r / 2π.
    /// let basis = Basis::new(&Mesh::disc(1.0, 100)?, Conforming::<2>)?;
    /// let equation = Equation::new(&basis, diffusion()).point_source(Vec2::zeros(), |_| 1.0);
    /// let u = equation.dirichlet("all", |_| 0.0).solve()?;
    /// assert!((u.value_at(Vec2::new(0.5, 0.0))? - 2f64.ln() / std::f64::consts::TAU).abs() < 1e-3);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn point_source<V: Values + 'a>(
        mut self,
        position: Vec2,
        strength: impl Fn(&Point) -> V + Send + Sync + 'a,
    ) -> Self {
        let term = Box::new(Linear(form::source(strength)));
        self.terms.point_loads.push((position, term));
        self
    }

    /// Fixes the mean of a component that is otherwise known only up to a constant, by a Lagrange
    /// multiplier. The multiplier acts as a uniform source, and so absorbs any imbalance in the data.
    pub fn mean_value(self, component: usize, value: f64) -> Self {
        self.amend(|equation| {
            equation.basis.require_component(component)?;
            if !value.is_finite() {
                return Err(Error::invalid_input("a mean value must be a finite number"));
            }
            equation.means.retain(|mean| mean.0 != component);
            equation.means.push((component, value));
            Ok(())
        })
    }

    /// Removes those rigid motions of the vector in the first two components that no condition holds, so
    /// that a free body has one solution: that with no mean velocity and no mean spin. Lagrange multipliers
    /// absorb any net force and torque. [`surface_tension`](form::surface_tension) has an example.
    pub fn without_rigid_motions(self) -> Self {
        self.amend(|equation| {
            equation.is_floating = true;
            equation.basis.require_component(1)
        })
    }

    /// Says that no field has a time derivative, as in creeping flow, and drops any mass form. Only
    /// an implicit [`FreeBoundary`](crate::time::FreeBoundary) can follow such an equation in time.
    pub fn quasi_static(mut self) -> Self {
        self.terms.mass.clear();
        Self {
            is_quasi_static: true,
            ..self
        }
    }

    /// States the equations of a region on the reference mesh, wherever the map has that region: positions and
    /// gradients are those of the material, and there is no mesh velocity. So a solid can lie beside a fluid.
    ///
    /// ```
    /// # use alevem::prelude::*;
    /// let basis = Basis::new(&Mesh::square(10)?.with_region("solid", |_| true)?, Conforming::<1>)?;
    /// let map = Prescribed::new(|x, y, t| [x * (1.0 + t), y]);
    /// // The stretching does not dilute the field.
    /// let u = Evolution::new(Equation::new(&basis, diffusion()).lagrangian("solid"), map, |_| 1.0)?.run_to(1.0)?;
    /// assert!((u.value_at(Vec2::new(1.5, 0.5))? - 1.0).abs() < 1e-12);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn lagrangian(self, region: &str) -> Self {
        self.amend(|equation| {
            let mut regions =
                (equation.terms.lagrangian.take()).map_or(Vec::new(), |own| own.regions);
            regions.push(region.to_owned());
            equation.terms.lagrangian = Some(Lagrangian::new(&equation.basis, regions)?);
            Ok(())
        })
    }

    /// Where Newton's method starts in a steady solve. The default is zero. Whatever the guess
    /// misses of the Dirichlet data is added to it, as a harmonic function.
    pub fn guess<V: Values>(self, guess: impl Fn(&Point) -> V + Send + Sync + 'a) -> Self {
        self.amend(|equation| {
            let count = equation.basis.components_given::<V>()?;
            equation.guess = Some((count, Box::new(move |at, c| guess(at).component(c))));
            Ok(())
        })
    }

    /// Stabilises the whole equation for dominant convection, by SUPG.
    ///
    /// Each test function v gains τ a · ∇v, where a is the velocity relative to the mesh, against
    /// the full residual: time derivative, diffusion, reaction and source. The gradient is
    /// projected to degree k rather than k − 1. The residual leaves out the rate of change of
    /// a coefficient of the mass form. Fields that make waves with each other, as in acoustics, are
    /// left alone, since no one direction is upwind for them.
    pub fn supg(self) -> Self {
        self.amend(|equation| {
            if !std::mem::replace(&mut equation.terms.supg, true) {
                equation.basis = equation.basis.enriched()?;
            }
            Ok(())
        })
    }

    /// Tests first-order terms with the gradient of degree k − 1 and without a penalty, as Wells
    /// (2024) does. That form has no energy estimate: where diffusion is weak, it grows without bound.
    pub fn classical_transport(mut self) -> Self {
        self.terms.is_classical = true;
        self
    }

    /// Switches off the geometric conservation law, which Wells (2024) does without.
    /// Mass is still conserved, but a constant state drifts on a moving mesh.
    pub fn uncorrected(self) -> Self {
        Self {
            corrected: false,
            ..self
        }
    }

    /// The basis.
    pub fn basis(&self) -> &Basis {
        &self.basis
    }

    /// States the equation on another basis of the same spaces, as [`Basis::on_mesh`] makes it.
    pub(crate) fn rebind(&mut self, basis: &Basis) -> Result<()> {
        self.basis = basis.clone();
        self.terms.rebind(basis)
    }

    /// Applies a change, unless an earlier one has failed.
    pub(crate) fn amend(mut self, change: impl FnOnce(&mut Self) -> Result<()>) -> Self {
        if self.mistake.is_none() {
            self.mistake = change(&mut self).err();
        }
        self
    }

    pub(crate) fn validate(&self) -> Result<()> {
        match &self.mistake {
            None => self
                .refuse_double_constraints()
                .and(self.refuse_idle_angles()),
            Some(Error::UnknownName { kind, name, known }) => {
                Err(Error::unknown_name(kind, name, known))
            }
            Some(other) => Err(Error::invalid_input(other.to_string())),
        }
    }

    /// Gives the equation its default mass form, if it has none.
    pub(crate) fn evolving(self) -> Result<Self> {
        let equation = if self.terms.mass.is_empty() && !self.is_quasi_static {
            self.mass(form::mass())
        } else {
            self
        };
        equation.validate()?;
        equation.mark_differential(|_| true);
        Ok(equation)
    }

    pub(crate) fn mark_differential(&self, is_differential: impl Fn(usize) -> bool) {
        for (component, flag) in self.differential.iter().enumerate() {
            flag.store(is_differential(component), Ordering::Relaxed);
        }
    }

    fn refuse_double_constraints(&self) -> Result<()> {
        let is_fixed = |mean: &&(usize, f64)| self.terms.dirichlet.constrains(mean.0);
        self.means.iter().find(is_fixed).map_or(Ok(()), |(component, _)| {
            Err(Error::invalid_input(format!(
                "component {component} has both a Dirichlet condition and a mean value; drop one"
            )))
        })
    }

    /// Those of some components whose mass nothing but their own equation decides.
    pub(crate) fn balanced(&self, components: impl IntoIterator<Item = usize>) -> Vec<usize> {
        let is_free = |&c: &usize| {
            !(self.terms.dirichlet.constrains(c) || self.is_floating && c < 2)
                && self.means.iter().all(|mean| mean.0 != c)
        };
        components.into_iter().filter(is_free).collect()
    }
}

impl std::fmt::Debug for Equation<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Equation")
            .field("basis", &self.basis)
            .finish_non_exhaustive()
    }
}
