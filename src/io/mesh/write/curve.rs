//! Curved edges as polynomials through equispaced nodes, which a file can hold.

use crate::Vec2;
use crate::io::mesh::draft::ORDER_LIMIT;
use crate::mesh::Mesh;

pub(super) struct Fit {
    pub edge: usize,
    /// The ends and the nodes between them.
    pub nodes: Vec<Vec2>,
    /// The largest distance from the curve at the midpoints between nodes.
    pub miss: f64,
}

/// For each curved edge, the lowest order that is exact to rounding, or else the highest.
pub(super) fn fits(mesh: &Mesh) -> impl Iterator<Item = Fit> {
    (0..mesh.edge_count())
        .filter(|&edge| mesh.is_curved(edge))
        .map(|edge| {
            let mut lower = (2..ORDER_LIMIT).map(|order| Fit::new(mesh, edge, order));
            lower
                .find(Fit::is_exact)
                .unwrap_or_else(|| Fit::new(mesh, edge, ORDER_LIMIT))
        })
}

impl Fit {
    fn new(mesh: &Mesh, edge: usize, order: usize) -> Self {
        let point = |position: f64| mesh.edge_point(edge, position / order as f64);
        let nodes: Vec<Vec2> = (0..=order).map(|node| point(node as f64)).collect();
        let between = (0..order).map(|gap| gap as f64 + 0.5);
        let misses =
            between.map(|position| (interpolate(&nodes, position) - point(position)).norm());
        let miss = misses.fold(0.0, f64::max);
        Self { edge, nodes, miss }
    }

    pub fn is_exact(&self) -> bool {
        self.miss <= 1e-14 * self.nodes.iter().map(Vec2::amax).fold(0.0, f64::max)
    }
}

/// Neville's scheme for the polynomial through `nodes` at 0, 1, 2 and so on.
fn interpolate(nodes: &[Vec2], position: f64) -> Vec2 {
    let mut values = nodes.to_vec();
    for span in 1..nodes.len() {
        for first in 0..nodes.len() - span {
            let weight = (position - first as f64) / span as f64;
            values[first] = values[first] + (values[first + 1] - values[first]) * weight;
        }
    }
    values[0]
}
