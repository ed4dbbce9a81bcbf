//! Degrees of freedom from point values.

use super::table::Table;
use super::tiling::{Window, split};
use crate::Vec2;
use rayon::prelude::*;

/// A point at which a degree of freedom samples a function.
#[derive(Clone, Copy)]
pub(crate) struct Site {
    /// Its place among all the sites of the space.
    pub number: usize,
    pub cell: usize,
    pub reference: Vec2,
    /// The edge and the parameter on it, unless it lies inside the cell.
    pub edge: Option<(usize, f64)>,
}

/// A degree of freedom with a weight.
type Share = (usize, f64);

impl Table {
    /// The degrees of freedom of `N` functions at once.
    pub fn interpolate<const N: usize>(
        &self,
        function: impl Fn(&Site) -> [f64; N] + Sync,
    ) -> Vec<[f64; N]> {
        let mut values = vec![[0.0; N]; self.dof_count()];
        let lengths = self.window_starts.windows(2).map(|ends| ends[1] - ends[0]);
        let first_sites = self.first_sites();
        let pieces = split(&mut values, lengths).into_par_iter().enumerate();
        pieces.for_each(|(window, values)| {
            let start = self.window_starts[window];
            self.visit_window(
                &self.tiling.windows[window],
                first_sites[window],
                |site, shares| {
                    let sample = function(site);
                    for &(dof, weight) in shares {
                        let target = &mut values[dof - start];
                        (0..N).for_each(|i| target[i] += weight * sample[i]);
                    }
                },
            );
        });
        values
    }

    /// Every site, in the order of their numbers.
    pub fn sites(&self) -> Vec<Vec2> {
        let mut sites = Vec::new();
        for window in &self.tiling.windows {
            self.visit_window(window, 0, |site, _| sites.push(site.reference));
        }
        sites
    }

    pub fn site_count(&self) -> usize {
        self.first_sites()[self.tiling.windows.len()]
    }

    /// Visits the sites of an edge and of its ends. Each degree of freedom is met for this edge alone.
    pub fn visit_closed_edge(
        &self,
        edge: usize,
        scratch: &mut Vec<Share>,
        mut visit: impl FnMut(&Site, &[Share]),
    ) {
        let mut visit = |cell, reference, edge, shares: &[Share]| {
            visit(
                &Site {
                    number: 0,
                    cell,
                    reference,
                    edge,
                },
                shares,
            );
        };
        for vertex in self.tiling.mesh().edge_vertices(edge) {
            self.visit_vertex(vertex, edge, &mut visit);
        }
        self.visit_edge(edge, scratch, &mut visit);
    }

    fn first_sites(&self) -> Vec<usize> {
        let dofs = &self.element.definition.dofs;
        let mut starts = Vec::with_capacity(self.tiling.windows.len() + 1);
        starts.push(0);
        for window in &self.tiling.windows {
            let batches = self.tiling.batches[window.batches.clone()].iter();
            let inside: usize = batches.map(|batch| batch.filled * batch.points.len()).sum();
            let count = window.vertices.len() * dofs.per_vertex
                + window.edges.len() * dofs.edge_points.len()
                + inside * dofs.per_cell.min(1);
            starts.push(starts[starts.len() - 1] + count);
        }
        starts
    }

    #[inline(always)]
    fn visit_window(&self, window: &Window, first: usize, mut visit: impl FnMut(&Site, &[Share])) {
        let mut number = first;
        let mut visit = |cell, reference, edge, shares: &[Share]| {
            visit(
                &Site {
                    number,
                    cell,
                    reference,
                    edge,
                },
                shares,
            );
            number += 1;
        };
        for &(vertex, edge) in &window.vertices {
            self.visit_vertex(vertex, edge, &mut visit);
        }
        let dofs = &self.element.definition.dofs;
        let mut shares = Vec::with_capacity(dofs.per_edge.max(dofs.per_cell));
        for &edge in &window.edges {
            self.visit_edge(edge, &mut shares, &mut visit);
        }
        for index in window.batches.clone().filter(|_| dofs.per_cell > 0) {
            let (batch, weights) = (&self.tiling.batches[index], &self.batches[index].moments);
            shares.resize(dofs.per_cell, (0, 0.0));
            for (q, point) in batch.points.iter().enumerate() {
                let [x, y] = batch.reference(point);
                for (lane, &cell) in batch.cells[..batch.filled].iter().enumerate() {
                    let first = self.cell_dofs[cell] as usize;
                    for (own, share) in shares.iter_mut().enumerate() {
                        *share = (first + own, weights[own * batch.points.len() + q][lane]);
                    }
                    visit(cell, Vec2::new(x[lane], y[lane]), None, &shares);
                }
            }
        }
    }

    #[inline(always)]
    fn visit_vertex(&self, vertex: usize, edge: usize, visit: &mut impl Visitor) {
        let mesh = self.tiling.mesh();
        if self.element.definition.dofs.per_vertex > 0 {
            let s = f64::from(u8::from(mesh.edge_vertices(edge)[1] == vertex));
            let share = (self.vertex_dofs[vertex] as usize, 1.0);
            visit(
                mesh.edge_cells(edge).0,
                mesh.vertices()[vertex],
                Some((edge, s)),
                &[share],
            );
        }
    }

    #[inline(always)]
    fn visit_edge(&self, edge: usize, shares: &mut Vec<Share>, visit: &mut impl Visitor) {
        let (dofs, shape) = (&self.element.definition.dofs, &self.tiling.shape);
        for (point, &s) in dofs.edge_points.iter().enumerate() {
            let weights = dofs.edge_functionals().map(|weights| weights[point]);
            shares.clear();
            shares.extend(
                (self.edge_dofs[edge] as usize..)
                    .zip(weights)
                    .filter(|share| share.1 != 0.0),
            );
            visit(
                shape.mesh.edge_cells(edge).0,
                shape.edge_point(edge, s),
                Some((edge, s)),
                shares,
            );
        }
    }
}

trait Visitor: FnMut(usize, Vec2, Option<(usize, f64)>, &[Share]) {}

impl<F: FnMut(usize, Vec2, Option<(usize, f64)>, &[Share])> Visitor for F {}
