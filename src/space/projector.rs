//! The trait that turns degrees of freedom into polynomials.

use super::Cell;
use crate::Result;
use nalgebra::DMatrix;

/// Computes, on one reference cell, the polynomials that stand in for the functions of a space.
///
/// A least-squares fit to the degrees of freedom is a projector, if a crude one:
///
/// ```
/// use alevem::prelude::*;
/// use alevem::space::{Cell, Dofs, Projections};
///
/// struct Fit;
///
/// impl Projector for Fit {
///     fn project(&self, cell: &Cell<'_>) -> Result<Projections> {
///         let fit = cell.monomial_dofs().clone().pseudo_inverse(1e-12);
///         let value = fit.map_err(|cause| cell.error(cause))?;
///         let gradient = cell.derivatives().map(|derivative| derivative * &value);
///         Ok(Projections::new(value, gradient))
///     }
/// }
///
/// struct Fitted;
///
/// impl Space for Fitted {
///     type Degree = Degree<1>;
///     type Projector = Fit;
///     fn dofs(&self) -> Dofs {
///         Dofs::new().vertex_values()
///     }
///     fn projector(&self) -> Fit {
///         Fit
///     }
/// }
///
/// let basis = Basis::new(&Mesh::square(10)?, Fitted)?;
/// let x = Solution::interpolate(&Placement::identity(&basis, 0.0), &basis, |p| p.x[0])?;
/// assert!((x.value_at(Vec2::new(0.25, 0.5))? - 0.25).abs() < 1e-13);
/// # Ok::<(), Error>(())
/// ```
pub trait Projector: Send + Sync + 'static {
    /// The projections on this cell. It is called at least once for each cell, from many threads,
    /// and must give the same each time.
    fn project(&self, cell: &Cell<'_>) -> Result<Projections>;
}

/// The projections of a cell's basis functions. Each matrix has a column for each degree of
/// freedom and a row for each of the cell's monomials; missing rows count as zero.
#[derive(Clone, Debug)]
#[must_use]
pub struct Projections {
    pub(crate) value: DMatrix<f64>,
    pub(crate) gradient: [DMatrix<f64>; 2],
    pub(crate) elliptic: Option<DMatrix<f64>>,
    pub(crate) stabilisation: Option<DMatrix<f64>>,
}

impl Projections {
    /// From Π⁰, which stands in for the value, and the two components of Π¹, for the gradient.
    pub fn new(value: DMatrix<f64>, gradient: [DMatrix<f64>; 2]) -> Self {
        Self {
            value,
            gradient,
            elliptic: None,
            stabilisation: None,
        }
    }

    /// Adds Π∇, where it differs from Π⁰.
    pub fn with_elliptic(self, elliptic: DMatrix<f64>) -> Self {
        Self {
            elliptic: Some(elliptic),
            ..self
        }
    }

    /// Replaces the matrix that stabilises forms. The default is dofi-dofi: the Euclidean product
    /// of the degrees of freedom of `v − Π⁰v`. A form multiplies it by the weight that its
    /// [`Stabilisation`](crate::form::Stabilisation) gives.
    pub fn with_stabilisation(self, matrix: DMatrix<f64>) -> Self {
        Self {
            stabilisation: Some(matrix),
            ..self
        }
    }

    /// Π⁰, the L² projection.
    pub fn value(&self) -> &DMatrix<f64> {
        &self.value
    }

    /// Π¹, the L² projection of the gradient.
    pub fn gradient(&self) -> &[DMatrix<f64>; 2] {
        &self.gradient
    }

    /// Π∇, the projection in the H¹ seminorm.
    pub fn elliptic(&self) -> &DMatrix<f64> {
        self.elliptic.as_ref().unwrap_or(&self.value)
    }

    pub(crate) fn stabilisation(&self, cell: &Cell<'_>) -> DMatrix<f64> {
        self.stabilisation.clone().unwrap_or_else(|| {
            let count = cell.dof_count();
            let known = cell.monomial_dofs().columns(0, self.value.nrows());
            let remainder = DMatrix::identity(count, count) - known * &self.value;
            remainder.transpose() * &remainder
        })
    }

    /// Refuses matrices of the wrong size, or with entries that are not numbers.
    pub(crate) fn validate(&self, cell: &Cell<'_>) -> Result<()> {
        let (count, size) = (cell.dof_count(), cell.monomial_count());
        let [x, y] = &self.gradient;
        let matrices = [
            ("Π⁰", Some(&self.value), 0..=size),
            ("Π∇", self.elliptic.as_ref(), 0..=size),
            ("Π¹", Some(x), 0..=size),
            ("Π¹", Some(y), 0..=size),
            (
                "the stabilisation",
                self.stabilisation.as_ref(),
                count..=count,
            ),
        ];
        for (name, matrix, rows) in matrices {
            let Some(matrix) = matrix else { continue };
            if matrix.ncols() != count || !rows.contains(&matrix.nrows()) {
                let (found, wanted) = (matrix.shape(), (*rows.end(), count));
                return Err(cell.error(&format!("{name} has the shape {found:?}, not {wanted:?}")));
            }
            if !matrix.sum().is_finite() {
                return Err(cell.error(&format!("{name} holds NaN or infinity")));
            }
        }
        let allowed = cell.gradient_monomial_count();
        let excess = |part: &DMatrix<f64>| {
            let rows = part.nrows().saturating_sub(allowed);
            rows > 0 && part.rows(allowed, rows).amax() > 1e-9 * part.amax()
        };
        if excess(x) || excess(y) {
            return Err(cell.error("Π¹ has a higher degree than `gradient_monomial_count` allows"));
        }
        Ok(())
    }
}

/// The projector of a space that holds exactly the polynomials of its degree on each cell,
/// as a finite element does: every projection is the function itself.
#[derive(Clone, Copy, Debug, Default)]
pub struct Polynomial;

impl Projector for Polynomial {
    fn project(&self, cell: &Cell<'_>) -> Result<Projections> {
        let dofs = cell.monomial_dofs();
        let inverse = dofs.is_square().then(|| dofs.clone().try_inverse());
        let value = inverse.flatten().ok_or_else(|| {
            cell.error(&format!(
                "its {} degrees of freedom do not determine one polynomial of degree {}",
                cell.dof_count(),
                cell.degree()
            ))
        })?;
        let gradient = cell.derivatives().map(|derivative| derivative * &value);
        Ok(Projections::new(value, gradient))
    }
}
