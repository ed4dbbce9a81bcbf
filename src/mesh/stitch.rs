//! Finds the vertices that are one point, and those that hang on a neighbour's edge.

use std::collections::HashMap;

use rayon::prelude::*;

use super::box_tree::BoxTree;
use super::geometry::{Bounds, Polygon, distance_to_segment, left_normal};
use super::topology::{Cells, Topology, unordered};
use crate::Vec2;

/// An edge shorter than this fraction of the thickness of the cells at its ends is a point.
const TINY_EDGE: f64 = 1e-9;
/// A gap is an accident only if it is below this fraction of the thickness of its cells,
const GAP_PER_THICKNESS: f64 = 1e-3;
/// and below this fraction of the mesh's extent, which allows for coordinates of six digits.
const GAP_PER_EXTENT: f64 = 1e-5;

/// The distances below which the parts of a mesh count as touching.
#[derive(Clone, Copy)]
pub(super) struct Tolerance {
    pub bounds: Bounds,
}

impl Tolerance {
    pub fn new(vertices: &[Vec2], cells: &Cells) -> Self {
        let bounds = Bounds::of(cells.corners.iter().map(|&vertex| vertices[vertex]));
        Self { bounds }
    }

    /// The gap of the cell of each boundary edge.
    pub fn boundary_gaps(&self, vertices: &[Vec2], topology: &Topology) -> Vec<f64> {
        let cell = |edge: &usize| topology.edge_cells(*edge).0;
        let runs = topology.boundary_edges.chunk_by(|a, b| cell(a) == cell(b));
        runs.flat_map(|run| {
            let gap = self.gap(Polygon::new(vertices, topology.cells.get(cell(&run[0]))));
            std::iter::repeat_n(gap, run.len())
        })
        .collect()
    }

    fn gap(&self, cell: Polygon<'_>) -> f64 {
        (GAP_PER_THICKNESS * cell.thickness())
            .min(GAP_PER_EXTENT * self.bounds.sides().max())
            .max(cell.bounds().round_off())
    }
}

/// Sets of vertices that become one: each set's lowest.
pub(super) struct Merges {
    parents: Vec<usize>,
    count: usize,
}

impl Merges {
    pub fn new(vertex_count: usize) -> Self {
        let parents = (0..vertex_count).collect();
        Self { parents, count: 0 }
    }

    pub fn survivor(&mut self, mut vertex: usize) -> usize {
        while self.parents[vertex] != vertex {
            self.parents[vertex] = self.parents[self.parents[vertex]];
            vertex = self.parents[vertex];
        }
        vertex
    }

    /// Merges each pair, rewrites the cells, and counts the vertices that this removes.
    pub fn apply(&mut self, pairs: Vec<[usize; 2]>, cells: &mut Cells) -> usize {
        let before = self.count;
        for pair in pairs {
            let [low, high] = unordered(pair.map(|vertex| self.survivor(vertex)));
            self.parents[high] = low;
            self.count += usize::from(low != high);
        }
        if self.count > before {
            for vertex in &mut cells.corners {
                *vertex = self.survivor(*vertex);
            }
            cells.drop_repeats();
        }
        self.count - before
    }
}

pub(super) fn tiny_edges(vertices: &[Vec2], cells: &Cells) -> Vec<[usize; 2]> {
    let mut limits = vec![f64::INFINITY; vertices.len()];
    for corners in cells.iter() {
        let cell = Polygon::new(vertices, corners);
        let limit = (TINY_EDGE * cell.thickness()).max(2.0 * cell.bounds().round_off());
        for &vertex in corners {
            limits[vertex] = limits[vertex].min(limit);
        }
    }
    let is_tiny =
        |&[a, b]: &[usize; 2]| (vertices[a] - vertices[b]).norm() <= limits[a].min(limits[b]);
    (0..cells.len())
        .into_par_iter()
        .flat_map_iter(|cell| cells.sides(cell).filter(is_tiny))
        .collect()
}

/// Pairs of boundary vertices with equal coordinates: the usual case, and far cheaper to find.
pub(super) fn equal_vertices(vertices: &[Vec2], topology: &Topology) -> Vec<[usize; 2]> {
    let key = |vertex: usize| {
        (
            vertices[vertex].x.to_bits(),
            vertices[vertex].y.to_bits(),
            vertex,
        )
    };
    let mut sorted: Vec<_> = topology.boundary_vertices().into_iter().map(key).collect();
    sorted.par_sort_unstable();
    sorted
        .windows(2)
        .filter(|pair| (pair[0].0, pair[0].1) == (pair[1].0, pair[1].1))
        .map(|pair| [pair[0].2, pair[1].2])
        .collect()
}

/// The vertices on the boundary, each with the distance within which it touches something.
pub(super) struct LooseVertices<'a> {
    vertices: &'a [Vec2],
    topology: &'a Topology,
    loose: Vec<usize>,
    gaps: Vec<f64>,
    tree: BoxTree,
}

impl<'a> LooseVertices<'a> {
    pub fn new(vertices: &'a [Vec2], topology: &'a Topology, tolerance: Tolerance) -> Self {
        let loose = topology.boundary_vertices();
        let mut gaps = vec![f64::INFINITY; vertices.len()];
        for (&edge, gap) in
            (topology.boundary_edges.iter()).zip(tolerance.boundary_gaps(vertices, topology))
        {
            for end in topology.edge_vertices[edge] {
                gaps[end] = gaps[end].min(gap);
            }
        }
        let tree = BoxTree::new(loose.iter().map(|&vertex| Bounds::of([vertices[vertex]])));
        Self {
            vertices,
            topology,
            loose,
            gaps,
            tree,
        }
    }

    /// Pairs that touch. The ends of a short edge never do.
    pub fn close_pairs(&self) -> Vec<[usize; 2]> {
        let mut reach = self.gaps.clone();
        for &[a, b] in &self.topology.edge_vertices {
            let limit = (self.vertices[a] - self.vertices[b]).norm() / 4.0;
            (reach[a], reach[b]) = (reach[a].min(limit), reach[b].min(limit));
        }
        let pairs_from = |&a: &usize| {
            let mut pairs = Vec::new();
            let around = Bounds::around(self.vertices[a], reach[a]);
            self.tree.search(&around, |found| {
                let b = self.loose[found];
                if a < b && (self.vertices[a] - self.vertices[b]).norm() <= reach[a].min(reach[b]) {
                    pairs.push([a, b]);
                }
            });
            pairs
        };
        self.loose.par_iter().flat_map_iter(pairs_from).collect()
    }

    /// The vertices that lie inside each boundary edge, in order along it, by the edge's ends.
    pub fn hanging_nodes(&self) -> HashMap<[usize; 2], Vec<usize>> {
        let mut neighbours: HashMap<usize, Vec<usize>> = HashMap::new();
        let found: Vec<_> = (self.topology.boundary_edges.par_iter())
            .map(|&edge| (self.topology.edge_vertices[edge], self.vertices_on(edge)))
            .filter(|(_, inner)| !inner.is_empty())
            .collect();
        for &vertex in found.iter().flat_map(|(_, inner)| inner) {
            neighbours.insert(vertex, Vec::new());
        }
        for &edge in &self.topology.boundary_edges {
            let [a, b] = self.topology.edge_vertices[edge];
            for (vertex, other) in [(a, b), (b, a)] {
                neighbours.entry(vertex).and_modify(|list| list.push(other));
            }
        }
        // A vertex hangs only if one of its own edges runs along the long one: a corner that
        // merely comes close does not join the two cells.
        let hanging = found.into_iter().map(|([a, b], mut inner)| {
            let normal = left_normal(self.vertices[a], self.vertices[b]);
            inner.retain(|vertex| {
                neighbours[vertex].iter().any(|&other| {
                    let step = self.vertices[other] - self.vertices[*vertex];
                    step.dot(&normal).abs() <= 1e-2 * step.norm()
                })
            });
            ([a, b], inner)
        });
        hanging.filter(|(_, inner)| !inner.is_empty()).collect()
    }

    fn vertices_on(&self, edge: usize) -> Vec<usize> {
        let cell = self.topology.cells.get(self.topology.edge_cells(edge).0);
        let ends = self.topology.edge_vertices[edge];
        let gap = self.gaps[ends[0]].max(self.gaps[ends[1]]);
        let [a, b] = ends.map(|end| self.vertices[end]);
        let along = |vertex: usize| (self.vertices[vertex] - a).dot(&(b - a));
        let mut inner = Vec::new();
        self.tree.search(&Bounds::of([a, b]).widened(gap), |found| {
            let vertex = self.loose[found];
            if along(vertex) > 0.0
                && along(vertex) < along(ends[1])
                && distance_to_segment(self.vertices[vertex], a, b) <= gap.min(self.gaps[vertex])
                && !cell.contains(&vertex)
            {
                inner.push(vertex);
            }
        });
        inner.sort_by(|&p, &q| along(p).total_cmp(&along(q)));
        inner
    }
}

/// The cells with each hanging node listed.
pub(super) fn with_hanging_nodes(cells: &Cells, nodes: &HashMap<[usize; 2], Vec<usize>>) -> Cells {
    Cells::new((0..cells.len()).map(|cell| {
        let mut corners = Vec::new();
        for side in cells.sides(cell) {
            corners.push(side[0]);
            corners.extend(nodes.get(&side).into_iter().flatten());
        }
        corners
    }))
}
