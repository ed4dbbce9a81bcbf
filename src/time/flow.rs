//! The map that follows a velocity field.

use crate::motion::{AleMap, Placement};
use crate::space::Basis;
use crate::{Error, Result, Vec2};
use rayon::prelude::*;

/// The error in one move of a node, relative to the size of the mesh.
const TOLERANCE: f64 = 1e-13;
const MOST_EXTRAPOLATIONS: usize = 7;
/// Halving a move more often than this means that the field is singular.
const MOST_HALVINGS: u32 = 40;
/// So does needing more pieces than this, as along a jump in the field.
const MOST_PIECES: u32 = 20_000;

/// The map whose nodes move with a velocity field: dx/dt = w(x, t), from the reference mesh at
/// time 0. Their paths are integrated to round-off, whatever the time steps are. So the field must be
/// smooth, and one that jumps is an error.
///
/// ```
/// use alevem::prelude::*;
///
/// let basis = Basis::new(&Mesh::square(10)?, Conforming::<1>)?;
/// let area = Flow::new(|x, _t| x).place(&basis, 0.5)?.integrate(|_| 1.0)?;
/// assert!((area - 1f64.exp()).abs() < 1e-11);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Flow<W> {
    velocity: W,
    start: f64,
    /// The nodes at the time last asked for.
    nodes: Option<(Basis, f64, Vec<Vec2>)>,
}

impl<W: Fn(Vec2, f64) -> Vec2 + Sync> Flow<W> {
    /// From the velocity at each physical position and time.
    pub fn new(velocity: W) -> Self {
        Self {
            velocity,
            start: 0.0,
            nodes: None,
        }
    }

    /// Takes the reference mesh to be the mesh at this time.
    pub fn starting_at(self, start: f64) -> Self {
        Self {
            start,
            nodes: None,
            ..self
        }
    }

    /// Gragg's midpoint rule, extrapolated until it settles; a move that does not is halved.
    fn advance(
        &self,
        x: Vec2,
        time: f64,
        length: f64,
        tolerance: f64,
        (halvings, pieces): (u32, &mut u32),
    ) -> Option<Vec2> {
        *pieces = pieces.checked_sub(1)?;
        let slope = (self.velocity)(x, time);
        if !(slope.x + slope.y).is_finite() {
            return None;
        }
        let mut table = [Vec2::zeros(); MOST_EXTRAPOLATIONS];
        for row in 0..MOST_EXTRAPOLATIONS {
            let (count, step) = (2 * (row + 1), length / (2 * (row + 1)) as f64);
            let (mut previous, mut offset) = (Vec2::zeros(), step * slope);
            for i in 1..count {
                let slope = (self.velocity)(x + offset, time + i as f64 * step);
                (previous, offset) = (offset, previous + 2.0 * step * slope);
            }
            table[row] = offset;
            for column in (0..row).rev() {
                let ratio = ((row + 1) as f64 / (column + 1) as f64).powi(2);
                table[column] =
                    table[column + 1] + (table[column + 1] - table[column]) / (ratio - 1.0);
            }
            // Three rows sample enough times that a periodic field cannot pass for a still one.
            if row >= 2 && (table[0] - table[1]).norm() <= tolerance + 4.0 * f64::EPSILON * x.amax()
            {
                return Some(x + table[0]);
            }
        }
        let (first, halvings) = (0.47 * length, halvings.checked_sub(1)?);
        let middle = self.advance(x, time, first, tolerance, (halvings, pieces))?;
        self.advance(
            middle,
            time + first,
            length - first,
            tolerance,
            (halvings, pieces),
        )
    }
}

impl<W: Fn(Vec2, f64) -> Vec2 + Send + Sync> AleMap for Flow<W> {
    fn place(&mut self, basis: &Basis, time: f64) -> Result<Placement> {
        let kept = self
            .nodes
            .take()
            .filter(|nodes| nodes.0.tiling().matches(basis.tiling()));
        let (_, from, nodes) =
            kept.unwrap_or_else(|| (basis.clone(), self.start, basis.map_nodes()));
        let tolerance = TOLERANCE
            * nodes
                .iter()
                .fold(0.0, |size, node| (node - nodes[0]).amax().max(size));
        let follow = |&node: &Vec2| {
            let mut pieces = MOST_PIECES;
            self.advance(
                node,
                from,
                time - from,
                tolerance,
                (MOST_HALVINGS, &mut pieces),
            )
            .unwrap_or(Vec2::repeat(f64::NAN))
        };
        let moved: Vec<Vec2> = if time == from {
            nodes.clone()
        } else {
            nodes.par_iter().map(follow).collect()
        };
        let velocities: Vec<Vec2> = moved
            .par_iter()
            .map(|&node| (self.velocity)(node, time))
            .collect();
        let placement =
            Placement::from_nodes(basis, time, &moved, &velocities).map_err(|error| match error {
                Error::NotFinite {
                    cell,
                    time,
                    position,
                    ..
                } => Error::NotFinite {
                    what: "the mesh velocity, or the path that it gives,".to_owned(),
                    cell,
                    time,
                    position,
                },
                other => other,
            });
        self.nodes = Some(if placement.is_ok() {
            (basis.clone(), time, moved)
        } else {
            (basis.clone(), from, nodes)
        });
        placement
    }
}

impl<W> std::fmt::Debug for Flow<W> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Flow")
            .field("start", &self.start)
            .finish_non_exhaustive()
    }
}
