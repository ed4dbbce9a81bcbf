//! What transport needs beyond Π⁰ and Π¹: integrals of the remainder v − Π⁰v along a cell's edges.
//!
//! Let G be the L² projection of the gradient to degree k, one more than Π¹, and let the ψ be
//! orthonormal polynomials of degree k that are orthogonal to all lower ones. Then
//!
//! G v = Π¹v + Σ ψ ∮ ψ (v − Π⁰v) n.
//!
//! On an edge where a space holds a lower degree, the remainder is projected to that degree.

use super::table::Table;
use crate::polynomial::lanes::{Lanes, WIDTH, dot};
use crate::polynomial::products::{View, ViewMut};
use crate::polynomial::symmetric::Symmetric;
use crate::polynomial::{legendre, monomials};
use std::sync::OnceLock;

/// The remainder's matrices on one batch.
pub(crate) struct Remainder {
    /// A row of coefficients for each ψ.
    pub top_polynomials: Vec<Lanes>,
    /// ∮ ψ (φ − Π⁰φ) n: the rows of the first axis, then those of the second.
    pub top_gradients: Vec<Lanes>,
    /// ∮ (φᵢ − Π⁰φᵢ)(φⱼ − Π⁰φⱼ).
    pub penalty: Symmetric,
    /// The same, weighted by each component of the normal.
    oriented: OnceLock<[Symmetric; 2]>,
}

impl Table {
    /// The matrices of a batch, unless the space has no values on edges. They are built when first
    /// asked for, since an equation without transport has no use for them.
    #[inline]
    pub fn remainder(&self, batch: usize) -> Option<&Remainder> {
        let build = || Remainder::new(self, batch);
        (self.element.trace.count() > 0).then(|| self.batches[batch].remainder.get_or_init(build))
    }
}

impl Remainder {
    fn new(table: &Table, batch: usize) -> Self {
        let samples = Samples::new(table, batch);
        let (size, count) = (table.tiling.monomials.size, samples.count);
        let (top_polynomials, mut top_gradients) = (orthonormal_top(table, batch), Vec::new());
        if !table.element.has_full_gradient {
            let (tops, points) = (top_polynomials.len() / size, samples.normals.len());
            let mut weighted = Vec::with_capacity(2 * tops * points);
            for axis in 0..2 {
                for psi in top_polynomials.chunks(size) {
                    let at_points = samples.monomials.chunks(size).zip(&samples.normals);
                    weighted.extend(at_points.map(|(row, normal)| dot(psi, row) * normal[axis]));
                }
            }
            ViewMut::within(&mut top_gradients, 2 * tops, count)
                .product(View::new(&weighted, 2 * tops, points), samples.view());
        }
        Self {
            top_polynomials,
            top_gradients,
            penalty: samples.gram(|[x, y]| (x * x + y * y).sqrt()),
            oriented: OnceLock::new(),
        }
    }

    /// ∮ (φᵢ − Π⁰φᵢ)(φⱼ − Π⁰φⱼ) n, for each axis.
    pub fn oriented(&self, table: &Table, batch: usize) -> &[Symmetric; 2] {
        self.oriented.get_or_init(|| {
            let samples = Samples::new(table, batch);
            [0, 1].map(|axis| samples.gram(|normal| normal[axis]))
        })
    }
}

/// The remainders of a batch's basis functions at the Gauss points of its sides.
struct Samples {
    count: usize,
    /// A row for each point.
    remainders: Vec<Lanes>,
    monomials: Vec<Lanes>,
    /// The outward normal times the point's share of the length.
    normals: Vec<[Lanes; 2]>,
}

impl Samples {
    fn new(table: &Table, index: usize) -> Self {
        let (tiling, element) = (&*table.tiling, &table.element);
        let (batch, shape) = (&tiling.batches[index], &tiling.shape);
        let is_curved = batch.cells.iter().any(|&cell| shape.has_curved_edge(cell));
        let rule = [&tiling.rule.straight, &tiling.rule.curved][usize::from(is_curved)];
        let traces = element.gauss_traces[usize::from(is_curved)].chunks(element.trace.count());
        let (sides, per_side) = (batch.forward.len(), rule.points().len());
        let (size, count) = (tiling.monomials.size, table.batches[index].dofs.len());
        let mut samples = Self {
            count,
            remainders: vec![Lanes::ZERO; sides * per_side * count],
            monomials: vec![Lanes::ZERO; sides * per_side * size],
            normals: vec![[Lanes::ZERO; 2]; sides * per_side],
        };
        let mut values = [0.0; monomials::MOST];
        for (side, lane) in (0..sides).flat_map(|side| (0..WIDTH).map(move |lane| (side, lane))) {
            let (cell, forward) = (batch.cells[lane], batch.forward[side][lane] > 0.0);
            let (edge, frame) = (shape.mesh.cell_edges(cell)[side], &tiling.frames[cell]);
            for (point, ((s, weight), traces)) in
                (side * per_side..).zip(rule.iter().zip(traces.clone()))
            {
                let tangent = shape.edge_tangent(edge, s) * if forward { weight } else { -weight };
                samples.normals[point][0][lane] = tangent.y;
                samples.normals[point][1][lane] = -tangent.x;
                let local = frame.inverse * shape.edge_offset(edge, s, frame.centre);
                monomials::evaluate(shape.degree, local.into(), &mut values);
                for (entry, value) in samples.monomials[point * size..][..size]
                    .iter_mut()
                    .zip(values)
                {
                    entry[lane] = value;
                }
                for (dof, &trace) in element.side_dofs(sides, side, forward).zip(traces) {
                    samples.remainders[point * count + dof][lane] = trace;
                }
            }
        }

        let mut negated: Vec<Lanes> = samples.monomials.iter().map(|&value| -value).collect();
        if element.is_broken() {
            let projector = edge_projector(rule, element.trace.count());
            for side in negated.chunks_mut(per_side * size) {
                let given = side.to_vec();
                ViewMut::new(side, per_side, size).product(
                    View::new(&projector, per_side, per_side),
                    View::new(&given, per_side, size),
                );
            }
        }
        let points = samples.normals.len();
        ViewMut::new(&mut samples.remainders, points, count)
            .accumulating()
            .product(
                View::new(&negated, points, size),
                View::new(&table.batches[index].projections, size, count),
            );
        samples
    }

    fn view(&self) -> View<'_> {
        View::new(&self.remainders, self.normals.len(), self.count)
    }

    /// The products of the remainders, with a weight at each point from its normal.
    fn gram(&self, weight: impl Fn([Lanes; 2]) -> Lanes) -> Symmetric {
        let mut weighted = self.remainders.clone();
        for (row, &normal) in weighted.chunks_mut(self.count).zip(&self.normals) {
            let weight = weight(normal);
            row.iter_mut().for_each(|entry| *entry *= weight);
        }
        let (weighted, mut full) = (
            View::new(&weighted, self.normals.len(), self.count),
            Vec::new(),
        );
        ViewMut::within(&mut full, self.count, self.count)
            .transposed_product(weighted, self.view());
        Symmetric::from_fn(self.count, |i, j| full[i * self.count + j])
    }
}

/// The L² projection along an edge to the polynomials of degree below `degree`, between values at
/// the points of a rule: Σₙ (2n + 1) Pₙ(sᵢ) Pₙ(sⱼ) wⱼ.
pub(crate) fn edge_projector(rule: &crate::polynomial::Rule, degree: usize) -> Vec<Lanes> {
    let at = |n: usize, s: f64| legendre(n, 2.0 * s - 1.0).0;
    let entry = |s: f64, (r, weight): (f64, f64)| {
        let terms = (0..degree).map(|n| (2 * n + 1) as f64 * at(n, s) * at(n, r));
        Lanes::splat(weight * terms.sum::<f64>())
    };
    let row = |&s: &f64| rule.iter().map(move |other| entry(s, other));
    rule.points().iter().flat_map(row).collect()
}

/// The ψ of the space's own degree, by Gram-Schmidt. Rows and columns are padded to the mesh's degree.
fn orthonormal_top(table: &Table, index: usize) -> Vec<Lanes> {
    let (tiling, degree) = (&*table.tiling, table.element.definition.degree);
    let (sizes, points) = (&tiling.monomials, &tiling.batches[index].points);
    let mut tabulated = vec![Lanes::ZERO; points.len() * sizes.product_size];
    (sizes.tabulate)(points, &mut tabulated);
    let mut moments = Vec::new();
    ViewMut::within(&mut moments, 1, sizes.product_size).transposed_product(
        View::new(points.as_flattened(), points.len(), 3).columns_from(2, 1),
        View::new(&tabulated, points.len(), sizes.product_size),
    );
    // ∫ mᵢ p, for a polynomial p.
    let against = |i: usize, polynomial: &[Lanes]| {
        let products = tiling.products[i * sizes.size..].iter().zip(polynomial);
        products.fold(Lanes::ZERO, |sum, (&at, &factor)| {
            sum + moments[at] * factor
        })
    };
    let mut all = vec![Lanes::ZERO; sizes.size * sizes.size];
    for i in 0..monomials::count(degree) {
        let (earlier, rest) = all.split_at_mut(i * sizes.size);
        let own = &mut rest[..=i];
        own[i] = Lanes::ONE;
        for other in earlier.chunks(sizes.size) {
            let share = against(i, &other[..i]);
            std::iter::zip(&mut *own, other).for_each(|(entry, &part)| *entry -= share * part);
        }
        let scale = Lanes::ONE / against(i, own).sqrt();
        own.iter_mut().for_each(|entry| *entry *= scale);
    }
    let first = monomials::count_below(degree) * sizes.size;
    all[first..][..(sizes.degree + 1) * sizes.size].to_vec()
}
