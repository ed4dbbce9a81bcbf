//! A search tree over rectangles, balanced however they are graded.

use super::geometry::Bounds;

const LEAF_SIZE: usize = 8;
const SMALLEST_PARALLEL_SIZE: usize = 4096;

type Item = (Bounds, usize);

pub(super) struct BoxTree {
    /// Ordered so that each node holds a run of them and its children hold the halves.
    items: Vec<Item>,
    /// Each node is followed by its first subtree, then by its second, of equal length.
    nodes: Vec<Bounds>,
}

impl BoxTree {
    pub fn new(boxes: impl IntoIterator<Item = Bounds>) -> Self {
        let mut items: Vec<Item> = boxes.into_iter().zip(0..).collect();
        let leaves = items.len().div_ceil(LEAF_SIZE).next_power_of_two();
        let mut nodes = vec![Bounds::of([]); 2 * leaves - 1];
        split(&mut items, &mut nodes);
        Self { items, nodes }
    }

    /// Visits the number of each rectangle that meets `query`.
    pub fn search(&self, query: &Bounds, mut visit: impl FnMut(usize)) {
        if self.nodes[0].meets(query) {
            descend(&self.items, &self.nodes, query, &mut visit);
        }
    }

    /// The first answer that `test` gives for a rectangle that meets `query`.
    pub fn find<T>(&self, query: &Bounds, test: impl Fn(usize) -> Option<T>) -> Option<T> {
        let mut found = None;
        self.search(query, |item| found = found.take().or_else(|| test(item)));
        found
    }
}

fn split(items: &mut [Item], nodes: &mut [Bounds]) {
    nodes[0] = Bounds::of(items.iter().flat_map(|(item, _)| [item.min, item.max]));
    if nodes.len() == 1 {
        return;
    }
    let centre = |(item, _): &Item| item.min + item.max;
    let axis = Bounds::of(items.iter().map(centre)).sides().imax();
    let middle = items.len() / 2;
    items.select_nth_unstable_by(middle, |a, b| centre(a)[axis].total_cmp(&centre(b)[axis]));
    let (first, second) = items.split_at_mut(middle);
    let subtree = nodes.len() / 2;
    let (first_nodes, second_nodes) = nodes[1..].split_at_mut(subtree);
    if middle < SMALLEST_PARALLEL_SIZE {
        split(first, first_nodes);
        split(second, second_nodes);
    } else {
        rayon::join(|| split(first, first_nodes), || split(second, second_nodes));
    }
}

fn descend(items: &[Item], nodes: &[Bounds], query: &Bounds, visit: &mut impl FnMut(usize)) {
    if nodes.len() == 1 {
        let found = items.iter().filter(|(item, _)| item.meets(query));
        return found.for_each(|&(_, number)| visit(number));
    }
    let (first, second) = items.split_at(items.len() / 2);
    let (first_nodes, second_nodes) = nodes[1..].split_at(nodes.len() / 2);
    for (items, nodes) in [(first, first_nodes), (second, second_nodes)] {
        if nodes[0].meets(query) {
            descend(items, nodes, query, visit);
        }
    }
}
