//! The mapped edges of a batch of cells, at their Lobatto points.

use crate::polynomial::lanes::Lanes;
use crate::space::table::{Element, Table};
use crate::space::tiling::Batch;

/// The most Lobatto points on an edge.
pub(crate) const NODES: usize = 7;

/// One side of each cell of a batch, with its nodes in the edge's own direction.
pub(crate) struct Side {
    pub count: usize,
    pub positions: [[Lanes; 2]; NODES],
    /// Counter-clockwise tangents times weights: Σ f tangent is ∫ f dx along the side.
    pub tangents: [[Lanes; 2]; NODES],
}

impl Side {
    /// `gathered` holds a row of `stride` entries, position first, for each of the map's degrees of freedom.
    #[inline(always)]
    pub fn new(
        map: &Table,
        batch: &Batch,
        (gathered, stride): (&[Lanes], usize),
        side: usize,
    ) -> Self {
        let (degree, sides) = (map.tiling.shape.degree, batch.forward.len());
        let forward = batch.forward[side];
        let (backward, next) = (Lanes::ONE - forward, (side + 1) % sides);
        let mut positions = [[Lanes::ZERO; 2]; NODES];
        let mut tangents = positions;
        for axis in 0..2 {
            let at = |dof: usize| gathered[dof * stride + axis];
            positions[0][axis] = forward * at(side) + backward * at(next);
            positions[degree][axis] = forward * at(next) + backward * at(side);
            for (node, position) in positions[1..degree].iter_mut().enumerate() {
                position[axis] = at(sides + side * (degree - 1) + node);
            }
            let rows = map.tiling.shape.weighted_slopes.chunks_exact(degree + 1);
            for (tangent, slopes) in tangents.iter_mut().zip(rows) {
                for (position, &slope) in positions.iter().zip(slopes).skip(1) {
                    tangent[axis] += (position[axis] - positions[0][axis]) * slope;
                }
                tangent[axis] *= forward - backward;
            }
        }
        Self {
            count: degree + 1,
            positions,
            tangents,
        }
    }
}

/// Adds Σ `values` φ over the Lobatto points of a side to `target`, for each basis function φ.
#[inline(always)]
pub(crate) fn add_tested(
    target: &mut [Lanes],
    element: &Element,
    batch: &Batch,
    side: usize,
    values: &[Lanes],
) {
    let (count, sides) = (element.trace.count(), batch.forward.len());
    let forward = batch.forward[side];
    let ends = 2 * element.definition.dofs.per_vertex;
    for (function, dof) in element.side_dofs(sides, side, true).enumerate() {
        let mut sum = Lanes::ZERO;
        for (node, &value) in values.iter().enumerate() {
            sum += value * element.lobatto_traces[node * count + function];
        }
        if function < ends {
            target[dof] += sum * forward;
            target[if function == 0 {
                (side + 1) % sides
            } else {
                side
            }] += sum - sum * forward;
        } else {
            target[dof] += sum;
        }
    }
}

#[inline(always)]
pub(crate) fn cross(a: [Lanes; 2], b: [Lanes; 2]) -> Lanes {
    a[0] * b[1] - a[1] * b[0]
}

#[inline(always)]
pub(crate) fn difference(a: [Lanes; 2], b: [Lanes; 2]) -> [Lanes; 2] {
    [a[0] - b[0], a[1] - b[1]]
}
