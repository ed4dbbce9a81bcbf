//! Each cell's share of the error that is allowed, and the cells to refine for it.

use crate::Result;
use crate::motion::Solution;
use crate::motion::estimate::CellEstimate;
use crate::space::Field;

/// A component this much smaller than the largest may be nothing but the others' error.
pub(super) const LEAST_SIZE: f64 = 1e-3;

/// An offset, as of a temperature in kelvin, is no measure of an error. So a size counts for at most
/// this many times the variation about the mean,
const MOST_OFFSET: f64 = 3.0;
/// but for at least this share of itself: in a steady problem, and in a run, whose variation may have yet to grow.
const LEAST_OFFSET: (f64, f64) = (1e-5, 1e-3);
/// A variation below this share of the size is rounding.
const LEAST_VARIATION: f64 = 1e-6;
/// No error below this share of the size is asked for, since a solve leaves nearly as much.
const ROUNDING: f64 = 1e-12;

/// What is to be accurate.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Quantity {
    /// A state of a run, in L².
    State,
    /// A steady solution, in L². By duality, an error e in its gradient spreads as e² over the domain.
    Steady,
    /// An eigenvalue, whose error is the square of that in its mode's gradient.
    Eigenvalue,
}

/// The shares add up to 1 where the tolerance is just met.
#[derive(Clone)]
pub(crate) struct Indicators {
    pub shares: Vec<f64>,
    /// The L² norm of each component, or the largest that it has had.
    pub sizes: Vec<f64>,
    /// The estimate of the relative error.
    pub error: f64,
    /// Each cell's part of the error that comes from the gradient.
    pub in_energy: Vec<f64>,
    /// What the square of an error in each component counts for.
    weights: Vec<f64>,
}

impl Indicators {
    /// Errors are relative to the `largest` sizes so far, if those are larger than the present ones.
    pub fn new(
        solution: &Solution,
        quantity: Quantity,
        tolerance: f64,
        largest: &[f64],
    ) -> Result<Self> {
        let (cells, basis) = (solution.estimate()?, solution.field().basis());
        let sum = |c: usize, part: fn(&CellEstimate) -> f64| {
            cells.iter().map(|cell| part(&cell[c])).sum::<f64>()
        };
        // A pressure has a lower order, and would never be as accurate as its velocity.
        let counts = |c: usize| {
            basis.tables()[c].element.definition.degree == basis.degree()
                && !basis.support(c).is_number()
        };
        let norm = |c: usize| sum(c, |own| own.solution.value).sqrt();
        let variation = |c: usize| {
            let lives_in = |&cell: &usize| basis.support(c).is_curve() || basis.lives_in(c, cell);
            let volume: f64 = (0..cells.len())
                .filter(lives_in)
                .map(|cell| cells[cell][c].volume)
                .sum();
            let mean_square = sum(c, |own| own.integral).powi(2) / volume;
            let variation = (norm(c).powi(2) - mean_square).max(0.0).sqrt();
            if variation > LEAST_VARIATION * norm(c) {
                variation
            } else {
                0.0
            }
        };
        let size = |c: usize| {
            let least = match quantity {
                Quantity::Eigenvalue => 1.0,
                Quantity::Steady => LEAST_OFFSET.0.max(ROUNDING / tolerance),
                Quantity::State => LEAST_OFFSET.1,
            };
            let own = norm(c).min((MOST_OFFSET * variation(c)).max(least * norm(c)));
            own.max(largest.get(c).copied().unwrap_or(0.0))
        };
        let sizes: Vec<f64> = (0..basis.component_count()).map(size).collect();
        let has_full_degree = (0..sizes.len()).any(counts);
        let components: Vec<usize> = (0..sizes.len())
            .filter(|&c| counts(c) || !has_full_degree)
            .collect();
        let most = components.iter().map(|&c| sizes[c]).fold(0.0, f64::max);
        let energy: f64 = components
            .iter()
            .map(|&c| sum(c, |own| own.solution.gradient))
            .sum();

        let (mut shares, mut errors) = (vec![0.0; cells.len()], [0.0; 2]);
        let (mut in_values, mut in_energy) = (vec![0.0; sizes.len()], shares.clone());
        for &c in components.iter().filter(|&&c| sizes[c] > 0.0) {
            let (size, slopes) = (
                sizes[c].max(LEAST_SIZE * most),
                sum(c, |own| own.solution.gradient),
            );
            let weights = match quantity {
                Quantity::State => [size.powi(-2), 0.0],
                Quantity::Steady => [size.powi(-2), variation(c) / size / slopes],
                // A constant mode has no gradient to compare with but that of the domain's size.
                Quantity::Eigenvalue => [
                    0.0,
                    energy.max(most * most / sum(c, |own| own.volume)).recip(),
                ],
            };
            let weights = weights.map(|weight| if weight.is_finite() { weight } else { 0.0 });
            in_values[c] = weights[0];
            for ((share, energy), cell) in shares.iter_mut().zip(&mut in_energy).zip(&cells) {
                let own = [
                    weights[0] * cell[c].error.value,
                    weights[1] * cell[c].error.gradient,
                ];
                *share += (own[0] / tolerance + own[1]) / tolerance;
                *energy += own[1];
                errors = [errors[0] + own[0], errors[1] + own[1]];
            }
        }
        Ok(Self {
            shares,
            sizes,
            error: errors[0].sqrt().max(errors[1]),
            in_energy,
            weights: in_values,
        })
    }

    /// The L² distance between two solutions on the same mesh, relative to the same sizes as `error`.
    pub fn distance(&self, first: &Solution, second: &Solution) -> Result<f64> {
        let dofs = first.field().dofs().iter().zip(second.field().dofs());
        let difference =
            Field::from_dofs(second.field().basis(), dofs.map(|(a, b)| a - b).collect());
        let cells = Solution::new(second.placement(), difference)?.estimate()?;
        let squares = cells.iter().flat_map(|cell| cell.iter().zip(&self.weights));
        Ok(squares
            .map(|(own, weight)| weight * own.solution.value)
            .sum::<f64>()
            .sqrt())
    }

    /// Takes in those of another solution on the same mesh.
    pub fn include(&mut self, other: &Self) {
        for (own, other) in [
            (&mut self.shares, &other.shares),
            (&mut self.in_energy, &other.in_energy),
        ] {
            (own.iter_mut().zip(other)).for_each(|(own, other)| *own = own.max(*other));
        }
        self.error = self.error.max(other.error);
    }

    pub fn total(&self) -> f64 {
        self.shares.iter().sum()
    }

    /// Dörfler's marking: the fewest of the cells that `may_split` that leave no more of their shares
    /// than `rest` makes of the sum. There are none if that sum is small enough already.
    pub fn largest(
        &self,
        may_split: impl Fn(usize) -> bool,
        rest: impl Fn(f64) -> f64,
    ) -> Vec<usize> {
        let mut cells: Vec<usize> = (0..self.shares.len())
            .filter(|&cell| may_split(cell))
            .collect();
        cells.sort_by(|&a, &b| self.shares[b].total_cmp(&self.shares[a]));
        let mut left: f64 = cells.iter().map(|&cell| self.shares[cell]).sum();
        let allowed = rest(left);
        let is_needed = |&cell: &usize| {
            left -= self.shares[cell];
            left + self.shares[cell] > allowed
        };
        cells.into_iter().take_while(is_needed).collect()
    }
}
