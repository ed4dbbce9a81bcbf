//! Decides when the linear solver is given a new matrix.
//!
//! An old matrix serves until the extra iterations have cost as much as taking in a new one.

use super::Equation;
use super::stages::Operator;
use crate::linear::{LinearSolver, SystemMatrix};
use crate::{Error, Result};
use std::sync::Arc;

/// The factor by which a diagonal entry may change before the old scales misjudge a residual.
const DRIFT: f64 = 8.0;

pub(crate) struct Preconditioner {
    pub linear: Box<dyn LinearSolver>,
    /// What the linear solver has, with its diagonal before constraints.
    matrix: Option<SystemMatrix>,
    diagonal: Vec<f64>,
    /// The diagonal and the shift of the present matrix.
    latest: (Vec<f64>, f64),
    /// Whether the linear solver has the present matrix, and whether that is the last solve's too.
    is_fresh: bool,
    is_repeated: bool,
    /// The fewest iterations for each digit gained, with a fresh matrix and with an old one.
    paces: [f64; 2],
    extra_iterations: f64,
}

impl Preconditioner {
    pub fn new(linear: Box<dyn LinearSolver>) -> Self {
        Self {
            linear,
            matrix: None,
            diagonal: Vec::new(),
            latest: (Vec::new(), 0.0),
            is_fresh: false,
            is_repeated: false,
            paces: [f64::INFINITY; 2],
            extra_iterations: 0.0,
        }
    }

    /// Drops the matrix, because the unknowns or their constraints have changed.
    pub(super) fn forget(&mut self) {
        self.matrix = None;
    }

    /// What makes each row and column of the present matrix about 1 in size.
    pub(super) fn scales(&self) -> &[f64] {
        self.matrix.as_ref().map_or(&[], |matrix| &matrix.scales)
    }

    /// Whether these weights, taken from earlier scales, no longer suit the matrix.
    pub(super) fn has_outgrown(&self, weights: &[f64]) -> bool {
        std::iter::zip(weights, self.scales())
            .any(|(&old, new)| old > 0.0 && !(1.0 / DRIFT..DRIFT).contains(&(new / old).powi(2)))
    }

    /// Takes note of the present matrix. `same` says that its parts are those of the last solve.
    pub(super) fn update(
        &mut self,
        equation: &Equation<'_>,
        operator: Operator<'_>,
        same: bool,
    ) -> Result<()> {
        let (diagonal, shift) = &mut self.latest;
        self.is_repeated = same && *shift == operator.coupling.shift && self.matrix.is_some();
        let mut has_drifted = self.matrix.is_none();
        if !self.is_repeated {
            (self.is_fresh, *shift) = (false, operator.coupling.shift);
            diagonal.clear();
            diagonal.resize(equation.basis.dof_count(), 0.0);
            (operator.parts()).for_each(|(part, factor)| part.add_diagonal(diagonal, factor));
            has_drifted |= std::iter::zip(&*diagonal, &self.diagonal)
                .any(|(new, old)| new != old && !(1.0 / DRIFT..DRIFT).contains(&(new / old)));
        }
        if has_drifted || !self.is_fresh && self.extra_iterations >= self.linear.cost() as f64 {
            self.refresh(equation, operator)?;
        }
        Ok(())
    }

    /// Takes note that so many applications reduced a residual by this factor.
    pub(super) fn record(&mut self, applications: usize, reduction: f64) {
        let (applications, digits) = (applications as f64, reduction.log10());
        if digits > 0.0 {
            let pace = &mut self.paces[usize::from(!self.is_fresh)];
            *pace = pace.min(applications / digits);
            // A matrix that keeps changing would be old again by the next solve.
            let attainable = self.paces[usize::from(!self.is_repeated)];
            self.extra_iterations += (applications - digits * attainable).max(0.0);
        }
    }

    pub(super) fn apply(&mut self, vector: &mut [f64]) -> Result<()> {
        (self.matrix.as_ref()).map_or(Ok(()), |matrix| self.linear.apply(matrix, vector))
    }

    /// Becomes more accurate, and returns whether it could.
    pub(super) fn strengthen(
        &mut self,
        equation: &Equation<'_>,
        operator: Operator<'_>,
    ) -> Result<bool> {
        let Some(matrix) = self.matrix.as_ref().filter(|_| self.is_fresh) else {
            return self.refresh(equation, operator).map(|()| true);
        };
        (self.paces, self.extra_iterations) = ([f64::INFINITY; 2], 0.0);
        (self.linear.strengthen(matrix)).inspect_err(|_| self.matrix = None)
    }

    fn refresh(&mut self, equation: &Equation<'_>, operator: Operator<'_>) -> Result<()> {
        let basis = &equation.basis;
        let pattern = &basis.sparsity()?.pattern;
        let mut values = self.matrix.take().map_or(Vec::new(), |old| old.values);
        values.clear();
        values.resize(pattern.columns.len(), 0.0);
        (operator.parts()).for_each(|(part, factor)| part.add_to(&mut values, factor));
        let mut matrix = constrained(basis, values, &equation.dirichlet.rows)?;
        // Raising one diagonal entry makes the matrix regular, and changes its solutions by a constant.
        for &(component, _) in &equation.means {
            let mut rows = basis.numbers(component).iter().map(|&row| row as usize);
            if let Some(row) = rows.find(|&row| basis.constant()[row] > 0.5) {
                matrix.values[pattern.diagonal[row]] += matrix.scales[row].powi(-2);
            }
        }
        self.linear.prepare(&matrix)?;
        self.diagonal.clone_from(&self.latest.0);
        (self.matrix, self.is_fresh) = (Some(matrix), true);
        (self.paces, self.extra_iterations) = ([f64::INFINITY; 2], 0.0);
        Ok(())
    }
}

/// The scaled matrix with these values, in which the unknowns of `rows` are cut off from the others.
pub(super) fn constrained(
    basis: &crate::space::Basis,
    values: Vec<f64>,
    rows: &[usize],
) -> Result<SystemMatrix> {
    let mut matrix = SystemMatrix::new(&basis.sparsity()?.pattern, values);
    matrix.layout = Some(Arc::new(basis.clone()));
    rows.iter().for_each(|&row| matrix.isolate(row));
    matrix.equilibrate().map_err(|row| {
        Error::singular_system(format!("no term acts on {}", basis.describe(row)))
    })?;
    Ok(matrix)
}
