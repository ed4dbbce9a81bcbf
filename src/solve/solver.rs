//! What is kept from one solve to the next.

use super::iteration::{Buffers, Iterates};
use super::newton::Task;
use super::preconditioner::Preconditioner;
use super::stages::{Coupling, Regime, Stage};
use super::statistics::timed;
use super::{Equation, Statistics};
use crate::linear::{Automatic, LinearSolver};
use crate::motion::{Placement, Reactions, Solution};
use crate::space::Field;
use crate::{Error, Result};
use nalgebra::DMatrix;
use std::sync::Arc;

/// Solves steady equations. It keeps its storage, its factorisation and its last solution as the
/// next first guess, so a sequence of similar problems costs less than each alone.
///
/// ```
/// use alevem::prelude::*;
///
/// let basis = Basis::new(&Mesh::square(400)?, Conforming::<2>)?;
/// let (mut solver, placement) = (Solver::new(), Placement::identity(&basis, 0.0));
/// for reaction in [1.0, 1.1, 1.2] {
///     let equation = Equation::new(&basis, diffusion() + reaction * mass()).source(|p| p.x[0]);
///     let u = solver.solve(&equation, &placement)?;
///     assert!((u.integrate(|p| u.value(p))? - 0.5 / reaction).abs() < 1e-10);
/// }
/// assert_eq!(solver.statistics().factorisations, 1);
/// # Ok::<(), Error>(())
/// ```
#[must_use]
pub struct Solver {
    pub(super) preconditioner: Preconditioner,
    pub(crate) tolerance: f64,
    pub(crate) statistics: Statistics,
    pub(super) buffers: Buffers,
    pub(super) iterates: Iterates,
    /// Whether the matrix has been shown not to be singular.
    pub(super) has_probed: bool,
    last: Option<(Stage, Field)>,
    /// The rows and the components with a mean value that the last steady solve constrained.
    constraints: [Vec<usize>; 2],
}

impl Default for Solver {
    fn default() -> Self {
        Self {
            preconditioner: Preconditioner::new(Box::new(Automatic::default())),
            tolerance: 1e-14,
            statistics: Statistics::default(),

            buffers: Buffers::default(),
            iterates: Iterates::default(),
            has_probed: false,
            last: None,
            constraints: Default::default(),
        }
    }
}

impl Solver {
    /// A solver that works to round-off, with the [`Automatic`] linear solver.
    pub fn new() -> Self {
        Self::default()
    }

    /// Uses another linear solver.
    pub fn linear_solver(self, solver: impl LinearSolver + 'static) -> Self {
        Self {
            preconditioner: Preconditioner::new(Box::new(solver)),
            ..self
        }
    }

    /// Stops at this residual, relative to the size of the problem. It lies between 0 and 1.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// What the solves so far have cost.
    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }

    /// The steady solution on a placement, with coefficients taken at its time.
    ///
    /// The first solve, and any with new constraints, also proves that the matrix is regular.
    pub fn solve(&mut self, equation: &Equation<'_>, placement: &Placement) -> Result<Solution> {
        equation.validate()?;
        self.validate()?;
        let (basis, placement) = (
            &equation.basis,
            placement.with_correction(equation.corrected),
        );
        placement.require_fit(basis)?;
        let last = self
            .last
            .take()
            .filter(|(_, field)| field.basis().matches(basis));
        let means = equation.means.iter().map(|mean| mean.0).collect();
        let constraints = [equation.dirichlet.rows.clone(), means];
        if last.is_none() || constraints != self.constraints {
            (self.constraints, self.has_probed) = (constraints, false);
            self.preconditioner.forget();
        }
        let mut values = match (&equation.guess, &last) {
            (Some((count, guess)), _) => {
                Solution::interpolate_each(&placement, basis, *count, &**guess)?
                    .field()
                    .dofs()
                    .to_vec()
            }
            (None, Some((_, field))) => field.dofs().to_vec(),
            (None, None) => vec![0.0; basis.dof_count()],
        };
        let mut stage = last.map_or_else(|| Stage::new(placement.clone()), |(stage, _)| stage);
        stage.placement = placement.clone();
        equation.dirichlet.impose(basis, &placement, &mut values)?;
        self.statistics.assemblies += 1;
        timed(&mut self.statistics.assembly_time, || {
            stage.assemble(equation, Regime::Steady, &values, false)
        })?;

        let task = Task {
            equation,
            regime: Regime::Steady,
            stages: std::slice::from_mut(&mut stage),
            coupling: &Coupling::new(DMatrix::zeros(1, 1)),
            past: None,
            same_matrices: false,
            balanced: &[],
            may_be_singular: true,
        };
        self.solve_stages(task, &mut values)?;
        let field = Field::from_dofs(basis, values);
        self.last = Some((stage, field.clone()));
        self.solution(&placement, field, Regime::Steady, 1.0)
    }

    pub(crate) fn validate(&self) -> Result<()> {
        if (0.0..1.0).contains(&self.tolerance) {
            return Ok(());
        }
        Err(Error::invalid_input(format!(
            "a solver's tolerance lies between 0 and 1, not at {}",
            self.tolerance
        )))
    }

    /// The last stage just solved, whose equation had been divided by `weight`.
    pub(crate) fn solution(
        &self,
        placement: &Placement,
        field: Field,
        regime: Regime,
        weight: f64,
    ) -> Result<Solution> {
        let excess = &self.buffers.excess[self.buffers.excess.len() - field.dofs().len()..];
        let mut solution = Solution::new(placement, field)?;
        solution.reactions = Some(Arc::new(Reactions {
            residual: excess.iter().map(|excess| weight * excess).collect(),
            moves: regime == Regime::Moving,
        }));
        Ok(solution)
    }

    /// The operator of the last stage just solved, times its solution.
    pub(crate) fn operator_product(&self) -> &[f64] {
        &self.buffers.products.operator
    }
}

impl std::fmt::Debug for Solver {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Solver")
            .field("statistics", &self.statistics)
            .finish_non_exhaustive()
    }
}
