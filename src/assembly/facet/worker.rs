//! The work on one facet: a boundary edge, an interior edge, a vertex or a point.

use super::backflow::{Backflow, Crossing};
use super::carried::{Carried, CarriedFlux};
use super::face::{Face, Presence};
use super::integrand::{FacetIntegrand, Target};
use super::kink::Kink;
use super::open::Inflow;
use super::placed::Placed;
use super::pressing::give_back_pressure;
use super::sample::{Sample, Selection};
use super::site::Site;
use super::upwind::{self, SideTransport};
use crate::assembly::kernel::Findings;
use crate::assembly::patches::Patches;
use crate::assembly::records::Opening;
use crate::assembly::request::Request;
use crate::assembly::terms::{Boxed, Part, Terms};
use crate::assembly::walls::Wall;
use crate::error::place;
use crate::form::channels::ADVECTION;
use crate::motion::Point;
use crate::polynomial::Rule;
use crate::space::Basis;
use crate::{Error, Result, Vec2};

/// A point source within this share of a cell's size of a curve lies on it. A curved edge misses its curve by less.
const ON_A_CURVE: f64 = 0.02;

/// What one group of facets gives besides matrices.
#[derive(Default)]
pub(in crate::assembly) struct FacetResults {
    /// Rows, each with an amount to add.
    pub(super) loads: Vec<(u32, f64)>,
    pub crossings: Vec<Crossing>,
    pub openings: Vec<Opening>,
    pub strands: Vec<Opening>,
}

impl FacetResults {
    pub(super) fn clear(&mut self) {
        self.loads.clear();
        self.crossings.clear();
        self.openings.clear();
        self.strands.clear();
    }

    /// Adds to the load, and to its totals unless those are empty.
    pub fn add_loads(&self, load: &mut [f64], totals: &mut [f64], basis: &Basis) {
        for &(row, amount) in &self.loads {
            load[row as usize] += amount;
            if let Some(total) = totals.get_mut(row as usize) {
                *total += basis.constant()[row as usize] * amount;
            }
        }
    }
}

/// One assembly's equation and settings, and where one group of its facets goes.
pub(super) struct Job<'a> {
    pub terms: &'a Terms<'a>,
    pub request: &'a Request<'a>,
    pub findings: Findings,
    pub dampings: &'a [f64],
    pub rule: &'a Rule,
    pub mass: Option<&'a mut Patches>,
    pub operator: Option<&'a mut Patches>,
    pub results: &'a mut FacetResults,
}

/// A thread's scratch space.
#[derive(Default)]
pub(super) struct Worker {
    faces: [Face; 2],
    integrand: FacetIntegrand,
    sample: Sample,
    mass: Sample,
    placed: Placed,
    walls: Vec<Wall>,
    is_stressed: Vec<bool>,
    rules: Vec<Carried>,
    carried: CarriedFlux,
    inflow: Inflow,
    backflow: Backflow,
    sides: [SideTransport; 2],
    kink: Kink,
}

impl Worker {
    /// An edge on which fields of a cell end: on the boundary, or on the border of their region.
    pub fn wall(&mut self, job: &mut Job<'_>, edge: usize, cell: usize) -> Result<()> {
        let (terms, request) = (job.terms, job.request);
        let (basis, count) = (request.basis, request.basis.component_count());
        let (first, second) = basis.mesh().edge_cells(edge);
        let beyond = second.map(|second| first + second - cell);
        let is_periodic = basis.sides().periodic.binary_search(&edge).is_ok();
        self.walls.resize(count, Wall::Unset);
        terms.walls.read(edge, &mut self.walls);
        let is_idle = |(c, wall): (usize, &Wall)| {
            matches!(wall, Wall::Fixed(_)) || basis.support(c).side_of(basis.mesh(), edge).is_none()
        };
        let is_fixed = self.walls.iter().enumerate().all(is_idle);
        let upwinds = job.findings.has_broken_transport && !terms.is_classical && !is_periodic;
        if is_fixed && !upwinds || basis.tiling().runs_along_axis(edge) {
            return Ok(());
        }
        self.faces[0].place((terms, request), edge, cell, job.rule);
        for c in 0..count {
            let goes_on = is_periodic
                || basis.support(c).is_number()
                || beyond.is_some_and(|other| basis.lives_in(c, other));
            if goes_on || !basis.lives_in(c, cell) {
                self.walls[c] = Wall::Apart;
            }
            if goes_on && beyond.is_some() {
                self.faces[0].presence[c] = Presence::Absent;
            }
        }
        let has_terms = !is_fixed && beyond.is_none();
        if has_terms {
            self.integrate_mass(job, Part::Boundary)?;
        }
        if !(request.has_operator() || request.parts.load) {
            return Ok(());
        }
        self.integrand.reset(count, 1, job.rule.points().len());
        let site = Site {
            terms,
            request,
            face: &self.faces[0],
        };
        if upwinds {
            self.sides[0].evaluate(site)?;
            upwind::add_on_boundary(site, &self.sides[0], &self.walls, &mut self.integrand);
        }
        if has_terms {
            (self.placed).add_operator(
                site,
                Part::Boundary,
                &mut self.integrand,
                &mut job.results.strands,
            )?;
        }
        if !is_fixed {
            self.add_conditions(job, edge)?;
        }
        self.integrate_operator(job);
        Ok(())
    }

    /// One side of a moving edge at which the mass form may jump. For a field that has a stress, or that is
    /// advected rather than conserved, it is the stress or the diffusive flux that is continuous there. So each
    /// side gives back what its motion sweeps in, as an outflow does.
    pub fn interface(&mut self, job: &mut Job<'_>, edge: usize, cell: usize) -> Result<()> {
        let (terms, request) = (job.terms, job.request);
        let (basis, count, (first, second)) = (
            request.basis,
            request.basis.component_count(),
            request.basis.mesh().edge_cells(edge),
        );
        if terms.is_lagrangian(cell) {
            return Ok(());
        }
        self.walls.resize(count, Wall::Unset);
        terms.walls.read(edge, &mut self.walls);
        self.is_stressed.clear();
        self.is_stressed.resize(count, false);
        let mut is_advected = vec![false; count];
        // Both sides must come to the same choice.
        for side in [first + second.unwrap_or(first) - cell, cell] {
            self.faces[0].place((terms, request), edge, side, job.rule);
            let site = Site {
                terms,
                request,
                face: &self.faces[0],
            };
            site.evaluate(&mut self.sample, terms.operators(), site.interior());
            (0..count).for_each(|c| is_advected[c] |= self.sample.has((c, c), ADVECTION));
        }
        let site = Site {
            terms,
            request,
            face: &self.faces[0],
        };
        if count > 1 {
            self.carried.find_stressed(site, &mut self.is_stressed);
        }
        let goes_on = |c: usize| {
            basis.tables()[c].element.is_continuous()
                && basis.lives_in(c, first)
                && second.is_some_and(|own| basis.lives_in(c, own))
        };
        self.rules.clear();
        self.rules.extend((0..count).map(|c| match self.walls[c] {
            Wall::Fixed(_) => Carried::Nothing,
            _ if goes_on(c) && self.is_stressed[c] => Carried::WithTheVector,
            _ if goes_on(c) && is_advected[c] => Carried::WithoutGradients,
            _ => Carried::Nothing,
        }));
        if self.rules.iter().any(|rule| *rule != Carried::Nothing) {
            self.integrand.reset(count, 1, job.rule.points().len());
            site.evaluate_mass(&mut self.mass);
            self.give_back(job, edge)?;
            self.integrate_operator(job);
        }
        Ok(())
    }

    /// Lets what the flow carries cross an edge, by the present rules.
    fn give_back(&mut self, job: &mut Job<'_>, edge: usize) -> Result<()> {
        let site = Site {
            terms: job.terms,
            request: job.request,
            face: &self.faces[0],
        };
        self.mass.check(&site.face.points)?;
        (self.carried).give_back(site, &self.mass, &self.rules, &mut self.integrand)?;
        for (test, trial) in (self.mass.pairs())
            .filter(|pair| self.rules[pair.0] != Carried::Nothing && job.request.keeps_records())
        {
            // The edge sweeps out of its first cell.
            let capacity = site.face.points[0].pace.signum()
                * site
                    .face
                    .mean(|q| self.mass.coefficients((test, trial), q).mass);
            job.results.openings.push(Opening {
                edge,
                test,
                trial,
                capacity,
            });
        }
        Ok(())
    }

    /// Places the faces on the two sides of an edge: `cell`'s first. A periodic edge has its `image` beyond it.
    pub fn place(&mut self, job: &Job<'_>, edge: usize, cell: usize, image: Option<usize>) {
        let (mesh, problem) = (job.request.basis.mesh(), (job.terms, job.request));
        self.faces[0].place(problem, edge, cell, job.rule);
        match (mesh.edge_cells(edge), image) {
            ((first, Some(second)), _) => {
                self.faces[1].place(problem, edge, first + second - cell, job.rule)
            }
            (_, Some(image)) => {
                self.faces[1].place(problem, image, mesh.edge_cells(image).0, job.rule);
                self.faces[1].reverse();
            }
            _ => {}
        }
    }

    /// The same for the end of a curve.
    pub fn place_at_end(&mut self, job: &Job<'_>, (edge, cell, end): (usize, usize, usize)) {
        let (first, second) = job.request.basis.mesh().edge_cells(edge);
        let cells = [cell]
            .into_iter()
            .chain(second.map(|second| first + second - cell));
        for (face, cell) in self.faces.iter_mut().zip(cells) {
            let at = job.request.placement.side_point(edge, cell, end as f64).0;
            face.place_at(job.request.basis, at, at.girth());
        }
    }

    /// An outflow or an open condition on a field whose curve ends at the faces that have been placed.
    pub fn let_through_end(
        &mut self,
        job: &mut Job<'_>,
        component: usize,
        wall: Wall,
    ) -> Result<()> {
        if job.request.has_operator() || job.request.parts.load {
            let site = Site {
                terms: job.terms,
                request: job.request,
                face: &self.faces[0],
            };
            self.integrand.reset(site.components(), 2, 1);
            (self.placed).let_through_end(site, component, wall, &mut self.integrand)?;
            self.integrate_operator(job);
        }
        Ok(())
    }

    /// The terms between numbers.
    pub fn once(&mut self, job: &mut Job<'_>) -> Result<()> {
        self.faces[0].place_at(job.request.basis, job.request.any_point(), 1.0);
        self.add_forms(job, Part::Once)
    }

    /// The forms' own terms of one kind, on the faces that have been placed.
    pub fn add_forms(&mut self, job: &mut Job<'_>, part: Part) -> Result<()> {
        let (terms, request) = (job.terms, job.request);
        self.integrate_mass(job, part)?;
        if request.has_operator() || request.parts.load {
            let site = Site {
                terms,
                request,
                face: &self.faces[0],
            };
            self.integrand
                .reset(site.components(), 2, site.face.points.len());
            (self.placed).add_operator(
                site,
                part,
                &mut self.integrand,
                &mut job.results.strands,
            )?;
            self.integrate_operator(job);
        }
        Ok(())
    }

    /// The upwind fluxes between the faces that have been placed. It leaves them with the fields of both alone.
    pub fn upwind(&mut self, job: &mut Job<'_>) -> Result<()> {
        let (terms, request, count) = (job.terms, job.request, job.request.basis.component_count());
        for c in 0..count {
            if request.basis.support(c).is_number()
                || self
                    .faces
                    .iter()
                    .any(|face| face.presence[c] != Presence::InCell)
            {
                (self.faces.iter_mut()).for_each(|face| face.presence[c] = Presence::Absent);
            }
        }
        for (face, side) in self.faces.iter().zip(&mut self.sides) {
            side.evaluate(Site {
                terms,
                request,
                face,
            })?;
        }
        self.integrand.reset(count, 2, job.rule.points().len());
        let sides = [0, 1].map(|i| {
            (
                Site {
                    terms,
                    request,
                    face: &self.faces[i],
                },
                &self.sides[i],
            )
        });
        upwind::add_between(sides, &mut self.integrand);
        self.integrate_operator(job);
        Ok(())
    }

    pub fn vertex(&mut self, job: &mut Job<'_>, vertex: usize) {
        let request = job.request;
        for component in 0..request.basis.component_count() {
            if !(self.kink).integrate(
                (request.basis, request.placement),
                (vertex, component),
                job.dampings,
            ) {
                continue;
            }
            let (dofs, entries) = (&self.kink.dofs, &self.kink.entries);
            Target::of(request, job.operator.as_deref_mut()).add(
                dofs,
                dofs,
                entries,
                Some(&mut job.results.loads),
            );
        }
    }

    /// A load at a physical position.
    pub fn point(&mut self, job: &mut Job<'_>, position: Vec2, term: &Boxed<'_>) -> Result<()> {
        let (basis, placement) = (job.request.basis, job.request.placement);
        let mut is_on_a_curve = false;
        for (c, curve) in (0..basis.component_count()).filter_map(|c| Some((c, basis.curve(c)?))) {
            let at = placement.locate_on(curve, position)?;
            if (at.x - position).norm()
                < ON_A_CURVE * at.reference_diameter() * at.area_ratio().sqrt()
            {
                is_on_a_curve = true;
                self.load_at(job, at, term, |own| own == c)?;
            }
        }
        let at = match placement.locate(position) {
            Err(_)
                if is_on_a_curve
                    && !(0..basis.component_count()).any(|c| basis.curve(c).is_none()) =>
            {
                return Ok(());
            }
            outcome => outcome?,
        };
        if !is_on_a_curve && !(0..basis.component_count()).any(|c| basis.lives_in(c, at.cell)) {
            return Err(Error::invalid_input(format!(
                "no field lives at the point source {}",
                place(&position.into())
            )));
        }
        self.load_at(job, at, term, |c| basis.lives_in(c, at.cell))
    }

    fn load_at(
        &mut self,
        job: &mut Job<'_>,
        at: Point,
        term: &Boxed<'_>,
        is_loaded: impl Fn(usize) -> bool,
    ) -> Result<()> {
        let count = job.request.basis.component_count();
        if job.request.includes(at.cell) {
            self.faces[0].place_at(job.request.basis, at, 1.0);
            self.sample
                .evaluate([term], (&[at], count), Selection::all(Part::Interior, None));
            self.sample.mask(is_loaded, |_| true);
            self.sample.check(&[at])?;
            self.integrand.reset(count, 1, 1);
            self.integrand.add(&self.sample, 1.0, |c| c);
            self.integrate_operator(job);
        }
        Ok(())
    }

    fn integrate_mass(&mut self, job: &mut Job<'_>, part: Part) -> Result<()> {
        let site = Site {
            terms: job.terms,
            request: job.request,
            face: &self.faces[0],
        };
        if self.placed.evaluate_mass(site, part)? && job.mass.is_some() {
            self.integrand
                .reset(site.components(), 2, site.face.points.len());
            self.placed.add_mass(site.face, part, &mut self.integrand);
            self.tabulate(job);
            let target = job
                .mass
                .as_deref_mut()
                .map_or(Target::Nowhere, Target::Matrix);
            self.integrand.integrate(&self.faces, target, None);
        }
        Ok(())
    }

    fn tabulate(&mut self, job: &Job<'_>) {
        let sides = 1 + usize::from(self.integrand.has_other_side());
        (self.faces[..sides].iter_mut())
            .for_each(|face| face.tabulate(job.request.basis, job.rule));
    }

    /// The terms that the edge's conditions take from the forms inside.
    fn add_conditions(&mut self, job: &mut Job<'_>, edge: usize) -> Result<()> {
        let site = Site {
            terms: job.terms,
            request: job.request,
            face: &self.faces[0],
        };
        let (walls, count) = (&self.walls, site.components());
        let is_free = |c: usize| !matches!(walls[c], Wall::Fixed(_) | Wall::Apart);
        self.is_stressed.clear();
        self.is_stressed.resize(count, false);
        if count > 1 && (0..count).any(|c| is_free(c) && site.has_trace(c)) {
            self.carried.find_stressed(site, &mut self.is_stressed);
        }
        let is_stressed = &self.is_stressed;
        self.rules.clear();
        self.rules.extend((0..count).map(|c| match walls[c] {
            Wall::Unset if is_stressed[c] => Carried::WithTheVector,
            Wall::Traction => Carried::WithTheVector,
            Wall::Outflow | Wall::Open(_) => Carried::WithoutGradients,
            Wall::Unset | Wall::Flux | Wall::Fixed(_) | Wall::Apart => Carried::Nothing,
        }));
        let leaves = |c: usize| self.rules[c] != Carried::Nothing;
        let is_watched = job.findings.has_transport && !job.terms.is_classical;
        if !is_watched && !(0..count).any(leaves) {
            return Ok(());
        }

        site.evaluate_mass(&mut self.mass);
        if (0..count).any(leaves) {
            self.give_back(job, edge)?;
        }
        let site = Site {
            terms: job.terms,
            request: job.request,
            face: &self.faces[0],
        };
        let (walls, is_stressed) = (&self.walls, &self.is_stressed);
        let slips = job.terms.dirichlet.slips_along(edge);
        if slips && walls[..2] == [Wall::Unset; 2] {
            give_back_pressure(site, &mut self.sample, &mut self.integrand);
        }
        if walls.iter().any(|wall| matches!(wall, Wall::Open(_))) {
            self.inflow
                .add(site, &self.mass, walls, &mut self.integrand)?;
        }

        // On a border, the terms that the condition consists of are not in the integrand.
        let is_outer = job.request.basis.mesh().edge_cells(edge).1.is_none();

        let is_passive = |&c: &usize| {
            is_watched
                && (is_outer || walls[c] == Wall::Unset)
                && walls[c] < Wall::Traction
                && !is_stressed[c]
        };
        // A fluid may be drawn in through a boundary with a given traction, but needs its direction to be stable.
        let is_drawn_in = is_watched
            && is_outer
            && !slips
            && is_stressed[0]
            && count > 1
            && (0..2).all(|c| self.rules[c] == Carried::WithTheVector);
        let watched = (0..count)
            .filter(is_passive)
            .map(|c| (c, false))
            .chain(is_drawn_in.then_some((0, true)));
        (self.backflow).add(
            site,
            &self.mass,
            watched,
            &mut self.integrand,
            &mut job.results.crossings,
        )
    }

    fn integrate_operator(&mut self, job: &mut Job<'_>) {
        if self.integrand.is_empty() {
            return;
        }
        let request = job.request;
        self.tabulate(job);
        let target = Target::of(request, job.operator.as_deref_mut());
        (self.integrand).integrate(
            &self.faces,
            target,
            request.parts.load.then_some(&mut job.results.loads),
        );
    }
}
