//! From VTK's cell types to polygons.

use crate::io::mesh::draft::{Draft, ORDER_LIMIT};
use crate::io::mesh::fault::{Fault, Parsed, Place};
use crate::io::mesh::number::whole;

const POLY_VERTEX: usize = 2;
const POLY_LINE: usize = 4;
const TRIANGLE_STRIP: usize = 6;
const POLYGON: usize = 7;

/// The lists of poly data in the order that numbers their cells: the legacy keyword, the XML
/// element and the cell type.
pub(super) const POLY_DATA: [(&str, &str, usize); 4] = [
    ("VERTICES", "Verts", POLY_VERTEX),
    ("LINES", "Lines", POLY_LINE),
    ("POLYGONS", "Polys", POLYGON),
    ("TRIANGLE_STRIPS", "Strips", TRIANGLE_STRIP),
];

/// Cell arrays in which meshio, Gmsh and MFEM store the number of a physical group.
const GROUP_ARRAYS: [&str; 4] = ["gmsh:physical", "CellEntityIds", "material", "attribute"];

/// The cells of one data set or piece.
#[derive(Default)]
pub(super) struct Cells {
    connectivity: Vec<f64>,
    /// Where each cell ends in `connectivity`.
    ends: Vec<usize>,
    pub kinds: Vec<f64>,
    /// Where each cell stands in the file, if that is known.
    pub places: Vec<Place>,
    groups: Vec<f64>,
    ghosts: Vec<f64>,
    /// Three for each cell.
    degrees: Vec<f64>,
}

impl Cells {
    pub fn new(connectivity: Vec<f64>, ends: &[f64]) -> Parsed<Self> {
        let mut cells = Self {
            connectivity,
            ..Self::default()
        };
        for &end in ends {
            let allowed = cells.ends.last().copied().unwrap_or(0)..=cells.connectivity.len();
            let valid = whole(end).filter(|end| allowed.contains(end));
            cells.ends.push(valid.ok_or_else(|| {
                Fault::new(format!(
                    "cell {} ends at the offset {end:?}, but offsets must rise and stay within \
                     the {} entries of the connectivity",
                    cells.ends.len(),
                    allowed.end()
                ))
            })?);
        }
        cells
            .connectivity
            .truncate(cells.ends.last().copied().unwrap_or(0));
        Ok(cells)
    }

    pub fn count(&self) -> usize {
        self.ends.len()
    }

    /// Appends a list of poly data, whose cells are all of one `kind`.
    pub fn append(&mut self, list: Self, kind: usize) {
        let shift = self.connectivity.len();
        self.connectivity.extend(list.connectivity);
        self.places.resize(self.count(), Place::Unknown);
        self.places.extend(list.places);
        self.ends.extend(list.ends.iter().map(|end| end + shift));
        self.kinds.resize(self.count(), kind as f64);
    }

    /// Where the cell array `name` belongs, if it bears on the mesh.
    pub fn slot(&mut self, name: &str) -> Option<&mut Vec<f64>> {
        match name {
            "vtkGhostType" => Some(&mut self.ghosts),
            "HigherOrderDegrees" => Some(&mut self.degrees),
            _ => GROUP_ARRAYS.contains(&name).then_some(&mut self.groups),
        }
    }

    /// Adds the cells, whose points are those of `draft` from `first_point` on.
    pub fn add_to(&self, draft: &mut Draft, first_point: usize) -> Parsed<()> {
        if self.kinds.len() < self.count() {
            return Err(Fault::new(format!(
                "there are {} cells but {} cell types; the file is truncated or damaged",
                self.count(),
                self.kinds.len()
            )));
        }
        let mut nodes = Vec::new();
        for cell in 0..self.count() {
            // Another piece owns a cell that is marked as a duplicate.
            if self
                .ghosts
                .get(cell)
                .is_some_and(|&marks| marks as u8 & 1 == 1)
            {
                continue;
            }
            let place = self.places.get(cell).copied().unwrap_or(Place::Unknown);
            self.nodes(cell, first_point..draft.points.len(), &mut nodes)
                .and_then(|()| self.add_cell(cell, &nodes, draft, place))
                .map_err(|fault| fault.within(format_args!("VTK cell {cell}")).or_at(place))?;
        }
        Ok(())
    }

    fn nodes(
        &self,
        cell: usize,
        points: std::ops::Range<usize>,
        nodes: &mut Vec<usize>,
    ) -> Parsed<()> {
        let start = cell.checked_sub(1).map_or(0, |before| self.ends[before]);
        nodes.clear();
        for &number in &self.connectivity[start..self.ends[cell]] {
            let node = whole(number).and_then(|number| points.clone().nth(number));
            nodes.push(node.ok_or_else(|| {
                let count = points.len();
                Fault::new(format!(
                    "point {number} does not exist: there are {count}, numbered from 0"
                ))
            })?);
        }
        Ok(())
    }

    fn add_cell(
        &self,
        cell: usize,
        nodes: &[usize],
        draft: &mut Draft,
        place: Place,
    ) -> Parsed<()> {
        let group = self.groups.get(cell).and_then(|&group| whole(group));
        let name = group
            .filter(|&group| group > 0)
            .map(|group| group.to_string());
        let first = draft.cell_count();
        let (kind, count) = (self.kinds[cell], nodes.len());
        let unfit = || Fault::new(format!("a cell of type {kind} cannot have {count} points"));
        match (whole(kind).unwrap_or(usize::MAX), count) {
            (0 | 1 | POLY_VERTEX, _) => {}
            (3, 2) | (POLY_LINE, _) => name
                .iter()
                .for_each(|name| draft.name_edges(name, nodes.windows(2))),
            (21 | 35 | 68 | 75, 2..) => name
                .iter()
                .for_each(|name| draft.name_edges(name, nodes[..2].windows(2))),
            (5, 3) | (9, 4) | (POLYGON, _) | (76, 3) | (77, 4) => draft.add_cell(nodes, place),
            (TRIANGLE_STRIP, _) => add_strip(nodes, draft, place),
            // A pixel lists its corners row by row.
            (8, 4) => draft.add_cell(&[nodes[0], nodes[1], nodes[3], nodes[2]], place),
            (22, 6) | (34 | 69, 7) => draft.add_element(nodes, 3, 2, place),
            (23, 8) | (28, 9) => draft.add_element(nodes, 4, 2, place),
            (30, 6) => {
                draft.add_cell(&nodes[..4], place);
                draft.add_edge_nodes([nodes[0], nodes[1]], &nodes[4..5]);
                draft.add_edge_nodes([nodes[2], nodes[3]], &nodes[5..]);
            }
            (36, 6..) if count.is_multiple_of(2) => draft.add_element(nodes, count / 2, 2, place),
            (69, _) => {
                let order = (1..=ORDER_LIMIT).find(|order| (order + 1) * (order + 2) / 2 == count);
                draft.add_element(nodes, 3, order.ok_or_else(unfit)?, place);
            }
            (70, _) => {
                let orders = match self.degrees.get(3 * cell..3 * cell + 2) {
                    Some(degrees) => [degrees[0] as usize, degrees[1] as usize],
                    None => [count.isqrt().saturating_sub(1); 2],
                };
                let known = orders.iter().all(|order| (1..=ORDER_LIMIT).contains(order));
                if !known || (orders[0] + 1) * (orders[1] + 1) != count {
                    return Err(unfit());
                }
                add_lagrange_quadrilateral(nodes, orders, draft, place);
            }
            (3 | 5 | 8 | 9 | 21..=23 | 28 | 30 | 34..=36 | 68 | 75, _) => return Err(unfit()),
            (10..=16 | 24..=27 | 29 | 31..=33 | 37 | 41 | 42 | 71..=74 | 78..=81, _) => {
                return Err(Fault::solid(format_args!(
                    "it has solid cells of type {kind}"
                )));
            }
            _ => {
                return Err(Fault::new(format!(
                    "cells of type {kind} are not read; use linear, quadratic or Lagrange cells"
                )));
            }
        }
        if let Some(name) = name.filter(|_| draft.cell_count() > first) {
            draft.name_cells(&name, first..draft.cell_count());
        }
        Ok(())
    }
}

fn add_strip(nodes: &[usize], draft: &mut Draft, place: Place) {
    for (position, triple) in nodes.windows(3).enumerate() {
        let [a, b, c] = [triple[0], triple[1], triple[2]];
        // Strips repeat a vertex to turn a corner.
        if a != b && b != c && a != c {
            draft.add_cell(
                &if position % 2 == 0 {
                    [a, b, c]
                } else {
                    [b, a, c]
                },
                place,
            );
        }
    }
}

/// The nodes of its sides run along the axes, not around the cell.
fn add_lagrange_quadrilateral(
    nodes: &[usize],
    orders: [usize; 2],
    draft: &mut Draft,
    place: Place,
) {
    draft.add_element(nodes, 4, 1, place);
    let mut rest = &nodes[4..];
    for (side, ends) in [[0, 1], [1, 2], [3, 2], [0, 3]].into_iter().enumerate() {
        let inner;
        (inner, rest) = rest.split_at(orders[side % 2] - 1);
        draft.add_edge_nodes(ends.map(|corner| nodes[corner]), inner);
    }
}
