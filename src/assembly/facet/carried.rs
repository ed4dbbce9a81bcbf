//! The part of a flux that a flow carries across a boundary, as opposed to the part that is stress
//! or diffusion.
//!
//! Integrating by parts takes the whole flux away at the boundary. An outflow or a traction gives
//! the carried part back, so that its condition is on the rest alone.

use super::face::VALUE;
use super::integrand::FacetIntegrand;
use super::sample::{Sample, Selection};
use super::site::Site;
use crate::Result;
use crate::form::channels::{DIFFUSION, Role, TRANSPORT};

/// Which part of an unlabelled flux F(u, ∇u) counts as carried, in one component's equation.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Carried {
    Nothing,
    /// F(u, 0). A field without edge values, such as a pressure, carries only others of its kind.
    WithoutGradients,
    /// The part of F(u, 0) that vanishes with the components that have this rule: a vector's own.
    WithTheVector,
}

#[derive(Default)]
pub(super) struct CarriedFlux {
    sample: Sample,
    values: Vec<f64>,
}

impl CarriedFlux {
    /// Whether each component's equation holds a stress, and so balances momentum.
    pub fn find_stressed(&mut self, site: Site<'_>, is_stressed: &mut Vec<bool>) {
        let wanted = Some(Role::Stress);
        site.evaluate(
            &mut self.sample,
            site.terms.operators(),
            Selection {
                wanted,
                ..site.interior()
            },
        );
        let (sample, count) = (&self.sample, site.components());
        let has_flux = |pair| sample.has(pair, TRANSPORT) || sample.has(pair, DIFFUSION);
        is_stressed.clear();
        is_stressed.extend(
            (0..count)
                .map(|i| sample.channels.loaded[i].any() || (0..count).any(|j| has_flux((i, j)))),
        );
    }

    /// Takes (carried flux · n) v from the integrand. `mass` holds the mass form.
    pub fn give_back(
        &mut self,
        site: Site<'_>,
        mass: &Sample,
        rules: &[Carried],
        integrand: &mut FacetIntegrand,
    ) -> Result<()> {
        let (points, leaves) = (&site.face.points, |c: usize| rules[c] != Carried::Nothing);
        for pair in mass.pairs().filter(|pair| site.moves() && leaves(pair.0)) {
            (0..points.len()).for_each(|q| {
                integrand.block_mut(pair, q)[(VALUE, VALUE)] -= site.swept(mass, pair, q)
            });
        }

        let wanted = Some(Role::Carried);
        site.evaluate(
            &mut self.sample,
            site.operators_and_loads(),
            Selection {
                wanted,
                ..site.interior()
            },
        );
        self.sample.check(points)?;
        for (q, at) in points.iter().enumerate() {
            for pair in self.sample.pairs().filter(|pair| leaves(pair.0)) {
                let mut row = integrand
                    .block_mut(pair, q)
                    .fixed_view_mut::<1, 3>(VALUE, VALUE);
                row -= self
                    .sample
                    .coefficients(pair, q)
                    .normal_flux(at.normal)
                    .transpose();
            }
            for c in self
                .sample
                .channels
                .loaded_components()
                .filter(|&c| leaves(c))
            {
                integrand.load_mut(c, q)[VALUE] -= self.sample.load(c, q).flux.dot(&at.normal);
            }
        }

        let in_vector = |c: usize| rules[c] == Carried::WithTheVector;
        let sees_traces_only =
            |c: usize| rules[c] == Carried::WithoutGradients && site.has_trace(c);
        self.add_unlabelled(
            site,
            integrand,
            &sees_traces_only,
            &|c| site.has_trace(c),
            -1.0,
        )?;
        self.add_unlabelled(
            site,
            integrand,
            &|c| leaves(c) && !sees_traces_only(c),
            &|_| true,
            -1.0,
        )?;
        self.add_unlabelled(site, integrand, &in_vector, &|c| !in_vector(c), 1.0)
    }

    /// Adds `sign` F(u, 0) · n to the equations of `rows`, with the components that are not `kept` set to zero.
    fn add_unlabelled(
        &mut self,
        site: Site<'_>,
        integrand: &mut FacetIntegrand,
        rows: &dyn Fn(usize) -> bool,
        kept: &dyn Fn(usize) -> bool,
        sign: f64,
    ) -> Result<()> {
        let count = site.components();
        if !(0..count).any(rows) {
            return Ok(());
        }
        site.state_values(&mut self.values);
        for (at, value) in self.values.iter_mut().enumerate() {
            *value = if kept(at % count) { *value } else { 0.0 };
        }
        let selection = Selection {
            wanted: Some(Role::Unlabelled),
            values: Some(&self.values),
            ..site.interior()
        };
        site.evaluate(&mut self.sample, site.terms.operators(), selection);
        let sample = &self.sample;
        for (q, at) in site.face.points.iter().enumerate() {
            let mut total = 0.0;
            for pair in sample
                .pairs()
                .filter(|&pair| rows(pair.0) && kept(pair.1) && sample.has(pair, TRANSPORT))
            {
                let across = sign * sample.coefficients(pair, q).transport.dot(&at.normal);
                integrand.block_mut(pair, q)[(VALUE, VALUE)] += across;
                total += across;
            }
            for c in sample.channels.loaded_components().filter(|&c| rows(c)) {
                let across = sign * sample.load(c, q).flux.dot(&at.normal);
                integrand.load_mut(c, q)[VALUE] += across;
                total += across;
            }
            if !total.is_finite() {
                return Err(at.not_finite(
                    "the flux at zero gradients, which an outflow or a traction needs of a form that is \
                     labelled neither `stress` nor `carried`,",
                ));
            }
        }
        Ok(())
    }
}
