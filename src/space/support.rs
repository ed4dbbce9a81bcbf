//! Where a field lives: on the whole domain, in a region, on a curve, or as one number.

use super::tiling::Tiling;
use super::{Dofs, Polynomial, Space};
use crate::mesh::{Boundary, Mesh};
use crate::polynomial::Degree;
use crate::{Error, Result};

/// Spaces on a part of the mesh, from [`within`](super::Spaces::within) or [`on`](super::Spaces::on).
#[derive(Clone, Debug)]
#[must_use]
pub struct Restricted<S>(pub(super) S, pub(super) Part);

/// One unknown number, such as a Lagrange multiplier or the content of a reservoir.
///
/// Forms see it as a field that is constant over the domain, so its equation is integrated over
/// that, unless it is placed by [`on`](crate::form::Form::on) or [`once`](crate::form::Form::once).
///
/// ```
/// # use alevem::prelude::*;
/// // The pressure gradient G that drives a unit flow rate between plates: −u″ = G and ∫ u = 1.
/// let basis = Basis::new(&Mesh::square(10)?, (Conforming::<2>, Number))?;
/// let operator = diffusion() - mass().block(0, 1) + mass().block(1, 0);
/// let flow = Equation::new(&basis, operator).source(|_| [0.0, 1.0]);
/// let u = flow.dirichlet(["top", "bottom"], |_| 0.0).solve()?;
/// assert!((u.number(1)? - 12.0).abs() < 1e-10);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Number;

/// The constants on each cell, which a [`Number`] makes one.
pub(super) struct Constants;

impl Space for Constants {
    type Degree = Degree<1>;
    type Projector = Polynomial;

    fn dofs(&self) -> Dofs {
        Dofs::new().cell_moments_below(1)
    }
    fn projector(&self) -> Polynomial {
        Polynomial
    }
    fn degree(&self) -> usize {
        0
    }
}

/// A support, by name.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Part {
    Domain,
    Region(String),
    Curve(Boundary),
    Number,
    /// A space that was restricted twice, or a restricted number.
    Contradictory,
}

/// A support on one mesh.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Support {
    Domain,
    /// Whether each cell belongs to it.
    Region(Vec<bool>),
    /// For each edge of the curve, the cell to its left.
    Curve(Vec<Option<u32>>),
    Number,
}

impl Support {
    pub fn new(tiling: &Tiling, part: &Part) -> Result<Self> {
        let mesh = tiling.mesh();
        Ok(match part {
            Part::Domain => Self::Domain,
            Part::Number => Self::Number,
            Part::Region(name) => {
                let mut cells = vec![false; mesh.cell_count()];
                (mesh.region(name)?.iter()).for_each(|&cell| cells[cell] = true);
                Self::Region(cells)
            }
            Part::Curve(curve) => {
                let mut lefts = left_cells(mesh, curve)?;
                // An axis is no surface.
                (0..lefts.len())
                    .filter(|&edge| tiling.runs_along_axis(edge))
                    .for_each(|edge| lefts[edge] = None);
                if lefts.iter().all(Option::is_none) {
                    return Err(Error::invalid_input("the curve of a field has no edge"));
                }
                Self::Curve(lefts)
            }
            Part::Contradictory => {
                return Err(Error::invalid_input(
                    "a space takes one call of `within` or `on`, and a `Number` takes none",
                ));
            }
        })
    }

    #[inline]
    pub fn holds_cell(&self, cell: usize) -> bool {
        match self {
            Self::Domain | Self::Number => true,
            Self::Region(cells) => cells[cell],
            Self::Curve(_) => false,
        }
    }

    /// The cell from which the field sees an edge, if it has values there.
    pub fn side_of(&self, mesh: &Mesh, edge: usize) -> Option<usize> {
        let (first, second) = mesh.edge_cells(edge);
        match self {
            Self::Curve(lefts) => lefts[edge].map(|cell| cell as usize),
            _ => [first]
                .into_iter()
                .chain(second)
                .find(|&cell| self.holds_cell(cell)),
        }
    }

    #[inline]
    pub fn is_curve(&self) -> bool {
        matches!(self, Self::Curve(_))
    }

    #[inline]
    pub fn is_number(&self) -> bool {
        matches!(self, Self::Number)
    }
}

/// For each edge of a part, the cell to its left.
pub(crate) fn left_cells(mesh: &Mesh, part: &Boundary) -> Result<Vec<Option<u32>>> {
    let mut lefts = vec![None; mesh.edge_count()];
    for (edge, left) in sides(mesh, part)? {
        lefts[edge] = Some(left as u32);
    }
    Ok(lefts)
}

/// The edges of a part in order, each with the cell to its left. Periodic sides are no part of `"all"`.
pub(crate) fn sides(mesh: &Mesh, part: &Boundary) -> Result<Vec<(usize, usize)>> {
    let mut edges = mesh.directed_edges(part)?;
    if includes_all(part) && !mesh.periodic_sides().is_empty() {
        let mut paired = periodic_edges(mesh).flatten().collect::<Vec<_>>();
        paired.sort_unstable();
        edges.retain(|own| paired.binary_search(&own.edge).is_err());
    }
    Ok(edges.into_iter().map(|own| (own.edge, own.left)).collect())
}

pub(crate) fn includes_all(part: &Boundary) -> bool {
    match part {
        Boundary::Union(parts) => parts.iter().any(includes_all),
        _ => *part == Boundary::All,
    }
}

/// Each edge of a periodic side, with its image.
pub(crate) fn periodic_edges(mesh: &Mesh) -> impl Iterator<Item = [usize; 2]> {
    (mesh.periodic_sides().iter()).flat_map(|sides| sides.edges().iter().copied())
}

/// For each vertex, the least of those that periodic sides make one with it.
pub(crate) fn periodic_vertices(mesh: &Mesh) -> Vec<usize> {
    let mut least: Vec<usize> = (0..mesh.vertex_count()).collect();
    // A corner reaches its images through one pair of each direction.
    for _ in mesh.periodic_sides() {
        for &[a, b] in mesh.periodic_sides().iter().flat_map(|own| own.vertices()) {
            let both = least[a].min(least[b]);
            (least[a], least[b]) = (both, both);
        }
    }
    least
}

/// The ends of a part: the edge that each lies on, the cell to its left, and which of its vertices it is.
pub(crate) fn ends(mesh: &Mesh, part: &Boundary) -> Result<Vec<(usize, usize, usize)>> {
    let (sides, least) = (sides(mesh, part)?, periodic_vertices(mesh));
    let vertex = |edge: usize, end: usize| least[mesh.edge_vertices(edge)[end]];
    let all = || (sides.iter()).flat_map(|&(edge, left)| [(edge, left, 0), (edge, left, 1)]);
    let mut counts = vec![0; mesh.vertex_count()];
    all().for_each(|(edge, _, end)| counts[vertex(edge, end)] += 1);
    Ok(all()
        .filter(|&(edge, _, end)| counts[vertex(edge, end)] == 1)
        .collect())
}

/// The edges of interior curves and those between regions, each once with either cell.
pub(super) fn interfaces(mesh: &Mesh) -> Vec<(usize, usize)> {
    let named = |name: &str| {
        mesh.directed_edges(Boundary::Named(name.to_owned()))
            .unwrap_or_default()
    };
    let mut edges: Vec<usize> = (mesh.interior_curve_names().into_iter().flat_map(named))
        .map(|own| own.edge)
        .collect();
    for cells in (mesh.region_names().into_iter()).filter_map(|name| mesh.region(name).ok()) {
        let is_border = |&edge: &usize| {
            let (first, second) = mesh.edge_cells(edge);
            second.is_some_and(|second| {
                cells.binary_search(&first).is_err() || cells.binary_search(&second).is_err()
            })
        };
        edges.extend(
            (cells
                .iter()
                .flat_map(|&cell| mesh.cell_edges(cell))
                .copied())
            .filter(is_border),
        );
    }
    edges.sort_unstable();
    edges.dedup();
    let both = |edge: usize| {
        Some([
            (edge, mesh.edge_cells(edge).0),
            (edge, mesh.edge_cells(edge).1?),
        ])
    };
    edges.into_iter().filter_map(both).flatten().collect()
}

/// Those ends of a curve at which it meets another part.
pub(crate) fn ends_on(
    mesh: &Mesh,
    curve: &Boundary,
    part: &Boundary,
) -> Result<Vec<(usize, usize, usize)>> {
    let (lefts, mut is_on_part) = (left_cells(mesh, part)?, vec![false; mesh.vertex_count()]);
    for edge in (0..mesh.edge_count()).filter(|&edge| lefts[edge].is_some()) {
        (mesh.edge_vertices(edge).into_iter()).for_each(|vertex| is_on_part[vertex] = true);
    }
    let mut ends = ends(mesh, curve)?;
    ends.retain(|&(edge, _, end)| {
        lefts[edge].is_none() && is_on_part[mesh.edge_vertices(edge)[end]]
    });
    Ok(ends)
}
