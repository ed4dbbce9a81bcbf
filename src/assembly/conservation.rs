//! The discrete geometric conservation law.
//!
//! For u = 1, a cell's share of the scheme should be the flux of the mesh through its edges, which
//! cancels between neighbours. What is left over is the defect
//!
//! g(v) = D ∫ v + ∫ w · ∇v − D (area that the edges sweep, weighted by v),
//!
//! where D is the scheme's own difference in time. Subtracting g(v) times the cell mean of u keeps
//! constants. The swept areas add up to the change of the cell's area, so g(1) = 0 and mass is kept too.

use super::cell_matrix::{Blocks, CellMatrix, Place};
use crate::Result;
use crate::motion::Placement;
use crate::motion::sides::{Side, add_tested, by_nodes, cross, difference};
use crate::polynomial::lanes::{Lanes, room, vectorised};
use crate::space::Basis;

use rayon::prelude::*;

/// For each window, the records of its batches. One holds ∫ v and ∫ w · ∇v for each local degree
/// of freedom, then the mean of the mass coefficient for each pair of components.
pub(crate) type Records = Vec<Vec<Lanes>>;

fn dof_count(basis: &Basis, batch: usize) -> usize {
    basis
        .tables()
        .iter()
        .map(|table| table.batches[batch].dofs.len())
        .sum()
}

/// One time level's part in a defect.
#[derive(Clone, Copy)]
pub(crate) struct Share<'a> {
    pub placement: &'a Placement,
    pub records: &'a Records,
    /// Its weight in the difference in time, taken against the stage itself.
    pub difference: f64,
    /// The weight of its mesh-velocity term.
    pub convection: f64,
}

impl CellMatrix {
    /// Becomes the matrix G of the defect times the cell mean, for the stage `here`, whose own
    /// `difference` plays no part.
    pub fn set_defect(
        &mut self,
        basis: &Basis,
        here: Share<'_>,
        others: &[Share<'_>],
    ) -> Result<()> {
        let windows = &basis.tiling().windows;
        let blocks = self.restart(basis.sparsity()?).par_iter_mut();
        blocks
            .zip(windows)
            .enumerate()
            .for_each(|(index, (blocks, window))| {
                let mut start = 0;
                let mut scratch = [(); 2].map(|()| Vec::with_capacity(256));
                let mut defects = Vec::with_capacity(128);
                for batch in window.batches.clone() {
                    let count = dof_count(basis, batch);
                    let length = 2 * count + basis.component_count().pow(2);
                    let (defect, own) = (
                        room(&mut defects, count),
                        &here.records[index][start..][..length],
                    );
                    vectorised(
                        #[inline(always)]
                        || {
                            for (i, entry) in defect.iter_mut().enumerate() {
                                *entry = own[count + i] * here.convection;
                                for other in others {
                                    let record = &other.records[index][start..];
                                    *entry += (record[i] - own[i]) * other.difference
                                        + record[count + i] * other.convection;
                                }
                            }
                        },
                    );
                    for other in others.iter().filter(|other| other.difference != 0.0) {
                        by_nodes!(
                            basis.map_table(),
                            subtract_swept(
                                basis,
                                batch,
                                here.placement,
                                other,
                                defect,
                                &mut scratch
                            )
                        );
                    }
                    push_products(
                        blocks,
                        basis,
                        batch,
                        (defect, &own[2 * count..]),
                        &mut scratch[0],
                    );
                    start += length;
                }
            });
        Ok(())
    }
}

/// Adds the defect times the cell mean, for each pair of components that the mass form couples.
fn push_products(
    blocks: &mut Blocks,
    basis: &Basis,
    batch: usize,
    (defect, capacities): (&[Lanes], &[Lanes]),
    scratch: &mut Vec<Lanes>,
) {
    let (mut capacities, mut rows) = (capacities.iter(), 0..0);
    for test in basis.tables() {
        rows = rows.end..rows.end + test.batches[batch].dofs.len();
        let mut first = 0;
        for (trial, &capacity) in basis.tables().iter().zip(&mut capacities) {
            // A space without edge values has no flux between cells to balance.
            if capacity != Lanes::ZERO && test.element.trace.count() > 0 {
                let (columns, weights) = trial.mean_weights(batch);
                let values = room(scratch, rows.len() * weights.len());
                let defect = &defect[rows.clone()];
                vectorised(
                    #[inline(always)]
                    || {
                        for (row, &defect) in values.chunks_exact_mut(weights.len()).zip(defect) {
                            for (entry, &weight) in row.iter_mut().zip(weights) {
                                *entry = defect * capacity * weight;
                            }
                        }
                    },
                );
                let (rows, columns) = (rows.clone(), first + columns.start..first + columns.end);
                blocks.push(
                    Place {
                        batch: basis.tiling().batches[batch].place.1,
                        rows,
                        columns,
                    },
                    values,
                );
            }
            first += trial.batches[batch].dofs.len();
        }
    }
}

/// Subtracts the area that the edges sweep on a straight path from `from` to the other level.
fn subtract_swept<const N: usize>(
    basis: &Basis,
    index: usize,
    from: &Placement,
    to: &Share<'_>,
    defect: &mut [Lanes],
    [first, second]: &mut [Vec<Lanes>; 2],
) {
    let (map, batch) = (from.table(), &basis.tiling().batches[index]);
    let start = &*map.gather(index, 2, |dof, axis| from.dofs()[dof][axis], first);
    let end = &*map.gather(index, 2, |dof, axis| to.placement.dofs()[dof][axis], second);
    vectorised(
        #[inline(always)]
        || {
            for number in 0..batch.forward.len() {
                let (a, b) = (
                    Side::<N>::new(map, batch, (start, 2), number),
                    Side::<N>::new(map, batch, (end, 2), number),
                );
                let mut swept = [Lanes::ZERO; N];
                for (node, swept) in swept.iter_mut().enumerate() {
                    let path = difference(b.positions[node], a.positions[node]);
                    *swept = (cross(path, a.tangents[node]) + cross(path, b.tangents[node]))
                        * (-0.5 * to.difference);
                }
                let mut rest = &mut *defect;
                for table in basis.tables() {
                    let own = rest
                        .split_off_mut(..table.batches[index].dofs.len())
                        .unwrap_or_default();
                    add_tested(own, &table.element, batch, number, &swept);
                }
            }
        },
    );
}
