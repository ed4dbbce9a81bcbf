//! The block triangular preconditioner of a saddle point [A G; C 0], after Silvester and Wathen.
//!
//! It finds the multipliers first, from −S p = r, and leaves A u = f − G p to another method. S is
//! C diag(A)⁻¹ G on the pattern of the zero block. For a discontinuous pressure that has one block
//! for each cell, and is as good as the mass matrix over the viscosity. So the iterations do not grow
//! with the mesh while viscosity dominates.

use super::factor::Factor;
use super::front::Kind;
use super::tree::Analysis;
use super::{Pattern, SystemMatrix};
use crate::Result;
use std::iter::zip;
use std::sync::Arc;

#[derive(Debug, Default)]
pub(super) struct Constraints {
    /// The rows that have no diagonal entry, in order.
    pub rows: Vec<usize>,
    /// For each of those, the entries of its column of G.
    columns: Vec<Vec<(u32, f32)>>,
    schur: Factor<f64>,
    multipliers: Vec<f64>,
}

impl Constraints {
    /// This fails, with `None`, if some constraint acts on nothing else.
    pub fn of(matrix: &SystemMatrix) -> Result<Option<Self>> {
        let (pattern, values) = (&*matrix.pattern, &matrix.values);
        let rows: Vec<usize> = (0..matrix.size())
            .filter(|&row| matrix.diagonal(row) == 0.0)
            .collect();
        if rows.is_empty() {
            return Ok(Some(Self::default()));
        }
        let mut numbers = vec![None; matrix.size()];
        zip(&rows, 0..).for_each(|(&row, number)| numbers[row] = Some(number));
        let column = |&row: &usize| -> Vec<(u32, f32)> {
            let others = (pattern.columns[pattern.row(row)].iter())
                .filter(|&&other| numbers[other as usize].is_none());
            let entry = |&other: &u32| {
                let value = values[pattern.place(other as usize, row)];
                (
                    other,
                    (value * matrix.scales[other as usize] * matrix.scales[row]) as f32,
                )
            };
            others.map(entry).filter(|entry| entry.1 != 0.0).collect()
        };
        let columns: Vec<_> = rows.iter().map(column).collect();

        // In the matrix's scales, the diagonal of A is 1.
        let (mut blocks, mut entries, mut scaled) =
            (Vec::new(), Vec::new(), vec![0.0; matrix.size()]);
        for &row in &rows {
            let others = || {
                pattern.columns[pattern.row(row)]
                    .iter()
                    .map(|&other| other as usize)
            };
            for (other, value) in zip(others(), &values[pattern.row(row)]) {
                scaled[other] = value * matrix.scales[other] * matrix.scales[row];
            }
            let block: Vec<u32> = others().filter_map(|other| numbers[other]).collect();
            let term = |&(other, value): &(u32, f32)| scaled[other as usize] * f64::from(value);
            entries.extend(
                block
                    .iter()
                    .map(|&number| columns[number as usize].iter().map(term).sum::<f64>()),
            );
            blocks.push(block);
            others().for_each(|other| scaled[other] = 0.0);
        }
        let mut complement = SystemMatrix::new(&Arc::new(Pattern::from_rows(&blocks)), entries);
        let mut schur = Factor::default();
        if complement.equilibrate().is_err() {
            return Ok(None);
        }
        schur.compute(Analysis::default().of(&complement)?, &complement, Kind::Lu)?;
        Ok(Some(Self {
            rows,
            columns,
            schur,
            multipliers: Vec::new(),
        }))
    }

    /// Finds the multipliers, takes them out of the other rows, and leaves zeros in their own.
    pub fn eliminate(&mut self, scales: &[f64], vector: &mut [f64]) {
        if self.rows.is_empty() {
            return;
        }
        self.multipliers.clear();
        (self.multipliers).extend(
            self.rows
                .iter()
                .map(|&row| -std::mem::take(&mut vector[row]) * scales[row]),
        );
        self.schur.solve(&mut self.multipliers);
        for (column, multiplier) in zip(&self.columns, &self.multipliers) {
            for &(row, value) in column {
                vector[row as usize] -= f64::from(value) * multiplier / scales[row as usize];
            }
        }
    }

    /// Puts them in their rows.
    pub fn restore(&self, scales: &[f64], vector: &mut [f64]) {
        zip(&self.rows, &self.multipliers)
            .for_each(|(&row, multiplier)| vector[row] = scales[row] * multiplier);
    }
}
