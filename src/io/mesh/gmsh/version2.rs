//! The flat lists of MSH 2.

use std::collections::HashMap;

use super::{INT, Parser, Shape};
use crate::io::mesh::fault::{Fault, Parsed};
use crate::io::mesh::number::Scalar;

impl Parser<'_> {
    pub(super) fn node_list(&mut self, parametric: bool) -> Parsed<()> {
        let count = self.scanner.count("nodes")?;
        self.scanner.begin_data();
        for _ in 0..count {
            let tag = self.scanner.index(INT, "a node tag")?;
            self.node(tag)?;
            if parametric {
                let dimension = self.scanner.index(INT, "the dimension of an entity")?;
                self.skip(INT, 1, "an entity tag")?;
                self.skip(Scalar::Double, dimension % 3, "a parametric coordinate")?;
            }
        }
        Ok(())
    }

    pub(super) fn element_list(&mut self) -> Parsed<()> {
        let mut left = self.scanner.count("elements")?;
        self.scanner.begin_data();
        let is_binary = self.scanner.binary.is_some();
        // An element is repeated for each further physical group that it belongs to.
        let mut cells = HashMap::new();
        let mut nodes = Vec::new();
        while left > 0 {
            // Binary elements come in runs of one type, whose header precedes their tags.
            self.skip(INT, usize::from(!is_binary), "an element tag")?;
            let shape = Shape::of(self.scanner.index(INT, "an element type")?)?;
            let run = match is_binary {
                true => self.scanner.index(INT, "a number of elements")?,
                false => 1,
            };
            let tags = self.scanner.index(INT, "the number of an element's tags")?;
            let excess = || Fault::new("there are more elements than the section announces");
            left = left.checked_sub(run).ok_or_else(excess)?;
            for _ in 0..run {
                self.skip(INT, usize::from(is_binary), "an element tag")?;
                let place = self.scanner.place();
                let group = match tags {
                    0 => 0,
                    _ => self.scanner.value(INT, "a physical tag")?.abs() as i64,
                };
                self.skip(INT, tags.saturating_sub(1), "an entity or partition tag")?;
                self.element_nodes(shape, INT, &mut nodes)?;
                if group != 0 && shape.dimension() == 2 {
                    let mut corners = [usize::MAX; 4];
                    corners[..shape.corners].copy_from_slice(&nodes[..shape.corners]);
                    corners.sort_unstable();
                    let next = self.draft.cell_count();
                    let (cell, first_group) = *cells.entry(corners).or_insert((next, group));
                    if first_group != group {
                        self.groups.entry((2, group)).or_default().push(cell);
                        continue;
                    }
                }
                self.add_element(
                    shape,
                    &nodes,
                    (group != 0).then_some(group).as_slice(),
                    place,
                );
            }
        }
        Ok(())
    }
}
