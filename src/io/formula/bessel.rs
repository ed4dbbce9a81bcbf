//! Bessel's functions of whole order, which solve problems on discs and in cylinders.

use num_traits::Float;

use super::operation::real;
use super::special::expanded;

/// The highest order. It bounds the work of one evaluation.
pub(super) const HIGHEST_ORDER: f64 = 100.0;
/// From this argument on, Iₙ overflows and Kₙ underflows.
const RANGE: f64 = 760.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Bessel {
    J,
    Y,
    I,
    K,
}

impl Bessel {
    /// The a and b of fₙ′ = a fₙ₋₁ + b fₙ₊₁.
    pub(super) fn recurrence(self) -> [f64; 2] {
        match self {
            Self::J | Self::Y => [0.5, -0.5],
            Self::I => [0.5, 0.5],
            Self::K => [-0.5, -0.5],
        }
    }

    pub(super) fn apply<T: Float>(self, order: i32, argument: T) -> T {
        let ([a, b], x) = (self.recurrence(), real(argument));
        let f = [-2, -1, 0, 1, 2].map(|shift| self.value(order + shift, x));
        let bend = a * a * f[0] + 2.0 * a * b * f[2] + b * b * f[4];
        expanded(argument, [f[2], a * f[1] + b * f[3], bend])
    }

    fn value(self, order: i32, x: f64) -> f64 {
        match self {
            Self::J => libm::jn(order, x),
            Self::Y => libm::yn(order, x),
            Self::I => growing(order.abs(), x.clamp(-RANGE, RANGE)),
            Self::K if x > RANGE => 0.0,
            Self::K if x > 0.0 => decaying(order.abs().into(), x),
            Self::K if x == 0.0 => f64::INFINITY,
            Self::K => f64::NAN,
        }
    }
}

/// Iₙ(x) = Σ (x/2)²ᵐ⁺ⁿ / (m! (m + n)!), whose terms all have one sign.
fn growing(order: i32, x: f64) -> f64 {
    let first: f64 = (1..=order).map(|m| 0.5 * x / f64::from(m)).product();
    let (mut term, mut sum, mut m) = (first + 0.0 * x, 0.0, 0.0);
    while term.abs() > f64::EPSILON * f64::abs(sum) {
        (sum, m) = (sum + term, m + 1.0);
        term *= 0.25 * x * x / (m * (m + f64::from(order)));
    }
    sum + term
}

/// Kₙ(x) = ∫ exp(−x cosh t) cosh(n t) dt from 0 to ∞, by the trapezoidal rule. That is exact to
/// rounding with steps of ¼ at most, and of half the width of the integrand's peak.
fn decaying(order: f64, x: f64) -> f64 {
    let step = 0.5 / (4.0 + x + order).sqrt();
    let mut sum = 0.5 * (-x).exp();
    for t in (1..).map(|count: u32| step * f64::from(count)) {
        let term = 0.5 * (order * t - x * t.cosh()).exp() * (1.0 + (-2.0 * order * t).exp());
        sum += term;
        if x * t.sinh() > order && term <= f64::EPSILON * sum {
            break;
        }
    }
    step * sum
}
