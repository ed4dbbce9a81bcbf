//! Finds data that vary too fast for the mesh, such as a source smaller than a cell.
//!
//! Some cells or edges are integrated again with a much finer rule. Among cells they are those with
//! the largest entries of the load or the state, or all, if nothing shows in those.

use super::facet::sample::{Sample, Selection};
use super::terms::{Part, Terms};
use crate::error::place;
use crate::motion::{Placement, Point, Solution};
use crate::polynomial::Rule;
use crate::space::Basis;
use crate::space::quadrature::CellRule;
use crate::space::support::Support;
use crate::{Warning, WarningKind};
use rayon::prelude::*;

/// How many cells are looked at again, and with how many Gauss points in each direction.
const SUSPECTS: usize = 16;
const FINE_ORDER: usize = 13;
/// About how many points a sweep of the cells and of the boundary has. They find a patch of 10⁻⁴
/// of the domain, and an inlet of 10⁻³ of the wall.
const SWEEP_POINTS: [usize; 2] = [1 << 16, 1 << 11];
const HIGHEST_ORDER: usize = 60;
/// The points that are evaluated at once. Each takes room for every pair of components.
const CHUNK: usize = 16;
/// The share of a source's integral that the cells may miss. One that jumps inside a cell but
/// covers a few stays below it.
const MOST_MISSED_SOURCE: f64 = 0.1;
/// The same for a state, which degree 1 on a dozen cells misses by as much as a source.
const MOST_MISSED_STATE: f64 = 0.3;
/// A state that differs from its background by less than this share of that is the background.
const NEGLIGIBLE: f64 = 1e-9;
/// Data are noise if they change by the first share of themselves within the second share of a cell.
const NOISE: [f64; 2] = [1e-2, 1e-8];

/// Warns of a source or a flux that the mesh integrates badly. `load` is what it has made of them.
pub(crate) fn review_sources(
    terms: &Terms<'_>,
    basis: &Basis,
    placement: &Placement,
    load: &[f64],
) -> Option<Warning> {
    let (mesh, count) = (basis.mesh(), basis.component_count());
    let review = |part: Part, candidates: &[usize]| {
        let pieces = Pieces {
            basis,
            placement,
            part,
        };
        let is_loaded = |piece: usize, c: usize| {
            let mut sample = Sample::default();
            sample.evaluate(
                &terms.loads,
                (&[pieces.centre(piece)], count),
                Selection::all(part, None),
            );
            sample.channels.loaded[c].any()
        };
        (0..count)
            .filter(|&c| covers_domain(basis, c))
            .find_map(|c| {
                let loaded: Vec<usize> = candidates
                    .iter()
                    .copied()
                    .filter(|&piece| is_loaded(piece, c))
                    .collect();
                let density = |points: &[Point]| {
                    let (mut sample, mut sources) = (Sample::default(), Vec::new());
                    for points in points.chunks(CHUNK) {
                        sample.evaluate(&terms.loads, (points, count), Selection::all(part, None));
                        sources.extend((0..points.len()).map(|q| sample.load(c, q).source));
                    }
                    sources
                };
                let (found, what) = match part {
                    _ if loaded.is_empty() => return None,
                    Part::Interior => (pieces.search((c, load), [&density; 2]), "the source"),
                    _ => {
                        let order =
                            (SWEEP_POINTS[1] / loaded.len()).clamp(FINE_ORDER, HIGHEST_ORDER);
                        (pieces.compare(loaded, order, [&density; 2]), "the flux")
                    }
                };
                let worst = pieces.worst(&found, &density, MOST_MISSED_SOURCE)?;
                Some(warning(what, c, worst, ", or state it as a point source"))
            })
    };
    let in_regions = mesh
        .region_names()
        .into_iter()
        .filter_map(|name| mesh.region(name).ok()?.first());
    let cells: Vec<usize> = in_regions.copied().chain([0]).collect();
    let has_loads = !terms.loads.is_empty();
    has_loads.then(|| {
        review(Part::Interior, &cells).or_else(|| review(Part::Boundary, mesh.boundary_edges()))
    })?
}

/// Warns of an initial state that its interpolant misses, in one of the first `count` components.
/// It counts from its background, which is its median.
pub(crate) fn review_state(
    state: &Solution,
    count: usize,
    function: &(dyn Fn(&Point, usize) -> f64 + Sync),
) -> Option<Warning> {
    let (field, basis) = (state.field(), state.field().basis());
    let cells = Pieces {
        basis,
        placement: state.placement(),
        part: Part::Interior,
    };
    (0..count)
        .filter(|&c| covers_domain(basis, c))
        .find_map(|c| {
            let all = basis.mesh().cell_count();
            let spread = (0..all).step_by(all.div_ceil(SUSPECTS));
            let mut values: Vec<f64> = spread
                .map(|cell| function(&cells.centre(cell), c))
                .collect();
            values.sort_by(f64::total_cmp);
            let background = values[values.len() / 2];
            let excess = |value: f64| {
                Some(value - background)
                    .filter(|excess| excess.abs() > NEGLIGIBLE * background.abs())
                    .unwrap_or(0.0)
            };
            let given =
                |points: &[Point]| points.iter().map(|at| excess(function(at, c))).collect();
            let kept = |points: &[Point]| {
                points
                    .iter()
                    .map(|at| excess(field.evaluate(c, at).0))
                    .collect()
            };
            let entries: Vec<f64> = std::iter::zip(field.dofs(), basis.constant())
                .map(|(value, one)| value - background * one)
                .collect();
            let worst = cells.worst(
                &cells.search((c, &entries), [&given, &kept]),
                &given,
                MOST_MISSED_STATE,
            )?;
            Some(warning("the initial state", c, worst, ""))
        })
}

/// Data outside a field's support mean nothing, so only these are looked at.
fn covers_domain(basis: &Basis, component: usize) -> bool {
    matches!(basis.support(component), Support::Domain)
}

fn warning(what: &str, component: usize, (at, share): (Point, f64), advice: &str) -> Warning {
    let message = format!(
        "{what} of component {component} varies too fast for the cells: at t = {}, they miss {:.0}% \
         of it around cell {} near {}; refine the mesh there{advice}",
        at.t,
        100.0 * share,
        at.cell,
        place(&at.x.into())
    );
    Warning::new(WarningKind::UnresolvedData, message)
}

type Density<'a> = dyn Fn(&[Point]) -> Vec<f64> + Sync + 'a;

/// What the usual rule misses of the integral over a piece, and the size of that integral.
struct Miss {
    piece: usize,
    missed: f64,
    whole: f64,
}

/// The cells of a placed mesh, or its edges.
struct Pieces<'a> {
    basis: &'a Basis,
    placement: &'a Placement,
    part: Part,
}

impl Pieces<'_> {
    fn centre(&self, piece: usize) -> Point {
        match self.part {
            Part::Interior => self
                .placement
                .cell_point(piece, self.basis.tiling().frames[piece].centre),
            _ => self.placement.edge_point(piece, 0.5).0,
        }
    }

    /// The points of a rule on a piece, moved by `nudge` of its size, and their weights.
    fn points(&self, piece: usize, rule: &CellRule, nudge: f64) -> (Vec<Point>, Vec<f64>) {
        let (tiling, placement) = (self.basis.tiling(), self.placement);
        if self.part == Part::Boundary {
            let placed = |(s, weight): (f64, f64)| {
                let (at, length) = placement.edge_point(piece, s + nudge);
                (at, weight * length * at.girth())
            };
            return rule.straight.iter().map(placed).unzip();
        }
        let centre = tiling.frames[piece].centre;
        let moved = centre.add_scalar(nudge * self.centre(piece).reference_diameter());
        let placed = |(offset, weight)| {
            let at = placement.cell_point(piece, moved + offset);
            (at, weight * at.area_ratio() * at.girth())
        };
        rule.points(&tiling.shape, piece, centre)
            .into_iter()
            .map(placed)
            .unzip()
    }

    /// ∫ f and ∫ |f| over a piece.
    fn integrate(&self, piece: usize, rule: &CellRule, density: &Density<'_>) -> [f64; 2] {
        let (points, weights) = self.points(piece, rule, 0.0);
        std::iter::zip(density(&points), weights).fold([0.0; 2], |[sum, whole], (value, weight)| {
            [sum + weight * value, whole + weight * value.abs()]
        })
    }

    /// The `given` density by a rule of this order, against the `seen` one by the usual rule.
    fn compare(
        &self,
        pieces: Vec<usize>,
        order: usize,
        [given, seen]: [&Density<'_>; 2],
    ) -> Vec<Miss> {
        let (fine, of_edges) = (
            uniform_rule(Rule::gauss(order)),
            uniform_rule(self.placement.edge_rule()),
        );
        let usual = if self.part == Part::Boundary {
            &of_edges
        } else {
            &self.basis.tiling().rule
        };
        let compare = |piece: usize| {
            let ([given, whole], [seen, _]) = (
                self.integrate(piece, &fine, given),
                self.integrate(piece, usual, seen),
            );
            Miss {
                piece,
                missed: (given - seen).abs(),
                whole: whole.max(seen.abs()),
            }
        };
        pieces.into_par_iter().map(compare).collect()
    }

    /// Compares the cells with the largest entries of one component, or all if those hold nothing.
    fn search(
        &self,
        (component, entries): (usize, &[f64]),
        densities: [&Density<'_>; 2],
    ) -> Vec<Miss> {
        let (table, numbers) = (
            &self.basis.tables()[component],
            self.basis.numbers(component),
        );
        let size = |&(batch, lane): &(usize, usize)| {
            let entry = |dofs: &[u32; _]| {
                crate::space::numbering::entry(numbers, entries, dofs[lane] as usize).abs()
            };
            table.batches[batch].dofs.iter().map(entry).sum::<f64>()
        };
        let mut sizes: Vec<(usize, f64)> = self
            .basis
            .tiling()
            .places
            .iter()
            .map(size)
            .enumerate()
            .collect();
        if sizes.len() > SUSPECTS {
            sizes.select_nth_unstable_by(SUSPECTS, |a, b| b.1.total_cmp(&a.1));
        }
        let found = self.compare(
            sizes.iter().take(SUSPECTS).map(|own| own.0).collect(),
            FINE_ORDER,
            densities,
        );
        // A cell is cut into two quadrilaterals or so.
        let order = (SWEEP_POINTS[0] / (2 * sizes.len()))
            .isqrt()
            .min(HIGHEST_ORDER);
        match found.iter().all(|miss| miss.whole == 0.0) && order > self.basis.degree() + 1 {
            true => self.compare((0..sizes.len()).collect(), order, densities),
            false => found,
        }
    }

    /// The worst piece, and the share that is missed of them all, if that exceeds `most`.
    fn worst(&self, found: &[Miss], density: &Density<'_>, most: f64) -> Option<(Point, f64)> {
        let total = |part: fn(&Miss) -> f64| found.iter().map(part).sum::<f64>();
        let share = total(|miss| miss.missed) / total(|miss| miss.whole);
        let piece = found
            .iter()
            .max_by(|a, b| a.missed.total_cmp(&b.missed))?
            .piece;
        (share > most && !self.is_noise(piece, density)).then(|| (self.centre(piece), share))
    }

    /// Whether a density is rough on every scale, as one that is zero but for rounding is.
    fn is_noise(&self, piece: usize, density: &Density<'_>) -> bool {
        let rule = uniform_rule(Rule::gauss(HIGHEST_ORDER));
        let [here, there] =
            [0.0, NOISE[1]].map(|nudge| density(&self.points(piece, &rule, nudge).0));
        let change: f64 = std::iter::zip(&here, there)
            .map(|(a, b)| (a - b).abs())
            .sum();
        change > NOISE[0] * here.iter().map(|value| value.abs()).sum::<f64>()
    }
}

fn uniform_rule(rule: Rule) -> CellRule {
    CellRule {
        straight: rule.clone(),
        curved: rule,
    }
}
