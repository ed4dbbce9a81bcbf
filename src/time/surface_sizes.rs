//! What the errors of a step with a free surface are measured against.
//!
//! A field counts from its first mean, and the front from where it started, so that a small wave on a
//! deep layer is followed as well as a large one.

use super::scales::{Scales, size, worst};
use super::tolerance::{mean, unresolved, variation};
use crate::linear::vector::norm;
use crate::space::Basis;
use crate::surface::state::{Layout, State};
use crate::surface::system::SurfaceSystem;

/// The share of the tolerance that a solve may leave in a field with a time derivative.
const SOLVE_SHARE: f64 = 0.03;
/// The error of any other does not add up, and may be the tolerance, up to the second figure. A pressure of
/// lower degree takes the tolerance to the first as a power.
const ALGEBRAIC: (f64, f64) = (0.6, 1e-4);
/// The most that a solve may leave in the front, relative to its motion. That keeps an area to 10⁻⁸.
const LOOSEST_FRONT: f64 = 3e-8;
/// No default tolerance is above the first of these. From there to the second, that grows like its power 1.5.
const LOOSE: (f64, f64) = (1e-4, 1e-2);
/// A field that is smaller than this share of the others, in the units of the matrix, is their noise.
const LEAST_SHARE: f64 = 1e-3;
/// The share of a field's offset, and of the domain's size, below which a motion counts as that much.
const LEAST_VARIATION: f64 = 1e-3;
const LEAST_MOTION: f64 = 1e-4;
/// The rounding of a position, relative to the largest coordinate.
const ROUNDING: f64 = 4e-15;
/// The estimate is of order 4, and the error over a run of order 5. For u′ = −u, that error is the
/// tolerance when the estimate is this factor times its 4/5th power.
const ESTIMATE: (f64, f64) = (0.5, 0.8);
/// By default, an error below this share of what the space misses of a field is none.
const SHARE_OF_SPACE: f64 = 0.05;
/// How far an allowed error stays above what a solve leaves.
const NOISE_MARGIN: f64 = 10.0;

pub(super) struct Sizes {
    basis: Basis,
    layout: Layout,
    fixed: Vec<usize>,
    pub differential: Vec<usize>,
    pub algebraic: Vec<usize>,
    offsets: Vec<f64>,
    /// Of each component, and then of the front's displacement.
    scales: Scales,
    /// The size of the domain, and its largest coordinate.
    length: f64,
    extent: f64,
}

impl Sizes {
    /// For a run that starts at a state, with the [`Self::memory`] of what came before, if anything did.
    pub fn new(
        system: &SurfaceSystem<'_>,
        state: &State,
        differential: Vec<usize>,
        memory: &[f64],
    ) -> Self {
        let (basis, count) = (
            system.equation.basis.clone(),
            system.equation.basis.component_count(),
        );
        let mut sizes = Self {
            layout: system.own.layout.clone(),
            fixed: system.equation.terms.dirichlet.rows.clone(),
            algebraic: (0..count).filter(|c| !differential.contains(c)).collect(),
            offsets: (0..count)
                .map(|c| {
                    if differential.contains(&c) {
                        mean(&basis, c, &state.values)
                    } else {
                        0.0
                    }
                })
                .collect(),
            differential,
            scales: Scales::default(),
            length: system.own.front.size,
            extent: basis
                .mesh()
                .vertices()
                .iter()
                .fold(0.0, |most, x| x.amax().max(most)),
            basis,
        };
        if let Some((offsets, largest)) = memory.split_at_checked(count) {
            sizes.offsets = offsets.to_vec();
            sizes.scales.include(largest);
        }
        sizes.include(&state.values);
        sizes
    }

    /// The offsets, and the largest sizes.
    pub fn memory(&self) -> Vec<f64> {
        let largest = (0..=self.offsets.len()).map(|c| self.scales.reached(c, &[]));
        self.offsets.iter().copied().chain(largest).collect()
    }

    pub fn include(&mut self, values: &[f64]) {
        self.scales.include(&self.of(values));
    }

    fn of(&self, values: &[f64]) -> Vec<f64> {
        let field = |(c, &offset): (usize, &f64)| {
            // A potential has no first mean to count from, and its level may be anything.
            let is_potential = self.algebraic.contains(&c) && self.basis.is_nodal(c);
            let offset = if is_potential {
                mean(&self.basis, c, values)
            } else {
                offset
            };
            variation(&self.basis, c, values, offset) + LEAST_VARIATION * offset.abs()
        };
        let front = self
            .of_front(values)
            .max(LEAST_MOTION * self.length)
            .min(self.length);
        self.offsets
            .iter()
            .enumerate()
            .map(field)
            .chain([front])
            .collect()
    }

    fn of_front(&self, values: &[f64]) -> f64 {
        norm(&values[self.layout.front.clone()]) / (0.5 * self.layout.front.len() as f64).sqrt()
    }

    /// The error that a solve may leave in each component, and then in the front.
    fn noise(&self, values: &[f64], scales: &[f64], tolerance: f64) -> Vec<f64> {
        let (trial, count) = (self.of(values), self.offsets.len());
        let weight = |dof: usize| {
            if self.fixed.binary_search(&dof).is_ok() {
                0.0
            } else {
                1.0 / scales[dof]
            }
        };
        let units: Vec<f64> = (0..count).map(|c| size(&self.basis, c, weight)).collect();
        let top = (0..count)
            .map(|c| self.scales.reached(c, &trial) * units[c])
            .fold(0.0, f64::max);
        let of_field = |c: usize| {
            let share = match self.algebraic.contains(&c) {
                true if self.basis.is_nodal(c) => tolerance.min(ALGEBRAIC.1),
                true => tolerance.powf(ALGEBRAIC.0).min(ALGEBRAIC.1),
                false => SOLVE_SHARE * tolerance,
            };
            share
                * self
                    .scales
                    .reached(c, &trial)
                    .max(LEAST_SHARE * top / units[c])
        };
        let loosest = LOOSEST_FRONT * (tolerance.clamp(LOOSE.0, LOOSE.1) / LOOSE.0).powf(1.5);
        let front = (SOLVE_SHARE * tolerance).min(loosest) * self.scales.reached(count, &trial);
        (0..count)
            .map(of_field)
            .chain([front.max(ROUNDING * self.extent)])
            .collect()
    }

    /// The weights that make the error which a solve may leave 1 in norm, given the scales of its matrix.
    pub fn weights(&self, values: &[f64], scales: &[f64], tolerance: f64) -> Vec<f64> {
        let (noise, mut weights) = (
            self.noise(values, scales, tolerance),
            vec![0.0; values.len()],
        );
        // Where nothing has a size yet, any weight will do.
        let inverse = |allowed: f64| if allowed > 0.0 { 1.0 / allowed } else { 1.0 };
        for (c, own) in noise[..self.offsets.len()].iter().enumerate() {
            let weight = inverse(own * (self.basis.dofs_of(c).len() as f64).sqrt());
            self.basis.dofs_of(c).for_each(|dof| weights[dof] = weight);
        }
        let of_front = noise[noise.len() - 1];
        weights[self.layout.front.clone()].fill(inverse(
            of_front * (0.5 * self.layout.front.len() as f64).sqrt(),
        ));
        // A body's place counts as the front does, and its velocity as the fluid's.
        for body in weights[self.layout.bodies.clone()]
            .chunks_mut(3)
            .enumerate()
        {
            let weight = inverse(if body.0 % 2 == 0 {
                of_front
            } else {
                noise[0].max(noise[1])
            });
            body.1
                .copy_from_slice(&[weight, weight, weight * self.length]);
        }
        weights
    }

    /// The worst ratio of an estimated error to what is allowed, in the front or in a field with a time derivative.
    pub fn error_ratio(
        &mut self,
        state: &State,
        error: &[f64],
        scales: &[f64],
        (tolerance, is_default): (f64, bool),
    ) -> f64 {
        let (trial, noise) = (
            self.of(&state.values),
            self.noise(&state.values, scales, tolerance),
        );
        self.scales.foresee(&trial);
        let (allowed, last) = (ESTIMATE.0 * tolerance.powf(ESTIMATE.1), self.offsets.len());
        let of_field = |&c: &usize| {
            let of_space = if is_default {
                SHARE_OF_SPACE * unresolved(state.solution.field(), c)
            } else {
                0.0
            };
            let wanted = allowed * self.scales.reference(c, &self.differential, &trial);
            (
                size(&self.basis, c, |dof| error[dof]),
                wanted.max(of_space).max(NOISE_MARGIN * noise[c]),
            )
        };
        let of_front = (
            self.of_front(error),
            (allowed * self.scales.reached(last, &trial)).max(NOISE_MARGIN * noise[last]),
        );
        worst(self.differential.iter().map(of_field).chain([of_front]))
    }
}
