//! Flexible GMRES, after Saad.
//!
//! Arnoldi's process gives A Z = V H, where the columns of V are orthonormal and those of Z are their
//! preconditioned images. The correction Z y minimises the residual ‖β e₁ − H y‖, and Givens
//! rotations keep H triangular as it grows.

use super::vector::{add_scaled, dot, norm, scale, set_scaled};
use crate::Result;

/// The most iterations in one cycle.
const RESTART: usize = 40;
/// The iterations that it takes before the rate of convergence means something.
const FEWEST_TO_JUDGE: usize = 6;
/// A slow method may also start slowly, so it gets at least one in so many of the iterations it is allowed.
const TRIAL: usize = 10;

/// A linear system whose rows are scaled so that the plain norm measures a residual.
pub(crate) trait Preconditioned {
    fn multiply(&mut self, vector: &[f64], product: &mut [f64]);
    fn precondition(&mut self, vector: &mut [f64]) -> Result<()>;
    /// The norm of a change in the solution, in the units of a residual.
    fn size_of_change(&self, change: &[f64]) -> f64;
}

/// The vectors of a cycle, kept from one solve to the next.
#[derive(Debug, Default)]
pub(crate) struct Gmres {
    orthonormal: Vec<Vec<f64>>,
    directions: Vec<Vec<f64>>,
}

/// How a cycle ended.
pub(crate) struct Cycle {
    pub iterations: usize,
    /// Whether its own estimate of the residual reached the target.
    pub converged: bool,
    /// Whether it ran out of vectors, at a rate that is fast enough.
    pub is_promising: bool,
    /// How much larger than the first residual the error was, as the preconditioner has it.
    pub amplification: f64,
    /// The factor by which that estimate fell.
    pub reduction: f64,
}

impl Gmres {
    /// One cycle, which adds its correction to `solution`. `target` gives the residual to reach from
    /// the amplification. It gives up once its rate shows that to be over `patience` iterations away.
    pub fn cycle(
        &mut self,
        system: &mut impl Preconditioned,
        residual: &[f64],
        solution: &mut [f64],
        target: impl Fn(f64) -> f64,
        patience: usize,
    ) -> Result<Cycle> {
        let start = norm(residual);
        let mut triangle = [[0.0; RESTART + 1]; RESTART];
        let mut rotations = [(1.0, 0.0); RESTART];
        let mut reduced = [0.0; RESTART + 1];
        reduced[0] = start;
        set_scaled(slot(&mut self.orthonormal, 0), 1.0 / start, residual);

        let (mut count, mut amplification, mut is_slow) = (0, 1.0, false);
        while count < RESTART {
            set_scaled(
                slot(&mut self.directions, count),
                1.0,
                &self.orthonormal[count],
            );
            system.precondition(&mut self.directions[count])?;
            if count == 0 {
                amplification = system.size_of_change(&self.directions[0]).max(1.0);
            }
            slot(&mut self.orthonormal, count + 1).resize(residual.len(), 0.0);
            let (earlier, later) = self.orthonormal.split_at_mut(count + 1);
            let (next, column) = (&mut later[0], &mut triangle[count]);
            system.multiply(&self.directions[count], next);
            // Modified Gram-Schmidt.
            for (entry, vector) in column.iter_mut().zip(earlier) {
                *entry = dot(next, vector);
                add_scaled(next, -*entry, vector);
            }
            let length = norm(next);
            // The earlier rotations, and then the one that clears the entry below the diagonal.
            for (i, &(cos, sin)) in rotations[..count].iter().enumerate() {
                let (a, b) = (column[i], column[i + 1]);
                (column[i], column[i + 1]) = (cos * a + sin * b, cos * b - sin * a);
            }
            let pivot = column[count].hypot(length);
            if !pivot.is_normal() {
                break;
            }
            let (cos, sin) = (column[count] / pivot, length / pivot);
            (rotations[count], column[count]) = ((cos, sin), pivot);
            (reduced[count], reduced[count + 1]) = (cos * reduced[count], -sin * reduced[count]);
            count += 1;

            let (estimate, target) = (reduced[count].abs(), target(amplification));
            // The iterations in all, if the residual goes on falling at its mean rate.
            let needed = count as f64 * (start / target).ln() / (start / estimate).ln();
            is_slow = count >= FEWEST_TO_JUDGE.max(patience / TRIAL) && needed > patience as f64;
            if estimate <= target || is_slow {
                break;
            }
            scale(next, 1.0 / length);
        }

        let (converged, reduction) = (
            reduced[count].abs() <= target(amplification),
            start / reduced[count].abs(),
        );
        // Back substitution for y.
        for i in (0..count).rev() {
            let known: f64 = (i + 1..count).map(|j| triangle[j][i] * reduced[j]).sum();
            reduced[i] = (reduced[i] - known) / triangle[i][i];
            add_scaled(solution, reduced[i], &self.directions[i]);
        }
        Ok(Cycle {
            iterations: count,
            converged,
            is_promising: count == RESTART && !is_slow,
            amplification,
            reduction,
        })
    }
}

fn slot(vectors: &mut Vec<Vec<f64>>, index: usize) -> &mut Vec<f64> {
    vectors.resize_with(vectors.len().max(index + 1), Vec::new);
    &mut vectors[index]
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A diagonal matrix, with a preconditioner that multiplies by a factor that keeps changing.
    struct Diagonal(Vec<f64>, f64);

    impl Preconditioned for Diagonal {
        fn multiply(&mut self, vector: &[f64], product: &mut [f64]) {
            (0..vector.len()).for_each(|i| product[i] = self.0[i] * vector[i]);
        }

        fn precondition(&mut self, vector: &mut [f64]) -> Result<()> {
            self.1 = 4.0 - self.1;
            scale(vector, self.1);
            Ok(())
        }

        fn size_of_change(&self, change: &[f64]) -> f64 {
            norm(change)
        }
    }

    #[test]
    fn it_takes_as_many_iterations_as_there_are_eigenvalues() {
        let mut system = Diagonal(
            (0..50).map(|i| [1.0, -2.0, 3.0, 0.5, 7.0][i % 5]).collect(),
            1.0,
        );
        let (right_side, mut solution) = (vec![1.0; 50], vec![0.0; 50]);
        let cycle = Gmres::default()
            .cycle(&mut system, &right_side, &mut solution, |_| 1e-12, 100)
            .unwrap();
        assert!(
            cycle.converged && cycle.iterations == 5 && (cycle.amplification - 3.0).abs() < 1e-14
        );
        assert!((0..50).all(|i| (solution[i] * system.0[i] - 1.0).abs() < 1e-13));
    }

    #[test]
    fn it_gives_up_on_a_slow_rate_and_reports_the_true_reduction() {
        let mut system = Diagonal((1..=500).map(|i| f64::from(i * i)).collect(), 1.0);
        let (right_side, mut solution) = (vec![1.0; 500], vec![0.0; 500]);
        let cycle = Gmres::default()
            .cycle(&mut system, &right_side, &mut solution, |_| 1e-9, 30)
            .unwrap();
        assert!(!cycle.converged && cycle.iterations == FEWEST_TO_JUDGE);
        let rest: Vec<f64> = (0..500).map(|i| 1.0 - system.0[i] * solution[i]).collect();
        approx::assert_relative_eq!(
            cycle.reduction,
            norm(&right_side) / norm(&rest),
            max_relative = 1e-10
        );
    }
}
