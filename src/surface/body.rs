//! A rigid body that a fluid moves.

use crate::{Error, Mat2, Result, Vec2};
use nalgebra::{Matrix3, Vector3};

/// The unknowns of one body: its centre and its angle, and then their rates.
pub(crate) const BODY: usize = 6;

/// Where a [`RigidBody`] is, and how it moves.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct BodyState {
    /// The time.
    pub t: f64,
    /// The position of its centre of mass.
    pub centre: Vec2,
    /// The angle by which it has turned since the start, counter-clockwise.
    pub angle: f64,
    /// The velocity of the centre.
    pub velocity: Vec2,
    /// The angular velocity.
    pub spin: f64,
}

impl BodyState {
    pub(crate) fn read(t: f64, values: &[f64]) -> Self {
        Self {
            t,
            centre: Vec2::new(values[0], values[1]),
            angle: values[2],
            velocity: Vec2::new(values[3], values[4]),
            spin: values[5],
        }
    }

    /// Where a point of the body has gone, that was at `position` in the state `before`.
    pub(super) fn carry(&self, before: &Self, position: Vec2) -> Vec2 {
        let (sin, cos) = (self.angle - before.angle).sin_cos();
        self.centre + Mat2::new(cos, -sin, sin, cos) * (position - before.centre)
    }
}

type Applied<'a, T> = Box<dyn Fn(&BodyState) -> T + Send + 'a>;

/// A body that obeys m dU/dt = F and I dΩ/dt = T, under the fluid's force and any of your own. See
/// [`FreeSurface::of_body`](super::FreeSurface::of_body).
#[must_use]
pub struct RigidBody<'a> {
    pub(super) start: [f64; BODY],
    mass: f64,
    inertia: f64,
    /// The projector on the directions in which it may move.
    freedom: Mat2,
    force: Applied<'a, Vec2>,
    torque: Applied<'a, f64>,
}

impl<'a> RigidBody<'a> {
    /// A body at rest, with its mass and its moment of inertia about its centre. An infinite one keeps
    /// the velocity, or the spin, as it is.
    pub fn new(centre: Vec2, mass: f64, inertia: f64) -> Self {
        Self {
            start: [centre.x, centre.y, 0.0, 0.0, 0.0, 0.0],
            mass,
            inertia,
            freedom: Mat2::identity(),
            force: Box::new(|_| Vec2::zeros()),
            torque: Box::new(|_| 0.0),
        }
    }

    /// Starts with this velocity and spin.
    pub fn moving(mut self, velocity: Vec2, spin: f64) -> Self {
        self.start[3..].copy_from_slice(&[velocity.x, velocity.y, spin]);
        self
    }

    /// Adds a force at the centre, such as the body's weight or that of a spring.
    pub fn force(self, force: impl Fn(&BodyState) -> Vec2 + Send + 'a) -> Self {
        Self {
            force: Box::new(move |state| (self.force)(state) + force(state)),
            ..self
        }
    }

    /// Adds a counter-clockwise torque.
    pub fn torque(self, torque: impl Fn(&BodyState) -> f64 + Send + 'a) -> Self {
        Self {
            torque: Box::new(move |state| (self.torque)(state) + torque(state)),
            ..self
        }
    }

    /// Lets forces accelerate it along one direction only, as a rail does. About an axis, a body
    /// moves along that, whatever its guide.
    pub fn guided(self, direction: Vec2) -> Self {
        Self {
            freedom: direction * direction.transpose() / direction.norm_squared(),
            ..self
        }
    }

    /// Refuses a body that cannot move, and keeps one of revolution to its axis.
    pub(super) fn prepare(&mut self, is_axisymmetric: bool) -> Result<()> {
        if !(self.mass > 0.0
            && self.inertia > 0.0
            && (self.start.iter().sum::<f64>() + self.freedom.sum()).is_finite())
        {
            return Err(Error::invalid_input(
                "a rigid body needs a positive mass and moment of inertia, a finite centre and velocity, and a guide that is not zero",
            ));
        }
        if is_axisymmetric {
            (self.freedom, self.inertia) = (Vec2::y() * Vec2::y().transpose(), f64::INFINITY);
        }
        Ok(())
    }

    /// The accelerations that a unit of each force, and of the torque, gives.
    pub(super) fn mobility(&self) -> Matrix3<f64> {
        let mut mobility = Matrix3::from_diagonal_element(1.0 / self.inertia);
        mobility
            .fixed_view_mut::<2, 2>(0, 0)
            .copy_from(&(self.freedom / self.mass));
        mobility
    }

    /// The applied force and torque.
    pub(super) fn applied(&self, state: &BodyState) -> Result<Vector3<f64>> {
        let applied = (self.force)(state).push((self.torque)(state));
        match applied.sum().is_finite() {
            true => Ok(applied),
            false => Err(Error::invalid_input(format!(
                "the force or the torque on a rigid body is NaN or infinite at t = {}",
                state.t
            ))),
        }
    }
}

impl std::fmt::Debug for RigidBody<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("RigidBody")
            .field("mass", &self.mass)
            .field("inertia", &self.inertia)
            .finish_non_exhaustive()
    }
}
