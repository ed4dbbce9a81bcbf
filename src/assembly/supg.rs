//! Streamline upwind Petrov-Galerkin stabilisation of whatever the forms have left in the channels.
//!
//! Each equation gains τ a · ∇v times its whole strong residual, time derivative included, where
//! a is its velocity relative to the mesh. Derivatives of coefficients are those of their
//! projections on the cell's polynomials.

use super::contraction::Curvature;
use crate::form::channels::{ADVECTION, Channels, DIFFUSION, MASS, STABILISATION, TRANSPORT, Used};
use crate::motion::geometry::{Geometry, MappedPoint};
use crate::polynomial::lanes::{Lanes, room};
use crate::polynomial::monomials;
use crate::polynomial::products::multiply;
use crate::space::tiling::Tiling;
use std::array::from_fn;

type Vector = [Lanes; 2];

#[derive(Default)]
pub(super) struct Supg {
    calculus: Calculus,
    /// τ a at each point, for the present equation.
    upwind: Vec<Vector>,
    /// For each block; empty where it has no diffusion.
    curvatures: Vec<Vec<Curvature>>,
}

impl Supg {
    pub fn curvature(&self, block: usize) -> Option<&[Curvature]> {
        Some(&self.curvatures[block][..]).filter(|points| !points.is_empty())
    }

    /// Adds the new terms to `operator`, which has no mesh-velocity term yet, and fills `rate`.
    pub fn apply(
        &mut self,
        geometry: &Geometry,
        (tiling, batch): (&Tiling, usize),
        (mass, operator, rate): (&Channels, &mut Channels, &mut Channels),
        moves: bool,
    ) {
        let components = operator.components;
        rate.reset(components, operator.points);
        self.curvatures
            .resize_with(components * components, Vec::new);
        self.curvatures.iter_mut().for_each(Vec::clear);
        self.calculus.prepare(geometry, tiling, batch);
        let drift = |operator: &Channels, block: usize, q: usize| -> Vector {
            let (given, capacity) = (&operator.block(block)[q], mass.block(block)[q][MASS]);
            let carried = |axis: usize| {
                if moves {
                    capacity * geometry.points[q].velocity[axis]
                } else {
                    Lanes::ZERO
                }
            };
            from_fn(|axis| given[ADVECTION + axis] - given[TRANSPORT + axis] - carried(axis))
        };

        for test in 0..components {
            let diagonal = test * components + test;
            self.upwind.clear();
            for (q, point) in geometry.points.iter().enumerate() {
                let (given, velocity) =
                    (&operator.block(diagonal)[q], drift(operator, diagonal, q));
                let diffusivity = (given[DIFFUSION] + given[DIFFUSION + 3]) * 0.5;
                let time =
                    self.calculus
                        .time_scale(point, velocity, diffusivity, tiling.shape.degree);
                self.upwind.push(velocity.map(|part| part * time));
            }
            if self.upwind.iter().all(|vector| *vector == [Lanes::ZERO; 2]) {
                continue;
            }
            for block in test * components..(test + 1) * components {
                if operator.used[block].any() || mass.used[block].any() {
                    self.add_block(geometry, block, operator, |operator, q| {
                        drift(operator, block, q)
                    });
                }
                if mass.used[block].any() {
                    rate.used[block] = Used(1 << TRANSPORT);
                    for ((rate, mass), upwind) in rate
                        .block_mut(block)
                        .iter_mut()
                        .zip(mass.block(block))
                        .zip(&self.upwind)
                    {
                        (0..2).for_each(|axis| rate[TRANSPORT + axis] = upwind[axis] * mass[MASS]);
                    }
                }
            }
            if operator.loaded[test] {
                let load = operator.load_mut(test);
                let divergences = self
                    .calculus
                    .divergences(geometry, &|q| [[load[q][1], load[q][2]]]);
                for ((load, [divergence]), upwind) in
                    load.iter_mut().zip(divergences).zip(&self.upwind)
                {
                    let source = load[0] - divergence;
                    (0..2).for_each(|axis| load[1 + axis] += upwind[axis] * source);
                }
            }
        }
    }

    fn add_block(
        &mut self,
        geometry: &Geometry,
        block: usize,
        operator: &mut Channels,
        drift: impl Fn(&Channels, usize) -> Vector,
    ) {
        // The diffusive flux is the sum of `fluxes[β]` times the reference derivative β of u.
        let fluxes = |operator: &Channels, q: usize| -> [Vector; 2] {
            let (tensor, inverse) = (
                &operator.block(block)[q][DIFFUSION..],
                geometry.points[q].inverse,
            );
            from_fn(|beta| {
                from_fn(|row| {
                    tensor[2 * row] * inverse[2 * beta]
                        + tensor[2 * row + 1] * inverse[2 * beta + 1]
                })
            })
        };
        let (diffuses, to_own) = (operator.used[block].has(DIFFUSION), self.calculus.to_own);
        let divergences = self.calculus.divergences(geometry, &|q| {
            let (given, [along, across]) = (&operator.block(block)[q], fluxes(operator, q));
            [[given[TRANSPORT], given[TRANSPORT + 1]], along, across]
        });
        for (q, [transport, along, across]) in divergences.enumerate() {
            let (point, upwind) = (&geometry.points[q], self.upwind[q]);
            let [a, b, c, d] = point.inverse;
            if diffuses {
                let (test, fluxes) = (point.pull_back(upwind), fluxes(operator, q));
                let own = fluxes.map(|flux| apply(to_own, apply(point.inverse, flux)));
                self.curvatures[block].push(from_fn(|at| -test[at / 4] * own[at / 2 % 2][at % 2]));
            }
            let bending = apply([d, -b, -c, a], [along, across]).map(|part| part / (a * d - b * c));
            let velocity = drift(operator, q);
            let given = &mut operator.block_mut(block)[q];
            let reaction = given[MASS] - transport;
            for row in 0..2 {
                given[TRANSPORT + row] += upwind[row] * reaction;
                for column in 0..2 {
                    given[DIFFUSION + 2 * row + column] +=
                        upwind[row] * (velocity[column] - bending[column]);
                }
                given[STABILISATION] += upwind[row] * velocity[row] * 0.5;
            }
        }
        operator.used[block].mark(TRANSPORT);
        operator.used[block].mark(DIFFUSION);
    }
}

fn apply([a, b, c, d]: [Lanes; 4], [x, y]: Vector) -> Vector {
    [a * x + b * y, c * x + d * y]
}

/// Differentiates values given at the quadrature points of a batch.
#[derive(Default)]
struct Calculus {
    size: usize,
    /// From reference vectors to the cell's own coordinates.
    to_own: [Lanes; 4],
    /// From values to the coefficients of their projection.
    fit: Vec<Lanes>,
    /// For each point, a row of the monomials' derivatives along each own axis.
    slopes: Vec<Lanes>,
    gram: Vec<Lanes>,
    values: Vec<Lanes>,
    coefficients: Vec<Lanes>,
}

impl Calculus {
    fn prepare(&mut self, geometry: &Geometry, tiling: &Tiling, batch: usize) {
        let (size, stride, count) = (
            tiling.monomials.size,
            tiling.monomials.product_size,
            geometry.points.len(),
        );
        let [a, b, c, d] = tiling.batches[batch].axes;
        (self.size, self.to_own) = (size, [d, -b, -c, a].map(|entry| entry / (a * d - b * c)));
        let (fit, slopes) = (
            room(&mut self.fit, size * count),
            room(&mut self.slopes, 2 * size * count),
        );
        for i in 0..size {
            let derivatives = [0, 1].map(|axis| monomials::derivative(i, axis));
            for (q, point) in geometry.points.iter().enumerate() {
                fit[i * count + q] = geometry.monomials[q * stride + i] * point.weight;
                for (axis, (factor, lowered)) in derivatives.into_iter().enumerate() {
                    slopes[(2 * q + axis) * size + i] =
                        geometry.monomials[q * stride + lowered] * factor;
                }
            }
        }
        let gram = room(&mut self.gram, size * size);
        multiply(
            (gram, size),
            (fit, count),
            (&geometry.monomials, stride),
            (size, count, size),
        );
        // Gauss-Jordan; a Gram matrix needs no pivoting.
        for (pivot, row) in (0..size).flat_map(|pivot| (0..size).map(move |row| (pivot, row))) {
            if row != pivot {
                let factor = gram[row * size + pivot] / gram[pivot * size + pivot];
                for (matrix, width) in [(&mut *gram, size), (&mut *fit, count)] {
                    for column in 0..width {
                        let term = factor * matrix[pivot * width + column];
                        matrix[row * width + column] -= term;
                    }
                }
            }
        }
        for (i, row) in fit.chunks_mut(count).enumerate() {
            let scale = Lanes::ONE / gram[i * size + i];
            row.iter_mut().for_each(|entry| *entry *= scale);
        }
    }

    /// The physical divergence of `N` vector fields at each point.
    fn divergences<'a, const N: usize>(
        &'a mut self,
        geometry: &'a Geometry,
        vectors: &dyn Fn(usize) -> [Vector; N],
    ) -> impl Iterator<Item = [Lanes; N]> + use<'a, N> {
        let (size, count, width) = (self.size, geometry.points.len(), 2 * N);
        let values = room(&mut self.values, 2 * count * width);
        let first = vectors(0);
        for (q, row) in values.chunks_mut(width).take(count).enumerate() {
            // Without the constant, a constant field has no divergence even through rounding.
            let differences = vectors(q).into_iter().flatten().zip(first.as_flattened());
            row.iter_mut()
                .zip(differences)
                .for_each(|(entry, (value, &first))| *entry = value - first);
        }
        let coefficients = room(&mut self.coefficients, size * width);
        multiply(
            (coefficients, width),
            (&self.fit, count),
            (values, width),
            (size, count, width),
        );
        multiply(
            (values, width),
            (&self.slopes, size),
            (coefficients, width),
            (2 * count, size, width),
        );
        let [a, b, c, d] = self.to_own;
        values
            .chunks(2 * width)
            .zip(&geometry.points)
            .map(move |(slopes, point)| {
                let gradient = |at: usize| {
                    point.push_forward(apply([a, c, b, d], [slopes[at], slopes[width + at]]))
                };
                from_fn(|field| gradient(2 * field)[0] + gradient(2 * field + 1)[1])
            })
    }

    /// τ: the time to cross a k-th of half the cell, by convection or by diffusion.
    fn time_scale(
        &self,
        point: &MappedPoint,
        velocity: Vector,
        diffusivity: Lanes,
        degree: usize,
    ) -> Lanes {
        let squared = |vector: Vector| {
            let [x, y] = apply(self.to_own, apply(point.inverse, vector));
            x * x + y * y
        };
        let (zero, one, k) = (Lanes::ZERO, Lanes::ONE, degree as f64);
        let diffusive = diffusivity * (squared([one, zero]) + squared([zero, one])) * (3.0 * k * k);
        let rates = squared(velocity) * (k * k) + diffusive * diffusive;
        Lanes::from_fn(|lane| {
            if rates[lane] > 0.0 {
                1.0 / rates[lane].sqrt()
            } else {
                0.0
            }
        })
    }
}
