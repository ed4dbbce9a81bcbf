//! Quadrature and interpolation on the unit interval.

use std::f64::consts::PI;

/// A quadrature rule on [0, 1], with its points in ascending order.
#[derive(Clone, Debug)]
pub(crate) struct Rule {
    points: Vec<f64>,
    weights: Vec<f64>,
}

impl Rule {
    /// The Gauss-Legendre rule with `count` points, exact up to degree `2 count − 1`.
    pub fn gauss(count: usize) -> Self {
        let n = count as f64;
        let node = |i: usize| {
            let guess = -(PI * (i as f64 + 0.75) / (n + 0.5)).cos();
            let x = newton(guess, |x| legendre(count, x));
            (x, 2.0 / ((1.0 - x * x) * legendre(count, x).1.powi(2)))
        };
        Self::from_symmetric((0..count).map(node))
    }

    /// The Gauss-Lobatto rule with `count` points, both ends among them, exact up to degree
    /// `2 count − 3`. It has at least two points.
    pub fn lobatto(count: usize) -> Self {
        let degree = count.max(2) - 1;
        let n = degree as f64;
        let node = |i: usize| {
            let mut x = -(PI * i as f64 / n).cos();
            if 0 < i && i < degree {
                x = newton(x, |x| {
                    let (value, slope) = legendre(degree, x);
                    ((1.0 - x * x) * slope, -n * (n + 1.0) * value)
                });
            }
            (x, 2.0 / (n * (n + 1.0) * legendre(degree, x).0.powi(2)))
        };
        Self::from_symmetric((0..=degree).map(node))
    }

    fn from_symmetric(nodes: impl Iterator<Item = (f64, f64)>) -> Self {
        let (points, weights) = nodes.map(|(x, w)| (0.5 * (x + 1.0), 0.5 * w)).unzip();
        Self { points, weights }
    }

    /// The points.
    pub fn points(&self) -> &[f64] {
        &self.points
    }

    /// Each point with its weight.
    pub fn iter(&self) -> impl Iterator<Item = (f64, f64)> + '_ {
        std::iter::zip(&self.points, &self.weights).map(|(&point, &weight)| (point, weight))
    }
}

fn newton(mut x: f64, function: impl Fn(f64) -> (f64, f64)) -> f64 {
    for _ in 0..8 {
        let (value, slope) = function(x);
        x -= value / slope;
    }
    x
}

/// A Legendre polynomial on [−1, 1] and its derivative.
pub(crate) fn legendre(degree: usize, x: f64) -> (f64, f64) {
    let (mut previous, mut value, mut slope) = (0.0, 1.0, 0.0);
    for n in (0..degree).map(|n| n as f64) {
        slope = x * slope + (n + 1.0) * value;
        (previous, value) = (
            value,
            ((2.0 * n + 1.0) * x * value - n * previous) / (n + 1.0),
        );
    }
    (value, slope)
}

/// The polynomial that is 1 at node `i` and 0 at the others.
pub(crate) fn lagrange(nodes: &[f64], i: usize, s: f64) -> f64 {
    factors(nodes, [i, i], s)
}

pub(crate) fn lagrange_slope(nodes: &[f64], i: usize, s: f64) -> f64 {
    (0..nodes.len())
        .filter(|&j| j != i)
        .map(|j| factors(nodes, [i, j], s) / (nodes[i] - nodes[j]))
        .sum()
}

fn factors(nodes: &[f64], skipped: [usize; 2], s: f64) -> f64 {
    (0..nodes.len())
        .filter(|j| !skipped.contains(j))
        .map(|j| (s - nodes[j]) / (nodes[skipped[0]] - nodes[j]))
        .product()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rules_are_exact_to_their_degree() {
        for count in 2..32 {
            for (rule, degree) in [
                (Rule::gauss(count), 2 * count - 1),
                (Rule::lobatto(count), 2 * count - 3),
            ] {
                for power in 0..=degree as i32 {
                    let integral: f64 = rule.iter().map(|(s, w)| w * s.powi(power)).sum();
                    approx::assert_abs_diff_eq!(
                        integral,
                        1.0 / f64::from(power + 1),
                        epsilon = 4e-15
                    );
                }
            }
        }
    }
}
