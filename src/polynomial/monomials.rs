//! Monomials in two variables, by total degree: 1, u, v, u², uv, v², …
//!
//! Those of a lower degree are a prefix, so spaces of different degrees share one basis.

use super::Supported;
use super::lanes::{Lanes, vectorised};
use num_traits::Float;
use typenum::Unsigned;

/// The number of monomials of the highest supported degree.
pub(crate) const MOST: usize = count(6);

/// The number of monomials of degree at most `degree`.
pub(crate) const fn count(degree: usize) -> usize {
    count_below(degree + 1)
}

/// The number of monomials of degree less than `degree`.
pub(crate) const fn count_below(degree: usize) -> usize {
    degree * (degree + 1) / 2
}

pub(crate) const fn index([a, b]: [usize; 2]) -> usize {
    count_below(a + b) + b
}

pub(crate) fn exponents(index: usize) -> [usize; 2] {
    let mut degree = 0;
    while count(degree) <= index {
        degree += 1;
    }
    let b = index - count_below(degree);
    [degree - b, b]
}

/// The derivative of a monomial along an axis, as a factor and a monomial.
pub(crate) fn derivative(monomial: usize, axis: usize) -> (f64, usize) {
    let mut powers = exponents(monomial);
    let factor = powers[axis] as f64;
    powers[axis] = powers[axis].saturating_sub(1);
    (factor, index(powers))
}

/// The monomials of degree at most `degree` at a point.
pub(crate) fn evaluate<T: Float>(degree: usize, [u, v]: [T; 2], values: &mut [T]) {
    values[0] = T::one();
    extend(degree, [u, v], values);
}

#[inline(always)]
fn extend<T: Copy + std::ops::Mul<Output = T>>(degree: usize, [u, v]: [T; 2], values: &mut [T]) {
    for d in 1..=degree {
        let (previous, start) = (count_below(d - 1), count_below(d));
        for b in 0..d {
            values[start + b] = values[previous + b] * u;
        }
        values[start + d] = values[start - 1] * v;
    }
}

/// The polynomial kernels of one degree, compiled with their sizes known.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Monomials {
    pub degree: usize,
    pub size: usize,
    pub size_below: usize,
    pub product_size: usize,
    /// Fills one row of monomials up to twice the degree for each point `[u, v, weight]`.
    pub tabulate: fn(&[[Lanes; 3]], &mut [Lanes]),
    /// One lane of three polynomials at a point: a value and two derivatives, in that order,
    /// with the given number of coefficients for each derivative and distance between entries.
    pub jet: Jet,
}

type Jet = fn(&[Lanes], usize, usize, usize, [f64; 2]) -> [f64; 3];

impl Monomials {
    pub fn of<D: Supported>() -> Self {
        Self {
            degree: D::K,
            size: D::Size::USIZE,
            size_below: D::SizeBelow::USIZE,
            product_size: D::ProductSize::USIZE,
            tabulate: tabulate::<D>,
            jet: jet::<D>,
        }
    }

    /// The index of the product of monomials `i` and `j`, at `i * size + j`.
    pub fn products(&self) -> Vec<usize> {
        let product = |(i, j)| {
            let (a, b) = (exponents(i), exponents(j));
            index([a[0] + b[0], a[1] + b[1]])
        };
        let size = self.size;
        (0..size * size)
            .map(|at| product((at / size, at % size)))
            .collect()
    }
}

fn tabulate<D: Supported>(points: &[[Lanes; 3]], table: &mut [Lanes]) {
    vectorised(
        #[inline(always)]
        || {
            for (point, row) in points
                .iter()
                .zip(table.chunks_exact_mut(D::ProductSize::USIZE))
            {
                row[0] = Lanes::ONE;
                extend(2 * D::K, [point[0], point[1]], row);
            }
        },
    );
}

fn jet<D: Supported>(
    coefficients: &[Lanes],
    gradient_size: usize,
    stride: usize,
    lane: usize,
    point: [f64; 2],
) -> [f64; 3] {
    let mut values = [1.0; MOST];
    extend(D::K, point, &mut values);
    let size = D::Size::USIZE;
    let sum = |first: usize, length: usize| -> f64 {
        let terms = values[..length].iter().enumerate();
        terms.fold(0.0, |sum, (i, value)| {
            sum + value * coefficients[(first + i) * stride][lane]
        })
    };
    [
        sum(0, size),
        sum(size, gradient_size),
        sum(size + gradient_size, gradient_size),
    ]
}
