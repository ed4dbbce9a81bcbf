//! Numbers that carry their derivatives with respect to the unknowns at a point.

use super::float::{carry, differentiable};
use crate::{Mat2, Vec2};
use std::array::from_fn;
use std::ops::{Add, Div, Mul, Neg, Sub};

/// A number in a pointwise residual of `N` fields. Write with it as with `f64`: it carries the
/// derivatives with respect to each field's value and gradient, from which Newton's method takes
/// its Jacobian.
///
/// ```
/// use alevem::prelude::*;
///
/// let u = Dual::<1>::from(2.0);
/// assert_eq!((u.powi(3) - 0.5 * u).value(), 7.0);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Dual<const N: usize> {
    pub(crate) value: f64,
    pub(crate) slopes: [[f64; 3]; N],
}

impl<const N: usize> Dual<N> {
    /// The value.
    #[inline(always)]
    pub fn value(&self) -> f64 {
        self.value
    }

    /// Applies a function of your own, given its value and its derivative at [`Self::value`].
    #[inline(always)]
    pub fn chain(self, value: f64, slope: f64) -> Self {
        Self::with(value, |i, k| carry(slope, self.slopes[i][k]))
    }

    #[inline(always)]
    pub(crate) fn with(value: f64, slope: impl Fn(usize, usize) -> f64) -> Self {
        Self {
            value,
            slopes: from_fn(|i| [slope(i, 0), slope(i, 1), slope(i, 2)]),
        }
    }

    #[inline(always)]
    fn compose(self, value: f64, slope: f64, _curvature: f64) -> Self {
        self.chain(value, slope)
    }

    #[inline(always)]
    fn constant(value: f64) -> Self {
        Self::with(value, |_, _| -0.0)
    }

    fn is_constant(&self) -> bool {
        self.slopes == [[0.0; 3]; N]
    }

    #[inline(always)]
    fn scaled(self, factor: f64) -> Self {
        Self::with(factor * self.value, |i, k| factor * self.slopes[i][k])
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        Self::with(self.value + other.value, |i, k| {
            self.slopes[i][k] + other.slopes[i][k]
        })
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        Self::with(self.value * other.value, |i, k| {
            self.slopes[i][k] * other.value + self.value * other.slopes[i][k]
        })
    }
}

differentiable!([const N: usize] Dual<N>);

/// A vector of [`Dual`] numbers: a gradient or a flux. It mixes with `f64`, [`Vec2`] and [`Mat2`].
///
/// ```
/// use alevem::prelude::*;
///
/// let flux = 2.0 * DualVector::<1>::new(1.0, 3.0) - Vec2::new(0.0, 1.0);
/// assert_eq!(flux.dot(Vec2::new(1.0, 1.0)).value(), 7.0);
/// assert!(flux[1] > 4.9 && flux.norm() < 5.4 && flux.dot(&flux) == 29.0);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct DualVector<const N: usize> {
    /// The first component.
    pub x: Dual<N>,
    /// The second component.
    pub y: Dual<N>,
}

impl<const N: usize> DualVector<N> {
    /// A vector from two numbers, dual or plain.
    #[inline(always)]
    pub fn new(x: impl Into<Dual<N>>, y: impl Into<Dual<N>>) -> Self {
        Self {
            x: x.into(),
            y: y.into(),
        }
    }

    /// The zero vector.
    #[inline(always)]
    pub fn zeros() -> Self {
        Self::new(0.0, 0.0)
    }

    /// The value.
    #[inline(always)]
    pub fn value(&self) -> Vec2 {
        Vec2::new(self.x.value, self.y.value)
    }

    /// The scalar product with a dual or plain vector.
    #[inline(always)]
    pub fn dot(self, other: impl Into<Self>) -> Dual<N> {
        let other = other.into();
        self.x * other.x + self.y * other.y
    }

    /// The square of the length.
    #[inline(always)]
    pub fn norm_squared(self) -> Dual<N> {
        self.dot(self)
    }

    /// The length. Its derivative at zero does not exist, so add a small constant under the root
    /// where the vector may vanish.
    #[inline(always)]
    pub fn norm(self) -> Dual<N> {
        num_traits::Float::sqrt(self.norm_squared())
    }
}

/// Components 0 and 1, as for a [`Vec2`]. Any other panics.
impl<const N: usize> std::ops::Index<usize> for DualVector<N> {
    type Output = Dual<N>;
    #[inline(always)]
    fn index(&self, axis: usize) -> &Dual<N> {
        [&self.x, &self.y][axis]
    }
}

impl<const N: usize> From<&Self> for DualVector<N> {
    #[inline(always)]
    fn from(vector: &Self) -> Self {
        *vector
    }
}

impl<const N: usize> From<&Vec2> for DualVector<N> {
    #[inline(always)]
    fn from(vector: &Vec2) -> Self {
        (*vector).into()
    }
}

impl<const N: usize> From<Vec2> for DualVector<N> {
    #[inline(always)]
    fn from(vector: Vec2) -> Self {
        Self::new(vector.x, vector.y)
    }
}

impl<const N: usize> Neg for DualVector<N> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self::new(-self.x, -self.y)
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident ($a:ident: $left:ty, $b:ident: $right:ty) $x:expr, $y:expr;)*) => {$(
        impl<const N: usize> $trait<$right> for $left {
            type Output = DualVector<N>;
            #[inline(always)]
            fn $method(self, $b: $right) -> DualVector<N> {
                let $a = self;
                DualVector { x: $x, y: $y }
            }
        }
    )*};
}

operators! {
    Add add (a: DualVector<N>, b: DualVector<N>) a.x + b.x, a.y + b.y;
    Add add (a: DualVector<N>, b: Vec2) a.x + b.x, a.y + b.y;
    Add add (a: Vec2, b: DualVector<N>) a.x + b.x, a.y + b.y;
    Sub sub (a: DualVector<N>, b: DualVector<N>) a.x - b.x, a.y - b.y;
    Sub sub (a: DualVector<N>, b: Vec2) a.x - b.x, a.y - b.y;
    Sub sub (a: Vec2, b: DualVector<N>) a.x - b.x, a.y - b.y;
    Mul mul (a: DualVector<N>, b: f64) a.x * b, a.y * b;
    Mul mul (a: DualVector<N>, b: Dual<N>) a.x * b, a.y * b;
    Mul mul (a: f64, b: DualVector<N>) a * b.x, a * b.y;
    Mul mul (a: Dual<N>, b: DualVector<N>) a * b.x, a * b.y;
    Mul mul (a: Dual<N>, b: Vec2) a * b.x, a * b.y;
    Mul mul (a: Vec2, b: Dual<N>) a.x * b, a.y * b;
    Mul mul (a: Mat2, b: DualVector<N>) a.m11 * b.x + a.m12 * b.y, a.m21 * b.x + a.m22 * b.y;
    Div div (a: DualVector<N>, b: f64) a.x / b, a.y / b;
    Div div (a: DualVector<N>, b: Dual<N>) a.x / b, a.y / b;
}
