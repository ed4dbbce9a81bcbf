//! From a physical position back to a cell and a reference point.

use super::{Placement, Point};
use crate::{Error, Result, Vec2};

/// How far outside the mesh a point may lie, in cell diameters: the discrete boundary only
/// approximates the true one.
const REACH: f64 = 0.05;
/// The segments that stand in for an edge that may be curved.
const SEGMENTS: usize = 8;

/// The cells whose boxes meet each square of a grid.
pub(super) struct Buckets {
    low: Vec2,
    width: Vec2,
    count: usize,
    cells: Vec<Vec<usize>>,
}

impl Buckets {
    fn new(placement: &Placement) -> Self {
        let mesh = placement.basis().mesh();
        let empty = [Vec2::repeat(f64::INFINITY), Vec2::repeat(f64::NEG_INFINITY)];
        let grow = |[low, high]: [Vec2; 2], x: Vec2| [low.inf(&x), high.sup(&x)];
        let box_of = |cell: usize| {
            let on = |&edge: &usize| [0.0, 0.5, 1.0].map(|s| placement.on_edge(edge, s)[0]);
            let [low, high] = mesh.cell_edges(cell).iter().flat_map(on).fold(empty, grow);
            let margin = 2.0 * REACH * (high - low).norm();
            [low.add_scalar(-margin), high.add_scalar(margin)]
        };
        let boxes: Vec<_> = (0..mesh.cell_count()).map(box_of).collect();
        let [low, high] = boxes.iter().flatten().copied().fold(empty, grow);
        let count = boxes.len().isqrt();
        let mut buckets = Self {
            low,
            width: (high - low) / count as f64,
            count,
            cells: vec![Vec::new(); count * count],
        };
        for (cell, corners) in boxes.iter().enumerate() {
            let [[left, bottom], [right, top]] = corners.map(|corner| buckets.square(corner));
            for row in bottom..=top {
                (left..=right).for_each(|column| buckets.cells[row * count + column].push(cell));
            }
        }
        buckets
    }

    fn square(&self, x: Vec2) -> [usize; 2] {
        [0, 1].map(|axis| {
            (((x[axis] - self.low[axis]) / self.width[axis]) as usize).min(self.count - 1)
        })
    }
}

impl Placement {
    /// The point of the moved mesh at a physical position, for [`Field::value`](crate::space::Field::value)
    /// and its like. A position more than a twentieth of a cell outside the domain is an error.
    pub fn locate(&self, position: Vec2) -> Result<Point> {
        let buckets = self.data.buckets.get_or_init(|| Buckets::new(self));
        let [column, row] = buckets.square(position);
        let candidates = buckets.cells[row * buckets.count + column].iter();
        candidates
            .filter_map(|&cell| self.invert(cell, position))
            .map(|at| (self.distance_outside(&at) / at.diameter, at))
            .filter(|(distance, _)| *distance <= REACH)
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(_, at)| at)
            .ok_or_else(|| {
                Error::invalid_input(format!(
                    "the point ({}, {}) lies outside the domain at t = {}",
                    position.x,
                    position.y,
                    self.time()
                ))
            })
    }

    /// Newton's method on the polynomial that stands in for the map in a cell.
    fn invert(&self, cell: usize, position: Vec2) -> Option<Point> {
        let mut at = self.cell_point(cell, self.table().tiling.frames[cell].centre);
        for _ in 0..60 {
            let step = at.inverse * (position - at.x);
            let rounding = at.reference.amax() + (at.inverse.abs() * at.x.abs()).amax();
            at = self.cell_point(cell, at.reference + step);
            if step.norm() <= 1e-13 * at.diameter + 1e-14 * rounding {
                return Some(at);
            }
        }
        None
    }

    fn distance_outside(&self, at: &Point) -> f64 {
        let shape = &self.table().tiling.shape;
        let (mut distance, mut inside) = (f64::INFINITY, false);
        for &edge in shape.mesh.cell_edges(at.cell) {
            let count = if shape.is_curved(edge) { SEGMENTS } else { 1 };
            for i in 0..count {
                let [a, b] = [i, i + 1]
                    .map(|i| shape.edge_offset(edge, i as f64 / count as f64, at.reference));
                let along = (-a.dot(&(b - a)) / (b - a).norm_squared()).clamp(0.0, 1.0);
                distance = distance.min(a.lerp(&b, along).norm());
                inside ^= (a.y > 0.0) != (b.y > 0.0) && (a.perp(&b) > 0.0) == (b.y > a.y);
            }
        }
        if inside { 0.0 } else { distance }
    }
}
