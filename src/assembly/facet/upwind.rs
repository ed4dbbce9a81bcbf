//! Transport across edges, for spaces whose functions jump there.
//!
//! Let u⊥ be the part of Π⁰u on an edge that neighbours do not share: all of it for a discontinuous
//! space, and its term of degree k for a nonconforming one. With jumps [·] and means {·}, the edge adds
//!
//! −{u τ · n}[v⊥] − [u⊥]{v α · n} + ½ |a · n| [u⊥][v⊥],
//!
//! which makes the flux of u⊥ the upwind one, and the form consistent and stable.

use super::face::{EDGE_MEAN, UNSHARED, VALUE};
use super::integrand::FacetIntegrand;
use super::sample::Sample;
use super::site::Site;
use crate::Result;
use crate::assembly::walls::Wall;
use crate::form::channels::{ADVECTION, MASS, TRANSPORT};

/// The forms' coefficients on one side of an edge.
#[derive(Default)]
pub(super) struct SideTransport {
    operator: Sample,
    mass: Sample,
}

impl SideTransport {
    pub fn evaluate(&mut self, site: Site<'_>) -> Result<()> {
        site.evaluate(&mut self.operator, site.terms.operators(), site.interior());
        site.evaluate_mass(&mut self.mass);
        self.operator.check(&site.face.points)?;
        self.mass.check(&site.face.points)
    }

    /// α · n and τ · n, with the side's own outward normal and the mesh's velocity.
    fn across(&self, site: Site<'_>, pair: (usize, usize), q: usize) -> (f64, f64) {
        let (given, normal) = (
            self.operator.coefficients(pair, q),
            site.face.points[q].normal,
        );
        (
            given.advection.dot(&normal),
            given.carried.dot(&normal) + site.swept(&self.mass, pair, q),
        )
    }

    /// The part of τ · n that the cells' corrections have already balanced for a constant u.
    fn balanced(&self, site: Site<'_>, pair: (usize, usize), q: usize) -> f64 {
        let (request, face) = (site.request, site.face);
        if !site.has_trace(pair.0) {
            return 0.0;
        }
        let mean = |axis: usize| {
            face.mean(|q| self.operator.coefficients(pair, q).carried[axis])
                * face.points[q].normal[axis]
        };
        let of_metric = if request.corrects_metric() {
            mean(0) + mean(1)
        } else {
            0.0
        };
        of_metric
            + if request.keeps_records() {
                site.swept(&self.mass, pair, q)
            } else {
                0.0
            }
    }

    /// The speed of the fastest wave across the edge in one component's equation, times its capacity.
    fn speed(&self, site: Site<'_>, i: usize, q: usize) -> f64 {
        let speed = |pair| {
            let (advection, transport) = self.across(site, pair, q);
            (advection - transport).abs()
        };
        let capacity = |c: usize| self.mass.coefficients((c, c), q).mass.abs();
        let waves = (0..site.components()).filter(|&j| j != i && capacity(j) > 0.0);
        speed((i, i))
            + waves
                .map(|j| (speed((i, j)) * speed((j, i)) * capacity(i) / capacity(j)).sqrt())
                .sum::<f64>()
    }

    /// The pairs of components with a first-order term, and whether the test and the trial function's jumps count.
    fn pairs<'a>(&'a self, site: Site<'a>) -> impl Iterator<Item = ((usize, usize), bool, bool)> {
        let count = site.components();
        (0..count * count).filter_map(move |block| {
            let pair = (block / count, block % count);
            let [test, trial] = [pair.0, pair.1].map(|c| &site.request.basis.tables()[c].element);
            let transports =
                self.operator.has(pair, TRANSPORT) || site.moves() && self.mass.has(pair, MASS);
            let of_test = transports && test.jumps_against(trial);
            let of_trial = self.operator.has(pair, ADVECTION) && trial.jumps_against(test);
            (of_test || of_trial).then_some((pair, of_test, of_trial))
        })
    }
}

/// The terms of an interior edge.
pub(super) fn add_between(sides: [(Site<'_>, &SideTransport); 2], integrand: &mut FacetIntegrand) {
    let (count, points) = (sides[0].0.components(), sides[0].0.face.points.len());
    for (own, (site, side)) in sides.into_iter().enumerate() {
        // A side's own normal stands in the jump [f] = f_own − f_other.
        let signs = [(own * count, 1.0), ((1 - own) * count, -1.0)];
        for (q, (first, sign)) in (0..points).flat_map(|q| signs.map(|signed| (q, signed))) {
            let mut tested = None;
            for (pair @ (test, trial), of_test, of_trial) in side.pairs(site) {
                let (advection, transport) = side.across(site, pair, q);
                if of_test {
                    let block = integrand.block_mut((first + test, own * count + trial), q);
                    block[(UNSHARED, VALUE)] -= 0.5 * sign * transport;
                    block[(UNSHARED, EDGE_MEAN)] += 0.5 * sign * side.balanced(site, pair, q);
                }
                if of_test && tested.replace(test) != Some(test) {
                    let remainder = side
                        .operator
                        .load(test, q)
                        .carried
                        .dot(&site.face.points[q].normal);
                    integrand.load_mut(first + test, q)[UNSHARED] -= 0.5 * sign * remainder;
                }
                if of_trial {
                    integrand.block_mut((own * count + test, first + trial), q)
                        [(VALUE, UNSHARED)] -= 0.5 * sign * advection;
                }
            }
            let is_broken = |&c: &usize| site.request.basis.tables()[c].element.is_broken();
            for c in (0..count).filter(is_broken) {
                let speed = sides.map(|(site, side)| side.speed(site, c, q));
                if speed != [0.0; 2] {
                    let block = integrand.block_mut((own * count + c, first + c), q);
                    block[(UNSHARED, UNSHARED)] += 0.5 * sign * speed[0].max(speed[1]);
                }
            }
        }
    }
}

/// The terms of a boundary edge. Under a Dirichlet condition u⊥ is free, so it leaves as at an
/// outflow, and enters with the data. Other conditions have their own terms, which see u⊥ too.
pub(super) fn add_on_boundary(
    site: Site<'_>,
    side: &SideTransport,
    walls: &[Wall],
    integrand: &mut FacetIntegrand,
) {
    for (q, at) in site.face.points.iter().enumerate() {
        let mut tested = None;
        for (pair @ (test, trial), of_test, _) in side.pairs(site) {
            let (advection, transport) = side.across(site, pair, q);
            if of_test {
                integrand.block_mut(pair, q)[(UNSHARED, EDGE_MEAN)] += side.balanced(site, pair, q);
            }
            let Wall::Fixed(condition) = walls[test] else {
                continue;
            };
            if of_test {
                integrand.block_mut(pair, q)[(UNSHARED, VALUE)] -= transport;
            }
            if of_test && tested.replace(test) != Some(test) {
                integrand.load_mut(test, q)[UNSHARED] -=
                    side.operator.load(test, q).carried.dot(&at.normal);
            }
            if test == trial && transport > advection {
                let value = site.terms.dirichlet.value(condition, at, test);
                integrand.block_mut(pair, q)[(UNSHARED, VALUE)] += transport - advection;
                integrand.load_mut(test, q)[UNSHARED] += (transport - advection) * value;
            }
        }
    }
}
