//! A matrix kept as the sum of its cells' matrices.
//!
//! On a moving mesh a matrix serves for a handful of products. Those run across the lanes of a
//! batch here, and compressed rows are formed only for a preconditioner.

use crate::polynomial::lanes::{Lanes, Simd, WIDTH, room, with_simd};
use crate::space::sparsity::{Sparsity, WindowRows};
use crate::space::tiling::split;
use rayon::prelude::*;
use std::convert::Infallible;
use std::ops::Range;
use std::sync::Arc;

/// The fewest entries for which a product gains from threads.
const PARALLEL_ENTRIES: usize = 200_000;

/// Zero, until it is assembled.
#[derive(Clone, Default)]
pub(crate) struct CellMatrix {
    sparsity: Option<Arc<Sparsity>>,
    windows: Vec<Blocks>,
    /// Boundary integrals, by row and column.
    pub(super) loose: Vec<(usize, usize, f64)>,
}

/// The matrices of one window, with a block for each batch and pair of coupled components.
#[derive(Clone, Default)]
pub(super) struct Blocks {
    places: Vec<Place>,
    values: Vec<Lanes>,
}

/// A batch, counted within its window, and some of its local degrees of freedom.
#[derive(Clone, PartialEq)]
pub(super) struct Place {
    pub batch: usize,
    pub rows: Range<usize>,
    pub columns: Range<usize>,
}

impl Blocks {
    pub fn clear(&mut self) {
        self.places.clear();
        self.values.clear();
    }

    /// Makes room for this many values in all.
    pub fn reserve(&mut self, values: usize) {
        self.values.reserve_exact(values);
    }

    /// Adds a block, given by rows.
    #[inline(always)]
    pub fn push(&mut self, place: Place, values: &[Lanes]) {
        self.places.push(place);
        self.values.extend_from_slice(values);
    }

    /// The block in a place of the batch that was added last.
    pub fn latest(&self, place: &Place) -> Option<&[Lanes]> {
        let mut end = self.values.len();
        for other in self
            .places
            .iter()
            .rev()
            .take_while(|other| other.batch == place.batch)
        {
            let start = end - other.rows.len() * other.columns.len();
            if other == place {
                return Some(&self.values[start..end]);
            }
            end = start;
        }
        None
    }

    #[inline(always)]
    fn iter(&self) -> impl Iterator<Item = (&Place, &[Lanes])> {
        let mut rest = &self.values[..];
        self.places.iter().map(move |place| {
            let length = place.rows.len() * place.columns.len();
            (place, rest.split_off(..length).unwrap_or_default())
        })
    }

    /// Adds `factor` times the rows for which `start` gives a place in `target`.
    fn scatter(
        &self,
        window: &WindowRows,
        factor: f64,
        (target, start): (&mut [f64], impl Fn(usize) -> Option<usize>),
    ) {
        for (place, values) in self.iter() {
            let batch = &window.batches[place.batch];
            let rows = place.rows.clone();
            for (row, values) in rows.zip(values.chunks_exact(place.columns.len())) {
                for lane in 0..batch.filled {
                    if let Some(start) = start(batch.dofs[row][lane] as usize) {
                        let offsets = &batch.offsets_of(lane, row)[place.columns.clone()];
                        for (&offset, value) in offsets.iter().zip(values) {
                            target[start + usize::from(offset)] += factor * value[lane];
                        }
                    }
                }
            }
        }
    }
}

impl CellMatrix {
    pub fn is_assembled(&self) -> bool {
        self.sparsity.is_some()
    }

    /// Empties the matrix, and returns the blocks of each window to be filled.
    pub(super) fn restart(&mut self, sparsity: &Arc<Sparsity>) -> &mut [Blocks] {
        self.sparsity = Some(Arc::clone(sparsity));
        self.loose.clear();
        (self.windows).resize_with(sparsity.windows.len(), Blocks::default);
        self.windows.iter_mut().for_each(Blocks::clear);
        &mut self.windows
    }

    /// `product += factor * A vector`.
    pub fn add_product(&self, product: &mut [f64], factor: f64, vector: &[f64]) {
        let Some(sparsity) = &self.sparsity else {
            return;
        };
        let entries: usize = self
            .windows
            .iter()
            .map(|own| WIDTH * own.values.len())
            .sum();
        let multiply = |blocks: &Blocks, window: &WindowRows, sums: &mut [f64]| {
            let mut scratch = Vec::with_capacity(64);
            with_simd(
                #[inline(always)]
                |simd| {
                    for (place, values) in blocks.iter() {
                        let batch = &window.batches[place.batch];
                        let given = room(&mut scratch, place.columns.len());
                        for (entry, dofs) in
                            given.iter_mut().zip(&batch.dofs[place.columns.start..])
                        {
                            *entry = Lanes::gather(vector, dofs) * factor;
                        }
                        let rows = batch.rows[place.rows.clone()].iter();
                        for (rows, values) in rows.zip(values.chunks_exact(given.len())) {
                            let sum = dot(simd, values, given);
                            for lane in 0..WIDTH {
                                sums[rows[lane] as usize] += sum[lane];
                            }
                        }
                    }
                },
            );
            Ok::<(), Infallible>(())
        };
        let is_large = entries >= PARALLEL_ENTRIES;
        let Ok(()) = sparsity.accumulate(product, self.windows.par_iter(), is_large, multiply);
        for &(row, column, entry) in &self.loose {
            product[row] += factor * entry * vector[column];
        }
    }

    /// `diagonal += factor * diag A`.
    pub fn add_diagonal(&self, diagonal: &mut [f64], factor: f64) {
        let windows = self.sparsity.iter().flat_map(|own| &own.windows);
        for (blocks, window) in self.windows.iter().zip(windows) {
            for (place, values) in blocks.iter().filter(|(at, _)| at.rows == at.columns) {
                let batch = &window.batches[place.batch];
                let entries = values.iter().step_by(place.rows.len() + 1);
                for (dofs, entry) in batch.dofs[place.rows.clone()].iter().zip(entries) {
                    for (&dof, entry) in dofs[..batch.filled].iter().zip(entry.0) {
                        diagonal[dof as usize] += factor * entry;
                    }
                }
            }
        }
        for &(row, _, entry) in self.loose.iter().filter(|entry| entry.0 == entry.1) {
            diagonal[row] += factor * entry;
        }
    }

    /// `values += factor * A`, in the order of the basis's pattern.
    pub fn add_to(&self, values: &mut [f64], factor: f64) {
        let Some(sparsity) = &self.sparsity else {
            return;
        };
        let (starts, windows) = (&sparsity.pattern.row_starts, &sparsity.windows);
        let lengths = (windows.iter()).map(|rows| starts[rows.own.end] - starts[rows.own.start]);
        let pieces = split(values, lengths).into_par_iter();
        (pieces.zip(&self.windows).zip(windows)).for_each(|((piece, blocks), window)| {
            let first = window.own.start;
            let start = |row: usize| (row >= first).then(|| starts[row] - starts[first]);
            blocks.scatter(window, factor, (piece, start));
        });
        for (blocks, window) in self.windows.iter().zip(windows) {
            let start = |row: usize| (row < window.own.start).then(|| starts[row]);
            blocks.scatter(window, factor, (values, start));
        }
        for &(row, column, entry) in &self.loose {
            values[sparsity.pattern.place(row, column)] += factor * entry;
        }
    }
}

#[inline(always)]
fn dot(simd: Simd, a: &[Lanes], b: &[Lanes]) -> Lanes {
    let ((a_pairs, a_rest), (b_pairs, b_rest)) = (a.as_chunks::<2>(), b.as_chunks::<2>());
    let mut sums = [Lanes::ZERO; 2];
    for (a, b) in a_pairs.iter().zip(b_pairs) {
        simd.prefetch(a, 4096);
        sums = [
            simd.multiply_add(a[0], b[0], sums[0]),
            simd.multiply_add(a[1], b[1], sums[1]),
        ];
    }
    if let ([a], [b]) = (a_rest, b_rest) {
        simd.prefetch(a, 4096);
        sums[0] = simd.multiply_add(*a, *b, sums[0]);
    }
    sums[0] + sums[1]
}
