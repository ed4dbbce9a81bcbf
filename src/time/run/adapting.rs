//! Refines and coarsens the mesh of a run.
//!
//! A step whose result misses the tolerance is taken again on a finer mesh, from the state before
//! it. So the mesh is ready for a front before that arrives, however suddenly.

use super::remeshing::shift_reference;
use super::{Place, Run, State};
use crate::assembly::resolution::review_state;
use crate::mesh::Mesh;
use crate::mesh::cloud::Cloud;
use crate::mesh::sizes::Sizes;
use crate::motion::{Placement, Point, Solution};
use crate::solve::Adapt;
use crate::solve::indicator::{Indicators, Quantity};
use crate::time::driver::Clock;
use crate::time::restart::Restart;
use crate::{Error, Result};

/// The default depth. A start that does not fit its boundary data has a layer that no mesh resolves.
const LEVELS: u32 = 6;
/// Refinement leaves this share of the allowed squared error, so that the mesh lasts for some steps,
const RESERVE: f64 = 0.2;
/// or this share of the present one, which says little of a solution that is far from resolved.
const UNMARKED: f64 = 0.02;
/// All the cells that are joined may bring this share of the allowed squared error.
const JOINED_SHARE: f64 = 0.2;
/// Without a need to refine, the mesh changes only to lose this share of its cells,
const WORTH_JOINING: f64 = 0.2;
/// and that is tried once in so many steps.
const JOINING_INTERVAL: usize = 4;
/// A cell counts as finer than another from this ratio of sizes on: half a level.
const FINER: f64 = std::f64::consts::SQRT_2;
/// How often one step is taken again.
const MOST_REDONE: usize = 8;

type Initial<'f> = dyn Fn(&Point, usize) -> f64 + Sync + 'f;

impl<'a, S: Restart<'a>> Run<'a, S> {
    /// Refines the mesh until it resolves the first `count` components of the initial state.
    pub fn start_adapting(
        &mut self,
        adapt: Adapt,
        count: usize,
        initial: &Initial<'_>,
    ) -> Result<()> {
        adapt.validate()?;
        self.require_start(count, initial)?;
        self.adapt = Some(adapt.clone());
        loop {
            let state = self.solution().clone();
            let indicators = Indicators::new(&state, Quantity::State, adapt.tolerance, &[])?;
            let ((mesh, place), marked) = (
                self.mesh_of(state.placement())?,
                self.cells_to_split(&adapt, &indicators),
            );
            let Some(finer) = adapt.refined(&mesh, &marked)? else {
                if indicators.total() > 1.0 {
                    self.warn_of(&adapt, &indicators);
                }
                self.watch_for_waves();
                return Ok(());
            };
            self.move_to(&finer, place, &self.present(), &|equation, placement| {
                let mut state =
                    Solution::interpolate_each(placement, &equation.basis, count, initial)?;
                state.warnings.extend(review_state(&state, count, initial));
                Ok(state)
            })?;
        }
    }

    /// Refuses a run that has left the initial state, and an initial state that a new reference would change.
    fn require_start(&mut self, count: usize, initial: &Initial<'_>) -> Result<()> {
        let placement = self.solution().placement().clone();
        let reads_reference = |(cell, frame): (usize, &crate::space::shape::Frame)| {
            let (at, mut shifted) = [placement.cell_point(cell, frame.centre); 2].into();
            shift_reference(&mut shifted);
            (0..count).any(|c| initial(&at, c) != initial(&shifted, c))
        };
        let mut cells = placement.table().tiling.frames.iter().enumerate();
        let cause = if self.driver.stepper.statistics().steps > 0 {
            "call `adapting` before the first step"
        } else if self.mesh_of(&placement)?.1 == Place::Moved && cells.any(reads_reference) {
            "give the initial state in physical coordinates, since the reference mesh changes"
        } else {
            return Ok(());
        };
        Err(Error::invalid_input(format!("to adapt the mesh, {cause}")))
    }

    /// Whether the step just taken stands. If not, the run is back at `before` on a finer mesh.
    pub(super) fn review_step(
        &mut self,
        before: (State, Clock),
        redone: usize,
        end: f64,
    ) -> Result<bool> {
        let Some(adapt) = self.adapt.clone() else {
            return Ok(true);
        };
        self.timed(|run| {
            let of = |run: &Self, state: &Solution| {
                Indicators::new(state, Quantity::State, adapt.tolerance, &run.lineage.norms)
            };
            let state = run.solution().clone();
            let indicators = of(run, &state)?;
            let marked = run.cells_to_split(&adapt, &indicators);
            if !marked.is_empty() && redone < MOST_REDONE {
                let mut both = of(run, &before.0.solution)?;
                both.include(&indicators);
                let (mesh, place) = run.mesh_of(before.0.solution.placement())?;
                let (mesh, marked) = joined_around(&mesh, run.cells_to_join(&both), &marked)?;
                if let Some(finer) = adapt.refined(&mesh, &marked)? {
                    run.adapt_to(&finer, place, &before.0)?;
                    run.driver.turn_back(before.1);
                    return Ok(false);
                }
            }
            // A layer that was too thin for the deepest cells soon spreads, and leaves no trace.
            if indicators.total() > 1.0 && (state.time() == end || !marked.is_empty()) {
                run.warn_of(&adapt, &indicators);
            }
            if run
                .driver
                .stepper
                .statistics()
                .steps
                .is_multiple_of(JOINING_INTERVAL)
            {
                run.lineage.to_join = run.cells_to_join(&indicators);
            }
            run.watch_build_up(&before.0.solution, &indicators, adapt.tolerance);
            run.lineage.norms = indicators.sizes;
            Ok(true)
        })
    }

    /// Joins the cells that the last step has found needless, if they are many.
    pub(super) fn join_cells(&mut self) -> Result<()> {
        let (cells, state) = (
            std::mem::take(&mut self.lineage.to_join),
            self.solution().clone(),
        );
        let count = state.field().basis().mesh().cell_count() as f64;
        if (cells.len() as f64) < WORTH_JOINING * count {
            return Ok(());
        }
        self.timed(|run| {
            let (mesh, place) = run.mesh_of(state.placement())?;
            let coarser = mesh.coarsened_at(cells)?;
            match coarser.cell_count() as f64 <= (1.0 - WORTH_JOINING) * count {
                true => run.adapt_to(&coarser, place, &run.present()),
                false => Ok(()),
            }
        })
    }

    fn adapt_to(&mut self, mesh: &Mesh, place: Place, state: &State) -> Result<()> {
        let mut baseline = self.lineage.baseline;
        if place == Place::Moved {
            self.require_remeshable()?;
            // The cells keep their distortion, though the new reference hides it.
            baseline /= state
                .solution
                .placement()
                .distortion()?
                .into_iter()
                .fold(1.0, f64::max);
        }
        self.change_mesh(mesh, place, state)?;
        self.lineage.baseline = baseline;
        self.driver.stepper.statistics().adaptations += 1;
        Ok(())
    }

    /// The mesh to refine. A map can place any reference mesh, but a free boundary is known only where it is.
    fn mesh_of(&mut self, placement: &Placement) -> Result<(Mesh, Place)> {
        let (mesh, own) = (
            placement.basis().mesh(),
            Placement::identity(placement.basis(), 0.0),
        );
        let is_unmoved =
            || (own.dofs().iter().zip(placement.dofs())).all(|(a, b)| a[..2] == b[..2]);
        if self.driver.stepper.map().is_some() || is_unmoved() {
            return Ok((mesh.clone(), Place::Reference));
        }
        let straight = placement.moved_mesh(&mesh.borders(), true);
        let curved = |_| placement.moved_mesh(&vec![true; mesh.edge_count()], true);
        Ok((straight.or_else(curved)?, Place::Moved))
    }

    /// The cells with the largest errors and their neighbours, into which those may move. There are
    /// none if the cells that can still be split meet the tolerance.
    fn cells_to_split(&mut self, adapt: &Adapt, indicators: &Indicators) -> Vec<usize> {
        if indicators.total() <= 1.0 {
            return Vec::new();
        }
        let mesh = self.solution().field().basis().mesh().clone();
        let first = self.lineage.sizes(&mesh);
        let may_split = |cell| adapt.may_split(&first, &mesh, cell, LEVELS);
        // What the deepest cells miss is beyond help, and the rest need not be far better.
        let beyond_help: f64 = (0..mesh.cell_count())
            .filter(|&cell| !may_split(cell))
            .map(|cell| indicators.shares[cell])
            .sum();
        let allowed = beyond_help.max(1.0 - beyond_help);
        let rest = |sum: f64| {
            if sum <= allowed {
                f64::INFINITY
            } else {
                (UNMARKED * sum).max(RESERVE * allowed)
            }
        };
        let mut cells = indicators.largest(may_split, rest);
        let size = |cell: usize| mesh.place_and_size(cell).1;
        for cell in cells.clone() {
            let neighbours = mesh
                .cell_edges(cell)
                .iter()
                .filter_map(|&edge| mesh.neighbour(cell, edge));
            cells.extend(
                neighbours.filter(|&other| FINER * size(other) > size(cell) && may_split(other)),
            );
        }
        cells.sort_unstable();
        cells.dedup();
        cells
    }

    /// The cells whose error would still be small at twice their size.
    fn cells_to_join(&self, indicators: &Indicators) -> Vec<usize> {
        let (count, degree) = (indicators.shares.len(), self.first.degree() as i32);
        let most = JOINED_SHARE / count as f64 / 4f64.powi(degree + 1);
        (0..count)
            .filter(|&cell| indicators.shares[cell] < most)
            .collect()
    }

    fn warn_of(&mut self, adapt: &Adapt, indicators: &Indicators) {
        let solution = self.driver.stepper.solution_mut();
        let warning = adapt.shortfall(indicators, solution.placement());
        solution.warnings.extend([warning]);
    }

    /// A new mesh of the domain of a placement, split until it is as fine as adaptation had made the old.
    pub(super) fn refined_like(&self, mut mesh: Mesh, placement: &Placement) -> Result<Mesh> {
        let Some(adapt) = &self.adapt else {
            return Ok(mesh);
        };
        let old = Sizes::of(&placement.moved_mesh(&placement.basis().mesh().borders(), false)?);
        loop {
            let cells = Cloud::new(
                (0..mesh.cell_count())
                    .map(|cell| mesh.place_and_size(cell).0)
                    .collect(),
            );
            let too_large = |(x, size): (crate::Vec2, f64)| {
                let cell = cells.nearest(x)?.1;
                (mesh.place_and_size(cell).1 > FINER * FINER * size).then_some(cell)
            };
            let marked: Vec<usize> = old.samples().filter_map(too_large).collect();
            match adapt.refined(&mesh, &marked)? {
                Some(finer) => mesh = finer,
                None => return Ok(mesh),
            }
        }
    }
}

/// The mesh with some cells joined, but none that are `marked`, and the new numbers of those.
fn joined_around(
    mesh: &Mesh,
    mut cells: Vec<usize>,
    marked: &[usize],
) -> Result<(Mesh, Vec<usize>)> {
    cells.retain(|cell| marked.binary_search(cell).is_err());
    let coarser = mesh.coarsened_at(cells)?;
    let centres = Cloud::new(
        (0..coarser.cell_count())
            .map(|cell| coarser.place_and_size(cell).0)
            .collect(),
    );
    let renumbered = |&cell: &usize| Some(centres.nearest(mesh.place_and_size(cell).0)?.1);
    let marked = marked.iter().filter_map(renumbered).collect();
    Ok((coarser, marked))
}
