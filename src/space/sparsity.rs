//! The sparsity pattern of a basis, and each cell's places in it.

use super::Basis;
use super::tiling::Window;
use crate::linear::Pattern;
use crate::polynomial::lanes::WIDTH;
use crate::{Error, Result};
use rayon::prelude::*;
use std::sync::Arc;

pub(crate) struct Sparsity {
    pub pattern: Arc<Pattern>,
    pub windows: Vec<WindowRows>,
}

/// The rows that a window adds to: its own, then those of earlier windows, of which it fills
/// private copies. So threads never share a row, and sums keep one order.
pub(crate) struct WindowRows {
    pub owned: usize,
    pub foreign: Vec<usize>,
    /// Where each row starts among the window's own entries, or among its copies.
    pub starts: Vec<usize>,
    pub foreign_entries: usize,
    pub batches: Vec<BatchPlaces>,
}

pub(crate) struct BatchPlaces {
    /// For each lane and then each local degree of freedom, its row among the window's.
    pub rows: Vec<u32>,
    /// For each lane, local row and local column, the place within that row.
    pub offsets: Vec<u16>,
}

impl Sparsity {
    pub fn new(basis: &Basis) -> Result<Self> {
        let pattern = pattern(basis);
        if let Some(row) =
            (0..pattern.size()).find(|&row| pattern.row(row).len() > usize::from(u16::MAX))
        {
            return Err(Error::invalid_input(format!(
                "{} is coupled to more than 65535 unknowns; split the cells there",
                basis.describe(row)
            )));
        }
        let windows = basis.tiling().windows.par_iter().enumerate();
        Ok(Self {
            windows: windows
                .map(|(index, window)| rows(basis, &pattern, index, window))
                .collect(),
            pattern: Arc::new(pattern),
        })
    }
}

fn pattern(basis: &Basis) -> Pattern {
    let places = &basis.tiling().places;
    let mut dofs = Vec::new();
    let mut dof_starts = vec![0];
    let mut starts = vec![0; basis.dof_count() + 2];
    for &(batch, lane) in places {
        let first = dofs.len();
        basis
            .lane_dofs(batch, lane)
            .for_each(|dof| dofs.push(dof as u32));
        dofs[first..].sort_unstable();
        dof_starts.push(dofs.len());
    }
    let dofs_of = |cell: usize| &dofs[dof_starts[cell]..dof_starts[cell + 1]];
    dofs.iter().for_each(|&dof| starts[dof as usize + 2] += 1);
    (2..starts.len()).for_each(|i| starts[i] += starts[i - 1]);
    let mut cells = vec![0; dofs.len()];
    for cell in 0..places.len() {
        for &dof in dofs_of(cell) {
            cells[starts[dof as usize + 1]] = cell;
            starts[dof as usize + 1] += 1;
        }
    }

    let window_rows = |ends: &[usize]| {
        let (mut lengths, mut columns) = (Vec::new(), Vec::new());
        let (mut row, mut previous) = (Vec::new(), &cells[..0]);
        for dof in ends[0]..ends[1] {
            let around = &cells[starts[dof]..starts[dof + 1]];
            if around != std::mem::replace(&mut previous, around) {
                row.clear();
                around
                    .iter()
                    .for_each(|&cell| row.extend_from_slice(dofs_of(cell)));
                row.sort();
                row.dedup();
            }
            lengths.push(row.len());
            columns.extend_from_slice(&row);
        }
        (lengths, columns)
    };
    let pieces: Vec<_> = basis
        .window_starts()
        .par_windows(2)
        .map(window_rows)
        .collect();
    let mut row_starts = vec![0];
    let mut columns = Vec::with_capacity(pieces.iter().map(|piece| piece.1.len()).sum());
    for (lengths, piece) in pieces {
        lengths
            .iter()
            .for_each(|length| row_starts.push(row_starts[row_starts.len() - 1] + length));
        columns.extend(piece);
    }
    Pattern::new(row_starts, columns)
}

fn rows(basis: &Basis, pattern: &Pattern, index: usize, window: &Window) -> WindowRows {
    let own = basis.window_starts()[index]..basis.window_starts()[index + 1];
    let cells = window.cells.iter().map(|&cell| basis.tiling().places[cell]);
    let touched = cells.flat_map(|(batch, lane)| basis.lane_dofs(batch, lane));
    let mut foreign: Vec<usize> = touched.filter(|&dof| dof < own.start).collect();
    foreign.sort_unstable();
    foreign.dedup();
    let first = pattern.row_starts[own.start];
    let mut starts: Vec<usize> = own
        .clone()
        .map(|row| pattern.row_starts[row] - first)
        .collect();
    let mut foreign_entries = 0;
    for &row in &foreign {
        starts.push(foreign_entries);
        foreign_entries += pattern.row(row).len();
    }

    let places = |batch: usize| {
        let count = basis.lane_dofs(batch, 0).count();
        let mut places = BatchPlaces {
            rows: Vec::with_capacity(WIDTH * count),
            offsets: vec![0; WIDTH * count * count],
        };
        let mut offsets = places.offsets.chunks_mut(count);
        for lane in 0..WIDTH {
            let mut sorted: Vec<(usize, usize)> = basis.lane_dofs(batch, lane).zip(0..).collect();
            sorted.sort_unstable();
            for (dof, offsets) in basis.lane_dofs(batch, lane).zip(&mut offsets) {
                let copy = || own.len() + foreign.partition_point(|&row| row < dof);
                places
                    .rows
                    .push(dof.checked_sub(own.start).unwrap_or_else(copy) as u32);
                let (columns, mut at) = (&pattern.columns[pattern.row(dof)], 0);
                for &(column, local) in &sorted {
                    while (columns[at] as usize) < column {
                        at += 1;
                    }
                    offsets[local] = at as u16;
                }
            }
        }
        places
    };
    WindowRows {
        batches: window.batches.clone().map(places).collect(),
        owned: own.len(),
        foreign,
        starts,
        foreign_entries,
    }
}
