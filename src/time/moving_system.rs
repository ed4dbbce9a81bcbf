//! The ordinary differential equation of a mesh and a solution that move together.
//!
//! Its state is the map's position x followed by M u, and its rate is the law's velocity w
//! followed by f − K u with the mesh-velocity term.
//!
//! The conservation law splits the defect of `assembly::conservation` in two. With the cell means
//! of u frozen at the start of the step, their product with ∫ w · ∇v joins the rate, and that with
//! the change of ∫ v, less the area swept, is added to M u before u is recovered from it.

use super::MotionLaw;
use crate::assembly::cell_matrix::CellMatrix;
use crate::assembly::conservation::{Records, Share};
use crate::assembly::system::{Assembled, Request};
use crate::form::mass;
use crate::motion::{Placement, Solution};

use crate::solve::newton::Task;
use crate::solve::stages::{Coupling, Regime, Stage};
use crate::solve::statistics::timed;
use crate::solve::{Equation, Solver};
use crate::space::Field;
use crate::{Error, Result};
use nalgebra::DMatrix;
use std::time::Instant;

/// A state, with all that a step from it needs.
#[derive(Clone)]
pub(super) struct Level {
    pub solution: Solution,
    pub state: Vec<f64>,
    /// Without the conservation law's part, which depends on where the step starts.
    rate: Vec<f64>,
    records: Records,
}

impl Level {
    fn share(&self) -> Share<'_> {
        Share {
            placement: self.solution.placement(),
            records: &self.records,
            difference: 0.0,
            convection: 0.0,
        }
    }
}

pub(super) struct MovingSystem<'a> {
    pub equation: Equation<'a>,
    pub law: Box<dyn MotionLaw + 'a>,
    pub solver: Solver,
    /// A time far shorter than any in the solution, for the derivative in a consistent flux.
    /// While it is zero, fluxes come from the gradient.
    pub instant: f64,
    /// The entry of M u that u = 1 in that place alone gives at the start; zero where u is prescribed.
    pub diagonal: Vec<f64>,
    /// Holds the Dirichlet conditions for M u = μ, whose matrix and right side are in `stage`.
    recovery: Equation<'a>,
    stage: Stage,
    guess: Vec<f64>,
    forcing: Assembled,
    defect: CellMatrix,
}

impl<'a> MovingSystem<'a> {
    pub fn start(
        mut equation: Equation<'a>,
        law: Box<dyn MotionLaw + 'a>,
        initial: &Solution,
    ) -> Result<(Self, Level)> {
        let basis = equation.basis.clone();
        let mut recovery = Equation::new(&basis, mass());
        std::mem::swap(&mut recovery.dirichlet, &mut equation.dirichlet);
        let (placement, mut guess) = (initial.placement(), initial.field().dofs().to_vec());
        recovery.dirichlet.impose(&basis, placement, &mut guess)?;
        let mut system = Self {
            equation,
            law,
            solver: Solver::new().tolerance(1e-15),
            instant: 0.0,
            diagonal: vec![0.0; basis.dof_count()],
            recovery,
            stage: Stage::new(placement.clone()),
            guess,
            forcing: Assembled::default(),
            defect: CellMatrix::default(),
        };
        system.assemble_mass(placement)?;
        let assembled = &system.stage.assembled;
        assembled.operator.add_diagonal(&mut system.diagonal, 1.0);
        if let Some(row) = system.diagonal.iter().position(|&entry| entry <= 0.0) {
            return Err(Error::invalid_input(format!(
                "an explicit scheme needs a positive mass form for every field, and {} has none; \
                 solve for an algebraic field inside the motion law",
                basis.describe(row)
            )));
        }
        for &row in &system.recovery.dirichlet.rows {
            system.diagonal[row] = 0.0;
        }
        let positions = placement.dofs().iter().flat_map(|&[x, y, ..]| [x, y]);
        let mut masses = vec![0.0; basis.dof_count()];
        assembled
            .operator
            .add_product(&mut masses, 1.0, &system.guess);
        let level = Level {
            solution: Solution::new(placement, Field::from_dofs(&basis, system.guess.clone()))?,
            state: positions.chain(masses).collect(),
            rate: Vec::new(),
            records: assembled.records.clone(),
        };
        let level = system.evaluate(&level, initial.time(), &level.state)?;
        Ok((system, level))
    }

    /// Where M u starts in a state.
    pub fn split(&self) -> usize {
        2 * self.stage.placement.dofs().len()
    }

    /// The level at a state within a step that starts at `from`.
    pub fn evaluate(&mut self, from: &Level, time: f64, state: &[f64]) -> Result<Level> {
        self.solver.statistics.evaluations += 1;
        let mut solution = self.recover(from, time, state)?;
        let whole = [&state[..self.split()], &self.stage.assembled.load].concat();
        if self.law.flux_edges().is_empty() {
            return self.level(solution, whole);
        }
        // The consistent flux needs du/dt, and so the velocity that it is to give. One from the
        // gradient will do there, since its error enters with a factor of the cell size.
        let mut flux = self.gradient_flux(&solution)?;
        solution.flux = Some(self.flux_density(&solution, &flux));
        let rough = self.level(solution.clone(), whole)?;
        let later = time + self.instant;
        if later == time {
            return Ok(rough);
        }
        let ahead = state.iter().zip(self.rate(from, &rough)?);
        let ahead: Vec<f64> = ahead.map(|(y, rate)| y + (later - time) * rate).collect();
        let ahead = self.recover(from, later, &ahead)?;
        self.add_imbalance(&mut flux, &rough.solution, [&solution, &ahead])?;
        solution.flux = Some(self.flux_density(&solution, &flux));
        self.level(solution, rough.state)
    }

    /// The rate at a level within a step that starts at `from`.
    pub fn rate(&mut self, from: &Level, at: &Level) -> Result<Vec<f64>> {
        let (mut rate, split) = (at.rate.clone(), self.split());
        if self.equation.corrected {
            let (basis, values) = (&self.equation.basis, from.solution.field().dofs());
            let convected = Share {
                convection: 1.0,
                ..at.share()
            };
            self.defect.set_defect(basis, from.share(), &[convected])?;
            self.defect.add_product(&mut rate[split..], 1.0, values);
        }
        Ok(rate)
    }

    /// The solution that a state stands for, on a mesh at rest.
    pub fn recover(&mut self, from: &Level, time: f64, state: &[f64]) -> Result<Solution> {
        let (start, basis) = (Instant::now(), self.equation.basis.clone());
        let (positions, masses) = state.split_at(self.split());
        let dofs = positions.chunks(2).map(|x| [x[0], x[1], 0.0, 0.0]);
        let placement = Placement::from_dofs(&basis, time, dofs.collect())?;
        let placement = placement.with_correction(self.equation.corrected);
        self.assemble_mass(&placement)?;
        let Assembled { load, records, .. } = &mut self.stage.assembled;
        masses.clone_into(load);
        if self.equation.corrected {
            let moved = Share {
                placement: &placement,
                records,
                difference: 1.0,
                convection: 0.0,
            };
            self.defect.set_defect(&basis, from.share(), &[moved])?;
            self.defect
                .add_product(load, 1.0, from.solution.field().dofs());
        }
        self.solver.statistics.assembly_time += start.elapsed();
        if let Some(row) = load.iter().position(|value| !value.is_finite()) {
            return Err(Error::SingularSystem {
                time: Some(time),
                cause: format!("the solution has overflowed at {}", basis.describe(row)),
            });
        }

        let (dirichlet, mut values) = (&self.recovery.dirichlet, self.guess.clone());
        dirichlet.impose(&basis, &placement, &mut values)?;
        let balanced: Vec<usize> = (0..basis.component_count())
            .filter(|&component| !dirichlet.constrains(&basis, component))
            .collect();
        let task = Task {
            equation: &self.recovery,
            regime: Regime::Resting,
            stages: std::slice::from_mut(&mut self.stage),
            coupling: &Coupling::new(DMatrix::zeros(1, 1)),
            past: None,
            same_matrices: false,
            balanced: &balanced,
            may_be_singular: false,
        };
        self.solver.solve_stages(task, &mut values)?;
        self.guess.clone_from(&values);
        let field = Field::from_dofs(&basis, values);
        self.solver.solution(&placement, field, Regime::Moving, 1.0)
    }

    /// Forgets the last solution, which may be far from any that follows.
    pub fn restart(&mut self, from: &Level) {
        self.guess.copy_from_slice(from.solution.field().dofs());
    }

    /// Makes M the operator of `stage`.
    fn assemble_mass(&mut self, placement: &Placement) -> Result<()> {
        let request = Request {
            mass: true,
            evolves: true,
            moves: true,
            ..Request::new(&self.equation.basis, placement)
        };
        self.solver.statistics.assemblies += 1;
        self.stage.placement = placement.clone();
        let assembled = &mut self.stage.assembled;
        assembled.assemble(&self.equation.terms, request)?;
        std::mem::swap(&mut assembled.mass, &mut assembled.operator);
        Ok(())
    }

    /// Sets the mesh of `resting` in motion, and assembles the rate.
    fn level(&mut self, mut resting: Solution, state: Vec<f64>) -> Result<Level> {
        // They are those of M u = μ, and not of the user's equation.
        resting.reactions = None;
        let statistics = &mut self.solver.statistics;
        let [u, v] = timed(&mut statistics.motion_time, || self.law.velocity(&resting))?;
        let (start, basis) = (Instant::now(), &self.equation.basis);
        let map_basis = resting.placement().basis();
        if !(u.basis().matches(map_basis) && v.basis().matches(map_basis)) {
            return Err(Error::invalid_input(
                "a motion law must return two fields in `basis.map_basis()`",
            ));
        }
        let velocities = || u.dofs().iter().zip(v.dofs()).map(|(&u, &v)| [u, v]);
        let dofs = state.chunks(2).zip(velocities());
        let dofs = dofs.map(|(x, [u, v])| [x[0], x[1], u, v]).collect();
        let placement = Placement::from_dofs(basis, resting.time(), dofs)?;
        let placement = placement.with_correction(self.equation.corrected);
        let request = Request {
            state: Some(resting.field()),
            load: true,
            residual: true,
            evolves: true,
            moves: true,
            ..Request::new(basis, &placement)
        };
        self.forcing.assemble(&self.equation.terms, request)?;
        let forcing = self.forcing.load.iter().copied();
        let rate = velocities().flatten().chain(forcing).collect();
        let mut solution = Solution::new(&placement, resting.field().clone())?;
        solution.flux = resting.flux;
        statistics.assemblies += 1;
        statistics.assembly_time += start.elapsed();
        Ok(Level {
            solution,
            state,
            rate,
            records: self.forcing.records.clone(),
        })
    }
}
