//! Steps with the front among the unknowns, as the driver sees them: Radau IIA with three stages.

mod settling;

use super::controller::ErrorRatio;
use super::driver::{Allowance, Step, Stepper};
use super::probe::Signals;
use super::restart::Restart;
use super::review::Review;
use super::scheme::Scheme;
use super::signals::EquationSignals;
use super::surface_sizes::Sizes;
use super::tableau::Implicit;
use super::tolerance::expected_error;
use crate::linear::vector::{add_scaled, scale};
use crate::motion::Solution;
use crate::polynomial::{lagrange, lagrange_slope};
use crate::solve::coupling::Coupling;
use crate::solve::{Equation, Statistics};
use crate::surface::BodyState;
use crate::surface::state::State;
use crate::surface::system::{SurfaceSystem, Task};
use crate::{Error, Result, Warning};

/// The first step, as a share of the run. Nothing is known of the time scale before it.
const FIRST_SHARE: f64 = 0.03;
/// The length of the two Euler steps that make a start consistent, as a share of the step that follows.
/// They are taken again if that has been cut to within the second factor of them.
const INSTANT: [f64; 2] = [1e-4, 100.0];
/// Beyond this many of its own lengths, a step's cubic predicts worse than a line does.
const MOST_EXTRAPOLATION: f64 = 2.5;
/// The Jacobians that a step may spend if it can be shortened, and if not.
const TRIES: [usize; 2] = [1, 5];
/// After so many rejections the start is made consistent again. The inner mesh changes its velocity at once
/// with each new base, and what slips along a curved wall then has to jump a little.
const STUBBORN: usize = 2;
/// An edge that turns by more than this angle has become a cusp.
const CUSP: f64 = 2.4;

pub(super) struct SurfaceStepper<'a> {
    pub system: SurfaceSystem<'a>,
    tableau: Implicit,
    level: State,
    /// The time of the level's data.
    data_time: f64,
    /// Until a step has been taken from a start: the consistent state, and the instant that gave it.
    start: Option<(State, f64)>,
    is_consistent: bool,
    /// The attempts at the present step that have been thrown away.
    rejections: usize,
    /// Whether the algebraic fields have yet to be found for the first time.
    is_new: bool,
    /// The times and values that the next stages are extrapolated from.
    past: Vec<(f64, Vec<f64>)>,
    sizes: Sizes,
    review: Review,
}

impl<'a> SurfaceStepper<'a> {
    pub fn new(system: SurfaceSystem<'a>, level: State) -> Result<Self> {
        let differential = system.differential(&level);
        system
            .equation
            .mark_differential(|c| differential.contains(&c));
        Ok(Self {
            sizes: Sizes::new(&system, &level, differential, &[]),
            tableau: Scheme::Radau5.tableau()?,
            data_time: level.solution.time(),
            system,
            level,
            start: None,
            is_consistent: false,
            rejections: 0,
            is_new: true,
            past: Vec::new(),
            review: Review::default(),
        })
    }

    pub fn bodies(&self) -> Vec<BodyState> {
        self.system.bodies(&self.level)
    }

    /// Names the sharpest place of the front in an error that has no place of its own.
    pub fn explain(&self, error: Error) -> Error {
        match error {
            Error::StepTooSmall { .. } => {
                self.singular(&self.level, "no step is short enough to follow it")
            }
            other => other,
        }
    }

    fn singular(&self, state: &State, cause: &str) -> Error {
        let (_, cell, position) = self.system.own.front.sharpest(state.placement());
        Error::SingularFront {
            cell,
            time: state.solution.time(),
            position: position.into(),
            cause: cause.to_owned(),
        }
    }

    /// One backward Euler step, with the data of `time`.
    fn euler(
        system: &mut SurfaceSystem<'a>,
        sizes: &Sizes,
        from: &State,
        (time, length): (f64, f64),
        (tolerance, tries): (f64, usize),
    ) -> Result<State> {
        let task = Task {
            from,
            times: &[time],
            nodes: &[1.0],
            length,
            coupling: &Coupling::single(1.0 / length),
            weights: &|values, scales| sizes.weights(values, scales, tolerance),
            tries,
        };
        Ok(system.solve(task, from.values.clone())?.swap_remove(0))
    }

    /// Finds the algebraic fields and the mesh's velocity, and lets the others jump to meet their
    /// constraints: two very short Euler steps, extrapolated back to the start.
    fn make_consistent(&mut self, length: f64, tolerance: f64) -> Result<()> {
        if self.is_consistent
            || self
                .start
                .as_ref()
                .is_some_and(|start| INSTANT[1] * start.1 < length)
        {
            return Ok(());
        }
        let (instant, time, system) = (INSTANT[0] * length, self.data_time, &mut self.system);
        let first = Self::euler(
            system,
            &self.sizes,
            &self.level,
            (time + instant, instant),
            (tolerance, TRIES[1]),
        )?;
        let second = Self::euler(
            system,
            &self.sizes,
            &first,
            (time + 2.0 * instant, instant),
            (tolerance, TRIES[1]),
        )?;
        let start = system.extrapolated(time, [&first, &second], &self.sizes.algebraic)?;
        let mut ahead = start.values.clone();
        let moved = system.own.layout.front.start;
        for (ahead, (a, b)) in ahead
            .iter_mut()
            .zip(first.values.iter().zip(&second.values))
            .skip(moved)
        {
            *ahead += (b - a) / INSTANT[0];
        }
        self.past = vec![(time, start.values.clone()), (time + length, ahead)];
        self.start = Some((start, instant));
        if self.is_new {
            system.renew_jacobian();
        }
        Ok(())
    }

    fn predict(&self, times: &[f64]) -> Vec<f64> {
        let ([first, last], end) = (
            [0, self.past.len() - 1].map(|at| self.past[at].0),
            times[times.len() - 1],
        );
        let points = if end - last > MOST_EXTRAPOLATION * (last - first) {
            &self.past[self.past.len() - 2..]
        } else {
            &self.past[..]
        };
        let known: Vec<f64> = points.iter().map(|point| point.0).collect();
        let at = |&time: &f64| {
            let mut values = vec![0.0; points[0].1.len()];
            (points.iter().enumerate()).for_each(|(i, point)| {
                add_scaled(&mut values, lagrange(&known, i, time), &point.1)
            });
            values
        };
        times.iter().flat_map(at).collect()
    }

    fn stages(&mut self, step: Step, tolerance: f64, tries: usize) -> Result<Vec<State>> {
        self.make_consistent(step.length, tolerance)?;
        let (from, now) = (
            self.start.as_ref().map_or(&self.level, |start| &start.0),
            self.level.solution.time(),
        );
        let time = |&node: &f64| {
            if node == 1.0 {
                step.latest
            } else {
                (now + node * step.length).min(step.latest)
            }
        };
        let times: Vec<f64> = self.tableau.nodes.iter().map(time).collect();
        let task = Task {
            from,
            times: &times,
            nodes: &self.tableau.nodes,
            length: step.length,
            coupling: &Coupling::new(&self.tableau.inverse / step.length),
            weights: &|values, scales| self.sizes.weights(values, scales, tolerance),
            tries,
        };
        let stages = match self.system.solve(task, self.predict(&times)) {
            // The guess may be at fault.
            Err(error) if error.is_numerical() && tries > TRIES[0] => {
                self.system.solve(task, from.values.repeat(times.len()))
            }
            outcome => outcome,
        }?;
        let nodes = self
            .tableau
            .nodes_from_start()
            .into_iter()
            .map(|node| now + node * step.length);
        self.past = nodes
            .zip(
                [from]
                    .into_iter()
                    .chain(&stages)
                    .map(|state| state.values.clone()),
            )
            .collect();
        Ok(stages)
    }

    /// Makes a state the present one, unless its front has a cusp.
    fn adopt(&mut self, state: State, length: f64) -> Result<()> {
        if self.system.own.front.sharpest(state.placement()).0 > CUSP {
            return Err(self.singular(&state, "it turns back on itself within one edge"));
        }
        self.system.advance(&state, length)?;
        self.sizes.include(&state.values);
        (self.is_new, self.rejections) = (false, 0);
        (self.data_time, self.start, self.is_consistent) = (state.solution.time(), None, true);
        let before = std::mem::replace(&mut self.level, state);
        self.system.recycle([before]);
        Ok(())
    }
}

impl Stepper for SurfaceStepper<'_> {
    type Level = State;

    fn solution(&self) -> &Solution {
        &self.level.solution
    }

    fn solution_mut(&mut self) -> &mut Solution {
        &mut self.level.solution
    }

    fn statistics(&mut self) -> &mut Statistics {
        &mut self.system.statistics
    }

    fn default_tolerance(&self) -> f64 {
        expected_error(&self.system.equation.basis)
    }

    fn nodes(&self) -> Result<Vec<f64>> {
        Ok(self.tableau.nodes_from_start())
    }

    fn signals(&self) -> Box<dyn Signals + '_> {
        Box::new(EquationSignals::new(
            &self.system.equation.terms,
            None,
            &self.level.solution,
        ))
    }

    fn first_step(&mut self, _tolerance: f64, run: f64) -> Result<f64> {
        Ok(FIRST_SHARE * run)
    }

    fn admissible_step(&mut self, proposal: f64, _end: f64, _run: f64) -> Result<f64> {
        Ok(proposal)
    }

    fn take(&mut self, step: Step, _end: f64, _run: f64) -> Result<State> {
        let mut stages = self.stages(step, self.default_tolerance(), TRIES[1])?;
        let last = stages.swap_remove(stages.len() - 1);
        self.system.recycle(stages);
        Ok(last)
    }

    fn attempt(&mut self, step: Step, allowance: Allowance) -> Result<(State, ErrorRatio)> {
        let tolerance = allowance.tolerance.unwrap_or(self.default_tolerance());
        let mut stages = self.stages(step, tolerance, TRIES[0])?;
        let (from, nodes) = (
            self.start.as_ref().map_or(&self.level, |start| &start.0),
            self.tableau.nodes_from_start(),
        );
        let mut slopes: Vec<f64> = (1..nodes.len())
            .map(|j| lagrange_slope(&nodes, j, 0.0))
            .collect();
        scale(&mut slopes, 1.0 / step.length);
        let error = (self.system).estimate(
            (from, self.data_time),
            &stages,
            &slopes,
            &self.sizes.algebraic,
        )?;
        let last = stages.swap_remove(stages.len() - 1);
        self.system.recycle(stages);
        let ratio = self.sizes.error_ratio(
            &last,
            &error,
            self.system.scales(),
            (tolerance, allowance.tolerance.is_none()),
        );
        Ok((
            last,
            ErrorRatio {
                ratio,
                orders: [(self.tableau.stage_order + 1) as f64; 2],
            },
        ))
    }

    fn reject(&mut self, _run: f64) -> Result<()> {
        self.rejections += 1;
        self.is_consistent &= self.rejections < STUBBORN;
        Ok(())
    }

    fn accept(&mut self, state: State, step: Step) -> Result<Vec<Warning>> {
        let outcome = (self.review).after_step(
            &self.system.equation,
            &state.assembled,
            &state.solution,
            step.length,
        )?;
        self.adopt(state, step.length)?;
        if (self.review.shares.as_ref())
            .is_some_and(|own| own.differ_from(self.system.shares.as_ref()))
        {
            self.system.renew_jacobian();
        }
        self.system.shares.clone_from(&self.review.shares);
        self.level.solution = self.level.solution.at_time(step.end);
        Ok(outcome.warnings)
    }

    fn restart(&mut self, time: f64) -> Result<()> {
        (
            self.data_time,
            self.start,
            self.is_consistent,
            self.review.steps,
        ) = (time, None, false, 0);
        Ok(())
    }
}

impl<'a> Restart<'a> for SurfaceStepper<'a> {
    const KIND: &'static str = "an implicit free boundary";

    fn equation(&mut self) -> &mut Equation<'a> {
        &mut self.system.equation
    }

    fn memory(&self) -> Vec<f64> {
        [
            &self.level.values[self.system.own.layout.bodies.clone()],
            &self.sizes.memory(),
        ]
        .concat()
    }

    fn start_from(&mut self, state: Solution, memory: &[f64]) -> Result<()> {
        let (bodies, sizes) = memory.split_at(self.system.own.layout.bodies.len());
        self.level = self.system.start_from(&state, bodies)?;
        self.sizes = Sizes::new(
            &self.system,
            &self.level,
            self.sizes.differential.clone(),
            sizes,
        );
        (self.review, self.is_new, self.rejections) = (Review::default(), false, 0);
        self.restart(state.time())
    }
}
