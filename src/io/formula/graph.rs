//! The expression graph. It folds constants and holds each subexpression once.

use std::collections::HashMap;

use super::operation::{Binary, Unary};

/// Whole powers up to this one become products.
const LARGEST_PRODUCT_POWER: f64 = 1024.0;

/// Operands are the positions of earlier nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Node {
    /// The bits of an `f64`.
    Constant(u64),
    Variable(usize),
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
    Select(usize, usize, usize),
}

impl Node {
    pub(super) fn as_constant(&self) -> Option<f64> {
        match *self {
            Self::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub(super) fn operands(self) -> impl Iterator<Item = usize> {
        let (operands, count) = match self {
            Self::Constant(_) | Self::Variable(_) => ([0; 3], 0),
            Self::Unary(_, a) => ([a, 0, 0], 1),
            Self::Binary(_, a, b) => ([a, b, 0], 2),
            Self::Select(a, b, c) => ([a, b, c], 3),
        };
        operands.into_iter().take(count)
    }

    fn renumbered(self, new: &[usize]) -> Node {
        match self {
            Self::Constant(_) | Self::Variable(_) => self,
            Self::Unary(operation, a) => Self::Unary(operation, new[a]),
            Self::Binary(operation, a, b) => Self::Binary(operation, new[a], new[b]),
            Self::Select(a, b, c) => Self::Select(new[a], new[b], new[c]),
        }
    }
}

#[derive(Default)]
pub(super) struct Graph {
    nodes: Vec<Node>,
    positions: HashMap<Node, usize>,
}

impl Graph {
    pub(super) fn from_nodes(nodes: &[Node]) -> Graph {
        Graph {
            nodes: nodes.to_vec(),
            positions: nodes.iter().copied().zip(0..).collect(),
        }
    }

    pub(super) fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// Adds the nodes of a formula that are not here yet, and returns the position of its result.
    pub(super) fn include(&mut self, nodes: &[Node]) -> usize {
        let mut new = Vec::with_capacity(nodes.len());
        for node in nodes {
            new.push(self.insert(node.renumbered(&new)));
        }
        new[nodes.len() - 1]
    }

    /// The nodes that `result` is computed from, and then itself.
    pub(super) fn needed_by(&self, result: usize) -> Vec<Node> {
        let mut needed = vec![false; result + 1];
        needed[result] = true;
        for position in (0..=result).rev() {
            if needed[position] {
                self.nodes[position]
                    .operands()
                    .for_each(|operand| needed[operand] = true);
            }
        }
        let mut new = vec![0; result + 1];
        let mut nodes = Vec::new();
        for position in (0..=result).filter(|&position| needed[position]) {
            new[position] = nodes.len();
            nodes.push(self.nodes[position].renumbered(&new));
        }
        nodes
    }

    pub(super) fn value(&self, node: usize) -> Option<f64> {
        self.nodes[node].as_constant()
    }

    pub(super) fn constant(&mut self, value: f64) -> usize {
        self.insert(Node::Constant(value.to_bits()))
    }

    pub(super) fn variable(&mut self, index: usize) -> usize {
        self.insert(Node::Variable(index))
    }

    pub(super) fn unary(&mut self, operation: Unary, a: usize) -> usize {
        match (operation, self.nodes[a]) {
            (_, Node::Constant(bits)) => self.constant(operation.apply(f64::from_bits(bits))),
            (Unary::Negate, Node::Unary(Unary::Negate, inner)) => inner,
            _ => self.insert(Node::Unary(operation, a)),
        }
    }

    /// `0 * a` stays a product, so that it does not hide a NaN.
    pub(super) fn binary(&mut self, operation: Binary, a: usize, b: usize) -> usize {
        use Binary::{Add, Divide, Multiply, Power, Subtract};
        match (operation, self.value(a), self.value(b)) {
            (Power, Some(x), Some(y)) if !x.is_nan() && !y.is_nan() => self.constant(x.powf(y)),
            (_, Some(x), Some(y)) => self.constant(operation.apply(x, y)),
            (Add | Subtract, _, Some(0.0)) | (Multiply | Divide, _, Some(1.0)) => a,
            (Add | Multiply, Some(_), None) => self.binary(operation, b, a),
            (Add | Multiply, None, None) => {
                self.insert(Node::Binary(operation, a.min(b), a.max(b)))
            }
            (Subtract, _, Some(y)) => {
                let negated = self.constant(-y);
                self.binary(Add, a, negated)
            }
            (Power, _, Some(0.5)) => self.unary(Unary::Sqrt, a),
            (Power, _, Some(y)) if y == y.round() && y.abs() <= LARGEST_PRODUCT_POWER => {
                self.whole_power(a, y as i32)
            }
            (Power, Some(std::f64::consts::E), _) => self.unary(Unary::Exp, b),
            (Power, Some(x), _) if x > 0.0 => {
                let scale = self.constant(x.log2());
                let exponent = self.binary(Multiply, b, scale);
                self.unary(Unary::Exp2, exponent)
            }
            _ => self.insert(Node::Binary(operation, a, b)),
        }
    }

    pub(super) fn select(&mut self, condition: usize, then: usize, otherwise: usize) -> usize {
        match self.value(condition) {
            Some(value) if value.is_nan() => condition,
            Some(0.0) => otherwise,
            Some(_) => then,
            None => self.insert(Node::Select(condition, then, otherwise)),
        }
    }

    fn whole_power(&mut self, base: usize, exponent: i32) -> usize {
        match exponent {
            0 => self.constant(1.0),
            1 => base,
            ..0 => {
                let (one, power) = (self.constant(1.0), self.whole_power(base, -exponent));
                self.binary(Binary::Divide, one, power)
            }
            _ if exponent % 2 == 0 => {
                let root = self.whole_power(base, exponent / 2);
                self.binary(Binary::Multiply, root, root)
            }
            _ => {
                let even = self.whole_power(base, exponent - 1);
                self.binary(Binary::Multiply, even, base)
            }
        }
    }

    fn insert(&mut self, node: Node) -> usize {
        *self.positions.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            self.nodes.len() - 1
        })
    }
}
