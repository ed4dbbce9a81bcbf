//! The discrete geometric conservation law.
//!
//! For u = 1, a cell's share of the scheme should be the flux of the mesh through its edges, which
//! cancels between neighbours. What is left over is the defect
//!
//! g(v) = D ∫ v + ∫ w · ∇v − D (area that the edges sweep, weighted by v),
//!
//! where D is the scheme's own difference in time. Subtracting g(v) times the cell mean of u keeps
//! constants. The swept areas add up to the change of the cell's area, so g(1) = 0 and mass is kept too.

use crate::motion::Placement;
use crate::motion::sides::{NODES, Side, add_tested, cross, difference};
use crate::polynomial::lanes::{Lanes, vectorised};
use crate::space::Basis;
use crate::space::tiling::split;
use rayon::prelude::*;

/// A batch's record holds ∫ v and ∫ w · ∇v for each local degree of freedom, then the mean of the
/// mass coefficient for each pair of components.
pub(super) fn record_length(basis: &Basis, batch: usize) -> usize {
    2 * dof_count(basis, batch) + basis.component_count().pow(2)
}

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
    pub records: &'a [Lanes],
    /// Its weight in the difference in time, taken against the stage itself.
    pub difference: f64,
    /// The weight of its mesh-velocity term.
    pub convection: f64,
}

/// The defect of one stage, laid out as a record with g(v) in the place of ∫ v.
#[derive(Default)]
pub(crate) struct Defect(Vec<Lanes>);

impl Defect {
    /// The defect of the stage `here`, whose own `difference` plays no part.
    pub fn compute(&mut self, basis: &Basis, here: Share<'_>, others: &[Share<'_>]) {
        self.0.clear();
        self.0.extend_from_slice(here.records);
        let windows = &basis.tiling().windows;
        let length = |window: &crate::space::tiling::Window| {
            window
                .batches
                .clone()
                .map(|batch| record_length(basis, batch))
                .sum::<usize>()
        };
        let starts: Vec<usize> = (windows.iter().map(length))
            .scan(0, |end, length| Some(std::mem::replace(end, *end + length)))
            .collect();
        let pieces = split(&mut self.0, windows.iter().map(length)).into_par_iter();
        pieces
            .zip(windows)
            .zip(starts)
            .for_each(|((mut piece, window), mut start)| {
                let mut scratch = [Vec::with_capacity(256), Vec::with_capacity(256)];
                for batch in window.batches.clone() {
                    let (count, length) = (dof_count(basis, batch), record_length(basis, batch));
                    let defect = &mut piece.split_off_mut(..length).unwrap_or_default()[..count];
                    let own = &here.records[start..];
                    vectorised(
                        #[inline(always)]
                        || {
                            for (i, entry) in defect.iter_mut().enumerate() {
                                *entry = own[count + i] * here.convection;
                                for other in others {
                                    let record = &other.records[start..];
                                    *entry += (record[i] - own[i]) * other.difference
                                        + record[count + i] * other.convection;
                                }
                            }
                        },
                    );
                    for other in others.iter().filter(|other| other.difference != 0.0) {
                        subtract_swept(basis, batch, here.placement, other, defect, &mut scratch);
                    }
                    start += length;
                }
            });
    }

    /// `product += factor * G values`, where G is the matrix of the defect times the cell mean.
    pub fn add_product(&self, basis: &Basis, product: &mut [f64], factor: f64, values: &[f64]) {
        let (components, mut records) = (basis.component_count(), &self.0[..]);
        for (index, batch) in basis.tiling().batches.iter().enumerate() {
            let Some(record) = records.split_off(..record_length(basis, index)) else {
                return;
            };
            let capacities = &record[record.len() - components * components..];
            for trial in 0..components {
                let (local, numbers) =
                    (&basis.tables()[trial].batches[index], basis.numbers(trial));
                let mut mean = Lanes::ZERO;
                for (&weight, dofs) in local
                    .mean
                    .iter()
                    .zip(&local.dofs[local.dofs.len() - local.mean.len()..])
                {
                    mean += weight
                        * Lanes::from_fn(|lane| values[numbers[dofs[lane] as usize] as usize]);
                }
                let mut defects = record;
                for (test, table) in basis.tables().iter().enumerate() {
                    let (dofs, numbers) = (&table.batches[index].dofs, basis.numbers(test));
                    let own = defects.split_off(..dofs.len()).unwrap_or_default();
                    let capacity = capacities[test * components + trial];
                    // A space without edge values has no flux between cells to balance.
                    if capacity == Lanes::ZERO || table.element.trace.count() == 0 {
                        continue;
                    }
                    let scale = mean * capacity * factor;
                    for (&defect, dofs) in own.iter().zip(dofs) {
                        let term = defect * scale;
                        for (&dof, term) in dofs[..batch.filled].iter().zip(term.0) {
                            product[numbers[dof as usize] as usize] += term;
                        }
                    }
                }
            }
        }
    }
}

/// Subtracts the area that the edges sweep on a straight path from `from` to the other level.
fn subtract_swept(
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
                    Side::new(map, batch, (start, 2), number),
                    Side::new(map, batch, (end, 2), number),
                );
                let mut swept = [Lanes::ZERO; NODES];
                for (node, swept) in swept[..a.count].iter_mut().enumerate() {
                    let path = difference(b.positions[node], a.positions[node]);
                    *swept = (cross(path, a.tangents[node]) + cross(path, b.tangents[node]))
                        * (-0.5 * to.difference);
                }
                let mut rest = &mut *defect;
                for table in basis.tables() {
                    let own = rest
                        .split_off_mut(..table.batches[index].dofs.len())
                        .unwrap_or_default();
                    add_tested(own, &table.element, batch, number, &swept[..a.count]);
                }
            }
        },
    );
}
