//! Checks that no point lies in two cells.
//!
//! Once cells are simple, counter-clockwise and paired across interior edges, the number of cells
//! over a point is the winding number of the boundary. So an overlap is enclosed by boundary
//! edges: either two of them cross, or a point just inside one lies in a second cell.

use rayon::prelude::*;

use super::Mesh;
use super::box_tree::BoxTree;
use super::geometry::{Bounds, left_normal, place};
use super::stitch::Tolerance;
use super::validate::invalid_cell;
use crate::{Result, Vec2};

struct BoundaryEdge {
    ends: [Vec2; 2],
    cell: usize,
    gap: f64,
}

type Overlap = ([usize; 2], Vec2);

pub(super) fn check(mesh: &Mesh) -> Result<()> {
    let topology = &mesh.data.topology;
    let tolerance = Tolerance::new(mesh.vertices(), &topology.cells);
    let edges: Vec<BoundaryEdge> = (mesh.boundary_edges().iter())
        .zip(tolerance.boundary_gaps(mesh.vertices(), topology))
        .map(|(&edge, gap)| BoundaryEdge {
            ends: mesh.edge_ends(edge),
            cell: mesh.edge_cells(edge).0,
            gap,
        })
        .collect();
    match crossing_edges(&edges).or_else(|| covered_edge(mesh, &edges)) {
        None => Ok(()),
        Some(([a, b], point)) => Err(invalid_cell(
            a.max(b),
            format!(
                "it overlaps cell {} near {}; cells may share only edges and vertices",
                a.min(b),
                place(point)
            ),
        )),
    }
}

fn crossing_edges(edges: &[BoundaryEdge]) -> Option<Overlap> {
    let tree = BoxTree::new(edges.iter().map(|edge| Bounds::of(edge.ends)));
    edges.par_iter().find_map_first(|edge| {
        tree.find(&Bounds::of(edge.ends).widened(edge.gap), |other| {
            let other = &edges[other];
            let point = entry(edge, other).filter(|_| edge.cell != other.cell)?;
            Some(([edge.cell, other.cell], point))
        })
    })
}

/// Where `other` passes through the inside of `edge`, or starts there, into the edge's cell.
fn entry(edge: &BoundaryEdge, other: &BoundaryEdge) -> Option<Vec2> {
    let heights = |[a, b]: [Vec2; 2], points: [Vec2; 2]| {
        points.map(|point| (point - a).dot(&left_normal(a, b)))
    };
    let gap = edge.gap.max(other.gap);
    let round_off = Bounds::of(edge.ends).round_off();
    let [a, b] = heights(other.ends, edge.ends);
    let [c, d] = heights(edge.ends, other.ends);
    (a.min(b) < -gap && a.max(b) > gap && c.min(d) <= round_off && c.max(d) > gap)
        .then(|| edge.ends[0] + a / (a - b) * (edge.ends[1] - edge.ends[0]))
}

fn covered_edge(mesh: &Mesh, edges: &[BoundaryEdge]) -> Option<Overlap> {
    let probe = |edge: &BoundaryEdge| {
        let [a, b] = edge.ends;
        a + (b - a) / 2.0 + 2.0 * edge.gap * left_normal(a, b)
    };
    let probes: Vec<Vec2> = edges.iter().map(probe).collect();
    let tree = BoxTree::new(probes.iter().map(|&point| Bounds::of([point])));
    (0..mesh.cell_count())
        .into_par_iter()
        .find_map_first(|cell| {
            let polygon = mesh.polygon(cell);
            tree.find(&polygon.bounds(), |found| {
                let (owner, point) = (edges[found].cell, probes[found]);
                (owner != cell && polygon.contains(point) && mesh.polygon(owner).contains(point))
                    .then_some(([owner, cell], point))
            })
        })
}
