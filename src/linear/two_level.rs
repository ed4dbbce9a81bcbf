//! Gauss-Seidel with a correction from a coarse space, whose matrix is factorised.
//!
//! In a saddle point it acts on the rows that have a diagonal entry, after the multipliers have been found.

use super::constraints::Constraints;
use super::factor::Factor;
use super::front::Kind;
use super::tree::Analysis;
use super::{Pattern, SystemMatrix};
use crate::Result;
use sprs::{CsMatI, CsMatViewI};
use std::sync::Arc;

#[derive(Debug, Default)]
pub(super) struct TwoLevel {
    levels: Option<Levels>,
    constraints: Constraints,
    analysis: Analysis,
    coarse: Factor<f32>,
    right_side: Vec<f64>,
    correction: Vec<f64>,
}

#[derive(Debug)]
struct Levels {
    fine: Arc<Pattern>,
    coarse: Arc<Pattern>,
    prolongation: CsMatI<f64, u32, usize>,
}

impl TwoLevel {
    /// Returns whether the matrix suits this method.
    pub fn prepare(&mut self, matrix: &SystemMatrix) -> Result<bool> {
        let (fine, size) = (&matrix.pattern, matrix.size());
        let Some(constraints) = Constraints::of(matrix)? else {
            return Ok(false);
        };
        let is_same =
            std::mem::replace(&mut self.constraints, constraints).rows == self.constraints.rows;
        let known =
            (self.levels.take()).filter(|levels| is_same && Arc::ptr_eq(&levels.fine, fine));
        let (prolongation, pattern) = match (known, &matrix.layout) {
            (Some(levels), _) => (levels.prolongation, Some(levels.coarse)),
            (None, Some(layout)) => (without(layout.prolongation(), &self.constraints.rows), None),
            (None, None) => return Ok(false),
        };
        if !(1..=size / 2).contains(&prolongation.cols()) {
            return Ok(false);
        }
        let shape = (size, size);
        let view = CsMatViewI::new(shape, &fine.row_starts, &fine.columns, &matrix.values);
        let product = &prolongation.transpose_view().to_csr() * &(&view * &prolongation);
        let (starts, columns, values) = product.into_raw_storage();
        let pattern = pattern.unwrap_or_else(|| Arc::new(Pattern::new(starts, columns)));
        let mut coarse = SystemMatrix::new(&pattern, values);
        // The coarse vectors of a nonconforming space need not be independent.
        (pattern.diagonal.iter()).for_each(|&place| coarse.values[place] *= 1.0 + 1e-10);
        self.levels = Some(Levels {
            fine: Arc::clone(fine),
            coarse: pattern,
            prolongation,
        });
        Ok(coarse.equilibrate().is_ok()
            && (self.coarse).compute(self.analysis.of(&coarse)?, &coarse, Kind::Cholesky)?)
    }

    /// A forward sweep from zero, the coarse correction, and a backward sweep.
    pub fn apply(&mut self, matrix: &SystemMatrix, vector: &mut [f64]) {
        let Some(Levels { prolongation, .. }) = &self.levels else {
            return;
        };
        let (pattern, values) = (&*matrix.pattern, &matrix.values[..]);
        self.constraints.eliminate(&matrix.scales, vector);
        vector.clone_into(&mut self.right_side);
        let has_diagonal = |&row: &usize| matrix.diagonal(row) != 0.0;
        for row in (0..matrix.size()).filter(has_diagonal) {
            let diagonal = pattern.diagonal[row];
            let lower = pattern.partial_product(values, pattern.row_starts[row]..diagonal, vector);
            vector[row] = (vector[row] - lower) * (1.0 / values[diagonal]);
        }
        self.correction.clear();
        self.correction.resize(prolongation.cols(), 0.0);
        for (row, weights) in prolongation
            .outer_iterator()
            .enumerate()
            .filter(|own| own.1.nnz() > 0)
        {
            let upper = pattern.diagonal[row] + 1..pattern.row_starts[row + 1];
            let residual = -pattern.partial_product(values, upper, vector);
            (weights.iter()).for_each(|(at, weight)| self.correction[at] += weight * residual);
        }
        self.coarse.solve(&mut self.correction);
        for (entry, weights) in vector.iter_mut().zip(prolongation.outer_iterator()) {
            (weights.iter()).for_each(|(at, weight)| *entry += weight * self.correction[at]);
        }
        for row in (0..matrix.size()).rev().filter(has_diagonal) {
            let product = pattern.partial_product(values, pattern.row(row), vector);
            vector[row] += (self.right_side[row] - product) * (1.0 / matrix.diagonal(row));
        }
        self.constraints.restore(&matrix.scales, vector);
    }
}

/// The coarse vectors that have an entry, and none in these rows.
fn without(vectors: CsMatI<f64, u32, usize>, rows: &[usize]) -> CsMatI<f64, u32, usize> {
    let mut is_kept = vec![false; vectors.cols()];
    (vectors.indices().iter()).for_each(|&column| is_kept[column as usize] = true);
    for row in rows.iter().filter_map(|&row| vectors.outer_view(row)) {
        row.iter().for_each(|(column, _)| is_kept[column] = false);
    }
    let mut count = 0;
    let number = |&is_kept: &bool| {
        count += u32::from(is_kept);
        is_kept.then(|| count - 1)
    };
    let numbers: Vec<Option<u32>> = is_kept.iter().map(number).collect();
    let (mut starts, mut columns, mut weights) = (vec![0], Vec::new(), Vec::new());
    for row in vectors.outer_iterator() {
        for (column, &weight) in row
            .iter()
            .filter_map(|(column, weight)| Some((numbers[column]?, weight)))
        {
            columns.push(column);
            weights.push(weight);
        }
        starts.push(columns.len());
    }
    CsMatI::new((vectors.rows(), count as usize), starts, columns, weights)
}
