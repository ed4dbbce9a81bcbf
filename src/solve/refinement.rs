//! Solves a linear system by restarted GMRES, judged by the true residual.
//!
//! A preconditioner that is too slow is strengthened. One that has nothing more to give, while the
//! residual stays, shows that the matrix is singular.

use super::system::{Evidence, LinearSystem};
use crate::Result;
use crate::linear::krylov::Gmres;
use crate::linear::vector::{add_scaled, irregular, norm};

/// How often one solve may strengthen its preconditioner.
const MOST_STRENGTHENINGS: usize = 10;
/// The most by which a residual is taken to understate an error. Beyond that, the residual that
/// it would ask for lies too near to round-off.
const MOST_AMPLIFICATION: f64 = 1e4;
/// How far above the estimate of round-off a residual may come to rest.
pub(super) const STALL_MARGIN: f64 = 1e3;
/// A cycle that leaves more of the residual than this has stalled.
const STALLED: f64 = 0.5;
/// One that leaves more than this, with the strongest preconditioner, has failed.
const FAILED: f64 = 0.95;
/// GMRES aims this much lower than needed, since its own estimate drifts from the true residual.
const MARGIN: f64 = 0.8;
/// The reduction that rounding in a correction never stands in the way of.
const ALWAYS_ATTAINABLE: f64 = 1e-3;
/// An iterate whose round-off has grown to this share of the first residual may be a null vector.
const SUSPICIOUS_ROUND_OFF: f64 = 1e-9;
/// What an arbitrary residual must fall to. A null vector's share of one is about 0.3 / √n.
const REGULARITY_REDUCTION: f64 = 1e-4;
/// If rounding in a correction is this share of the residual, its progress proves nothing.
const MEANINGLESS_NOISE: f64 = 0.1;

/// When to stop: at an error of `tolerance` times the distance from `base`, or of `floor`.
#[derive(Clone, Copy)]
pub(crate) struct Goal<'a> {
    pub tolerance: f64,
    /// Repeated as often as it fits into the unknowns. Empty for zero.
    pub base: &'a [f64],
    pub floor: f64,
}

impl Goal<'_> {
    pub fn distance(
        &self,
        system: &impl LinearSystem,
        values: &[f64],
        scratch: &mut Vec<f64>,
    ) -> f64 {
        values.clone_into(scratch);
        for part in scratch
            .chunks_mut(self.base.len().max(1))
            .filter(|_| !self.base.is_empty())
        {
            add_scaled(part, -1.0, self.base);
        }
        system.size_of_change(scratch)
    }
}

/// The vectors of the iteration, kept from one solve to the next.
#[derive(Debug, Default)]
pub(crate) struct Refinement {
    pub gmres: Gmres,
    residual: Vec<f64>,
    backup: Vec<f64>,
    /// The share of its first residual that the last solve left.
    pub reduction: f64,
}

impl Refinement {
    /// The norm of the residual at `values`.
    pub fn evaluate(&mut self, system: &mut impl LinearSystem, values: &[f64]) -> f64 {
        system.residual(values, &mut self.residual);
        norm(&self.residual)
    }

    /// Improves `values` until they meet the goal. The last residual evaluated is theirs.
    pub fn solve(
        &mut self,
        system: &mut impl LinearSystem,
        values: &mut [f64],
        goal: Goal<'_>,
    ) -> Result<()> {
        system.meet_invariants(values);
        let (first, first_round_off) = (self.evaluate(system, values), system.round_off(values));
        let (mut current, mut round_off, mut patience) =
            (first, first_round_off, Patience::default());
        // A smooth error leaves a residual far below its own size. The first cycle measures by how much.
        let mut amplification = None;
        loop {
            let distance = goal.distance(system, values, &mut self.backup);
            let allowed_error = (goal.tolerance * distance).max(goal.floor);
            let allowed =
                |amplification: f64| allowed_error / amplification.min(MOST_AMPLIFICATION);
            if !current.is_finite() {
                return Err(system.singular(Evidence::Residual(&self.residual)));
            }
            if current <= allowed(amplification.unwrap_or(MOST_AMPLIFICATION)).max(round_off) {
                break;
            }
            let target = |found: f64| {
                // The correction adds to the distance, and brings round-off of its own.
                let relative = goal
                    .tolerance
                    .max((f64::EPSILON * found).min(ALWAYS_ATTAINABLE));
                MARGIN
                    * allowed(amplification.unwrap_or(found))
                        .max(round_off)
                        .max(relative * current)
            };
            values.clone_into(&mut self.backup);
            let cycle =
                (self.gmres).cycle(system, &self.residual, values, target, patience.of(system))?;
            system.record(&cycle);
            // A far guess has left its rounding in the invariants, where no correction reaches.
            system.meet_invariants(values);
            amplification.get_or_insert(cycle.amplification);
            let before = std::mem::replace(&mut current, self.evaluate(system, values));
            if current.is_nan() || current > before {
                values.copy_from_slice(&self.backup);
                current = self.evaluate(system, values);
            }
            round_off = system.round_off(values);
            let has_stalled = current > STALLED * before;
            if has_stalled && current <= allowed_error.max(STALL_MARGIN * round_off) {
                break;
            }
            if (has_stalled || !(cycle.converged || cycle.is_promising))
                && current > round_off
                && !patience.strengthen(system)?
                && current > FAILED * before
            {
                if current <= STALL_MARGIN * true_round_off(system, values) {
                    break;
                }
                return Err(system.singular(Evidence::Residual(&self.residual)));
            }
        }
        self.reduction = if first > 0.0 { current / first } else { 0.0 };
        // A singular matrix blows the iterate up until any residual passes for round-off.
        if round_off > SUSPICIOUS_ROUND_OFF * first + STALL_MARGIN * first_round_off {
            self.prove_regular(system)?;
        }
        Ok(())
    }

    /// Fails if the matrix is singular, which a compatible right side would hide: an arbitrary
    /// one cannot be met then.
    pub fn prove_regular(&mut self, system: &mut impl LinearSystem) -> Result<()> {
        let (mut residual, mut patience) = (system.arbitrary_residual(), Patience::default());
        let goal = REGULARITY_REDUCTION * norm(&residual);
        while norm(&residual) > goal {
            let (mut correction, mut product) =
                (vec![0.0; residual.len()], vec![0.0; residual.len()]);
            let cycle = (self.gmres).cycle(
                system,
                &residual,
                &mut correction,
                |_| MARGIN * goal,
                patience.of(system),
            )?;
            system.multiply(&correction, &mut product);
            let (before, mut rest) = (norm(&residual), residual.clone());
            add_scaled(&mut rest, -1.0, &product);
            let has_progressed = norm(&rest) <= FAILED * before
                && system.round_off(&correction) <= MEANINGLESS_NOISE * before;
            if has_progressed {
                residual = rest;
            }
            if has_progressed && (cycle.converged || cycle.is_promising) {
                continue;
            }
            if !patience.strengthen(system)? && !has_progressed {
                return Err(system.singular(Evidence::Change(&correction)));
            }
        }
        Ok(())
    }
}

/// The residual that rounding the values leaves. It exceeds the system's estimate where fields of very different
/// units drive each other, as a velocity and a displacement do in steel.
fn true_round_off(system: &mut impl LinearSystem, values: &[f64]) -> f64 {
    let errors = irregular(values.len())
        .zip(values)
        .map(|(share, value)| f64::EPSILON * share * value);
    let mut product = vec![0.0; values.len()];
    system.multiply(&errors.collect::<Vec<_>>(), &mut product);
    norm(&product)
}

/// How long one solve waits for a slow preconditioner.
#[derive(Default)]
struct Patience {
    strengthenings: usize,
}

impl Patience {
    fn of(&self, system: &impl LinearSystem) -> usize {
        match self.strengthenings < MOST_STRENGTHENINGS {
            true => system.patience(),
            false => usize::MAX,
        }
    }

    /// Returns `false` if the last cycle already had the best preconditioner, and endless patience.
    fn strengthen(&mut self, system: &mut impl LinearSystem) -> Result<bool> {
        if self.strengthenings == MOST_STRENGTHENINGS {
            return Ok(false);
        }
        self.strengthenings = match system.strengthen()? {
            true => self.strengthenings + 1,
            false => MOST_STRENGTHENINGS,
        };
        Ok(true)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Error;
    use crate::solve::model::Model;
    use nalgebra::{DMatrix, DVector};

    /// −u″ + 3u′ by central differences; with `free_ends`, every constant solves it.
    fn chain(size: f64, free_ends: bool) -> Model {
        let matrix = DMatrix::from_fn(60, 60, |i, j| match j as isize - i as isize {
            0 if free_ends && i == 0 => 0.95,
            0 if free_ends && i == 59 => 1.05,
            0 => 2.0,
            1 => -0.95,
            -1 => -1.05,
            _ => 0.0,
        });
        let load = &matrix * DVector::from_fn(60, |i, _| size * (i as f64).sin());
        Model::new(60, move |x| &matrix * x - &load, None)
    }

    #[test]
    fn it_reaches_round_off_at_any_scale() {
        for size in [1e-290, 1.0, 1e290] {
            let (mut system, mut values) = (chain(size, false).with_scale(size), vec![0.0; 60]);
            let goal = Goal {
                tolerance: 1e-14,
                base: &[],
                floor: 0.0,
            };
            Refinement::default()
                .solve(&mut system, &mut values, goal)
                .unwrap();
            assert!(
                (0..60).all(|i| (values[i] / size - (i as f64).sin()).abs() < 1e-9),
                "{size:e}"
            );
        }
    }

    #[test]
    fn only_a_singular_matrix_fails_the_proof() {
        assert!(
            Refinement::default()
                .prove_regular(&mut chain(1.0, false))
                .is_ok()
        );
        let outcome = Refinement::default().prove_regular(&mut chain(1.0, true));
        assert!(matches!(outcome, Err(Error::SingularSystem { .. })));
    }
}
