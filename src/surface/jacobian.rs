//! The frozen Jacobian W ⊗ M + I ⊗ K of the stages of a step, and approximate solves with it.

use super::bordered::Bordered;
use super::linearisation::Entries;
use crate::linear::krylov::{Gmres, Preconditioned};
use crate::linear::vector::{add_scaled, multiply_entries, norm, scale};
use crate::linear::{Pattern, SystemMatrix};
use crate::solve::coupling::Coupling;
use crate::solve::restraints::{Restraints, hold_slips};
use crate::solve::stage_system::mix;
use crate::space::Basis;
use crate::{Error, Result};
use nalgebra::DMatrix;
use std::iter::zip;
use std::sync::Arc;

/// The ratios of shifts within which an old factor serves.
const SAME_SHIFT: std::ops::Range<f64> = 0.7..1.4;
/// The reduction of a solve of coupled stages. The Jacobian itself is no better than this.
const FORCING: f64 = 0.02;
const PATIENCE: usize = 12;
/// The scaled size of the front's columns, in the rows of the fields, from which they would spoil the pivots.
const MOST_COUPLING: f64 = 1e6;

pub(super) struct Jacobian {
    /// K and M.
    parts: [Vec<f64>; 2],
    /// K + `shift` M, with its factor. The shift is NaN while there is none.
    matrix: SystemMatrix,
    shift: f64,
    factor: Bordered,
    /// What the rows beyond the fields' are multiplied by in that matrix.
    balance: f64,
    restraints: Restraints,
    basis: Basis,
    pub factorisations: usize,
    pub iterations: usize,
}

impl Jacobian {
    /// Cuts off the `fixed` rows and what slips, and takes over what it can of the Jacobian `before`.
    pub fn new(
        entries: Entries,
        size: usize,
        (basis, fixed, restraints): (&Basis, &[usize], &Restraints),
        before: Option<Self>,
    ) -> Self {
        let inner = &*entries.pattern;
        let holds_all = |own: &Arc<Pattern>| {
            let holds_row = |row: usize| {
                inner.columns[inner.row(row)]
                    .iter()
                    .all(|&column| own.holds(row, column as usize))
            };
            entries
                .others
                .iter()
                .all(|entry| own.holds(entry.0, entry.1))
                && (0..inner.size()).all(holds_row)
        };
        let (known, factor) = before.map(|own| (own.matrix.pattern, own.factor)).unzip();
        let pattern = known
            .filter(holds_all)
            .unwrap_or_else(|| Arc::new(widened(&entries, size)));
        let parts = [0, 1].map(|part| {
            let mut matrix = SystemMatrix::new(&pattern, vec![0.0; pattern.columns.len()]);
            for row in 0..inner.size() {
                let mut place = pattern.row_starts[row];
                for own in inner.row(row) {
                    while pattern.columns[place] < inner.columns[own] {
                        place += 1;
                    }
                    matrix.values[place] = entries.values[part][own];
                }
            }
            (entries.others.iter()).for_each(|&(row, column, values)| {
                matrix.values[pattern.place(row, column)] += values[part]
            });
            hold_slips(&mut matrix, &restraints.slips);
            fixed.iter().for_each(|&row| matrix.isolate(row));
            matrix.values
        });
        Self {
            parts,
            matrix: SystemMatrix::new(&pattern, Vec::new()),
            shift: f64::NAN,
            factor: factor.unwrap_or_default(),
            balance: 1.0,
            restraints: restraints.clone(),
            basis: basis.clone(),
            factorisations: 0,
            iterations: 0,
        }
    }

    /// Factorises K + `shift` M, unless the present factor is near enough.
    pub fn prepare(&mut self, shift: f64) -> Result<()> {
        if SAME_SHIFT.contains(&(shift / self.shift)) {
            return Ok(());
        }
        (self.shift, self.factorisations) = (f64::NAN, self.factorisations + 1);
        self.matrix.values.clone_from(&self.parts[0]);
        add_scaled(&mut self.matrix.values, shift, &self.parts[1]);
        self.matrix.equilibrate().map_err(|row| {
            Error::singular_system(match row < self.basis.dof_count() {
                true => format!("no term acts on {}", self.basis.describe(row)),
                false => "no law moves a node of the front".to_owned(),
            })
        })?;
        self.balance_rows();
        let padded = |functional: &[f64]| {
            [
                functional,
                &vec![0.0; self.matrix.size() - functional.len()],
            ]
            .concat()
        };
        let functionals: Vec<_> = self
            .restraints
            .gauges
            .iter()
            .map(|own| padded(&own.functional))
            .collect();
        self.factor
            .prepare(&mut self.matrix, &self.restraints.pins(), &functionals)?;
        self.shift = shift;
        Ok(())
    }

    /// Scaling by the diagonal leaves the fields' units in their coupling with the front: one way it grows
    /// with a field's size, such as 10²⁵ molecules per m³, and the other way it falls. Weighing the front's rows evens them.
    fn balance_rows(&mut self) {
        let (matrix, fields) = (&mut self.matrix, self.basis.dof_count());
        let (pattern, mut couplings) = (&*matrix.pattern, [0.0f64; 2]);
        for row in 0..pattern.size() {
            for (&column, value) in zip(
                &pattern.columns[pattern.row(row)],
                &matrix.values[pattern.row(row)],
            ) {
                if (row < fields) != ((column as usize) < fields) {
                    let own = &mut couplings[usize::from(row >= fields)];
                    *own =
                        own.max(value.abs() * matrix.scales[row] * matrix.scales[column as usize]);
                }
            }
        }
        let [there, back] = couplings;
        let excess = there / (there * back).sqrt().max(1.0);
        self.balance = if excess > MOST_COUPLING {
            excess * excess
        } else {
            1.0
        };
        scale(
            &mut matrix.values[pattern.row_starts[fields]..],
            self.balance,
        );
        scale(&mut matrix.scales[fields..], self.balance.sqrt().recip());
    }

    /// What makes each row and column about 1 in size.
    pub fn scales(&self) -> &[f64] {
        &self.matrix.scales
    }

    /// Solves with the one matrix that has been factorised.
    pub fn solve_one(&mut self, vector: &mut [f64]) -> Result<()> {
        scale(&mut vector[self.basis.dof_count()..], self.balance);
        self.factor.solve(&self.matrix, vector)
    }

    /// σ M `vector`, for the shift of the factor.
    pub fn inertia(&self, vector: &[f64]) -> Vec<f64> {
        self.product(1, vector)
            .map(|entry| self.shift * entry)
            .collect()
    }

    fn product<'a>(&'a self, part: usize, vector: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        let pattern = &*self.matrix.pattern;
        (0..pattern.size())
            .map(move |row| pattern.partial_product(&self.parts[part], pattern.row(row), vector))
    }

    /// In the basis of the [`Coupling`], each stage solves (σM + K) yᵢ = rᵢ − σM yᵢ₋₁.
    pub fn solve_uncoupled(&mut self, coupling: &Coupling, residuals: &[f64]) -> Result<Vec<f64>> {
        let (mut stages, mut before) = (mixed(&coupling.inverse, residuals), Vec::new());
        let mut parts = stages.chunks_mut(self.matrix.size()).peekable();
        while let Some(stage) = parts.next() {
            add_scaled(stage, -1.0, &before);
            self.solve_one(stage)?;
            if parts.peek().is_some() {
                before = self.inertia(stage);
            }
        }
        Ok(mixed(&coupling.basis, &stages))
    }

    /// Makes the result of [`Self::solve_uncoupled`] that of the coupled stages. GMRES works on the corrections,
    /// in the norm of these positive `weights`, since the rows of the front are lost in any norm of residuals.
    pub fn couple(
        &mut self,
        coupling: &Coupling,
        correction: &mut Vec<f64>,
        weights: &[f64],
        gmres: &mut Gmres,
    ) -> Result<()> {
        if coupling.matrix.nrows() == 1 && coupling.shift == self.shift {
            return Ok(());
        }
        let mut given = std::mem::replace(correction, vec![0.0; weights.len()]);
        multiply_entries(&mut given, weights);
        let target = FORCING * norm(&given);
        if target > 0.0 {
            let mut stages = Stages {
                jacobian: self,
                coupling,
                weights,
            };
            self.iterations += gmres
                .cycle(&mut stages, &given, correction, |_| target, PATIENCE)?
                .iterations;
        }
        Ok(())
    }
}

/// The stages' Jacobian, preconditioned from the left and weighted.
struct Stages<'a> {
    jacobian: &'a mut Jacobian,
    coupling: &'a Coupling,
    weights: &'a [f64],
}

impl Preconditioned for Stages<'_> {
    /// With A = P + (W − B) ⊗ M, where P is what the uncoupled solve inverts, P⁻¹A needs no product with K.
    fn multiply(&mut self, vector: &[f64], product: &mut [f64]) {
        let (count, coupling) = (self.coupling.matrix.nrows(), self.coupling);
        let bidiagonal = DMatrix::from_fn(count, count, |i, j| {
            if i == j || i == j + 1 {
                self.jacobian.shift
            } else {
                0.0
            }
        });
        let masses: Vec<f64> = (vector.chunks(self.jacobian.matrix.size()))
            .flat_map(|stage| self.jacobian.product(1, stage))
            .collect();
        let rest = mixed(
            &(&coupling.matrix - &coupling.basis * bidiagonal * &coupling.inverse),
            &masses,
        );
        match self.jacobian.solve_uncoupled(coupling, &rest) {
            Ok(solved) => product.copy_from_slice(&solved),
            Err(_) => product.fill(f64::NAN),
        }
        add_scaled(product, 1.0, vector);
        multiply_entries(product, self.weights);
    }

    fn precondition(&mut self, vector: &mut [f64]) -> Result<()> {
        (vector.iter_mut().zip(self.weights)).for_each(|(entry, weight)| *entry /= weight);
        Ok(())
    }

    fn size_of_change(&self, change: &[f64]) -> f64 {
        norm(change)
    }
}

/// (`matrix` ⊗ I) `vector`.
fn mixed(matrix: &DMatrix<f64>, vector: &[f64]) -> Vec<f64> {
    let mut out = vec![0.0; vector.len()];
    mix(&mut out, matrix, vector);
    out
}

/// The fields' pattern with the other entries, their mirror images and the diagonal.
fn widened(entries: &Entries, size: usize) -> Pattern {
    let inner = &*entries.pattern;
    let own = |row: usize| {
        if row < inner.size() {
            inner.columns[inner.row(row)].to_vec()
        } else {
            vec![row as u32]
        }
    };
    let mut rows: Vec<Vec<u32>> = (0..size).map(own).collect();
    for &(row, column, _) in &entries.others {
        rows[row].push(column as u32);
        rows[column].push(row as u32);
    }
    for row in &mut rows {
        row.sort_unstable();
        row.dedup();
    }
    Pattern::from_rows(&rows)
}
