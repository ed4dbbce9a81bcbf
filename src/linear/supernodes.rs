//! The symbolic factorisation: which unknowns are eliminated together, and what they touch.
//!
//! It works on groups of successive unknowns whose rows have the same pattern, such as those of one
//! edge. A group touches the later groups in its row, and whatever its children touch. Its parent is
//! the first of those. A child then joins its parent if that stores few zeros.

use super::Pattern;
use std::ops::Range;

/// Up to each width of a supernode, the share of zeros that it may store. Every solve has to read them.
const PADDING: [(usize, f64); 3] = [(4, 0.5), (16, 0.15), (usize::MAX, 0.03)];

/// Unknowns are counted in the order of elimination.
pub(super) struct Supernode {
    /// Its own unknowns, and then those that they touch, in order.
    pub places: Vec<u32>,
    pub own: usize,
    pub parent: Option<usize>,
}

#[derive(Default)]
struct Group {
    /// The groups that have joined it, and itself. There are none once it has joined its parent.
    members: Vec<u32>,
    touched: Vec<u32>,
    children: Vec<u32>,
    /// The unknowns in `members` and in `touched`, and the zeros that it stores.
    width: usize,
    height: usize,
    zeros: usize,
}

impl Group {
    /// The zeros that it would store with a child, unless they are too many.
    fn zeros_with(&self, child: &Self) -> Option<usize> {
        let zeros =
            self.zeros + child.zeros + child.width * (self.width + self.height - child.height);
        let width = self.width + child.width;
        let entries = width * (width + 1) / 2 + width * self.height;
        let allows =
            |&(most, share): &(usize, f64)| width <= most && zeros as f64 <= share * entries as f64;
        PADDING.iter().any(allows).then_some(zeros)
    }
}

/// Children come before their parent. `order` lists the rows, and `places` is its inverse.
pub(super) fn supernodes(pattern: &Pattern, order: &[u32], places: &[u32]) -> Vec<Supernode> {
    let row = |unknown: u32| &pattern.columns[pattern.row(unknown as usize)];
    let (mut ranges, mut group_of) = (Vec::<Range<u32>>::new(), vec![0; order.len()]);
    for run in order.chunk_by(|&a, &b| row(a) == row(b)) {
        run.iter()
            .for_each(|&unknown| group_of[unknown as usize] = ranges.len() as u32);
        let first = places[run[0] as usize];
        ranges.push(first..first + run.len() as u32);
    }

    let mut groups: Vec<Group> = ranges.iter().map(|_| Group::default()).collect();
    let (mut seen_by, mut touched) = (vec![u32::MAX; ranges.len()], Vec::new());
    for (index, range) in (0..).zip(&ranges) {
        let (earlier, later) = groups.split_at_mut(index as usize);
        let group = &mut later[0];
        let mut children = std::mem::take(&mut group.children);
        let mut touch = |other: u32| {
            if other > index && std::mem::replace(&mut seen_by[other as usize], index) != index {
                touched.push(other);
            }
        };
        for &child in &children {
            earlier[child as usize]
                .touched
                .iter()
                .for_each(|&other| touch(other));
        }
        (row(order[range.start as usize]).iter())
            .for_each(|&column| touch(group_of[column as usize]));
        group.height = touched
            .iter()
            .map(|&other| ranges[other as usize].len())
            .sum();
        (group.touched, group.members, group.width) = (touched.clone(), vec![index], range.len());

        // The child that touches most brings the fewest zeros.
        children.sort_by_key(|&child| std::cmp::Reverse(earlier[child as usize].height));
        for child in children {
            let child = &mut earlier[child as usize];
            if let Some(zeros) = group.zeros_with(child) {
                let child = std::mem::take(child);
                (group.zeros, group.width) = (zeros, group.width + child.width);
                group.members.extend(child.members);
            }
        }
        if let Some(parent) = touched.drain(..).min() {
            groups[parent as usize].children.push(index);
        }
    }

    groups.retain(|group| !group.members.is_empty());
    let mut node_of = vec![0; ranges.len()];
    for (node, group) in groups.iter().enumerate() {
        group
            .members
            .iter()
            .for_each(|&member| node_of[member as usize] = node);
    }
    let supernode = |mut group: Group| {
        group.members.sort_unstable();
        group.touched.sort_unstable();
        let mut places = Vec::with_capacity(group.width + group.height);
        for &other in group.members.iter().chain(&group.touched) {
            places.extend(ranges[other as usize].clone());
        }
        Supernode {
            places,
            own: group.width,
            parent: group.touched.first().map(|&first| node_of[first as usize]),
        }
    };
    groups.into_iter().map(supernode).collect()
}
