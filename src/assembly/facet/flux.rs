//! The flux through a part of the boundary, from the residual of a solution.
//!
//! The terms inside the domain, tested with v, add up to ∮ (F · n) v for the whole flux F. That
//! balances the discrete equation, and converges faster than F itself does on the boundary.

use super::carried::{Carried, CarriedFlux};
use super::face::{Face, VALUE};
use super::integrand::{FacetIntegrand, Target};
use super::sample::Sample;
use super::site::Site;
use super::worker::{FacetResults, Job, Worker};
use crate::assembly::kernel::Findings;
use crate::assembly::request::{Regime, Request};
use crate::assembly::terms::{Part, Terms};
use crate::assembly::walls::Wall;
use crate::motion::{Point, Solution};
use crate::{Result, Vec2};
use nalgebra::Vector3;

/// What to add to the residual of a solution so that it holds the flux through the sorted `edges`
/// alone: their boundary terms come out. Another edge's terms are its flux, and stay, unless a field is
/// held there. Then the flux comes out as the gradient has it.
pub(crate) fn inflow_beyond_residual(
    terms: &Terms<'_>,
    solution: &Solution,
    regime: Regime,
    edges: &[usize],
) -> Result<Vec<f64>> {
    let request = &Request::residual(solution.field(), solution.placement(), regime);
    let (basis, rule) = (request.basis, request.placement.edge_rule());
    let (mut results, mut worker) = (FacetResults::default(), Worker::default());
    let mut job = Job {
        terms,
        request,
        findings: Findings::default(),
        dampings: &[],
        rule: &rule,
        mass: None,
        operator: None,
        results: &mut results,
    };
    let (mesh, sides) = (basis.mesh(), basis.sides());
    let outer = (mesh.boundary_edges().iter()).map(|&edge| (edge, mesh.edge_cells(edge).0));
    let walls: Vec<(usize, usize)> = outer.chain(sides.borders.iter().copied()).collect();
    let is_listed = |edge: usize| edges.binary_search(&edge).is_ok();
    // The components that a natural condition on an edge has taken care of.
    let natural = |edge: usize| -> Vec<usize> {
        let mut marks = vec![Wall::Unset; basis.component_count()];
        terms.walls.read(edge, &mut marks);
        let is_held = |c: usize| {
            matches!(marks[c], Wall::Fixed(_)) || c < 2 && terms.dirichlet.slips_along(edge)
        };
        let is_natural = |&c: &usize| {
            !is_held(c) && !is_listed(edge) && basis.tables()[c].element.is_continuous()
        };
        (0..marks.len()).filter(is_natural).collect()
    };
    // Drops the loads from `first` on that a natural condition on an edge has added.
    let keep_natural = |loads: &mut Vec<(u32, f64)>, first: usize, edge: usize| {
        let rows: Vec<usize> = natural(edge)
            .into_iter()
            .flat_map(|c| basis.edge_dofs(c, edge))
            .collect();
        for (row, amount) in &mut loads[first..] {
            *amount *= f64::from(!rows.contains(&(*row as usize)));
        }
    };
    for &(edge, cell) in &walls {
        let first = job.results.loads.len();
        worker.wall(&mut job, edge, cell)?;
        keep_natural(&mut job.results.loads, first, edge);
    }
    let is_border = |edge: usize| sides.borders.iter().any(|side| side.0 == edge);
    for (edge, cell) in terms.reach(&request.any_point()).curves {
        if is_listed(edge) || is_border(edge) {
            let first = job.results.loads.len();
            worker.place(&job, edge, cell, None);
            worker.add_forms(&mut job, Part::Curve)?;
            keep_natural(&mut job.results.loads, first, edge);
        }
    }

    let (mut face, mut integrand, mut inside, mut mass) =
        <(Face, FacetIntegrand, Sample, Sample)>::default();
    let is_other = |side: &(usize, usize)| {
        !is_listed(side.0) && sides.periodic.binary_search(&side.0).is_err()
    };
    for (edge, cell) in walls.into_iter().filter(is_other) {
        face.place((terms, request), edge, cell, &rule);
        let (first, second) = mesh.edge_cells(edge);
        let ends = |c: usize| second.is_none_or(|second| !basis.lives_in(c, first + second - cell));
        face.tabulate(basis, &rule);
        let site = Site {
            terms,
            request,
            face: &face,
        };
        site.evaluate(&mut inside, site.operators_and_loads(), site.interior());
        site.evaluate_mass(&mut mass);
        integrand.reset(site.components(), 1, face.points.len());
        let natural = natural(edge);
        for (q, at) in face.points.iter().enumerate() {
            for test in (0..site.components()).filter(|&c| ends(c) && !natural.contains(&c)) {
                let mut flux = -inside.load(test, q).flux.dot(&at.normal);
                for trial in 0..site.components() {
                    let ((value, gradient), pair) =
                        (solution.field().evaluate(trial, at), (test, trial));
                    let by = inside.coefficients(pair, q).normal_flux(at.normal);
                    flux += (by.x + site.swept(&mass, pair, q)) * value + by.yz().dot(&gradient);
                }
                if !flux.is_finite() {
                    return Err(at.not_finite("a flux on the boundary"));
                }
                integrand.load_mut(test, q)[VALUE] = -flux;
            }
        }
        integrand.integrate(
            std::slice::from_ref(&face),
            Target::Nowhere,
            Some(&mut results.loads),
        );
    }
    let mut load = vec![0.0; basis.dof_count()];
    results.add_loads(&mut load, &mut [], basis);
    Ok(load)
}

/// The part of the inflow through `edges` that the flow carries, of the vector in the first two
/// components: each point with its share.
pub(crate) fn carried_momentum(
    terms: &Terms<'_>,
    solution: &Solution,
    regime: Regime,
    edges: &[usize],
) -> Result<Vec<(Point, Vec2)>> {
    let request = &Request::residual(solution.field(), solution.placement(), regime);
    let (basis, rule) = (request.basis, request.placement.edge_rule());
    let mut rules = vec![Carried::Nothing; basis.component_count()];
    rules[..2].fill(Carried::WithTheVector);
    let (mut face, mut integrand, mut carried, mut mass) =
        <(Face, FacetIntegrand, CarriedFlux, Sample)>::default();
    let mut shares = Vec::new();
    // What crosses an edge with the vector on both sides only passes through.
    let only_side = |&edge: &usize| match basis.mesh().edge_cells(edge) {
        (first, Some(second)) if basis.lives_in(0, first) == basis.lives_in(0, second) => None,
        _ => Some((edge, basis.support(0).side_of(basis.mesh(), edge)?)),
    };
    for (edge, cell) in edges.iter().filter_map(only_side) {
        face.place((terms, request), edge, cell, &rule);
        let site = Site {
            terms,
            request,
            face: &face,
        };
        site.evaluate_mass(&mut mass);
        integrand.reset(rules.len(), 1, face.points.len());
        carried.give_back(site, &mass, &rules, &mut integrand)?;
        for (q, (at, weight)) in face.points.iter().zip(&face.weights).enumerate() {
            let mut total = Vec2::zeros();
            for (test, trial) in
                (0..2).flat_map(|test| (0..rules.len()).map(move |trial| (test, trial)))
            {
                let (by, (value, gradient)) = (
                    integrand.block((test, trial), q),
                    solution.field().evaluate(trial, at),
                );
                total[test] -=
                    weight * (by.m11 * value + by.m12 * gradient.x + by.m13 * gradient.y);
            }
            (0..2).for_each(|test| total[test] += weight * integrand.load(test, q)[VALUE]);
            shares.push((*at, total));
        }
    }
    Ok(shares)
}

/// Takes ∮ c u (w · n) v from a vector, on each side of some edges: what their own motion sweeps in.
/// Only components with values at the map's nodes are tested.
pub(crate) fn subtract_swept_content(
    terms: &Terms<'_>,
    solution: &Solution,
    regime: Regime,
    edges: &[usize],
    integrals: &mut [f64],
) {
    let request = &Request::residual(solution.field(), solution.placement(), regime);
    let (basis, rule) = (request.basis, request.placement.edge_rule());
    let ((mut face, mut mass), trace) = (
        <(Face, Sample)>::default(),
        &basis.map_table().element.trace,
    );
    for &edge in edges.iter().filter(|_| request.moves()) {
        let (first, second) = basis.mesh().edge_cells(edge);
        for cell in [first].into_iter().chain(second) {
            face.place((terms, request), edge, cell, &rule);
            let site = Site {
                terms,
                request,
                face: &face,
            };
            site.evaluate_mass(&mut mass);
            for pair in mass.pairs().filter(|pair| basis.is_nodal(pair.0)) {
                for (q, (at, &s)) in face.points.iter().zip(rule.points()).enumerate() {
                    let amount = face.weights[q]
                        * site.swept(&mass, pair, q)
                        * solution.field().evaluate(pair.1, at).0;
                    (basis.edge_dofs(pair.0, edge).enumerate()).for_each(|(function, dof)| {
                        integrals[dof] -= amount * trace.at(function, s).0
                    });
                }
            }
        }
    }
}

/// An unknown, with the value and the gradient of its basis function at each Gauss point of an edge.
pub(crate) type EdgeFunction = (usize, Vec<Vector3<f64>>);

/// For each component, its functions as a point of an edge with this cell on its left sees them.
pub(crate) fn functions_on_edge(
    terms: &Terms<'_>,
    request: &Request<'_>,
    edge: usize,
    left: usize,
) -> Vec<Vec<EdgeFunction>> {
    let (basis, rule, mut face) = (
        request.basis,
        request.placement.edge_rule(),
        Face::default(),
    );
    let of_component = |c: usize| {
        let seen_from = if basis.lives_in(c, left) {
            Some(left)
        } else {
            basis.support(c).side_of(basis.mesh(), edge)
        };
        let Some(cell) = seen_from else {
            return Vec::new();
        };
        if face.points.first().is_none_or(|at| at.cell != cell) {
            face.place((terms, request), edge, cell, &rule);
        }
        face.tabulate(basis, &rule);
        let (dofs, jets) = face.functions(c);
        (dofs.iter().zip(jets))
            .map(|(&dof, jets)| (dof as usize, jets.iter().map(|jet| jet.xyz()).collect()))
            .collect()
    };
    (0..basis.component_count()).map(of_component).collect()
}
