//! The flux through a free boundary, as a vector of its integrals against the basis functions.

use super::moving_system::MovingSystem;
use crate::assembly::boundary::inflow_beyond_residual;
use crate::assembly::system::Request;
use crate::linear::vector::add_scaled;
use crate::motion::Solution;
use crate::solve::extension::edge_nodes;
use crate::space::Field;
use crate::{Error, Result};

impl MovingSystem<'_> {
    /// The flux that the gradient gives, through edges at rest.
    pub fn gradient_flux(&self, resting: &Solution) -> Result<Vec<f64>> {
        let mut flux = self.beyond_residual(resting, &self.flux_edges()?)?;
        add_scaled(&mut flux, -1.0, &self.beyond_residual(resting, &[])?);
        Ok(flux)
    }

    /// Adds what the discrete equation leaves over with that flux. The two states an instant apart
    /// give the residual in constrained rows.
    pub fn add_imbalance(
        &self,
        flux: &mut [f64],
        moving: &Solution,
        [now, later]: [&Solution; 2],
    ) -> Result<()> {
        let instant = later.time() - now.time();
        if let Some((now, later)) = now.reactions.as_ref().zip(later.reactions.as_ref()) {
            for (row, flux) in flux.iter_mut().enumerate() {
                *flux += (later.residual[row] - now.residual[row]) / instant;
            }
        }
        add_scaled(flux, 1.0, &self.beyond_residual(moving, &[])?);
        Ok(())
    }

    /// The field whose integrals these are by the Lobatto rule. It is zero off the law's edges.
    pub fn flux_density(&self, state: &Solution, flux: &[f64]) -> Field {
        let basis = &self.equation.basis;
        let mut lengths = vec![0.0; state.placement().basis().dof_count()];
        for (dof, _, weight) in edge_nodes(state.placement(), self.law.flux_edges()) {
            lengths[dof] += weight;
        }
        let mut density = vec![0.0; flux.len()];
        for component in 0..basis.component_count() {
            let dofs = basis.numbers(component).iter().zip(&lengths);
            for (&dof, length) in dofs.filter(|(_, length)| **length > 0.0) {
                density[dof as usize] = flux[dof as usize] / length;
            }
        }
        Field::from_dofs(basis, density)
    }

    /// The law's edges in order, if their flux can be had.
    fn flux_edges(&self) -> Result<Vec<usize>> {
        let (basis, mut edges) = (&self.equation.basis, self.law.flux_edges().to_vec());
        edges.sort_unstable();
        let mesh = basis.mesh();
        let is_outer =
            |&edge: &usize| edge < mesh.edge_count() && mesh.edge_cells(edge).1.is_none();
        if !edges.iter().all(is_outer) || edges.windows(2).any(|pair| pair[0] == pair[1]) {
            return Err(Error::invalid_input(
                "a motion law may ask for the flux only on boundary edges of the equation's mesh, each once",
            ));
        }
        for component in 0..basis.component_count() {
            if !basis.component(component)?.matches(&basis.map_basis()) {
                return Err(Error::invalid_input(format!(
                    "a law that reads the flux needs conforming fields of one degree, which \
                     component {component} is not; move the front by the gradient instead"
                )));
            }
        }
        Ok(edges)
    }

    fn beyond_residual(&self, solution: &Solution, edges: &[usize]) -> Result<Vec<f64>> {
        let request = Request {
            state: Some(solution.field()),
            load: true,
            residual: true,
            moves: true,
            ..Request::new(&self.equation.basis, solution.placement())
        };
        inflow_beyond_residual(&self.equation.terms, &request, edges)
    }
}
