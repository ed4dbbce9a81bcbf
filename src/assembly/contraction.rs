//! From coefficients at points to local matrices: first the moments of each coefficient, then
//! the projectors, once for the cell. No work at a point grows with the cell's unknowns.

use crate::form::channels::{
    ADVECTION, Coefficients, DIFFUSION, MASS, STABILISATION, TRANSPORT, Used,
};
use crate::motion::geometry::Geometry;
use crate::polynomial::lanes::{Lanes, room, vectorised};
use crate::polynomial::monomials;
use crate::polynomial::products::{add_weighted, multiply, multiply_transposed};
use crate::space::table::Table;

/// The coefficients of ∂ᵢv ∂ⱼ∂ₖu at 4i + 2j + k, weighted: i and j along reference axes, k along
/// the cell's own.
pub(super) type Curvature = [Lanes; 8];

/// The trial functions of a block: a space's basis, or one function of it.
#[derive(Clone, Copy)]
pub(super) struct Trial<'a> {
    pub projections: (&'a [Lanes], usize),
    pub count: usize,
    /// The stabilisation between test and trial functions, if they share a space.
    pub stabilisation: Option<&'a [Lanes]>,
}

#[derive(Default)]
pub(super) struct Contraction {
    weights: Vec<Lanes>,
    moments: Vec<Lanes>,
    /// The form between monomials: values, then each derivative.
    polynomial: Vec<Lanes>,
    half: Vec<Lanes>,
    local: Vec<Lanes>,
}

impl Contraction {
    /// The local matrix of one pair of components, with a row for each test function.
    pub fn block(
        &mut self,
        geometry: &Geometry,
        (table, batch): (&Table, usize),
        (coefficients, used): (&[Coefficients], Used),
        curvature: Option<&[Curvature]>,
        trial: Trial<'_>,
    ) -> &mut [Lanes] {
        let weight = self.integrate(geometry, table, coefficients, used);
        let (size, rows) = (table.tiling.monomials.size, table.rows());
        let span = |value: bool, gradient: bool| {
            (if value { 0 } else { size })..(if gradient { rows } else { size })
        };
        let [mass, advection, transport, diffusion] =
            [MASS, ADVECTION, TRANSPORT, DIFFUSION].map(|c| used.has(c));
        let tests = span(mass || advection, transport || diffusion);
        let trials = span(mass || transport, advection || diffusion);
        self.arrange(table, used, &tests, &trials);
        if let Some(curvature) = curvature {
            self.add_curvature(geometry, table, curvature);
        }

        let test = &table.batches[batch];
        let (count, columns) = (test.dofs.len(), trial.count);
        let half = room(&mut self.half, tests.len() * columns);
        let polynomial = &self.polynomial[tests.start * rows + trials.start..];
        let (projections, stride) = trial.projections;
        let shape = (tests.len(), trials.len(), columns);
        multiply(
            (half, columns),
            (polynomial, rows),
            (&projections[trials.start * stride..], stride),
            shape,
        );
        let local = room(&mut self.local, count * columns);
        let projections = (&test.projections[tests.start * count..], count);
        multiply_transposed(
            (local, columns),
            projections,
            (half, columns),
            (count, tests.len(), columns),
        );
        if let Some(stabilisation) = trial.stabilisation.filter(|_| weight != Lanes::ZERO) {
            add_weighted(local, weight, stabilisation);
        }
        local
    }

    /// The local vector of one component.
    pub fn load(
        &mut self,
        geometry: &Geometry,
        (table, batch): (&Table, usize),
        load: &[[Lanes; 3]],
    ) -> &mut [Lanes] {
        let (sizes, points) = (&table.tiling.monomials, geometry.points.len());
        let weights = room(&mut self.weights, 3 * points);
        let mut has_flux = false;
        vectorised(
            #[inline(always)]
            || {
                for ((out, point), &[density, x, y]) in weights
                    .as_chunks_mut::<3>()
                    .0
                    .iter_mut()
                    .zip(&geometry.points)
                    .zip(load)
                {
                    let [along, across] = point.pull_back([x, y]);
                    *out = [density * point.measure, along, across];
                    has_flux |= x != Lanes::ZERO || y != Lanes::ZERO;
                }
            },
        );
        let moments = room(&mut self.moments, table.rows());
        let monomials = (&geometry.monomials[..], sizes.product_size);
        multiply_transposed(
            (moments, 0),
            (weights, 3),
            monomials,
            (1, points, sizes.size),
        );
        if has_flux {
            let (out, size) = (&mut moments[sizes.size..], table.gradient_size);
            multiply_transposed(
                (out, size),
                (&weights[1..], 3),
                monomials,
                (2, points, size),
            );
        }
        let test = &table.batches[batch];
        let (count, rows) = (
            test.dofs.len(),
            if has_flux { table.rows() } else { sizes.size },
        );
        let local = room(&mut self.local, count);
        multiply(
            (local, 0),
            (moments, 0),
            (&test.projections, count),
            (1, rows, count),
        );
        local
    }

    /// Takes the moments of the coefficients on the reference cell, and returns the weight of the stabilisation.
    fn integrate(
        &mut self,
        geometry: &Geometry,
        table: &Table,
        coefficients: &[Coefficients],
        used: Used,
    ) -> Lanes {
        let points = geometry.points.len();
        let weights = room(&mut self.weights, 9 * points);
        let mut weight = Lanes::ZERO;
        vectorised(
            #[inline(always)]
            || {
                for ((out, point), given) in weights
                    .as_chunks_mut::<9>()
                    .0
                    .iter_mut()
                    .zip(&geometry.points)
                    .zip(coefficients)
                {
                    out[MASS] = given[MASS] * point.measure;
                    weight += given[STABILISATION] * point.weight;
                    for vector in [ADVECTION, TRANSPORT] {
                        if used.has(vector) {
                            [out[vector], out[vector + 1]] =
                                point.pull_back([given[vector], given[vector + 1]]);
                        }
                    }
                    if used.has(DIFFUSION) {
                        let [a, b, c, d] = point.inverse;
                        let first = point.pull_back([given[DIFFUSION], given[DIFFUSION + 2]]);
                        let second = point.pull_back([given[DIFFUSION + 1], given[DIFFUSION + 3]]);
                        for row in 0..2 {
                            out[DIFFUSION + 2 * row] = first[row] * a + second[row] * b;
                            out[DIFFUSION + 2 * row + 1] = first[row] * c + second[row] * d;
                        }
                    }
                }
            },
        );
        let sizes = &table.tiling.monomials;
        let (degree, lower) = (sizes.degree, usize::from(table.gradient_size < sizes.size));
        let moments = room(&mut self.moments, 9 * sizes.product_size);
        for (first, count, derivatives) in [
            (MASS, 1, 0),
            (ADVECTION, 2, 1),
            (TRANSPORT, 2, 1),
            (DIFFUSION, 4, 2),
        ] {
            if used.has(first) {
                let out = (
                    &mut moments[first * sizes.product_size..],
                    sizes.product_size,
                );
                let shape = (
                    count,
                    points,
                    monomials::count(2 * degree - derivatives * lower),
                );
                multiply_transposed(
                    out,
                    (&weights[first..], 9),
                    (&geometry.monomials, sizes.product_size),
                    shape,
                );
            }
        }
        weight / geometry.reference_area
    }

    /// Looks up the moment of each product of monomials.
    fn arrange(
        &mut self,
        table: &Table,
        used: Used,
        tests: &std::ops::Range<usize>,
        trials: &std::ops::Range<usize>,
    ) {
        let (sizes, rows) = (&table.tiling.monomials, table.rows());
        let (size, gradient) = (sizes.size, table.gradient_size);
        let polynomial = room(&mut self.polynomial, rows * rows);
        let parts = [(0, size), (size, gradient), (size + gradient, gradient)];
        vectorised(
            #[inline(always)]
            || {
                for (test, &(top, height)) in parts
                    .iter()
                    .enumerate()
                    .filter(|(_, part)| tests.contains(&part.0))
                {
                    for (trial, &(left, width)) in parts
                        .iter()
                        .enumerate()
                        .filter(|(_, part)| trials.contains(&part.0))
                    {
                        let (first, offset) = match (test, trial) {
                            (0, 0) => (MASS, 0),
                            (0, _) => (ADVECTION, trial - 1),
                            (_, 0) => (TRANSPORT, test - 1),
                            _ => (DIFFUSION, 2 * (test - 1) + trial - 1),
                        };
                        let moments = &self.moments[(first + offset) * sizes.product_size..];
                        for i in 0..height {
                            let row = &mut polynomial[(top + i) * rows + left..][..width];
                            if used.has(first) {
                                let products = &table.tiling.products[i * size..];
                                row.iter_mut()
                                    .zip(products)
                                    .for_each(|(entry, &product)| *entry = moments[product]);
                            } else {
                                row.fill(Lanes::ZERO);
                            }
                        }
                    }
                }
            },
        );
    }

    fn add_curvature(&mut self, geometry: &Geometry, table: &Table, curvature: &[Curvature]) {
        let (sizes, rows, gradient) = (&table.tiling.monomials, table.rows(), table.gradient_size);
        let length = sizes.product_size;
        let moments = room(&mut self.moments, 8 * length);
        let shape = (8, curvature.len(), length);
        multiply_transposed(
            (moments, length),
            (curvature.as_flattened(), 8),
            (&geometry.monomials, length),
            shape,
        );
        for (channel, moments) in moments.chunks(length).enumerate() {
            let (top, left) = (
                sizes.size + channel / 4 * gradient,
                sizes.size + channel / 2 % 2 * gradient,
            );
            for j in 1..gradient {
                let (factor, lowered) = monomials::derivative(j, channel % 2);
                for i in 0..gradient {
                    let moment = moments[table.tiling.products[i * sizes.size + lowered]];
                    self.polynomial[(top + i) * rows + left + j] += moment * factor;
                }
            }
        }
    }
}
