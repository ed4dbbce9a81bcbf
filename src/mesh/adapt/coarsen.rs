//! Undoes refinement.
//!
//! The children of a cell follow each other and all start at its centre, so the order of the cells
//! and their vertices is all the history that is needed, and a mesh file keeps it.

use super::STRAIGHT;
use super::join::{Curves, Group, join};
use crate::Result;
use crate::mesh::Mesh;
use crate::mesh::draft::Heritage;
use crate::mesh::geometry::Polygon;
use crate::mesh::validate::marks;

/// Children stay apart while their finer neighbours would leave the parent an edge below this
/// share of its diameter. It is half of what makes refinement spread, so the two never alternate.
const SHORTEST_EDGE: f64 = 0.0625;

impl Mesh {
    /// Joins the parts of a refined cell again wherever all of them are listed, by one level.
    ///
    /// Other cells stay, so the result is never coarser than the mesh that was first refined; for
    /// that, see [`merged_at`](Self::merged_at). Parts also stay beside much finer cells. Hanging nodes
    /// that are no longer needed go. See [`refined_at`](Self::refined_at) for an example.
    pub fn coarsened_at(&self, cells: impl IntoIterator<Item = usize>) -> Result<Mesh> {
        let is_marked = marks("cell", self.cell_count(), cells)?;
        let heritage = Heritage::new(self);
        let cells: Vec<usize> = (0..self.cell_count()).collect();
        let first_vertex = |cell: &usize| self.cell_vertices(*cell)[0];
        let families = cells.chunk_by(|a, b| first_vertex(a) == first_vertex(b));
        let groups = families
            .filter(|children| children.iter().all(|&child| is_marked[child]))
            .filter_map(|children| parent(&heritage, children));
        join(&heritage, groups.collect(), Curves::Joined)
    }
}

/// The cell that these came from, if they surround their first vertex as its children would.
fn parent(heritage: &Heritage<'_>, children: &[usize]) -> Option<Group> {
    let mesh = heritage.mesh;
    let turns: Vec<Vec<f64>> = children.iter().map(|&child| mesh.turns(child)).collect();
    let mut ring = Vec::new();
    for (slot, &child) in children.iter().enumerate() {
        let (edges, next) = (mesh.cell_edges(child), (slot + 1) % children.len());
        let spoke = edges[edges.len() - 1];
        // Two turns that add up to a half turn leave a straight side.
        let turn = turns[slot][edges.len() - 1] + turns[next][1] - std::f64::consts::PI;
        if spoke != mesh.cell_edges(children[next])[0]
            || heritage.is_border(spoke)
            || turn.abs() > STRAIGHT
        {
            return None;
        }
        ring.extend(&mesh.cell_vertices(child)[1..edges.len() - 1]);
    }

    let shortest = SHORTEST_EDGE * Polygon::new(mesh.vertices(), &ring).diameter().1;
    let borders_finer_cells = |&child: &usize| {
        let polygon = mesh.polygon(child);
        polygon.len() > 4 && polygon.sides().any(|[a, b]| (b - a).norm() < shortest)
    };
    if children.iter().any(borders_finer_cells) {
        return None;
    }
    // The parent started at the corner that its first child holds, which may be a centre in turn.
    let first = &turns[0];
    let corner = (2..first.len() - 1).max_by(|&a, &b| first[a].total_cmp(&first[b]))?;
    ring.rotate_left(corner - 1);
    Some(Group {
        cells: children.to_vec(),
        ring,
    })
}
