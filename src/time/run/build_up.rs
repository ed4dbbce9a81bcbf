//! Warns where the errors of an adapted run, each within the tolerance, may add up to far more, or never die out.

use super::Run;
use crate::assembly::facet::sample::{Sample, Selection};
use crate::assembly::terms::Part;
use crate::motion::{Point, Solution};
use crate::solve::indicator::Indicators;
use crate::time::restart::Restart;
use crate::time::scales::size;
use crate::{Mat2, Warning, WarningKind};

/// The multiple of the tolerance from which the sum of the errors is told.
const MOST_SUM: f64 = 5.0;
/// The share of the solution from which an error that an unstable state has magnified is told.
const MOST_MAGNIFIED: f64 = 0.1;
/// A cell with this share of the mean squared error, or less, lies away from any front.
const QUIET: f64 = 1e-3;
/// The coefficients are looked at in about so many cells.
const SAMPLES: usize = 32;

impl<'a, S: Restart<'a>> Run<'a, S> {
    /// Takes in the step from `before`, on the same mesh. A solution makes the mesh's error anew
    /// each time that it changes by its own size.
    pub(super) fn watch_build_up(
        &mut self,
        before: &Solution,
        indicators: &Indicators,
        tolerance: f64,
    ) {
        let state = self.solution().clone();
        let (basis, [old, new]) = (
            state.field().basis(),
            [before, &state].map(|own| own.field().dofs()),
        );
        let change = |c: usize| {
            let whole = size(basis, c, |dof| new[dof]).max(size(basis, c, |dof| old[dof]));
            size(basis, c, |dof| new[dof] - old[dof]) / whole
        };
        let norms = [&self.lineage.norms, &indicators.sizes]
            .map(|own| own.iter().copied().fold(0.0, f64::max));
        let leading = (0..basis.component_count()).filter(|&c| indicators.sizes[c] == norms[1]);
        let change = leading.map(change).fold(0.0, f64::max);
        let ([sum, growth], rate) = (self.lineage.build_up, self.growth_rate(indicators));
        // Earlier errors count for less once the solution has grown.
        let sum = sum * (norms[0] / norms[1]).min(1.0) + indicators.error.min(tolerance) * change;
        let growth = growth + rate * (state.time() - before.time());
        self.lineage.build_up = [sum, growth];
        let cause = if growth > (MOST_MAGNIFIED / tolerance).ln().max(1.0) {
            format!(
                "a part of the solution is unstable, and has magnified any error there {:.0e} times",
                growth.exp()
            )
        } else if sum > MOST_SUM * tolerance {
            format!(
                "the solution has changed so much that the errors of its meshes may add up to {sum:.1e}"
            )
        } else {
            return;
        };
        let message = format!(
            "by t = {}, {cause}, while the tolerance {tolerance:e} holds only for each mesh; compare \
             with a run from a finer first mesh, at a tighter tolerance",
            state.time()
        );
        self.doubt_tolerance(&message);
    }

    /// Warns of an undamped wave ∂u/∂t = v, ∂v/∂t = ∇·(c²∇u). An error in ∇u turns into one in v,
    /// which no finer mesh removes, and each transfer adds more.
    pub(super) fn watch_for_waves(&mut self) {
        let state = self.solution().clone();
        let (cells, count) = (
            state.field().basis().mesh().cell_count(),
            state.field().basis().component_count(),
        );
        let (points, [operator, mass]) = self.sampled(&Vec::from_iter(0..cells));
        let is_wave = |point: usize, u: usize, v: usize| {
            let diffuses = |pair| operator.coefficients(pair, point).diffusion != Mat2::zeros();
            let evolves = |c: usize| mass.coefficients((c, c), point).mass != 0.0;
            diffuses((v, u))
                && operator.coefficients((u, v), point).mass != 0.0
                && evolves(u)
                && evolves(v)
                && ![(u, u), (u, v), (v, v)].into_iter().any(diffuses)
        };
        let pairs = || (0..count).flat_map(|u| (0..count).map(move |v| (u, v)));
        if (0..points.len()).any(|point| pairs().any(|(u, v)| is_wave(point, u, v))) {
            let message = "nothing damps the waves of this equation, so the rough errors of coarse cells and of \
                 transfers stay; an adapted run may miss its tolerance and grow very slow, so take a \
                 fixed mesh and a higher degree";
            self.doubt_tolerance(message);
        }
    }

    fn doubt_tolerance(&mut self, message: &str) {
        let warning = Warning::new(WarningKind::Tolerance, message);
        (self.driver.stepper.solution_mut().warnings).extend([warning]);
    }

    /// The centres of some of these cells, and the coefficients of the operator and of the mass form there.
    fn sampled(&mut self, cells: &[usize]) -> (Vec<Point>, [Sample; 2]) {
        let state = self.solution().clone();
        let (terms, basis) = (&self.driver.stepper.equation().terms, state.field().basis());
        let centre = |&cell: &usize| {
            state
                .placement()
                .cell_point(cell, basis.tiling().frames[cell].centre)
        };
        let points = Vec::from_iter(cells.iter().step_by(cells.len() / SAMPLES + 1).map(centre));
        let (mut operator, mut mass) = (Sample::default(), Sample::default());
        let inside = Selection::all(Part::Interior, Some(state.field()));
        operator.evaluate(
            terms.operators(),
            (&points, basis.component_count()),
            inside,
        );
        mass.evaluate(&terms.mass, (&points, basis.component_count()), inside);
        (points, [operator, mass])
    }

    /// The greatest rate at which a nonlinear reaction makes a disturbance grow where the solution is flat.
    fn growth_rate(&mut self, indicators: &Indicators) -> f64 {
        let state = self.solution().clone();
        let (terms, basis) = (&self.driver.stepper.equation().terms, state.field().basis());
        let (shares, count) = (&indicators.shares, basis.component_count());
        let most = QUIET * indicators.total() / shares.len() as f64;
        let quiet: Vec<usize> = (0..shares.len())
            .filter(|&cell| terms.is_nonlinear() && shares[cell] < most)
            .collect();
        let (points, [operator, mass]) = self.sampled(&quiet);
        let rate = |(point, c): (usize, usize)| {
            -operator.coefficients((c, c), point).mass / mass.coefficients((c, c), point).mass
        };
        let pairs = (0..points.len()).flat_map(|point| (0..count).map(move |c| (point, c)));
        let living = pairs.filter(|&(point, c)| basis.lives_in(c, points[point].cell));
        living
            .map(rate)
            .filter(|rate| rate.is_finite())
            .fold(0.0, f64::max)
    }
}
