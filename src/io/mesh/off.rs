//! Geomview's object file format.

use super::draft::Draft;
use super::fault::Parsed;
use super::number::{ByteOrder, Scalar};
use super::scanner::{Scanner, is};

const INTEGER: Scalar = Scalar::Signed(4);

/// What the prefixes of the keyword `[ST][C][N][4][n]OFF` say about each vertex.
struct Layout {
    dimension: usize,
    /// A last coordinate divides the others.
    homogeneous: bool,
    /// The number of values for texture, colour and normal.
    extras: usize,
}

pub(super) fn parse(bytes: &[u8]) -> Parsed<Draft> {
    let mut scanner = Scanner::new(bytes);
    let layout = header(&mut scanner)?;
    let mut count = |items| {
        let count = scanner.index(INTEGER, &format!("the number of {items}"))?;
        scanner.plausible(count, items)
    };
    let (vertices, faces) = (count("vertices")?, count("faces")?);
    let edges = match scanner.binary {
        Some(_) => Some(scanner.value(INTEGER, "the number of edges")?),
        None => scanner.number_on_line("the number of edges")?,
    };

    let mut draft = Draft::default();
    for _ in 0..vertices {
        draft.add_point(vertex(&mut scanner, &layout)?, scanner.place())?;
    }
    let mut corners = Vec::new();
    for _ in 0..faces {
        let size = scanner.index(INTEGER, "the number of a face's vertices")?;
        let place = scanner.place();
        corners.clear();
        for _ in 0..size {
            let number = scanner.index(INTEGER, "a vertex number")?;
            corners.push(draft.vertex(number, 0, scanner.place())?);
        }
        skip_colour(&mut scanner)?;
        // Faces of one and two vertices are dots and lines.
        if !matches!(size, 1 | 2) {
            draft.add_cell(&corners, place);
        }
    }
    // Some programs list the edges too. A longer line is a face that the header left out.
    while scanner.binary.is_none() && scanner.word().is_some() {
        let words = 1 + std::iter::from_fn(|| scanner.word_on_line()).count();
        if words > 3 || edges.unwrap_or(0.0) == 0.0 {
            return Err(scanner.fault(format!(
                "the file goes on after the {vertices} vertices and {faces} faces \
                 of its header; correct these counts"
            )));
        }
    }
    Ok(draft)
}

/// The prefixes of the keyword, if `word` starts with one.
pub(super) fn keyword_prefixes(word: &[u8]) -> Option<&[u8]> {
    let prefixes = &word[..word.windows(3).position(|part| is(part, "OFF"))?];
    let count_follows = word[prefixes.len() + 3..].iter().all(u8::is_ascii_digit);
    (count_follows && prefixes.iter().all(|letter| b"STCN4n".contains(letter))).then_some(prefixes)
}

fn header(scanner: &mut Scanner) -> Parsed<Layout> {
    // The keyword is optional, and some data sets join the first count to it.
    let mut prefixes: &[u8] = &[];
    if let Some(found) = scanner.peek().and_then(keyword_prefixes) {
        prefixes = found;
        let mut ahead = scanner.clone();
        let word = ahead.word().map_or(0, <[u8]>::len);
        let blank = scanner.rest().len() - ahead.rest().len() - word;
        scanner.take(blank + prefixes.len() + 3, "the keyword")?;
    }
    if scanner.accept("BINARY") {
        scanner.binary = Some(ByteOrder::Big);
        scanner.begin_data();
    }
    let has = |letter| prefixes.contains(&letter);
    let dimension = match has(b'n') {
        true => scanner.index(INTEGER, "the dimension")?,
        false => 3,
    };
    if !matches!(dimension, 2 | 3) {
        return Err(scanner.fault(format!(
            "the vertices have {dimension} dimensions, not 2 or 3"
        )));
    }
    let extras = [(b'S', 2), (b'C', 4), (b'N', dimension)];
    Ok(Layout {
        dimension,
        homogeneous: has(b'4'),
        extras: (extras
            .iter()
            .filter(|extra| has(extra.0))
            .map(|extra| extra.1))
        .sum(),
    })
}

fn vertex(scanner: &mut Scanner, layout: &Layout) -> Parsed<[f64; 3]> {
    let mut point = [0.0; 3];
    if scanner.binary.is_none() && layout.dimension == 3 {
        // Many 2D codes leave z out without saying so.
        point = scanner.point()?;
    } else {
        for coordinate in &mut point[..layout.dimension] {
            *coordinate = scanner.value(Scalar::Single, "a coordinate")?;
        }
    }
    if layout.homogeneous {
        let weight = scanner.value(Scalar::Single, "a homogeneous coordinate")?;
        point = point.map(|coordinate| coordinate / weight);
    }
    if scanner.binary.is_some() {
        scanner.take(4 * layout.extras, "a vertex's colour or normal")?;
    } else if layout.extras > 0 {
        scanner.line();
    }
    Ok(point)
}

fn skip_colour(scanner: &mut Scanner) -> Parsed<()> {
    if scanner.binary.is_some() {
        let components = scanner.index(INTEGER, "the size of a colour")?;
        return scanner
            .take(components.saturating_mul(4), "a colour")
            .map(drop);
    }
    match std::iter::from_fn(|| scanner.word_on_line()).count() {
        0..=4 => Ok(()),
        extra => Err(scanner.fault(format!(
            "{extra} numbers follow the face, too many for a colour; \
             check its count of vertices, and give each face a line of its own"
        ))),
    }
}
