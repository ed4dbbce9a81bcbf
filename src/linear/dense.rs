//! The product of dense blocks, where a factorisation spends its time.
//!
//! As in Goto's method, both factors are copied into the order of their use, and a tile of the
//! result stays in registers. The libraries that do this take minutes to compile.

use crate::polynomial::lanes::{Lanes, Simd, WIDTH, room, with_simd};
use std::array::from_fn;
use std::cell::Cell;
use std::iter::zip;
use std::ops::Range;

/// A tile has so many vectors down and columns across. With its factors it takes 15 of the 16 registers.
const DOWN: usize = 2;
const ACROSS: usize = 6;
const HEIGHT: usize = DOWN * WIDTH;
/// The terms of the sum that are taken at a time. A tile's left factor then fits the first cache.
const DEPTH: usize = 192;

type Packed = (Vec<[Lanes; DOWN]>, Vec<[f64; ACROSS]>);

thread_local! {
    static PACKED: Cell<Packed> = const { Cell::new((Vec::new(), Vec::new())) };
}

/// Where the right factor B of C − A B lies.
#[derive(Clone, Copy)]
pub(super) enum Right {
    /// In the columns of C itself, from this row on.
    Above(usize),
    /// It is the transpose of A's rows from this one on. Entries above the diagonal may be left out.
    Mirrored(usize),
}

/// C −= A B in some `rows`. Both slices hold whole columns of length `size`.
pub(super) fn subtract_product(
    target: &mut [f64],
    left: &[f64],
    right: Right,
    rows: Range<usize>,
    size: usize,
) {
    let (mut lefts, mut rights) = PACKED.take();
    let width = target.len() / size;
    with_simd(
        #[inline(always)]
        |simd| {
            for (start, left) in zip((0..).step_by(DEPTH), left.chunks(DEPTH * size)) {
                let depth = left.len() / size;
                let (lefts, rights) = (
                    room(&mut lefts, depth),
                    room(&mut rights, depth * width.div_ceil(ACROSS)),
                );
                for (first, packed) in zip((0..).step_by(ACROSS), rights.chunks_exact_mut(depth)) {
                    // Spare columns repeat the last one.
                    let columns: [usize; ACROSS] = from_fn(|j| (first + j).min(width - 1));
                    match right {
                        Right::Above(row) => {
                            let columns =
                                columns.map(|j| &target[j * size + row + start..][..depth]);
                            for (p, packed) in packed.iter_mut().enumerate() {
                                *packed = from_fn(|j| columns[j][p]);
                            }
                        }
                        Right::Mirrored(row) => {
                            for (packed, column) in zip(packed, left.chunks_exact(size)) {
                                *packed = from_fn(|j| column[row + columns[j]]);
                            }
                        }
                    }
                }
                for top in rows.clone().step_by(HEIGHT) {
                    let end = rows.end.min(top + HEIGHT);
                    for (packed, column) in zip(&mut *lefts, left.chunks_exact(size)) {
                        *packed = vectors(&column[top..]);
                    }
                    let count = match right {
                        Right::Above(_) => width,
                        Right::Mirrored(row) => end - row,
                    };
                    let tiles = zip(target.chunks_mut(ACROSS * size), rights.chunks_exact(depth));
                    for (columns, rights) in tiles.take(count.div_ceil(ACROSS)) {
                        let tile = (columns, size, top..end);
                        match (end - top).div_ceil(WIDTH) {
                            1 => subtract_tile::<1>(simd, tile, lefts, rights),

                            _ => subtract_tile::<DOWN>(simd, tile, lefts, rights),
                        }
                    }
                }
            }
        },
    );
    PACKED.set((lefts, rights));
}

/// The first entries of a slice, and zeros where it ends.
#[inline(always)]
fn vectors(entries: &[f64]) -> [Lanes; DOWN] {
    match entries.first_chunk::<HEIGHT>() {
        Some(whole) => from_fn(|i| Lanes::from_fn(|lane| whole[WIDTH * i + lane])),
        None => from_fn(|i| {
            Lanes::from_fn(|lane| entries.get(WIDTH * i + lane).copied().unwrap_or(0.0))
        }),
    }
}

/// The product for a tile that is `N` vectors high.
#[inline(always)]
fn subtract_tile<const N: usize>(
    simd: Simd,
    (columns, size, rows): (&mut [f64], usize, Range<usize>),
    lefts: &[[Lanes; DOWN]],
    rights: &[[f64; ACROSS]],
) {
    for column in 0..ACROSS {
        let bytes = (size_of::<f64>() * column * size) as isize;
        simd.prefetch(&columns[rows.end - 1], bytes);
    }
    let mut sums = [[Lanes::ZERO; N]; ACROSS];
    for (left, right) in zip(lefts, rights) {
        for j in 0..ACROSS {
            for i in 0..N {
                sums[j][i] = simd.multiply_add(left[i], Lanes::splat(right[j]), sums[j][i]);
            }
        }
    }
    for (j, sums) in sums.into_iter().enumerate() {
        let Some(column) = columns.get_mut(j * size + rows.start..j * size + rows.end) else {
            break;
        };
        let (whole, rest) = column.as_chunks_mut::<WIDTH>();
        for (i, &sum) in sums.iter().enumerate() {
            match whole.get_mut(i) {
                Some(entries) => *entries = (Lanes(*entries) - sum).0,
                None => zip(&mut *rest, sum.0).for_each(|(entry, sum)| *entry -= sum),
            }
        }
    }
}
