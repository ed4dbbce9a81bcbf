//! Boundary conditions that let energy in.
//!
//! For u = v, transport and the boundary terms leave ∮ e u², with e = ½ (α + τ) · n + β, where β is
//! the coefficient of u v on the boundary. Where e < 0, only diffusion holds the solution back:
//! either flow enters and nothing says what it brings, or it presses against a closed wall.
//!
//! In the first case we add −2e γ h² (R / κ)(K∇v · n / κ), where R is the residual of the condition,
//! and κ = n · K n. It keeps a coarse mesh stable up to a cell Péclet number of some tens. Beyond
//! that the run has to end, or, in the second case, to warn.
//!
//! A fluid that enters where only its traction is given is left as it is. That is often stable for a
//! while, as when a vortex crosses an outlet, so it is a warning.

use super::face::{GRADIENT, VALUE};
use super::integrand::FacetIntegrand;
use super::sample::Sample;
use super::site::Site;
use crate::error::place;
use crate::{Error, Result, Vec2, Warning, WarningKind};
use std::collections::HashMap;

/// γ. Anything from 0.1 to 10 is stable.
const WEIGHT: f64 = 1.0;
/// The cell Péclet number beyond which a condition is out of the mesh's reach.
const MOST_PECLET: f64 = 50.0;
/// How far the flow may advance there, in cells. Up to that, what enters is extrapolated well.
const MOST_DEPTH: f64 = 0.5;
/// The same for a fluid, whose disturbances grow about e-fold with each cell.
const MOST_FLUID_DEPTH: f64 = 2.0;
/// In a steady solve, the share of the flow's speed from which it counts as crossing an edge.
const LEAST_STEADY_SHARE: f64 = 0.02;

/// An edge on which e < 0 for a component, at a Péclet number beyond the limit.
#[derive(Clone, Copy)]
pub(crate) struct Crossing {
    edge: usize,
    component: usize,
    cell: usize,
    position: Vec2,
    /// Whether the flow enters there.
    enters: bool,
    is_fluid: bool,
    /// Cells per unit of time.
    rate: f64,
    /// The mean speed across the edge, as a share of the whole speed.
    share: f64,
    peclet: f64,
}

#[derive(Default)]
pub(super) struct Backflow {
    sample: Sample,
}

impl Backflow {
    /// Stabilises and lists the crossings of those components that are `watched`, each with whether
    /// it is a fluid's velocity. The integrand
    /// holds all the other terms of the edge.
    pub fn add(
        &mut self,
        site: Site<'_>,
        mass: &Sample,
        watched: impl Iterator<Item = (usize, bool)>,
        integrand: &mut FacetIntegrand,
        crossings: &mut Vec<Crossing>,
    ) -> Result<()> {
        let (face, size) = (site.face, site.face.cell_size());
        let (mut is_sampled, mut has_loads) = (false, false);
        for (component, is_fluid) in watched {
            if !std::mem::replace(&mut is_sampled, true) {
                site.evaluate(&mut self.sample, site.terms.operators(), site.interior());
            }
            let pair = (component, component);
            let balance = |sample: &Sample, integrand: &FacetIntegrand, q: usize| {
                let (given, at) = (sample.coefficients(pair, q), &face.points[q]);
                let mut carried = given.carried;
                if site.moves() {
                    carried += mass.coefficients(pair, q).mass * at.mesh_velocity;
                }
                Balance {
                    gain: -(given.advection + carried).dot(&at.normal)
                        - 2.0 * integrand.block(pair, q)[(VALUE, VALUE)],
                    velocity: given.advection - carried,
                    diffusivity: at.normal.dot(&(given.diffusion * at.normal)),
                }
            };
            let mean = |part: &dyn Fn(Balance, Vec2) -> f64| {
                face.mean(|q| part(balance(&self.sample, integrand, q), face.points[q].normal))
            };
            let (gain, diffusivity) = (mean(&|own, _| own.gain), mean(&|own, _| own.diffusivity));
            if gain * size > MOST_PECLET * diffusivity.max(0.0) {
                let (at, capacity) = (
                    &face.points[face.points.len() / 2],
                    face.mean(|q| mass.coefficients(pair, q).mass),
                );
                crossings.push(Crossing {
                    edge: at.edge().unwrap_or(0),
                    component,
                    cell: at.cell,
                    position: at.x,
                    enters: mean(&|own, normal| own.velocity.dot(&normal)) < 0.0,
                    is_fluid,
                    rate: gain / (size * capacity.abs()),
                    share: gain / mean(&|own, _| own.velocity.norm()),
                    peclet: gain * size / diffusivity.max(0.0),
                });
                continue;
            }

            for (q, at) in face.points.iter().enumerate().filter(|_| !is_fluid) {
                let own = balance(&self.sample, integrand, q);
                let given = integrand.block(pair, q);
                // With surface diffusion, the condition is not one between values and fluxes.
                let is_plain = given.rows(GRADIENT, 2).iter().all(|&entry| entry == 0.0);
                let is_resolved = own.gain * size < MOST_PECLET * own.diffusivity;
                if own.gain > 0.0 && own.velocity.dot(&at.normal) < 0.0 && is_plain && is_resolved {
                    if !std::mem::replace(&mut has_loads, true) {
                        site.evaluate(
                            &mut self.sample,
                            site.operators_and_loads(),
                            site.interior(),
                        );
                    }
                    let weight = WEIGHT * own.gain * (size / own.diffusivity).powi(2);
                    self.test_residual(site, mass, (component, q), weight, integrand)?;
                }
            }
        }
        Ok(())
    }

    /// Adds `weight` R K∇v · n at one point.
    fn test_residual(
        &self,
        site: Site<'_>,
        mass: &Sample,
        (test, q): (usize, usize),
        weight: f64,
        integrand: &mut FacetIntegrand,
    ) -> Result<()> {
        let at = &site.face.points[q];
        let tested = self
            .sample
            .coefficients((test, test), q)
            .diffusion
            .tr_mul(&at.normal)
            * weight;
        let mut total = 0.0;
        for pair in (0..site.components()).map(|trial| (test, trial)) {
            let mut residual = integrand
                .block(pair, q)
                .fixed_view::<1, 3>(VALUE, VALUE)
                .transpose()
                + self.sample.coefficients(pair, q).normal_flux(at.normal);
            residual[VALUE] += site.swept(mass, pair, q);
            if residual.iter().any(|&entry| entry != 0.0) {
                let mut block = integrand
                    .block_mut(pair, q)
                    .fixed_view_mut::<2, 3>(GRADIENT, VALUE);
                block += tested * residual.transpose();
                total += residual.sum();
            }
        }
        let given = integrand.load(test, q)[VALUE] + self.sample.load(test, q).flux.dot(&at.normal);
        (0..2)
            .for_each(|axis| integrand.load_mut(test, q)[GRADIENT + axis] += tested[axis] * given);
        match (total + given).is_finite() {
            true => Ok(()),
            false => Err(at.not_finite("a flux on the boundary")),
        }
    }
}

/// The terms of one component at a point.
#[derive(Clone, Copy)]
struct Balance {
    /// −2e.
    gain: f64,
    /// α − τ.
    velocity: Vec2,
    /// κ.
    diffusivity: f64,
}

/// How many cells deep the flow has advanced through each [`Crossing`], since it last stopped.
#[derive(Clone, Default)]
pub(crate) struct Depths(HashMap<(usize, usize), f64>);

impl Depths {
    /// Adds a step of this length that ends at `time`. A steady solve is a step without end.
    pub fn advance(
        &mut self,
        crossings: &[Crossing],
        length: f64,
        time: f64,
    ) -> Result<Option<Warning>> {
        let (mut depths, mut warning) = (HashMap::new(), None);
        for crossing in crossings {
            let key = (crossing.edge, crossing.component);
            let depth = self.0.get(&key).unwrap_or(&0.0) + crossing.rate * length;
            depths.insert(key, depth);
            // Without a time derivative, a field feels the condition at once.
            let is_too_deep = match depth.is_finite() {
                true => depth > MOST_DEPTH,
                false => crossing.share > LEAST_STEADY_SHARE,
            };
            let (cell, position, peclet) =
                (crossing.cell, crossing.position.into(), crossing.peclet);
            if crossing.is_fluid {
                if depth.is_finite() && depth > MOST_FLUID_DEPTH && warning.is_none() {
                    let message = format!(
                        "the fluid enters where only its traction is given, in cell {cell} near {} at t = {time}, and at \
 a cell Péclet number of {peclet:.1e} that can blow up; at an inlet hold the tangential velocity \
 with `dirichlet_component`, and make an outlet `open`",
                        place(&position)
                    );
                    warning = Some(Warning::new(WarningKind::Backflow, message));
                }
                continue;
            }
            if is_too_deep && crossing.enters {
                return Err(Error::Backflow {
                    cell,
                    time,
                    position,
                    peclet,
                });
            }
            if is_too_deep && warning.is_none() {
                let message = format!(
                    "the flow presses component {} against a closed wall, in cell {cell} near {} at t = {time}, \
                     and the cell Péclet number of {peclet:.1e} leaves its layer unresolved; let it leave by \
                     an `outflow` or an `open` condition, or refine the mesh there",
                    crossing.component,
                    place(&position)
                );
                warning = Some(Warning::new(WarningKind::UnresolvedLayer, message));
            }
        }
        self.0 = depths;
        Ok(warning)
    }
}
