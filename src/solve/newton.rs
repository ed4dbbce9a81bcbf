//! Newton's method with error-oriented damping, after Deuflhard's NLEQ-ERR.
//!
//! At x the correction is Δ = −J(x)⁻¹ F(x). A trial point x + λΔ is judged by the simplified
//! correction Δ̄ = −J(x)⁻¹ F(x + λΔ): the contraction Θ = ‖Δ̄‖ / ‖Δ‖ must be below 1 − λ/4. Unlike
//! a test of the residual, that does not depend on how the equations are scaled.

use super::refinement::{Goal, Refinement, STALL_MARGIN};
use super::system::NonlinearSystem;
use crate::linear::krylov::{Gmres, Preconditioned};
use crate::linear::vector::{add_scaled, norm, scale};
use crate::{Error, Result};

/// Below this damping factor, the iteration has met a fold or a singular Jacobian.
const LEAST_DAMPING: f64 = 1e-6;
/// How much the damping factor may shrink in one retry, and grow in one iteration.
const MOST_SHRINKING: f64 = 0.1;
const MOST_GROWTH: f64 = 4.0;
/// A residual that grows by more than this has met a power law. A beam of 1000 to 1 stays below it.
const OVERSHOOT: f64 = 1e9;
/// The forcing term: the relative error of a linear solve, far from the solution.
const FORCING: f64 = 1e-3;
/// The tightest forcing term. One more iteration is cheaper than a solve to round-off.
const LEAST_FORCING: f64 = 1e-7;
/// The share of the allowed error that is left to the last linear solve.
const LINEAR_SHARE: f64 = 0.3;
/// A correction that fails to contract has met rounding in F if it is this share of x, or the
/// second share while the residual is near round-off.
const NOISE: [f64; 2] = [1e-8, 1e-5];
/// A contraction above this is no convergence.
const STAGNANT: f64 = 0.5;
/// The share of the first guess that stands in for the size of a solution that is zero.
const LEAST_SIZE: f64 = 1e-3;
/// The relative step of a finite difference: about the root of the rounding in F.
const DIFFERENCE: f64 = 1e-7;
/// The most products by finite differences that one correction is worth.
const MOST_DIFFERENCES: usize = 10;
/// For how many solves a check of the first correction holds, and for what multiple of its size.
const TRUSTED_SOLVES: usize = 16;
const TRUSTED_GROWTH: f64 = 4.0;

/// How hard to try.
#[derive(Clone, Copy)]
pub(crate) struct Strategy {
    pub most_iterations: usize,
    /// Whether to damp, rather than give up.
    pub damps: bool,
    /// The contraction below which the Jacobian serves for another iteration.
    pub reuse: f64,
    /// The iteration from which finite differences supply what the Jacobian leaves out, so that
    /// convergence is quadratic. A time step's good guess rarely needs more than the first.
    pub first_exact: usize,
    /// Whether the contraction of the first step tells what is left. From a rough guess it does not: that step
    /// may mostly set a linear part, such as the pressure of the atmosphere.
    pub has_good_guess: bool,
    /// Whether a first correction may pass unchecked, as far as [`Trust`] goes.
    pub trusts: bool,
    /// Whether every full step is taken, whatever its contraction.
    pub is_bold: bool,
}

impl Strategy {
    /// For a steady problem, from any guess.
    pub const STEADY: Self = Self {
        most_iterations: 50,
        damps: true,
        reuse: 0.0,
        first_exact: 0,
        has_good_guess: false,
        trusts: false,
        is_bold: false,
    };
    /// For a point on a path of continuation, where a shorter stride is the better cure.
    pub const CORRECTOR: Self = Self {
        most_iterations: 12,
        has_good_guess: true,
        ..Self::STEADY
    };
    /// The same where damping has failed. A very slender beam converges only through iterates that look worse.
    pub const BOLD_CORRECTOR: Self = Self {
        most_iterations: 20,
        is_bold: true,
        ..Self::CORRECTOR
    };
    /// For a time step that has to be taken as it is.
    pub const FIXED_STEP: Self = Self {
        reuse: 0.05,
        first_exact: 1,
        has_good_guess: true,
        ..Self::STEADY
    };
    /// For a time step that can be shortened.
    pub const ADAPTIVE_STEP: Self = Self {
        most_iterations: 12,
        damps: false,
        first_exact: usize::MAX,
        ..Self::FIXED_STEP
    };
    /// For one of many short steps, whose guess is so good that one linearisation usually does.
    pub const LINEARLY_IMPLICIT: Self = Self {
        trusts: true,
        ..Self::ADAPTIVE_STEP
    };
}

/// What a solve has shown of the nonlinearity, for those that follow it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Trust {
    /// The multiple of the allowed error up to which a first correction leaves less than that error.
    reach: f64,
    /// How many solves may still rely on it.
    solves: usize,
}

pub(crate) struct Newton<'a, S> {
    system: &'a mut S,
    linear: &'a mut Refinement,
    strategy: Strategy,
    goal: Goal<'a>,
    /// The residual of each iterate, relative to the first.
    pub history: Vec<f64>,
    pub trust: Trust,
    /// The last damping factor.
    damping: f64,
    /// Whether a full step that fails the test may yet be saved by the next ordinary correction.
    has_watchdog: bool,
}

/// A point that has passed the test.
struct Trial {
    values: Vec<f64>,
    /// The correction from there, and its own relative error.
    correction: Vec<f64>,
    forcing: f64,
    contraction: f64,
    /// The norm of the residual there.
    residual: f64,
    /// Whether the Jacobian is that of this point.
    is_linearised: bool,
}

impl<'a, S: NonlinearSystem> Newton<'a, S> {
    pub fn new(
        system: &'a mut S,
        linear: &'a mut Refinement,
        strategy: Strategy,
        goal: Goal<'a>,
    ) -> Self {
        Self {
            system,
            linear,
            strategy,
            goal,
            history: vec![1.0],
            trust: Trust::default(),
            damping: 1.0,
            has_watchdog: strategy.damps,
        }
    }

    /// Improves `values`, about which the system has been linearised.
    pub fn solve(&mut self, values: &mut [f64]) -> Result<()> {
        let guess = values.to_vec();
        let mut correction = self.correction(values, FORCING)?;
        let first = self.system.size_of_change(&correction) / self.allowed_error(values, &guess);
        if self.strategy.trusts && self.trust.solves > 0 && first <= self.trust.reach.max(1.0) {
            self.trust.solves -= 1;
            add_scaled(values, 1.0, &correction);
            self.note(self.linear.reduction);
            return Ok(());
        }
        self.trust = Trust::default();
        let mut is_ordinary = true;
        for iteration in 0..self.strategy.most_iterations {
            let size = self.system.size_of_change(&correction);
            let before = self.linear.evaluate(self.system, values);
            if size <= self.allowed_error(values, &guess) {
                return self.finish(values, (&correction, before));
            }
            if iteration >= self.strategy.first_exact {
                self.complete(values, &mut correction)?;
            }
            let Some(trial) = self.search(values, &correction, (before, is_ordinary))? else {
                // Only an old Jacobian is at fault.
                (correction, is_ordinary) = (self.ordinary_correction(values, FORCING)?, true);
                continue;
            };
            values.copy_from_slice(&trial.values);
            // With the next correction, the error left is about 2Θ times that.
            let size = self.system.size_of_change(&trial.correction);
            if iteration == 0 {
                // What the first correction leaves grows like its square at worst.
                let margin = (self.allowed_error(values, &guess) / size).sqrt();
                self.trust = Trust {
                    reach: first * margin.min(TRUSTED_GROWTH),
                    solves: TRUSTED_SOLVES,
                };
            }
            let left = (2.0 * trial.contraction).max(trial.forcing) * size;
            let is_telling = iteration > 0 || self.strategy.has_good_guess;
            if is_telling && self.damping == 1.0 && left <= self.allowed_error(values, &guess) {
                return self.finish(values, (&trial.correction, trial.residual));
            }
            let reuses = self.damping == 1.0 && trial.contraction < self.strategy.reuse;
            is_ordinary = trial.is_linearised || !reuses;
            correction = match trial.is_linearised || reuses {
                true => trial.correction,
                // A forcing term that falls with the error keeps convergence quadratic.
                false => self.ordinary_correction(
                    values,
                    FORCING * size / self.system.size_of_change(values),
                )?,
            };
        }
        Err(self.failure())
    }

    fn allowed_error(&self, values: &[f64], guess: &[f64]) -> f64 {
        let distance = |values| self.goal.distance(self.system, values, &mut Vec::new());
        (self.goal.tolerance * distance(values).max(LEAST_SIZE * distance(guess)))
            .max(self.goal.floor)
    }

    /// Adds the last correction. It is so small that the linear system can tell its residual.
    fn finish(&mut self, values: &mut [f64], (correction, before): (&[f64], f64)) -> Result<()> {
        add_scaled(values, 1.0, correction);
        let residual = self.linear.evaluate(self.system, values);
        if residual < before {
            self.note(residual / before);
        }
        Ok(())
    }

    /// Takes note of an iterate, whose residual is the last one's times this factor.
    fn note(&mut self, factor: f64) {
        self.history
            .push(self.history[self.history.len() - 1] * factor);
    }

    fn failure(&self) -> Error {
        self.system.diverged(self.history.clone())
    }

    /// The solution of the present linear system less `values`, to the relative error `forcing`.
    fn correction(&mut self, values: &[f64], forcing: f64) -> Result<Vec<f64>> {
        let goal = Goal {
            tolerance: forcing.clamp(LEAST_FORCING, FORCING),
            base: values,
            floor: LINEAR_SHARE * self.allowed_error(values, values),
        };
        let mut solved = values.to_vec();
        self.linear.solve(self.system, &mut solved, goal)?;
        add_scaled(&mut solved, -1.0, values);
        Ok(solved)
    }

    /// The correction with a new Jacobian. Past the first guess, a singular one is Newton's failure.
    fn ordinary_correction(&mut self, values: &[f64], forcing: f64) -> Result<Vec<f64>> {
        match (self.system.linearise(values)).and_then(|()| self.correction(values, forcing)) {
            Err(error) if error.is_numerical() => Err(self.failure()),
            outcome => outcome,
        }
    }

    /// Finds a damping factor that passes the test, given the norm of the residual at `values`.
    /// Returns nothing if a correction from an old Jacobian fails it.
    fn search(
        &mut self,
        values: &[f64],
        correction: &[f64],
        (before, is_ordinary): (f64, bool),
    ) -> Result<Option<Trial>> {
        self.damping = (MOST_GROWTH * self.damping).min(1.0);
        while self.damping >= LEAST_DAMPING {
            let mut moved = values.to_vec();
            add_scaled(&mut moved, self.damping, correction);
            let Some(mut trial) = self.try_point(moved, correction, before)? else {
                if !self.strategy.damps {
                    break;
                }
                self.damping *= MOST_SHRINKING;
                continue;
            };
            let residual = trial.residual;
            if self.strategy.damps && residual > OVERSHOOT * before {
                return self.retreat(values, correction, before).map(Some);
            }
            let size = self.system.size_of_change(correction);
            if trial.contraction > STAGNANT && self.is_noise(&trial.values, size, residual) {
                (trial.contraction, self.damping) = (0.0, 1.0);
                trial.correction.fill(0.0);
            }
            // The curvature h = 2 ‖Δ̄ − (1 − λ) Δ‖ / λ² ‖Δ‖ puts the best factor at 1 / h.
            let mut deviation = trial.correction.clone();
            add_scaled(&mut deviation, self.damping - 1.0, correction);
            let best = self.damping.powi(2) * size / (2.0 * self.system.size_of_change(&deviation));
            let has_passed = self.strategy.is_bold || trial.contraction < 1.0 - 0.25 * self.damping;
            if !has_passed && !is_ordinary {
                return Ok(None);
            }
            if has_passed || self.is_saved_by_watchdog(values, correction, &mut trial)? {
                self.note(residual / before);
                return Ok(Some(trial));
            }
            if !self.strategy.damps {
                break;
            }
            self.damping = best
                .max(MOST_SHRINKING * self.damping)
                .min(0.5 * self.damping);
        }
        Err(self.failure())
    }

    /// Shortens a correction until the residual is about what it was, and goes on from there with a
    /// new Jacobian. The present one is all but singular, as the p-Laplacian's is at zero, and so
    /// can judge nothing.
    fn retreat(&mut self, values: &[f64], correction: &[f64], before: f64) -> Result<Trial> {
        let shares = std::iter::successors(Some(self.damping), |share| Some(share / MOST_GROWTH));
        for share in shares.take_while(|&share| share > f64::EPSILON.powi(4)) {
            let mut moved = values.to_vec();
            add_scaled(&mut moved, share, correction);
            let outcome = self
                .system
                .recentre(&moved)
                .map(|()| self.linear.evaluate(self.system, &moved));
            if let Some(residual) = outcome
                .ok()
                .filter(|&residual| residual < MOST_GROWTH * before)
            {
                self.note(residual / before);
                self.damping = 1.0 / MOST_GROWTH;
                let correction = self.ordinary_correction(&moved, FORCING)?;
                return Ok(Trial {
                    values: moved,
                    correction,
                    forcing: FORCING,
                    contraction: 1.0,
                    residual,
                    is_linearised: true,
                });
            }
        }
        Err(self.failure())
    }

    /// The simplified correction at a point, if F is defined there.
    fn try_point(
        &mut self,
        values: Vec<f64>,
        correction: &[f64],
        before: f64,
    ) -> Result<Option<Trial>> {
        let outcome = self.system.recentre(&values).and_then(|()| {
            let residual = self.linear.evaluate(self.system, &values);
            let forcing = FORCING.min(residual / before);
            Ok((residual, forcing, self.correction(&values, forcing)?))
        });
        let (residual, forcing, simplified) = match outcome {
            Err(error) if error.is_numerical() => return Ok(None),
            outcome => outcome?,
        };
        let contraction =
            self.system.size_of_change(&simplified) / self.system.size_of_change(correction);
        let trial = Trial {
            values,
            correction: simplified,
            forcing,
            contraction,
            residual,
            is_linearised: false,
        };
        Ok(Some(trial))
    }

    fn is_noise(&self, values: &[f64], correction: f64, residual: f64) -> bool {
        let is_near_round_off = residual <= STALL_MARGIN * self.system.round_off(values);
        correction <= NOISE[usize::from(is_near_round_off)] * self.system.size_of_change(values)
    }

    /// A full step stretches a slender beam as it turns it, so the old Jacobian overrates what is
    /// left. The step is kept if the ordinary correction after it is the shorter one. After a first
    /// disappointment that is not tried again, since it costs two Jacobians.
    fn is_saved_by_watchdog(
        &mut self,
        values: &[f64],
        correction: &[f64],
        trial: &mut Trial,
    ) -> Result<bool> {
        if !self.has_watchdog || self.damping < 1.0 {
            return Ok(false);
        }
        let next = match self.ordinary_correction(&trial.values, FORCING) {
            Err(error) if !error.is_numerical() => return Err(error),
            outcome => outcome.ok(),
        };
        let size = |change: &[f64]| self.system.size_of_change(change);
        match next.filter(|next| size(next) < (1.0 - 0.25) * size(correction)) {
            Some(next) => (trial.correction, trial.is_linearised) = (next, true),
            None => {
                self.has_watchdog = false;
                self.system.linearise(values)?;
            }
        }
        Ok(self.has_watchdog)
    }

    /// Makes a correction that of the whole Jacobian, by GMRES on finite differences of F.
    fn complete(&mut self, values: &[f64], correction: &mut [f64]) -> Result<()> {
        let (size, whole) = (
            self.system.size_of_change(correction),
            self.system.size_of_change(values),
        );
        let mut residual = Vec::new();
        self.system.residual(values, &mut residual);
        // The finite differences have an error of their own, of about DIFFERENCE.
        let forcing = 0.1 * (size / whole.max(size)).max(100.0 * DIFFERENCE);
        let target = forcing * norm(&residual);
        if target <= self.system.round_off(values) {
            return Ok(());
        }
        let mut jacobian = Differences {
            system: self.system,
            inner: &mut self.linear.gmres,
            values,
            residual: &residual,
            step: DIFFERENCE * whole.max(size),
            products: 0,
        };
        let mut rest = vec![0.0; residual.len()];
        jacobian.multiply(correction, &mut rest);
        std::iter::zip(&mut rest, &residual).for_each(|(rest, residual)| *rest = residual - *rest);
        let mut completed = correction.to_vec();
        if norm(&rest) > target
            && Gmres::default()
                .cycle(
                    &mut jacobian,
                    &rest,
                    &mut completed,
                    |_| target,
                    MOST_DIFFERENCES,
                )?
                .converged
        {
            correction.copy_from_slice(&completed);
        }
        Ok(())
    }
}

/// J v = (F(x + εv) − F(x)) / ε, preconditioned by a solve with the assembled Jacobian.
struct Differences<'a, S> {
    system: &'a mut S,
    inner: &'a mut Gmres,
    values: &'a [f64],
    /// −F(x).
    residual: &'a [f64],
    /// ‖εv‖.
    step: f64,
    products: usize,
}

impl<S: NonlinearSystem> Preconditioned for Differences<'_, S> {
    /// NaN ends GMRES, where F is undefined or the products have run out.
    fn multiply(&mut self, vector: &[f64], product: &mut [f64]) {
        let (epsilon, mut moved, mut there) = (
            self.step / self.size_of_change(vector),
            self.values.to_vec(),
            Vec::new(),
        );
        add_scaled(&mut moved, epsilon, vector);
        self.products += 1;
        if self.products > MOST_DIFFERENCES
            || !epsilon.is_finite()
            || self.system.recentre(&moved).is_err()
        {
            return product.fill(f64::NAN);
        }
        self.system.residual(&moved, &mut there);
        product.copy_from_slice(self.residual);
        add_scaled(product, -1.0, &there);
        scale(product, 1.0 / epsilon);
    }

    fn precondition(&mut self, vector: &mut [f64]) -> Result<()> {
        let (given, patience) = (vector.to_vec(), self.system.patience());
        let target = FORCING * norm(&given);
        vector.fill(0.0);
        let cycle = self
            .inner
            .cycle(self.system, &given, vector, |_| target, patience)?;
        self.system.record(&cycle);
        Ok(())
    }

    fn size_of_change(&self, change: &[f64]) -> f64 {
        self.system.size_of_change(change)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solve::model::Model;
    use nalgebra::dvector;

    fn solve(
        mut model: Model,
        strategy: Strategy,
        mut values: Vec<f64>,
    ) -> Result<(Vec<f64>, Vec<f64>)> {
        let (goal, mut linear) = (
            Goal {
                tolerance: 1e-14,
                base: &[],
                floor: 0.0,
            },
            Refinement::default(),
        );
        model.linearise(&values)?;
        let mut newton = Newton::new(&mut model, &mut linear, strategy, goal);
        newton.solve(&mut values)?;
        Ok((values, newton.history))
    }

    #[test]
    fn damping_reaches_a_root_that_full_steps_overshoot() {
        let atan = || Model::new(1, |x| x.map(|x| (x - 50.0).atan()), None);
        let (root, _) = solve(atan(), Strategy::STEADY, vec![0.0]).unwrap();
        assert!((root[0] - 50.0).abs() < 1e-12);
        assert!(solve(atan(), Strategy::ADAPTIVE_STEP, vec![0.0]).is_err());
    }

    #[test]
    fn a_stiff_pendulum_swings_to_its_place_in_few_steps() {
        // A unit rod on a weak spring, pulled sideways: the angle θ has θ = cos θ.
        let rod = Model::new(
            2,
            |x| {
                let tip = dvector![1.0 + x[0], x[1]];
                let (length, angle) = (tip.norm(), tip[1].atan2(tip[0]));
                1e4 * (length - 1.0) / length * &tip
                    + angle / length.powi(2) * dvector![-tip[1], tip[0]]
                    - dvector![0.0, 1.0]
            },
            None,
        );
        let (tip, history) = solve(rod, Strategy::STEADY, vec![0.0; 2]).unwrap();
        assert!(
            (tip[1].atan2(1.0 + tip[0]) - 0.739085).abs() < 1e-4 && history.len() < 16,
            "{history:?}"
        );
    }

    #[test]
    fn finite_differences_make_up_for_a_rough_jacobian() {
        let model = || {
            let exact = |x: &nalgebra::DVector<f64>| {
                dvector![
                    x[0].exp() - 2.0 + 0.3 * x[1],
                    x[1] + x[1].powi(3) - 0.4 * x[0]
                ]
            };
            Model::new(
                2,
                exact,
                Some(Box::new(|x| dvector![x[0].exp(), x[1] + x[1].powi(3)])),
            )
        };
        let (_, exact) = solve(model(), Strategy::STEADY, vec![1.0; 2]).unwrap();
        let as_assembled = Strategy {
            first_exact: usize::MAX,
            ..Strategy::STEADY
        };
        let (_, rough) = solve(model(), as_assembled, vec![1.0; 2]).unwrap();
        let is_quadratic = |pair: &[f64]| pair[1] < 3.0 * pair[0] * pair[0] || pair[1] < 1e-12;
        assert!(
            exact.windows(2).all(is_quadratic) && 2 * exact.len() < rough.len(),
            "{exact:?} {rough:?}"
        );
    }

    #[test]
    fn a_function_without_a_root_is_a_failure() {
        let outcome = solve(
            Model::new(1, |x| x.map(|x| x * x + 1.0), None),
            Strategy::STEADY,
            vec![0.7],
        );
        assert!(matches!(outcome, Err(Error::NewtonFailed { .. })));
    }
}
