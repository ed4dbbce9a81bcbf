//! A Cholesky factor laid out for fast solves.
//!
//! A solve does two operations for each entry that it reads, so memory sets its speed. The entries
//! are kept in single precision, which is ample for a preconditioner, and in tiles of 4 × 4.

use crate::polynomial::lanes::{Lanes, Simd, WIDTH, with_simd};
use faer::MatRef;
use faer::sparse::linalg::cholesky::supernodal::{SupernodalLltRef, SymbolicSupernodalCholesky};
use rayon::prelude::*;
use std::ops::Range;

/// The fewest entries for which branches are worth solving in parallel.
const PARALLEL_ENTRIES: usize = 1 << 20;

/// How many bytes ahead a solve asks for its tiles.
const LEAD: isize = 4096;

/// Independent branches of the elimination tree, and the trunk that joins them.
#[derive(Debug, Default)]
pub(super) struct Triangle {
    branches: Vec<Part>,
    trunk: Part,
}

#[derive(Debug, Default)]
struct Part {
    panels: Vec<Panel>,
    /// For each column, the row of the matrix and its scale.
    origins: Vec<(u32, f64)>,
    /// The places in `vector` of each supernode's own rows, then of those below.
    rows: Vec<[u32; WIDTH]>,
    /// For each panel: the inverse of its diagonal block, then the tiles below that.
    tiles: Vec<[f32; WIDTH]>,
    /// An entry for each column, in a branch one for each of the trunk's, and a zero for padding.
    vector: Vec<f64>,
}

/// Up to four columns of a supernode.
#[derive(Debug)]
struct Panel {
    supernode: u32,
    first_column: u32,
    width: u32,
    rows: Range<u32>,
}

impl Panel {
    #[inline(always)]
    fn length(&self) -> usize {
        self.width as usize * self.rows.len()
    }

    #[inline(always)]
    fn rows_in<'a>(&self, all: &'a [[u32; WIDTH]]) -> &'a [[u32; WIDTH]] {
        &all[self.rows.start as usize..self.rows.end as usize]
    }
}

impl Triangle {
    /// Takes a factor whose column j belongs to row `order[j]`. All must share one structure.
    pub fn store(
        &mut self,
        factor: SupernodalLltRef<'_, usize, f64>,
        order: &[usize],
        scales: &[f64],
    ) {
        if self.trunk.vector.is_empty() {
            *self = Self::lay_out(factor.symbolic(), order);
        }
        let store = |part: &mut Part| part.store(factor, scales);
        self.branches.par_iter_mut().for_each(store);
        store(&mut self.trunk);
    }

    pub fn solve(&mut self, vector: &mut [f64]) {
        let (trunk, given) = (&mut self.trunk, &*vector);
        trunk.gather(given);
        self.branches.par_iter_mut().for_each(|branch| {
            branch.gather(given);
            branch.forward();
        });
        for branch in &self.branches {
            let updates = &branch.vector[branch.origins.len()..];
            std::iter::zip(&mut trunk.vector, updates).for_each(|(sum, update)| *sum += update);
        }
        trunk.forward();
        trunk.backward();
        self.branches.par_iter_mut().for_each(|branch| {
            branch.vector[branch.origins.len()..].copy_from_slice(&trunk.vector);
            branch.backward();
        });
        for part in self.branches.iter().chain([&self.trunk]) {
            for (&(row, scale), entry) in part.origins.iter().zip(&part.vector) {
                vector[row as usize] = scale * entry;
            }
        }
    }

    fn lay_out(symbolic: &SymbolicSupernodalCholesky<usize>, order: &[usize]) -> Self {
        let columns =
            |node: usize| symbolic.supernode_begin()[node]..symbolic.supernode_end()[node];
        let owners = assign_parts(symbolic);
        let mut parts: Vec<Part> = Vec::new();
        parts.resize_with(
            owners.iter().max().map_or(1, |last| last + 1),
            Part::default,
        );
        let mut places = vec![(0, 0); order.len()];
        for (node, &owner) in owners.iter().enumerate() {
            for column in columns(node) {
                places[column] = (owner, parts[owner].origins.len());
                parts[owner].origins.push((order[column] as u32, 1.0));
            }
        }
        let shared = parts[0].origins.len();
        for (owner, part) in parts.iter_mut().enumerate() {
            part.vector = vec![0.0; part.origins.len() + shared * owner.min(1) + 1];
        }
        for (node, &owner) in owners.iter().enumerate() {
            let part = &mut parts[owner];
            let place = |row: Option<&usize>| match row.map(|&row| places[row]) {
                None => part.vector.len() as u32 - 1,
                Some((other, place)) if other == owner => place as u32,
                Some((_, place)) => (part.origins.len() + place) as u32,
            };
            let (own, first): (Vec<usize>, _) = (columns(node).collect(), part.rows.len());
            let below = symbolic.supernode(node).pattern();
            let tiles = own.chunks(WIDTH).chain(below.chunks(WIDTH));
            part.rows
                .extend(tiles.map(|rows| std::array::from_fn(|i| place(rows.get(i)))));
            part.panels
                .extend(own.chunks(WIDTH).enumerate().map(|(i, columns)| Panel {
                    supernode: node as u32,
                    first_column: (WIDTH * i) as u32,
                    width: columns.len() as u32,
                    rows: (first + i) as u32..part.rows.len() as u32,
                }));
        }
        Self {
            trunk: parts.remove(0),
            branches: parts,
        }
    }
}

/// The part of each supernode: 0 for the trunk, which holds those with a large share below them.
fn assign_parts(symbolic: &SymbolicSupernodalCholesky<usize>) -> Vec<usize> {
    let (count, total) = (symbolic.n_supernodes(), symbolic.len_val());
    let mut owners = vec![0; count];
    if total < PARALLEL_ENTRIES {
        return owners;
    }
    let parent = |node: usize| {
        let row = symbolic.supernode(node).pattern().first()?;
        Some(symbolic.supernode_end().partition_point(|end| end <= row))
    };
    let parents: Vec<Option<usize>> = (0..count).map(parent).collect();
    let ends = symbolic.col_ptr_for_val().windows(2);
    let mut weights: Vec<usize> = ends.map(|ends| ends[1] - ends[0]).collect();
    for node in 0..count {
        if let Some(parent) = parents[node] {
            weights[parent] += weights[node];
        }
    }
    let (mut branch, mut filled) = (1, 0);
    for node in (0..count).rev().filter(|&node| weights[node] <= total / 6) {
        owners[node] = parents[node].map_or(0, |parent| owners[parent]);
        if owners[node] == 0 {
            if filled > total / 24 {
                (branch, filled) = (branch + 1, 0);
            }
            (owners[node], filled) = (branch, filled + weights[node]);
        }
    }
    owners
}

macro_rules! by_width {
    ($columns:expr, $kernel:ident($($argument:expr),*)) => {
        match $columns {
            1 => $kernel::<1>($($argument),*),
            2 => $kernel::<2>($($argument),*),
            3 => $kernel::<3>($($argument),*),
            _ => $kernel::<4>($($argument),*),
        }
    };
}

impl Part {
    fn store(&mut self, factor: SupernodalLltRef<'_, usize, f64>, scales: &[f64]) {
        for (row, scale) in &mut self.origins {
            *scale = scales[*row as usize];
        }
        self.tiles
            .resize(self.panels.iter().map(Panel::length).sum(), [0.0; WIDTH]);
        let mut rest = &mut self.tiles[..];
        for panel in &self.panels {
            let values = factor.supernode(panel.supernode as usize).val();
            let (first, width) = (panel.first_column as usize, panel.width as usize);
            let tiles = rest.split_off_mut(..panel.length()).unwrap_or_default();
            invert(values.submatrix(first, first, width, width), tiles);
            for column in 0..width {
                let source = values.col(first + column).try_as_col_major();
                let (own, below) = source
                    .map_or(&[][..], |c| c.as_slice())
                    .split_at(values.ncols());
                let pieces = own[first + width..]
                    .chunks(WIDTH)
                    .chain(below.chunks(WIDTH));
                for (tile, piece) in tiles.chunks_exact_mut(width).skip(1).zip(pieces) {
                    std::iter::zip(&mut tile[column], piece).for_each(|(a, &b)| *a = narrow(b));
                }
            }
        }
    }

    fn gather(&mut self, vector: &[f64]) {
        for (entry, &(row, scale)) in self.vector.iter_mut().zip(&self.origins) {
            *entry = scale * vector[row as usize];
        }
        self.vector[self.origins.len()..].fill(0.0);
    }

    fn forward(&mut self) {
        let (mut rest, vector) = (&self.tiles[..], &mut self.vector[..]);
        with_simd(
            #[inline(always)]
            |simd| {
                for panel in &self.panels {
                    let tiles = rest.split_off(..panel.length()).unwrap_or_default();
                    let rows = panel.rows_in(&self.rows);
                    by_width!(panel.width, eliminate(simd, tiles, rows, vector));
                }
            },
        );
    }

    fn backward(&mut self) {
        let (mut rest, vector) = (&self.tiles[..], &mut self.vector[..]);
        with_simd(
            #[inline(always)]
            |simd| {
                for panel in self.panels.iter().rev() {
                    let tiles = rest
                        .split_off(rest.len() - panel.length()..)
                        .unwrap_or_default();
                    let rows = panel.rows_in(&self.rows);
                    by_width!(panel.width, substitute(simd, tiles, rows, vector));
                }
            },
        );
    }
}

/// Writes the columns of the inverse of a small lower triangle.
fn invert(block: MatRef<'_, f64>, out: &mut [[f32; WIDTH]]) {
    for (column, out) in out[..block.ncols()].iter_mut().enumerate() {
        let mut entries = [0.0; WIDTH];
        for row in column..block.nrows() {
            let known: f64 = (column..row).map(|j| block[(row, j)] * entries[j]).sum();
            entries[row] = (f64::from(u8::from(row == column)) - known) / block[(row, row)];
        }
        *out = entries.map(narrow);
    }
}

/// Entries decay fast where the mass matrix dominates, and subnormal numbers are slow.
#[inline(always)]
fn narrow(entry: f64) -> f32 {
    if entry.abs() < 1e-30 {
        0.0
    } else {
        entry as f32
    }
}

/// Solves for the panel's own unknowns, and takes them out of the rows below.
#[inline(always)]
fn eliminate<const C: usize>(
    simd: Simd,
    tiles: &[[f32; WIDTH]],
    rows: &[[u32; WIDTH]],
    vector: &mut [f64],
) {
    let tiles = tiles.as_chunks::<C>().0;
    let mut solved = Lanes::ZERO;
    for (&column, &row) in tiles[0].iter().zip(&rows[0]) {
        solved = simd.multiply_add(
            simd.widen(column),
            Lanes::splat(vector[row as usize]),
            solved,
        );
    }
    (0..C).for_each(|c| vector[rows[0][c] as usize] = solved[c]);
    simd.prefetch(&tiles[0], LEAD);
    for (tile, rows) in tiles[1..].iter().zip(&rows[1..]) {
        simd.prefetch(tile, LEAD);
        let mut update = Lanes::ZERO;
        for (c, &column) in tile.iter().enumerate() {
            update = simd.multiply_add(simd.widen(column), Lanes::splat(solved[c]), update);
        }
        for i in 0..WIDTH {
            vector[rows[i] as usize] -= update[i];
        }
    }
}

/// The transpose of [`eliminate`].
#[inline(always)]
fn substitute<const C: usize>(
    simd: Simd,
    tiles: &[[f32; WIDTH]],
    rows: &[[u32; WIDTH]],
    vector: &mut [f64],
) {
    let (tiles, mut sums) = (tiles.as_chunks::<C>().0, [Lanes::ZERO; C]);
    let total = |sum: Lanes| (sum[0] + sum[2]) + (sum[1] + sum[3]);
    for (tile, rows) in tiles[1..].iter().zip(&rows[1..]).rev() {
        simd.prefetch(tile, -LEAD);
        let known = Lanes::gather(vector, rows);
        for c in 0..C {
            sums[c] = simd.multiply_add(simd.widen(tile[c]), known, sums[c]);
        }
    }
    simd.prefetch(&tiles[0], -LEAD);
    let mut rest = Lanes::ZERO;
    for c in 0..C {
        rest[c] = vector[rows[0][c] as usize] - total(sums[c]);
    }
    for c in 0..C {
        vector[rows[0][c] as usize] = total(simd.widen(tiles[0][c]) * rest);
    }
}
