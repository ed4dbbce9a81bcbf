//! Sparse LU.

use super::solver::require_prepared;
use super::{LinearSolver, Pattern, SystemMatrix};
use crate::{Error, Result};
use faer::MatMut;
use faer::linalg::solvers::Solve;
use faer::sparse::linalg::LuError;
use faer::sparse::linalg::solvers::{Lu, SymbolicLu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use std::sync::Arc;

/// A sparse LU factorisation of every matrix: the most robust solver, and the slowest.
#[derive(Debug, Default)]
pub struct Direct {
    analysis: Option<(Arc<Pattern>, SymbolicLu<usize>)>,
    factor: Option<Lu<usize, f64>>,
    count: usize,
}

impl LinearSolver for Direct {
    fn prepare(&mut self, matrix: &SystemMatrix) -> Result<()> {
        let (pattern, size) = (&matrix.pattern, matrix.size());
        (self.factor, self.count) = (None, self.count + 1);
        let indices: Vec<usize> = pattern.columns.iter().map(|&c| c as usize).collect();
        let structure =
            SymbolicSparseColMatRef::new_checked(size, size, &pattern.row_starts, None, &indices);
        let analysis = match self.analysis.take() {
            Some((own, analysis)) if Arc::ptr_eq(&own, pattern) => analysis,
            _ => SymbolicLu::try_new(structure).map_err(too_large)?,
        };
        self.analysis = Some((Arc::clone(pattern), analysis.clone()));
        // faer stores by columns.
        let values = matrix.scaled_with_mirrors(false, |_, mirrored| mirrored);
        let factor = Lu::try_new_with_symbolic(analysis, SparseColMatRef::new(structure, &values));
        self.factor = Some(factor.map_err(|error| match error {
            LuError::Generic(error) => too_large(error),
            _ => Error::singular_system("its LU factorisation finds no pivot"),
        })?);
        Ok(())
    }

    fn apply(&mut self, matrix: &SystemMatrix, vector: &mut [f64]) -> Result<()> {
        let rescale = |vector: &mut [f64]| {
            std::iter::zip(vector, &matrix.scales).for_each(|(entry, scale)| *entry *= scale);
        };
        let prepared = self.analysis.as_ref().filter(|_| self.factor.is_some());
        require_prepared(prepared.map_or(0, |own| own.0.size()), matrix, vector)?;
        if let Some(factor) = &self.factor {
            rescale(vector);
            factor.solve_in_place(MatMut::from_column_major_slice_mut(
                vector,
                matrix.size(),
                1,
            ));
            rescale(vector);
        }
        Ok(())
    }

    fn factorisations(&self) -> usize {
        self.count
    }
}

pub(super) fn too_large(error: impl std::fmt::Display) -> Error {
    Error::invalid_input(format!(
        "the matrix is too large to factorise ({error}); use fewer cells or a lower degree"
    ))
}
