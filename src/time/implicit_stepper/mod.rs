//! The implicit schemes as the driver sees them: how well to solve a step, and how to judge it.

mod formulas;
mod start;

use super::algebraic::Difference;
use super::controller::ErrorRatio;
use super::driver::{Allowance, Step, Stepper};
use super::estimator::Estimator;
use super::implicit::{Accuracy, ImplicitSystem, Level};
use super::multistep::{Multistep, Ratios};
use super::predictor::Predictor;
use super::probe::{Onset, Signals};
use super::review::Review;
use super::scales::{Scales, size, sizes, worst};
use super::scheme::Scheme;
use super::signals::EquationSignals;
use super::tableau::Implicit;
use super::tolerance::{DefaultTolerance, SHARE_OF_SPACE, mean, variation};
use crate::linear::vector::add_scaled;
use crate::motion::Solution;
use crate::solve::Statistics;
use crate::solve::engine::Strategy;
use crate::{Result, Warning};

/// A step is solved to this share of the tolerance, relative to its change, and to the second
/// figure at least, so that small components and the predictor have digits to work with.
const SOLVE_SHARE: f64 = 0.1;
const LOOSEST_SOLVE: f64 = 1e-6;
/// A fixed θ-step's own error is about a tenth of its next difference. Its solve stays this far below that.
const SHARE_OF_ROUGHNESS: f64 = 1e-3;
/// The most of the tolerance that one step may use. For a step as long as the whole run, the
/// estimate can be short by a factor of two.
const MOST_SHARE: f64 = 0.5;
/// How far an allowed error stays above the noise that solves and rounding leave.
const NOISE_MARGIN: f64 = 10.0;
/// An algebraic field has about 3/4 of the others' order, in space and in time, and its tolerance
/// is theirs to that power.
const ALGEBRAIC_POWER: f64 = 0.75;
/// The first step after a start makes the algebraic fields consistent, and may leave an impulse in
/// them. So it goes this share of the way at most.
const CONSISTENT_SHARE: f64 = 0.1;
/// After so many rejections of that step, the state jumps to its constraints first, by an Euler step of
/// the second share of the last try.
const STUBBORN: (usize, f64) = (4, 1e-6);
/// The first step is this times tolerance^(1/(p+1)) of the solution's time scale, for a scheme of order p.
const FIRST_STEP: f64 = 4.0;
/// That is as often too long as too short. Unless it would end the run, this share of it is tried:
/// the next step makes up for a short one, but a rejected one is lost.
const CAUTION: f64 = 0.55;
/// The rates of growth, relative to that of some data, at which a solution is taken to follow them.
const PACE: std::ops::Range<f64> = 0.5..2.0;
/// The factor by which one of the last few steps may be longer than proposed, if that saves one.
/// The controller aims low enough for that.
const STRETCH: f64 = 1.1;
const LAST_STEPS: f64 = 4.0;

pub(super) struct ImplicitStepper<'a> {
    pub system: ImplicitSystem<'a>,
    /// The user's choice, if any.
    pub scheme: Option<Scheme>,
    level: Level,
    multistep: Multistep<Level>,
    /// The length of the first step of a spell of BDF, until that is taken.
    handover: Option<f64>,
    /// The length of the run.
    run: f64,
    /// The scheme that was last used, with its coefficients.
    coefficients: Option<(Scheme, Implicit, Estimator)>,
    scales: Scales,
    tolerance: DefaultTolerance,
    review: Review,
    started_at_zero: bool,
    /// The steps since the start or the last switch, and the algebraic fields' history over them.
    smooth_steps: usize,
    /// The tries of the first of those steps, and the length of the last.
    first_tries: (usize, f64),
    difference: Option<Difference>,
}

pub(super) struct Candidate {
    level: Level,
    difference: Option<Difference>,
    /// The error ratio of each order of BDF that is of interest, or nothing if none is in use.
    ratios: Option<Ratios>,
}

impl<'a> ImplicitStepper<'a> {
    pub fn new(system: ImplicitSystem<'a>, level: Level) -> Self {
        let field = level.solution.field().clone();
        let mut stepper = Self {
            scheme: None,
            multistep: Multistep::default(),
            handover: None,
            run: 0.0,
            system,
            level,
            coefficients: None,
            scales: Scales::default(),
            tolerance: DefaultTolerance::new(&field),
            review: Review::default(),
            started_at_zero: false,
            smooth_steps: 0,
            first_tries: (0, 0.0),
            difference: None,
        };
        stepper.take_in_start(&[]);
        stepper
    }

    /// Goes on from a state on the equation's present basis, as a new stepper would. The components
    /// have had these `largest` sizes so far.
    pub fn start_from(&mut self, state: Solution, largest: &[f64]) -> Result<()> {
        self.level = self.system.start_from(state)?;
        (self.review, self.smooth_steps, self.difference) = (Review::default(), 0, None);
        self.first_tries.0 = 0;
        (self.multistep, self.handover) = Default::default();
        self.take_in_start(largest);
        Ok(())
    }

    pub fn largest_sizes(&self) -> Vec<f64> {
        let components = 0..self.system.equation.basis.component_count();
        components.map(|c| self.scales.reached(c, &[])).collect()
    }

    fn take_in_start(&mut self, largest: &[f64]) {
        let state = self.level.solution.clone();
        let values = state.field().dofs();
        self.started_at_zero = values.iter().chain(largest).all(|&value| value == 0.0);
        (self.scales, self.tolerance) = (Scales::default(), DefaultTolerance::new(state.field()));
        self.scales.include(largest);
        self.scales.include(&self.sizes(values, false));
        self.revise_tolerance(&state, &[]);
    }

    /// The scheme of those steps that need no past.
    pub fn scheme(&self) -> Scheme {
        (self.scheme).unwrap_or_else(|| Scheme::for_degree(self.system.equation.basis.degree()))
    }

    /// Whether chosen steps turn to BDF where that pays. Only for flows is that the default: their
    /// stages are dear, and their runs long.
    pub fn prefers_multistep(&self) -> bool {
        let is_flow = self.system.has_algebraic() && self.system.equation.terms.is_nonlinear();
        self.scheme.map_or(is_flow, |scheme| scheme == Scheme::Bdf)
    }

    /// The size of each component. An algebraic one counts without its mean, which may be arbitrary,
    /// and not at all unless it `is_consistent`.
    fn sizes(&self, values: &[f64], is_consistent: bool) -> Vec<f64> {
        let basis = &self.system.equation.basis;
        let mut sizes = sizes(basis, values);
        for c in self.algebraic() {
            sizes[c] = if is_consistent {
                variation(basis, c, values, mean(basis, c, values))
            } else {
                0.0
            };
        }
        sizes
    }

    fn algebraic(&self) -> impl Iterator<Item = usize> {
        (0..self.system.equation.basis.component_count())
            .filter(|c| !self.system.differential.contains(c))
    }

    fn revise_tolerance(&mut self, state: &Solution, trial: &[f64]) {
        let components = &self.system.differential;
        let with_size = |&c: &usize| (c, self.scales.significant(c, components, trial));
        self.tolerance
            .revise(state.field(), components.iter().map(with_size));
    }

    /// The tolerance of a solve, for the accuracy that the run aims at and that the mesh allows.
    fn solve_tolerance(&self, tolerance: Option<f64>) -> f64 {
        LOOSEST_SOLVE.min(SOLVE_SHARE * self.tolerance.value.min(tolerance.unwrap_or(1.0)))
    }

    fn prepare_scheme(&mut self) -> Result<Implicit> {
        let scheme = self.scheme();
        let known = self.coefficients.take().filter(|known| known.0 == scheme);
        let known = match known {
            Some(known) => known,
            None => {
                let tableau = scheme.tableau()?;
                self.difference = None;
                (scheme, tableau.clone(), Estimator::new(&tableau))
            }
        };
        Ok(self.coefficients.insert(known).1.clone())
    }

    /// The worst ratio of error to allowance among the differential components.
    fn differential_error(
        &mut self,
        to: &Level,
        step: Step,
        trial: &[f64],
        (allowance, solved): (Allowance, f64),
    ) -> Result<f64> {
        let Some((_, tableau, estimator)) = &self.coefficients else {
            return Ok(f64::INFINITY);
        };
        let estimate = self
            .system
            .estimate([&self.level, to], tableau, estimator, step.length)?;
        let (basis, engine, start) = (
            &self.system.equation.basis,
            &self.system.engine,
            self.level.solution.field().dofs(),
        );
        let mut changes = self.system.values.clone();
        changes
            .chunks_mut(start.len())
            .for_each(|stage| add_scaled(stage, -1.0, start));
        let noise = solved * engine.size_of_change(&changes)
            + f64::EPSILON * engine.size_of_change(&self.system.values);

        // An error that dies out makes room for the next.
        let share = allowance
            .share
            .max(-(-estimate.decay * step.length).exp_m1());
        let wanted = self.wanted(Allowance { share, ..allowance }, trial);
        Ok(worst(wanted.into_iter().map(|(c, wanted)| {
            let of = |values: &[f64]| size(basis, c, |dof| values[dof]);
            let change = changes.chunks(start.len()).map(of).fold(0.0, f64::max);
            let error = estimator.error(of(&estimate.rough), of(&estimate.sharp), change);
            (
                error,
                wanted.max(NOISE_MARGIN * noise / engine.size_of_unit(basis, c)),
            )
        })))
    }

    /// Each differential component, with the error that a step may leave in it.
    fn wanted(&self, allowance: Allowance, trial: &[f64]) -> Vec<(usize, f64)> {
        let allowance = Allowance {
            share: allowance.share.min(MOST_SHARE),
            ..allowance
        };
        let (components, relief) = (
            &self.system.differential,
            self.relief(allowance.onset, trial),
        );
        let wanted = |&c: &usize| {
            let own = (self.scales.own_accuracy(c, trial))
                .max(SHARE_OF_SPACE * self.tolerance.unresolved[c]);
            let allowed = allowance.of(self.tolerance.values[c]);
            (
                c,
                relief * (allowed * self.scales.reference(c, components, trial)).min(own),
            )
        };
        components.iter().map(wanted).collect()
    }

    /// By how much a solution that has been zero is yet to grow, if it keeps pace with data that are.
    /// Otherwise the far tail of a pulse would be followed to full accuracy, decade by decade.
    fn relief(&self, onset: Option<Onset>, trial: &[f64]) -> f64 {
        let largest = |trial| {
            self.system
                .differential
                .iter()
                .map(|&c| self.scales.reached(c, trial))
                .fold(0.0, f64::max)
        };
        let (before, after) = (largest(&[]), largest(trial));
        let keeps_pace = |onset: &Onset| match before {
            0.0 => self.level.forcing.iter().all(|&entry| entry == 0.0),
            _ => PACE.contains(&((after / before).ln() / onset.growth.ln())),
        };
        onset
            .filter(|onset| self.started_at_zero && keeps_pace(onset))
            .map_or(1.0, |onset| onset.headroom)
    }

    /// The worst ratio among the algebraic components, whose errors do not add up from step to step.
    fn algebraic_error(&self, error: &[f64], trial: &[f64], tolerance: f64) -> f64 {
        let (basis, engine) = (&self.system.equation.basis, &self.system.engine);
        // What it would take to change the other fields by the tolerance, within one step.
        let of_others = self
            .system
            .differential
            .iter()
            .map(|&c| self.scales.largest(c, trial) * engine.size_of_unit(basis, c));
        let negligible = tolerance * of_others.fold(0.0, f64::max);
        worst(self.algebraic().map(|c| {
            let wanted = tolerance.powf(ALGEBRAIC_POWER) * self.scales.largest(c, trial);
            (
                size(basis, c, |dof| error[dof]),
                wanted.max(negligible / engine.size_of_unit(basis, c)),
            )
        }))
    }
}

impl Stepper for ImplicitStepper<'_> {
    type Level = Candidate;

    fn solution(&self) -> &Solution {
        &self.level.solution
    }

    fn solution_mut(&mut self) -> &mut Solution {
        &mut self.level.solution
    }

    fn statistics(&mut self) -> &mut Statistics {
        self.system.engine.statistics()
    }

    fn default_tolerance(&self) -> f64 {
        self.tolerance.value
    }

    fn nodes(&self) -> Result<Vec<f64>> {
        match (self.coefficients.as_ref()).filter(|known| known.0 == self.scheme()) {
            _ if self.multistep.order.is_some() => Ok(vec![0.0, 1.0]),
            Some(known) => Ok(known.1.nodes_from_start()),
            None => Ok(self.scheme().tableau()?.nodes_from_start()),
        }
    }

    fn signals(&self) -> Box<dyn Signals + '_> {
        Box::new(EquationSignals::new(
            &self.system.equation.terms,
            Some(&*self.system.map),
            &self.level.solution,
        ))
    }

    fn first_step(&mut self, tolerance: f64, run: f64) -> Result<f64> {
        let order = self.prepare_scheme()?.order + 1;
        let guess = FIRST_STEP * tolerance.powf(1.0 / order as f64) / self.rate();
        Ok(if guess < run { CAUTION * guess } else { run })
    }

    fn admissible_step(&mut self, proposal: f64, end: f64, run: f64) -> Result<f64> {
        self.run = run;
        if self.multistep.order.is_some() {
            let longest = self.multistep.longest_step(self.level.solution.time());
            return Ok(proposal.min(longest).min(self.handover.unwrap_or(longest)));
        }
        let rest = end - self.level.solution.time();
        if self.smooth_steps == 0 {
            let is_inconsistent = self.system.has_algebraic();
            return Ok(if is_inconsistent {
                proposal.min(CONSISTENT_SHARE * rest)
            } else {
                proposal
            });
        }
        let fewer = (rest / proposal).floor();
        let is_near = fewer <= LAST_STEPS && rest < STRETCH * fewer * proposal;
        Ok(if is_near { rest / fewer } else { proposal })
    }

    fn take(&mut self, step: Step, _end: f64, run: f64) -> Result<Candidate> {
        let tableau = self.prepare_scheme()?;
        let mut tolerance = self.solve_tolerance(None);
        if tableau.nodes.len() == 1 {
            let roughness = self.system.predictor.roughness(step.end, tableau.order + 1);
            tolerance = tolerance.max(LOOSEST_SOLVE.min(SHARE_OF_ROUGHNESS * roughness));
        }
        let accuracy = Accuracy {
            tolerance,
            floor: 0.0,
            strategy: Strategy::FIXED_STEP,
        };
        let is_multistep = self.scheme == Some(Scheme::Bdf);
        if !is_multistep || step.length > self.multistep.longest_step(self.level.solution.time()) {
            self.multistep = Multistep::default();
        }
        let level = match self.multistep.order {
            Some(order) => self.multistep_level(order, step, accuracy)?,
            None => self
                .system
                .step(&[(&self.level, 1.0)], &tableau, step, accuracy)?,
        };
        let ratios = is_multistep.then(|| self.judge_fixed_step(&level, step.length, run));
        // The tolerance only serves the solves here, so it is revised ever more rarely.
        if (self.statistics().steps + 1).is_power_of_two() {
            self.revise_tolerance(
                &level.solution,
                &self.sizes(level.solution.field().dofs(), false),
            );
        }
        self.system.learn();
        Ok(Candidate {
            level,
            difference: None,
            ratios,
        })
    }

    fn attempt(&mut self, step: Step, allowance: Allowance) -> Result<(Candidate, ErrorRatio)> {
        if let Some(order) = self.multistep.order.filter(|_| self.prefers_multistep()) {
            return self.attempt_multistep(order, step, allowance);
        }
        if self.smooth_steps == 0 {
            self.first_tries = (self.first_tries.0 + 1, step.length);
        }
        let (tableau, mut solved) = (
            self.prepare_scheme()?,
            self.solve_tolerance(allowance.tolerance),
        );
        if self.prefers_multistep() {
            // The steps that follow will be solved no better.
            solved = solved.max(self.multistep_solve_tolerance(allowance));
        }
        let accuracy = Accuracy {
            tolerance: solved,
            floor: 0.0,
            strategy: Strategy::ADAPTIVE_STEP,
        };
        let level = self
            .system
            .step(&[(&self.level, 1.0)], &tableau, step, accuracy)?;
        let is_consistent = self.smooth_steps > 0;
        let trial = self.sizes(level.solution.field().dofs(), is_consistent);
        self.scales.foresee(&trial);
        self.revise_tolerance(&level.solution, &trial);
        let tolerance = allowance.tolerance.unwrap_or(self.tolerance.value);
        let mut ratio = self.differential_error(&level, step, &trial, (allowance, solved))?;

        let start = self.level.solution.time();
        let difference = (is_consistent && self.system.has_algebraic())
            .then(|| Difference::new(&tableau, &self.system.values, start, step.length));
        if let Some(difference) = &difference {
            let error = difference.error(self.difference.as_ref(), &tableau, step.length);
            ratio = ratio.max(self.algebraic_error(&error, &trial, tolerance));
        }
        // Stages that are nearly right are the best guess for a shorter try too. In a nonlinear
        // equation, what is left of them ahead of a front could grow.
        let is_near = ratio * allowance.of(tolerance) < LOOSEST_SOLVE.sqrt();
        if ratio <= 1.0 || is_near && !self.system.equation.terms.is_nonlinear() {
            self.system.learn();
        }
        let orders = [
            (tableau.stage_order + 1).min(tableau.order + 1),
            tableau.order.max(2),
        ]
        .map(|order| order as f64);
        let ratios = (self.prefers_multistep())
            .then(|| self.foresee_multistep(&level, step.length, allowance, &trial));
        Ok((
            Candidate {
                level,
                difference,
                ratios,
            },
            ErrorRatio { ratio, orders },
        ))
    }

    fn reject(&mut self, _run: f64) -> Result<()> {
        self.multistep.reject();
        let (tries, length) = self.first_tries;
        if tries == STUBBORN.0 && self.smooth_steps == 0 && self.system.has_algebraic() {
            self.meet_constraints(STUBBORN.1 * length)?;
        }
        Ok(())
    }

    fn accept(&mut self, candidate: Candidate, step: Step) -> Result<Vec<Warning>> {
        let (system, mut level) = (&mut self.system, candidate.level);
        let outcome = (self.review).after_step(
            &system.equation,
            system.assembled(),
            &level.solution.at_time(level.data_time()),
            step.length,
        )?;
        if outcome.is_reweighted {
            system.shares.clone_from(&self.review.shares);
            level = system.renewed(&level, level.data_time())?;
        }
        self.scales
            .include(&self.sizes(level.solution.field().dofs(), self.smooth_steps > 0));
        let left = std::mem::replace(&mut self.level, level);
        self.follow_multistep(left, step, candidate.ratios);
        self.difference = candidate.difference;
        self.smooth_steps += 1;
        Ok(outcome.warnings)
    }

    fn restart(&mut self, time: f64) -> Result<()> {
        self.level = self.system.renewed(&self.level, time)?;
        self.system.predictor = Predictor::new(time, self.level.solution.field().dofs());
        (self.multistep, self.handover) = Default::default();
        (self.smooth_steps, self.review.steps, self.difference) = (0, 0, None);
        self.first_tries.0 = 0;
        Ok(())
    }
}
