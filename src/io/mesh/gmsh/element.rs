//! Gmsh's element types.

use crate::io::mesh::fault::{Fault, Parsed};

#[derive(Clone, Copy)]
pub(super) struct Shape {
    /// 1 for a point, 2 for a line, 3 for a triangle and 4 for a quadrangle.
    pub corners: usize,
    pub order: usize,
    pub nodes: usize,
}

// The type numbers by order, from 1. Incomplete elements have no nodes inside.
const LINES: [usize; 10] = [1, 8, 26, 27, 28, 62, 63, 64, 65, 66];
const TRIANGLES: [usize; 10] = [2, 9, 21, 23, 25, 42, 43, 44, 45, 46];
const INCOMPLETE_TRIANGLES: [usize; 10] = [2, 9, 20, 22, 24, 52, 53, 54, 55, 56];
const QUADRANGLES: [usize; 10] = [3, 10, 36, 37, 38, 47, 48, 49, 50, 51];
const INCOMPLETE_QUADRANGLES: [usize; 10] = [3, 16, 39, 40, 41, 57, 58, 59, 60, 61];

impl Shape {
    pub fn of(kind: usize) -> Parsed<Self> {
        let family = |kinds: &[usize], corners, nodes: fn(usize) -> usize| {
            let order = 1 + kinds.iter().position(|&known| known == kind)?;
            Some(Self {
                corners,
                order,
                nodes: nodes(order),
            })
        };
        family(&TRIANGLES, 3, |order| (order + 1) * (order + 2) / 2)
            .or_else(|| family(&QUADRANGLES, 4, |order| (order + 1) * (order + 1)))
            .or_else(|| family(&LINES, 2, |order| order + 1))
            .or_else(|| family(&INCOMPLETE_TRIANGLES, 3, |order| 3 * order))
            .or_else(|| family(&INCOMPLETE_QUADRANGLES, 4, |order| 4 * order))
            .or_else(|| family(&[15], 1, |_| 1))
            .ok_or_else(|| match kind {
                4..=7 | 11..=14 | 17..=19 | 29..=33 | 35 | 71..=75 | 79..=83 | 90..=132 | 137 => {
                    Fault::solid(format_args!("it has solid elements of type {kind}"))
                }
                _ => Fault::new(format!(
                    "elements of type {kind} are not read; \
                     use points, lines, triangles and quadrangles"
                )),
            })
    }

    pub fn dimension(self) -> usize {
        (self.corners - 1).min(2)
    }
}
