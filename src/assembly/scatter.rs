//! Adds the local matrices and vectors of a batch to a window's rows.

use crate::polynomial::lanes::{Lanes, WIDTH};
use crate::space::sparsity::{BatchPlaces, WindowRows};
use std::ops::Range;

/// A window's own entries of a matrix or a vector, and its copies of other windows' rows.
pub(super) struct Target<'a> {
    pub own: &'a mut [f64],
    pub copies: &'a mut [f64],
}

pub(super) struct Scatter<'a> {
    pub rows: &'a WindowRows,
    pub places: &'a BatchPlaces,
    pub active: [bool; WIDTH],
}

impl Scatter<'_> {
    /// Adds a block whose rows and columns are these local degrees of freedom.
    pub fn matrix(
        &self,
        target: &mut Target<'_>,
        block: &[Lanes],
        rows: Range<usize>,
        columns: Range<usize>,
    ) {
        let count = self.places.rows.len() / WIDTH;
        for (row, values) in rows.zip(block.chunks_exact(columns.len())) {
            for lane in (0..WIDTH).filter(|&lane| self.active[lane]) {
                let at = lane * count + row;
                let index = self.places.rows[at] as usize;
                let entries = if index < self.rows.owned {
                    &mut *target.own
                } else {
                    &mut *target.copies
                };
                let entries = &mut entries[self.rows.starts[index]..];
                let offsets = &self.places.offsets[at * count..][columns.clone()];
                for (&offset, value) in offsets.iter().zip(values) {
                    entries[usize::from(offset)] += value[lane];
                }
            }
        }
    }

    pub fn vector(&self, target: &mut Target<'_>, values: &[Lanes], first: usize, sign: f64) {
        let count = self.places.rows.len() / WIDTH;
        for lane in (0..WIDTH).filter(|&lane| self.active[lane]) {
            for (&index, value) in self.places.rows[lane * count + first..].iter().zip(values) {
                match (index as usize).checked_sub(self.rows.owned) {
                    None => target.own[index as usize] += sign * value[lane],
                    Some(copy) => target.copies[copy] += sign * value[lane],
                }
            }
        }
    }
}
