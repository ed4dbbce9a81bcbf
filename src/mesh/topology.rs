//! Cells as lists of vertices, and the edges that they share.

use std::collections::HashMap;
use std::ops::Range;

use super::geometry::place;
use super::validate::invalid_cell;
use crate::{Result, Vec2};

const NONE: usize = usize::MAX;

/// The vertex lists of all cells, end to end.
#[derive(Clone, Debug)]
pub(super) struct Cells {
    starts: Vec<usize>,
    pub corners: Vec<usize>,
}

impl Cells {
    pub fn new(cells: impl IntoIterator<Item = impl AsRef<[usize]>>) -> Self {
        let mut all = Self::empty();
        cells.into_iter().for_each(|cell| all.push(cell.as_ref()));
        all
    }

    pub fn empty() -> Self {
        Self {
            starts: vec![0],
            corners: Vec::new(),
        }
    }

    pub fn push(&mut self, vertices: &[usize]) {
        self.corners.extend_from_slice(vertices);
        self.starts.push(self.corners.len());
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn range(&self, cell: usize) -> Range<usize> {
        self.starts[cell]..self.starts[cell + 1]
    }

    #[inline]
    pub fn get(&self, cell: usize) -> &[usize] {
        &self.corners[self.range(cell)]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[usize]> {
        (0..self.len()).map(|cell| self.get(cell))
    }

    /// The ends of each side of a cell.
    pub fn sides(&self, cell: usize) -> impl Iterator<Item = [usize; 2]> {
        let vertices = self.get(cell);
        let following = vertices.iter().skip(1).chain(vertices.first());
        vertices.iter().zip(following).map(|(&a, &b)| [a, b])
    }

    /// Walks a cell the other way, from the same first vertex.
    pub fn reverse(&mut self, cell: usize) {
        let range = self.range(cell);
        self.corners[range][1..].reverse();
    }

    /// Drops each vertex that repeats the one before it, and counts the cells that had any.
    pub fn drop_repeats(&mut self) -> usize {
        let (mut kept, mut changed, mut read) = (0, 0, 0);
        for cell in 0..self.len() {
            let (start, end) = (kept, self.starts[cell + 1]);
            for corner in read..end {
                if kept == start || self.corners[kept - 1] != self.corners[corner] {
                    self.corners[kept] = self.corners[corner];
                    kept += 1;
                }
            }
            if kept > start + 1 && self.corners[kept - 1] == self.corners[start] {
                kept -= 1;
            }
            changed += usize::from(kept - start != end - read);
            (self.starts[cell + 1], read) = (kept, end);
        }
        self.corners.truncate(kept);
        changed
    }
}

/// Counter-clockwise cells and their edges, which are numbered as the cells first meet them.
#[derive(Clone)]
pub(super) struct Topology {
    pub cells: Cells,
    /// The edge that leaves each corner of `cells`.
    corner_edges: Vec<usize>,
    pub edge_vertices: Vec<[usize; 2]>,
    edge_cells: Vec<[usize; 2]>,
    pub boundary_edges: Vec<usize>,
}

impl Topology {
    /// Refuses an edge that has two cells on the same side.
    pub fn new(vertices: &[Vec2], cells: Cells) -> Result<Self> {
        let mut corner_edges = first_corners(vertices.len(), &cells);
        let mut edge_vertices: Vec<[usize; 2]> = Vec::new();
        let mut edge_cells: Vec<[usize; 2]> = Vec::new();
        for cell in 0..cells.len() {
            for (corner, ends) in cells.range(cell).zip(cells.sides(cell)) {
                if corner_edges[corner] == corner {
                    corner_edges[corner] = edge_vertices.len();
                    edge_vertices.push(ends);
                    edge_cells.push([cell, NONE]);
                    continue;
                }
                let edge = corner_edges[corner_edges[corner]];
                corner_edges[corner] = edge;
                if edge_cells[edge][1] != NONE || edge_vertices[edge] == ends {
                    let cause = crowded_edge(edge_cells[edge], ends.map(|end| vertices[end]));
                    return Err(invalid_cell(cell, cause));
                }
                edge_cells[edge][1] = cell;
            }
        }
        let edges = 0..edge_cells.len();
        Ok(Self {
            boundary_edges: edges.filter(|&edge| edge_cells[edge][1] == NONE).collect(),
            cells,
            corner_edges,
            edge_vertices,
            edge_cells,
        })
    }

    #[inline]
    pub fn cell_edges(&self, cell: usize) -> &[usize] {
        &self.corner_edges[self.cells.range(cell)]
    }

    #[inline]
    pub fn edge_cells(&self, edge: usize) -> (usize, Option<usize>) {
        let [left, right] = self.edge_cells[edge];
        (left, (right != NONE).then_some(right))
    }

    /// The vertices of boundary edges, in increasing order.
    pub fn boundary_vertices(&self) -> Vec<usize> {
        // The boundary is made of closed loops, so each of its vertices starts an edge.
        let edges = self.boundary_edges.iter();
        let mut vertices: Vec<usize> = edges.map(|&edge| self.edge_vertices[edge][0]).collect();
        vertices.sort_unstable();
        vertices.dedup();
        vertices
    }

    /// The edges between the given pairs of vertices, by their [`unordered`] ends.
    pub fn find_edges(
        &self,
        vertex_count: usize,
        pairs: impl IntoIterator<Item = [usize; 2]>,
    ) -> HashMap<[usize; 2], usize> {
        let mut wanted = vec![false; vertex_count];
        pairs
            .into_iter()
            .flatten()
            .for_each(|end| wanted[end] = true);
        let edges = self.edge_vertices.iter().zip(0..);
        edges
            .filter(|&(&[a, b], _)| wanted[a] && wanted[b])
            .map(|(&ends, edge)| (unordered(ends), edge))
            .collect()
    }
}

pub(super) fn unordered([a, b]: [usize; 2]) -> [usize; 2] {
    [a.min(b), a.max(b)]
}

/// For each corner, the first corner whose side joins the same two vertices.
fn first_corners(vertex_count: usize, cells: &Cells) -> Vec<usize> {
    let sides = || (0..cells.len()).flat_map(|cell| cells.sides(cell).map(unordered));
    let mut next_slot = vec![0; vertex_count + 1];
    sides().for_each(|[low, _]| next_slot[low + 1] += 1);
    for vertex in 0..vertex_count {
        next_slot[vertex + 1] += next_slot[vertex];
    }
    let mut by_low_end = vec![(0, 0); cells.corners.len()];
    sides().enumerate().for_each(|(corner, [low, high])| {
        by_low_end[next_slot[low]] = (high, corner);
        next_slot[low] += 1;
    });
    let mut first = vec![0; cells.corners.len()];
    let mut start = 0;
    for &end in &next_slot[..vertex_count] {
        let bucket = &mut by_low_end[start..end];
        bucket.sort_unstable();
        for same in bucket.chunk_by(|a, b| a.0 == b.0) {
            same.iter()
                .for_each(|&(_, corner)| first[corner] = same[0].1);
        }
        start = end;
    }
    first
}

fn crowded_edge([left, right]: [usize; 2], ends: [Vec2; 2]) -> String {
    let edge = format!("edge from {} to {}", place(ends[0]), place(ends[1]));
    let fault = match right {
        NONE => format!("it overlaps cell {left}, which lies on the same side of the {edge}"),
        _ => format!("it overlaps cell {left} or {right}, since the {edge} has three cells"),
    };
    format!("{fault}; look for a cell that is listed twice or folded over")
}
