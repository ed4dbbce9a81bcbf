//! VTK's legacy and XML formats, which share their cells.

mod array;
mod cell;
pub(super) mod legacy;
mod tree;
pub(super) mod xml;

/// Field data that carries what VTK's polygons cannot: vertex pairs of a boundary and cells of
/// a region, with the name after the prefix.
pub(super) const BOUNDARY_PREFIX: &str = "boundary:";
pub(super) const REGION_PREFIX: &str = "region:";
/// For each curved edge, its two vertices and its number of nodes.
pub(super) const CURVED_EDGES: &str = "curved_edges";
/// The x and y of those nodes. They include the ends, which show whether another program
/// has since moved the points.
pub(super) const CURVE_NODES: &str = "curve_nodes";
