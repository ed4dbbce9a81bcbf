//! The local matrices and vectors of one batch, from its coefficients.

use super::cell_matrix::{Blocks, Place};
use super::contraction::{Contraction, Trial};
use super::metric::{Metric, mean};
use super::supg::Supg;
use super::system::Request;
use crate::form::channels::{ADVECTION, Channels, MASS, TRANSPORT};
use crate::motion::geometry::Geometry;
use crate::polynomial::lanes::{Lanes, WIDTH, room, vectorised};
use crate::polynomial::products::{add_weighted, multiply};
use crate::space::sparsity::BatchPlaces;
use crate::space::table::Table;
use crate::space::{Basis, Field};
use std::ops::Range;
use std::sync::Arc;

/// Turns channels into local matrices and vectors.
#[derive(Default)]
pub(super) struct Locals {
    pub geometry: Geometry,
    contraction: Contraction,
    pub metric: Metric,
    /// The cell means that multiply the metric defect: advection and transport for each block,
    /// and the flux for each load. Empty where there is nothing to correct.
    drifts: Vec<[[Lanes; 2]; 2]>,
    fluxes: Vec<[Lanes; 2]>,
    state: Vec<Lanes>,
    stabilised_state: Vec<Lanes>,
}

/// One batch, and where its results go.
pub(super) struct Work<'a> {
    pub basis: &'a Basis,
    pub batch: usize,

    pub places: &'a BatchPlaces,
    /// The lanes whose cells are to be left out.
    pub skipped: [bool; WIDTH],
}

impl Work<'_> {
    fn table(&self, component: usize) -> (&Table, usize) {
        (&self.basis.tables()[component], self.batch)
    }

    fn keep_matrix(&self, target: &mut Blocks, local: &mut [Lanes], test: usize, trial: usize) {
        self.blank_skipped(local);
        target.push(self.place(test, trial), local);
    }

    fn place(&self, test: usize, trial: usize) -> Place {
        Place {
            batch: self.basis.tiling().batches[self.batch].place.1,
            rows: self.dofs(test),
            columns: self.dofs(trial),
        }
    }

    fn add_vector(&self, target: &mut [f64], local: &mut [Lanes], component: usize, sign: f64) {
        self.blank_skipped(local);
        for (rows, entry) in self.places.rows[self.dofs(component)].iter().zip(local) {
            (0..WIDTH).for_each(|lane| target[rows[lane] as usize] += sign * entry[lane]);
        }
    }

    fn blank_skipped(&self, local: &mut [Lanes]) {
        for lane in (0..WIDTH).filter(|&lane| self.skipped[lane]) {
            local.iter_mut().for_each(|entry| entry[lane] = 0.0);
        }
    }

    /// The local degrees of freedom of a component.
    fn dofs(&self, component: usize) -> Range<usize> {
        let count = |table: &Arc<Table>| table.batches[self.batch].dofs.len();
        let first = self.basis.tables()[..component].iter().map(count).sum();
        first..first + count(&self.basis.tables()[component])
    }

    fn stabilisation(&self, test: usize, trial: usize) -> Option<&[Lanes]> {
        let tables = self.basis.tables();
        let same = Arc::ptr_eq(&tables[test], &tables[trial]);
        same.then(|| &tables[test].batches[self.batch].stabilisation[..])
    }

    fn trial(&self, test: usize, trial: usize) -> Trial<'_> {
        let local = &self.basis.tables()[trial].batches[self.batch];
        Trial {
            projections: (&local.projections, local.dofs.len()),
            count: local.dofs.len(),
            stabilisation: self.stabilisation(test, trial),
        }
    }

    fn mean_weights(&self, component: usize) -> impl Iterator<Item = (usize, Lanes)> {
        let (table, batch) = self.table(component);
        let (places, weights) = table.mean_weights(batch);
        places.zip(weights.iter().copied())
    }
}

impl Locals {
    /// Returns whether there is any to correct.
    pub fn measure_drifts(&mut self, channels: &Channels, request: &Request<'_>) -> bool {
        self.drifts.clear();
        self.fluxes.clear();
        if !request.placement.corrected || request.placement.is_identity() {
            return false;
        }
        let (geometry, none) = (&self.geometry, [Lanes::ZERO; 2]);
        let drift = |block: usize, vector| match channels.used[block].has(vector) {
            true => mean(geometry, channels.block(block), vector),
            false => none,
        };
        let flux = |c: usize| {
            if channels.loaded[c] {
                mean(geometry, channels.load(c), 1)
            } else {
                none
            }
        };
        self.drifts.extend(
            (0..channels.used.len())
                .map(|block| [drift(block, ADVECTION), drift(block, TRANSPORT)]),
        );
        self.fluxes.extend((0..channels.components).map(flux));
        if self
            .drifts
            .as_flattened()
            .iter()
            .chain(&self.fluxes)
            .all(|vector| *vector == none)
        {
            self.drifts.clear();
            self.fluxes.clear();
        }
        !self.drifts.is_empty()
    }

    pub fn record(&self, mass: &Channels, records: &mut Vec<Lanes>) {
        records.extend_from_slice(self.metric.volumes_and_sweeps());
        records.extend(
            (0..mass.used.len()).map(|block| match mass.used[block].any() {
                true => mean::<1, _>(&self.geometry, mass.block(block), MASS)[0],
                false => Lanes::ZERO,
            }),
        );
    }

    pub fn add_plain(&mut self, channels: &Channels, work: &Work<'_>, target: &mut Blocks) {
        for (block, test, trial) in channels.used_blocks() {
            let given = (channels.block(block), channels.used[block]);
            let local = self.contraction.block(
                &self.geometry,
                work.table(test),
                given,
                None,
                work.trial(test, trial),
            );
            work.keep_matrix(target, local, test, trial);
        }
    }

    pub fn add_operator(
        &mut self,
        channels: &Channels,
        (supg, shifted): (Option<&Supg>, Option<(&Blocks, f64)>),
        work: &Work<'_>,
        target: &mut Blocks,
    ) {
        for (block, test, trial) in channels.used_blocks() {
            let given = (channels.block(block), channels.used[block]);
            let curvature = supg.and_then(|supg| supg.curvature(block));
            let local = self.contraction.block(
                &self.geometry,
                work.table(test),
                given,
                curvature,
                work.trial(test, trial),
            );
            let (rows, columns) = (work.dofs(test), work.dofs(trial));
            if let Some(&[advection, transport]) = self.drifts.get(block) {
                let (metric, width) = (&self.metric, columns.len());
                vectorised(
                    #[inline(always)]
                    || {
                        for (i, dof) in rows
                            .clone()
                            .enumerate()
                            .filter(|_| transport != [Lanes::ZERO; 2])
                        {
                            let defect = metric.defect(dof, transport);
                            work.mean_weights(trial)
                                .for_each(|(j, weight)| local[i * width + j] -= defect * weight);
                        }
                        for (j, dof) in columns
                            .clone()
                            .enumerate()
                            .filter(|_| advection != [Lanes::ZERO; 2])
                        {
                            let defect = metric.defect(dof, advection);
                            work.mean_weights(test)
                                .for_each(|(i, weight)| local[i * width + j] -= defect * weight);
                        }
                    },
                );
            }
            if let Some((mass, shift)) = shifted {
                let mass = mass.latest(&work.place(test, trial)).unwrap_or_default();
                add_weighted(local, Lanes::splat(shift), mass);
            }
            work.keep_matrix(target, local, test, trial);
        }
    }

    /// Subtracts what [`Self::add_operator`] would form, times `state`.
    pub fn subtract_product(
        &mut self,
        channels: &Channels,
        state: &Field,
        work: &Work<'_>,
        target: &mut [f64],
    ) {
        for (block, test, trial) in channels.used_blocks() {
            let (table, batch) = work.table(trial);
            let numbers = work.basis.numbers(trial);
            let values = &*table.gather(
                batch,
                1,
                |dof, _| state.dofs()[numbers[dof] as usize],
                &mut self.state,
            );
            let count = values.len();
            let stabilisation = work.stabilisation(test, trial).map(|matrix| {
                let product = room(&mut self.stabilised_state, count);
                multiply(
                    (product, 0),
                    (values, 0),
                    (matrix, count),
                    (1, count, count),
                );
                &*product
            });
            let stride = channels.components;
            let projections = (
                &state.polynomials()[batch * table.rows() * stride + trial..],
                stride,
            );
            let function = Trial {
                projections,
                count: 1,
                stabilisation,
            };
            let given = (channels.block(block), channels.used[block]);
            let local =
                self.contraction
                    .block(&self.geometry, work.table(test), given, None, function);
            if let Some(&[advection, transport]) = self.drifts.get(block) {
                let sum = |terms: &mut dyn Iterator<Item = Lanes>| {
                    terms.fold(Lanes::ZERO, |sum, term| sum + term)
                };
                let mean = sum(&mut work
                    .mean_weights(trial)
                    .map(|(j, weight)| weight * values[j]));
                let defects = work
                    .dofs(trial)
                    .map(|dof| self.metric.defect(dof, advection));
                let defect = sum(&mut defects.zip(values).map(|(defect, &value)| defect * value));
                for (entry, dof) in local.iter_mut().zip(work.dofs(test)) {
                    *entry -= self.metric.defect(dof, transport) * mean;
                }
                work.mean_weights(test)
                    .for_each(|(i, weight)| local[i] -= defect * weight);
            }
            work.add_vector(target, local, test, -1.0);
        }
    }

    pub fn add_loads(&mut self, channels: &Channels, work: &Work<'_>, target: &mut [f64]) {
        for component in (0..channels.components).filter(|&c| channels.loaded[c]) {
            let local = self.contraction.load(
                &self.geometry,
                work.table(component),
                channels.load(component),
            );
            if let Some(&flux) = self.fluxes.get(component) {
                local
                    .iter_mut()
                    .zip(work.dofs(component))
                    .for_each(|(entry, dof)| *entry -= self.metric.defect(dof, flux));
            }
            work.add_vector(target, local, component, 1.0);
        }
    }
}
