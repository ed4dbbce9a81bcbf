//! Fluxes and forces on a part of the boundary, from the residual of the weak form.

use super::Equation;
use crate::assembly::boundary::inflow_beyond_residual;
use crate::assembly::system::Request;
use crate::mesh::Boundary;
use crate::motion::Solution;
use crate::{Error, Result, Vec2};

impl Equation<'_> {
    /// The total flux q that enters through a part of the boundary, for each component, given a
    /// solution of this equation.
    ///
    /// It tests the equation with a function that is 1 on the part. That balances the discrete
    /// equation, and converges faster than integrating a gradient there. After a θ-step, it is a
    /// mean over the step.
    ///
    /// ```
    /// # use alevem::prelude::*;
    /// let basis = Basis::new(&Mesh::square(20)?, Conforming::<2>)?;
    /// let equation = Equation::new(&basis, diffusion()).source(|_| 2.0);
    /// let equation = equation.dirichlet("all", |p| p.x[0] * (1.0 - p.x[0]));
    /// let u = equation.solve()?;
    /// assert!((equation.flux_through("left", &u)?[0] + 1.0).abs() < 1e-12);
    /// assert!(equation.flux_through("top", &u)?[0].abs() < 1e-12);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn flux_through(&self, part: impl Into<Boundary>, solution: &Solution) -> Result<Vec<f64>> {
        let basis = &self.basis;
        let reactions = solution
            .reactions
            .as_ref()
            .filter(|_| solution.field().basis().matches(basis));
        let reactions = reactions.ok_or_else(|| {
            Error::invalid_input("a flux or a force needs a solution that a solve or a step of this equation has returned")
        })?;
        let mut edges = basis.mesh().boundary(part)?;
        edges.sort_unstable();
        let (one, mut test) = (basis.constant(), vec![0.0; basis.dof_count()]);
        for (component, table) in basis.tables().iter().enumerate() {
            for dof in edges.iter().flat_map(|&edge| table.trace_dofs(edge)) {
                let dof = basis.numbers(component)[dof] as usize;
                test[dof] = one[dof];
            }
        }
        let request = Request {
            state: Some(solution.field()),
            load: true,
            residual: true,
            moves: reactions.moves,
            ..Request::new(basis, solution.placement())
        };
        let mut fluxes = inflow_beyond_residual(&self.terms, &request, &edges)?;
        fluxes
            .iter_mut()
            .zip(&reactions.residual)
            .for_each(|(flux, residual)| *flux += residual);
        let total = |c: usize| {
            basis
                .numbers(c)
                .iter()
                .map(|&dof| test[dof as usize] * fluxes[dof as usize])
                .sum()
        };
        Ok((0..basis.component_count()).map(total).collect())
    }

    /// The force −∫ σ n that a fluid or a solid, whose momentum is in the first two components,
    /// exerts on a part of its boundary. See [`Self::flux_through`].
    pub fn force_on(&self, part: impl Into<Boundary>, solution: &Solution) -> Result<Vec2> {
        self.basis.require_component(1)?;
        let fluxes = self.flux_through(part, solution)?;
        Ok(-Vec2::new(fluxes[0], fluxes[1]))
    }
}
