//! The functions of similarity solutions, for any kind of number.

use std::f64::consts::FRAC_2_SQRT_PI;

use num_traits::Float;

use super::operation::{constant, real};

const EULER_GAMMA: f64 = 0.577_215_664_901_532_9;
/// At 1, where they meet, the series and the continued fraction of E₁ reach rounding with these.
const SERIES_TERMS: i32 = 20;
const FRACTION_TERMS: i32 = 120;

/// f(a) from f, f′ and f″ at the value of `a`. That is exact in the first two derivatives that
/// a dual number carries.
pub(super) fn expanded<T: Float>(a: T, [value, slope, bend]: [f64; 3]) -> T {
    if !(real(a) + slope + bend).is_finite() {
        return constant(value);
    }
    let step = a - constant(real(a));
    constant::<T>(value) + step * (constant::<T>(slope) + step * constant(0.5 * bend))
}

pub(super) fn erf<T: Float>(a: T) -> T {
    let x = real(a);
    let slope = FRAC_2_SQRT_PI * (-x * x).exp();
    expanded(a, [libm::erf(x), slope, -2.0 * x * slope])
}

pub(super) fn erfc<T: Float>(a: T) -> T {
    let x = real(a);
    let slope = -FRAC_2_SQRT_PI * (-x * x).exp();
    expanded(a, [libm::erfc(x), slope, -2.0 * x * slope])
}

/// E₁(x) = ∫ exp(−s)/s ds from x to ∞.
pub(super) fn exponential_integral<T: Float>(a: T) -> T {
    let x = real(a);
    let value = if x <= 1.0 {
        // −γ − ln x − Σ (−x)ⁿ / (n n!), from the last term to the first.
        let terms = (1..=SERIES_TERMS).rev().map(f64::from);
        -EULER_GAMMA - x.ln() - terms.fold(0.0, |rest, n| -x / n * (1.0 / n + rest))
    } else {
        // exp(−x) / (x + 1 − 1² / (x + 3 − 2² / (x + 5 − …))).
        let terms = (1..=FRACTION_TERMS).rev().map(f64::from);
        (-x).exp() / (x + 1.0 - terms.fold(0.0, |rest, n| n * n / (x + 2.0 * n + 1.0 - rest)))
    };
    let slope = -(-x).exp() / x;
    expanded(a, [value, slope, -slope * (1.0 + 1.0 / x)])
}
