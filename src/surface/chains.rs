//! The runs of a front's sides along which its nodes slide together.

use super::front::{Front, Node, Role};
use crate::Vec2;

/// A run whose chords add up to less than this share of their lengths comes back to its start.
const CLOSED: f64 = 1e-6;

#[derive(Clone, Copy, Default)]
pub(super) struct Chain {
    /// That of its first side.
    pub number: usize,
    /// Whether it has an end, which keeps its nodes from circling.
    pub is_held: bool,
    /// Whether it is a closed curve. One that is neither runs through periodic sides.
    pub is_loop: bool,
}

/// Gives each side its chain.
pub(super) fn assign(front: &mut Front) {
    let (mesh, mut is_reached) = (front.basis.mesh(), vec![false; front.sides.len()]);
    let goes_on =
        |node: &Node| node.role == Role::Regular && node.wall.is_none() && node.sides.len() == 2;
    for number in 0..front.sides.len() {
        if std::mem::replace(&mut is_reached[number], true) {
            continue;
        }
        let (mut members, mut visited, mut is_held) = (vec![number], 0, false);
        let (mut reach, mut length) = (Vec2::zeros(), 0.0);
        while let Some(side) = members.get(visited).map(|&own| &front.sides[own]) {
            let chord = mesh.edge_point(side.edge, 1.0) - mesh.edge_point(side.edge, 0.0);
            (visited, reach, length) = (
                visited + 1,
                reach + side.sense * chord,
                length + chord.norm(),
            );
            for end in side.nodes[..2].iter().map(|own| &front.nodes[own.0]) {
                is_held |= !goes_on(end);
                let others = end.sides.iter().map(|own| own.0).filter(|_| goes_on(end));
                members.extend(
                    others.filter(|&other| !std::mem::replace(&mut is_reached[other], true)),
                );
            }
        }
        let is_loop = !is_held && reach.norm() < CLOSED * length;
        members.into_iter().for_each(|side| {
            front.sides[side].chain = Chain {
                number,
                is_held,
                is_loop,
            }
        });
    }
}
