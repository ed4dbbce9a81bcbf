//! The work on one batch of cells, from evaluating the forms to adding their matrices.

use super::cell_matrix::{Blocks, Place};

use super::contraction::{Contraction, Trial};
use super::metric::{Metric, mean};

use super::supg::Supg;
use super::system::{Outputs, Request};
use super::terms::{Terms, check};
use crate::form::channels::{ADVECTION, Channels, MASS, TRANSPORT, Used};
use crate::motion::geometry::Geometry;
use crate::polynomial::lanes::{Lanes, WIDTH, prefetch, room, vectorised};
use crate::polynomial::products::{add_weighted, multiply};
use crate::space::sparsity::{BatchPlaces, WindowRows};
use crate::space::table::Table;
use crate::space::{Basis, Field};
use crate::{Error, Result};

use std::ops::Range;
use std::sync::Arc;

/// A thread's scratch space, which stops growing once it has met the largest cell.
#[derive(Default)]
pub(super) struct Kernel {
    mass: Channels,
    operator: Channels,
    rate: Channels,
    supg: Supg,
    locals: Locals,
}

/// Turns channels into local matrices and vectors.
#[derive(Default)]
struct Locals {
    geometry: Geometry,
    contraction: Contraction,
    metric: Metric,
    /// The cell means that multiply the metric defect: advection and transport for each block,
    /// and the flux for each load. Empty where there is nothing to correct.
    drifts: Vec<[[Lanes; 2]; 2]>,
    fluxes: Vec<[Lanes; 2]>,
    state: Vec<Lanes>,
    stabilised_state: Vec<Lanes>,
}

/// One batch, and where its results go.
struct Work<'a> {
    basis: &'a Basis,
    batch: usize,

    places: &'a BatchPlaces,
    /// The lanes whose cells are to be left out.
    skipped: [bool; WIDTH],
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

impl Kernel {
    pub fn assemble_window(
        &mut self,
        terms: &Terms<'_>,
        request: &Request<'_>,
        (window, rows): (usize, &WindowRows),
        (outputs, load): (&mut Outputs<'_>, &mut [f64]),
    ) -> Result<()> {
        let (basis, tiling) = (request.basis, request.basis.tiling());
        let batches = tiling.windows[window].batches.clone();
        let tables = basis
            .tables()
            .iter()
            .flat_map(|table| &table.batches[batches.clone()]);
        let diagonal_blocks = tables.map(|local| local.dofs.len().pow(2)).sum();
        for blocks in [&mut outputs.mass, &mut outputs.operator, &mut outputs.rate]
            .into_iter()
            .flatten()
        {
            blocks.reserve(diagonal_blocks);
        }
        for (index, places) in batches.zip(&rows.batches) {
            let batch = &tiling.batches[index];
            let skipped = batch
                .cells
                .map(|cell| request.cells.is_some_and(|cells| !cells[cell]));
            if skipped.contains(&false) {
                let local = &basis.tables()[0].batches[index];
                prefetch(&local.projections);
                self.locals
                    .geometry
                    .load(request.placement, index, &batch.points)?;
                prefetch(&local.stabilisation);
                self.evaluate(terms, request)?;
                let work = Work {
                    basis,
                    batch: index,
                    places,
                    skipped,
                };
                self.assemble_batch(terms, request, &work, (outputs, load))?;
            }
        }
        Ok(())
    }

    fn evaluate(&mut self, terms: &Terms<'_>, request: &Request<'_>) -> Result<()> {
        let geometry = &self.locals.geometry;
        for channels in [&mut self.mass, &mut self.operator] {
            channels.reset(request.basis.component_count(), geometry.points.len());
        }
        let operator = request.operator || request.residual || (request.load && terms.supg);
        let mass = request.mass || request.moves || (request.evolves && terms.supg);
        for term in terms.mass.iter().filter(|_| mass) {
            term.add_batch(geometry, None, &mut self.mass);
        }
        let operators = terms
            .bilinear
            .iter()
            .chain(&terms.nonlinear)
            .filter(|_| operator);
        for term in operators.chain(terms.loads.iter().filter(|_| request.load)) {
            term.add_batch(geometry, request.state, &mut self.operator);
        }
        let point = |index: usize, lane| geometry.point(&geometry.points[index], lane);
        check(&self.mass, point)?;
        check(&self.operator, point)
    }

    fn assemble_batch(
        &mut self,
        terms: &Terms<'_>,
        request: &Request<'_>,
        work: &Work<'_>,
        (outputs, load): (&mut Outputs<'_>, &mut [f64]),
    ) -> Result<()> {
        let locals = &mut self.locals;
        locals.measure_drifts(&self.operator, request);
        let with_defect = !locals.drifts.is_empty();
        if with_defect || request.keeps_records() {
            locals.metric.compute(
                &locals.geometry,
                (work.basis, request.placement),
                work.batch,
                with_defect,
            );
        }
        if request.keeps_records() {
            locals.record(&self.mass, outputs.records);
        }
        if terms.supg {
            let forms = (&self.mass, &mut self.operator, &mut self.rate);
            self.supg.apply(
                &locals.geometry,
                (work.basis.tiling(), work.batch),
                forms,
                request.moves,
            );
        }
        if request.moves {
            add_mesh_velocity(&locals.geometry, &self.mass, &mut self.operator)?;
        }

        if let Some(target) = &mut outputs.mass {
            locals.add_plain(&self.mass, work, target);
        }
        if let Some(target) = &mut outputs.rate {
            locals.add_plain(&self.rate, work, target);
        }
        if let Some(target) = &mut outputs.operator {
            let shifted = outputs.mass.as_deref().filter(|_| request.shift != 0.0);
            let extras = (
                terms.supg.then_some(&self.supg),
                shifted.map(|mass| (mass, request.shift)),
            );
            locals.add_operator(&self.operator, extras, work, target);
        }
        if let Some(state) = request.state.filter(|_| request.residual) {
            locals.subtract_product(&self.operator, state, work, load);
        }
        if request.load {
            locals.add_loads(&self.operator, work, load);
        }
        Ok(())
    }
}

/// Adds c u w · ∇v to the operator for each term c u v of the mass form.
fn add_mesh_velocity(geometry: &Geometry, mass: &Channels, operator: &mut Channels) -> Result<()> {
    for (block, ..) in mass.used_blocks() {
        if mass.used[block] != Used(1 << MASS) {
            return Err(Error::invalid_input(
                "on a moving mesh, the mass form may hold no gradient; make that term a field of its own",
            ));
        }
        operator.used[block].mark(TRANSPORT);
        let points = operator
            .block_mut(block)
            .iter_mut()
            .zip(mass.block(block))
            .zip(&geometry.points);
        vectorised(
            #[inline(always)]
            || {
                for ((operator, mass), point) in points {
                    operator[TRANSPORT] += mass[MASS] * point.velocity[0];
                    operator[TRANSPORT + 1] += mass[MASS] * point.velocity[1];
                }
            },
        );
    }
    Ok(())
}

impl Locals {
    fn measure_drifts(&mut self, channels: &Channels, request: &Request<'_>) {
        self.drifts.clear();
        self.fluxes.clear();
        if !request.placement.corrected || request.placement.is_identity() {
            return;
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
    }

    fn record(&self, mass: &Channels, records: &mut Vec<Lanes>) {
        records.extend_from_slice(self.metric.volumes_and_sweeps());
        records.extend(
            (0..mass.used.len()).map(|block| match mass.used[block].any() {
                true => mean::<1, _>(&self.geometry, mass.block(block), MASS)[0],
                false => Lanes::ZERO,
            }),
        );
    }

    fn add_plain(&mut self, channels: &Channels, work: &Work<'_>, target: &mut Blocks) {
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

    fn add_operator(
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
    fn subtract_product(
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

    fn add_loads(&mut self, channels: &Channels, work: &Work<'_>, target: &mut [f64]) {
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
