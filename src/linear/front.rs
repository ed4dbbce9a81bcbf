//! The dense matrices of the multifrontal method, after Duff and Reid.
//!
//! A front sums its node's entries and what its children leave. Its first rows and columns are then
//! complete, and are eliminated: F₁₁ = L₁₁ U₁₁, L₂₁ = F₂₁ U₁₁⁻¹, U₁₂ = L₁₁⁻¹ F₁₂. It leaves
//! F₂₂ − L₂₁ U₁₂ to its parent, with any complete rows and columns that had no safe pivot.

use super::SystemMatrix;
use super::dense::{Right, subtract_product};
use super::tree::{Node, too_large};
use crate::Result;
use crate::polynomial::lanes::vectorised;
use rayon::prelude::*;
use std::iter::zip;
use std::ops::Range;

/// The least share of its column's largest entry that a pivot may have, which bounds the growth.
const THRESHOLD: f64 = 0.01;
/// With this share the diagonal entry is taken, which saves exchanging rows.
const DIAGONAL_THRESHOLD: f64 = 0.1;
/// So many columns are eliminated one by one. More are halved, so that matrix products do the work.
const PANEL: usize = 8;
/// The columns or rows of a large front that a thread takes at a time.
const STRIP: usize = 192;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Kind {
    /// L Lᵀ of the symmetric part. Fronts hold their lower triangles only.
    #[default]
    Cholesky,
    Lu,
}

pub(super) struct Front<'a> {
    pub node: &'a Node,
    /// The unknown behind each row and column: the node's own, those delayed, and the rest.
    pub rows: Vec<u32>,
    pub columns: Vec<u32>,
    /// By columns.
    pub values: Vec<f64>,
    /// How many rows and columns are complete, and how many of those are eliminated.
    complete: usize,
    pub pivots: usize,
}

impl<'a> Front<'a> {
    pub fn assemble(
        node: &'a Node,
        children: &[Self],
        matrix: &SystemMatrix,
        kind: Kind,
    ) -> Result<Self> {
        let list = |of: for<'b> fn(&'b Self) -> &'b [u32]| {
            let mut list = node.unknowns.clone();
            let delayed = children.iter().flat_map(|c| &of(c)[c.pivots..c.complete]);
            list.splice(node.own..node.own, delayed.copied());
            list
        };
        let (rows, columns) = (list(|front| &front.rows), list(|front| &front.columns));
        let (size, delayed) = (rows.len(), rows.len() - node.unknowns.len());
        let shifted = |at: u32| at as usize + if (at as usize) < node.own { 0 } else { delayed };
        let mut values = Vec::new();
        values.try_reserve_exact(size * size).map_err(too_large)?;
        values.resize(size * size, 0.0);

        for (i, entries) in node.rows().enumerate() {
            let scale = matrix.scales[rows[i] as usize];
            for entry in entries {
                let j = shifted(entry.column);
                let [upper, lower] = [entry.place, entry.mirror]
                    .map(|at| matrix.values[at as usize] * scale * matrix.scales[rows[j] as usize]);
                match kind {
                    Kind::Cholesky => values[i * size + j] = 0.5 * (upper + lower),
                    Kind::Lu => (values[j * size + i], values[i * size + j]) = (upper, lower),
                }
            }
        }

        let mut next = node.own;
        for child in children {
            let delayed = next..next + child.complete - child.pivots;
            next = delayed.end;
            let shared = child.node.in_parent.iter().map(|&at| shifted(at));
            child.add_to(
                &mut values,
                size,
                &delayed.chain(shared).collect::<Vec<_>>(),
                kind,
            );
        }
        Ok(Self {
            node,
            rows,
            columns,
            values,
            complete: node.own + delayed,
            pivots: 0,
        })
    }

    /// Adds what is left of this front to these rows and columns of its parent's.
    fn add_to(&self, parent: &mut [f64], size: usize, places: &[usize], kind: Kind) {
        let runs: Vec<&[usize]> = places.chunk_by(|a, b| a + 1 == *b).collect();
        let columns = self.values.chunks_exact(self.rows.len()).skip(self.pivots);
        vectorised(
            #[inline(always)]
            || {
                // The first run that is added, and its first row. What lies above the diagonal is never read.
                let (mut first, mut start) = (0, self.pivots);
                for (j, (column, &place)) in zip(columns, places).enumerate() {
                    if kind == Kind::Cholesky && self.pivots + j == start + runs[first].len() {
                        (first, start) = (first + 1, self.pivots + j);
                    }
                    let (target, mut rest) =
                        (&mut parent[place * size..][..size], &column[start..]);
                    for run in &runs[first..] {
                        let source;
                        (source, rest) = rest.split_at(run.len());
                        add(&mut target[run[0]..][..run.len()], 1.0, source);
                    }
                }
            },
        );
    }

    /// Returns `false` if a Cholesky factor does not exist.
    pub fn eliminate(&mut self, kind: Kind) -> bool {
        match kind {
            Kind::Cholesky => return self.eliminate_symmetric(self.complete, self.rows.len()),
            Kind::Lu => self.eliminate_with_pivoting(),
        }
        true
    }

    /// Eliminates the columns up to `last`, and brings those up to `end` up to date.
    fn eliminate_symmetric(&mut self, last: usize, end: usize) -> bool {
        let (first, size) = (self.pivots, self.rows.len());
        let middle = middle(first, last);
        let exists = match last - first <= PANEL {
            true => self.eliminate_symmetric_panel(last),
            false => self.eliminate_symmetric(middle, last) && self.eliminate_symmetric(last, last),
        };
        if exists {
            let (left, right) =
                self.values[first * size..end * size].split_at_mut((last - first) * size);
            in_strips(right, size, |column, strip| {
                subtract_product(
                    strip,
                    left,
                    Right::Mirrored(last + column),
                    last + column..size,
                    size,
                );
            });
        }
        exists
    }

    fn eliminate_symmetric_panel(&mut self, end: usize) -> bool {
        let size = self.rows.len();
        vectorised(
            #[inline(always)]
            || {
                for k in std::mem::replace(&mut self.pivots, end)..end {
                    let (column, later) = self.values[k * size..end * size].split_at_mut(size);
                    let inverse = column[k].sqrt().recip();
                    if !inverse.is_normal() {
                        return false;
                    }
                    column[k..].iter_mut().for_each(|entry| *entry *= inverse);
                    for (j, other) in zip(k + 1.., later.chunks_exact_mut(size)) {
                        add(&mut other[j..], -column[j], &column[j..]);
                    }
                }
                true
            },
        )
    }

    fn eliminate_with_pivoting(&mut self) {
        // A column that had no pivot may have one after the others.
        while self.pivots < self.complete {
            let before = self.pivots;
            self.eliminate_up_to(self.complete);
            if self.pivots == before {
                break;
            }
        }
        self.update(0, self.complete..self.rows.len());
    }

    /// Eliminates those columns before `end` that have a pivot, and moves the others behind them.
    /// Only columns before `end` are brought up to date.
    fn eliminate_up_to(&mut self, end: usize) {
        let first = self.pivots;
        if end - first <= PANEL {
            return self.eliminate_panel(end);
        }
        let middle = middle(first, end);
        self.eliminate_up_to(middle);
        self.update(first, middle..end);
        // The failures make way for the second half, and follow it.
        let (second, failures) = (self.pivots, middle - self.pivots);
        for i in 0..failures.min(end - middle) {
            self.exchange(second + i, end - 1 - i);
        }
        self.eliminate_up_to(end - failures);
        self.update(second, end - failures..end);
    }

    fn eliminate_panel(&mut self, end: usize) {
        let (size, mut untried) = (self.rows.len(), end);
        vectorised(
            #[inline(always)]
            || {
                while self.pivots < untried {
                    let k = self.pivots;
                    let Some(row) = self.find_pivot() else {
                        untried -= 1;
                        self.exchange(k, untried);
                        continue;
                    };
                    self.exchange_rows(k, row);
                    let (column, later) = self.values[k * size..end * size].split_at_mut(size);
                    // The matrix is singular. Solutions will show in which way, as they do where
                    // rounding leaves such a pivot.
                    if column[k] == 0.0 {
                        column[k] = f64::EPSILON;
                    }
                    let (inverse, below) = (1.0 / column[k], &mut column[k + 1..]);
                    below.iter_mut().for_each(|entry| *entry *= inverse);
                    for other in later.chunks_exact_mut(size) {
                        let factor = other[k];
                        add(&mut other[k + 1..], -factor, below);
                    }
                    self.pivots += 1;
                }
            },
        );
    }

    /// A complete row whose entry in the next column is large enough. A root always has one.
    #[inline(always)]
    fn find_pivot(&self) -> Option<usize> {
        let (size, k) = (self.rows.len(), self.pivots);
        let column = &self.values[k * size..][..size];
        let most = largest(&column[k..]);
        if most == 0.0 || column[k].abs() >= DIAGONAL_THRESHOLD * most {
            return Some(k);
        }
        let row =
            (k..self.complete).max_by(|&a, &b| column[a].abs().total_cmp(&column[b].abs()))?;
        (self.complete == size || column[row].abs() >= THRESHOLD * most).then_some(row)
    }

    /// Applies the pivots from `first` on to these columns.
    fn update(&mut self, first: usize, columns: Range<usize>) {
        let count = self.pivots - first;
        if count == 0 || columns.is_empty() {
            return;
        }
        let (size, last) = (self.rows.len(), self.pivots);
        let (left, right) = self.values[..columns.end * size].split_at_mut(columns.start * size);
        let left = &left[first * size..last * size];
        in_strips(right, size, |_, strip| {
            solve_unit_lower(strip, left, first, size);
            subtract_product(strip, left, Right::Above(first), last..size, size);
        });
    }

    /// Exchanges two columns, and their rows too, which keeps the diagonal.
    fn exchange(&mut self, a: usize, b: usize) {
        if a != b {
            self.exchange_rows(a, b);
            self.columns.swap(a, b);
            let size = self.rows.len();
            let (before, after) = self.values.split_at_mut(a.max(b) * size);
            before[a.min(b) * size..][..size].swap_with_slice(&mut after[..size]);
        }
    }

    fn exchange_rows(&mut self, a: usize, b: usize) {
        if a != b {
            self.rows.swap(a, b);
            (self.values.chunks_exact_mut(self.rows.len())).for_each(|column| column.swap(a, b));
        }
    }
}

/// Where some columns are halved.
fn middle(first: usize, end: usize) -> usize {
    first + (end - first).div_ceil(2).next_multiple_of(PANEL / 2)
}

/// Calls `work` with the first column of each strip, and the strip.
fn in_strips(columns: &mut [f64], size: usize, work: impl Fn(usize, &mut [f64]) + Sync) {
    let work = |(index, strip): (usize, &mut [f64])| work(STRIP * index, strip);
    match columns.len() < 2 * STRIP * size {
        true => columns.chunks_mut(STRIP * size).enumerate().for_each(work),
        false => (columns
            .par_chunks_mut(STRIP * size)
            .with_max_len(1)
            .enumerate())
        .for_each(work),
    }
}

/// U₁₂ = L₁₁⁻¹ F₁₂ in a strip, for the columns `left` whose diagonal starts in the row `first`.
fn solve_unit_lower(strip: &mut [f64], left: &[f64], first: usize, size: usize) {
    let last = first + left.len() / size;
    if last - first > PANEL / 2 {
        let middle = middle(first, last);
        let (before, after) = left.split_at((middle - first) * size);
        solve_unit_lower(strip, before, first, size);
        subtract_product(strip, before, Right::Above(first), middle..last, size);
        return solve_unit_lower(strip, after, middle, size);
    }
    for (k, factors) in zip(first.., left.chunks_exact(size)) {
        for (row, factor) in zip(k + 1..last, &factors[k + 1..]) {
            (strip.chunks_exact_mut(size)).for_each(|column| column[row] -= factor * column[k]);
        }
    }
}

/// Runs are short, so the compiler's own loop would spend its time before and after the vectors.
#[inline(always)]
fn add(target: &mut [f64], factor: f64, source: &[f64]) {
    let ((targets, target_rest), (sources, source_rest)) =
        (target.as_chunks_mut::<4>(), source.as_chunks::<4>());
    for (target, source) in zip(targets, sources) {
        *target = std::array::from_fn(|i| target[i] + factor * source[i]);
    }
    zip(target_rest, source_rest).for_each(|(a, b)| *a += factor * b);
}

/// The largest magnitude.
#[inline(always)]
fn largest(entries: &[f64]) -> f64 {
    let greater = |most: f64, entry: f64| {
        if entry.abs() > most {
            entry.abs()
        } else {
            most
        }
    };
    let (chunks, rest) = entries.as_chunks::<4>();
    let most = (chunks.iter()).fold([0.0; 4], |most, chunk| {
        std::array::from_fn(|i| greater(most[i], chunk[i]))
    });
    most.into_iter()
        .chain(rest.iter().copied())
        .fold(0.0, greater)
}
