//! The projections of the enhanced virtual element spaces.

use super::{Cell, Projections, Projector};
use crate::Result;
use crate::polynomial::monomials;
use nalgebra::DMatrix;

/// Π∇, Π⁰ and Π¹ of an enhanced virtual element space of degree k, by integration by parts.
///
/// It needs cell moments up to degree k − 2; those against the monomials of degree k − 1 and k
/// are defined to be the moments of Π∇v. The constant in Π∇ keeps the cell mean, or for k = 1 the mean of the degrees
/// of freedom. Every integral is by quadrature, so cells may be curved.
#[derive(Clone, Copy, Debug, Default)]
pub struct Enhanced;

impl Projector for Enhanced {
    fn project(&self, cell: &Cell<'_>) -> Result<Projections> {
        let (size, count) = (cell.monomial_count(), cell.dof_count());
        let known = cell.cell_moment_count();
        if size < 3 || known < monomials::count_below(cell.degree() - 1) {
            return Err(cell.error(
                "the enhanced projector needs a degree k ≥ 1 and cell moments up to degree k − 2",
            ));
        }
        let (gram, derivatives) = (cell.gram(), cell.derivatives());
        let factor = cell.orthonormal_factor() * cell.area().sqrt();
        let boundary = cell.boundary_moments();
        // Row m holds ∫ m ∂v, for each m whose derivative has known moments.
        let by_parts = |boundary: &[DMatrix<f64>; 2], moments: &DMatrix<f64>| {
            [0, 1].map(|axis| &boundary[axis] - derivatives[axis].transpose() * moments)
        };
        let mut slopes = by_parts(&boundary, &cell.cell_moments());

        let (mut stiffness, mut load) = (DMatrix::zeros(size, size), DMatrix::zeros(size, count));
        for (derivative, slope) in derivatives.iter().zip(&slopes) {
            let transposed = derivative.transpose();
            stiffness += &transposed * gram * derivative;
            load += transposed * slope;
        }
        let varying = |matrix: DMatrix<f64>| matrix.remove_row(0).remove_column(0);
        let has_short_traces = cell.trace_count() <= cell.degree();
        let elliptic = if has_short_traces && cell.is_curved() {
            // Such traces miss part of a polynomial on a curve; missing it on both sides cancels.
            varying(&load * cell.monomial_dofs())
                .lu()
                .solve(&load.rows(1, size - 1))
        } else {
            varying(stiffness)
                .cholesky()
                .map(|solver| solver.solve(&load.rows(1, size - 1)))
        };
        let mut elliptic = elliptic.ok_or_else(|| cell.too_thin())?.insert_row(0, 0.0);
        let mean = DMatrix::from_fn(1, count, |_, dof| match known {
            0 => cell.monomial_dofs()[(dof, 0)] / cell.monomial_dofs().column(0).norm_squared(),
            _ => f64::from(u8::from(dof == count - known)),
        });
        let constant = &mean - &mean * cell.monomial_dofs() * &elliptic;
        elliptic.row_mut(0).copy_from(&constant);

        // Π⁰v − Π∇v has the moments that Π∇v misses against the low monomials, and none against the rest.
        let lower = cell.orthonormal_factor();
        let mut missed = -lower.columns(0, known).transpose() * &elliptic;
        (0..known).for_each(|i| missed[(i, count - known + i)] += 1.0);
        let mut value = (lower.view((0, 0), (known, known)) * missed).resize_vertically(size, 0.0);
        lower.solve_lower_triangular_mut(&mut value);
        lower.tr_solve_lower_triangular_mut(&mut value);
        value += &elliptic;

        let rows = cell.gradient_monomial_count();
        if has_short_traces && (rows == size || cell.is_curved()) {
            slopes = by_parts(&completed(cell, boundary, &value), &(gram * &value));
        } else if rows == size {
            slopes = by_parts(&boundary, &(gram * &value));
        }
        let factor = factor.view((0, 0), (rows, rows));
        let gradient = slopes.map(|slope| {
            let mut slope = slope.rows(0, rows).into_owned();
            factor.solve_lower_triangular_mut(&mut slope);
            factor.tr_solve_lower_triangular_mut(&mut slope);
            slope
        });
        Ok(Projections::new(value, gradient).with_elliptic(elliptic))
    }
}

/// Where edges hold a degree less than k, Π⁰v supplies the missing part of ∮ m n v.
fn completed(
    cell: &Cell<'_>,
    moments: [DMatrix<f64>; 2],
    value: &DMatrix<f64>,
) -> [DMatrix<f64>; 2] {
    let (gram, derivatives) = (cell.gram(), cell.derivatives());
    [0, 1].map(|axis| {
        let half = gram * &derivatives[axis];
        let mut missing = &half + half.transpose() - &moments[axis] * cell.monomial_dofs();
        // ∮ n v stays as the edges give it, so that it cancels between neighbours.
        missing.row_mut(0).fill(0.0);
        &moments[axis] + missing * value
    })
}
