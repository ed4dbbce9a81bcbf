//! VTK's XML formats for unstructured grids and poly data.

use super::array::Decoder;
use super::cell::{Cells, POLY_DATA};
use super::tree::{self, Element, SUBSTITUTE};
use super::{BOUNDARY_PREFIX, CURVE_NODES, CURVED_EDGES, REGION_PREFIX};
use crate::Vec2;
use crate::io::mesh::draft::{Draft, ORDER_LIMIT};
use crate::io::mesh::fault::{Parsed, quote};
use crate::io::mesh::number::whole;

pub(in crate::io::mesh) fn parse(bytes: &[u8]) -> Parsed<Draft> {
    let (root, appended) = tree::parse(bytes)?;
    let kind = root.attribute("type").unwrap_or_default();
    if root.name != "VTKFile" {
        return Err(root.fault(format!("expected <VTKFile>, found {}", quote(&root.name))));
    }
    if !matches!(kind, "UnstructuredGrid" | "PolyData") {
        return Err(root.fault(format!(
            "VTK files of type {} are not read; save one .vtu or .vtp file, \
             in ParaView through the filter Extract Surface",
            quote(kind)
        )));
    }
    let data_set = root.child(kind)?;
    let mut decoder = Decoder::new(bytes, &root, appended)?;
    let mut draft = Draft::default();
    for piece in data_set.children("Piece") {
        let first_point = draft.points.len();
        points(piece, &mut decoder, &mut draft)?;
        let mut cells = match kind {
            "PolyData" => poly_data(piece, &mut decoder)?,
            _ => cell_list(piece, "Cells", &mut decoder)?,
        };
        for array in piece
            .children("CellData")
            .flat_map(|data| data.children("DataArray"))
        {
            if let Some(slot) = cells.slot(array.attribute("Name").unwrap_or_default()) {
                *slot = decoder.values(array)?;
            }
        }
        (cells.add_to(&mut draft, first_point)).map_err(|fault| fault.or_at(piece.place()))?;
    }
    for field in data_set.children("FieldData") {
        names(field, &mut decoder, &mut draft)?;
        curves(field, &mut decoder, &mut draft)?;
    }
    Ok(draft)
}

fn named<'a>(parent: &'a Element, name: &str) -> Parsed<&'a Element> {
    let matches = |array: &&Element| array.attribute("Name") == Some(name);
    let missing = || parent.fault(format!("<{}> has no array `{name}`", parent.name));
    parent
        .children("DataArray")
        .find(matches)
        .ok_or_else(missing)
}

/// The value of `NumberOf…`, which may be left out along with what it counts.
fn announced(piece: &Element, items: &str) -> Parsed<usize> {
    let key = format!("NumberOf{items}");
    match piece.count(&key)? {
        None if matches!(items, "Points" | "Cells") => {
            Err(piece.fault(format!("<Piece> has no {key}")))
        }
        count => Ok(count.unwrap_or(0)),
    }
}

fn points(piece: &Element, decoder: &mut Decoder, draft: &mut Draft) -> Parsed<()> {
    let count = announced(piece, "Points")?;
    if count == 0 {
        return Ok(());
    }
    let array = piece.child("Points")?.child("DataArray")?;
    let components = array.count("NumberOfComponents")?.unwrap_or(3);
    if !matches!(components, 2 | 3) {
        return Err(array.fault(format!("points have {components} components, not 2 or 3")));
    }
    let values = decoder.values(array)?;
    if Some(values.len()) != count.checked_mul(components) {
        return Err(array.fault(format!(
            "{count} points of {components} components are announced but the array holds {} values",
            values.len()
        )));
    }
    values.chunks(components).try_for_each(|point| {
        draft.add_point(
            [point[0], point[1], *point.get(2).unwrap_or(&0.0)],
            array.place(),
        )
    })
}

fn cell_list(piece: &Element, name: &str, decoder: &mut Decoder) -> Parsed<Cells> {
    let count = announced(piece, name)?;
    if count == 0 {
        return Ok(Cells::default());
    }
    let list = piece.child(name)?;
    let array = named(list, "offsets")?;
    let offsets = decoder.values(array)?;
    let ends = match &offsets[..] {
        ends if ends.len() == count => ends,
        [0.0, ends @ ..] if ends.len() == count => ends,
        _ => {
            let cause = format!(
                "{count} cells are announced but there are {} offsets",
                offsets.len()
            );
            return Err(array.fault(cause));
        }
    };
    let connectivity = decoder.values(named(list, "connectivity")?)?;
    let mut cells = Cells::new(connectivity, ends).map_err(|fault| fault.or_at(array.place()))?;
    if name == "Cells" {
        cells.kinds = decoder.values(named(list, "types")?)?;
    }
    Ok(cells)
}

fn poly_data(piece: &Element, decoder: &mut Decoder) -> Parsed<Cells> {
    let mut cells = Cells::default();
    for (_, name, kind) in POLY_DATA {
        cells.append(cell_list(piece, name, decoder)?, kind);
    }
    Ok(cells)
}

/// The values of `array` as numbers of items, of which there are `count`.
fn indices(array: &Element, values: &[f64], count: usize) -> Parsed<Vec<usize>> {
    let name = quote(array.attribute("Name").unwrap_or_default());
    let stale = |value| {
        array.fault(format!(
            "the array {name} refers to number {value} of {count}; \
             remove it if the mesh has changed since it was written"
        ))
    };
    let index = |&value| {
        whole(value)
            .filter(|&index| index < count)
            .ok_or_else(|| stale(value))
    };
    values.iter().map(index).collect()
}

fn names(field: &Element, decoder: &mut Decoder, draft: &mut Draft) -> Parsed<()> {
    for array in field.children("DataArray") {
        let label = array.attribute("Name").unwrap_or_default();
        if let Some(name) = label.strip_prefix(BOUNDARY_PREFIX) {
            let ends = indices(array, &decoder.values(array)?, draft.points.len())?;
            draft.name_edges(name, ends.chunks_exact(2));
        } else if let Some(name) = label.strip_prefix(REGION_PREFIX) {
            draft.name_cells(
                name,
                indices(array, &decoder.values(array)?, draft.cell_count())?,
            );
        } else {
            continue;
        }
        if label.contains(SUBSTITUTE) {
            return Err(array.fault("the array's name is not UTF-8; save the file as UTF-8"));
        }
    }
    Ok(())
}

fn curves(field: &Element, decoder: &mut Decoder, draft: &mut Draft) -> Parsed<()> {
    let Ok(array) = named(field, CURVED_EDGES) else {
        return Ok(());
    };
    let coordinates = decoder.values(named(field, CURVE_NODES)?)?;
    let mut nodes = coordinates.chunks_exact(2).map(Vec2::from_column_slice);
    for edge in decoder.values(array)?.chunks(3) {
        let count = edge.get(2).and_then(|&count| whole(count));
        let count = count.filter(|count| (2..=nodes.len().min(ORDER_LIMIT + 1)).contains(count));
        let mismatch = || {
            array.fault(format!(
                "`{CURVED_EDGES}` and `{CURVE_NODES}` do not fit the points; \
                 remove both arrays if the mesh has changed since it was written"
            ))
        };
        let curve: Vec<Vec2> = nodes.by_ref().take(count.ok_or_else(mismatch)?).collect();
        let ends = indices(array, &edge[..2], draft.points.len())?;
        let last = curve.len() - 1;
        let tolerance = 1e-6 * (curve[last] - curve[0]).norm();
        let meets = |vertex: usize, node: Vec2| {
            (Vec2::from_column_slice(&draft.points[vertex][..2]) - node).norm() <= tolerance
        };
        if !(meets(ends[0], curve[0]) && meets(ends[1], curve[last])) {
            return Err(mismatch());
        }
        draft
            .curves
            .push(([ends[0], ends[1]], curve[1..last].to_vec()));
    }
    Ok(())
}
