//! A level 5 MAT-file with the matrix `node` and the cell array `elem`.

use std::io::{Error, Result, Write};

use super::cells;
use crate::mesh::Mesh;

// Types of data elements.
const INT8: u32 = 1;
const INT32: u32 = 5;
const UINT32: u32 = 6;
const DOUBLE: u32 = 9;
const MATRIX: u32 = 14;
// Classes of arrays.
const CELL_CLASS: usize = 1;
const DOUBLE_CLASS: usize = 6;

pub(super) fn write(mesh: &Mesh, file: &mut dyn Write) -> Result<()> {
    write!(file, "{:124}", "MATLAB 5.0 MAT-file, written by alevem")?;
    file.write_all(b"\0\x01IM")?;
    let column = |axis| mesh.vertices().iter().map(move |vertex| vertex[axis]);
    matrix(
        file,
        "node",
        [mesh.vertex_count(), 2],
        column(0).chain(column(1)),
    )?;
    let mut entries = Vec::new();
    for cell in cells(mesh) {
        let numbers = cell.iter().map(|&vertex| (vertex + 1) as f64);
        matrix(&mut entries, "", [1, cell.len()], numbers)?;
    }
    array(file, "elem", CELL_CLASS, [mesh.cell_count(), 1], &entries)
}

fn matrix(
    file: &mut dyn Write,
    name: &str,
    shape: [usize; 2],
    values: impl Iterator<Item = f64>,
) -> Result<()> {
    let mut content = Vec::new();
    element(
        &mut content,
        DOUBLE,
        &values.flat_map(f64::to_le_bytes).collect::<Vec<_>>(),
    )?;
    array(file, name, DOUBLE_CLASS, shape, &content)
}

fn array(
    file: &mut dyn Write,
    name: &str,
    class: usize,
    shape: [usize; 2],
    content: &[u8],
) -> Result<()> {
    // A dimension too large for a word has content that `element` refuses.
    let words = |pair: [usize; 2]| pair.map(|word| (word as u32).to_le_bytes());
    let mut bytes = Vec::new();
    element(&mut bytes, UINT32, words([class, 0]).as_flattened())?;
    element(&mut bytes, INT32, words(shape).as_flattened())?;
    element(&mut bytes, INT8, name.as_bytes())?;
    bytes.extend_from_slice(content);
    element(file, MATRIX, &bytes)
}

fn element(file: &mut dyn Write, kind: u32, content: &[u8]) -> Result<()> {
    let size = i32::try_from(content.len())
        .map_err(|_| Error::other("a MAT-file holds at most 2 GiB in a variable; write .vtu"))?;
    file.write_all(&kind.to_le_bytes())?;
    file.write_all(&size.to_le_bytes())?;
    file.write_all(content)?;
    file.write_all(&[0; 8][..content.len().next_multiple_of(8) - content.len()])
}
