//! The meshes of the FVCA benchmarks: `typ2`, and `typ1` with its sections by shape.

use super::draft::Draft;
use super::fault::Parsed;
use super::number;
use super::scanner::{Scanner, is};

const SHAPES: [(&str, usize); 4] = [
    ("triangles", 3),
    ("quadrangles", 4),
    ("pentagons", 5),
    ("hexagons", 6),
];

pub(super) fn parse(bytes: &[u8]) -> Parsed<Draft> {
    let mut scanner = Scanner::new(bytes);
    let mut draft = Draft::default();
    scanner.expect("Vertices")?;
    for _ in 0..scanner.count("vertices")? {
        draft.add_point(scanner.point()?, scanner.place())?;
    }
    loop {
        let heading = scanner.word();
        let is_heading = |keyword| heading.is_some_and(|word| is(word, keyword));
        if is_heading("cells") || (is_heading("control") && scanner.accept("volumes")) {
            cells(&mut scanner, &mut draft, None)?;
        } else if let Some(&(_, size)) = SHAPES.iter().find(|shape| is_heading(shape.0)) {
            cells(&mut scanner, &mut draft, Some(size))?;
        } else if heading.and_then(number::parse).is_some() {
            return Err(scanner.fault(
                "the section goes on after the number of items that it announces; \
                 correct that count",
            ));
        } else if draft.cell_count() == 0 {
            return Err(scanner.unexpected(heading, "`cells` or `Control volumes`"));
        } else {
            // Centres and edges follow from the cells, but a short list shows a damaged file.
            if is_heading("centers") {
                for _ in 0..2 * draft.cell_count() {
                    scanner.number("a cell's centre")?;
                }
            }
            return Ok(draft);
        }
    }
}

fn cells(scanner: &mut Scanner, draft: &mut Draft, size: Option<usize>) -> Parsed<()> {
    let mut corners = Vec::new();
    for _ in 0..scanner.count("cells")? {
        let size = size.map_or_else(|| scanner.natural("the number of a cell's vertices"), Ok)?;
        corners.clear();
        for _ in 0..size {
            let number = scanner.natural("a vertex number")?;
            corners.push(draft.vertex(number, 1, scanner.place())?);
        }
        draft.add_cell(&corners, scanner.place());
    }
    Ok(())
}
