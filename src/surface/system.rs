//! The stages of an implicit step with the front among their unknowns, and the iteration that solves them.

use super::body::BodyState;
use super::flux::Fluxes;
use super::free_surface::{FreeSurface, Kind};
use super::front::Front;
use super::interior::Interior;
use super::jacobian::Jacobian;
use super::law::{Laws, Sampled};
use super::linearisation::Linearisation;
use super::state::{Bulk, Layout, Others, State};
use super::stencils::Stencils;
use crate::assembly::anisotropy::Shares;
use crate::assembly::assembled::Assembled;
use crate::assembly::cell_matrix::CellMatrix;
use crate::assembly::request::Regime;
use crate::linear::krylov::Gmres;
use crate::linear::vector::{add_scaled, irregular, scale, weighted_norm};
use crate::motion::{Reactions, Solution};
use crate::solve::anderson::Anderson;
use crate::solve::coupling::Coupling;
use crate::solve::statistics::timed;
use crate::solve::{Equation, Statistics};
use crate::space::support::sides;
use crate::{Error, Result, Vec2};
use std::sync::Arc;

/// The most iterations with one Jacobian, and how many in a row may fail to halve the correction.
const MOST_ITERATIONS: usize = 24;
const MOST_IDLE: usize = 4;
/// A correction that has stopped falling, this near to what is allowed, is rounding.
const NOISE: f64 = 30.0;
/// Some roundings of a position, relative to the size of the domain.
const SHAKE: f64 = 1e-14;
/// What a new Jacobian costs in iterations. An old one serves until it has caused as many more.
const JACOBIAN_COST: usize = 12;

type Weights<'a> = dyn Fn(&[f64], &[f64]) -> Vec<f64> + 'a;

/// One step to solve.
#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    pub from: &'a State,
    pub times: &'a [f64],
    /// For each stage, the share of the step that lies before it.
    pub nodes: &'a [f64],
    pub length: f64,
    pub coupling: &'a Coupling,
    /// From the last stage's values and the scales of the matrix, the weights that make an allowed correction 1 in norm.
    pub weights: &'a Weights<'a>,
    /// The most Jacobians to spend.
    pub tries: usize,
}

/// What belongs to one mesh.
pub(crate) struct Discretisation {
    pub front: Front,
    pub layout: Layout,
    fluxes: Fluxes,
    stencils: Stencils,
    interior: Interior,
    jacobian: Option<Jacobian>,
    /// The normals of the nodes when that was taken.
    frames: Vec<Vec2>,
    /// The iterations of the Jacobian's best solve, and those that the others have taken beyond that.
    fewest_iterations: usize,
    extra_iterations: usize,
    defect: CellMatrix,
    spare: Vec<Assembled>,
    gmres: Gmres,
}

pub(crate) struct SurfaceSystem<'a> {
    pub equation: Equation<'a>,
    surface: FreeSurface<'a>,
    pub own: Discretisation,
    pub shares: Option<Shares>,
    pub statistics: Statistics,
}

/// The [`Laws`] of a system, borrowed field by field.
macro_rules! laws {
    ($system:expr) => {
        Laws {
            surface: &$system.surface,
            layout: &$system.own.layout,
            frames: &$system.own.frames,
            bulk: Bulk {
                equation: &$system.equation,
                front: &$system.own.front,
                shares: $system.shares.as_ref().map(|own| &own.values[..]),
                cells: None,
            },
        }
    };
}

impl Discretisation {
    fn new(equation: &Equation<'_>, surface: &FreeSurface<'_>, state: &Solution) -> Result<Self> {
        let front = Front::new(&equation.basis, surface)?;
        front.refuse_pins_on(|edge| equation.terms.dirichlet.slips_along(edge))?;
        let layout = Layout::new(equation.basis.dof_count(), &front, surface.bodies.len());
        Ok(Self {
            fluxes: Fluxes::new(equation, &front)?,
            stencils: Stencils::new(&equation.basis, &front, &layout)?,
            interior: Interior::new(
                &front,
                surface.stiffness.as_deref(),
                state.placement(),
                None,
            )?,
            front,
            layout,
            jacobian: None,
            frames: Vec::new(),
            fewest_iterations: usize::MAX,
            extra_iterations: 0,
            defect: CellMatrix::default(),
            spare: Vec::new(),
            gmres: Gmres::default(),
        })
    }
}

impl<'a> SurfaceSystem<'a> {
    pub fn start(
        mut equation: Equation<'a>,
        mut surface: FreeSurface<'a>,
        initial: &Solution,
    ) -> Result<(Self, State)> {
        for law in surface
            .laws
            .iter()
            .filter(|law| matches!(law.kind, Kind::Body(_)))
        {
            let sides = sides(equation.basis.mesh(), &law.part)?;
            if !sides
                .iter()
                .all(|side| equation.terms.dirichlet.slips_along(side.0))
            {
                equation = equation.dirichlet(&law.part, |at| at.mesh_velocity);
            } else {
                equation = equation.bearing(&law.part);
            }
        }
        equation.validate()?;
        if !(surface.bodies.is_empty() || equation.basis.is_nodal(0) && equation.basis.is_nodal(1))
        {
            return Err(Error::invalid_input(
                "a rigid body needs the fluid's velocity in a `Conforming` space of the highest degree",
            ));
        }
        (surface.bodies.iter_mut())
            .try_for_each(|body| body.prepare(equation.basis.is_axisymmetric()))?;
        let bodies: Vec<f64> = surface.bodies.iter().flat_map(|body| body.start).collect();
        let own = Discretisation::new(&equation, &surface, initial)?;
        let system = Self {
            equation,
            surface,
            own,
            shares: None,
            statistics: Statistics::default(),
        };
        let state = system.state_of(initial, &bodies)?;
        Ok((system, state))
    }

    /// Forgets all but the equation, which may have a new basis, and goes on from a solution.
    pub fn start_from(&mut self, solution: &Solution, bodies: &[f64]) -> Result<State> {
        (self.own, self.shares) = (
            Discretisation::new(&self.equation, &self.surface, solution)?,
            None,
        );
        self.state_of(solution, bodies)
    }

    /// The state with exactly these fields, whether they meet the constraints or not.
    fn state_of(&self, solution: &Solution, bodies: &[f64]) -> Result<State> {
        let motion = self.own.front.motion_of(solution.placement());
        let nodes = self
            .own
            .front
            .nodes
            .iter()
            .flat_map(|node| node.dofs.map(|dof| motion[0][dof]));
        let values: Vec<f64> = (solution.field().dofs().iter().copied())
            .chain(nodes)
            .chain(bodies.iter().copied())
            .collect();
        self.unconstrained(solution.time(), values, motion)
    }

    /// The state at `time`, on the line through two that follow at equal intervals. It has the later one's
    /// `algebraic` components, since the earlier may hold an impulse.
    pub fn extrapolated(
        &self,
        time: f64,
        [first, second]: [&State; 2],
        algebraic: &[usize],
    ) -> Result<State> {
        let back = |first: &[f64], second: &[f64]| -> Vec<f64> {
            std::iter::zip(first, second)
                .map(|(a, b)| a + (a - b))
                .collect()
        };
        let mut values = back(&first.values, &second.values);
        (algebraic
            .iter()
            .flat_map(|&c| self.equation.basis.dofs_of(c)))
        .for_each(|dof| values[dof] = second.values[dof]);
        self.unconstrained(
            time,
            values,
            [
                back(&first.displacement, &second.displacement),
                second.velocity.clone(),
            ],
        )
    }

    /// Makes the next solve take a new Jacobian.
    pub fn renew_jacobian(&mut self) {
        self.own.extra_iterations = JACOBIAN_COST;
    }

    /// What makes each row and column of the last solve's matrix about 1 in size.
    pub fn scales(&self) -> &[f64] {
        self.own.jacobian.as_ref().map_or(&[], Jacobian::scales)
    }

    fn unconstrained(&self, time: f64, values: Vec<f64>, motion: [Vec<f64>; 2]) -> Result<State> {
        laws!(self)
            .bulk
            .state(time, values, motion, Assembled::default(), false)
    }

    /// The components that have a time derivative.
    pub fn differential(&self, state: &State) -> Vec<usize> {
        let (basis, mut sample) = (&self.equation.basis, Vec::new());
        (state.assembled.mass).multiply(
            &mut sample,
            &irregular(basis.dof_count()).collect::<Vec<_>>(),
        );
        (0..basis.component_count())
            .filter(|&c| basis.dofs_of(c).any(|row| sample[row] != 0.0))
            .collect()
    }

    pub fn bodies(&self, state: &State) -> Vec<BodyState> {
        (0..self.surface.bodies.len())
            .map(|number| state.body(&self.own.layout, number))
            .collect()
    }

    /// Takes note of a step that has led to a state.
    pub fn advance(&mut self, state: &State, length: f64) -> Result<()> {
        let own = &mut self.own;
        own.interior.advance(length);
        if own.interior.is_stale(state.placement()) {
            own.interior = Interior::new(
                &own.front,
                self.surface.stiffness.as_deref(),
                state.placement(),
                Some(&mut own.interior),
            )?;
        }
        Ok(())
    }

    /// Keeps the storage of states that are done with.
    pub fn recycle(&mut self, states: impl IntoIterator<Item = State>) {
        self.own
            .spare
            .extend(states.into_iter().map(|state| state.assembled));
    }

    /// The stages with these values. The mesh has the velocity that the scheme gives its positions.
    fn place(&mut self, task: Task<'_>, values: &[f64]) -> Result<Vec<State>> {
        let (share, own, from) = (
            self.own.interior.share(task.length),
            &mut self.own,
            task.from,
        );
        let mut changes = Vec::new();
        for (stage, node) in values.chunks(own.layout.size()).zip(task.nodes) {
            let steps: Vec<f64> = (own.layout.front.clone())
                .map(|at| stage[at] - from.values[at])
                .collect();
            changes.push(own.interior.extend(
                &own.front,
                &from.displacement,
                &steps,
                node * share,
            )?);
        }
        let mut states = Vec::new();
        for (i, stage) in values.chunks(self.own.layout.size()).enumerate() {
            let mut motion = [
                from.displacement.clone(),
                vec![0.0; from.displacement.len()],
            ];
            add_scaled(&mut motion[0], 1.0, &changes[i]);
            (changes.iter().enumerate()).for_each(|(j, change)| {
                add_scaled(&mut motion[1], task.coupling.matrix[(i, j)], change)
            });
            let storage = self.own.spare.pop().unwrap_or_default();
            self.statistics.assemblies += 1;
            states.push(laws!(self).bulk.state(
                task.times[i],
                stage.to_vec(),
                motion,
                storage,
                true,
            )?);
        }
        Ok(states)
    }

    /// The residual of one level, and its solution with the reactions and the flux, and the integrals of that.
    fn residual(
        &mut self,
        here: &State,
        others: Others<'_>,
    ) -> Result<(Vec<f64>, Solution, Vec<f64>)> {
        let (laws, layout) = (laws!(self), &self.own.layout);
        let excess = laws.bulk.excess(here, others, &mut self.own.defect)?;
        let (sampled, mut integrals) =
            (Sampled::new(&self.own.front, here, laws.frames), Vec::new());
        if self.own.fluxes.is_read() {
            integrals.clone_from(&excess);
            self.own.fluxes.integrate(laws.bulk, here, &mut integrals)?;
        }
        let (mut solution, mut residual) = (
            self.own.fluxes.attach(here, &sampled, &integrals),
            excess.clone(),
        );
        (self.equation.terms.dirichlet.rows.iter()).for_each(|&row| residual[row] = 0.0);
        here.restraints.relieve(&mut residual);
        residual.resize(layout.size(), 0.0);
        laws.of_nodes(
            here,
            (&sampled, &solution),
            Some(others),
            &mut residual[layout.front.clone()],
        )?;
        laws.of_bodies(here, &excess, others, &mut residual[layout.bodies.clone()])?;
        solution.reactions = Some(Arc::new(Reactions {
            residual: excess,
            moves: laws.bulk.regime() == Regime::Moving,
        }));
        Ok((residual, solution, integrals))
    }

    /// The stages with these values, minus their residuals, and the integrals of the middle one's flux.
    fn evaluate(
        &mut self,
        task: Task<'_>,
        values: &[f64],
    ) -> Result<(Vec<State>, Vec<f64>, Vec<f64>)> {
        let (mut states, weights) = (self.place(task, values)?, &task.coupling.matrix);
        let (mut residuals, mut middle) = (Vec::new(), Vec::new());
        for i in 0..states.len() {
            let stages = (0..states.len())
                .filter(|&j| j != i)
                .map(|j| (&states[j], weights[(i, j)]));
            let others: Vec<_> = stages.chain([(task.from, -weights.row(i).sum())]).collect();
            let (residual, solution, integrals) = self.residual(&states[i], &others)?;
            residuals.extend(residual);
            states[i].solution = solution;
            if i == states.len() / 2 {
                middle = integrals;
            }
        }
        scale(&mut residuals, -1.0);
        Ok((states, residuals, middle))
    }

    fn linearise(&mut self, state: &State, integrals: &[f64], shift: f64) -> Result<()> {
        let linearisation = Linearisation {
            laws: laws!(self),
            fluxes: &self.own.fluxes,
            state,
            integrals,
        };
        let entries = timed(&mut self.statistics.motion_time, || {
            linearisation.entries(&self.own.stencils, shift)
        })?;
        let constraints = (
            &self.equation.basis,
            &self.equation.terms.dirichlet.rows[..],
            &state.restraints,
        );
        let own = &mut self.own;
        own.jacobian = Some(Jacobian::new(
            entries,
            own.layout.size(),
            constraints,
            own.jacobian.take(),
        ));
        (own.fewest_iterations, own.extra_iterations) = (usize::MAX, 0);
        Ok(())
    }

    /// Solves the stages from the guess `values`. An old Jacobian is tried first.
    pub fn solve(&mut self, task: Task<'_>, mut values: Vec<f64>) -> Result<Vec<State>> {
        let mut is_old = self.own.jacobian.is_some() && self.own.extra_iterations < JACOBIAN_COST;
        let mut tries = task.tries + usize::from(is_old);
        loop {
            match self.iterate(task, &mut values, !is_old) {
                Err(error) if error.is_numerical() && tries > 1 => {
                    (tries, is_old) = (tries - 1, false)
                }
                outcome => return outcome,
            }
        }
    }

    /// The simplified Newton iteration, accelerated. On failure, `best` is the best iterate.
    fn iterate(&mut self, task: Task<'_>, best: &mut [f64], renews: bool) -> Result<Vec<State>> {
        let (mut anderson, mut values, mut history) =
            (Anderson::default(), best.to_vec(), Vec::new());
        let (mut least, mut idle) = (f64::INFINITY, 0);
        if renews {
            let sampled = Sampled::new(&self.own.front, task.from, &[]);
            self.own.frames = sampled.nodes.iter().map(|node| node.normal).collect();
            self.renew_jacobian();
        }
        while history.len() < MOST_ITERATIONS && idle <= MOST_IDLE {
            let clock = std::time::Instant::now();
            let (states, residuals, integrals) = self.evaluate(task, &values)?;
            self.statistics.assembly_time += clock.elapsed();
            if renews && history.is_empty() {
                self.linearise(&states[states.len() / 2], &integrals, task.coupling.shift)?;
            }
            values = states
                .iter()
                .flat_map(|state| &state.values)
                .copied()
                .collect();
            let (correction, weights) = self.correction(task, residuals, &values)?;
            let size = weighted_norm(&correction, &weights) / (states.len() as f64).sqrt();
            history.push(size);
            idle = if size < 0.5 * least { 0 } else { idle + 1 };
            if size <= 1.0
                || size <= NOISE && idle > 1
                || idle == MOST_IDLE
                    && size <= self.rounding(task, &values, &correction, &weights)?
            {
                let own = &mut self.own;
                own.fewest_iterations = own.fewest_iterations.min(history.len());
                own.extra_iterations += history.len() - own.fewest_iterations;
                self.statistics.newton_history =
                    history.iter().map(|size| size / history[0]).collect();
                return Ok(states);
            }
            if size < least {
                least = size;
                best.copy_from_slice(&values);
            }
            if !size.is_finite() {
                break;
            }
            self.recycle(states);
            self.statistics.newton_iterations += 1;
            anderson.advance(&mut values, &correction, &weights);
        }
        Err(Error::NewtonFailed {
            time: task.times[task.times.len() - 1],
            history: history.iter().map(|size| size / history[0]).collect(),
        })
    }

    /// The size of what rounding in the front does to a correction. A liquid at rest has no other size.
    fn rounding(
        &mut self,
        task: Task<'_>,
        values: &[f64],
        correction: &[f64],
        weights: &[f64],
    ) -> Result<f64> {
        let (layout, mut shaken) = (self.own.layout.clone(), values.to_vec());
        for (at, share) in irregular(values.len())
            .enumerate()
            .filter(|own| layout.front.contains(&(own.0 % layout.size())))
        {
            shaken[at] += share * SHAKE * self.own.front.size;
        }
        let (states, residuals, _) = self.evaluate(task, &shaken)?;
        self.recycle(states);
        let mut change = self.correction(task, residuals, &shaken)?.0;
        add_scaled(&mut change, -1.0, correction);
        Ok(weighted_norm(&change, weights))
    }

    /// The correction of the stages, and the weights to measure it with.
    fn correction(
        &mut self,
        task: Task<'_>,
        residuals: Vec<f64>,
        values: &[f64],
    ) -> Result<(Vec<f64>, Vec<f64>)> {
        let (own, statistics) = (&mut self.own, &mut self.statistics);
        let jacobian = own
            .jacobian
            .as_mut()
            .ok_or_else(|| Error::singular_system("it has no Jacobian"))?;
        let clock = std::time::Instant::now();
        jacobian.prepare(task.coupling.shift)?;
        let (mut correction, last) = (
            jacobian.solve_uncoupled(task.coupling, &residuals)?,
            values.len() - own.layout.size(),
        );
        let mut next = values[last..].to_vec();
        add_scaled(&mut next, 1.0, &correction[last..]);
        let weights = (task.weights)(&next, jacobian.scales()).repeat(task.times.len());
        jacobian.couple(task.coupling, &mut correction, &weights, &mut own.gmres)?;
        statistics.solve_time += clock.elapsed();
        statistics.factorisations += std::mem::take(&mut jacobian.factorisations);
        statistics.linear_iterations += std::mem::take(&mut jacobian.iterations);
        Ok((correction, weights))
    }

    /// Hairer and Wanner's estimate (σM + K)⁻¹ σM (σM + K)⁻¹ d, for the defect d that the polynomial through
    /// the stages leaves at the start. `slopes` are the stages' weights in its derivative there.
    pub fn estimate(
        &mut self,
        (from, time): (&State, f64),
        stages: &[State],
        slopes: &[f64],
        algebraic: &[usize],
    ) -> Result<Vec<f64>> {
        let others: Vec<(&State, f64)> = stages.iter().zip(slopes.iter().copied()).collect();
        let motion = [
            from.displacement.clone(),
            from.difference(&others, |state| &state.displacement),
        ];
        let storage = self.own.spare.pop().unwrap_or_default();
        self.statistics.assemblies += 1;
        let start = laws!(self)
            .bulk
            .state(time, from.values.clone(), motion, storage, true)?;
        let mut defect = self.residual(&start, &others)?.0;
        self.recycle([start]);
        (algebraic
            .iter()
            .flat_map(|&c| self.equation.basis.dofs_of(c)))
        .for_each(|row| defect[row] = 0.0);
        let jacobian = (self.own.jacobian.as_mut())
            .ok_or_else(|| Error::singular_system("it has no Jacobian"))?;
        jacobian.solve_one(&mut defect)?;
        let mut error = jacobian.inertia(&defect);
        jacobian.solve_one(&mut error)?;
        Ok(error)
    }
}
