//! Flexible GMRES.

use super::vector::{add_scaled, dot, norm, scale};
use crate::Result;

/// The most iterations in one cycle.
const RESTART: usize = 40;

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
        copy_into(&mut self.orthonormal, 0, residual);
        scale(&mut self.orthonormal[0], 1.0 / start);

        let (mut count, mut amplification) = (0, 1.0);
        while count < RESTART {
            copy_into(&mut self.directions, count, &self.orthonormal[count]);
            system.precondition(&mut self.directions[count])?;
            if count == 0 {
                amplification = system.size_of_change(&self.directions[0]).max(1.0);
            }
            copy_into(&mut self.orthonormal, count + 1, residual);
            let (earlier, later) = self.orthonormal.split_at_mut(count + 1);
            let (next, column) = (&mut later[0], &mut triangle[count]);
            system.multiply(&self.directions[count], next);
            for (entry, vector) in column.iter_mut().zip(earlier) {
                *entry = dot(next, vector);
                add_scaled(next, -*entry, vector);
            }
            let length = norm(next);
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
            let needed = count as f64 * (start / target).ln() / (start / estimate).ln();
            if estimate <= target || (count >= 6 && needed > patience as f64) {
                break;
            }
            scale(next, 1.0 / length);
        }

        let (converged, reduction) = (
            reduced[count].abs() <= target(amplification),
            start / reduced[count].abs(),
        );
        for i in (0..count).rev() {
            let known: f64 = (i + 1..count).map(|j| triangle[j][i] * reduced[j]).sum();
            reduced[i] = (reduced[i] - known) / triangle[i][i];
            add_scaled(solution, reduced[i], &self.directions[i]);
        }
        Ok(Cycle {
            iterations: count,
            converged,
            amplification,
            reduction,
        })
    }
}

fn copy_into(vectors: &mut Vec<Vec<f64>>, index: usize, source: &[f64]) {
    if vectors.len() <= index {
        vectors.push(Vec::new());
    }
    vectors[index].clear();
    vectors[index].extend_from_slice(source);
}
