//! The work on a window of cells: evaluating the forms batch by batch, and passing them on.

use super::locals::{Locals, Work};
use super::supg::Supg;
use super::system::{Outputs, Request};
use super::terms::{Terms, check};
use crate::form::channels::{Channels, MASS, TRANSPORT, Used};
use crate::motion::geometry::Geometry;
use crate::polynomial::lanes::{prefetch, vectorised};
use crate::space::sparsity::WindowRows;
use crate::{Error, Result};

/// A thread's scratch space, which stops growing once it has met the largest cell.
#[derive(Default)]
pub(super) struct Kernel {
    mass: Channels,
    operator: Channels,
    rate: Channels,
    supg: Supg,
    locals: Locals,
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
        let with_defect = locals.measure_drifts(&self.operator, request);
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
