//! Solves the stages of a step, or a steady problem, by a damped Newton method.
//! A linear problem takes one update.

use super::constants::set_mean;
use super::iteration::{Goal, STALL_MARGIN, System};
use super::stages::{Coupling, Operator, Past, Regime, Stage};
use super::statistics::timed;
use super::{Equation, Solver};

use crate::{Error, Result};

use std::time::Instant;

const MOST_ITERATIONS: usize = 40;
const MOST_PASSES: usize = 4;
const MOST_HALVINGS: usize = 12;

/// Stages that have been assembled about the first guess.
pub(crate) struct Task<'a> {
    pub equation: &'a Equation<'a>,
    pub regime: Regime,
    pub stages: &'a mut [Stage],
    pub coupling: &'a Coupling,
    pub past: Option<Past<'a>>,
    /// Whether the stages' matrices are those of the last solve.
    pub same_matrices: bool,
    /// The components whose mass is to be kept exactly.
    pub balanced: &'a [usize],
    /// Whether a component has no time derivative, so that the system could be singular.
    pub may_be_singular: bool,
}

impl Solver {
    /// Improves the guess `values`, which holds the Dirichlet data, until it solves the stages.
    pub(crate) fn solve_stages(&mut self, mut task: Task<'_>, values: &mut [f64]) -> Result<()> {
        let (start, assembling) = (Instant::now(), self.statistics.assembly_time);
        let outcome = self.iterate(&mut task, values);
        self.statistics.factorisations = self.preconditioner.linear.factorisations();
        self.statistics.solve_time += start
            .elapsed()
            .saturating_sub(self.statistics.assembly_time - assembling);
        outcome.map_err(|error| match error {
            Error::SingularSystem { time: None, cause } if task.regime != Regime::Steady => {
                Error::SingularSystem {
                    time: Some(time_of(&task)),
                    cause,
                }
            }
            Error::SingularSystem { cause, .. }
                if task.equation.is_nonlinear() && task.regime == Regime::Steady =>
            {
                Error::singular_system(format!(
                    "{cause} at Newton's first guess, which `Equation::guess` can change"
                ))
            }
            other => other,
        })
    }

    fn iterate(&mut self, task: &mut Task<'_>, values: &mut [f64]) -> Result<()> {
        let (equation, size) = (task.equation, task.equation.basis.dof_count());
        let mut has_shifted = false;
        for (stage, values) in task.stages.iter().zip(values.chunks_mut(size)) {
            for &mean in &equation.means {
                if equation.dirichlet.constrains(&equation.basis, mean.0) {
                    return Err(Error::invalid_input(format!(
                        "component {} has both a Dirichlet condition and a mean value; drop one",
                        mean.0
                    )));
                }
                set_mean(&equation.basis, stage, mean, values);
                has_shifted = true;
            }
        }
        if has_shifted && equation.is_nonlinear() {
            self.relinearise(task, values)?;
        }
        self.update_preconditioner(task)?;
        let (mut first, mut goal) = self.measure(task, values)?;
        if task.may_be_singular && !self.has_probed {
            self.with_system(task, |system, iterates| system.probe(iterates))?;
            self.has_probed = true;
        }

        if equation.is_nonlinear() {
            self.newton(task, values, first, goal)?;
        } else {
            for _ in 0..MOST_PASSES {
                let size = self.with_system(task, |system, iterates| {
                    system.solve(values, iterates, first, goal)?;
                    Ok(system.size_of(values.iter().copied()))
                })?;
                // A guess far larger than the solution has set the goal too high.
                if task.past.is_some() || goal.residual <= 100.0 * self.tolerance * size {
                    break;
                }
                (first, goal) = self.measure(task, values)?;
            }
        }
        if task.balanced.is_empty() {
            return Ok(());
        }
        self.with_system(task, |system, iterates| {
            system.balance(values, iterates, task.balanced);
            Ok(())
        })
    }

    /// Weighs the rows by the present matrix, and returns the residual at `values` with the goal from there.
    fn measure(&mut self, task: &Task<'_>, values: &[f64]) -> Result<(f64, Goal)> {
        let is_nonlinear = task.equation.is_nonlinear();
        // Newton's method is judged by its residual alone, which understates a smooth error.
        let tolerance = self.tolerance * if is_nonlinear { 1e-2 } else { 1.0 };
        self.preconditioner
            .scales()
            .clone_into(&mut self.buffers.weights);
        task.equation
            .dirichlet
            .rows
            .iter()
            .for_each(|&row| self.buffers.weights[row] = 0.0);
        self.with_system(task, |system, iterates| {
            let first = system.evaluate(values, iterates);
            let change = match system.operator.past {
                None if is_nonlinear => 0.0,
                None => system.size_of(values.iter().copied()),
                Some(past) => system.size_of(
                    values
                        .iter()
                        .zip(past.values.iter().cycle())
                        .map(|(a, b)| a - b),
                ),
            };
            let goal = Goal {
                residual: tolerance * (first + change),
                round_off: system.round_off(values),
            };
            Ok((first, goal))
        })
    }

    fn newton(
        &mut self,
        task: &mut Task<'_>,
        values: &mut [f64],
        mut first: f64,
        mut goal: Goal,
    ) -> Result<()> {
        // `gained` is the reduction before the rows were last weighed.
        let (mut current, mut round_off, mut gained) = (first, goal.round_off, 1.0);
        self.statistics.newton_history = vec![1.0];
        while current > goal.residual.max(round_off) {
            let failure = |solver: &Self, task: &Task<'_>| Error::NewtonFailed {
                time: time_of(task),
                history: solver.statistics.newton_history.clone(),
            };
            let done = self.statistics.newton_history.len() - 1;
            if done == MOST_ITERATIONS {
                return Err(failure(self, task));
            }
            let previous = values.to_vec();
            let mut update = || {
                if done > 0 {
                    self.update_preconditioner(task)?;
                }
                // By the weights of a far-off guess, a poor iterate would pass for a solution.
                if self.preconditioner.has_outgrown(&self.buffers.weights) {
                    gained *= current / first;
                    (first, goal) = self.measure(task, values)?;
                    (current, round_off) = (first, goal.round_off);
                }
                // The linear error stays below the square of the residual, so convergence is quadratic.
                let residual = (1e-4 * current * (current / first)).max(0.3 * goal.residual);
                self.with_system(task, |system, iterates| {
                    system.solve(
                        values,
                        iterates,
                        current,
                        Goal {
                            residual,
                            round_off,
                        },
                    )
                })
            };
            match update() {
                Err(Error::SingularSystem { .. }) if done > 0 => return Err(failure(self, task)),
                other => other?,
            }
            self.statistics.newton_iterations += 1;

            let before = current;
            for halvings in 0..=MOST_HALVINGS {
                (current, round_off) = match self.relinearise(task, values) {
                    Err(Error::NotFinite { .. }) => (f64::INFINITY, 0.0),
                    outcome => outcome.and_then(|()| {
                        self.with_system(task, |system, iterates| {
                            Ok((system.evaluate(values, iterates), system.round_off(values)))
                        })
                    })?,
                };
                let at_rest = current <= STALL_MARGIN * round_off
                    && current > 0.5 * before
                    && current < 1e-6 * first.max(1e6 * STALL_MARGIN * goal.round_off);
                if at_rest {
                    return Ok(());
                }
                if current <= (1.0 - 1e-4) * before {
                    break;
                }
                if halvings == MOST_HALVINGS {
                    self.statistics
                        .newton_history
                        .push(gained * current / first);
                    return Err(failure(self, task));
                }
                values
                    .iter_mut()
                    .zip(&previous)
                    .for_each(|(value, previous)| *value = 0.5 * (*value + previous));
            }
            self.statistics
                .newton_history
                .push(gained * current / first);
        }
        if current.is_finite() {
            Ok(())
        } else {
            Err(Error::NewtonFailed {
                time: time_of(task),
                history: vec![current],
            })
        }
    }

    fn relinearise(&mut self, task: &mut Task<'_>, values: &[f64]) -> Result<()> {
        let size = task.equation.basis.dof_count();
        for (stage, values) in task.stages.iter_mut().zip(values.chunks(size)) {
            self.statistics.assemblies += 1;
            timed(&mut self.statistics.assembly_time, || {
                stage.assemble(task.equation, task.regime, values, true)
            })?;
        }
        task.same_matrices = false;
        Ok(())
    }

    fn update_preconditioner(&mut self, task: &Task<'_>) -> Result<()> {
        self.preconditioner
            .update(task.equation, operator(task), task.same_matrices)
    }

    fn with_system<T>(
        &mut self,
        task: &Task<'_>,

        work: impl FnOnce(&mut System<'_>, &mut super::iteration::Iterates) -> Result<T>,
    ) -> Result<T> {
        let mut system = System {
            equation: task.equation,
            operator: operator(task),
            preconditioner: &mut self.preconditioner,
            buffers: &mut self.buffers,
            iterations: &mut self.statistics.linear_iterations,
        };
        work(&mut system, &mut self.iterates)
    }
}

fn operator<'a>(task: &'a Task<'_>) -> Operator<'a> {
    Operator {
        basis: &task.equation.basis,
        stages: task.stages,
        coupling: task.coupling,
        past: task.past,
    }
}

fn time_of(task: &Task<'_>) -> f64 {
    task.stages[task.stages.len() - 1].placement.time()
}
