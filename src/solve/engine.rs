//! Runs the solvers on the stages of a step or on a steady problem, and keeps their storage.

pub(crate) use super::newton::Strategy;
use super::newton::{Newton, Trust};
use super::preconditioner::Preconditioner;
pub(crate) use super::refinement::Goal;
use super::refinement::Refinement;
use super::stage_system::{Equations, StageSystem, Workspace};
use super::statistics::Statistics;
use super::system::LinearSystem;
use crate::assembly::request::Regime;
use crate::linear::krylov::Preconditioned;
use crate::linear::vector::{add_scaled, norm, weighted_norm};
use crate::linear::{Automatic, Direct, LinearSolver};
use crate::motion::{Placement, Reactions, Solution};
use crate::space::{Basis, Field};
use crate::{Error, Result};
use std::sync::Arc;
use std::time::Instant;

/// How one solve is to go.
#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    pub goal: Goal<'a>,
    /// For a nonlinear equation; otherwise nothing, and one linear solve does it.
    pub newton: Option<Strategy>,
    /// Whether the stages' matrices are those of the last solve.
    pub same_matrices: bool,
    /// Whether a component has no time derivative, so that the system could be singular.
    pub may_be_singular: bool,
}

pub(crate) struct Engine {
    pub workspace: Workspace,
    refinement: Refinement,
    /// Whether the matrix has been shown not to be singular.
    is_proven: bool,
    /// Whether the user chose the linear solver.
    has_own_solver: bool,
    trust: Trust,
}

impl Default for Engine {
    fn default() -> Self {
        Self {
            workspace: Workspace::new(Preconditioner::new(Box::new(Automatic::default()))),
            refinement: Refinement::default(),
            is_proven: false,
            has_own_solver: false,
            trust: Trust::default(),
        }
    }
}

impl Engine {
    pub fn set_linear_solver(&mut self, solver: Box<dyn LinearSolver>) {
        self.workspace.preconditioner = Preconditioner::new(solver);
        self.has_own_solver = true;
    }

    /// Turns to a factorisation of every matrix in double precision, unless the user has chosen a solver.
    pub fn solve_exactly(&mut self) {
        if !self.has_own_solver {
            self.workspace.preconditioner = Preconditioner::new(Box::new(Direct::default()));
        }
    }

    /// Becomes as new, but for its statistics and a linear solver that the user chose.
    pub fn start_afresh(&mut self) {
        let old = std::mem::take(self);
        self.workspace.statistics = old.workspace.statistics;
        if old.has_own_solver {
            self.set_linear_solver(old.workspace.preconditioner.linear);
        }
    }

    fn factorisations(&self) -> usize {
        self.workspace.preconditioner.linear.factorisations()
    }

    pub fn statistics(&mut self) -> &mut Statistics {
        &mut self.workspace.statistics
    }

    /// Drops what it knows of the matrix, because the unknowns or their constraints have changed.
    pub fn forget(&mut self) {
        self.is_proven = false;
        self.workspace.preconditioner.forget();
    }

    /// Improves the guess `values`, which holds the Dirichlet data, until it solves the equations.
    pub fn solve(
        &mut self,
        equations: &mut Equations<'_>,
        task: Task<'_>,
        values: &mut [f64],
    ) -> Result<()> {
        let (start, assembling) = (Instant::now(), self.statistics().assembly_time);
        let before = self.factorisations();
        let outcome = self.iterate(equations, task, values);
        let factorisations = self.factorisations().saturating_sub(before);
        let statistics = self.statistics();
        statistics.factorisations += factorisations;
        statistics.solve_time +=
            (start.elapsed()).saturating_sub(statistics.assembly_time - assembling);
        outcome.map_err(|error| match error {
            Error::SingularSystem { time: None, cause }
                if equations.problem.regime != Regime::Steady =>
            {
                Error::SingularSystem {
                    time: Some(equations.time()),
                    cause,
                }
            }
            other => other,
        })
    }

    fn iterate(
        &mut self,
        equations: &mut Equations<'_>,
        task: Task<'_>,
        values: &mut [f64],
    ) -> Result<()> {
        let mut system = StageSystem::new(equations, &mut self.workspace);
        system.update(task.same_matrices)?;
        if task.may_be_singular && !self.is_proven {
            self.refinement.prove_regular(&mut system)?;
            self.is_proven = true;
        }
        let Some(strategy) = task.newton else {
            return self.refinement.solve(&mut system, values, task.goal);
        };
        let mut newton = Newton::new(&mut system, &mut self.refinement, strategy, task.goal);
        newton.trust = self.trust;
        let (outcome, history) = (newton.solve(values), newton.history);
        self.trust = newton.trust;
        let statistics = self.statistics();
        statistics.newton_iterations += history.len() - 1;
        statistics.newton_history = history;
        outcome
    }

    /// A rough solution of the linear part of `equations`, for this right side and its totals, with
    /// the preconditioner of the last solve. The residual falls by `reduction`.
    pub fn solve_roughly(
        &mut self,
        equations: &mut Equations<'_>,
        (mut right_side, totals): (Vec<f64>, &[f64]),
        reduction: f64,
    ) -> Result<Vec<f64>> {
        let mut system = StageSystem::new(equations, &mut self.workspace);
        let mut values = vec![0.0; right_side.len()];
        system.weigh(&mut right_side);
        let whole = norm(&right_side);
        if !totals.is_empty() {
            let mut product = values.clone();
            system.restore_totals(&mut values, totals);
            system.multiply(&values, &mut product);
            add_scaled(&mut right_side, -1.0, &product);
        }
        let (rest, patience) = (norm(&right_side), system.patience());
        if rest > system.round_off(&values) && rest.is_finite() {
            let target = reduction * rest.min(whole);
            let cycle = (self.refinement.gmres).cycle(
                &mut system,
                &right_side,
                &mut values,
                |_| target,
                patience,
            )?;
            self.statistics().linear_iterations += cycle.iterations;
        }
        Ok(values)
    }

    /// The norm that the last solve gave to a change in the unknowns, of any number of stages.
    pub fn size_of_change(&self, change: &[f64]) -> f64 {
        weighted_norm(change, &self.workspace.unknown_weights)
    }

    /// The same for a change of 1 in each unknown of one component.
    pub fn size_of_unit(&self, basis: &Basis, component: usize) -> f64 {
        let weights = &self.workspace.unknown_weights;
        norm(
            &basis
                .dofs_of(component)
                .map(|dof| weights[dof])
                .collect::<Vec<_>>(),
        )
    }

    /// The norm that it gave to a residual.
    pub fn size_of_residual(&self, residual: &[f64]) -> f64 {
        weighted_norm(residual, &self.workspace.row_weights)
    }

    /// The last stage just solved, whose equation had been divided by `weight`.
    pub fn solution(
        &self,
        placement: &Placement,
        field: Field,
        regime: Regime,
        weight: f64,
    ) -> Result<Solution> {
        let excess = &self.workspace.excess;
        let residual = excess[excess.len() - field.dofs().len()..]
            .iter()
            .map(|excess| weight * excess)
            .collect();
        let mut solution = Solution::new(placement, field)?;
        solution.reactions = Some(Arc::new(Reactions {
            residual,
            moves: regime == Regime::Moving,
        }));
        Ok(solution)
    }
}
