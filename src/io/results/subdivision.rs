//! Cutting a cell, curved or non-convex as it may be, into small triangles.

use spade::{ConstrainedDelaunayTriangulation, Point2, Triangulation, mitigate_underflow};

use crate::Vec2;
use crate::mesh::Mesh;

/// The most that a curved edge turns between two samples, in radians.
const LARGEST_TURN: f64 = 0.03;

/// The number of steps from the middle of a cell to its outline: the degree as a rule, more on a
/// mesh coarse enough to show the facets, fewer on one so fine that files would be unwieldy.
pub(super) fn rings(degree: usize, cells: usize) -> usize {
    if degree <= 1 {
        return 1;
    }
    let across = (cells as f64).sqrt();
    let (least, most) = ((32.0 / across).ceil(), (640.0 / across).clamp(2.0, 32.0));
    degree.max(least as usize).min(most as usize)
}

/// The number of pieces of each edge, on which both of its cells agree.
pub(super) fn segments(mesh: &Mesh, rings: usize) -> Vec<usize> {
    let count = |edge: usize| {
        if mesh.is_curved(edge) {
            let pieces = (turning(mesh, edge) / LARGEST_TURN).ceil() as usize;
            return pieces.clamp(rings.max(2), 256);
        }
        let [a, b] = mesh.edge_vertices(edge).map(|end| mesh.vertices()[end]);
        let (first, second) = mesh.edge_cells(edge);
        let diameter = (mesh.cell_diameter(first)).min(mesh.cell_diameter(second.unwrap_or(first)));
        let pieces = 2.0 * rings as f64 * (b - a).norm() / diameter;
        (pieces.ceil() as usize).clamp(1, rings)
    };
    (0..mesh.edge_count()).map(count).collect()
}

fn turning(mesh: &Mesh, edge: usize) -> f64 {
    let points: [Vec2; 17] = std::array::from_fn(|i| mesh.edge_point(edge, i as f64 / 16.0));
    let turn = |three: &[Vec2]| {
        let (before, after) = (three[1] - three[0], three[2] - three[1]);
        before.perp(&after).atan2(before.dot(&after)).abs()
    };
    points.windows(3).map(turn).sum()
}

/// The triangles of one cell of the reference mesh. It is reused from cell to cell.
#[derive(Default)]
pub(super) struct Subdivision {
    /// The outline counter-clockwise from the cell's first vertex, then the inner points.
    pub(super) points: Vec<Vec2>,
    /// The edge of each point of the outline, and its parameter there.
    pub(super) outline: Vec<(usize, f64)>,
    pub(super) triangles: Vec<[usize; 3]>,
}

impl Subdivision {
    pub(super) fn divide(&mut self, mesh: &Mesh, cell: usize, rings: usize, segments: &[usize]) {
        self.points.clear();
        self.outline.clear();
        self.triangles.clear();
        let edges = mesh.cell_edges(cell);
        for (&edge, &start) in edges.iter().zip(mesh.cell_vertices(cell)) {
            let (count, forward) = (segments[edge], mesh.edge_vertices(edge)[0] == start);
            for step in 0..count {
                let s = if forward { step } else { count - step } as f64 / count as f64;
                self.outline.push((edge, s));
                self.points.push(mesh.edge_point(edge, s));
            }
        }
        if self.points.len() == 3 {
            return self.triangles.push([0, 1, 2]);
        }
        let sides = edges.iter().map(|&edge| segments[edge]);
        self.fan(mesh.cell_centroid(cell), sides, rings);
        if !self
            .triangles
            .iter()
            .all(|&corners| self.is_upright(corners))
        {
            // An outline that crosses itself has no triangulation, and keeps the fan.
            let spacing = mesh.cell_diameter(cell) / (2 * rings) as f64;
            let outline = &self.points[..self.outline.len()];
            if let Some((points, triangles)) = constrained_delaunay(outline, spacing) {
                (self.points, self.triangles) = (points, triangles);
            }
        }
    }

    /// Joins shrunken copies of the outline, which works if all of it is seen from `centre`.
    fn fan(&mut self, centre: Vec2, sides: impl Iterator<Item = usize> + Clone, rings: usize) {
        let outline = self.outline.len();
        let mut outer = 0..outline;
        for ring in (0..rings).rev() {
            let pieces = |count: usize, ring: usize| (count * ring).div_ceil(rings);
            let mut start = 0;
            for count in sides.clone() {
                let inner_count = pieces(count, ring);
                for step in 0..inner_count {
                    let along = (step * count) as f64 / inner_count as f64;
                    let before = start + along as usize;
                    let after = self.points[(before + 1) % outline];
                    let on_outline = self.points[before].lerp(&after, along.fract());
                    (self.points).push(centre.lerp(&on_outline, ring as f64 / rings as f64));
                }
                start += count;
            }
            if ring == 0 {
                self.points.push(centre);
            }
            let inner = outer.end..self.points.len();

            let (mut outer_start, mut inner_start) = (0, 0);
            for count in sides.clone() {
                let (p, q) = (pieces(count, ring + 1), pieces(count, ring));
                let a = |i: usize| outer.start + (outer_start + i) % outer.len();
                let b = |j: usize| inner.start + (inner_start + j) % inner.len();
                let (mut i, mut j) = (0, 0);
                while i < p || j < q {
                    // Advance on the ring whose next piece comes first.
                    if (2 * i + 1) * q < (2 * j + 1) * p {
                        self.triangles.push([a(i), a(i + 1), b(j)]);
                        i += 1;
                    } else {
                        self.triangles.push([a(i), b(j + 1), b(j)]);
                        j += 1;
                    }
                }
                (outer_start, inner_start) = (outer_start + p, inner_start + q);
            }
            outer = inner;
        }
    }

    /// Whether a triangle is counter-clockwise and not so flat that a map would turn it over.
    fn is_upright(&self, corners: [usize; 3]) -> bool {
        let [a, b, c] = corners.map(|corner| self.points[corner]);
        let mut squares = [b - a, c - b, a - c].map(|side| side.norm_squared());
        squares.sort_by(f64::total_cmp);
        (b - a).perp(&(c - a)) > 0.1 * squares[0].sqrt() * squares[1].sqrt()
    }
}

/// The outline followed by a grid of inner points, and triangles on them.
fn constrained_delaunay(outline: &[Vec2], spacing: f64) -> Option<(Vec<Vec2>, Vec<[usize; 3]>)> {
    let mut points = outline.to_vec();
    let low = outline.iter().fold(outline[0], |low, x| low.inf(x));
    let high = outline.iter().fold(outline[0], |high, x| high.sup(x));
    let counts = (high - low).map(|extent| (extent / spacing).ceil() as usize);
    for (i, j) in (1..counts.x).flat_map(|i| (1..counts.y).map(move |j| (i, j))) {
        let fraction = Vec2::new(i as f64 / counts.x as f64, j as f64 / counts.y as f64);
        let point = low + (high - low).component_mul(&fraction);
        if lies_well_inside(point, outline, 0.3 * spacing) {
            points.push(point);
        }
    }

    let mut delaunay = ConstrainedDelaunayTriangulation::<Point2<f64>>::new();
    let insert = |x: &Vec2| {
        delaunay
            .insert(mitigate_underflow(Point2::new(x.x, x.y)))
            .ok()
    };
    let handles = points.iter().map(insert).collect::<Option<Vec<_>>>()?;
    let mut point_of = vec![0; delaunay.num_vertices()];
    for (point, handle) in handles.iter().enumerate() {
        point_of[handle.index()] = point;
    }
    let sides = (0..outline.len()).map(|i| (handles[i], handles[(i + 1) % outline.len()]));
    for (from, to) in sides.clone().filter(|(from, to)| from != to) {
        delaunay.can_add_constraint(from, to).then_some(())?;
        delaunay.add_constraint(from, to);
    }

    // The cell is what can be reached from the left of its outline without crossing it.
    let mut pending: Vec<_> = sides
        .filter_map(|(from, to)| delaunay.get_edge_from_neighbors(from, to))
        .collect();
    let (mut seen, mut triangles) = (vec![false; delaunay.num_all_faces()], Vec::new());
    while let Some(side) = pending.pop() {
        let face = side.face().as_inner()?;
        if !std::mem::replace(&mut seen[face.index()], true) {
            triangles.push(face.vertices().map(|vertex| point_of[vertex.index()]));
            let open = face.adjacent_edges().into_iter();
            pending.extend(
                open.filter(|side| !side.is_constraint_edge())
                    .map(|side| side.rev()),
            );
        }
    }
    Some((points, triangles))
}

fn lies_well_inside(point: Vec2, outline: &[Vec2], margin: f64) -> bool {
    let mut inside = false;
    for (a, b) in outline.iter().zip(outline.iter().cycle().skip(1)) {
        let (side, offset) = (b - a, point - a);
        let nearest = (offset.dot(&side) / side.norm_squared()).clamp(0.0, 1.0);
        if (offset - nearest * side).norm() < margin {
            return false;
        }
        inside ^=
            (a.y > point.y) != (b.y > point.y) && (side.perp(&offset) > 0.0) == (side.y > 0.0);
    }
    inside
}
