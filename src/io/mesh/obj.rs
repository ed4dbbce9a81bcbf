//! Wavefront OBJ.

use super::draft::Draft;
use super::fault::{Fault, Parsed, Place};
use super::number::{self, whole};
use super::scanner::{Scanner, is};

/// Statements that do not change the polygons.
const IGNORED: &str = "vt vn vp p o s mg usemtl mtllib usemap maplib bevel c_interp d_interp \
    lod shadow_obj trace_obj ctech stech cstype deg bmat step curv curv2 parm end vc";

/// A face or a line, whose vertices may be defined later in the file.
struct Element {
    is_face: bool,
    /// Where its vertex numbers end.
    end: usize,
    /// The `g` statement in force.
    group: usize,
    place: Place,
}

pub(super) fn parse(bytes: &[u8]) -> Parsed<Draft> {
    let mut scanner = Scanner::new(bytes);
    let mut draft = Draft::default();
    let mut groups = vec![None];
    let (mut numbers, mut elements) = (Vec::new(), Vec::new());
    while let Some(statement) = scanner.word() {
        let place = scanner.place();
        let is_face = is(statement, "f") || is(statement, "fo");
        if is(statement, "v") {
            draft.add_point(scanner.point()?, place)?;
        } else if is_face || is(statement, "l") {
            while let Some(word) = scanner.word_on_line() {
                let number = vertex_number(word, draft.points.len());
                numbers
                    .push(number.ok_or_else(|| scanner.unexpected(Some(word), "a vertex number"))?);
            }
            elements.push(Element {
                is_face,
                end: numbers.len(),
                group: groups.len() - 1,
                place,
            });
        } else if is(statement, "g") {
            let words = std::iter::from_fn(|| scanner.word_on_line());
            let name = words
                .map(String::from_utf8_lossy)
                .collect::<Vec<_>>()
                .join(" ");
            groups.push((!matches!(&*name, "" | "default")).then_some(name));
        } else if is(statement, "surf") {
            return Err(place.fault("free-form surfaces are not read; export polygons"));
        } else if !IGNORED.split(' ').any(|known| is(statement, known)) {
            return Err(scanner.unexpected(Some(statement), "a statement such as `v` or `f`"));
        }
        while scanner.word_on_line().is_some() {}
    }

    let last = elements.last().map(|element| element.place);
    let mut start = 0;
    for group in elements.chunk_by(|a, b| a.group == b.group) {
        let (first_cell, mut ends) = (draft.cell_count(), Vec::new());
        for element in group {
            let vertices = &mut numbers[std::mem::replace(&mut start, element.end)..element.end];
            for vertex in vertices.iter_mut() {
                *vertex = draft.vertex(*vertex, 1, element.place)?;
            }
            match element.is_face {
                true => draft.add_cell(vertices, element.place),
                false => ends.extend(vertices.windows(2).flatten()),
            }
        }
        if let Some(name) = &groups[group[0].group] {
            draft.name_cells(name, first_cell..draft.cell_count());
            draft.name_edges(name, ends.chunks_exact(2));
        }
    }
    if let Some(place) = last.filter(|_| !matches!(bytes.last(), Some(b'\n' | b'\r'))) {
        check_whole(&numbers, draft.points.len()).map_err(|fault| fault.or_at(place))?;
    }
    Ok(draft)
}

/// OBJ has no counts, so a cut shows only in an unfinished line and in vertices left over.
fn check_whole(used: &[usize], count: usize) -> Parsed<()> {
    let mut is_unused = vec![true; count];
    used.iter().for_each(|&vertex| is_unused[vertex] = false);
    match is_unused.into_iter().filter(|&unused| unused).count() {
        0..=10 => Ok(()),
        unused => Err(Fault::new(format!(
            "the file stops within a line and leaves {unused} vertices unused, so it looks \
             truncated; if it is whole, end it with a line break"
        ))),
    }
}

/// The vertex of `vertex/texture/normal`. A negative one counts back from the `latest`.
fn vertex_number(word: &[u8], latest: usize) -> Option<usize> {
    let number = number::parse(word.split(|&byte| byte == b'/').next()?)?;
    match number < 0.0 {
        true => (latest + 1).checked_sub(whole(-number)?),
        false => whole(number),
    }
}
