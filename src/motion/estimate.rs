//! An estimate of a solution's error in each cell, from the solution alone.
//!
//! Let p be its polynomial of degree k on a cell. Two things measure what p misses.
//!
//! 1. The terms r of degree k + 1, orthogonal to those below, with which p + r fits the neighbours
//!    best. This is Zienkiewicz and Zhu's recovery, and is the error where the solution is smooth.
//! 2. The jumps of p and ∇p across the edges, as in a residual estimate. They see a singularity,
//!    which no polynomial recovers. Their weights are those of a Legendre polynomial of degree k + 1.
//!
//! Neither looks across an interior curve or the border of a region, where a kink is no error.

use super::Solution;
use super::local::{Fit, LeastSquares, MOST_TERMS, MovedCell, Polynomials};
use crate::polynomial::monomials::{self, count};
use crate::polynomial::{Rule, legendre};
use crate::{Result, Vec2};
use nalgebra::DMatrix;
use rayon::prelude::*;

/// About this many points of each neighbour enter the recovery, for each term of r.
const POINTS_PER_TERM: usize = 2;
/// The jumps' weight against that which would make them alone the error of a smooth solution.
const JUMP_WEIGHT: f64 = 0.5;

/// In a cell at a border the recovery is one-sided, and finds a layer there this many times too small.
const ONE_SIDED: f64 = 1.5;
/// Galerkin's solution misses this many times as much in L² as the best polynomials do.
const ABOVE_BEST: f64 = 2.0;

/// Each point counts alike, however large the terms are there, from this multiple of their largest
/// square in the cell on. Otherwise the furthest would decide, where a layer has died out.
const FAR: f64 = 4.0;

/// Each term is drawn towards zero with the weight of so many points of the cell itself.
const LEAST_WEIGHT: f64 = 0.1;

/// Squares of L² norms over one cell, for one component.
#[derive(Clone, Copy, Default)]
pub(crate) struct Squares {
    /// Those of a function and of its gradient.
    pub value: f64,
    pub gradient: f64,
}

/// One component in one cell.
#[derive(Clone, Copy, Default)]
pub(crate) struct CellEstimate {
    pub error: Squares,
    pub solution: Squares,
    /// ∫ 1 and ∫ u.
    pub volume: f64,
    pub integral: f64,
}

/// Polynomials with their derivatives along x and y.
struct Jets<'a>(&'a Polynomials, [Polynomials; 2]);

impl<'a> Jets<'a> {
    fn new(polynomials: &'a Polynomials) -> Self {
        Self(polynomials, polynomials.gradients())
    }

    fn at(&self, x: Vec2, jets: &mut [Vec<f64>; 3]) {
        let all = [self.0, &self.1[0], &self.1[1]];
        all.iter()
            .zip(jets)
            .for_each(|(own, values)| own.values(x, values));
    }
}

impl Squares {
    fn add(&mut self, weights: [f64; 2], [value, along, across]: [f64; 3]) {
        self.value += weights[0] * value * value;
        self.gradient += weights[1] * (along * along + across * across);
    }
}

impl Solution {
    /// The estimate for each cell and component.
    pub(crate) fn estimate(&self) -> Result<Vec<Vec<CellEstimate>>> {
        let (cells, basis) = (self.by_cells()?, self.field().basis());
        let (mesh, borders, degree) = (basis.mesh(), basis.mesh().borders(), basis.degree());
        let jets: Vec<Jets<'_>> = cells.par_iter().map(|own| Jets::new(&own.1)).collect();
        let (rule, k) = (Rule::gauss(degree + 1), degree as f64);
        let of_jumps = [0.125 / (2.0 * k + 3.0), 0.25 / ((k + 1.0) * (k + 2.0))];
        let in_cell = |cell: usize| {
            let mut estimates = vec![CellEstimate::default(); basis.component_count()];
            let [mut own, mut other] =
                [(); 2].map(|()| [(); 3].map(|()| vec![0.0; estimates.len()]));
            let jet = |jets: &[Vec<f64>; 3], c: usize| jets.each_ref().map(|values| values[c]);
            let edges = mesh.cell_edges(cell).iter().filter(|&&edge| !borders[edge]);
            let across: Vec<(usize, usize)> = edges
                .filter_map(|&edge| Some((edge, mesh.neighbour(cell, edge)?)))
                .collect();
            let neighbours = across.iter().map(|&(_, neighbour)| &cells[neighbour]);
            let (moved, recovered) = (&cells[cell].0, recover(&cells[cell], neighbours));
            let recovered = Jets::new(&recovered);
            let is_at_border = across.len() < mesh.cell_edges(cell).len();
            let caution = if is_at_border {
                ONE_SIDED * ONE_SIDED
            } else {
                1.0
            };
            // On a quadrilateral the points are the roots of a Legendre polynomial P of degree k + 1, so they
            // see only its slope. On [−1, 1], ∫ P² = 2 ∫ P′² / (k + 1)(k + 2)(2k + 3).
            let (mut by_slopes, factor) = (
                vec![0.0; estimates.len()],
                2.0 / ((k + 1.0) * (k + 2.0) * (2.0 * k + 3.0)),
            );
            for &(x, weight) in &moved.nodes {
                jets[cell].at(x, &mut own);
                recovered.at(x, &mut other);
                for (c, estimate) in estimates.iter_mut().enumerate() {
                    estimate.solution.add([weight; 2], jet(&own, c));
                    estimate
                        .error
                        .add([caution * weight, weight], jet(&other, c));
                    let slope = moved
                        .frame
                        .axes
                        .tr_mul(&Vec2::new(other[1][c], other[2][c]));
                    by_slopes[c] += caution * weight * factor * slope.norm_squared();
                    estimate.volume += weight;
                    estimate.integral += weight * own[0][c];
                }
            }
            for (estimate, least) in estimates.iter_mut().zip(by_slopes) {
                estimate.error.value = estimate.error.value.max(least);
            }
            for &(edge, neighbour) in &across {
                // A jump is the larger cell's, as far as its error is the larger.
                let ratio = cells[neighbour].0.size() / moved.size();
                let share = 2.0 / (1.0 + ratio.powi(2 * degree as i32 + 2));
                let depth = JUMP_WEIGHT * share * estimates[0].volume / moved.size();
                for (s, weight) in rule.iter() {
                    let [x, _, tangent] = self.placement().on_edge(edge, s);
                    let weights = of_jumps.map(|factor| factor * depth * weight * tangent.norm());
                    jets[cell].at(x, &mut own);
                    jets[neighbour].at(x, &mut other);
                    for (c, estimate) in estimates.iter_mut().enumerate() {
                        estimate
                            .error
                            .add(weights, [0, 1, 2].map(|i| own[i][c] - other[i][c]));
                    }
                }
            }
            estimates
                .iter_mut()
                .for_each(|own| own.error.value *= ABOVE_BEST * ABOVE_BEST);
            // A cell without neighbours may miss all of the variation that it shows.
            for estimate in estimates.iter_mut().filter(|_| across.is_empty()) {
                let gradient = estimate.solution.gradient;
                estimate.error = Squares {
                    value: gradient * moved.size().powi(2),
                    gradient,
                };
            }
            estimates
        };
        let mut estimates: Vec<_> = (0..cells.len()).into_par_iter().map(in_cell).collect();
        for c in (0..basis.component_count()).filter(|&c| basis.support(c).is_curve()) {
            self.estimate_on_curve(c, &mut estimates);
        }
        Ok(estimates)
    }

    /// Gives each edge's figures to the cell on its left. With the Legendre coefficients aₖ on edges
    /// of length L, aₖ/Lᵏ is a k-th derivative, and its change from edge to edge gives aₖ₊₁.
    fn estimate_on_curve(&self, c: usize, estimates: &mut [Vec<CellEstimate>]) {
        let (field, basis) = (self.field(), self.field().basis());
        let (mesh, degree) = (basis.mesh(), basis.tables()[c].element.definition.degree);
        let (rule, k) = (Rule::gauss(degree + 1), degree as f64);
        let left = |edge: usize| basis.support(c).side_of(mesh, edge);
        let trace = |edge: usize, s: f64| field.trace(c, edge, s).unwrap_or_default();
        let length = |edge: usize| self.placement().on_edge(edge, 0.5)[2].norm();
        let top = |edge: usize| {
            let term = |(s, weight): (f64, f64)| {
                weight * trace(edge, s).0 * legendre(degree, 2.0 * s - 1.0).0
            };
            (2.0 * k + 1.0) * rule.iter().map(term).sum::<f64>()
        };
        estimates
            .iter_mut()
            .for_each(|cell| cell[c] = CellEstimate::default());
        for (edge, cell) in (0..mesh.edge_count()).filter_map(|edge| Some((edge, left(edge)?))) {
            let (own, estimate, mut next) = (length(edge), &mut estimates[cell][c], None::<f64>);
            for (end, vertex) in mesh.edge_vertices(edge).into_iter().enumerate() {
                for &other in basis.tiling().edges_at(vertex) {
                    if other != edge && left(other).is_some() {
                        let sense = if mesh.edge_vertices(other)[end] == vertex {
                            -1.0
                        } else {
                            1.0
                        };
                        let ratio = own / length(other);
                        let change = top(other) * (sense * ratio).powi(degree as i32) - top(edge);
                        let found = change.abs() / (2.0 * k + 1.0) / (1.0 + ratio.recip());
                        next = Some(found.max(next.unwrap_or(0.0)));
                    }
                }
            }
            let square = next.unwrap_or_else(|| top(edge)).powi(2);
            estimate.error.value += ABOVE_BEST * ABOVE_BEST * square * own / (2.0 * k + 3.0);
            estimate.error.gradient += 2.0 * (k + 1.0) * (k + 2.0) * square / own;
            for (s, weight) in rule.iter() {
                let (value, slope) = trace(edge, s);
                estimate
                    .solution
                    .add([weight * own; 2], [value, slope / own, 0.0]);
                estimate.volume += weight * own;
                estimate.integral += weight * own * value;
            }
        }
    }
}

/// The terms r of a cell.
fn recover<'a>(
    own: &'a (MovedCell, Polynomials),
    neighbours: impl Iterator<Item = &'a (MovedCell, Polynomials)>,
) -> Polynomials {
    let (frame, degree, columns) = (own.0.frame, own.1.degree + 1, own.1.coefficients.ncols());
    let (below, tops) = (count(degree - 1), degree + 1);
    let (mut fit, mut terms) = (Fit::new(frame, degree - 1, tops), [0.0; MOST_TERMS]);
    for &(x, weight) in &own.0.nodes {
        monomials::evaluate(degree, frame.local(x), &mut terms);
        fit.add(x, weight, &terms[below..]);
    }
    let projections = fit.solve().coefficients;
    let entry = |row: usize, top: usize| match row < below {
        true => -projections[(row, top)],
        false => f64::from(row - below == top),
    };
    let coefficients = DMatrix::from_fn(below + tops, tops, entry);
    let orthogonal = Polynomials {
        frame,
        degree,
        coefficients,
    };

    let mut equations = LeastSquares::new(tops, columns);
    let (mut inside, mut missed) = (vec![0.0; columns], vec![0.0; columns]);
    let square = |terms: &[f64]| terms[..tops].iter().map(|term| term * term).sum::<f64>();
    let near = own.0.nodes.iter().fold(0.0, |most, &(x, _)| {
        orthogonal.values(x, &mut terms);
        (FAR * square(&terms)).max(most)
    });
    // A row of quadrilaterals has all its points on the roots of one term, and so says nothing of that.
    for top in 0..tops {
        let mut alone = [0.0; MOST_TERMS];
        alone[top] = 1.0;
        equations.add(
            &alone,
            LEAST_WEIGHT * 0.25f64.powi(degree as i32) / near,
            &missed,
        );
    }
    // The cell's own points, where nothing is missed, keep r small where the others say little.
    for (cell, polynomials) in neighbours.chain([own]) {
        let stride = (cell.nodes.len() / (POINTS_PER_TERM * tops)).max(1);
        // A stride that divides the points along a line of the rule would stay on one line.
        let stride = (stride..)
            .find(|&own| own == 1 || coprime(own, degree))
            .unwrap_or(1);
        for &(x, _) in cell.nodes.iter().step_by(stride) {
            orthogonal.values(x, &mut terms);
            own.1.values(x, &mut inside);
            polynomials.values(x, &mut missed);
            missed
                .iter_mut()
                .zip(&inside)
                .for_each(|(missed, inside)| *missed -= inside);
            equations.add(&terms, (square(&terms) + near).recip(), &missed);
        }
    }
    Polynomials {
        frame,
        degree,
        coefficients: orthogonal.coefficients * equations.solve(),
    }
}

fn coprime(a: usize, b: usize) -> bool {
    (2..=a.min(b)).all(|factor| !(a.is_multiple_of(factor) && b.is_multiple_of(factor)))
}
