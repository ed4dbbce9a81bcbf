//! The coupled linear system of the stages of an implicit step:
//!
//! Σⱼ Wᵢⱼ Mⱼ uⱼ + Nᵢ Σⱼ Wᵢⱼ (uⱼ − u₀) + (Kᵢ − Gᵢ) uᵢ = fᵢ + known terms,
//!
//! where G is the conservation defect. A steady problem is one stage with W = 0.

use super::Equation;
use crate::Result;
use crate::assembly::Assembler;
use crate::assembly::cell_matrix::CellMatrix;
use crate::assembly::system::{Assembled, Request};
use crate::form::source;
use crate::linear::vector::add_scaled;

use crate::motion::Placement;
use crate::space::{Basis, Field};
use nalgebra::{DMatrix, DVector};

/// How an equation is used.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Regime {
    Steady,
    /// In time, on a mesh that never moves.
    Resting,
    Moving,
}

/// The equation at one time and place.
pub(crate) struct Stage {
    pub placement: Placement,
    pub assembled: Assembled,
    pub defect: CellMatrix,
    /// ∫ v, if a mean value is fixed.
    pub volumes: Vec<f64>,
    /// The multiple of M that every product will add to K. Where both are new for each solve, they
    /// are added as they are assembled.
    pub shift: f64,
}

impl Stage {
    pub fn new(placement: Placement) -> Self {
        Self {
            placement,
            assembled: Assembled::default(),
            defect: CellMatrix::default(),
            volumes: Vec::new(),
            shift: 0.0,
        }
    }

    /// Assembles about the iterate `values`. With `again`, only the iterate has changed since the
    /// last call. Returns whether a matrix may have changed.
    pub fn assemble(
        &mut self,
        equation: &Equation<'_>,
        regime: Regime,
        values: &[f64],
        again: bool,
    ) -> Result<bool> {
        let (terms, basis) = (&equation.terms, &equation.basis);
        let state = equation
            .is_nonlinear()
            .then(|| Field::from_dofs(basis, values.to_vec()));
        let is_stale = |list: &crate::assembly::terms::List<'_>| {
            regime != Regime::Resting
                || self.assembled.load.is_empty()
                || !list.iter().all(|term| term.is_constant())
        };
        let mass = regime != Regime::Steady && !again && is_stale(&terms.mass);
        let operator = state.is_some() || is_stale(&terms.bilinear) || (mass && terms.supg);
        let load = state.is_some() || is_stale(&terms.loads) || (operator && terms.supg);
        let has_moved = !again && is_stale(&Vec::new());
        if mass || operator || load {
            let request = Request {
                state: state.as_ref(),
                mass,
                operator,
                load,
                evolves: regime != Regime::Steady,
                moves: regime == Regime::Moving,
                shift: if regime == Regime::Moving && state.is_none() {
                    self.shift
                } else {
                    0.0
                },
                ..Request::new(basis, &self.placement)
            };
            let outcome = self.assembled.assemble(terms, request);
            outcome.inspect_err(|_| self.assembled.load.clear())?;
        }
        if has_moved && !equation.means.is_empty() {
            self.volumes = Assembler::on(basis, &self.placement).vector(source(|_| 1.0))?;
        }
        Ok(mass || operator)
    }
}

/// The matrix W, and a change of basis in which it is bidiagonal but for its last column.
///
/// Leaving that column out gives a preconditioner that needs solves with the one matrix
/// `shift M + K`. With shift = det(W)^(1/s) it is exact for very slow and for very stiff modes.
pub(crate) struct Coupling {
    pub matrix: DMatrix<f64>,
    pub shift: f64,
    pub basis: DMatrix<f64>,
    pub inverse: DMatrix<f64>,
}

impl Coupling {
    pub fn new(matrix: DMatrix<f64>) -> Self {
        let count = matrix.nrows();
        let size = matrix.amax().max(f64::MIN_POSITIVE);
        let shift = size * (&matrix / size).determinant().powf(1.0 / count as f64);
        let mut columns = vec![DVector::repeat(count, 1.0)];
        for i in 1..count {
            columns.push(&matrix * &columns[i - 1] / shift - &columns[i - 1]);
        }
        let basis = DMatrix::from_columns(&columns);
        let inverse = basis
            .clone()
            .try_inverse()
            .unwrap_or_else(|| DMatrix::identity(count, count));
        Self {
            matrix,
            shift,
            basis,
            inverse,
        }
    }
}

/// What the start of a step contributes.
#[derive(Clone, Copy)]
pub(crate) struct Past<'a> {
    pub values: &'a [f64],
    /// The known terms of each stage.
    pub known: &'a [f64],
    /// N at the start, with its share of the step's: 1 − θ.
    pub rate: (&'a CellMatrix, f64),
}

impl<'a> Past<'a> {
    /// The terms of a step's N, given that of its stage, each with its share.
    fn rates(self, own: &'a CellMatrix) -> impl Iterator<Item = (&'a CellMatrix, f64)> {
        let parts = [(own, 1.0 - self.rate.1), self.rate];
        parts.into_iter().filter(|part| part.1 != 0.0)
    }
}

/// The system as the stages have it, before constraints.
#[derive(Clone, Copy)]
pub(super) struct Operator<'a> {
    pub basis: &'a Basis,

    pub stages: &'a [Stage],
    pub coupling: &'a Coupling,
    pub past: Option<Past<'a>>,
}

/// Scratch space for [`Operator::apply`].
#[derive(Debug, Default)]
pub(super) struct Products {
    mass: Vec<f64>,
    /// The last stage's operator times its values.
    pub operator: Vec<f64>,
    difference: Vec<f64>,
}

impl Operator<'_> {
    /// The stage whose matrices stand for all in the preconditioner.
    pub fn middle(&self) -> &Assembled {
        &self.stages[self.stages.len() / 2].assembled
    }

    /// Left side minus right side at `values`; without `affine`, only the part that is linear in them.
    pub fn apply(&self, values: &[f64], out: &mut [f64], affine: bool, products: &mut Products) {
        let (size, weights) = (self.basis.dof_count(), &self.coupling.matrix);
        let product = |target: &mut Vec<f64>, matrix: &CellMatrix, vector: &[f64]| {
            target.clear();
            target.resize(size, 0.0);
            matrix.add_product(target, 1.0, vector);
        };
        out.fill(0.0);
        for (i, (stage, own)) in self.stages.iter().zip(values.chunks(size)).enumerate() {
            let assembled = &stage.assembled;
            let weight =
                |row: usize| weights[(row, i)] - if row == i { assembled.shift } else { 0.0 };
            if (0..self.stages.len()).any(|row| weight(row) != 0.0) {
                product(&mut products.mass, &assembled.mass, own);
                out.chunks_mut(size)
                    .enumerate()
                    .for_each(|(row, out)| add_scaled(out, weight(row), &products.mass));
            }
            let out = &mut out[i * size..][..size];
            product(&mut products.operator, &assembled.operator, own);
            add_scaled(out, 1.0, &products.operator);
            stage.defect.add_product(out, -1.0, own);
            if affine {
                add_scaled(out, -1.0, &assembled.load);
            }
            let Some(past) = self.past else { continue };
            if affine {
                add_scaled(out, -1.0, &past.known[i * size..]);
            }
            if assembled.rate.is_assembled() {
                let difference = &mut products.difference;
                difference.clear();
                difference.resize(size, 0.0);
                values
                    .chunks(size)
                    .enumerate()
                    .for_each(|(j, other)| add_scaled(difference, weights[(i, j)], other));
                if affine {
                    add_scaled(difference, -weights.row(i).sum(), past.values);
                }
                for (matrix, factor) in past.rates(&assembled.rate) {
                    matrix.add_product(out, factor, difference);
                }
            }
        }
    }

    /// The terms of `shift (M + N) + K` for the middle stage, each with its factor.
    pub fn parts(&self) -> impl Iterator<Item = (&CellMatrix, f64)> {
        let (middle, shift) = (self.middle(), self.coupling.shift);
        let rates = self
            .past
            .into_iter()
            .flat_map(|past| past.rates(&middle.rate));
        let rates = rates.map(move |(rate, share)| (rate, shift * share));
        let all = [
            (&middle.mass, shift - middle.shift),
            (&middle.operator, 1.0),
        ]
        .into_iter()
        .chain(rates);
        all.filter(|&(_, factor)| factor != 0.0)
    }
}
