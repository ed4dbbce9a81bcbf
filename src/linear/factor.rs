//! Sparse factorisations of the scaled matrix, with their symbolic analyses kept.

use super::{LinearSolver, Pattern, SystemMatrix};
use crate::{Error, Result};
use faer::linalg::solvers::Solve;
use faer::sparse::linalg::solvers::{Llt, Lu, SymbolicLlt, SymbolicLu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{MatMut, Side};
use std::sync::Arc;

#[derive(Debug)]
enum Factor {
    Cholesky(Llt<usize, f64>),
    Lu(Box<Lu<usize, f64>>),
}

/// The latest factorisation, which may be of an earlier matrix.
#[derive(Debug, Default)]
pub(super) struct Factoriser {
    pattern: Option<Arc<Pattern>>,
    indices: Vec<usize>,
    cholesky_analysis: Option<SymbolicLlt<usize>>,
    lu_analysis: Option<SymbolicLu<usize>>,
    factor: Option<Factor>,
    scales: Vec<f64>,
    pub count: usize,
}

impl Factoriser {
    pub fn fits(&self, matrix: &SystemMatrix) -> bool {
        let pattern = self.pattern.as_ref();
        self.factor.is_some() && pattern.is_some_and(|own| Arc::ptr_eq(own, &matrix.pattern))
    }

    pub fn holds_lu(&self) -> bool {
        matches!(self.factor, Some(Factor::Lu(_)))
    }

    /// Factorises the symmetric part, and returns whether that is positive definite.
    pub fn cholesky(&mut self, matrix: &SystemMatrix) -> Result<bool> {
        if (0..matrix.size()).any(|row| matrix.diagonal(row) <= 0.0) {
            return Ok(false);
        }
        let values = self.adopt(matrix, |entry, mirrored| 0.5 * (entry + mirrored));
        let structure = structure(&matrix.pattern, &self.indices);
        let analysis = match self.cholesky_analysis.take() {
            Some(analysis) => analysis,
            None => SymbolicLlt::try_new(structure, Side::Lower).map_err(too_large)?,
        };
        let analysis = self.cholesky_analysis.insert(analysis).clone();
        let columns = SparseColMatRef::new(structure, &values);
        let factor = Llt::try_new_with_symbolic(analysis, columns, Side::Lower);
        self.factor = factor.ok().map(Factor::Cholesky);
        Ok(self.factor.is_some())
    }

    pub fn lu(&mut self, matrix: &SystemMatrix) -> Result<()> {
        let values = self.adopt(matrix, |_, mirrored| mirrored);
        let structure = structure(&matrix.pattern, &self.indices);
        let analysis = match self.lu_analysis.take() {
            Some(analysis) => analysis,
            None => SymbolicLu::try_new(structure).map_err(too_large)?,
        };
        let analysis = self.lu_analysis.insert(analysis).clone();
        let factor = Lu::try_new_with_symbolic(analysis, SparseColMatRef::new(structure, &values))
            .map_err(|error| match error {
                faer::sparse::linalg::LuError::Generic(error) => too_large(error),
                _ => Error::singular_system("its LU factorisation finds no pivot"),
            })?;
        self.factor = Some(Factor::Lu(Box::new(factor)));
        Ok(())
    }

    /// Drops the old factor and returns scaled values, each made from an entry and its mirror.
    fn adopt(&mut self, matrix: &SystemMatrix, combine: impl Fn(f64, f64) -> f64) -> Vec<f64> {
        let pattern = &matrix.pattern;
        if !self
            .pattern
            .as_ref()
            .is_some_and(|own| Arc::ptr_eq(own, pattern))
        {
            *self = Self {
                pattern: Some(Arc::clone(pattern)),
                indices: pattern.columns.iter().map(|&c| c as usize).collect(),
                count: self.count,
                ..Self::default()
            };
        }
        self.factor = None;
        self.count += 1;
        self.scales.clone_from(&matrix.scales);
        // Rows are met in order, so each row's mirrored entries are met in order too.
        let mut next = pattern.row_starts.clone();
        let mut values = Vec::with_capacity(matrix.values.len());
        for row in 0..matrix.size() {
            for place in pattern.row(row) {
                let column = self.indices[place];
                let entry = combine(matrix.values[place], matrix.values[next[column]]);
                values.push(entry * self.scales[row] * self.scales[column]);
                next[column] += 1;
            }
        }
        values
    }

    pub fn solve(&self, vector: &mut [f64]) {
        let rescale = |vector: &mut [f64]| {
            std::iter::zip(vector, &self.scales).for_each(|(entry, scale)| *entry *= scale);
        };
        rescale(vector);
        let size = vector.len();
        let column = MatMut::from_column_major_slice_mut(vector, size, 1);
        match &self.factor {
            Some(Factor::Cholesky(factor)) => factor.solve_in_place(column),
            Some(Factor::Lu(factor)) => factor.solve_in_place(column),
            None => {}
        }
        rescale(vector);
    }
}

fn structure<'a>(pattern: &'a Pattern, indices: &'a [usize]) -> SymbolicSparseColMatRef<'a, usize> {
    let size = pattern.size();
    SymbolicSparseColMatRef::new_checked(size, size, &pattern.row_starts, None, indices)
}

fn too_large(error: faer::sparse::FaerError) -> Error {
    Error::invalid_input(format!(
        "the matrix is too large to factorise ({error}); use fewer cells or a lower degree"
    ))
}

/// A sparse LU factorisation of every matrix: the most robust solver, and the slowest.
#[derive(Debug, Default)]
pub struct Direct(Factoriser);

impl LinearSolver for Direct {
    fn prepare(&mut self, matrix: &SystemMatrix) -> Result<()> {
        self.0.lu(matrix)
    }

    fn apply(&mut self, _matrix: &SystemMatrix, vector: &mut [f64]) -> Result<()> {
        self.0.solve(vector);
        Ok(())
    }

    fn factorisations(&self) -> usize {
        self.0.count
    }
}
