//! A time-dependent equation on a mesh whose motion is given.

use super::Scheme;
use super::aim::Aim;
use super::control::{Control, Scales, next_step};
use super::implicit::{Level, Stepper, place};
use super::scheme::Tableau;
use crate::linear::LinearSolver;
use crate::motion::{AleMap, Point, Solution};
use crate::solve::{Equation, Statistics};
use crate::space::Values;
use crate::{Error, Result};
use std::ops::ControlFlow;

/// The largest error of an implicit solve, relative to the change over its step.
const SOLVE_TOLERANCE: f64 = 1e-6;

/// Follows an [`Equation`] in time while an [`AleMap`] moves the mesh.
///
/// It adds the mesh-velocity term and the geometric conservation law itself. By default it takes
/// the scheme that suits the degree, and chooses steps that keep the error in time below an
/// estimate of that in space. After an error, [`Self::solution`] still holds the last good state.
///
/// ```
/// use alevem::prelude::*;
///
/// // Heat spreads in a closed box that grows: its total stays, and its mean falls.
/// let basis = Basis::new(&Mesh::square(30)?, Conforming::<2>)?;
/// let map = Prescribed::new(|x, y, t| [x * (1.0 + t), y]);
/// let mut run = Evolution::new(Equation::new(&basis, diffusion()), map, |p| 2.0 * p.x[0])?;
/// let u = run.run_to(1.0)?;
/// assert!((u.integrate(|p| u.value(p))? - 1.0).abs() < 1e-12);
/// assert!((u.integrate(|_| 1.0)? - 2.0).abs() < 1e-12);
/// # Ok::<(), Error>(())
/// ```
#[must_use = "an evolution does nothing until it is run"]
pub struct Evolution<'a> {
    stepper: Stepper<'a>,
    level: Level,
    /// The second of a pair of steps that were accepted together, with its length.
    pending: Option<(Level, f64)>,
    scheme: Scheme,
    /// What the user has chosen, and what stands in for it otherwise.
    control: Option<Control>,
    aim: Aim,
    /// The length of the next pair of adaptive steps.
    proposal: f64,
    scales: Scales,
    start: f64,
}

impl<'a> Evolution<'a> {
    /// Starts at t = 0 from the interpolant of `initial`.
    pub fn new<V: Values>(
        equation: Equation<'a>,
        map: impl AleMap + 'a,
        initial: impl Fn(&Point) -> V + Sync,
    ) -> Result<Self> {
        Self::starting_at(0.0, equation, map, initial)
    }

    /// Starts at another time. To go on from a solution `u` of one field, give `|p| u.value(p)`;
    /// for two, `|p| [0, 1].map(|c| u.field().evaluate(c, p).0)`.
    pub fn starting_at<V: Values>(
        time: f64,
        equation: Equation<'a>,
        map: impl AleMap + 'a,
        initial: impl Fn(&Point) -> V + Sync,
    ) -> Result<Self> {
        let count = equation.basis.components_given::<V>()?;
        Self::start(time, equation, Box::new(map), count, &|at, c| {
            initial(at).component(c)
        })
    }

    fn start(
        time: f64,
        equation: Equation<'a>,
        mut map: Box<dyn AleMap + 'a>,
        count: usize,
        initial: &(dyn Fn(&Point, usize) -> f64 + Sync),
    ) -> Result<Self> {
        if !time.is_finite() {
            return Err(Error::invalid_input(format!(
                "the start time must be finite, not {time}"
            )));
        }
        let equation = equation.evolving()?;
        let basis = equation.basis.clone();
        let initial = Solution::interpolate_each(
            &place(&mut *map, &equation, time)?,
            &basis,
            count,
            initial,
        )?;
        let mut scales = Scales::default();
        scales.include(initial.field());
        let (stepper, level) = Stepper::start(equation, map, initial)?;
        if let Some(missing) = stepper
            .differential
            .iter()
            .find(|&&component| component >= count)
        {
            return Err(Error::invalid_input(format!(
                "the initial state gives no value for component {missing}, which has a time derivative; \
                 give one, or leave the component out with `Equation::mass(mass().components(0..{count}))`"
            )));
        }
        let mut aim = Aim::new(level.solution.field());
        aim.revise(level.solution.field(), &scales, &stepper.differential);
        Ok(Self {
            stepper,
            level,
            aim,
            pending: None,
            scheme: Scheme::for_degree(basis.degree()),
            control: None,
            proposal: f64::INFINITY,
            scales,
            start: time,
        })
    }

    /// Uses this scheme.
    pub fn scheme(self, scheme: Scheme) -> Self {
        Self { scheme, ..self }
    }

    /// Takes steps of this length, shortened evenly where it does not divide the time to run.
    pub fn time_step(self, step: f64) -> Self {
        Self {
            control: Some(Control::Fixed(step)),
            ..self
        }
    }

    /// Chooses the steps so that the error in time stays near `tolerance`, relative to the largest
    /// size that the solution has had. The error of two steps is estimated from one of twice the length.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self {
            control: Some(Control::Adaptive(tolerance)),
            ..self
        }
    }

    /// Uses another linear solver.
    pub fn linear_solver(mut self, solver: impl LinearSolver + 'static) -> Self {
        self.stepper.solver = self.stepper.solver.linear_solver(solver);
        self
    }

    /// The latest state.
    pub fn solution(&self) -> &Solution {
        &self.level.solution
    }

    /// The equation, for its fluxes and forces.
    pub fn equation(&self) -> &Equation<'a> {
        &self.stepper.equation
    }

    /// What the run has cost so far.
    pub fn statistics(&self) -> &Statistics {
        self.stepper.solver.statistics()
    }

    /// Runs until `end`, and lands on it exactly. Call it again for each further output time.
    pub fn run_to(&mut self, end: f64) -> Result<Solution> {
        self.run_with(end, |_| Ok(ControlFlow::Continue(())))
    }

    /// Runs until `end`, or until `observer`, which sees the run after each step, says to stop.
    ///
    /// ```
    /// # use alevem::prelude::*;
    /// use std::ops::ControlFlow;
    ///
    /// let basis = Basis::new(&Mesh::square(10)?, Conforming::<1>)?;
    /// let mut decay = Evolution::new(Equation::new(&basis, mass()), Identity, |_| 1.0)?.time_step(0.1);
    /// let u = decay.run_with(5.0, |run| {
    ///     let halved = run.solution().value_at(Vec2::new(0.5, 0.5))? < 0.5;
    ///     Ok(if halved { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    /// })?;
    /// assert!((u.time() - 0.7).abs() < 1e-12);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn run_with(
        &mut self,
        end: f64,
        mut observer: impl FnMut(&Self) -> Result<ControlFlow<()>>,
    ) -> Result<Solution> {
        while self.step_towards(end)? && observer(self)?.is_continue() {}
        Ok(self.solution().clone())
    }

    /// Takes one step towards `end`. Returns `false`, and does nothing, once it is there.
    pub fn step_towards(&mut self, end: f64) -> Result<bool> {
        let now = self.solution().time();
        self.control().validate(now, end)?;
        if now == end {
            return Ok(false);
        }
        let (level, length) = match (self.pending.take(), self.control()) {
            (Some(pending), _) if pending.0.solution.time() <= end => pending,
            (_, Control::Fixed(step)) => {
                let (stop, length) = next_step(now, end, step);
                let tableau = self.scheme.tableau()?;
                // A θ-step's own error is about a tenth of its next difference; stay far below that.
                let in_time = match tableau.nodes.len() {
                    1 => {
                        1e-3 * self
                            .stepper
                            .predictor
                            .roughness(stop, self.scheme.order() + 1)
                    }
                    _ => 0.0,
                };
                self.stepper.solver.tolerance =
                    self.solve_tolerance().max(in_time.min(SOLVE_TOLERANCE));
                (
                    self.stepper.step(&self.level, &tableau, stop, length)?,
                    length,
                )
            }
            (_, Control::Adaptive(_)) => self.adapt(end)?,
        };
        self.scales.include(level.solution.field());
        self.level = level;
        let statistics = &mut self.stepper.solver.statistics;
        (statistics.steps, statistics.last_step) = (statistics.steps + 1, length);
        if statistics.steps.is_power_of_two() {
            let field = self.level.solution.field();
            self.aim
                .revise(field, &self.scales, &self.stepper.differential);
        }
        Ok(true)
    }

    fn control(&self) -> Control {
        self.control
            .unwrap_or(Control::Adaptive(self.aim.tolerance))
    }

    /// The error in time to stay below.
    fn goal(&self) -> f64 {
        match self.control {
            Some(Control::Adaptive(tolerance)) => tolerance,
            _ => self.aim.tolerance,
        }
    }

    /// What the solves must reach for the accuracy that the run aims at, and that the mesh allows.
    fn solve_tolerance(&self) -> f64 {
        SOLVE_TOLERANCE.min(0.1 * self.goal().min(self.aim.tolerance))
    }

    /// Finds a pair of steps that meets the tolerance, and returns the first.
    fn adapt(&mut self, end: f64) -> Result<(Level, f64)> {
        let (now, tableau) = (self.solution().time(), self.scheme.tableau()?);
        // With stiff data, the order falls to about that of the stages plus one.
        let order = self.scheme.order().min(tableau.nodes.len() + 1) as f64;
        let span = end - self.start;
        let shortest = (1e-13 * span).max(64.0 * f64::EPSILON * now.abs());
        if self.proposal.is_infinite() {
            // θ samples at even spacing, where periodic data could hide; so start it short.
            self.proposal = (end - now) / if tableau.nodes.len() > 1 { 1.0 } else { 101.0 };
        }
        loop {
            let (stop, length) = next_step(now, end, self.proposal);
            let outcome = self.try_pair(&tableau, stop, length);
            let growth = match outcome {
                Ok((middle, last, difference)) => {
                    // Errors add up over the run, so a short step gets a share of the tolerance.
                    let allowed = (self.goal() * (length / span).max(0.01)).max(1e-14);
                    let error = difference / (order.exp2() - 1.0) / allowed;
                    let growth = (0.85 * error.powf(-1.0 / order)).clamp(0.1, 4.0);
                    if error <= 1.0 || length <= shortest && end - now <= shortest {
                        // Small changes would only cost new factorisations.
                        let is_worthwhile = !(0.95..1.3).contains(&growth);
                        let proposal = if is_worthwhile {
                            growth * length
                        } else {
                            length
                        };
                        self.proposal = if stop == end && growth >= 1.0 {
                            proposal.max(self.proposal)
                        } else {
                            proposal
                        };
                        self.pending = Some((last, 0.5 * length));
                        return Ok((middle, 0.5 * length));
                    }
                    if growth.is_nan() { 0.1 } else { growth }
                }
                // Shorter steps may cure it, or else bring the run up to where it happens.
                Err(error) if error.is_numerical() && length > worth_retrying(&error) * span => {
                    0.25
                }
                Err(error) => return Err(error),
            };
            self.stepper.solver.statistics.rejected_steps += 1;
            self.proposal = growth * length;
            if self.proposal < shortest {
                let step = std::mem::replace(&mut self.proposal, f64::INFINITY);
                return Err(Error::StepTooSmall { time: now, step });
            }
        }
    }

    /// Two half steps, and their relative difference from one whole step.
    fn try_pair(
        &mut self,
        tableau: &Tableau,
        stop: f64,
        length: f64,
    ) -> Result<(Level, Level, f64)> {
        self.stepper.solver.tolerance = self.solve_tolerance();
        let halfway = self.solution().time() + 0.5 * length;
        let middle = self
            .stepper
            .step(&self.level, tableau, halfway, 0.5 * length)?;
        let last = self.stepper.step(&middle, tableau, stop, 0.5 * length)?;
        let field = last.solution.field();
        self.scales.seed(field);
        self.aim
            .revise(field, &self.scales, &self.stepper.differential);
        // The whole step only has to be solved well enough to compare.
        self.stepper.solver.tolerance = 0.1 * self.goal();
        let whole = self.stepper.step(&self.level, tableau, stop, length)?;
        let difference =
            self.scales
                .difference(field, whole.solution.field(), &self.stepper.differential);
        Ok((middle, last, difference))
    }
}

/// The shortest step, as a share of the run, for which a failure is not yet final.
fn worth_retrying(error: &Error) -> f64 {
    match error {
        Error::NewtonFailed { .. } => 1e-9,
        Error::SingularSystem { .. } => 0.05,
        _ => 1e-3,
    }
}

impl std::fmt::Debug for Evolution<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Evolution")
            .field("time", &self.solution().time())
            .field("scheme", &self.scheme)
            .finish_non_exhaustive()
    }
}
