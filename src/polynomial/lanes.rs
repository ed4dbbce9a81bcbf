//! Four numbers at once, one for each cell of a batch, and products of matrices of them.

use std::array::from_fn;
use std::ops::{Add, AddAssign, Div, Index, IndexMut, Mul, MulAssign, Neg, Sub, SubAssign};

/// The number of cells in a batch.
pub(crate) const WIDTH: usize = 4;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C, align(32))]
pub(crate) struct Lanes(pub [f64; WIDTH]);

impl Lanes {
    pub const ZERO: Self = Self([0.0; WIDTH]);
    pub const ONE: Self = Self([1.0; WIDTH]);

    #[inline(always)]
    pub fn splat(value: f64) -> Self {
        Self([value; WIDTH])
    }

    #[inline(always)]
    pub fn from_fn(value: impl FnMut(usize) -> f64) -> Self {
        Self(from_fn(value))
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        Self::from_fn(|i| {
            if other[i] < self[i] {
                other[i]
            } else {
                self[i]
            }
        })
    }

    /// The first lane that holds NaN or infinity.
    #[inline(always)]
    pub fn first_not_finite(self) -> Option<usize> {
        self.0.iter().position(|value| !value.is_finite())
    }
}

macro_rules! arithmetic {
    ($($trait:ident $method:ident $op:tt)*) => {$(
        impl $trait for Lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                let (a, b) = (self.0, other.0);
                Self([a[0] $op b[0], a[1] $op b[1], a[2] $op b[2], a[3] $op b[3]])
            }
        }
        impl $trait<f64> for Lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self $op Self::splat(other)
            }
        }
    )*};
}
arithmetic!(Add add + Sub sub - Mul mul * Div div /);

macro_rules! assignment {
    ($($trait:ident $method:ident $plain:ident)*) => {$(
        impl $trait for Lanes {
            #[inline(always)]
            fn $method(&mut self, other: Self) {
                *self = self.$plain(other);
            }
        }
    )*};
}
assignment!(AddAssign add_assign add SubAssign sub_assign sub MulAssign mul_assign mul);

impl Neg for Lanes {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self * -1.0
    }
}

impl Index<usize> for Lanes {
    type Output = f64;
    #[inline(always)]
    fn index(&self, lane: usize) -> &f64 {
        &self.0[lane % WIDTH]
    }
}

impl IndexMut<usize> for Lanes {
    #[inline(always)]
    fn index_mut(&mut self, lane: usize) -> &mut f64 {
        &mut self.0[lane % WIDTH]
    }
}

/// Runs `work` with the widest instructions that this processor has. Only code that is inlined
/// into `work` gains, so mark the closure `#[inline(always)]`.
#[inline(always)]
pub(crate) fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = pulp::x86::V3::try_new() {
        return simd.vectorize(work);
    }
    work()
}

/// The first `length` entries of a scratch buffer, which grows but never shrinks.
#[inline(always)]
pub(crate) fn room<T: Clone + Default>(buffer: &mut Vec<T>, length: usize) -> &mut [T] {
    if buffer.len() < length {
        buffer.resize(length, T::default());
    }
    &mut buffer[..length]
}

/// A row-major matrix: its entries from the first on, and the distance between its rows.
pub(crate) type Rows<'a> = (&'a [Lanes], usize);

/// The sizes of a product: rows of the result, length of the sums, columns of the result.
pub(crate) type Shape = (usize, usize, usize);

/// `out = a b` in each lane.
pub(crate) fn multiply(out: (&mut [Lanes], usize), a: Rows<'_>, b: Rows<'_>, shape: Shape) {
    dispatch::<false>(out, a, b, shape);
}

/// `out = aᵀ b` in each lane.
pub(crate) fn multiply_transposed(
    out: (&mut [Lanes], usize),
    a: Rows<'_>,
    b: Rows<'_>,
    shape: Shape,
) {
    dispatch::<true>(out, a, b, shape);
}

#[inline(always)]
fn dispatch<const TRANSPOSED: bool>(
    out: (&mut [Lanes], usize),
    a: Rows<'_>,
    b: Rows<'_>,
    shape: Shape,
) {
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = pulp::x86::V3::try_new() {
        return simd.vectorize(
            #[inline(always)]
            move || tiles::<TRANSPOSED>(simd, out, a, b, shape),
        );
    }
    tiles::<TRANSPOSED>(Portable, out, a, b, shape);
}

trait MultiplyAdd: Copy {
    fn multiply_add(self, a: Lanes, b: Lanes, c: Lanes) -> Lanes;
}

#[derive(Clone, Copy)]
struct Portable;

impl MultiplyAdd for Portable {
    #[inline(always)]
    fn multiply_add(self, a: Lanes, b: Lanes, c: Lanes) -> Lanes {
        a * b + c
    }
}

#[cfg(target_arch = "x86_64")]
impl MultiplyAdd for pulp::x86::V3 {
    #[inline(always)]
    fn multiply_add(self, a: Lanes, b: Lanes, c: Lanes) -> Lanes {
        use pulp::cast;
        Lanes(cast(self.mul_add_f64x4(cast(a.0), cast(b.0), cast(c.0))))
    }
}

/// Tiles of 3 × 4 sums fill the sixteen vector registers of AVX2.
#[inline(always)]
fn tiles<const TRANSPOSED: bool>(
    simd: impl MultiplyAdd,
    (out, stride): (&mut [Lanes], usize),
    a: Rows<'_>,
    b: Rows<'_>,
    (rows, inner, columns): Shape,
) {
    let mut row = 0;
    while row < rows {
        let a = (&a.0[if TRANSPOSED { row } else { row * a.1 }..], a.1);
        let mut column = 0;
        while column < columns {
            let b = (&b.0[column..], b.1);
            let out = (&mut out[row * stride + column..], stride);
            macro_rules! by_size {
                ($($r:literal $c:literal),*) => {
                    match ((rows - row).min(3), (columns - column).min(4)) {
                        $(($r, $c) => tile::<TRANSPOSED, $r, $c>(simd, out, a, b, inner),)*
                        _ => tile::<TRANSPOSED, 3, 4>(simd, out, a, b, inner),
                    }
                };
            }
            by_size!(1 1, 1 2, 1 3, 1 4, 2 1, 2 2, 2 3, 2 4, 3 1, 3 2, 3 3);
            column += 4;
        }
        row += 3;
    }
}

#[inline(always)]
#[allow(clippy::needless_range_loop)]
fn tile<const TRANSPOSED: bool, const R: usize, const C: usize>(
    simd: impl MultiplyAdd,
    (out, stride): (&mut [Lanes], usize),
    a: Rows<'_>,
    b: Rows<'_>,
    inner: usize,
) {
    let mut sums = [[Lanes::ZERO; C]; R];
    let mut a_rows = [a.0; R];
    if !TRANSPOSED {
        for r in 0..R {
            a_rows[r] = &a.0[r * a.1..][..inner];
        }
    }
    for k in 0..inner {
        let mut left = [Lanes::ZERO; R];
        if TRANSPOSED {
            left.copy_from_slice(&a.0[k * a.1..k * a.1 + R]);
        } else {
            for r in 0..R {
                left[r] = a_rows[r][k];
            }
        }
        let right = &b.0[k * b.1..k * b.1 + C];
        for c in 0..C {
            for r in 0..R {
                sums[r][c] = simd.multiply_add(left[r], right[c], sums[r][c]);
            }
        }
    }
    for r in 0..R {
        out[r * stride..r * stride + C].copy_from_slice(&sums[r]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn products_of_every_tile_shape_match_plain_sums() {
        let entries = |count: usize, seed: usize| -> Vec<Lanes> {
            let entry = |i| Lanes::from_fn(|lane| ((i * seed + lane * 5) % 11) as f64 - 5.0);
            (0..count).map(entry).collect()
        };
        let (a, b) = (entries(81, 3), entries(81, 7));
        for (rows, columns) in (1..8).flat_map(|r| (1..9).map(move |c| (r, c))) {
            let shape = (rows, 5, columns);
            let [mut plain, mut turned, mut portable] = [(); 3].map(|()| vec![Lanes::ZERO; 81]);
            multiply((&mut plain, 9), (&a, 9), (&b, 9), shape);
            multiply_transposed((&mut turned, 9), (&a, 9), (&b, 9), shape);
            tiles::<false>(Portable, (&mut portable, 9), (&a, 9), (&b, 9), shape);
            assert_eq!(plain, portable);
            for (i, j) in (0..rows).flat_map(|i| (0..columns).map(move |j| (i, j))) {
                let sum = |left: &dyn Fn(usize) -> Lanes| {
                    (0..5).fold(Lanes::ZERO, |sum, k| sum + left(k) * b[k * 9 + j])
                };
                assert_eq!(plain[i * 9 + j], sum(&|k| a[i * 9 + k]));
                assert_eq!(turned[i * 9 + j], sum(&|k| a[k * 9 + i]));
            }
        }
    }
}
