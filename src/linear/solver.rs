//! The trait that linear solvers implement.

use super::SystemMatrix;
use crate::{Error, Result};

/// An exact or approximate inverse of a sparse matrix.
///
/// It is applied inside flexible GMRES, which checks the true residual. So an exact solver costs
/// one iteration, a rough one costs more, and neither can return a wrong answer.
///
/// ```
/// use alevem::linear::{LinearSolver, SystemMatrix};
/// use alevem::prelude::*;
///
/// #[derive(Default)]
/// struct Jacobi(Vec<f64>);
///
/// impl LinearSolver for Jacobi {
///     fn prepare(&mut self, matrix: &SystemMatrix) -> Result<()> {
///         self.0 = matrix.to_csr().diag().data().to_vec();
///         Ok(())
///     }
///     fn apply(&mut self, _: &SystemMatrix, vector: &mut [f64]) -> Result<()> {
///         vector.iter_mut().zip(&self.0).for_each(|(entry, diagonal)| *entry /= diagonal);
///         Ok(())
///     }
/// }
///
/// let basis = Basis::new(&Mesh::square(20)?, Conforming::<1>)?;
/// let equation = Equation::new(&basis, diffusion()).dirichlet("all", |p| p.x[0]);
/// let mut solver = Solver::new().linear_solver(Jacobi::default());
/// let solution = solver.solve(&equation, &Placement::identity(&basis, 0.0))?;
/// assert!((solution.value_at(Vec2::new(0.3, 0.6))? - 0.3).abs() < 1e-10);
/// # Ok::<(), Error>(())
/// ```
pub trait LinearSolver: Send {
    /// Takes note of a new matrix. It may differ from the last in size and pattern too.
    fn prepare(&mut self, matrix: &SystemMatrix) -> Result<()>;

    /// Replaces `vector` by an approximation of `matrix⁻¹ vector`, for the matrix last prepared.
    fn apply(&mut self, matrix: &SystemMatrix, vector: &mut [f64]) -> Result<()>;

    /// Becomes more accurate, because convergence is slow. Returns whether it could.
    fn strengthen(&mut self, _matrix: &SystemMatrix) -> Result<bool> {
        Ok(false)
    }

    /// What [`Self::prepare`] costs, in iterations. An old matrix stands in for later ones until it
    /// has caused this many extra iterations, so with 0 every matrix is prepared.
    fn cost(&self) -> usize {
        0
    }

    /// The number of iterations beyond which [`Self::strengthen`] would be cheaper.
    fn patience(&self) -> usize {
        30
    }

    /// The number of factorisations so far, for the statistics.
    fn factorisations(&self) -> usize {
        0
    }
}

impl<S: LinearSolver + ?Sized> LinearSolver for Box<S> {
    fn prepare(&mut self, matrix: &SystemMatrix) -> Result<()> {
        (**self).prepare(matrix)
    }

    fn apply(&mut self, matrix: &SystemMatrix, vector: &mut [f64]) -> Result<()> {
        (**self).apply(matrix, vector)
    }

    fn strengthen(&mut self, matrix: &SystemMatrix) -> Result<bool> {
        (**self).strengthen(matrix)
    }

    fn cost(&self) -> usize {
        (**self).cost()
    }

    fn patience(&self) -> usize {
        (**self).patience()
    }

    fn factorisations(&self) -> usize {
        (**self).factorisations()
    }
}

/// Refuses a matrix or a vector of another size than was prepared.
pub(super) fn require_prepared(size: usize, matrix: &SystemMatrix, vector: &[f64]) -> Result<()> {
    if [matrix.size(), vector.len()] == [size; 2] {
        return Ok(());
    }
    Err(Error::invalid_input(format!(
        "the solver was prepared for {size} unknowns, but is applied to a matrix with {} and a vector with {}",
        matrix.size(),
        vector.len()
    )))
}
