//! Numbers that carry their derivatives in space and time.

use super::float::{carry, differentiable};
use crate::{Mat2, Vec2};
use std::array::from_fn;

/// A function of (x, y, t) at one point: its value, its first derivatives, and its second
/// derivatives in space. Exact solutions and maps are written with it, as if with `f64`.
///
/// ```
/// use alevem::prelude::*;
///
/// let [x, y, t] = Taylor::variables(Vec2::new(2.0, 3.0), 0.0);
/// let u = x * x * y + 5.0 * t.sin();
/// assert_eq!((u.value(), u.rate()), (12.0, 5.0));
/// assert_eq!(u.gradient(), Vec2::new(12.0, 4.0));
/// assert_eq!(u.hessian(), Mat2::new(6.0, 4.0, 4.0, 0.0));
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Taylor {
    value: f64,
    first: [f64; 3],
    second: [f64; 3],
}

/// The axes of each second derivative.
const PAIRS: [(usize, usize); 3] = [(0, 0), (0, 1), (1, 1)];

impl Taylor {
    /// The variables x, y and t at a place and time.
    #[inline(always)]
    pub fn variables(position: Vec2, time: f64) -> [Self; 3] {
        let variable = |value, first| Self {
            value,
            first,
            second: [0.0; 3],
        };
        [
            variable(position.x, [1.0, 0.0, 0.0]),
            variable(position.y, [0.0, 1.0, 0.0]),
            variable(time, [0.0, 0.0, 1.0]),
        ]
    }

    /// The value.
    #[inline(always)]
    pub fn value(&self) -> f64 {
        self.value
    }

    /// The derivatives in x and y.
    #[inline(always)]
    pub fn gradient(&self) -> Vec2 {
        Vec2::new(self.first[0], self.first[1])
    }

    /// The derivative in t.
    #[inline(always)]
    pub fn rate(&self) -> f64 {
        self.first[2]
    }

    /// The second derivatives in x and y.
    #[inline(always)]
    pub fn hessian(&self) -> Mat2 {
        let [xx, xy, yy] = self.second;
        Mat2::new(xx, xy, xy, yy)
    }

    /// Applies a function of your own, given its value and two derivatives at [`Self::value`].
    #[inline(always)]
    pub fn chain(self, value: f64, slope: f64, curvature: f64) -> Self {
        Self {
            value,
            first: from_fn(|i| carry(slope, self.first[i])),
            second: from_fn(|k| {
                let (i, j) = PAIRS[k];
                carry(slope, self.second[k]) + carry(curvature, self.first[i] * self.first[j])
            }),
        }
    }

    #[inline(always)]
    fn compose(self, value: f64, slope: f64, curvature: f64) -> Self {
        self.chain(value, slope, curvature)
    }

    #[inline(always)]
    fn constant(value: f64) -> Self {
        // Adding −0 changes no number, so the optimiser drops the sums with a constant.
        Self {
            value,
            first: [-0.0; 3],
            second: [-0.0; 3],
        }
    }

    fn is_constant(&self) -> bool {
        self.first == [0.0; 3] && self.second == [0.0; 3]
    }

    #[inline(always)]
    fn scaled(self, factor: f64) -> Self {
        Self {
            value: factor * self.value,
            first: from_fn(|i| factor * self.first[i]),
            second: from_fn(|i| factor * self.second[i]),
        }
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        Self {
            value: self.value + other.value,
            first: from_fn(|i| self.first[i] + other.first[i]),
            second: from_fn(|i| self.second[i] + other.second[i]),
        }
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        let (a, b) = (self, other);
        Self {
            value: a.value * b.value,
            first: from_fn(|i| a.first[i] * b.value + a.value * b.first[i]),
            second: from_fn(|k| {
                let (i, j) = PAIRS[k];
                let cross = a.first[i] * b.first[j] + a.first[j] * b.first[i];
                a.second[k] * b.value + a.value * b.second[k] + cross
            }),
        }
    }
}

differentiable!([] Taylor);

#[cfg(test)]
mod tests {
    use super::*;
    use num_traits::Float;

    fn everything<T: Float>(x: T, y: T, t: T) -> [T; 9] {
        let (s, one) = (x * y + t, T::one());
        [
            s.sin() * s.cos() / s.tan() + s.fract() - (-s).abs(),
            s.asin() * s.acos() + s.atan(),
            s.sinh() * s.cosh() - s.tanh(),
            s.asinh() * (s + one).acosh() + s.atanh(),
            s.exp() * s.exp2() + s.exp_m1(),
            s.ln() * s.log2() + s.log10() * s.ln_1p() + s.log(x),
            s.sqrt() * s.cbrt() + s.recip() + s.powi(-3) + s.powf(y),
            x.atan2(y) * y.atan2(-x) + x.hypot(t),
            s.max(x * x) * s.min(y * y) + y % x,
        ]
    }

    #[test]
    fn derivatives_match_finite_differences() {
        let at = |dx: f64, dy: f64, dt: f64| everything(0.3 + dx, 0.7 + dy, 0.2 + dt);
        let [x, y, t] = Taylor::variables(Vec2::new(0.3, 0.7), 0.2);
        let h = 1e-4;
        for (i, u) in everything(x, y, t).iter().enumerate() {
            let f = |a: f64, b: f64, c: f64| at(a * h, b * h, c * h)[i];
            let pairs = [
                (u.value(), f(0., 0., 0.)),
                (u.gradient().y, (f(0., 1., 0.) - f(0., -1., 0.)) / (2.0 * h)),
                (u.rate(), (f(0., 0., 1.) - f(0., 0., -1.)) / (2.0 * h)),
                (
                    u.hessian().m11,
                    (f(1., 0., 0.) - 2.0 * f(0., 0., 0.) + f(-1., 0., 0.)) / (h * h),
                ),
                (
                    u.hessian().m12,
                    (f(1., 1., 0.) - f(1., -1., 0.) - f(-1., 1., 0.) + f(-1., -1., 0.))
                        / (4.0 * h * h),
                ),
            ];
            for (exact, estimate) in pairs {
                approx::assert_relative_eq!(exact, estimate, epsilon = 1e-6, max_relative = 1e-5);
            }
        }
    }
}
