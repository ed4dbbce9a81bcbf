//! Boundary conditions.

use super::equation::Equation;
use crate::assembly::constraints::Data;
use crate::assembly::walls::Wall;
use crate::form::{BilinearForm, Form, Integrand, mass, source, surface_tension};
use crate::mesh::Boundary;
use crate::motion::Point;
use crate::space::Values;
use crate::space::support::ends_on;
use crate::{Error, Result, Vec2};
use std::ops::Range;
use std::sync::Arc;

/// Boundary conditions. A part is `"all"`, the name of a boundary or of an interior curve, or an array of names. For
/// ∂u/∂t + ∇·(b u) − ∇·(K∇u) = f on a wall that moves at w, the flux that enters is
/// q = (K∇u − (b − w) u) · n. Where a Dirichlet condition holds, it overrides the others.
///
/// Data given as one `f64` hold for every component, and an array holds for the first ones.
impl<'a> Equation<'a> {
    /// u = g, for every component if g gives one `f64`, and for the first ones if it gives an array.
    /// Where two such conditions meet, the later one holds.
    pub fn dirichlet<V: Values>(
        self,
        part: impl Into<Boundary>,
        g: impl Fn(&Point) -> V + Send + Sync + 'a,
    ) -> Self {
        let components = self.components_of::<V>();
        let checked = self.amend(|equation| equation.basis.components_given::<V>().map(drop));
        checked.fix(
            part.into(),
            components,
            Box::new(move |at, c| g(at).component(c)),
        )
    }

    /// u = g for one component only, as on a slip wall.
    pub fn dirichlet_component(
        self,
        part: impl Into<Boundary>,
        component: usize,
        g: impl Fn(&Point) -> f64 + Send + Sync + 'a,
    ) -> Self {
        let components = component..component.saturating_add(1);
        self.fix(part.into(), components, Box::new(move |at, _| g(at)))
    }

    /// q = g: a prescribed flux enters.
    pub fn flux<V: Values + 'a>(
        mut self,
        part: impl Into<Boundary>,
        g: impl Fn(&Point) -> V + Send + Sync + 'a,
    ) -> Self {
        let (part, components) = (part.into(), self.components_of::<V>());
        let g = Arc::new(g);
        for (c, curve) in self.curves(components.clone()) {
            let g = Arc::clone(&g);
            let inflow = source(move |at| g(at).component(c)).components(c..c + 1);
            self = self.load(inflow.at_ends_on(curve, &part));
        }
        self.marking(&part, components, Wall::Flux)
            .load(source(move |at| g(at)).on(part))
    }

    /// q + α u = g, for each component that g gives a value for.
    pub fn robin<V: Values + 'a>(
        mut self,
        part: impl Into<Boundary>,
        alpha: impl Fn(&Point) -> f64 + Send + Sync + 'a,
        g: impl Fn(&Point) -> V + Send + Sync + 'a,
    ) -> Self {
        let (part, components) = (part.into(), self.components_of::<V>());
        let alpha = Arc::new(alpha);
        let loss = || {
            let alpha = Arc::clone(&alpha);
            mass().weighted(move |at| alpha(at))
        };
        for (c, curve) in self.curves(components.clone()) {
            self = self.operator(loss().components(c..c + 1).at_ends_on(curve, &part));
        }
        self.operator(loss().components(components).on(&part))
            .flux(part, g)
    }

    /// K∇u · n = 0: whatever convection and the wall's motion carry across, crosses freely.
    /// A [`Self::flux`] or [`Self::robin`] on the same part then concerns the diffusive flux alone.
    ///
    /// Where flow enters here instead, only diffusion decides what it brings. If the mesh cannot
    /// resolve that, the solve ends in [`Error::Backflow`](crate::Error::Backflow): use [`Self::open`].
    pub fn outflow(self, part: impl Into<Boundary>) -> Self {
        let components = 0..self.basis.component_count();
        self.marking(&part.into(), components, Wall::Outflow)
    }

    /// [`Self::outflow`] for one component only. A field that does not diffuse needs it on any wall
    /// that moves into the domain.
    pub fn outflow_component(self, part: impl Into<Boundary>, component: usize) -> Self {
        self.marking(
            &part.into(),
            component..component.saturating_add(1),
            Wall::Outflow,
        )
    }

    /// An [`outflow`](Self::outflow) where the flow leaves, and q = −(b − w) · n g where it enters,
    /// so that it brings the value g. The direction may change along the part and in time.
    ///
    /// In a first-order system, g sets the waves that enter, and those that arrive head-on leave
    /// without reflection. For a fluid's velocity, g = 0 makes an outlet stable under backflow.
    ///
    /// ```
    /// # use alevem::prelude::*;
    /// // A wind flushes the square with water of salinity 2.
    /// let basis = Basis::new(&Mesh::square(30)?, Conforming::<2>)?;
    /// let equation = Equation::new(&basis, convection(|_| Vec2::new(1.0, -0.5))).open("all", |_| 2.0);
    /// let u = Evolution::new(equation, Identity, |_| 0.0)?.run_to(3.0)?;
    /// assert!((u.value_at(Vec2::new(0.9, 0.1))? - 2.0).abs() < 1e-3);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn open<V: Values>(
        mut self,
        part: impl Into<Boundary>,
        g: impl Fn(&Point) -> V + Send + Sync + 'a,
    ) -> Self {
        let (components, inflows) = (self.components_of::<V>(), &mut self.terms.walls.inflows);
        let wall = Wall::Open(inflows.len());
        inflows.push(Box::new(move |at, c| g(at).component(c)));
        self.marking(&part.into(), components, wall)
    }

    /// [`Self::open`] for one component only.
    pub fn open_component(
        mut self,
        part: impl Into<Boundary>,
        component: usize,
        g: impl Fn(&Point) -> f64 + Send + Sync + 'a,
    ) -> Self {
        let wall = Wall::Open(self.terms.walls.inflows.len());
        self.terms.walls.inflows.push(Box::new(move |at, _| g(at)));
        self.marking(&part.into(), component..component.saturating_add(1), wall)
    }

    /// u · n = w · n and no shear stress, for the vector in the first two components, on a wall of any
    /// shape that moves with the mesh. For a solid at rest that is a roller.
    ///
    /// ```
    /// # use alevem::prelude::*;
    /// // Water at rest in a round bowl has the hydrostatic pressure.
    /// let basis = Basis::new(&Mesh::disc(1.0, 30)?, ([Conforming::<3>; 2], DiscontinuousBelow::<3>))?;
    /// let bowl = alevem::problems::stokes(&basis, 1.0).source(|_| [0.0, -1.0]).slip("all");
    /// let flow = bowl.without_rigid_motions().mean_value(2, 0.0).solve()?;
    /// let pressure = |y: f64| flow.component(2)?.value_at(Vec2::new(0.2, y));
    /// assert!((pressure(-0.5)? - pressure(0.0)? - 0.5).abs() < 1e-12);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn slip(self, part: impl Into<Boundary>) -> Self {
        self.amend(|equation| {
            equation
                .terms
                .dirichlet
                .add_slip(&equation.basis, part.into())
        })
    }

    /// [`Self::slip`] with the shear stress −β (u − U) · t, for a `friction` β and the wall's own `velocity` U.
    /// β is the viscosity over the slip length.
    ///
    /// ```
    /// # use alevem::prelude::*;
    /// // A belt drags a film whose slip length is as long as the film is thick.
    /// let mesh = Mesh::quadrilaterals(Vec2::zeros(), Vec2::new(1.0, 1.0), [3, 3])?.with_periodic("left", "right")?;
    /// let basis = Basis::new(&mesh, ([Conforming::<2>; 2], DiscontinuousBelow::<2>))?;
    /// let film = alevem::problems::stokes(&basis, 1.0).navier_slip("top", |_| 1.0, |_| Vec2::x());
    /// let flow = film.dirichlet("bottom", |_| Vec2::zeros()).mean_value(2, 0.0).solve()?;
    /// assert!((flow.value_at(Vec2::new(0.4, 1.0))? - 0.5).abs() < 1e-11);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn navier_slip(
        self,
        part: impl Into<Boundary>,
        friction: impl Fn(&Point) -> f64 + Send + Sync + 'a,
        velocity: impl Fn(&Point) -> Vec2 + Send + Sync + 'a,
    ) -> Self {
        let (part, friction) = (part.into(), Arc::new(friction));
        let own = Arc::clone(&friction);
        let drag = source(move |at| own(at) * velocity(at).dot(&at.tangent()) * at.tangent());
        self.slip(&part).load(drag.on(&part)).operator(
            Form::new(Tangential)
                .weighted(move |at| friction(at))
                .on(part),
        )
    }

    /// The traction −σ κ n on a free surface or an interface, for the vector in the first two components.
    /// Where it ends on a [`slip`](Self::slip) wall, it seeks a right angle. For a tension that varies,
    /// weigh the form [`surface_tension`].
    pub fn surface_tension(mut self, part: impl Into<Boundary>, tension: f64) -> Self {
        let part = part.into();
        for (wall, cosine) in self.wetted.clone() {
            self = self.pulling(wall, &part, tension * cosine);
        }
        self.surfaces.push((part.clone(), tension));
        self.load(tension * surface_tension().on(part))
    }

    /// Makes a surface seek a contact angle θ, in radians, on a [`slip`](Self::slip) wall. That
    /// is Young's force σ cos θ along the wall, where it ends on a curve of [`Self::surface_tension`]. With two
    /// fluids, name only the part of the wall that one of them wets; θ is measured in that one.
    pub fn contact_angle(mut self, wall: impl Into<Boundary>, angle: f64) -> Self {
        let wall = wall.into();
        for (surface, tension) in self.surfaces.clone() {
            self = self.pulling(wall.clone(), &surface, tension * angle.cos());
        }
        self.wetted.push((wall, angle.cos()));
        self.amend(|_| match (0.0..=std::f64::consts::PI).contains(&angle) {
            true => Ok(()),
            false => Err(Error::invalid_input(format!(
                "a contact angle lies between 0 and π, in radians, not at {angle}"
            ))),
        })
    }

    fn pulling(self, wall: Boundary, surface: &Boundary, pull: f64) -> Self {
        self.load(source(move |at| pull * at.conormal()).at_ends_on(wall, surface))
    }

    pub(super) fn refuse_idle_angles(&self) -> Result<()> {
        for (wall, _) in &self.wetted {
            let meets = |(surface, _): &(Boundary, f64)| {
                ends_on(self.basis.mesh(), wall, surface).is_ok_and(|ends| !ends.is_empty())
            };
            if !self.surfaces.iter().any(meets) {
                return Err(Error::invalid_input(
                    "the wall of a contact angle must end on a curve that has `Equation::surface_tension`; with two \
                     fluids, name only the part of the wall that one of them wets",
                ));
            }
        }
        Ok(())
    }

    /// σ n = g for the vector in the first two components. Any other component has an outflow there.
    ///
    /// The stress σ is the whole flux of the equation's forms, less what a flow carries: that crosses
    /// freely. Of a flux that is labelled neither [`stress`](crate::form::Form::stress) nor
    /// [`carried`](crate::form::Form::carried), the carried part is what remains at zero gradients
    /// and vanishes with the vector itself. So u ⊗ u is carried, and a pressure or a thermal stress is not.
    pub fn traction(
        self,
        part: impl Into<Boundary>,
        g: impl Fn(&Point) -> Vec2 + Send + Sync + 'a,
    ) -> Self {
        let part = part.into();
        self.outflow(&part)
            .flux(&part, g)
            .marking(&part, 0..2, Wall::Traction)
    }

    /// Leaves the whole stress on a slip wall in the residual, where a rigid body reads its force.
    pub(crate) fn bearing(self, part: &Boundary) -> Self {
        self.marking(part, 0..2, Wall::Traction)
    }

    fn components_of<V: Values>(&self) -> Range<usize> {
        0..V::COUNT.unwrap_or(self.basis.component_count())
    }

    /// Those of some components that live on curves. A condition also holds where their curves end on its part.
    fn curves(&self, components: Range<usize>) -> Vec<(usize, Boundary)> {
        components
            .filter_map(|c| Some((c, self.basis.curve(c)?.clone())))
            .collect()
    }

    fn marking(self, part: &Boundary, components: Range<usize>, wall: Wall) -> Self {
        self.amend(|equation| {
            equation
                .basis
                .require_component(components.start.max(components.end.saturating_sub(1)))?;
            equation
                .terms
                .walls
                .mark(&equation.basis, part, components, wall)
        })
    }

    fn fix(self, part: Boundary, components: Range<usize>, data: Data<'a>) -> Self {
        self.amend(|equation| {
            let (basis, terms) = (&equation.basis, &mut equation.terms);
            basis.require_component(components.start)?;
            let condition = terms
                .dirichlet
                .add(basis, part.clone(), components.clone(), data)?;
            terms
                .walls
                .mark(basis, &part, components, Wall::Fixed(condition))
        })
    }
}

/// (u · t)(v · t).
struct Tangential;

impl BilinearForm for Tangential {
    fn add_to(&self, at: &Point, integrand: &mut Integrand<'_>) {
        for (i, j) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            integrand
                .block(i, j)
                .mass(at.tangent()[i] * at.tangent()[j]);
        }
    }
}
