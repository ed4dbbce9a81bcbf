//! The errors of a solution.

use super::{Exact, ExactValues};
use crate::motion::{Point, Solution};
use crate::polynomial::Taylor;
use crate::space::Field;
use crate::space::quadrature::CellRule;
use crate::{Error, Result};
use std::ops::Range;

/// Absolute errors of a solution on the physical domain, and the size of its discretisation.
///
/// `l2` and `h1` measure the projections of the difference from the interpolant, as the tables of
/// Wells (2024) do. They can be much smaller than the true errors.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Errors {
    /// The degree of the basis.
    pub degree: usize,
    /// The number of cells.
    pub cells: usize,
    /// The number of degrees of freedom, before any constraint.
    pub dofs: usize,
    /// ‖Π⁰(uₕ − I u)‖.
    pub l2: f64,
    /// ‖J⁻ᵀ Π¹(uₕ − I u)‖.
    pub h1: f64,
    /// ‖Π⁰uₕ − u‖.
    pub l2_true: f64,
    /// ‖J⁻ᵀ Π¹uₕ − ∇u‖.
    pub h1_true: f64,
    extra: Vec<(String, f64)>,
}

impl Errors {
    /// Adds an error of your own, which a [`Convergence`](super::Convergence) table shows as a column.
    #[must_use]
    pub fn with(mut self, name: &str, error: f64) -> Self {
        self.extra.retain(|extra| extra.0 != name);
        self.extra.push((name.to_owned(), error));
        self
    }

    /// Every error by name: the four norms, then your own.
    pub fn named(&self) -> Vec<(&str, f64)> {
        let norms = [
            ("l2", self.l2),
            ("h1", self.h1),
            ("l2_true", self.l2_true),
            ("h1_true", self.h1_true),
        ];
        norms
            .into_iter()
            .chain(
                self.extra
                    .iter()
                    .map(|(name, error)| (name.as_str(), *error)),
            )
            .collect()
    }

    /// One error by name.
    pub fn get(&self, name: &str) -> Result<f64> {
        let named = self.named();
        let found = named.iter().find(|entry| entry.0 == name);
        found
            .map(|entry| entry.1)
            .ok_or_else(|| Error::unknown_name("error", name, named.iter().map(|entry| entry.0)))
    }
}

impl Solution {
    /// The errors against an exact solution, over the components that it gives: a scalar one is
    /// compared with the first alone.
    pub fn errors<F, V, const N: usize>(&self, exact: &Exact<F, N>) -> Result<Errors>
    where
        F: Fn(Taylor, Taylor, Taylor) -> V + Sync,
        V: ExactValues<N>,
    {
        self.errors_in(0..N, exact)
    }

    /// The errors in some of the components.
    pub fn errors_in<F, V, const N: usize>(
        &self,
        components: Range<usize>,
        exact: &Exact<F, N>,
    ) -> Result<Errors>
    where
        F: Fn(Taylor, Taylor, Taylor) -> V + Sync,
        V: ExactValues<N>,
    {
        if components.is_empty() || components.end > N {
            return Err(Error::invalid_input(format!(
                "the components {components:?} are not among the {N} of the exact solution"
            )));
        }
        self.measure(components, &|at, c| exact.evaluate(at)[c])
    }

    fn measure(
        &self,
        components: Range<usize>,
        exact: &(dyn Fn(&Point, usize) -> Taylor + Sync),
    ) -> Result<Errors> {
        let (field, basis) = (self.field(), self.field().basis());
        basis.require_component(components.end - 1)?;
        let interpolant =
            Self::interpolate_each(self.placement(), basis, components.end, &|at, c| {
                exact(at, c).value()
            })?;
        let difference = field
            .dofs()
            .iter()
            .zip(interpolant.field().dofs())
            .map(|(a, b)| a - b);
        let difference = Field::from_dofs(basis, difference.collect());
        let squares = |at: &Point| {
            components
                .clone()
                .fold([0.0; 4], |[l2, h1, l2_true, h1_true], c| {
                    let (discrete, (value, gradient), exact) = (
                        difference.evaluate(c, at),
                        field.evaluate(c, at),
                        exact(at, c),
                    );
                    [
                        l2 + discrete.0.powi(2),
                        h1 + discrete.1.norm_squared(),
                        l2_true + (value - exact.value()).powi(2),
                        h1_true + (gradient - exact.gradient()).norm_squared(),
                    ]
                })
        };
        // The square of an error starts at degree 2k + 2, beyond the rule that assembles.
        let rule = CellRule::new(basis.degree() + 1);
        let sums = self.placement().integrate_all(Some(&rule), &squares)?;
        let [l2, h1, l2_true, h1_true] = sums.map(|sum| sum.abs().sqrt());
        Ok(Errors {
            degree: basis.degree(),
            cells: basis.mesh().cell_count(),
            dofs: basis.dof_count(),
            l2,
            h1,
            l2_true,
            h1_true,
            extra: Vec::new(),
        })
    }
}
