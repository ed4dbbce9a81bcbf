//! The functions that are linear between vertices, as a coarse space for linear solvers.

use super::Basis;
use crate::Vec2;
use crate::linear::CoarseSpace;
use nalgebra::{Matrix3, Vector3};
use sprs::{CsMatI, TriMatI};

impl CoarseSpace for Basis {
    /// A column for each component and vertex. Inside a cell, the vertex values stand for the
    /// linear function that fits them best.
    fn prolongation(&self) -> CsMatI<f64, u32, usize> {
        let (mesh, frames) = (self.mesh(), &self.tiling().frames);
        let columns = self.component_count() * mesh.vertex_count();
        let mut entries = TriMatI::<f64, u32>::new((self.dof_count(), columns));
        for (component, table) in self.tables().iter().enumerate() {
            let mut add = |dof: usize, vertex: usize, weight: f64| {
                let row = self.numbers(component)[dof] as usize;
                entries.add_triplet(row, component * mesh.vertex_count() + vertex, weight);
            };
            let dofs = &table.element.definition.dofs;
            for vertex in 0..mesh.vertex_count() * dofs.per_vertex {
                add(table.vertex_dofs[vertex] as usize, vertex, 1.0);
            }
            for (own, weights) in dofs.edge_functionals().enumerate() {
                let points = weights.iter().zip(&dofs.edge_points);
                let last: f64 = points.map(|(weight, s)| weight * s).sum();
                let shares = [weights.iter().sum::<f64>() - last, last];
                for edge in 0..mesh.edge_count() {
                    for (vertex, share) in mesh.edge_vertices(edge).into_iter().zip(shares) {
                        add(table.edge_dofs[edge] as usize + own, vertex, share);
                    }
                }
            }

            let linear = table.interpolate(|site| {
                let [u, v] = frames[site.cell].local(site.reference);
                [1.0, u, v]
            });
            for (cell, frame) in frames.iter().enumerate() {
                let corner = |vertex: usize| {
                    let local = Vec2::from(frame.local(mesh.vertices()[vertex]));
                    Vector3::new(1.0, local.x, local.y)
                };
                let corners = mesh.cell_vertices(cell).iter().map(|&v| (v, corner(v)));
                let gram: Matrix3<f64> = corners.clone().map(|(_, c)| c * c.transpose()).sum();
                let inverse = gram.try_inverse().unwrap_or_default();
                for dof in (table.cell_dofs[cell] as usize..).take(dofs.per_cell.min(3)) {
                    let fit = inverse * Vector3::from(linear[dof]);
                    (corners.clone()).for_each(|(vertex, c)| add(dof, vertex, fit.dot(&c)));
                }
            }
        }
        entries.to_csr()
    }
}
