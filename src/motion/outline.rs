//! The area of a mapped cell, and whether its outline is still a simple polygon.

use super::sides::{Side, cross, difference};
use crate::polynomial::lanes::{Lanes, vectorised};
use crate::space::table::{Table, following};
use crate::{Error, Result, Vec2};

/// The areas inside the mapped edges, if every cell is still a simple, counter-clockwise polygon.
pub(super) fn checked_area<const N: usize>(
    table: &Table,
    index: usize,
    gathered: &[Lanes],
    time: f64,
) -> Result<Lanes> {
    let batch = &table.tiling.batches[index];
    let sides = batch.forward.len();
    let vertex = |i: usize| [gathered[4 * i], gathered[4 * i + 1]];
    let (mut area, mut least_turn, mut total) = (Lanes::ZERO, Lanes::ONE, Lanes::ZERO);
    vectorised(
        #[inline(always)]
        || {
            gathered.iter().for_each(|&value| total += value);
            let mut previous = difference(vertex(0), vertex(sides - 1));
            for i in 0..sides {
                let side = Side::<N>::new(table, batch, (gathered, 4), i);
                for node in 0..N {
                    area += cross(
                        difference(side.positions[node], vertex(0)),
                        side.tangents[node],
                    ) * 0.5;
                }
                let chord = difference(vertex(following(i, sides)), vertex(i));
                least_turn = least_turn.min(cross(std::mem::replace(&mut previous, chord), chord));
            }
        },
    );
    for (lane, &cell) in batch.cells[..batch.filled].iter().enumerate() {
        if !total[lane].is_finite() {
            let (what, position) = (
                "the map".to_owned(),
                table.tiling.frames[cell].centre.into(),
            );
            return Err(Error::NotFinite {
                what,
                cell,
                time,
                position,
            });
        }
        let degree = table.tiling.shape.degree;
        let node = |dof: usize| Vec2::new(gathered[4 * dof][lane], gathered[4 * dof + 1][lane]);
        let outline = |i: usize| {
            let (side, step) = (i / degree, i % degree);
            let along = if batch.forward[side][lane] > 0.0 {
                step
            } else {
                degree - step
            };
            node(if step == 0 {
                side
            } else {
                sides + side * (degree - 1) + along - 1
            })
        };
        // Chords may cross where the curves do not, so both have to.
        let crosses = || crosses_itself(sides, node) && crosses_itself(sides * degree, outline);
        if area[lane] <= 0.0 || (least_turn[lane] < 0.0 && crosses()) {
            return Err(Error::FoldedCell {
                cell,
                time,
                position: node(0).into(),
            });
        }
    }
    Ok(area)
}

fn crosses_itself(count: usize, corner: impl Fn(usize) -> Vec2) -> bool {
    let side = |i: usize| [corner(i), corner((i + 1) % count)];
    let separates = |[a, b]: [Vec2; 2], [c, d]: [Vec2; 2]| {
        // Collinear sides, as at a straight angle, must not cross through rounding.
        let slack = 1e-9 * (b - a).norm() * (d - c).norm() + 1e-14 * a.amax() * (d - a).norm();
        let (first, second) = ((b - a).perp(&(c - a)), (b - a).perp(&(d - a)));
        first.min(second) < -slack && first.max(second) > slack
    };
    (0..count)
        .any(|i| (i + 2..count).any(|j| separates(side(i), side(j)) && separates(side(j), side(i))))
}
