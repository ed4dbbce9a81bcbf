//! The trait for the motion of the mesh, and the maps that need no solve.

use super::origins::Inverse;
use super::{Placement, Point};
use crate::polynomial::Taylor;
use crate::space::Basis;
use crate::{Error, Result, Vec2};
use rayon::prelude::*;
use std::sync::Arc;

/// The motion of the mesh: a map from the reference domain to the physical one at each time.
///
/// ```
/// use alevem::prelude::*;
///
/// struct Swelling {
///     rate: f64,
/// }
///
/// impl AleMap for Swelling {
///     fn place(&mut self, basis: &Basis, time: f64) -> Result<Placement> {
///         let size = (self.rate * time).exp();
///         Placement::interpolate(basis, time, |x| (size * x, self.rate * size * x))
///     }
/// }
///
/// let basis = Basis::new(&Mesh::square(10)?, Conforming::<1>)?;
/// let area = Swelling { rate: 0.5 }.place(&basis, 1.0)?.integrate(|_| 1.0)?;
/// assert!((area - 1f64.exp()).abs() < 1e-13);
/// # Ok::<(), Error>(())
/// ```
pub trait AleMap: Send {
    /// The position and the velocity of the mesh at a time. Times come in no fixed order: stages
    /// lie ahead, and a rejected step goes back.
    fn place(&mut self, basis: &Basis, time: f64) -> Result<Placement>;

    /// Whether the mesh never moves, so that work can be done once.
    fn is_fixed(&self) -> bool {
        false
    }

    /// About where one point of a placement will be at another time, and its velocity then, if that
    /// is cheap to say. Step control looks here for a change in the motion between its stages.
    /// By default it takes the point to keep its velocity.
    fn forecast(&self, _at: &Point, _time: f64) -> Option<(Vec2, Vec2)> {
        None
    }

    /// Takes note that the run goes on with another reference mesh. By default it is an error if that
    /// lies over the moved domain, since the map then has to start from there.
    fn remeshed(&mut self, new: &mut NewMesh<'_>) -> Result<()> {
        new.since.map_or(Ok(()), |_| Err(cannot_follow()))
    }

    /// Takes note that the run goes on from a checkpoint with this placement. A map that keeps anything
    /// from one call to the next sets that here, from the placement alone. By default it does nothing.
    fn resumed(&mut self, _placement: &Placement) -> Result<()> {
        Ok(())
    }
}

/// A change of the reference mesh, for [`AleMap::remeshed`].
///
/// ```
/// use alevem::{motion::NewMesh, prelude::*};
///
/// /// Moves to the right at speed 1, from where the reference mesh was at this time.
/// struct Drift(f64);
///
/// impl AleMap for Drift {
///     fn place(&mut self, basis: &Basis, time: f64) -> Result<Placement> {
///         Placement::interpolate(basis, time, |x| (x + (time - self.0) * Vec2::x(), Vec2::x()))
///     }
///
///     fn remeshed(&mut self, new: &mut NewMesh<'_>) -> Result<()> {
///         self.0 = new.since.unwrap_or(0.0);
///         Ok(())
///     }
/// }
///
/// let basis = Basis::new(&Mesh::square(20)?, Conforming::<1>)?;
/// let mut run = Evolution::new(Equation::new(&basis, diffusion()), Drift(0.0), |_| 1.0)?;
/// run.run_to(1.0)?;
/// run.remesh()?;
/// assert!((run.run_to(2.0)?.integrate(|p| p.x.x)? - 2.5).abs() < 1e-12);
/// # Ok::<(), Error>(())
/// ```
#[derive(Debug)]
#[non_exhaustive]
pub struct NewMesh<'a> {
    /// The latest placement of the old mesh.
    pub old: &'a Placement,
    /// The basis that the map will be asked to place.
    pub basis: &'a Basis,
    /// The time at which the moved domain was where the new mesh is. There is none if the mesh covers
    /// the first reference domain, as a refined one does.
    pub since: Option<f64>,
    /// Points that the map may keep from one mesh to the next. There are none at first, and a
    /// checkpoint stores them.
    pub(crate) landmarks: &'a mut Vec<Vec2>,
}

fn cannot_follow() -> Error {
    Error::invalid_input(
        "the map cannot follow a new mesh; use `Prescribed` or `Flow`, or implement `AleMap::remeshed`",
    )
}

macro_rules! forward {
    ($($pointer:ty),*) => {$(
        impl<M: AleMap + ?Sized> AleMap for $pointer {
            fn place(&mut self, basis: &Basis, time: f64) -> Result<Placement> {
                (**self).place(basis, time)
            }

            fn is_fixed(&self) -> bool {
                (**self).is_fixed()
            }

            fn forecast(&self, at: &Point, time: f64) -> Option<(Vec2, Vec2)> {
                (**self).forecast(at, time)
            }

            fn remeshed(&mut self, new: &mut NewMesh<'_>) -> Result<()> {
                (**self).remeshed(new)
            }

            fn resumed(&mut self, placement: &Placement) -> Result<()> {
                (**self).resumed(placement)
            }
        }
    )*};
}
forward!(Box<M>, &mut M);

/// The map that leaves the mesh where it is.
#[derive(Clone, Copy, Debug, Default)]
pub struct Identity;

impl AleMap for Identity {
    fn place(&mut self, basis: &Basis, time: f64) -> Result<Placement> {
        Ok(Placement::identity(basis, time))
    }

    fn is_fixed(&self) -> bool {
        true
    }

    fn remeshed(&mut self, _new: &mut NewMesh<'_>) -> Result<()> {
        Ok(())
    }
}

/// A map held as discrete fields: the mesh goes on from this position at this velocity.
impl AleMap for Placement {
    fn place(&mut self, basis: &Basis, time: f64) -> Result<Placement> {
        self.require_fit(basis)?;
        if self.is_identity() {
            return Identity.place(basis, time);
        }
        let elapsed = time - self.time();
        let advance = |&[x, y, u, v]: &[f64; 4]| [x + elapsed * u, y + elapsed * v, u, v];
        Placement::from_dofs(basis, time, self.dofs().iter().map(advance).collect())
    }

    fn is_fixed(&self) -> bool {
        self.is_at_rest()
    }

    fn remeshed(&mut self, new: &mut NewMesh<'_>) -> Result<()> {
        if !self.is_identity() {
            return Err(cannot_follow());
        }
        *self = Self::identity(new.basis, self.time());
        Ok(())
    }
}

/// Position and velocity as a function of reference point and time.
trait Motion: Send + Sync {
    fn at(&self, reference: Vec2, time: f64) -> (Vec2, Vec2);
    /// The loop over the mesh, compiled for this formula.
    fn place(&self, basis: &Basis, time: f64) -> Result<Placement>;
}

impl<F: Fn(Vec2, f64) -> (Vec2, Vec2) + Send + Sync> Motion for F {
    fn at(&self, reference: Vec2, time: f64) -> (Vec2, Vec2) {
        self(reference, time)
    }

    fn place(&self, basis: &Basis, time: f64) -> Result<Placement> {
        Placement::interpolate(basis, time, |x| self(x, time))
    }
}

/// A map given by a formula in the reference coordinates and time. After remeshing they are still
/// those of the first mesh, which are found by inverting the formula.
///
/// ```
/// use alevem::prelude::*;
///
/// let mut map = Prescribed::new(|x, y, t| [x * (1.0 + t * t), y]);
/// let basis = Basis::new(&Mesh::square(10)?, Conforming::<1>)?;
/// let growth = map.place(&basis, 3.0)?.integrate_on("all", |p| p.mesh_velocity.dot(&p.normal))?;
/// assert!((growth - 6.0).abs() < 1e-12);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct Prescribed<'a> {
    motion: Arc<dyn Motion + 'a>,
    is_fixed: bool,
    /// Whether the velocity comes from differentiating a formula, which may have lost it.
    is_derived: bool,
    origins: Option<Arc<Origins>>,
}

/// Where a new mesh lay in the first reference mesh, whose coordinates the formula goes on taking.
struct Origins {
    basis: Basis,
    /// For each node of the map its origin, and the rounding by which the formula misses it.
    nodes: Vec<[Vec2; 2]>,
    /// The origin of each vertex.
    vertices: Vec<Vec2>,
}

impl<'a> Prescribed<'a> {
    /// From the position alone. The velocity is its exact derivative.
    pub fn new(
        position: impl Fn(Taylor, Taylor, Taylor) -> [Taylor; 2] + Send + Sync + 'a,
    ) -> Self {
        let motion = move |reference, time| {
            let [x, y, t] = Taylor::variables(reference, time);
            let [x, y] = position(x, y, t);
            (
                Vec2::new(x.value(), y.value()),
                Vec2::new(x.rate(), y.rate()),
            )
        };
        Self {
            is_derived: true,
            ..Self::from_motion(false, motion)
        }
    }

    /// From the position and its derivative in time, each a function of reference point and time.
    /// [`check_map`](crate::verify::check_map) tests that they agree.
    pub fn with_velocity(
        position: impl Fn(Vec2, f64) -> Vec2 + Send + Sync + 'a,
        velocity: impl Fn(Vec2, f64) -> Vec2 + Send + Sync + 'a,
    ) -> Self {
        Self::from_motion(false, move |x, time| (position(x, time), velocity(x, time)))
    }

    /// A map that bends the mesh once and for all.
    pub fn fixed(position: impl Fn(Vec2) -> Vec2 + Send + Sync + 'a) -> Self {
        Self::from_motion(true, move |x, _| (position(x), Vec2::zeros()))
    }

    fn from_motion(
        is_fixed: bool,
        motion: impl Fn(Vec2, f64) -> (Vec2, Vec2) + Send + Sync + 'a,
    ) -> Self {
        Self {
            motion: Arc::new(motion),
            is_fixed,
            is_derived: false,
            origins: None,
        }
    }
}

/// Refuses a formula that moves a vertex at no speed, as one does that takes `t.value()`.
fn require_velocity(
    vertices: &[Vec2],
    time: f64,
    motion: &dyn Fn(Vec2, f64) -> (Vec2, Vec2),
) -> Result<()> {
    for &vertex in vertices.iter().step_by(1 + vertices.len() / 8) {
        let [a, b, c] = [1.0, 1.0 - 1e-6, 1.0 - 2e-6].map(|share| motion(vertex, share * time));
        let creeps = |axis: usize| {
            let moves = |from: Vec2, to: Vec2| {
                (to - from)[axis].abs() > 1e-13 * (a.0.amax() + vertex.amax())
            };
            [a, b, c].iter().all(|own| own.1[axis] == 0.0) && moves(a.0, b.0) && moves(b.0, c.0)
        };
        if creeps(0) || creeps(1) {
            return Err(Error::invalid_input(format!(
                "the map moves at t = {time}, but its derivative in t is zero; keep t a `Taylor` \
                 number instead of taking its value, or use `Prescribed::with_velocity`"
            )));
        }
    }
    Ok(())
}

impl AleMap for Prescribed<'_> {
    fn place(&mut self, basis: &Basis, time: f64) -> Result<Placement> {
        let origins = self
            .origins
            .as_ref()
            .filter(|own| own.basis.tiling().matches(basis.tiling()));
        if self.is_derived {
            let vertices = origins.map_or(basis.mesh().vertices(), |own| &own.vertices);
            require_velocity(vertices, time, &|x, time| self.motion.at(x, time))?;
        }
        let Some(origins) = origins else {
            return self.motion.place(basis, time);
        };
        let node = |&[origin, miss]: &[Vec2; 2]| {
            let (position, velocity) = self.motion.at(origin, time);
            (position + miss, velocity)
        };
        let (positions, velocities): (Vec<Vec2>, Vec<Vec2>) =
            origins.nodes.par_iter().map(node).unzip();
        Placement::from_nodes(basis, time, &positions, &velocities)
    }

    fn forecast(&self, at: &Point, time: f64) -> Option<(Vec2, Vec2)> {
        let Some(origins) = &self.origins else {
            return Some(self.motion.at(at.reference, time));
        };
        // A corner of its cell moves nearly as the point does.
        let origin = origins.vertices[origins.basis.mesh().cell_vertices(at.cell)[0]];
        let (position, velocity) = self.motion.at(origin, time);
        Some((at.x + position - self.motion.at(origin, at.t).0, velocity))
    }

    fn remeshed(&mut self, new: &mut NewMesh<'_>) -> Result<()> {
        let Some(since) = new.since else {
            self.origins = None;
            return Ok(());
        };
        if new.landmarks.is_empty() {
            new.landmarks.extend(new.old.basis().mesh().vertices());
        }
        let formula = |origin: Vec2| self.motion.at(origin, since).0;
        let (inverse, places) = (Inverse::new(&formula, new.landmarks), new.basis.map_nodes());
        let with_miss = |(origin, place): (Vec2, &Vec2)| [origin, place - formula(origin)];
        let nodes = inverse
            .origins(&places)?
            .into_iter()
            .zip(&places)
            .map(with_miss)
            .collect();
        let vertices = inverse.origins(new.basis.mesh().vertices())?;
        new.landmarks.clone_from(&vertices);
        self.origins = Some(Arc::new(Origins {
            basis: new.basis.clone(),
            nodes,
            vertices,
        }));
        Ok(())
    }

    fn is_fixed(&self) -> bool {
        self.is_fixed
    }
}

impl std::fmt::Debug for Prescribed<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Prescribed")
            .field("is_fixed", &self.is_fixed)
            .finish_non_exhaustive()
    }
}
