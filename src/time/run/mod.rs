//! A run: the driver's steps, and what happens to the mesh between them.

mod adapting;
mod build_up;
mod remeshing;
mod resuming;

use super::driver::Driver;
use super::lineage::Lineage;
use super::remesh::{Remesh, carried};
use super::restart::Restart;
use super::tolerance::mean;
use crate::error::place;
use crate::mesh::Mesh;
use crate::motion::{NewMesh, Placement, Solution};
use crate::solve::transfer::Conditions;
use crate::solve::{Adapt, Equation};
use crate::space::Basis;
use crate::{Error, Result};
use remeshing::Watch;
use std::time::Instant;

pub(super) struct Run<'a, S> {
    pub driver: Driver<S>,
    pub remesh: Option<Remesh<'a>>,
    adapt: Option<Adapt>,
    /// The basis that the run began on.
    first: Basis,
    lineage: Lineage,
    watch: Watch,
}

/// What a stepper starts from.
struct State {
    solution: Solution,
    memory: Vec<f64>,
}

/// Where a new mesh lies.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    /// Over the old reference mesh, so that the map goes on as it is.
    Reference,
    /// Over the moved domain, which becomes the reference.
    Moved,
}

impl<'a, S: Restart<'a>> Run<'a, S> {
    pub fn new(mut stepper: S) -> Result<Self> {
        let (first, placement) = (
            stepper.equation().basis.clone(),
            stepper.solution().placement(),
        );
        let baseline = match placement.is_identity() {
            true => 1.0,
            false => placement.distortion()?.into_iter().fold(1.0, f64::max),
        };
        Ok(Self {
            driver: Driver::new(stepper),
            remesh: None,
            adapt: None,
            first,
            lineage: Lineage::new(baseline),
            watch: Watch::default(),
        })
    }

    pub fn solution(&self) -> &Solution {
        self.driver.stepper.solution()
    }

    fn present(&self) -> State {
        State {
            solution: self.solution().clone(),
            memory: self.driver.stepper.memory(),
        }
    }

    /// Takes one step towards `end`. Returns `false`, and does nothing, once it is there.
    pub fn step_towards(&mut self, end: f64) -> Result<bool> {
        if !self.driver.has_way_to(end)? {
            return Ok(false);
        }
        self.join_cells()?;
        self.prepare_mesh()?;
        for redone in 0.. {
            let before = self
                .adapt
                .is_some()
                .then(|| (self.present(), self.driver.clock()));
            match self.driver.step_towards(end) {
                Err(Error::FoldedCell { .. })
                    if self.remesh.is_some() && !self.lineage.is_fresh =>
                {
                    self.remesh_now(false)?;
                    continue;
                }
                Err(Error::FoldedCell { time, position, .. }) if self.remesh.is_some() => {
                    let cause = format!(
                        "even a new mesh folds near {} within one step; try shorter steps or a lower \
                         limit of the distortion, or look there for a boundary that has grown a tip",
                        place(&position)
                    );
                    return Err(Error::RemeshingFailed { time, cause });
                }
                outcome => outcome?,
            }
            if before.map_or(Ok(true), |before| self.review_step(before, redone, end))? {
                break;
            }
        }
        self.lineage.is_fresh = false;
        self.watch_distortion(end)?;
        Ok(true)
    }

    /// Goes on from a state of the present mesh on a new one. After a failure the run is as it was.
    fn change_mesh(&mut self, mesh: &Mesh, place: Place, from: &State) -> Result<()> {
        let state = &from.solution;
        let weighs = place == Place::Reference || !self.reads(|at| at.stretch *= 2.0);
        let equation = self.driver.stepper.equation();
        let contents =
            (weighs && !equation.terms.mass.is_empty()).then(|| equation.contents(state));
        let contents = contents.transpose()?;
        // On cells that are still too large, the jump at a sudden start would be smeared for good.
        let conditions = match is_at_jump(equation, state)? {
            true => Conditions::Postponed,
            false => Conditions::Met,
        };
        self.move_to(mesh, place, from, &|equation, placement| {
            equation.transfer_keeping(state, placement, contents.as_ref(), conditions)
        })?;
        self.driver.settle();
        Ok(())
    }

    /// The same, from the state that `make` gives for the new mesh.
    fn move_to(
        &mut self,
        mesh: &Mesh,
        place: Place,
        from: &State,
        make: &Make<'_, 'a>,
    ) -> Result<()> {
        let state = &from.solution;
        let (old, mut lineage) = (state.placement(), self.lineage.clone());
        (lineage.is_changed, lineage.record) = (true, None);
        lineage.to_join.clear();
        if place == Place::Moved {
            lineage.sizes = carried(&lineage.sizes(old.basis().mesh()), old)
                .samples()
                .collect();
            lineage.since = Some(state.time());
        }
        let basis = self.first.on_mesh(mesh)?;
        self.start_on(&basis, lineage, &from.memory, &|stepper| {
            let identity = Placement::identity(&basis, state.time());
            let placement = placed(stepper, &identity)?;
            make(stepper.equation(), &placement)
        })
    }

    /// Binds the map and the equation to a basis, and starts the stepper from the state that `make`
    /// gives then. After a failure it starts again from the state that it had.
    fn start_on(
        &mut self,
        basis: &Basis,
        lineage: Lineage,
        memory: &[f64],
        make: &dyn Fn(&mut S) -> Result<Solution>,
    ) -> Result<()> {
        let State {
            solution: before,
            memory: known,
        } = self.present();
        let outcome = self.try_start_on(basis, lineage, memory, make);
        if outcome.is_err() {
            let restore = |stepper: &mut S| {
                stepper
                    .map()
                    .map_or(Ok(()), |map| map.resumed(before.placement()))?;
                Ok(before.clone())
            };
            // The first error is the one to tell.
            let _ = self.try_start_on(
                before.field().basis(),
                self.lineage.clone(),
                &known,
                &restore,
            );
        }
        outcome
    }

    fn try_start_on(
        &mut self,
        basis: &Basis,
        mut lineage: Lineage,
        memory: &[f64],
        make: &dyn Fn(&mut S) -> Result<Solution>,
    ) -> Result<()> {
        let (old, stepper) = (
            self.solution().placement().clone(),
            &mut self.driver.stepper,
        );
        let is_bound = std::sync::Arc::ptr_eq(stepper.equation().basis.tiling(), basis.tiling());
        if lineage.is_changed || !is_bound {
            let (since, landmarks) = (lineage.since, &mut lineage.landmarks);
            let mut new = NewMesh {
                old: &old,
                basis,
                since,
                landmarks,
            };
            stepper.map().map_or(Ok(()), |map| map.remeshed(&mut new))?;
            stepper.equation().rebind(basis)?;
        }
        let state = make(stepper)?;
        let (warnings, reactions) = (state.warnings.clone(), state.reactions.clone());
        stepper.start_from(state, memory)?;
        let solution = stepper.solution_mut();
        (solution.warnings, solution.reactions) = (warnings, reactions);
        (self.lineage, self.watch) = (lineage, Watch::default());
        Ok(())
    }

    /// Counts the time that `work` takes as spent on new meshes.
    fn timed<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let start = Instant::now();
        let outcome = work(self);
        self.driver.stepper.statistics().remeshing_time += start.elapsed();
        outcome
    }
}

type Make<'f, 'a> = dyn Fn(&Equation<'a>, &Placement) -> Result<Solution> + 'f;

/// Whether a state has yet to take on its Dirichlet values.
fn is_at_jump(equation: &Equation<'_>, state: &Solution) -> Result<bool> {
    /// A miss above this share of a field's variation is no error of a solve.
    const JUMP: f64 = 1e-3;
    let (basis, values) = (&equation.basis, state.field().dofs());
    let mut held = values.to_vec();
    (equation.terms.dirichlet).impose(basis, state.placement(), &mut held)?;
    let jumps = |c: usize| {
        let largest = |of: &dyn Fn(usize) -> f64| basis.dofs_of(c).map(of).fold(0.0, f64::max);
        let level = mean(basis, c, values);
        let variation = largest(&|dof| (held[dof] - level * basis.constant()[dof]).abs());
        largest(&|dof| (held[dof] - values[dof]).abs()) > JUMP * variation.max(JUMP * level.abs())
    };
    Ok((0..basis.component_count()).any(jumps))
}

/// Where the stepper's map has the mesh at the time of a placement. Without a map, that placement.
fn placed<'a>(stepper: &mut impl Restart<'a>, placement: &Placement) -> Result<Placement> {
    let (basis, corrected) = (
        stepper.equation().basis.clone(),
        stepper.equation().corrected,
    );
    let placement = match stepper.map() {
        Some(map) => map.place(&basis, placement.time())?,
        None => placement.clone(),
    };
    Ok(placement.with_correction(corrected))
}
