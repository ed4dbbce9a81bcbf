//! The discrete geometric conservation law.
//!
//! For u = 1, a cell's share of the scheme should be the flux of the mesh through its edges, which
//! cancels between neighbours. What is left over is the defect
//!
//! g(v) = D ∫ v + ∫ w · ∇v − D (area that the edges sweep, weighted by v),
//!
//! where D is the scheme's own difference in time. Subtracting g(v) times the cell mean of u keeps
//! constants. The swept areas add up to the change of the cell's area, so g(1) = 0 and mass is kept too.
//!
//! On an open edge, the boundary term ∮ (w · n) v stands for the swept area, and what it misses
//! of that is a defect in the same way.
//!
//! A mass form on a curve has the defect ∮ (w − D x) · ∇ₛv, which makes the nodes slide at the scheme's own
//! velocity. A constant then changes only as the curve stretches.

use super::cell_matrix::{Blocks, CellMatrix, Place};
use super::patches::Patches;
use super::records::{Opening, Record, Records};
use crate::motion::Placement;
use crate::motion::sides::{Side, add_tested, by_nodes, cross, difference};

use crate::polynomial::lanes::{Lanes, room, vectorised};
use crate::polynomial::products::add_weighted;
use crate::space::Basis;
use crate::{Result, Vec2};
use rayon::prelude::*;

/// One time level, with its weights in a defect.
#[derive(Clone, Copy)]
pub(crate) struct WeightedLevel<'a> {
    pub placement: &'a Placement,
    pub records: &'a Records,
    /// Its weight in the difference in time, taken against the level whose defect it is.
    pub difference: f64,
    /// The weight of its mesh-velocity term.
    pub convection: f64,
}

impl CellMatrix {
    /// Becomes the matrix G of the defect times the cell mean, for the level `here`, whose own
    /// `difference` plays no part.
    pub fn set_defect(
        &mut self,
        basis: &Basis,
        here: WeightedLevel<'_>,
        others: &[WeightedLevel<'_>],
    ) -> Result<()> {
        let storage = self.restart(basis.sparsity()?, 1);
        let windows = storage.windows.par_iter_mut().enumerate();
        windows.for_each(|(window, blocks)| add_window(blocks, basis, window, (here, others)));
        if !here.records.openings.is_empty() {
            let integrals = |edge| opening_samples(basis, edge, here, others);
            add_edges(
                &mut storage.patches[0],
                basis,
                &here.records.openings,
                integrals,
                |jet| jet.0,
            );
        }
        if !here.records.strands.is_empty() {
            let integrals = |edge| strand_samples(edge, here, others);
            add_edges(
                &mut storage.patches[0],
                basis,
                &here.records.strands,
                integrals,
                |jet| jet.1,
            );
        }
        Ok(())
    }
}

fn add_window(
    blocks: &mut Blocks,
    basis: &Basis,
    window: usize,
    (here, others): (WeightedLevel<'_>, &[WeightedLevel<'_>]),
) {
    let (mut defects, mut scratch) = (Vec::new(), [Vec::new(), Vec::new()]);
    let mut next = 0;
    for batch in basis.tiling().windows[window].batches.clone() {
        let count = basis.local_count(batch);
        let components = basis.component_count();
        let own = Record::read(&here.records.windows[window][next..], count, components);
        let start = next;
        next += own.length();
        if own
            .capacities
            .iter()
            .all(|&capacity| capacity == Lanes::ZERO)
        {
            continue;
        }
        let defect = room(&mut defects, count);
        defect.fill(Lanes::ZERO);
        add_weighted(defect, Lanes::splat(here.convection), own.sweeps);
        for other in others {
            let theirs = Record::read(&other.records.windows[window][start..], count, components);
            vectorised(
                #[inline(always)]
                || {
                    for (i, entry) in defect.iter_mut().enumerate() {
                        *entry += (theirs.volumes[i] - own.volumes[i]) * other.difference
                            + theirs.sweeps[i] * other.convection;
                    }
                },
            );
            if other.difference != 0.0 {
                by_nodes!(
                    basis.map_table(),
                    subtract_swept(basis, batch, here.placement, other, defect, &mut scratch)
                );
            }
        }
        push_products(
            blocks,
            basis,
            batch,
            (defect, own.capacities),
            &mut scratch[0],
        );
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
    let components = || basis.tables().iter().zip(basis.local_ranges(batch));
    let pairs = components().flat_map(|test| components().map(move |trial| (test.clone(), trial)));
    for (((test, rows), (trial, all_columns)), &capacity) in pairs.zip(capacities) {
        // A space without edge values takes its fluxes from the edges' own terms.
        if capacity == Lanes::ZERO || test.element.trace.count() == 0 {
            continue;
        }
        let (columns, weights) = trial.mean_weights(batch);
        let values = room(scratch, rows.len() * weights.len());
        vectorised(
            #[inline(always)]
            || {
                for (row, &defect) in values
                    .chunks_exact_mut(weights.len())
                    .zip(&defect[rows.clone()])
                {
                    for (entry, &weight) in row.iter_mut().zip(weights) {
                        *entry = defect * capacity * weight;
                    }
                }
            },
        );
        let place = Place {
            batch: basis.tiling().batches[batch].place.1,
            rows,
            columns: all_columns.start + columns.start..all_columns.start + columns.end,
        };
        blocks.push(place, values);
    }
}

/// Subtracts the area that the edges sweep on a straight path from `from` to the other level:
/// ∮ v (x₁ − x₀) × ½ (dx₀ + dx₁).
fn subtract_swept<const N: usize>(
    basis: &Basis,
    index: usize,
    from: &Placement,
    to: &WeightedLevel<'_>,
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
                let a = Side::<N>::new(map, batch, (start, 2), number);
                let b = Side::<N>::new(map, batch, (end, 2), number);
                let mut swept = [Lanes::ZERO; N];
                for (node, swept) in swept.iter_mut().enumerate() {
                    let path = difference(b.positions[node], a.positions[node]);
                    *swept = (cross(path, a.tangents[node]) + cross(path, b.tangents[node]))
                        * (-0.5 * to.difference);
                }
                if map.tiling.is_axisymmetric {
                    swept = a
                        .swept_volumes(&b, &map.tiling.shape)
                        .map(|volume| volume * -to.difference);
                }
                for (table, dofs) in basis.tables().iter().zip(basis.local_ranges(index)) {
                    add_tested(&mut defect[dofs], &table.element, batch, number, &swept);
                }
            }
        },
    );
}

/// (D swept − ∮ w · n) v on an open edge, as parameters with the amounts that v is multiplied by there.
fn opening_samples(
    basis: &Basis,
    edge: usize,
    here: WeightedLevel<'_>,
    others: &[WeightedLevel<'_>],
) -> Vec<(f64, f64)> {
    let gauss = here.placement.edge_rule();
    let swept = |(s, weight): (f64, f64)| {
        let amount = |other: &WeightedLevel<'_>| {
            other.difference * here.placement.swept(other.placement, edge, s)
        };
        (s, weight * others.iter().map(amount).sum::<f64>())
    };
    let crossing = |(s, weight): (f64, f64)| {
        let flux = |level: &WeightedLevel<'_>| {
            let [x, velocity, tangent] = level.placement.on_edge(edge, s);
            level.convection * velocity.perp(&tangent) * level.placement.girth(x)
        };
        let levels = others
            .iter()
            .chain([&here])
            .filter(|level| level.convection != 0.0);
        (s, -weight * levels.map(flux).sum::<f64>())
    };
    // The cells take what their sides sweep by this rule.
    let rule = if basis.is_axisymmetric() {
        &gauss
    } else {
        &basis.tiling().shape.lobatto
    };
    rule.iter()
        .map(swept)
        .chain(gauss.iter().map(crossing))
        .collect()
}

/// (w − D x) · ∇ₛv along an edge, as parameters with the amounts that the slope of v is multiplied by there.
fn strand_samples(
    edge: usize,
    here: WeightedLevel<'_>,
    others: &[WeightedLevel<'_>],
) -> Vec<(f64, f64)> {
    let sample = |(s, weight): (f64, f64)| {
        let [start, _, own] = here.placement.on_edge(edge, s);
        let sliding = |level: &WeightedLevel<'_>| {
            let [x, velocity, tangent]: [Vec2; 3] = level.placement.on_edge(edge, s);
            level.convection * velocity.dot(&tangent.normalize()) * level.placement.girth(x)
                - level.difference * (x - start).dot(&own.normalize()) * here.placement.girth(start)
        };
        (
            s,
            weight * others.iter().chain([&here]).map(sliding).sum::<f64>(),
        )
    };
    here.placement.edge_rule().iter().map(sample).collect()
}

/// Adds a defect times the edge's mean of u, for each of some edges. `part` picks from the value of v and its slope.
fn add_edges(
    patches: &mut Patches,
    basis: &Basis,
    edges: &[Opening],
    samples: impl Fn(usize) -> Vec<(f64, f64)>,
    part: fn((f64, f64)) -> f64,
) {
    let (lobatto, mut values) = (&basis.tiling().shape.lobatto, Vec::new());
    for own in edges.chunk_by(|a, b| a.edge == b.edge) {
        let samples = samples(own[0].edge);
        for &Opening {
            edge,
            test,
            trial,
            capacity,
        } in own
        {
            let [rows, columns] = [test, trial].map(|c| {
                basis
                    .edge_dofs(c, edge)
                    .map(|dof| dof as u32)
                    .collect::<Vec<_>>()
            });
            let [tested, tried] = [test, trial].map(|c| &basis.tables()[c].element.trace);
            let mean = |j: usize| -> f64 {
                lobatto
                    .iter()
                    .map(|(s, weight)| weight * tried.at(j, s).0)
                    .sum()
            };
            values.clear();
            for i in 0..rows.len() {
                let defect: f64 = samples
                    .iter()
                    .map(|&(s, amount)| amount * part(tested.at(i, s)))
                    .sum();
                values.extend((0..columns.len()).map(|j| capacity * defect * mean(j)));
            }
            if !values.is_empty() {
                patches.push(&rows, &columns, &values);
            }
        }
    }
}
