//! The degrees of freedom of a space.

use crate::polynomial::{Rule, legendre, monomials};
use crate::{Error, Result};
use nalgebra::DMatrix;

/// The degrees of freedom on each vertex, edge and cell. Neighbouring cells share the first two.
///
/// A cell lists its own in this order: vertices, then edges, then the interior. Those of an edge
/// follow the edge's direction in the mesh, whichever way the cell walks it. On an edge, a function
/// is taken to be the polynomial of lowest degree that its vertex and edge values determine.
///
/// ```
/// use alevem::space::Dofs;
///
/// let quadratic = Dofs::new().vertex_values().edge_values(&[0.5]).cell_moments_below(1);
/// assert_eq!(quadratic.count(6), 13);
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Dofs {
    pub(crate) per_vertex: usize,
    pub(crate) per_edge: usize,
    pub(crate) per_cell: usize,
    pub(crate) edge_points: Vec<f64>,
    /// A row of weights on `edge_points` for each degree of freedom.
    pub(crate) edge_weights: Vec<f64>,
}

impl Dofs {
    /// No degrees of freedom yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// The value at each vertex.
    pub fn vertex_values(self) -> Self {
        Self {
            per_vertex: 1,
            ..self
        }
    }

    /// The values at these parameters in (0, 1) along each edge.
    pub fn edge_values(self, points: &[f64]) -> Self {
        self.on_edges(points.len(), points, |dof, point| {
            f64::from(u8::from(dof == point))
        })
    }

    /// On each edge, the means against the orthonormal polynomials of degree below `degree`.
    pub fn edge_moments_below(self, degree: usize) -> Self {
        let rule = Rule::gauss(degree + 2);
        let nodes: Vec<(f64, f64)> = rule.iter().collect();
        self.on_edges(degree, rule.points(), |dof, point| {
            let (s, weight) = nodes[point];
            weight * ((2 * dof + 1) as f64).sqrt() * legendre(dof, 2.0 * s - 1.0).0
        })
    }

    /// In each cell, the means against the orthonormal polynomials of degree below `degree`.
    /// The first is the mean of the function.
    pub fn cell_moments_below(self, degree: usize) -> Self {
        Self {
            per_cell: monomials::count_below(degree),
            ..self
        }
    }

    /// The number on a cell with this many vertices.
    pub fn count(&self, vertices: usize) -> usize {
        vertices * (self.per_vertex + self.per_edge) + self.per_cell
    }

    fn on_edges(self, count: usize, points: &[f64], weight: impl Fn(usize, usize) -> f64) -> Self {
        let length = points.len();
        Self {
            per_edge: count,
            edge_points: points.to_vec(),
            edge_weights: (0..count * length)
                .map(|at| weight(at / length, at % length))
                .collect(),
            ..self
        }
    }

    /// The degrees of freedom of an edge, from values at `edge_points`.
    pub(crate) fn edge_functionals(&self) -> impl Iterator<Item = &[f64]> {
        self.edge_weights.chunks(self.edge_points.len().max(1))
    }
}

/// The functions on an edge that are dual to its degrees of freedom: those of its first and last
/// vertex, if there are any, and then its own.
#[derive(Clone, Debug)]
pub(crate) struct Trace {
    /// For each function, a column of coefficients of the powers of 2s − 1.
    coefficients: DMatrix<f64>,
}

impl Trace {
    pub fn new(dofs: &Dofs) -> Result<Self> {
        let ends = 2 * dofs.per_vertex;
        let count = ends + dofs.per_edge;
        let functionals: Vec<&[f64]> = dofs.edge_functionals().collect();
        let applied = DMatrix::from_fn(count, count, |dof, degree| {
            let at = |s: f64| (2.0 * s - 1.0).powi(degree as i32);
            match dof.checked_sub(ends) {
                None => at(dof as f64),
                Some(own) => (dofs.edge_points.iter().zip(functionals[own]))
                    .map(|(&s, weight)| weight * at(s))
                    .sum(),
            }
        });
        let in_range = dofs.edge_points.iter().all(|s| 0.0 < *s && *s < 1.0);
        let inverse = applied
            .try_inverse()
            .filter(|inverse| in_range && inverse.amax() < 1e10);
        let coefficients = inverse.ok_or_else(|| {
            Error::invalid_input(
                "the edge values of this space do not determine a polynomial; \
                 give distinct parameters strictly between 0 and 1",
            )
        })?;
        Ok(Self { coefficients })
    }

    pub fn count(&self) -> usize {
        self.coefficients.ncols()
    }

    /// The value and the derivative of function `index`.
    pub fn at(&self, index: usize, s: f64) -> (f64, f64) {
        let terms = &self.coefficients.as_slice()[index * self.count()..][..self.count()];
        let x = 2.0 * s - 1.0;
        terms
            .iter()
            .rev()
            .fold((0.0, 0.0), |(value, slope), coefficient| {
                (value * x + coefficient, slope * x + 2.0 * value)
            })
    }

    /// A row of values for each point of a rule.
    pub fn tabulate(&self, rule: &Rule) -> Vec<f64> {
        let row = |&s: &f64| (0..self.count()).map(move |index| self.at(index, s).0);
        rule.points().iter().flat_map(row).collect()
    }
}
