//! Bends the boundary of a mesh onto curves.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::builder::sorted_set;
use super::curve::EdgeShape;
use super::geometry::{Polygon, distance_to_segment, place};
use super::validate::{invalid_cell, is_finite, shape_fault};
use super::{Boundary, Curve, Mesh, overlap};
use crate::{Error, Result, Vec2};

/// The furthest that a vertex may move, as a fraction of its cell's diameter.
const LARGEST_MOVE: f64 = 0.25;
/// The furthest that an edge may bulge, as a fraction of its chord: just over a third of a circle.
const LARGEST_BULGE: f64 = 0.3;
/// The number of straight pieces that stand for a curved edge in checks.
const PIECES: u32 = 16;

impl Mesh {
    /// Moves the vertices of a part of the boundary onto a curve, and bends its edges along it.
    ///
    /// It is an error if a vertex lies further from the curve than a quarter of its cell's
    /// diameter, if an edge would bulge by more than 0.3 of its length, or if a cell would turn
    /// inside out. See [`Curve`] for an example.
    pub fn with_curve(self, part: impl Into<Boundary>, curve: Curve) -> Result<Mesh> {
        let edges = self.boundary(part)?;
        self.with_curves([(edges, curve)])
    }

    /// The same vertices, cells and names, with every edge straight.
    #[must_use]
    pub fn straightened(mut self) -> Mesh {
        if !self.data.shapes.is_empty() {
            self.data_mut().shapes = Vec::new();
        }
        self
    }

    pub(super) fn with_curves(
        mut self,
        parts: impl IntoIterator<Item = (Vec<usize>, Curve)>,
    ) -> Result<Mesh> {
        let mut moves = BTreeMap::new();
        for (edges, curve) in parts {
            let reach = |edge| LARGEST_MOVE * self.cell_diameter(self.edge_cells(edge).0);
            let chords: Vec<_> = edges
                .iter()
                .map(|&edge| (self.edge_ends(edge), reach(edge)))
                .collect();
            for ((edge, shape), (ends, reach)) in
                (edges.into_iter().zip(curve.shapes(&chords)?)).zip(chords)
            {
                check_distance(&shape, ends, reach)?;
                for (vertex, s) in self.edge_vertices(edge).into_iter().zip([0.0, 1.0]) {
                    // The start of an arc is free of the rounding in its angle.
                    if s == 0.0 || !moves.contains_key(&vertex) {
                        moves.insert(vertex, shape(s));
                    }
                }
                self.set_shape(edge, shape);
            }
        }
        if moves.is_empty() {
            return Ok(self);
        }
        let mut is_moved = vec![false; self.vertex_count()];
        for (vertex, position) in moves {
            self.data_mut().vertices[vertex] = position;
            is_moved[vertex] = true;
        }
        let touched: Vec<usize> = (0..self.edge_count())
            .filter(|&edge| self.edge_vertices(edge).iter().any(|&end| is_moved[end]))
            .collect();
        touched.iter().for_each(|&edge| self.pin_shape(edge));
        self.check_curved_cells(touched)?;
        overlap::check(&self)?;
        Ok(self)
    }

    /// Shears a curved edge so that it ends at its vertices.
    fn pin_shape(&mut self, edge: usize) {
        let Some(shape) = self.shape(edge).cloned() else {
            return;
        };
        let [start, end] = self.edge_ends(edge);
        let (first, last) = (start - shape(0.0), end - shape(1.0));
        if first != Vec2::zeros() || last != Vec2::zeros() {
            self.set_shape(edge, Arc::new(move |s| shape(s) + first.lerp(&last, s)));
        }
    }

    /// Refuses a cell beside any of these edges that is inside out, with its curves or without.
    pub(super) fn check_curved_cells(&self, edges: impl IntoIterator<Item = usize>) -> Result<()> {
        let beside = edges.into_iter().map(|edge| self.edge_cells(edge));
        let cells = beside.flat_map(|(left, right)| right.into_iter().chain([left]));
        for cell in sorted_set(cells.collect()) {
            let outline = self.outline(cell);
            let near = || place(outline[0]);
            let corners: Vec<usize> = (0..outline.len()).collect();
            let fault = |polygon: Polygon<'_>| {
                if !polygon.points().all(is_finite) {
                    return Some(format!("an edge near {} is NaN or infinite", near()));
                }
                shape_fault(polygon).or_else(|| {
                    (polygon.signed_area() < 0.0)
                        .then(|| format!("it runs clockwise near {}", near()))
                })
            };
            if let Some(fault) =
                fault(self.polygon(cell)).or_else(|| fault(Polygon::new(&outline, &corners)))
            {
                let fault = fault.split(';').next().unwrap_or(&fault);
                let cause = format!(
                    "a curved edge turns it inside out: {fault}; check the curve, or use cells \
                     that are thicker or shorter along it"
                );
                return Err(invalid_cell(cell, cause));
            }
        }
        Ok(())
    }

    /// Points around a cell, close enough together to trace its curved edges.
    fn outline(&self, cell: usize) -> Vec<Vec2> {
        let mut points = Vec::new();
        for &edge in self.cell_edges(cell) {
            let pieces = if self.is_curved(edge) { PIECES } else { 1 };
            let parameters = (0..pieces).map(|piece| f64::from(piece) / f64::from(pieces));
            points.extend(parameters.map(|s| self.walk_edge(cell, edge, s)));
        }
        points
    }

    /// The point at `s` along an edge, in the direction that `cell` walks it.
    pub(super) fn walk_edge(&self, cell: usize, edge: usize, s: f64) -> Vec2 {
        let is_forward = self.edge_cells(edge).0 == cell;
        self.edge_point(edge, if is_forward { s } else { 1.0 - s })
    }
}

fn check_distance(shape: &EdgeShape, [start, end]: [Vec2; 2], reach: f64) -> Result<()> {
    let refuse = |point: Vec2, distance: f64, limit: f64| {
        let near = place(point);
        match distance {
            _ if distance <= limit => Ok(()),
            _ if distance.is_finite() => Err(Error::invalid_input(format!(
                "the curve is too far from the boundary near {near}: {distance:.3e} away, where \
                 the cell allows {limit:.3e}; check the curve and the part of the boundary"
            ))),
            _ => Err(Error::invalid_input(format!(
                "the curve has no finite point for the boundary near {near}"
            ))),
        }
    };
    let [first, middle, last] = [0.0, 0.5, 1.0].map(|s| shape(s));
    refuse(start, (first - start).norm(), reach)?;
    refuse(end, (last - end).norm(), reach)?;
    if first == last {
        // The edge shrinks to a point, which the check of its cell reports.
        return Ok(());
    }
    let bulge = distance_to_segment(middle, first, last);
    refuse(
        (start + end) / 2.0,
        bulge,
        LARGEST_BULGE * (last - first).norm(),
    )
}
