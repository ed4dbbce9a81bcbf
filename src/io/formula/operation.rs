//! The operations of a formula and their values.

use num_traits::Float;

use super::bessel::Bessel;
use super::special;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Unary {
    Negate,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Acosh,
    Atanh,
    Exp,
    Exp2,
    Erf,
    Erfc,
    ExponentialIntegral,
    /// With its order.
    Bessel(Bessel, i32),
    Ln,
    Log2,
    Log10,
    Sqrt,
    Cbrt,
    Abs,
    Sign,
    Floor,
    Ceil,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Atan2,
    Hypot,
    Min,
    Max,
    Less,
    LessOrEqual,
    Equal,
    NotEqual,
}

impl Unary {
    #[inline]
    pub(super) fn apply<T: Float>(self, a: T) -> T {
        match self {
            Self::Negate => -a,
            Self::Sin => a.sin(),
            Self::Cos => a.cos(),
            Self::Tan => a.tan(),
            Self::Asin => a.asin(),
            Self::Acos => a.acos(),
            Self::Atan => a.atan(),
            Self::Sinh => a.sinh(),
            Self::Cosh => a.cosh(),
            Self::Tanh => a.tanh(),
            Self::Asinh => a.asinh(),
            Self::Acosh => a.acosh(),
            Self::Atanh => a.atanh(),
            Self::Exp => a.exp(),
            Self::Exp2 => a.exp2(),
            Self::Erf => special::erf(a),
            Self::Erfc => special::erfc(a),
            Self::ExponentialIntegral => special::exponential_integral(a),
            Self::Bessel(kind, order) => kind.apply(order, a),
            Self::Ln => a.ln(),
            Self::Log2 => a.log2(),
            Self::Log10 => a.log10(),
            Self::Sqrt | Self::Cbrt | Self::Abs | Self::Sign if real(a) == 0.0 => T::zero(),
            Self::Sqrt => a.sqrt(),
            Self::Cbrt => a.cbrt(),
            Self::Abs => a.abs(),
            Self::Sign => constant(real(a).signum()),
            Self::Floor => constant(real(a).floor()),
            Self::Ceil => constant(real(a).ceil()),
        }
    }
}

impl Binary {
    #[inline]
    pub(super) fn apply<T: Float>(self, a: T, b: T) -> T {
        let (x, y) = (real(a), real(b));
        let truth = |holds: bool| if holds { T::one() } else { T::zero() };
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            // No comparison may turn a NaN into a plausible number.
            _ if x.is_nan() || y.is_nan() => T::nan(),
            // A dual number's `powf` takes the logarithm of the base. The whole power has the
            // same value here, and the same derivatives as far as they exist.
            Self::Power if y == y.round() && x < 0.0 && y.abs() < 1e9 => a.powi(y as i32),
            Self::Power if x == 0.0 && y >= 1.0 => a.powi(y.ceil().min(64.0) as i32),
            Self::Power if x == 0.0 => constant(x.powf(y)),
            Self::Power => a.powf(b),
            Self::Atan2 => a.atan2(b),
            Self::Hypot if x == 0.0 && y == 0.0 => T::zero(),
            Self::Hypot => a.hypot(b),
            Self::Min if y < x => b,
            Self::Max if x < y => b,
            Self::Min | Self::Max => a,
            Self::Less => truth(x < y),
            Self::LessOrEqual => truth(x <= y),
            Self::Equal => truth(x == y),
            Self::NotEqual => truth(x != y),
        }
    }
}

#[inline]
pub(super) fn select<T: Float>(condition: T, then: T, otherwise: T) -> T {
    match real(condition) {
        0.0 => otherwise,
        value if value.is_nan() => T::nan(),
        _ => then,
    }
}

#[inline]
pub(super) fn constant<T: Float>(value: f64) -> T {
    T::from(value).unwrap_or_else(T::nan)
}

/// The value without derivatives, which a dual number's own comparisons might look at.
#[inline]
pub(super) fn real<T: Float>(value: T) -> f64 {
    value.to_f64().unwrap_or(f64::NAN)
}
