//! The layouts in which MATLAB codes store vertices and cells.

use super::array::{Array, Class};
use crate::io::mesh::draft::Draft;
use crate::io::mesh::expand::Budget;
use crate::io::mesh::fault::{Fault, Parsed, Place, quote};
use crate::io::mesh::number::{whole, with_room};

pub(super) fn could_be_vertices(array: &Array) -> bool {
    let (short, long) = (array.rows.min(array.columns), array.rows.max(array.columns));
    array.class == Class::Numeric && matches!(short, 2 | 3) && long >= 3
}

pub(super) fn could_be_cells(array: &Array) -> bool {
    array.class == Class::Cell || (array.class == Class::Numeric && array.size() >= 3)
}

/// A numeric array seen as a list of rows, or of columns.
struct Table {
    values: Vec<f64>,
    count: usize,
    width: usize,
    by_columns: bool,
}

impl Table {
    fn new(array: Array, by_columns: bool, budget: &mut Budget) -> Parsed<Self> {
        let numbers = array.numbers()?;
        budget.spend(numbers.len().saturating_mul(size_of::<f64>()))?;
        let mut values = with_room(numbers.len())?;
        values.extend(numbers);
        let (count, width) = match by_columns {
            true => (array.columns, array.rows),
            false => (array.rows, array.columns),
        };
        Ok(Self {
            values,
            count,
            width,
            by_columns,
        })
    }

    fn item(&self, item: usize) -> impl Iterator<Item = f64> {
        (0..self.width).map(move |entry| match self.by_columns {
            true => self.values[item * self.width + entry],
            false => self.values[entry * self.count + item],
        })
    }
}

/// The vertex numbers of all cells, and where each cell ends.
type Lists = (Vec<f64>, Vec<usize>);

pub(super) fn draft(vertices: Array, cells: Array, budget: &mut Budget) -> Parsed<Draft> {
    let by_columns = vertices.rows < vertices.columns;
    let table = Table::new(vertices, by_columns, budget)?;
    let mut draft = Draft::default();
    for vertex in 0..table.count {
        let mut coordinates = table.item(vertex);
        let point = [(); 3].map(|()| coordinates.next().unwrap_or(0.0));
        draft.add_point(point, Place::Unknown)?;
    }
    let (numbers, ends) = match cells.class {
        Class::Cell => from_cell_array(cells, budget)?,
        _ => from_matrix(cells, by_columns, budget)?,
    };
    // Files written from Python count from 0, which shows in a 0 and in no number too high for it.
    let count = draft.points.len() as f64;
    let from_zero = numbers.contains(&0.0) && numbers.iter().all(|&number| number < count);
    let mut corners = Vec::new();
    let mut start = 0;
    for (cell, end) in ends.into_iter().enumerate() {
        corners.clear();
        for &number in &numbers[std::mem::replace(&mut start, end)..end] {
            let vertex = whole(number)
                .ok_or_else(|| Fault::new(format!("{number} is not a vertex number")))
                .and_then(|number| draft.vertex(number, usize::from(!from_zero), Place::Unknown));
            corners.push(vertex.map_err(|fault| fault.within(entry(cells, cell)))?);
        }
        draft.add_cell(&corners, Place::Unknown);
    }
    Ok(draft)
}

fn entry(array: Array, position: usize) -> String {
    format!("entry {} of {}", position + 1, quote(array.name))
}

fn from_cell_array(cells: Array, budget: &mut Budget) -> Parsed<Lists> {
    let (mut numbers, mut ends) = (Vec::new(), Vec::new());
    for cell in cells.cells() {
        let cell = cell?;
        if cell.class == Class::Cell {
            return Err(Fault::solid(format_args!(
                "{} lists faces",
                entry(cells, ends.len())
            )));
        }
        if cell.class != Class::Numeric || cell.rows.min(cell.columns) > 1 {
            let cause = format!(
                "{} is not a vector of vertex numbers",
                entry(cells, ends.len())
            );
            return Err(Fault::new(cause));
        }
        let vertices = cell.numbers()?;
        budget.spend(vertices.len().saturating_mul(size_of::<f64>()))?;
        numbers.extend(vertices);
        ends.push(numbers.len());
    }
    Ok((numbers, ends))
}

/// The matrix lies as that of the vertices does, unless that leaves too few corners.
fn from_matrix(cells: Array, by_columns: bool, budget: &mut Budget) -> Parsed<Lists> {
    let by_columns = cells.rows >= 3 && (by_columns || cells.columns < 3);
    let table = Table::new(cells, by_columns, budget)?;
    // The PDE Toolbox keeps a subdomain number below each triangle.
    let is_toolbox = by_columns && cells.name == b"t" && table.width == 4;
    let width = if is_toolbox { 3 } else { table.width };

    // Zeros are padding if the first three columns have none and nothing follows them.
    let misplaced_zero = |cell| {
        let filled = table
            .item(cell)
            .take(width)
            .take_while(|&number| number != 0.0)
            .count();
        filled < 3
            || table
                .item(cell)
                .take(width)
                .skip(filled)
                .any(|number| number > 0.0)
    };
    let lowest = if (0..table.count).any(misplaced_zero) {
        0.0
    } else {
        1.0
    };
    let (mut numbers, mut ends) = (Vec::new(), Vec::new());
    for cell in 0..table.count {
        let start = numbers.len();
        numbers.extend(table.item(cell).take(width));
        while let [.., before, last] = numbers[start..] {
            if !(last.is_nan() || last < lowest || last == before) {
                break;
            }
            numbers.pop();
        }
        ends.push(numbers.len());
    }
    Ok((numbers, ends))
}
