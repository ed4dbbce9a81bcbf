//! The text formats that hold vertices and polygons alone.

use std::io::{Result, Write};

use super::cells;
use crate::io::mesh::number::Exact;
use crate::mesh::Mesh;

pub(super) fn off(mesh: &Mesh, file: &mut dyn Write) -> Result<()> {
    let (vertices, faces, edges) = (mesh.vertex_count(), mesh.cell_count(), mesh.edge_count());
    writeln!(file, "OFF\n{vertices} {faces} {edges}")?;
    vertex_lines(mesh, file, "", " 0")?;
    cells(mesh).try_for_each(|cell| cell_line(file, cell.len(), cell, 0))
}

pub(super) fn obj(mesh: &Mesh, file: &mut dyn Write) -> Result<()> {
    vertex_lines(mesh, file, "v ", " 0")?;
    cells(mesh).try_for_each(|cell| cell_line(file, "f", cell, 1))
}

pub(super) fn typ2(mesh: &Mesh, file: &mut dyn Write) -> Result<()> {
    writeln!(file, "Vertices\n{}", mesh.vertex_count())?;
    vertex_lines(mesh, file, "", "")?;
    writeln!(file, "cells\n{}", mesh.cell_count())?;
    cells(mesh).try_for_each(|cell| cell_line(file, cell.len(), cell, 1))
}

/// Version 4.2, which old and new readers accept.
pub(super) fn legacy_vtk(mesh: &Mesh, file: &mut dyn Write) -> Result<()> {
    writeln!(file, "# vtk DataFile Version 4.2\nalevem mesh\nASCII")?;
    writeln!(
        file,
        "DATASET UNSTRUCTURED_GRID\nPOINTS {} double",
        mesh.vertex_count()
    )?;
    vertex_lines(mesh, file, "", " 0")?;
    let size: usize = cells(mesh).map(|cell| 1 + cell.len()).sum();
    writeln!(file, "CELLS {} {size}", mesh.cell_count())?;
    cells(mesh).try_for_each(|cell| cell_line(file, cell.len(), cell, 0))?;
    writeln!(file, "CELL_TYPES {}", mesh.cell_count())?;
    polygon_types(mesh, file)
}

/// VTK's cell type for a polygon, once for each cell.
pub(super) fn polygon_types(mesh: &Mesh, file: &mut dyn Write) -> Result<()> {
    cells(mesh).try_for_each(|_| file.write_all(b"7\n"))
}

pub(super) fn vertex_lines(
    mesh: &Mesh,
    file: &mut dyn Write,
    before: &str,
    after: &str,
) -> Result<()> {
    (mesh.vertices().iter()).try_for_each(|vertex| {
        writeln!(
            file,
            "{before}{} {}{after}",
            Exact(vertex.x),
            Exact(vertex.y)
        )
    })
}

/// A line of `lead` and then the vertices, numbered from `first`.
pub(super) fn cell_line(
    file: &mut dyn Write,
    lead: impl std::fmt::Display,
    vertices: &[usize],
    first: usize,
) -> Result<()> {
    write!(file, "{lead}")?;
    vertices
        .iter()
        .try_for_each(|vertex| write!(file, " {}", vertex + first))?;
    writeln!(file)
}
