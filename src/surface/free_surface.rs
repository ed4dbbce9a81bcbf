//! The laws by which parts of the boundary, and interior curves, move.

use super::body::RigidBody;
use crate::Vec2;
use crate::mesh::Boundary;
use crate::motion::{Point, Solution};
use nalgebra::Vector3;

/// For a normal law, the speed and the flux of its weak form. For a material one, the velocity.
type Formula<'a> = Box<dyn Fn(&Point, &Solution) -> Vector3<f64> + Send + 'a>;
pub(super) type Stiffness<'a> = dyn Fn(&Point) -> f64 + Send + Sync + 'a;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    /// These three give the normal speed.
    Flow,
    Speed,
    Flux,
    /// The nodes have the velocity of the formula.
    Material,
    /// They belong to the body with this number.
    Body(usize),
}

impl Kind {
    pub fn is_normal(self) -> bool {
        matches!(self, Self::Flow | Self::Speed | Self::Flux)
    }
}

pub(super) struct Law<'a> {
    pub part: Boundary,
    pub kind: Kind,
    pub formula: Formula<'a>,
}

/// Parts of the boundary, or interior curves, that move by a law, for
/// [`FreeBoundary::implicit`](crate::time::FreeBoundary::implicit).
///
/// A speed is along [`Point::normal`]: outwards on the boundary, and from left to right on a curve.
/// Along the front, the nodes keep their relative spacing. Every other boundary and named curve stays
/// where it is, and so does the end of a front that lies on one, unless that is [`sliding`](Self::sliding).
///
/// ```
/// use alevem::prelude::*;
///
/// // A circle that moves by its curvature loses area at the rate 2π.
/// let basis = Basis::new(&Mesh::disc(1.0, 20)?, Conforming::<3>)?;
/// let shrinking = FreeSurface::by_speed("all", |p, _| -p.curvature());
/// let u = FreeBoundary::implicit(Equation::new(&basis, diffusion()), shrinking, |_| 1.0)?.run_to(0.25)?;
/// assert!((u.integrate(|_| 1.0)? - std::f64::consts::FRAC_PI_2).abs() < 1e-3);
/// # Ok::<(), Error>(())
/// ```
#[must_use]
pub struct FreeSurface<'a> {
    pub(super) laws: Vec<Law<'a>>,
    pub(super) bodies: Vec<RigidBody<'a>>,
    /// Each wall, with its contact angle if one is given.
    pub(super) walls: Vec<(Boundary, Option<f64>)>,
    pub(super) stiffness: Option<Box<Stiffness<'a>>>,
}

impl<'a> FreeSurface<'a> {
    fn new(
        part: Boundary,
        kind: Kind,
        formula: impl Fn(&Point, &Solution) -> Vector3<f64> + Send + 'a,
    ) -> Self {
        Self {
            laws: vec![Law {
                part,
                kind,
                formula: Box::new(formula),
            }],
            bodies: Vec::new(),
            walls: Vec::new(),
            stiffness: None,
        }
    }

    /// V = u · n, for the velocity in the first two components. What an incompressible flow encloses keeps its area.
    pub fn by_flow(part: impl Into<Boundary>) -> Self {
        Self::new(part.into(), Kind::Flow, |at, u| {
            u.field().vector(at).dot(&at.normal) * Vector3::x()
        })
    }

    /// From the normal speed at each point. It may depend on the [`curvature`](Point::curvature), and on
    /// the solution's values and gradients.
    pub fn by_speed(
        part: impl Into<Boundary>,
        speed: impl Fn(&Point, &Solution) -> f64 + Send + 'a,
    ) -> Self {
        Self::new(part.into(), Kind::Speed, move |at, u| {
            speed(at, u) * Vector3::x()
        })
    }

    /// From the normal speed, given the flux that enters the first component there. On an interior curve
    /// that is the jump (K∇u on the left − K∇u on the right) · n, so Stefan's law is `-flux / latent_heat`.
    ///
    /// The flux balances the discrete equation, and is more accurate than a gradient.
    /// [`Solution::front_flux`] has it for every component.
    pub fn by_flux(
        part: impl Into<Boundary>,
        speed: impl Fn(&Point, f64, &Solution) -> f64 + Send + 'a,
    ) -> Self {
        Self::new(part.into(), Kind::Flux, move |at, u| {
            speed(
                at,
                u.front_flux().map_or(f64::NAN, |flux| flux.value(at)),
                u,
            ) * Vector3::x()
        })
    }

    /// From the weak form ∮ V φ = ∮ f φ + F · ∇ₛφ of V = f − ∇ₛ · F, given the pair (f, F) at each point.
    /// Surface diffusion has F = −∇μ, for a chemical potential μ that lives on the curve.
    pub fn by_weak_form(
        part: impl Into<Boundary>,
        form: impl Fn(&Point, &Solution) -> (f64, Vec2) + Send + 'a,
    ) -> Self {
        Self::new(part.into(), Kind::Speed, move |at, u| {
            let (speed, flux) = form(at, u);
            Vector3::new(speed, flux.x, flux.y)
        })
    }

    /// From the whole velocity of each point, as the surface of a solid or a driven wall has it.
    pub fn by_velocity(
        part: impl Into<Boundary>,
        velocity: impl Fn(&Point, &Solution) -> Vec2 + Send + 'a,
    ) -> Self {
        Self::new(part.into(), Kind::Material, move |at, u| {
            velocity(at, u).push(0.0)
        })
    }

    /// The surface of a rigid body. The fluid, whose velocity is in the first two components, moves it by
    /// its [force](crate::solve::Equation::force_on). It sticks to the body, unless the equation lets it
    /// [`slip`](crate::solve::Equation::slip) there.
    ///
    /// ```
    /// use alevem::prelude::*;
    ///
    /// // An ideal fluid between circles of radius 1 and 2 adds the mass 5π/3 to the inner one.
    /// let mesh = Voronoi::new(Domain::annulus(Vec2::zeros(), 1.0, 2.0), 30).build()?;
    /// let basis = Basis::new(&mesh, ([Conforming::<3>; 2], DiscontinuousBelow::<3>))?;
    /// let water = alevem::problems::navier_stokes(&basis, 1e-6).slip("all").mean_value(2, 0.0);
    /// let body = RigidBody::new(Vec2::zeros(), 1.0, 0.5).force(|_| Vec2::x());
    /// let mut run = FreeBoundary::implicit(water, FreeSurface::of_body("inner", body), |_| 0.0)?;
    /// run.run_to(0.1)?;
    /// assert!((0.1 / run.bodies()[0].velocity.x - 1.0 - 5.236).abs() < 0.02);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn of_body(part: impl Into<Boundary>, body: RigidBody<'a>) -> Self {
        Self {
            bodies: vec![body],
            ..Self::new(part.into(), Kind::Body(0), |_, _| Vector3::zeros())
        }
    }

    /// Adds the parts of another, with its walls.
    pub fn and(mut self, mut other: Self) -> Self {
        for law in &mut other.laws {
            if let Kind::Body(number) = &mut law.kind {
                *number += self.bodies.len();
            }
        }
        self.laws.extend(other.laws);
        self.bodies.extend(other.bodies);
        self.walls.extend(other.walls);
        Self {
            stiffness: self.stiffness.or(other.stiffness),
            ..self
        }
    }

    /// Lets the mesh, and the ends of the front, slide along these walls. They may have any shape, and
    /// go on beyond their ends as lines or circles. An axis of revolution slides by itself.
    pub fn sliding(mut self, walls: impl Into<Boundary>) -> Self {
        self.walls.push((walls.into(), None));
        self
    }

    /// The same with a contact angle, for a law or a condition that reads the [`curvature`](Point::curvature):
    /// that counts any other angle as a kink. It is measured inside the domain, or on the left of an interior
    /// curve, and is a right angle by default. A flow takes its angle from [`Equation::contact_angle`](crate::solve::Equation::contact_angle).
    pub fn sliding_at_angle(mut self, walls: impl Into<Boundary>, angle: f64) -> Self {
        self.walls.push((walls.into(), Some(angle)));
        self
    }

    /// Sets the positive stiffness of the mesh at each point of the reference mesh. Cells deform less where it is large.
    pub fn stiffened(self, stiffness: impl Fn(&Point) -> f64 + Send + Sync + 'a) -> Self {
        Self {
            stiffness: Some(Box::new(stiffness)),
            ..self
        }
    }
}

impl std::fmt::Debug for FreeSurface<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let parts: Vec<_> = self.laws.iter().map(|law| &law.part).collect();
        f.debug_struct("FreeSurface")
            .field("parts", &parts)
            .finish_non_exhaustive()
    }
}
