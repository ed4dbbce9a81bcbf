//! Watches the distortion of a run's mesh, and replaces the mesh or warns.

use super::{Place, Run};
use crate::error::place;
use crate::motion::Point;
use crate::time::driver::Control;
use crate::time::remesh::{Remesh, carried, is_bent};
use crate::time::restart::Restart;
use crate::time::signals::EquationSignals;
use crate::{Error, Result, Warning, WarningKind};

/// The distortion from which a run warns. A cell is then up to nine times as long as it is wide.
const DOUBTFUL: f64 = 3.0;
/// The most steps between two looks at it.
const LONGEST_WAIT: usize = 16;
/// One step may use this share of the limit, in logarithms.
const STEP_SHARE: f64 = 0.35;

/// When to look at the distortion next.
#[derive(Default)]
pub(super) struct Watch {
    /// The steps since the last look, those to wait, and the logarithm of the distortion then.
    steps: usize,
    wait: usize,
    last: f64,
}

impl<'a, S: Restart<'a>> Run<'a, S> {
    /// Remeshes if that is due, and keeps the next step from distorting the mesh much further.
    pub(super) fn prepare_mesh(&mut self) -> Result<()> {
        let Some(remesh) = self.remesh.clone() else {
            return Ok(());
        };
        if self.lineage.is_fresh && !self.lineage.is_changed {
            self.require_remeshable()?;
        }
        let measure = |run: &mut Self| -> Result<[f64; 2]> {
            let (placement, is_free) = (run.solution().placement(), remesh.is_growth_free());
            if placement.is_identity() && placement.is_at_rest() {
                return Ok([1.0, 0.0]);
            }
            let exempt = remesh.exempt_cells(placement.basis().mesh())?;
            let most = |values: Vec<f64>| {
                let counted = values.into_iter().zip(&exempt).filter(|own| !own.1);
                counted.fold(0.0, |most, own| own.0.max(most))
            };
            Ok([
                most(placement.distortion_beyond(is_free)?),
                most(placement.strain_rates(is_free)?),
            ])
        };
        let [distortion, mut rate] = self.timed(measure)?;
        // A fixed step cannot be shortened, so the mesh has to last to its middle.
        let ahead = match self.driver.control {
            Control::Fixed(step) if !self.lineage.is_fresh => (0.5 * rate * step).exp(),
            _ => 1.0,
        };
        let age = self.solution().time() - self.lineage.since.unwrap_or(self.driver.start());
        let is_old = remesh
            .interval
            .is_some_and(|interval| age >= interval * (1.0 - f64::EPSILON.sqrt()));
        let is_distorted = distortion * ahead > remesh.limit * self.lineage.baseline;
        if !self.lineage.is_fresh && (is_old || is_distorted || self.has_bent_curve(&remesh)?) {
            self.remesh_now(!is_old)?;
            // A free boundary has no velocity on its new mesh before the next step.
            rate = Some(self.timed(measure)?[1])
                .filter(|&new| new > 0.0)
                .unwrap_or(rate);
        }
        self.driver.longest_step = STEP_SHARE * remesh.limit.ln() / rate;
        Ok(())
    }

    fn has_bent_curve(&self, remesh: &Remesh<'_>) -> Result<bool> {
        let (placement, mesh) = (
            self.solution().placement(),
            self.solution().field().basis().mesh(),
        );
        let (borders, exempt) = (mesh.borders(), remesh.exempt_cells(mesh)?);
        let is_free = |edge: usize| {
            let (left, right) = mesh.edge_cells(edge);
            borders[edge] && !exempt[left] && right.is_none_or(|right| !exempt[right])
        };
        Ok((0..mesh.edge_count()).any(|edge| is_free(edge) && is_bent(placement, edge)))
    }

    /// Makes a new mesh. Unless it `keeps_cells`, only the exempt ones stay.
    pub fn remesh_now(&mut self, keeps_cells: bool) -> Result<()> {
        self.require_remeshable()?;
        self.timed(|run| {
            let (state, remesh) = (
                run.solution().clone(),
                run.remesh.clone().unwrap_or_default(),
            );
            let (placement, seed) = (
                state.placement(),
                run.driver.stepper.statistics().remeshes as u64,
            );
            let sizes = carried(&run.lineage.sizes(placement.basis().mesh()), placement);
            // The cells that adaptation has split are no measure for a new mesh.
            let mesh = remesh.mesh(placement, &sizes, keeps_cells && run.adapt.is_none(), seed);
            let mesh = mesh.map_err(|error| match error {
                Error::InvalidInput { cause } | Error::InvalidMesh { cause, .. } => {
                    Error::RemeshingFailed {
                        time: state.time(),
                        cause,
                    }
                }
                other => other,
            })?;
            let mesh = run.refined_like(mesh, placement)?;
            run.change_mesh(&mesh, Place::Moved, &run.present())?;
            (run.lineage.baseline, run.lineage.is_fresh) = (1.0, true);
            run.driver.stepper.statistics().remeshes += 1;
            Ok(())
        })
    }

    /// Refuses an equation whose meaning depends on the reference mesh.
    pub(super) fn require_remeshable(&mut self) -> Result<()> {
        let (mesh, has_map) = (
            self.first.mesh().clone(),
            self.driver.stepper.map().is_some(),
        );
        self.remesh
            .as_ref()
            .map_or(Ok(()), |remesh| remesh.validate(&mesh))?;
        let cause = if self.driver.stepper.equation().terms.lagrangian.is_some() {
            "a region is stated on the reference mesh"
        } else if self.reads(shift_reference) {
            "a coefficient or a datum depends on the reference coordinates"
        } else if has_map && self.reads(|at| at.stretch *= 2.0) {
            "a coefficient or a datum depends on the ratio of areas"
        } else {
            return Ok(());
        };
        Err(Error::invalid_input(format!(
            "a new mesh changes the reference, but {cause}; use physical coordinates, or make that \
             quantity a field of its own that the mesh carries"
        )))
    }

    /// Whether the equation's data notice a change in the points at which they are taken.
    pub(super) fn reads(&mut self, change: fn(&mut Point)) -> bool {
        let state = self.solution().clone();
        EquationSignals::new(&self.driver.stepper.equation().terms, None, &state).notice(change)
    }

    /// Warns once the distortion costs accuracy. It looks rarely while that is far off.
    pub(super) fn watch_distortion(&mut self, end: f64) -> Result<()> {
        let (state, watch) = (self.driver.stepper.solution(), &mut self.watch);
        watch.steps += 1;
        let is_due = watch.steps > watch.wait || state.time() == end;
        if !is_due || state.placement().is_identity() || state.warnings.has(WarningKind::Distortion)
        {
            return Ok(());
        }
        let cells = state.placement().distortion()?.into_iter().enumerate();
        let (cell, worst) = cells.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
        let present = (worst / self.lineage.baseline).ln();
        let steps_left =
            (DOUBTFUL.ln() - present) / (present - watch.last).max(0.0) * watch.steps as f64;
        let wait = ((0.25 * steps_left) as usize)
            .min(2 * watch.steps)
            .min(LONGEST_WAIT);
        *watch = Watch {
            steps: 0,
            wait,
            last: present,
        };
        if present > DOUBTFUL.ln() {
            let centre = state.placement().table().tiling.frames[cell].centre;
            let advice = match self.remesh {
                Some(_) => "take shorter steps, or lower the limit of the distortion",
                None => "let the run remesh, by `remeshing` or `[remesh]`",
            };
            let message = format!(
                "the motion has stretched or squeezed cell {cell} near {} by a factor of {worst:.1} at \
                 t = {}, which costs accuracy; {advice}",
                place(&state.placement().cell_point(cell, centre).x.into()),
                state.time()
            );
            let warning = Warning::new(WarningKind::Distortion, message);
            self.driver
                .stepper
                .solution_mut()
                .warnings
                .extend([warning]);
        }
        Ok(())
    }
}

/// Moves a point's reference coordinates by about a cell, in no special direction.
pub(super) fn shift_reference(at: &mut Point) {
    at.reference += at.diameter * crate::Vec2::new(0.618, 0.377);
}
