//! Refines a mesh until a solution or some eigenvalues are accurate enough.

use super::eigen::Mode;
use super::equation::Equation;
use super::goal::{Goal, Modes, Steady};
use super::indicator::Indicators;
use crate::error::place;
use crate::mesh::Mesh;
use crate::mesh::sizes::Sizes;
use crate::motion::{AleMap, Identity, NewMesh, Placement, Solution};
use crate::space::Basis;
use crate::{Error, Result, Vec2, Warning, WarningKind};

/// The share of the squared error that is left unrefined in each round.
const UNMARKED: f64 = 0.3;
/// No cell is refined for the sake of less than this share of what is allowed.
const ENOUGH: f64 = 0.7;
const MOST_CELLS: usize = 200_000;
/// The default depth in a steady problem. A cell that is 10⁻⁹ of its neighbourhood keeps seven digits.
const STEADY_LEVELS: u32 = 30;
/// The estimate is rounding below this.
const LEAST_TOLERANCE: f64 = 1e-13;
/// A change below this, between two meshes, may be no more than the solver's error.
const ROUNDING: f64 = 1e-11;
/// The share of the error that is left when all cells are split is taken to lie between these. The
/// first is that of degree 1, and the second that of a singularity r^0.04.
const CONTRACTION: (f64, f64) = (0.25, 0.95);
/// That share is itself an estimate, so an error counts for this many times itself.
const MARGIN: f64 = 1.5;
/// After a check has failed, the aim is this much stricter than it shows to be needed, so that the next passes.
const STRICTER: f64 = 1.5;
/// An estimate that is so many times too small may not know where the error arises. The finer mesh is then kept.
const BLIND: f64 = 100.0;
/// A cell of the last level is this many times too small to be split again: halfway to the next level.
const HALF_LEVEL: f64 = std::f64::consts::SQRT_2;

/// Adapts a mesh to a solution, by an estimate of the error that needs no more than the solution.
///
/// It refines for a steady problem or for eigenvalues, and checks the result against one with every
/// cell split. In a run, see
/// [`Evolution::adapting`](crate::time::Evolution::adapting), it also coarsens. If a limit keeps it
/// from the tolerance, the result carries a warning.
///
/// ```
/// use alevem::prelude::*;
///
/// // A boundary layer of width 0.02.
/// let basis = Basis::new(&Mesh::square(20)?, Conforming::<3>)?;
/// let mut equation = Equation::new(&basis, diffusion() + 2500.0 * mass()).dirichlet("left", |_| 1.0);
/// let u = Adapt::new(1e-3).solve(&mut equation)?;
/// let error = u.integrate(|p| (u.value(p) - (-50.0 * p.x.x).exp()).powi(2))?.sqrt();
/// assert!(error < 1e-3 * 0.1 && equation.basis().mesh().cell_count() < 600);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Adapt {
    pub(crate) tolerance: f64,
    most_cells: usize,
    levels: Option<u32>,
}

impl Adapt {
    /// Aims at this relative error in space: in the L² norm of each field, or in each eigenvalue.
    pub fn new(tolerance: f64) -> Self {
        Self {
            tolerance,
            most_cells: MOST_CELLS,
            levels: None,
        }
    }

    /// Makes no mesh with more cells than this. The default is 200,000.
    pub fn most_cells(self, most_cells: usize) -> Self {
        Self { most_cells, ..self }
    }

    /// Halves the size of the first mesh's cells at most so many times. The default is 6 in a run, and
    /// otherwise 30, beyond which rounding allows no more.
    pub fn levels(self, levels: u32) -> Self {
        Self {
            levels: Some(levels),
            ..self
        }
    }

    /// The steady solution. The equation stays on the last mesh, for its fluxes or a further solve.
    pub fn solve(&self, equation: &mut Equation<'_>) -> Result<Solution> {
        self.solve_under(equation, Identity, 0.0)
    }

    /// The same where a map has the mesh at a time. It is the reference mesh that is refined.
    pub fn solve_under(
        &self,
        equation: &mut Equation<'_>,
        map: impl AleMap,
        time: f64,
    ) -> Result<Solution> {
        let (mut solution, warning) = self.refine(equation, (&mut { map }, time), &Steady)?;
        solution.warnings.extend(warning);
        Ok(solution)
    }

    /// [`Equation::modes`], on a mesh that is refined for all of them. The equation stays on it.
    ///
    /// ```
    /// use alevem::prelude::*;
    ///
    /// let basis = Basis::new(&Mesh::disc(1.0, 20)?, Conforming::<3>)?;
    /// let mut drum = Equation::new(&basis, diffusion()).dirichlet("all", |_| 0.0);
    /// let modes = Adapt::new(1e-6).modes(&mut drum, 1, 0.0)?;
    /// assert!((modes[0].eigenvalue() / 5.783185962946784 - 1.0).abs() < 1e-6);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn modes(
        &self,
        equation: &mut Equation<'_>,
        count: usize,
        shift: f64,
    ) -> Result<Vec<Mode>> {
        let (mut modes, warning) =
            self.refine(equation, (&mut Identity, 0.0), &Modes { count, shift })?;
        modes.iter_mut().for_each(|mode| mode.warn(warning.clone()));
        Ok(modes)
    }

    /// Solves, estimates, marks and refines. Once the estimate meets its aim, all cells are split, and
    /// the change d in the result shows the true error: that is d / (1 − q), if splitting leaves the
    /// share q of it. So the estimate need only know where the error arises, and how fast it falls.
    fn refine<G: Goal>(
        &self,
        equation: &mut Equation<'_>,
        (map, time): (&mut dyn AleMap, f64),
        goal: &G,
    ) -> Result<(G::Found, Option<Warning>)> {
        self.validate()?;
        equation.validate()?;
        let (first, mut landmarks) = (Sizes::of(equation.basis.mesh()), Vec::new());
        let mut placement = map.place(&equation.basis, time)?;
        let mut move_to = |equation: &mut Equation<'_>, old: &Placement, basis: &Basis| {
            map.remeshed(&mut NewMesh {
                old,
                basis,
                since: None,
                landmarks: &mut landmarks,
            })?;
            equation.rebind(basis)?;
            map.place(basis, time)
        };
        let mut found = goal.solve(equation, &placement, None)?;
        // The true error over the estimate, as far as that is known to be more than 1.
        let mut effectivity = 1.0;
        loop {
            let mut indicators = goal.indicators(&found, self.tolerance / effectivity)?;
            let (basis, is_check) = (equation.basis.clone(), indicators.total() <= 1.0);
            let may_split = |cell| self.may_split(&first, basis.mesh(), cell, STEADY_LEVELS);
            let marked = match is_check {
                true => (0..indicators.shares.len())
                    .filter(|&cell| may_split(cell))
                    .collect(),
                false => indicators.largest(may_split, |sum| (UNMARKED * sum).max(ENOUGH)),
            };
            let Some(finer) = self.refined(basis.mesh(), &marked)? else {
                indicators.error *= effectivity;
                let warning = match is_check {
                    true => self.unconfirmed(&indicators),
                    false => self.shortfall(&indicators, &placement),
                };
                return Ok((found, Some(warning)));
            };
            let before = placement;
            placement = move_to(equation, &before, &basis.on_mesh(&finer)?)?;
            let better = goal.solve(equation, &placement, Some(&found))?;
            if !is_check {
                found = better;
                continue;
            }
            let finer = goal.indicators(&better, self.tolerance)?;
            let share = contraction((&indicators, &before), (&finer, &placement));
            let error = MARGIN * goal.distance(&found, &better, &finer)? / (1.0 - share);
            let is_met = error <= self.tolerance.max(ROUNDING);
            effectivity = STRICTER * error / indicators.error.max(LEAST_TOLERANCE);
            if is_met || effectivity < BLIND {
                placement = move_to(equation, &placement, &basis)?;
            } else {
                (found, effectivity) = (
                    better,
                    (share * error / finer.error.max(LEAST_TOLERANCE)).max(1.0),
                );
            }
            if is_met {
                return Ok((found, None));
            }
        }
    }

    pub(crate) fn validate(&self) -> Result<()> {
        if (LEAST_TOLERANCE..1.0).contains(&self.tolerance) {
            return Ok(());
        }
        Err(Error::invalid_input(format!(
            "the tolerance in space must lie between {LEAST_TOLERANCE:e} and 1, not at {:e}",
            self.tolerance
        )))
    }

    /// Whether a cell is above the last level, given the sizes in the first mesh and the default depth.
    pub(crate) fn may_split(&self, first: &Sizes, mesh: &Mesh, cell: usize, levels: u32) -> bool {
        let levels = self.levels.unwrap_or(levels).min(STEADY_LEVELS);
        first.shrinkage(mesh, cell) * HALF_LEVEL < f64::from(levels).exp2()
    }

    /// The mesh with these cells split, unless there are none or that makes too many.
    pub(crate) fn refined(&self, mesh: &Mesh, cells: &[usize]) -> Result<Option<Mesh>> {
        let finer = (!cells.is_empty()).then(|| mesh.refined_at(cells.iter().copied()));
        Ok(finer
            .transpose()?
            .filter(|finer| finer.cell_count() <= self.most_cells))
    }

    /// The warning for a result that no finer mesh could check.
    fn unconfirmed(&self, indicators: &Indicators) -> Warning {
        let message = format!(
            "the estimate of the error, {:.1e}, meets the tolerance, but can be far too small; the limits \
             left no room to confirm it with each of the {} cells split, so allow four times as many \
             and one more level",
            indicators.error,
            indicators.shares.len()
        );
        Warning::new(WarningKind::Tolerance, message)
    }

    /// The warning for a result that misses the tolerance.
    pub(crate) fn shortfall(&self, indicators: &Indicators, placement: &Placement) -> Warning {
        let shares = &indicators.shares;
        let message = format!(
            "the error in space is about {:.1e} at t = {}, where {:e} is wanted, and is largest near {}; \
             the mesh of {} cells is at its limit, so allow more cells or levels, raise the degree, or \
             look there for a jump or a singularity",
            indicators.error,
            placement.time(),
            self.tolerance,
            place(&worst(shares, placement).1.into()),
            shares.len()
        );
        Warning::new(WarningKind::Tolerance, message)
    }
}

/// The largest of the cells' figures, and where that cell is.
fn worst(figures: &[f64], placement: &Placement) -> (f64, Vec2) {
    let cell = (0..figures.len())
        .max_by(|&a, &b| figures[a].total_cmp(&figures[b]))
        .unwrap_or(0);
    (
        figures[cell],
        placement
            .cell_point(cell, placement.table().tiling.frames[cell].centre)
            .x,
    )
}

/// The share of the error that is left when all cells are split. A singularity can hide in the
/// estimate's total, but not in the worst cell: r^α leaves it 4^−α of what its parent had.
fn contraction(coarse: (&Indicators, &Placement), fine: (&Indicators, &Placement)) -> f64 {
    let (energy, position) = worst(&fine.0.in_energy, fine.1);
    let before = (coarse.1.locate(position)).map_or(0.0, |parent| coarse.0.in_energy[parent.cell]);
    let local = if before > 0.0 { energy / before } else { 0.0 };
    let total = fine.0.error / coarse.0.error.max(LEAST_TOLERANCE);
    total.max(local).clamp(CONTRACTION.0, CONTRACTION.1)
}
