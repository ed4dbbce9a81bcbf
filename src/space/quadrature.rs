//! Quadrature on a cell, with every point inside it.

use super::shape::Shape;
use crate::Vec2;
use crate::polynomial::Rule;

/// Rules that integrate polynomials of degree `2 degree` on any cell.
pub(crate) struct CellRule {
    pub straight: Rule,
    /// Along a curved edge, where a polynomial has a higher degree in the parameter.
    pub curved: Rule,
}

impl CellRule {
    pub fn new(degree: usize) -> Self {
        Self {
            straight: Rule::gauss(degree + 1),
            // Enough for a linear function to pass the patch test exactly.
            curved: Rule::gauss((degree + 1) * (degree + 2) / 2),
        }
    }

    pub fn along(&self, shape: &Shape, edge: usize) -> &Rule {
        if shape.is_curved(edge) {
            &self.curved
        } else {
            &self.straight
        }
    }

    /// Points, as offsets from `centre`, with their weights.
    pub fn points(&self, shape: &Shape, cell: usize, centre: Vec2) -> Vec<(Vec2, f64)> {
        let is_curved = shape.has_curved_edge(cell);
        if is_curved {
            let fan = self.fan(shape, cell, centre);
            if fan.iter().all(|&(_, weight)| weight > 0.0) {
                return fan;
            }
        }
        let mut points = Vec::new();
        for [a, b, c, d] in quadrilaterals(shape, cell, centre) {
            for (s, weight) in self.straight.iter() {
                self.sweep(
                    &mut points,
                    weight,
                    [a.lerp(&b, s), d.lerp(&c, s)],
                    [b - a, c - d],
                );
            }
        }
        if is_curved {
            self.add_lenses(&mut points, shape, cell, centre);
        }
        points
    }

    /// Adds the points of a segment whose `ends` move at these `speeds` as it sweeps a patch.
    fn sweep(
        &self,
        points: &mut Vec<(Vec2, f64)>,
        weight: f64,
        ends: [Vec2; 2],
        speeds: [Vec2; 2],
    ) {
        points.extend(self.straight.iter().map(|(r, across)| {
            let area = speeds[0].lerp(&speeds[1], r).perp(&(ends[1] - ends[0]));
            (ends[0].lerp(&ends[1], r), weight * across * area)
        }));
    }

    fn fan(&self, shape: &Shape, cell: usize, centre: Vec2) -> Vec<(Vec2, f64)> {
        let mut points = Vec::new();
        for &edge in shape.mesh.cell_edges(cell) {
            self.sweep_edge(&mut points, shape, (cell, edge), centre, |_| {
                [Vec2::zeros(); 2]
            });
        }
        points
    }

    /// The slivers between chords and curves, signed, for a cell that its centre cannot see whole.
    fn add_lenses(&self, points: &mut Vec<(Vec2, f64)>, shape: &Shape, cell: usize, centre: Vec2) {
        for &edge in shape.mesh.cell_edges(cell) {
            if shape.is_curved(edge) {
                let [a, b] = [0.0, 1.0].map(|s| shape.edge_offset(edge, s, centre));
                self.sweep_edge(points, shape, (cell, edge), centre, |s| {
                    [a.lerp(&b, s), b - a]
                });
            }
        }
    }

    /// Covers the patch between an edge and an `inner` path, given by position and speed.
    fn sweep_edge(
        &self,
        points: &mut Vec<(Vec2, f64)>,
        shape: &Shape,
        (cell, edge): (usize, usize),
        centre: Vec2,
        inner: impl Fn(f64) -> [Vec2; 2],
    ) {
        let sign = if shape.walks_forward(cell, edge) {
            1.0
        } else {
            -1.0
        };
        for (s, weight) in self.along(shape, edge).iter() {
            let [position, speed] = inner(s);
            let ends = [shape.edge_offset(edge, s, centre), position];
            self.sweep(
                points,
                sign * weight,
                ends,
                [shape.edge_tangent(edge, s), speed],
            );
        }
    }
}

/// Convex quadrilaterals that tile the straight polygon; a triangle repeats a corner.
/// A pair of triangles costs half the points as one quadrilateral.
fn quadrilaterals(shape: &Shape, cell: usize, centre: Vec2) -> Vec<[Vec2; 4]> {
    let mesh = &shape.mesh;
    let corner = |i: usize| mesh.vertices()[mesh.cell_vertices(cell)[i]] - centre;
    let triangles = mesh.cell_triangles(cell);
    let mut used: Vec<usize> = triangles.concat();
    used.sort_unstable();
    used.dedup();
    let mut ring: Vec<Vec2> = used.into_iter().map(corner).collect();
    if is_convex(&ring) {
        // Starting from the innermost corner makes the rule independent of the numbering.
        let distance = |i: &usize| ring[*i].norm_squared();
        let first = (0..ring.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)));
        ring.rotate_left(first.unwrap_or(0));
        let piece = |i: usize| [ring[0], ring[i], ring[i + 1], ring[(i + 2) % ring.len()]];
        return (1..ring.len() - 1).step_by(2).map(piece).collect();
    }

    let mut pieces = Vec::new();
    let mut left = triangles;
    while let Some(triangle) = left.pop() {
        let joined = |other: &[usize; 3]| {
            let (i, j) = (0..9).map(|n| (n / 3, n % 3)).find(|&(i, j)| {
                triangle[i] == other[(j + 1) % 3] && triangle[(i + 1) % 3] == other[j]
            })?;
            let piece = [
                triangle[i],
                other[(j + 2) % 3],
                other[j],
                triangle[(i + 2) % 3],
            ];
            Some(piece.map(corner)).filter(|piece| is_convex(piece))
        };
        match left
            .iter()
            .enumerate()
            .find_map(|(at, other)| Some((at, joined(other)?)))
        {
            Some((at, piece)) => {
                left.swap_remove(at);
                pieces.push(piece);
            }
            None => pieces.push([0, 1, 2, 0].map(|i| corner(triangle[i]))),
        }
    }
    pieces
}

fn is_convex(ring: &[Vec2]) -> bool {
    let side = |i: usize| ring[(i + 1) % ring.len()] - ring[i % ring.len()];
    (0..ring.len()).all(|i| side(i).perp(&side(i + 1)) > 0.0)
}
