//! Joins the cells of the final seeds into a mesh, and evens out its edges.

use rayon::prelude::*;

use super::Domain;
use super::cell::{Beyond, Corner, Cutter, seed_tree};
use super::density::Density;
use super::domain::SIDE_NAMES;
use crate::mesh::geometry::{Polygon, place};
use crate::mesh::topology::Cells;
use crate::mesh::validate::{invalid_cell, invalid_mesh};
use crate::mesh::{Curve, Mesh, MeshBuilder};
use crate::{Result, Vec2};

/// The bulge, per chord, above which an arc becomes two edges: that of 56°.
const LARGEST_BULGE: f64 = 0.125;
/// The shortest edge aimed for, per diameter of its cell.
const SHORTEST_EDGE: f64 = 0.2;
/// The largest diameter aimed for, per root of the cell's area. A square has 1.41.
const LARGEST_DIAMETER: f64 = 1.42;
const POLISHING_PASSES: usize = 24;
const CHUNK: usize = 1 << 16;

pub(super) struct Diagram<'a> {
    domain: &'a Domain,
    vertices: Vec<Vec2>,
    /// For each vertex, what lies beyond the two edges of one cell that meet there.
    meetings: Vec<[Beyond; 2]>,
    cells: Cells,
    /// What lies beyond the edge that leaves each corner of `cells`.
    beyond: Vec<Beyond>,
    largest_spacing: f64,
}

impl<'a> Diagram<'a> {
    pub fn new(domain: &'a Domain, density: &Density<'_>, seeds: &[Vec2]) -> Result<Self> {
        let spacings: Vec<f64> = seeds
            .iter()
            .map(|&seed| density.spacing(seed))
            .collect::<Result<_>>()?;
        let mut diagram = Self {
            domain,
            vertices: Vec::new(),
            meetings: Vec::new(),
            cells: Cells::empty(),
            beyond: Vec::new(),
            largest_spacing: spacings.iter().copied().fold(0.0, f64::max),
        };
        let tree = seed_tree(seeds);
        let cut = |cutter: &mut Cutter<'_>, seed: usize| {
            cutter.cut_exactly(seed, &tree, spacings[seed]);
            cutter.cut_again(seed, LARGEST_BULGE);
            cutter.corners.clone()
        };
        for start in (0..seeds.len()).step_by(CHUNK) {
            let chunk = (start..seeds.len().min(start + CHUNK)).into_par_iter();
            let cells: Vec<_> = chunk.map_init(|| Cutter::new(domain, seeds), cut).collect();
            for (corners, &seed) in cells.iter().zip(&seeds[start..]) {
                diagram.add_cell(seed, corners)?;
            }
        }
        Ok(diagram)
    }

    /// Shares vertices with earlier cells by who meets there, so that no tolerance is needed.
    fn add_cell(&mut self, seed: Vec2, corners: &[Corner]) -> Result<()> {
        let cell = self.cells.len();
        let own = Beyond::Seed(cell as u32);
        let mut vertices = Vec::with_capacity(corners.len());
        for (corner, &(offset, after)) in corners.iter().enumerate() {
            let before = corners[(corner + corners.len() - 1) % corners.len()].1;
            let vertex = match (before, after) {
                (_, Beyond::Seed(other)) if (other as usize) < cell => {
                    self.find_vertex(other, [own, before])
                }
                (Beyond::Seed(other), _) if (other as usize) < cell => {
                    self.find_vertex(other, [after, own])
                }
                _ => {
                    self.vertices.push(seed + offset);
                    self.meetings.push([before, after]);
                    self.shift(self.vertices.len() - 1, Vec2::zeros());
                    Some(self.vertices.len() - 1)
                }
            };
            let stray = || {
                invalid_cell(
                    cell,
                    format!("it is cut in two near {}", place(seed + offset)),
                )
            };
            vertices.push(vertex.ok_or_else(stray)?);
        }
        self.cells.push(&vertices);
        self.beyond.extend(corners.iter().map(|corner| corner.1));
        Ok(())
    }

    fn find_vertex(&self, cell: u32, [before, after]: [Beyond; 2]) -> Option<usize> {
        let beyond = &self.beyond[self.cells.range(cell as usize)];
        let count = beyond.len();
        let corner = (0..count)
            .find(|&i| beyond[i] == after && beyond[(i + count - 1) % count] == before)?;
        Some(self.cells.get(cell as usize)[corner])
    }

    fn is_on_boundary(&self, vertex: usize) -> bool {
        !matches!(self.meetings[vertex], [Beyond::Seed(_), Beyond::Seed(_)])
    }

    /// Moves a vertex, and puts it back on any side or circle that it belongs to.
    fn shift(&mut self, vertex: usize, step: Vec2) {
        let (point, bounds) = (&mut self.vertices[vertex], self.domain.bounds);
        *point += step;
        for beyond in self.meetings[vertex] {
            match beyond {
                Beyond::Seed(_) => {}
                Beyond::Side(0) => point.y = bounds.min.y,
                Beyond::Side(1) => point.x = bounds.max.x,
                Beyond::Side(2) => point.y = bounds.max.y,
                Beyond::Side(_) => point.x = bounds.min.x,
                Beyond::Rim(rim) => *point = self.domain.rims[rim as usize].project(*point, 0.0),
            }
        }
    }

    /// Moves two vertices apart, or together if `change` is negative.
    fn stretch(&mut self, [a, b]: [usize; 2], direction: Vec2, change: f64) {
        self.shift(a, -change / 2.0 * direction);
        self.shift(b, change / 2.0 * direction);
    }

    /// Lengthens short edges, which limit explicit time steps, and reins in the few longest cells,
    /// which would otherwise make the mesh size h a matter of luck.
    fn polish(&mut self) {
        let original = self.vertices.clone();
        let mut last_moved = vec![0; self.vertices.len()];
        for pass in 0..POLISHING_PASSES {
            for cell in 0..self.cells.len() {
                if self
                    .cells
                    .get(cell)
                    .iter()
                    .any(|&vertex| last_moved[vertex] >= pass)
                {
                    self.polish_cell(cell, &original, |ends| {
                        ends.iter().for_each(|&end| last_moved[end] = pass + 1)
                    });
                }
            }
        }
    }

    fn polish_cell(&mut self, cell: usize, original: &[Vec2], mut moved: impl FnMut([usize; 2])) {
        let polygon = Polygon::new(&self.vertices, self.cells.get(cell));
        let (furthest, diameter) = polygon.diameter();
        // Cells that span a narrow domain have to be slender.
        let shortest = (SHORTEST_EDGE * diameter).min(0.8 * polygon.thickness());
        let longest = LARGEST_DIAMETER * self.largest_spacing;
        let is_stout = diameter < 3.5 * polygon.thickness();
        if is_stout && (1.002 * longest..1.3 * longest).contains(&diameter) {
            let ends = furthest.map(|corner| self.cells.get(cell)[corner]);
            let span = self.vertices[ends[1]] - self.vertices[ends[0]];
            self.stretch(ends, span / diameter, longest - diameter);
            moved(ends);
        }
        let range = self.cells.range(cell);
        for corner in range.clone() {
            let next = if corner + 1 == range.end {
                range.start
            } else {
                corner + 1
            };
            let ends = [corner, next].map(|corner| self.cells.corners[corner]);
            let wanted = match self.beyond[corner] {
                Beyond::Rim(rim) => {
                    shortest.min(0.5 * self.domain.rims[rim as usize].circle.radius)
                }
                // An edge across a narrow neck is as long as the neck is wide.
                Beyond::Seed(_) if ends.iter().all(|&end| self.is_on_boundary(end)) => continue,
                _ => shortest,
            };
            // A short edge swings round when its ends move, so it grows the way that it first lay.
            let direction = (original[ends[1]] - original[ends[0]]).normalize();
            let length = (self.vertices[ends[1]] - self.vertices[ends[0]]).dot(&direction);
            if length < 0.98 * wanted {
                self.stretch(ends, direction, wanted - length);
                moved(ends);
            }
        }
    }

    pub fn into_mesh(mut self) -> Result<Mesh> {
        self.polish();
        let mut mesh = MeshBuilder::from_cells(self.vertices, self.cells)
            .weld(false)
            .build()?;
        if let Some(repair) = mesh.repairs().first() {
            return Err(invalid_mesh(format!("its check {repair}")));
        }
        let mut sides: [Vec<usize>; 4] = Default::default();
        let mut rims = vec![Vec::new(); self.domain.rims.len()];
        let edges = (0..mesh.cell_count()).flat_map(|cell| mesh.cell_edges(cell));
        for (&edge, beyond) in edges.zip(self.beyond) {
            match (beyond, mesh.edge_cells(edge)) {
                (Beyond::Side(side), _) => sides[side as usize].push(edge),
                (Beyond::Rim(rim), _) => rims[rim as usize].push(edge),
                (Beyond::Seed(_), (_, Some(_))) => {}
                (Beyond::Seed(_), (cell, None)) => {
                    let near = place(mesh.edge_point(edge, 0.5));
                    return Err(invalid_cell(
                        cell,
                        format!("it has no neighbour near {near}"),
                    ));
                }
            }
        }
        if let Some(missed) = rims.iter().position(Vec::is_empty) {
            let name = &self.domain.rims[missed].name;
            return Err(invalid_mesh(format!(
                "one cell surrounds the hole `{name}`"
            )));
        }
        let boundaries = &mut mesh.data_mut().boundaries;
        boundaries.clear();
        let rim_names = self.domain.rims.iter().map(|rim| rim.name.as_str());
        let parts = SIDE_NAMES
            .into_iter()
            .chain(rim_names)
            .zip(sides.iter().chain(&rims));
        for (name, edges) in parts.filter(|(_, edges)| !edges.is_empty()) {
            let named = boundaries.entry(name.to_owned()).or_default();
            named.extend(edges);
            named.sort_unstable();
        }
        let circles = self
            .domain
            .rims
            .iter()
            .map(|rim| Curve::circle(rim.circle.centre, rim.circle.radius));
        mesh.with_curves(rims.into_iter().zip(circles))
    }
}
