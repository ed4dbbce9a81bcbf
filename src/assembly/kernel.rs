//! The work on one batch of cells, from evaluating the forms to adding their matrices.

use super::conservation::record_length;
use super::contraction::{Contraction, Trial};
use super::metric::{Metric, mean};
use super::scatter::{Scatter, Target};
use super::supg::Supg;
use super::system::{Outputs, Request};
use super::terms::{Terms, check};
use crate::form::channels::{ADVECTION, Channels, MASS, TRANSPORT, Used};
use crate::motion::geometry::Geometry;
use crate::polynomial::lanes::{Lanes, multiply, room, vectorised};
use crate::space::sparsity::WindowRows;
use crate::space::table::Table;
use crate::space::{Basis, Field};
use crate::{Error, Result};
use std::array::from_fn;
use std::ops::Range;
use std::sync::Arc;

/// A thread's scratch space, which stops growing once it has met the largest cell.
#[derive(Default)]
pub(super) struct Kernel {
    mass: Channels,
    operator: Channels,
    rate: Channels,
    supg: Supg,
    blocks: Blocks,
}

/// Turns channels into local matrices and vectors.
#[derive(Default)]
struct Blocks {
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
    scatter: Scatter<'a>,
}

impl Work<'_> {
    fn table(&self, component: usize) -> (&Table, usize) {
        (&self.basis.tables()[component], self.batch)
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

    /// The weights of a component's cell mean, each with its place among that component's own.
    fn mean_weights(&self, component: usize) -> impl Iterator<Item = (usize, Lanes)> {
        let local = &self.basis.tables()[component].batches[self.batch];
        (local.dofs.len() - local.mean.len()..).zip(local.mean.iter().copied())
    }
}

impl Kernel {
    pub fn assemble_window(
        &mut self,
        terms: &Terms<'_>,
        request: &Request<'_>,
        (window, rows): (usize, &WindowRows),
        outputs: &mut Outputs<'_>,
    ) -> Result<()> {
        let (basis, tiling) = (request.basis, request.basis.tiling());
        for (index, places) in tiling.windows[window].batches.clone().zip(&rows.batches) {
            let batch = &tiling.batches[index];
            let active = from_fn(|lane| {
                lane < batch.filled && request.cells.is_none_or(|cells| cells[batch.cells[lane]])
            });
            if active.contains(&true) {
                self.blocks
                    .geometry
                    .load(request.placement, index, &batch.points)?;
                self.evaluate(terms, request)?;
                let work = Work {
                    basis,
                    batch: index,
                    scatter: Scatter {
                        rows,
                        places,
                        active,
                    },
                };
                self.assemble_batch(terms, request, &work, outputs)?;
            }
        }
        Ok(())
    }

    fn evaluate(&mut self, terms: &Terms<'_>, request: &Request<'_>) -> Result<()> {
        let geometry = &self.blocks.geometry;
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
        outputs: &mut Outputs<'_>,
    ) -> Result<()> {
        let blocks = &mut self.blocks;
        blocks.measure_drifts(&self.operator, request);
        let with_defect = !blocks.drifts.is_empty();
        if with_defect || request.keeps_records() {
            blocks.metric.compute(
                &blocks.geometry,
                (work.basis, request.placement),
                work.batch,
                with_defect,
            );
        }
        if request.keeps_records() {
            let record = outputs
                .records
                .split_off_mut(..record_length(work.basis, work.batch));
            blocks.record(&self.mass, record.unwrap_or_default());
        }
        if terms.supg {
            let forms = (&self.mass, &mut self.operator, &mut self.rate);
            self.supg.apply(
                &blocks.geometry,
                (work.basis.tiling(), work.batch),
                forms,
                request.moves,
            );
        }
        if request.moves {
            add_mesh_velocity(&blocks.geometry, &self.mass, &mut self.operator)?;
        }

        if request.mass {
            blocks.add_plain(&self.mass, work, &mut outputs.mass);
        }
        if request.operator && request.evolves && terms.supg {
            blocks.add_plain(&self.rate, work, &mut outputs.rate);
        }
        let supg = terms.supg.then_some(&self.supg);
        if request.operator {
            blocks.add_operator(&self.operator, supg, work, &mut outputs.operator);
        }
        if let Some(state) = request.state.filter(|_| request.residual) {
            blocks.subtract_product(&self.operator, state, work, &mut outputs.load);
        }
        if request.load {
            blocks.add_loads(&self.operator, work, &mut outputs.load);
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

impl Blocks {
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

    fn record(&self, mass: &Channels, record: &mut [Lanes]) {
        let integrals = self.metric.volumes_and_sweeps();
        let (head, capacities) = record.split_at_mut(integrals.len());
        head.copy_from_slice(integrals);
        capacities.fill(Lanes::ZERO);
        for (block, ..) in mass.used_blocks() {
            [capacities[block]] = mean(&self.geometry, mass.block(block), MASS);
        }
    }

    fn add_plain(&mut self, channels: &Channels, work: &Work<'_>, target: &mut Target<'_>) {
        for (block, test, trial) in channels.used_blocks() {
            let given = (channels.block(block), channels.used[block]);
            let local = self.contraction.block(
                &self.geometry,
                work.table(test),
                given,
                None,
                work.trial(test, trial),
            );
            work.scatter
                .matrix(target, local, work.dofs(test), work.dofs(trial));
        }
    }

    fn add_operator(
        &mut self,
        channels: &Channels,
        supg: Option<&Supg>,
        work: &Work<'_>,
        target: &mut Target<'_>,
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
            work.scatter.matrix(target, local, rows, columns);
        }
    }

    /// Subtracts what [`Self::add_operator`] would form, times `state`.
    fn subtract_product(
        &mut self,
        channels: &Channels,
        state: &Field,
        work: &Work<'_>,
        target: &mut Target<'_>,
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
            work.scatter
                .vector(target, local, work.dofs(test).start, -1.0);
        }
    }

    fn add_loads(&mut self, channels: &Channels, work: &Work<'_>, target: &mut Target<'_>) {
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
            work.scatter
                .vector(target, local, work.dofs(component).start, 1.0);
        }
    }
}
