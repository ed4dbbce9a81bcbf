//! Arithmetic and `num_traits::Float` for a number that carries derivatives.

/// The type needs `constant`, `value`, `scaled`, `plus`, `times` and `compose(f, f', f'')`.
macro_rules! differentiable {
    ([$($generics:tt)*] $number:ty) => {
        impl<$($generics)*> $number {
            /// This number to a constant power.
            #[inline(always)]
            pub fn pow(self, power: f64) -> Self {
                let term = |factor: f64, power: f64| {
                    if factor == 0.0 { 0.0 } else { factor * self.value().powf(power) }
                };
                self.compose(
                    term(1.0, power),
                    term(power, power - 1.0),
                    term(power * (power - 1.0), power - 2.0),
                )
            }
        }

        impl<$($generics)*> From<f64> for $number {
            #[inline(always)]
            fn from(value: f64) -> Self {
                Self::constant(value)
            }
        }

        impl<$($generics)*> PartialEq for $number {
            fn eq(&self, other: &Self) -> bool {
                self.value() == other.value()
            }
        }

        impl<$($generics)*> PartialOrd for $number {
            fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
                self.value().partial_cmp(&other.value())
            }
        }

        impl<$($generics)*> PartialEq<f64> for $number {
            fn eq(&self, other: &f64) -> bool {
                self.value() == *other
            }
        }

        impl<$($generics)*> PartialOrd<f64> for $number {
            fn partial_cmp(&self, other: &f64) -> Option<std::cmp::Ordering> {
                self.value().partial_cmp(other)
            }
        }

        impl<$($generics)*> std::ops::Neg for $number {
            type Output = Self;
            #[inline(always)]
            fn neg(self) -> Self {
                self.scaled(-1.0)
            }
        }

        differentiable!(@operator [$($generics)*] $number, Add add AddAssign add_assign,
            |a, b| a.plus(b), a.plus(Self::Output::constant(b)), b + a);
        differentiable!(@operator [$($generics)*] $number, Sub sub SubAssign sub_assign,
            |a, b| a.plus(-b), a + -b, -b + a);
        differentiable!(@operator [$($generics)*] $number, Mul mul MulAssign mul_assign,
            |a, b| a.times(b), a.scaled(b), b.scaled(a));
        differentiable!(@operator [$($generics)*] $number, Div div DivAssign div_assign,
            |a, b| a.times(num_traits::Float::recip(b)), a.scaled(1.0 / b),
            num_traits::Float::recip(b).scaled(a));
        differentiable!(@operator [$($generics)*] $number, Rem rem RemAssign rem_assign,
            |a, b| a - b * (a.value() / b.value()).trunc(), a % Self::Output::constant(b),
            Self::Output::constant(a) % b);

        impl<$($generics)*> num_traits::Zero for $number {
            fn zero() -> Self {
                Self::constant(0.0)
            }
            fn is_zero(&self) -> bool {
                self.value() == 0.0
            }
        }

        impl<$($generics)*> num_traits::One for $number {
            fn one() -> Self {
                Self::constant(1.0)
            }
        }

        impl<$($generics)*> num_traits::Num for $number {
            type FromStrRadixErr = num_traits::ParseFloatError;
            fn from_str_radix(text: &str, radix: u32) -> Result<Self, Self::FromStrRadixErr> {
                <f64 as num_traits::Num>::from_str_radix(text, radix).map(Self::constant)
            }
        }

        impl<$($generics)*> num_traits::ToPrimitive for $number {
            fn to_i64(&self) -> Option<i64> {
                self.value().to_i64()
            }
            fn to_u64(&self) -> Option<u64> {
                self.value().to_u64()
            }
            #[inline(always)]
            fn to_f64(&self) -> Option<f64> {
                Some(self.value())
            }
        }

        impl<$($generics)*> num_traits::NumCast for $number {
            #[inline(always)]
            fn from<T: num_traits::ToPrimitive>(number: T) -> Option<Self> {
                number.to_f64().map(Self::constant)
            }
        }

        impl<$($generics)*> num_traits::Float for $number {
            differentiable!(@constants nan infinity neg_infinity neg_zero min_value
                min_positive_value max_value epsilon);
            differentiable!(@questions is_nan bool, is_infinite bool, is_finite bool,
                is_normal bool, is_sign_positive bool, is_sign_negative bool,
                classify std::num::FpCategory, integer_decode (u64, i16, i8));
            differentiable!(@steps floor ceil round trunc signum);
            differentiable!(@smooth x f;
                fract: 1.0, 0.0;
                abs: x.signum(), 0.0;
                recip: -f * f, 2.0 * f * f * f;
                sqrt: 0.5 / f, -0.25 / (f * x);
                cbrt: f / (3.0 * x), -2.0 * f / (9.0 * x * x);
                exp: f, f;
                exp2: f * 2f64.ln(), f * 2f64.ln().powi(2);
                exp_m1: f + 1.0, f + 1.0;
                ln: 1.0 / x, -1.0 / (x * x);
                log2: 1.0 / (x * 2f64.ln()), -1.0 / (x * x * 2f64.ln());
                log10: 1.0 / (x * 10f64.ln()), -1.0 / (x * x * 10f64.ln());
                ln_1p: 1.0 / (1.0 + x), -(1.0 + x).powi(-2);
                sin: x.cos(), -f;
                cos: -x.sin(), -f;
                tan: 1.0 + f * f, 2.0 * f * (1.0 + f * f);
                asin: (1.0 - x * x).powf(-0.5), x * (1.0 - x * x).powf(-1.5);
                acos: -(1.0 - x * x).powf(-0.5), -x * (1.0 - x * x).powf(-1.5);
                atan: 1.0 / (1.0 + x * x), -2.0 * x * (1.0 + x * x).powi(-2);
                sinh: x.cosh(), f;
                cosh: x.sinh(), f;
                tanh: 1.0 - f * f, -2.0 * f * (1.0 - f * f);
                asinh: (x * x + 1.0).powf(-0.5), -x * (x * x + 1.0).powf(-1.5);
                acosh: (x * x - 1.0).powf(-0.5), -x * (x * x - 1.0).powf(-1.5);
                atanh: 1.0 / (1.0 - x * x), 2.0 * x * (1.0 - x * x).powi(-2);
            );

            #[inline(always)]
            fn powi(self, power: i32) -> Self {
                let n = f64::from(power);
                let term = |factor: f64, less: i32| {
                    let power = power.saturating_sub(less);
                    if factor == 0.0 { 0.0 } else { factor * self.value().powi(power) }
                };
                self.compose(term(1.0, 0), term(n, 1), term(n * (n - 1.0), 2))
            }
            fn powf(self, power: Self) -> Self {
                if power.is_constant() { self.pow(power.value()) } else { (self.ln() * power).exp() }
            }
            fn log(self, base: Self) -> Self {
                self.ln() / base.ln()
            }
            fn mul_add(self, factor: Self, term: Self) -> Self {
                self * factor + term
            }
            fn max(self, other: Self) -> Self {
                if other > self { other } else { self }
            }
            fn min(self, other: Self) -> Self {
                if other < self { other } else { self }
            }
            fn abs_sub(self, other: Self) -> Self {
                (self - other).max(Self::constant(0.0))
            }
            fn hypot(self, other: Self) -> Self {
                (self * self + other * other).sqrt()
            }
            fn atan2(self, x: Self) -> Self {
                // Either quotient has the angle's derivatives; take the one that is bounded.
                let angle = if x.abs() >= self.abs() { (self / x).atan() } else { -(x / self).atan() };
                angle.compose(self.value().atan2(x.value()), 1.0, 0.0)
            }
            fn sin_cos(self) -> (Self, Self) {
                (self.sin(), self.cos())
            }
        }
    };
    (@operator [$($generics:tt)*] $number:ty, $trait:ident $method:ident $assign:ident
        $assign_method:ident, |$a:ident, $b:ident| $both:expr, $right:expr, $left:expr) => {
        differentiable!(@binary [$($generics)*] $trait $method, $a: $number, $b: $number, $number, $both);
        differentiable!(@binary [$($generics)*] $trait $method, $a: $number, $b: f64, $number, $right);
        differentiable!(@binary [$($generics)*] $trait $method, $a: f64, $b: $number, $number, $left);
        impl<T, $($generics)*> std::ops::$assign<T> for $number
        where
            Self: std::ops::$trait<T, Output = Self>,
        {
            #[inline(always)]
            fn $assign_method(&mut self, other: T) {
                *self = std::ops::$trait::$method(*self, other);
            }
        }
    };
    (@binary [$($generics:tt)*] $trait:ident $method:ident, $a:ident: $left:ty,
        $b:ident: $right:ty, $output:ty, $body:expr) => {
        impl<$($generics)*> std::ops::$trait<$right> for $left {
            type Output = $output;
            #[inline(always)]
            #[allow(clippy::suspicious_arithmetic_impl)]
            fn $method(self, $b: $right) -> $output {
                let $a = self;
                $body
            }
        }
    };
    (@constants $($name:ident)*) => {$(
        fn $name() -> Self {
            Self::constant(<f64 as num_traits::Float>::$name())
        }
    )*};
    (@questions $($name:ident $answer:ty),*) => {$(
        fn $name(self) -> $answer {
            num_traits::Float::$name(self.value())
        }
    )*};
    (@steps $($name:ident)*) => {$(
        fn $name(self) -> Self {
            Self::constant(self.value().$name())
        }
    )*};
    (@smooth $x:ident $f:ident; $($name:ident: $first:expr, $second:expr;)*) => {$(
        #[inline(always)]
        fn $name(self) -> Self {
            let $x = self.value();
            let $f = $x.$name();
            self.compose($f, $first, $second)
        }
    )*};
}

pub(super) use differentiable;

/// A product in which a zero derivative stays zero, so that `sqrt` of a constant 0 is no NaN.
#[inline(always)]
pub(super) fn carry(slope: f64, derivative: f64) -> f64 {
    if derivative == 0.0 {
        0.0
    } else {
        slope * derivative
    }
}
