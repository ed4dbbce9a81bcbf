//! The assembly tree of a pattern: which unknowns are eliminated together, and what they touch.
//!
//! Cholesky and LU share it, since the pattern is symmetric.

use super::supernodes::{Supernode, supernodes};
use super::{Pattern, SystemMatrix};
use crate::{Error, Result};
use rayon::prelude::*;
use std::iter::zip;
use std::sync::Arc;

/// The fewest nodes whose entries are worth listing on a thread of their own.
const PARALLEL_NODES: usize = 500;
/// The fewest entries of a triangle for which branches are worth a thread each.
const PARALLEL_ENTRIES: usize = 1 << 20;
/// A subtree with more than one in so many entries has its root in the trunk.
const LARGEST_BRANCH: usize = 6;
/// Subtrees are gathered until they hold one in so many.
const SMALLEST_BRANCH: usize = 24;

/// The tree of the last pattern seen.
#[derive(Debug, Default)]
pub(super) struct Analysis(Option<Tree>);

impl Analysis {
    pub fn of(&mut self, matrix: &SystemMatrix) -> Result<&Tree> {
        let known = (self.0.take()).filter(|tree| Arc::ptr_eq(&tree.pattern, &matrix.pattern));
        Ok(self.0.insert(known.map_or_else(|| Tree::new(matrix), Ok)?))
    }
}

#[derive(Debug)]
pub(super) struct Tree {
    pattern: Arc<Pattern>,
    /// Children come before their parent.
    pub nodes: Vec<Node>,
    /// The nodes of independent branches, and last those of the trunk that joins them.
    pub parts: Vec<Vec<usize>>,
}

/// A supernode. Its front has a row and a column for each of its `unknowns`.
#[derive(Debug, Default)]
pub(super) struct Node {
    /// Its own, and then those of its ancestors that they touch, in the order of elimination.
    pub unknowns: Vec<u32>,
    pub own: usize,
    pub parent: Option<usize>,
    /// Where the parent's front has the unknowns that are not its own.
    pub in_parent: Vec<u32>,
    /// The entries of the matrix that no earlier front takes, for each own unknown in turn.
    entries: Vec<Entry>,
    entry_ends: Vec<u32>,
}

/// An entry in the row of a node's own unknown.
#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    /// Its place among the matrix's values, and that of its mirror image.
    pub place: u32,
    pub mirror: u32,
    /// Its column in the front.
    pub column: u32,
}

impl Node {
    /// The entries in each own row, from the diagonal on.
    pub fn rows(&self) -> impl Iterator<Item = &[Entry]> {
        self.entry_ends.iter().scan(0, |start, &end| {
            Some(&self.entries[std::mem::replace(start, end as usize)..end as usize])
        })
    }

    /// `rows` is zero before and after. Meanwhile it counts the front's rows from 1, until they are eliminated.
    fn list_entries(&mut self, pattern: &Pattern, mirrors: &[u32], rows: &mut [u32]) {
        zip(&self.unknowns, 1..).for_each(|(&unknown, row)| rows[unknown as usize] = row);
        for &unknown in &self.unknowns[..self.own] {
            let entry = |place: usize| {
                Some(Entry {
                    column: rows[pattern.columns[place] as usize].checked_sub(1)?,
                    place: place as u32,
                    mirror: mirrors[place],
                })
            };
            (self.entries).extend(pattern.row(unknown as usize).filter_map(entry));
            self.entry_ends.push(self.entries.len() as u32);
            rows[unknown as usize] = 0;
        }
        self.unknowns[self.own..]
            .iter()
            .for_each(|&unknown| rows[unknown as usize] = 0);
        self.entries.shrink_to_fit();
    }

    /// About the number of entries that it adds to a triangle.
    pub fn weight(&self) -> usize {
        self.own * (self.unknowns.len() - self.own / 2)
    }
}

impl Tree {
    fn new(matrix: &SystemMatrix) -> Result<Self> {
        let pattern = &*matrix.pattern;
        u32::try_from(pattern.columns.len()).map_err(too_large)?;
        let analysed = || {
            let order = elimination_order(matrix)?;
            let mut places = vec![0; order.len()];
            zip(&order, 0..).for_each(|(&row, place)| places[row as usize] = place);
            Ok::<_, Error>((supernodes(pattern, &order, &places), order))
        };
        let (analysis, mirrors) = rayon::join(analysed, || mirrors(pattern));
        let (supernodes, order) = analysis?;
        let node = |rows: &mut Vec<u32>, supernode: &Supernode| {
            let Supernode {
                ref places,
                own,
                parent,
            } = *supernode;
            let mut node = Node {
                unknowns: places.iter().map(|&place| order[place as usize]).collect(),
                own,
                parent,
                ..Node::default()
            };
            if let Some(parent) = parent {
                let mut above = zip(&supernodes[parent].places, 0..);
                let find = |place: &u32| Some(above.find(|other| other.0 == place)?.1);
                node.in_parent = places[own..].iter().filter_map(find).collect();
            }
            node.list_entries(pattern, &mirrors, rows);
            node
        };
        let share = PARALLEL_NODES.max(supernodes.len() / (4 * rayon::current_num_threads()));
        let nodes: Vec<Node> = (supernodes.par_iter().with_min_len(share))
            .map_init(|| vec![0; pattern.size()], node)
            .collect();
        Ok(Self {
            pattern: Arc::clone(&matrix.pattern),
            parts: split(&nodes),
            nodes,
        })
    }
}

/// By the mesh's nested dissection if that fits, or else by approximate minimum degree, which puts
/// dense rows last.
fn elimination_order(matrix: &SystemMatrix) -> Result<Vec<u32>> {
    let narrow = |rows: Vec<usize>| rows.into_iter().map(|row| row as u32).collect();
    if let Some(layout) = matrix.layout.as_ref().filter(|_| !matrix.is_widened) {
        return Ok(narrow(layout.elimination_order()));
    }
    let pattern = &*matrix.pattern;
    let columns: Vec<usize> = pattern
        .columns
        .iter()
        .map(|&column| column as usize)
        .collect();
    let order = amd::order(
        pattern.size(),
        &pattern.row_starts,
        &columns,
        &amd::Control::default(),
    );
    Ok(narrow(
        order.map_err(|status| too_large(format!("{status:?}")))?.0,
    ))
}

/// The place of each entry's mirror image.
fn mirrors(pattern: &Pattern) -> Vec<u32> {
    // Rows are met in order, so each row's mirrored entries are met in order too.
    let mut next: Vec<u32> = pattern.row_starts.iter().map(|&at| at as u32).collect();
    let mirror = |&column: &u32| {
        next[column as usize] += 1;
        next[column as usize] - 1
    };
    pattern.columns.iter().map(mirror).collect()
}

/// The branches and the trunk. They depend on the pattern alone, so threads change no result.
fn split(nodes: &[Node]) -> Vec<Vec<usize>> {
    let mut weights: Vec<usize> = nodes.iter().map(Node::weight).collect();
    let total: usize = weights.iter().sum();
    if total < PARALLEL_ENTRIES {
        return vec![(0..nodes.len()).collect()];
    }
    for (index, node) in nodes.iter().enumerate() {
        (node.parent.iter()).for_each(|&parent| weights[parent] += weights[index]);
    }
    let (mut branches, mut branch, mut filled) = (vec![None; nodes.len()], 0, 0);
    for (index, node) in nodes.iter().enumerate().rev() {
        branches[index] = node.parent.and_then(|parent| branches[parent]);
        if branches[index].is_none() && weights[index] <= total / LARGEST_BRANCH {
            if filled > total / SMALLEST_BRANCH {
                (branch, filled) = (branch + 1, 0);
            }
            (branches[index], filled) = (Some(branch), filled + weights[index]);
        }
    }
    let mut parts = vec![Vec::new(); branch + 2];
    for (index, owner) in branches.into_iter().enumerate() {
        parts[owner.unwrap_or(branch + 1)].push(index);
    }
    parts
}

pub(super) fn too_large(error: impl std::fmt::Display) -> Error {
    Error::invalid_input(format!(
        "the matrix is too large to factorise ({error}); use fewer cells or a lower degree"
    ))
}
