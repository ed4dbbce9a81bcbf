//! Steady solves.

use super::coupling::Coupling;
use super::engine::{Engine, Goal, Strategy, Task};
use super::equation::Equation;
use super::restraints::Restraints;
use super::stage::{Problem, Stage};
use super::stage_operator::Past;
use super::stage_system::Equations;
use super::statistics::{Statistics, timed};
use super::{continuation, dirichlet_problem};
use crate::assembly::anisotropy::Shares;
use crate::assembly::facet::backflow::Depths;
use crate::assembly::request::{Parts, Regime};
use crate::assembly::resolution::review_sources;
use crate::linear::LinearSolver;
use crate::linear::vector::{add_scaled, scale};
use crate::motion::{Placement, Solution};
use crate::space::Field;
use crate::{Error, Result};

/// The default tolerance: a little above what rounding allows.
const ROUND_OFF: f64 = 1e-14;
/// The tolerance on the way along a path of continuation, where a solution only serves as a guess.
const PATH_TOLERANCE: f64 = 1e-4;
/// The most solves that fit an anisotropic stabilisation to the solution. Each gains a factor of
/// about (L/h)ᵏ in the weight.
const MOST_REWEIGHTINGS: usize = 8;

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
    engine: Engine,
    tolerance: f64,
    last: Option<(Stage, Field)>,
    /// The rows and the components with a mean value that the last solve constrained.
    constraints: [Vec<usize>; 2],
}

impl Default for Solver {
    fn default() -> Self {
        Self {
            engine: Engine::default(),
            tolerance: ROUND_OFF,
            last: None,
            constraints: Default::default(),
        }
    }
}

impl Solver {
    /// A solver that works to round-off, with the [`Automatic`](crate::linear::Automatic) linear solver.
    pub fn new() -> Self {
        Self::default()
    }

    /// Uses another linear solver.
    pub fn linear_solver(mut self, solver: impl LinearSolver + 'static) -> Self {
        self.engine.set_linear_solver(Box::new(solver));
        self
    }

    /// Stops at this error, relative to the size of the solution. It lies between 0 and 1.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// What the solves so far have cost.
    pub fn statistics(&self) -> &Statistics {
        &self.engine.workspace.statistics
    }

    /// The steady solution on a placement, with coefficients taken at its time.
    ///
    /// The first solve, and any with new constraints, also proves that the matrix is regular.
    pub fn solve(&mut self, equation: &Equation<'_>, placement: &Placement) -> Result<Solution> {
        equation.validate()?;
        if !(0.0..1.0).contains(&self.tolerance) {
            return Err(Error::invalid_input(format!(
                "a solver's tolerance lies between 0 and 1, not at {}",
                self.tolerance
            )));
        }
        let (basis, placement) = (
            &equation.basis,
            placement.with_correction(equation.corrected),
        );
        placement.require_fit(basis)?;
        let last = (self.last.take()).filter(|(_, field)| field.basis().matches(basis));
        let means = equation.means.iter().map(|mean| mean.0).collect();
        let constraints = [equation.terms.dirichlet.rows.clone(), means];
        let is_first = last.is_none();
        // What another basis needed, such as an exact factor, may not suit this one.
        if is_first {
            self.engine.start_afresh();
        }
        if is_first || constraints != self.constraints {
            self.constraints = constraints;
            self.engine.forget();
        }
        let mut guess = match (&equation.guess, &last) {
            (Some((count, guess)), _) => {
                let guess = Solution::interpolate_each(&placement, basis, *count, &**guess)?;
                guess.field().dofs().to_vec()
            }
            (None, Some((_, field))) => field.dofs().to_vec(),
            (None, None) => vec![0.0; basis.dof_count()],
        };
        // A guess that only lacked its mean would leave Newton's method nothing but rounding to judge by.
        if equation.terms.is_nonlinear() && equation.means.iter().any(|mean| mean.1 != 0.0) {
            Restraints::new(equation, &placement)?.set_gauges(&mut guess, 1.0);
        }
        let mut stage = last.map_or_else(|| Stage::new(placement.clone()), |(stage, _)| stage);
        stage.placement = placement.clone();

        let problem = Problem {
            equation,
            regime: Regime::Steady,
            balanced: &[],
            shares: None,
        };
        let mut field = Field::from_dofs(basis, self.solve_from(problem, &mut stage, guess)?);
        let layer = Depths::default().advance(
            &stage.assembled.crossings,
            f64::INFINITY,
            placement.time(),
        )?;
        let (request, mut shares) = (problem.request(&placement, Parts::default()), None);
        for _ in 0..MOST_REWEIGHTINGS * usize::from(stage.assembled.is_anisotropic()) {
            let suited = Shares::suiting(&equation.terms, &request, &field)?;
            if !suited.differ_from(shares.as_ref()) {
                break;
            }
            let problem = Problem {
                shares: Some(shares.insert(suited)),
                ..problem
            };
            field = Field::from_dofs(
                basis,
                self.solve_from(problem, &mut stage, field.dofs().to_vec())?,
            );
        }
        let mut solution = self
            .engine
            .solution(&placement, field.clone(), Regime::Steady, 1.0)?;
        solution.warnings.extend(
            layer
                .into_iter()
                .chain(shares.and_then(|shares| shares.warning(&request))),
        );
        solution
            .warnings
            .extend(stage.assembled.uncoupled_diffusion());
        if is_first {
            let load = &stage.assembled.load;
            (solution.warnings).extend(review_sources(&equation.terms, basis, &placement, load));
        }
        self.last = Some((stage, field));
        Ok(solution)
    }

    /// A linear solve, or Newton's method and, if that fails, continuation in the load.
    fn solve_from(
        &mut self,
        problem: Problem<'_>,
        stage: &mut Stage,
        guess: Vec<f64>,
    ) -> Result<Vec<f64>> {
        let (basis, terms) = (&problem.equation.basis, &problem.equation.terms);
        let mut values = guess.clone();
        terms
            .dirichlet
            .impose(basis, &stage.placement, &mut values)?;
        if !terms.is_nonlinear() {
            return (self.attempt(
                problem,
                stage,
                &mut values,
                Attempt::direct(self.tolerance, None),
            ))
            .map(|()| values);
        }
        dirichlet_problem::lift(
            basis,
            &stage.placement,
            &terms.dirichlet.rows,
            &guess,
            &mut values,
        )?;
        let mut direction = values.clone();
        match self.attempt(
            problem,
            stage,
            &mut values,
            Attempt::direct(self.tolerance, Some(Strategy::STEADY)),
        ) {
            Ok(()) => Ok(values),
            // The lifted guess may lie where the equation is undefined, as an inverted solid does.
            Err(failure @ (Error::NewtonFailed { .. } | Error::NotFinite { .. })) => {
                add_scaled(&mut direction, -1.0, &guess);
                let path = || (guess.clone(), direction.clone());
                if let Some(values) =
                    self.continue_from(problem, stage, path(), Strategy::CORRECTOR)?
                {
                    return Ok(values);
                }
                // In a very ill-conditioned system, a small residual no longer means a good correction.
                self.engine.solve_exactly();
                self.continue_from(problem, stage, path(), Strategy::BOLD_CORRECTOR)?
                    .ok_or(failure)
            }
            Err(Error::SingularSystem { cause, .. }) => Err(Error::singular_system(format!(
                "{cause} at Newton's first guess, which `Equation::guess` can change"
            ))),
            Err(error) => Err(error),
        }
    }

    fn continue_from(
        &mut self,
        problem: Problem<'_>,
        stage: &mut Stage,
        (guess, direction): (Vec<f64>, Vec<f64>),
        corrector: Strategy,
    ) -> Result<Option<Vec<f64>>> {
        if stage.assemble(problem, &guess).is_err() {
            return Ok(None);
        }
        let mut first_residual = stage.assembled.load.clone();
        scale(&mut first_residual, -1.0);
        (stage.assembled.operator).add_product(&mut first_residual, 1.0, &guess);
        continuation::follow(guess, direction, |share, values| {
            if share == 1.0 {
                (problem.equation.terms.dirichlet).impose(
                    &problem.equation.basis,
                    &stage.placement,
                    values,
                )?;
            }
            let mut offset = first_residual.clone();
            scale(&mut offset, 1.0 - share);
            let attempt = Attempt {
                tolerance: if share == 1.0 {
                    self.tolerance
                } else {
                    PATH_TOLERANCE
                },
                newton: Some(corrector),
                offset: &offset,
            };
            self.attempt(problem, stage, values, attempt)
        })
    }

    fn attempt(
        &mut self,
        problem: Problem<'_>,
        stage: &mut Stage,
        values: &mut [f64],
        attempt: Attempt<'_>,
    ) -> Result<()> {
        let statistics = self.engine.statistics();
        statistics.assemblies += 1;
        timed(&mut statistics.assembly_time, || {
            stage.assemble(problem, values)
        })?;
        let mut equations = Equations {
            problem,
            stages: std::slice::from_mut(stage),
            coupling: &Coupling::single(0.0),
            past: Past {
                known: attempt.offset,
                ..Past::default()
            },
        };
        let task = Task {
            goal: Goal {
                tolerance: attempt.tolerance,
                base: &[],
                floor: 0.0,
            },
            newton: attempt.newton,
            same_matrices: false,
            may_be_singular: true,
        };
        self.engine.solve(&mut equations, task, values)
    }
}

/// One solve of F(x) = `offset`.
#[derive(Clone, Copy)]
struct Attempt<'a> {
    tolerance: f64,
    newton: Option<Strategy>,
    offset: &'a [f64],
}

impl Attempt<'_> {
    fn direct(tolerance: f64, newton: Option<Strategy>) -> Self {
        Self {
            tolerance,
            newton,
            offset: &[],
        }
    }
}

impl Equation<'_> {
    /// The steady solution on the reference mesh.
    pub fn solve(&self) -> Result<Solution> {
        self.solve_on(&Placement::identity(&self.basis, 0.0))
    }

    /// The steady solution on a moved mesh, such as `map.place(&basis, t)?`, at its time.
    /// For many solves, keep a [`Solver`].
    pub fn solve_on(&self, placement: &Placement) -> Result<Solution> {
        Solver::new().solve(self, placement)
    }
}

impl std::fmt::Debug for Solver {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Solver")
            .field("statistics", self.statistics())
            .finish_non_exhaustive()
    }
}
