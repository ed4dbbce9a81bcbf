//! Products of matrices of lanes.

use super::lanes::{Lanes, Simd, with_simd};

/// A row-major matrix: its entries from the first on, and the distance between its rows.
pub(crate) type Rows<'a> = (&'a [Lanes], usize);

/// The sizes of a product: rows of the result, length of the sums, columns of the result.
pub(crate) type Shape = (usize, usize, usize);

/// `out = a b` in each lane.
pub(crate) fn multiply(out: (&mut [Lanes], usize), a: Rows<'_>, b: Rows<'_>, shape: Shape) {
    with_simd(
        #[inline(always)]
        move |simd| tiles::<false>(simd, out, a, b, shape),
    );
}

/// `out = aᵀ b` in each lane.
pub(crate) fn multiply_transposed(
    out: (&mut [Lanes], usize),
    a: Rows<'_>,
    b: Rows<'_>,
    shape: Shape,
) {
    with_simd(
        #[inline(always)]
        move |simd| tiles::<true>(simd, out, a, b, shape),
    );
}

/// `out += weight a` in each lane.
pub(crate) fn add_weighted(out: &mut [Lanes], weight: Lanes, a: &[Lanes]) {
    with_simd(
        #[inline(always)]
        move |simd| {
            for (out, &a) in out.iter_mut().zip(a) {
                *out = simd.multiply_add(weight, a, *out);
            }
        },
    );
}

/// Tiles of 3 × 4 sums fill the sixteen vector registers of AVX2.
#[inline(always)]
fn tiles<const TRANSPOSED: bool>(
    simd: Simd,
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
    simd: Simd,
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
            tiles::<false>(Simd::Portable, (&mut portable, 9), (&a, 9), (&b, 9), shape);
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
