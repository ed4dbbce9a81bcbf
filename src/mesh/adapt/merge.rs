//! Agglomeration: merges the cells around chosen vertices.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::join::{Curves, Group, join};
use crate::Result;
use crate::mesh::Mesh;
use crate::mesh::draft::Heritage;
use crate::mesh::geometry::Polygon;
use crate::mesh::validate::marks;

/// A cell that is left over joins the group with the least perimeter² / area, times the number of
/// its cells to this power, so that groups stay alike in size.
const SIZE_PENALTY: f64 = 0.3;

struct Agglomeration<'a> {
    heritage: Heritage<'a>,
    is_marked: Vec<bool>,
    /// A cell at each vertex.
    cell_at: Vec<usize>,
    groups: Vec<Group>,
    group_of: Vec<Option<usize>>,
}

impl Mesh {
    /// Merges the listed cells into polygons, each made of the cells around a vertex and of any
    /// that are left over beside them: about six triangles, four quadrilaterals or three hexagons.
    ///
    /// No cells are merged across an interior curve or between regions. Names, curves and periodic
    /// sides are kept. The new cells need not be convex.
    ///
    /// ```
    /// use alevem::{Vec2, mesh::Mesh};
    ///
    /// let triangles = Mesh::triangles(Vec2::zeros(), Vec2::new(1.0, 1.0), [12, 12])?;
    /// let polygons = triangles.merged_at(0..triangles.cell_count())?;
    /// assert!(5 * polygons.cell_count() < triangles.cell_count());
    /// # Ok::<(), alevem::Error>(())
    /// ```
    pub fn merged_at(&self, cells: impl IntoIterator<Item = usize>) -> Result<Mesh> {
        let mut cell_at = vec![0; self.vertex_count()];
        for cell in 0..self.cell_count() {
            self.cell_vertices(cell)
                .iter()
                .for_each(|&vertex| cell_at[vertex] = cell);
        }
        let mut agglomeration = Agglomeration {
            heritage: Heritage::new(self),
            is_marked: marks("cell", self.cell_count(), cells)?,
            cell_at,
            groups: Vec::new(),
            group_of: vec![None; self.cell_count()],
        };
        agglomeration.take_stars();
        (0..self.cell_count()).for_each(|cell| agglomeration.attach(cell));
        join(&agglomeration.heritage, agglomeration.groups, Curves::Kept)
    }
}

impl Agglomeration<'_> {
    fn is_free(&self, cell: usize) -> bool {
        self.is_marked[cell] && self.group_of[cell].is_none()
    }

    /// The cells around a vertex, in order, if all are free and no border runs between them.
    fn star(&self, vertex: usize) -> Option<Vec<usize>> {
        let mesh = self.heritage.mesh;
        let (mut cells, mut cell) = (Vec::new(), self.cell_at[vertex]);
        while cells.first() != Some(&cell) {
            let slot = mesh
                .cell_vertices(cell)
                .iter()
                .position(|&at| at == vertex)?;
            let spoke = mesh.cell_edges(cell)[slot];
            if !self.is_free(cell) || self.heritage.is_border(spoke) {
                return None;
            }
            cells.push(cell);
            cell = mesh.neighbour(cell, spoke)?;
        }
        Some(cells)
    }

    /// How many edges of a star lie on groups, and how many on borders or unmarked cells.
    fn contact(&self, star: &[usize]) -> [usize; 2] {
        let (mesh, mut contact) = (self.heritage.mesh, [0, 0]);
        for &cell in star {
            for &edge in mesh.cell_edges(cell) {
                match mesh
                    .neighbour(cell, edge)
                    .filter(|_| !self.heritage.is_border(edge))
                {
                    Some(other) if self.group_of[other].is_some() => contact[0] += 1,
                    Some(other) if self.is_marked[other] => {}
                    _ => contact[1] += 1,
                }
            }
        }
        contact
    }

    /// Advances a front: the star that fits most closely to those before it comes next.
    fn take_stars(&mut self) {
        let mesh = self.heritage.mesh;
        let entry =
            |this: &Self, vertex: usize| Some((this.contact(&this.star(vertex)?), Reverse(vertex)));
        let mut waiting: BinaryHeap<_> = (0..mesh.vertex_count())
            .filter_map(|vertex| entry(self, vertex))
            .collect();
        while let Some((_, Reverse(vertex))) = waiting.pop() {
            let Some((ring, cells)) = self
                .star(vertex)
                .and_then(|cells| Some((self.ring(&cells)?, cells)))
            else {
                continue;
            };
            cells
                .iter()
                .for_each(|&cell| self.group_of[cell] = Some(self.groups.len()));
            let across = |&cell: &usize| {
                mesh.cell_edges(cell)
                    .iter()
                    .filter_map(move |&edge| mesh.neighbour(cell, edge))
            };
            let beside = cells
                .iter()
                .flat_map(across)
                .filter(|&other| self.is_free(other));
            let vertices = beside.flat_map(|other| mesh.cell_vertices(other));
            waiting.extend(vertices.filter_map(|&vertex| entry(self, vertex)));
            self.groups.push(Group { cells, ring });
        }
    }

    /// Adds a cell that is left over to the best group beside it, or pairs it with another.
    fn attach(&mut self, cell: usize) {
        if !self.is_free(cell) {
            return;
        }
        let mesh = self.heritage.mesh;
        let option = |&edge: &usize| {
            let other = mesh
                .neighbour(cell, edge)
                .filter(|&other| self.is_marked[other])?;
            let mut cells =
                self.group_of[other].map_or(vec![other], |group| self.groups[group].cells.clone());
            cells.push(cell);
            let ring = self.ring(&cells)?;
            let polygon = Polygon::new(mesh.vertices(), &ring);
            let cost =
                polygon.perimeter() / polygon.thickness() * (cells.len() as f64).powf(SIZE_PENALTY);
            Some((cost, self.group_of[other], Group { cells, ring }))
        };
        let options = mesh.cell_edges(cell).iter().filter_map(option);
        if let Some((_, known, group)) = options.min_by(|a, b| a.0.total_cmp(&b.0)) {
            let number = known.unwrap_or(self.groups.len());
            group
                .cells
                .iter()
                .for_each(|&cell| self.group_of[cell] = Some(number));
            match known {
                Some(number) => self.groups[number] = group,
                None => self.groups.push(group),
            }
        }
    }

    /// The vertices around a union of cells, if it is a simple polygon with no border inside.
    fn ring(&self, cells: &[usize]) -> Option<Vec<usize>> {
        let mesh = self.heritage.mesh;
        let mut sides = Vec::new();
        for &cell in cells {
            for (&edge, ends) in mesh
                .cell_edges(cell)
                .iter()
                .zip(mesh.data.topology.cells.sides(cell))
            {
                match mesh
                    .neighbour(cell, edge)
                    .is_some_and(|other| cells.contains(&other))
                {
                    true if self.heritage.is_border(edge) => return None,
                    true => {}
                    false => sides.push(ends),
                }
            }
        }
        sides.sort_unstable();
        if sides.windows(2).any(|pair| pair[0][0] == pair[1][0]) {
            return None;
        }
        let first = sides.first()?[0];
        let after = |vertex: &usize| {
            Some(sides[sides.partition_point(|side| side[0] < *vertex)][1])
                .filter(|&next| next != first)
        };
        let ring: Vec<usize> = std::iter::successors(Some(first), after).collect();
        (ring.len() == sides.len()).then_some(ring)
    }
}
