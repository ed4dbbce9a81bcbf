//! The default solver, which uses the cheapest preconditioner that works.

use super::factor::Factoriser;
use super::{LinearSolver, SystemMatrix};
use crate::Result;

/// About what a factorisation costs, in solves with its factor.
const FACTORISATION_COST: usize = 25;

/// The default solver. It starts with symmetric Gauss-Seidel, which is enough while the mass
/// matrix dominates; moves on to a Cholesky factor of the symmetric part; and falls back on LU.
/// A factor is kept for later matrices until the extra iterations have cost as much as a new one.
#[derive(Debug, Default)]
pub struct Automatic {
    factoriser: Factoriser,
    /// Whether the factor is of the current matrix.
    fresh: bool,
    /// Solves with the current matrix, the fewest for any matrix with this factor, and the excess.
    solves: usize,
    fewest_solves: usize,
    extra_solves: usize,
}

impl Automatic {
    fn factorise(&mut self, matrix: &SystemMatrix, needs_lu: bool) -> Result<()> {
        if needs_lu || !self.factoriser.cholesky(matrix)? {
            self.factoriser.lu(matrix)?;
        }
        (self.fresh, self.solves) = (true, 0);
        (self.fewest_solves, self.extra_solves) = (usize::MAX, 0);
        Ok(())
    }
}

impl LinearSolver for Automatic {
    fn prepare(&mut self, matrix: &SystemMatrix) -> Result<()> {
        self.fresh = false;
        let solves = std::mem::take(&mut self.solves);
        if self.factoriser.fits(matrix) {
            if solves > 0 {
                self.fewest_solves = self.fewest_solves.min(solves);
                self.extra_solves += solves - self.fewest_solves;
            }
            if self.extra_solves > FACTORISATION_COST {
                self.factorise(matrix, self.factoriser.holds_lu())?;
            }
        } else if (0..matrix.size()).any(|row| matrix.diagonal(row) <= 0.0) {
            self.factorise(matrix, true)?;
        }
        Ok(())
    }

    fn apply(&mut self, matrix: &SystemMatrix, vector: &mut [f64]) -> Result<()> {
        self.solves += 1;
        if self.factoriser.fits(matrix) {
            self.factoriser.solve(vector);
        } else {
            gauss_seidel(matrix, vector);
        }
        Ok(())
    }

    fn strengthen(&mut self, matrix: &SystemMatrix) -> Result<bool> {
        let holds_lu = self.factoriser.fits(matrix) && self.factoriser.holds_lu();
        if self.fresh && holds_lu {
            return Ok(false);
        }
        self.factorise(matrix, self.fresh || holds_lu)?;
        Ok(true)
    }

    fn factorisations(&self) -> usize {
        self.factoriser.count
    }
}

/// A forward and a backward sweep from zero.
fn gauss_seidel(matrix: &SystemMatrix, vector: &mut [f64]) {
    let (pattern, values) = (&*matrix.pattern, &matrix.values[..]);
    for row in 0..matrix.size() {
        let diagonal = pattern.diagonal[row];
        let lower = pattern.partial_product(values, pattern.row_starts[row]..diagonal, vector);
        vector[row] = (vector[row] - lower) * (1.0 / values[diagonal]);
    }
    for row in (0..matrix.size()).rev() {
        let diagonal = pattern.diagonal[row];
        let upper =
            pattern.partial_product(values, diagonal + 1..pattern.row_starts[row + 1], vector);
        vector[row] -= upper * (1.0 / values[diagonal]);
    }
}
