//! The work on a window of cells: evaluating the forms batch by batch, and passing them on.

use super::anisotropy;
use super::batch::{BatchSite, Outputs};
use super::cell_matrix::{Blocks, Place};
use super::locals::{Locals, Pair, functions};
use super::metric::mean;
use super::penalty;
use super::presence::mask_cells;
use super::records::Record;
use super::request::Request;
use super::supg::Supg;
use super::terms::{Terms, check};
use super::weight::{self, Weight};
use crate::form::channels::{ADVECTION, Channels, DIFFUSION, MASS, TRANSPORT, Used};
use crate::motion::geometry::Geometry;
use crate::polynomial::lanes::{Lanes, prefetch, vectorised};
use crate::polynomial::products::add_weighted;
use crate::space::Basis;
use crate::space::sparsity::WindowRows;
use crate::{Error, Result};

/// What the cells have shown of the operator, and the edges need to know.
#[derive(Clone, Copy, Default)]
pub(super) struct Findings {
    /// Whether some component is carried by a flow.
    pub has_transport: bool,
    /// Whether a first-order term acts on a space that may jump across edges.
    pub has_broken_transport: bool,
    /// Whether a space without values on edges diffuses.
    pub has_broken_diffusion: bool,
    pub is_anisotropic: bool,
}

impl Findings {
    pub fn or(self, other: Self) -> Self {
        Self {
            has_transport: self.has_transport || other.has_transport,
            has_broken_transport: self.has_broken_transport || other.has_broken_transport,
            has_broken_diffusion: self.has_broken_diffusion || other.has_broken_diffusion,
            is_anisotropic: self.is_anisotropic || other.is_anisotropic,
        }
    }

    fn of(basis: &Basis, operator: &Channels) -> Self {
        let mut findings = Self::default();
        for (block, test, trial) in operator.used_blocks() {
            if basis.support(test).is_number() || basis.support(trial).is_number() {
                continue;
            }
            let [advects, transports] = [ADVECTION, TRANSPORT].map(|c| operator.used[block].has(c));
            let [tested, tried] = [test, trial].map(|c| &basis.tables()[c].element);
            findings.has_transport |= test == trial && (advects || transports);
            findings.has_broken_transport |=
                transports && tested.jumps_against(tried) || advects && tried.jumps_against(tested);
            findings.has_broken_diffusion |=
                test == trial && tested.trace.count() == 0 && operator.used[block].has(DIFFUSION);
            findings.is_anisotropic |= test == trial && anisotropy::may_lock(operator, block);
        }
        findings
    }
}

/// A thread's scratch space, which stops growing once it has met the largest cell.
#[derive(Default)]
pub(super) struct Kernel {
    mass: Channels,
    operator: Channels,
    rate: Channels,
    supg: Supg,
    locals: Locals,
    weight: Weight,
    capacities: Vec<Lanes>,
    reference: Geometry,
}

impl Kernel {
    pub fn assemble_window(
        &mut self,
        terms: &Terms<'_>,
        request: &Request<'_>,
        (window, rows): (usize, &WindowRows),
        outputs: &mut Outputs<'_>,
        load: &mut [f64],
    ) -> Result<Findings> {
        let (basis, tiling) = (request.basis, request.basis.tiling());
        let batches = tiling.windows[window].batches.clone();
        let locals = (basis.tables().iter()).flat_map(|table| &table.batches[batches.clone()]);
        let diagonal_blocks = locals.map(|local| local.dofs.len().pow(2)).sum();
        for blocks in [&mut outputs.mass, &mut outputs.operator, &mut outputs.rate]
            .into_iter()
            .flatten()
        {
            blocks.reserve(diagonal_blocks);
        }
        let components = basis.component_count();
        if request.parts.totals && request.parts.load {
            outputs.load_totals = vec![Lanes::ZERO; batches.len() * components];
        }

        let mut findings = Findings::default();
        for (index, places) in batches.zip(&rows.batches) {
            let batch = &tiling.batches[index];
            let site = BatchSite {
                basis,
                index,
                places,
                skipped: batch.cells.map(|cell| !request.includes(cell)),
            };
            if site.skipped.contains(&false) {
                let local = &basis.tables()[0].batches[index];
                prefetch(&local.projections);
                (self.locals.geometry).load(request.placement, index, &batch.points)?;
                self.locals.moving = Lanes::ONE;
                if let Some(held) = &terms.lagrangian
                    && batch.cells.iter().any(|&cell| held.cells[cell])
                {
                    self.reference.load(&held.identity, index, &batch.points)?;
                    let lanes = batch.cells.map(|cell| held.cells[cell]);
                    self.locals.geometry.adopt(&self.reference, lanes);
                    self.locals.moving = Lanes(lanes.map(|is_held| f64::from(!is_held)));
                }
                prefetch(local.stabilisation.entries());
                self.evaluate(terms, request)?;
                if let Some(remainder) = local.remainder.get() {
                    prefetch(&remainder.top_gradients);
                    prefetch(remainder.penalty.entries());
                }
                findings = findings.or(self.complete(terms, request, &site, outputs.records)?);
                if request.has_operator() {
                    self.list_dampings(&site, &mut outputs.dampings);
                }
                self.add_matrices(terms, request, &site, outputs);
                let totals = outputs
                    .load_totals
                    .chunks_mut(components)
                    .nth(batch.place.1);
                self.add_vectors(terms, request, &site, (load, totals.unwrap_or_default()));
            } else if request.keeps_records() {
                Record::write_blank(outputs.records, basis.local_count(index), components);
            }
        }
        Ok(findings)
    }

    /// Fills the channels from the forms.
    fn evaluate(&mut self, terms: &Terms<'_>, request: &Request<'_>) -> Result<()> {
        let (geometry, components) = (&self.locals.geometry, request.basis.component_count());
        for channels in [&mut self.mass, &mut self.operator] {
            channels.reset(components, geometry.points.len());
            channels.is_classical = terms.is_classical;
        }
        // SUPG's test functions, and the speeds of a system's waves, depend on both forms.
        let needs_operator = request.has_operator() || terms.supg;
        let needs_mass = request.parts.mass
            || request.moves()
            || request.evolves() && (terms.supg || components > 1);
        for term in terms.mass.iter().filter(|_| needs_mass) {
            term.add_batch(geometry, None, &mut self.mass);
        }
        for term in terms.loads.iter().filter(|_| request.parts.load) {
            term.add_batch(geometry, request.state, &mut self.operator);
        }
        let weighs =
            request.parts.load && weight::is_by_parts(terms, request.basis, request.placement);
        (self.weight).read(
            weighs.then_some(&self.operator),
            request,
            geometry,
            self.locals.moving,
        );
        for term in terms.operators().filter(|_| needs_operator) {
            term.add_batch(geometry, request.state, &mut self.operator);
        }
        if request.basis.is_restricted() {
            mask_cells(&mut self.mass, request.basis, geometry.cells)?;
            mask_cells(&mut self.operator, request.basis, geometry.cells)?;
        }
        let point = |index: usize, lane| geometry.point(&geometry.points[index], lane);
        check(&self.mass, point)?;
        check(&self.operator, point)
    }

    /// Adds what the method adds to the forms: the mesh's velocity, penalties, corrections, a fluid's weight and SUPG.
    fn complete(
        &mut self,
        terms: &Terms<'_>,
        request: &Request<'_>,
        site: &BatchSite<'_>,
        records: &mut Vec<Lanes>,
    ) -> Result<Findings> {
        let (basis, locals) = (site.basis, &mut self.locals);
        match basis.is_axisymmetric() && request.keeps_records() && !terms.is_classical {
            true => (locals.comoving).extract(
                site,
                (&locals.geometry, request.placement),
                &self.mass,
                &mut self.operator,
            ),
            false => locals.comoving.forget(),
        }
        if locals.measure_drifts(request.corrects_metric().then_some(&self.operator)) {
            (locals.metric).measure_defects(&locals.geometry, basis, request.placement, site.index);
        }
        let geometry = &locals.geometry;
        if request.keeps_records() {
            let functions = |c: usize| functions(site.table(c), site.index, !terms.is_classical);
            (locals.metric).measure_motion(geometry, (basis, site.index), functions);
            let capacity = |block: usize| match self.mass.used[block].any() {
                true => mean::<1, _>(geometry, self.mass.block(block), MASS)[0] * locals.moving,
                false => Lanes::ZERO,
            };
            self.capacities.clear();
            self.capacities
                .extend((0..self.mass.used.len()).map(capacity));
            let record = Record {
                volumes: &locals.metric.volumes,
                sweeps: &locals.metric.sweeps,
                capacities: &self.capacities,
            };
            record.write(records);
        }
        if request.moves() {
            add_mesh_velocity(geometry, &self.mass, &mut self.operator)?;
        }
        let findings = Findings::of(basis, &self.operator);
        if let Some(shares) = request.shares {
            anisotropy::relieve(&mut self.operator, geometry, shares);
        }
        locals.penalties.clear();
        if !terms.is_classical {
            penalty::weigh(geometry, &self.operator, &self.mass, &mut locals.penalties);
        }
        // SUPG damps kinks itself, and in a fluid they would be traded for a pressure's error.
        let is_mixed = basis
            .tables()
            .iter()
            .any(|table| !table.element.is_continuous());
        let damps = !(terms.supg || terms.is_explicit || is_mixed);
        for (c, own) in locals.penalties.iter_mut().enumerate().filter(|_| damps) {
            if own.weight != Lanes::ZERO && site.table(c).element.is_prone_to_kinks() {
                own.damp(
                    geometry,
                    self.operator.block(c * (self.operator.components + 1)),
                );
            }
        }
        (self.weight).apply(site, geometry, request.placement, &mut self.operator);
        if terms.supg {
            let forms = (&self.mass, &mut self.operator, &mut self.rate);
            (self.supg).apply(geometry, (basis, site.index), forms, request.moves());
        }
        Ok(findings)
    }

    /// Lists the weights against kinks.
    fn list_dampings(&self, site: &BatchSite<'_>, dampings: &mut Vec<(usize, f64)>) {
        let (batch, count) = (
            &site.basis.tiling().batches[site.index],
            self.operator.components,
        );
        for (c, own) in self.locals.penalties.iter().enumerate() {
            let lanes =
                (0..batch.filled).filter(|&lane| own.damping[lane] > 0.0 && !site.skipped[lane]);
            dampings.extend(lanes.map(|lane| (batch.cells[lane] * count + c, own.damping[lane])));
        }
    }

    fn add_matrices(
        &mut self,
        terms: &Terms<'_>,
        request: &Request<'_>,
        site: &BatchSite<'_>,
        outputs: &mut Outputs<'_>,
    ) {
        for (channels, target) in [
            (&self.mass, &mut outputs.mass),
            (&self.rate, &mut outputs.rate),
        ] {
            let Some(target) = target else { continue };
            for pair in pairs(channels, None) {
                let local = self.locals.block(
                    site,
                    Pair {
                        is_operator: false,
                        ..pair
                    },
                );
                site.keep_matrix(target, site.place(pair.test, pair.trial), local.entries);
            }
        }
        let Some(target) = &mut outputs.operator else {
            return;
        };
        let shifted: Option<&Blocks> = outputs.mass.as_deref().filter(|_| request.shift != 0.0);
        for pair in pairs(&self.operator, terms.supg.then_some(&self.supg)) {
            let (local, place) = (
                self.locals.block(site, pair),
                site.place(pair.test, pair.trial),
            );
            if let Some(mass) = shifted.and_then(|mass| mass.latest(&place)) {
                add_weighted(local.entries, Lanes::splat(request.shift), mass);
            }
            if let Some((totals, total)) = outputs.totals.as_mut().zip(local.total) {
                let rows = place.rows.start..place.rows.start + 1;
                site.keep_matrix(
                    totals,
                    Place {
                        rows,
                        ..place.clone()
                    },
                    total,
                );
            }
            site.keep_matrix(target, place, local.entries);
        }
    }

    fn add_vectors(
        &mut self,
        terms: &Terms<'_>,
        request: &Request<'_>,
        site: &BatchSite<'_>,
        (load, totals): (&mut [f64], &mut [Lanes]),
    ) {
        let mut add_total = |component: usize, amount: Lanes| {
            totals
                .get_mut(component)
                .into_iter()
                .for_each(|total| *total += amount);
        };
        let state = request.state.filter(|_| request.parts.residual);
        for pair in
            pairs(&self.operator, terms.supg.then_some(&self.supg)).filter(|_| state.is_some())
        {
            let local = self.locals.block(site, Pair { state, ..pair });
            add_total(
                pair.test,
                local.total.map_or(Lanes::ZERO, |total| -total[0]),
            );
            site.add_vector(load, pair.test, -1.0, local.entries);
        }
        for component in self
            .operator
            .loaded_components()
            .filter(|_| request.parts.load)
        {
            let (local, total) = self.locals.load(site, &self.operator, component);
            add_total(component, total);
            if let Some((edges, total)) = self.weight.of_edges(component) {
                add_weighted(local, Lanes::ONE, edges);
                add_total(component, total);
            }
            site.add_vector(load, component, 1.0, local);
        }
    }
}

/// The pairs of components that the operator's channels couple.
fn pairs<'a>(channels: &'a Channels, supg: Option<&'a Supg>) -> impl Iterator<Item = Pair<'a>> {
    channels
        .used_blocks()
        .map(move |(block, test, trial)| Pair {
            channels,
            test,
            trial,
            is_operator: true,
            curvature: supg.and_then(|supg| supg.curvature(block)),
            state: None,
        })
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
        let points = (operator.block_mut(block).iter_mut())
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
