//! The default solver, which uses the cheapest preconditioner that works.

use super::factor::Factor;
use super::front::Kind;
use super::solver::require_prepared;
use super::tree::Analysis;
use super::two_level::TwoLevel;
use super::{LinearSolver, SystemMatrix};
use crate::Result;

/// The most unknowns whose factor fits in a few GiB, beside the matrices.
const LARGEST_FACTOR: usize = 2_000_000;
/// What preparing two levels costs in their own iterations.
const TWO_LEVEL_COST: usize = 15;
/// The iterations to wait, beyond the cost of a new factor. Two levels get more, since what follows
/// them may not fit in memory.
const PATIENCE: usize = 30;
const TWO_LEVEL_PATIENCE: usize = 200;
/// How many matrices LU serves before a cheaper method is tried again.
const TRIAL_INTERVAL: usize = 3;

/// The default solver. It takes a Cholesky factor of the symmetric part, and falls back on LU where
/// that does not exist or converges slowly. Both are stored in single precision while that serves.
/// For a very large system it first tries Gauss-Seidel
/// with a correction from the mesh's vertices, which needs far less memory. In a saddle point, that
/// is one block of a block triangular preconditioner.
///
/// ```
/// use alevem::linear::Automatic;
/// use alevem::prelude::*;
///
/// let basis = Basis::new(&Mesh::square(200)?, Conforming::<3>)?;
/// let equation = Equation::new(&basis, diffusion()).dirichlet("all", |p| p.x[0] * p.x[1]);
/// let mut solver = Solver::new().linear_solver(Automatic::factorising_up_to(1000));
/// let u = solver.solve(&equation, &Placement::identity(&basis, 0.0))?;
/// assert!((u.value_at(Vec2::new(0.5, 0.4))? - 0.2).abs() < 1e-11);
/// # Ok::<(), Error>(())
/// ```
#[derive(Debug)]
pub struct Automatic {
    largest_factor: usize,
    analysis: Analysis,
    method: Method,
    /// The size of the matrices that `method` was chosen for, and how many it has been given.
    size: usize,
    served: usize,
    factorisations: usize,
}

#[derive(Debug)]
enum Method {
    Undecided,
    TwoLevel(Box<TwoLevel>),
    Cholesky(Factor<f32>),
    Lu(Factor<f32>),
    ExactLu(Factor<f64>),
}

impl Default for Automatic {
    fn default() -> Self {
        Self::factorising_up_to(LARGEST_FACTOR)
    }
}

impl Automatic {
    /// Factorises a system with more unknowns than this only if nothing else converges.
    /// The default is two million.
    pub fn factorising_up_to(unknowns: usize) -> Self {
        Self {
            largest_factor: unknowns,
            analysis: Analysis::default(),
            method: Method::Undecided,
            size: 0,
            served: 0,
            factorisations: 0,
        }
    }

    /// Moves on to the next method, and returns whether there was one.
    fn advance(&mut self, matrix: &SystemMatrix) -> bool {
        self.method = match self.method {
            Method::Undecided if matrix.size() > self.largest_factor => {
                Method::TwoLevel(Box::default())
            }
            Method::Undecided | Method::TwoLevel(_) => Method::Cholesky(Factor::default()),
            Method::Cholesky(_) => Method::Lu(Factor::default()),
            Method::Lu(_) => Method::ExactLu(Factor::default()),
            Method::ExactLu(_) => return false,
        };
        self.served = 0;
        true
    }

    /// Takes the first method from the present one on that suits the matrix.
    fn settle(&mut self, matrix: &SystemMatrix) -> Result<()> {
        // After a failure there is nothing to apply.
        (self.size, self.factorisations) = (0, self.factorisations + 1);
        loop {
            let is_ready = match &mut self.method {
                Method::Undecided => false,
                Method::TwoLevel(_) if (0..matrix.size()).any(|row| matrix.diagonal(row) < 0.0) => {
                    false
                }
                Method::Cholesky(_) if !matrix.has_positive_diagonal() => false,
                Method::TwoLevel(levels) => levels.prepare(matrix)?,
                Method::Cholesky(factor) => {
                    factor.compute(self.analysis.of(matrix)?, matrix, Kind::Cholesky)?
                }
                Method::Lu(factor) => {
                    factor.compute(self.analysis.of(matrix)?, matrix, Kind::Lu)?
                }
                Method::ExactLu(factor) => {
                    factor.compute(self.analysis.of(matrix)?, matrix, Kind::Lu)?
                }
            };
            if is_ready {
                self.size = matrix.size();
                return Ok(());
            }
            self.advance(matrix);
        }
    }
}

impl LinearSolver for Automatic {
    fn prepare(&mut self, matrix: &SystemMatrix) -> Result<()> {
        // What called for LU, such as one long step, may have passed.
        let may_recover = self.served >= TRIAL_INTERVAL
            && match self.method {
                Method::Lu(_) => matrix.has_positive_diagonal(),
                Method::ExactLu(_) => true,
                _ => false,
            };
        if may_recover || self.size != matrix.size() {
            self.method = Method::Undecided;
        }
        self.served += 1;
        self.settle(matrix)
    }

    fn apply(&mut self, matrix: &SystemMatrix, vector: &mut [f64]) -> Result<()> {
        require_prepared(self.size, matrix, vector)?;
        match &mut self.method {
            Method::Undecided => {}
            Method::TwoLevel(levels) => levels.apply(matrix, vector),
            Method::Cholesky(factor) | Method::Lu(factor) => factor.solve(vector),
            Method::ExactLu(factor) => factor.solve(vector),
        }
        Ok(())
    }

    fn strengthen(&mut self, matrix: &SystemMatrix) -> Result<bool> {
        let has_advanced = self.advance(matrix);
        if has_advanced {
            self.settle(matrix)?;
        }
        Ok(has_advanced)
    }

    fn cost(&self) -> usize {
        match &self.method {
            Method::Undecided => 0,
            Method::TwoLevel(_) => TWO_LEVEL_COST,
            // In the plane, that of a factor grows like the root of the size.
            _ => 18 + self.size.isqrt() / 30,
        }
    }

    fn patience(&self) -> usize {
        match &self.method {
            Method::TwoLevel(_) => TWO_LEVEL_PATIENCE,
            _ => PATIENCE + self.cost(),
        }
    }

    fn factorisations(&self) -> usize {
        self.factorisations
    }
}
