//! Choosing the instructions of a tape. Each costs a dispatch, so the fewer the better.

use std::collections::HashMap;

use super::graph::Node;
use super::operation::{Binary, Unary};

/// Arithmetic and the commonest functions have codes of their own, to be dispatched only once.
#[derive(Clone, Copy)]
#[repr(u8)]
pub(super) enum Code {
    Constant,
    Add,
    Subtract,
    Multiply,
    Divide,
    AddConstant,
    MultiplyByConstant,
    DivideByConstant,
    SubtractFromConstant,
    DivideConstant,
    /// `a * constant + offset`
    Affine,
    /// `a * constant + b`
    AddScaled,
    /// `a * b + c`
    MultiplyAdd,
    Negate,
    Sin,
    Cos,
    /// The sine, with the cosine as a second result.
    SinCos,
    CosSin,
    Exp,
    Sqrt,
    Unary(Unary),
    Binary(Binary),
    Select,
}

/// The step for each node, except for variables and for products absorbed by a sum.
pub(super) fn steps(nodes: &[Node], results: &[usize]) -> Vec<Option<Step>> {
    let mut uses = vec![0; nodes.len()];
    let operands = nodes.iter().flat_map(|node| node.operands());
    for operand in operands.chain(results.iter().copied()) {
        uses[operand] += 1;
    }
    let mut steps: Vec<Option<Step>> = Vec::with_capacity(nodes.len());
    for &node in nodes {
        let step = Step::new(node, nodes).map(|step| {
            for (slot, &operand) in step.operands.iter().enumerate() {
                let product = steps[operand].as_ref().filter(|_| uses[operand] == 1);
                if let Some(both) = product.and_then(|product| step.absorbing(slot, product)) {
                    steps[operand] = None;
                    return both;
                }
            }
            step
        });
        steps.push(step);
    }
    pair_sines_and_cosines(nodes, &mut steps);
    steps
}

/// Both of one angle cost little more than either, so the earlier step computes the later too.
fn pair_sines_and_cosines(nodes: &[Node], steps: &mut [Option<Step>]) {
    let mut first_of_angle = HashMap::new();
    for (position, &node) in nodes.iter().enumerate() {
        let (code, angle) = match node {
            Node::Unary(Unary::Cos, angle) => (Code::SinCos, angle),
            Node::Unary(Unary::Sin, angle) => (Code::CosSin, angle),
            _ => continue,
        };
        let earlier = first_of_angle.insert(angle, position);
        if let Some(step) = earlier.and_then(|earlier| steps[earlier].as_mut()) {
            (step.code, step.second_result) = (code, Some(position));
            steps[position] = None;
        }
    }
}

/// An instruction whose operands are still nodes.
pub(super) struct Step {
    pub(super) code: Code,
    pub(super) operands: Vec<usize>,
    pub(super) constant: f64,
    pub(super) offset: f64,
    pub(super) second_result: Option<usize>,
}

impl Step {
    fn new(node: Node, nodes: &[Node]) -> Option<Step> {
        let plain = |code| (code, node.operands().collect(), 0.0);
        let (code, operands, constant) = match node {
            Node::Variable(_) => return None,
            Node::Constant(bits) => (Code::Constant, vec![], f64::from_bits(bits)),
            Node::Unary(operation, _) => plain(match operation {
                Unary::Negate => Code::Negate,
                Unary::Sin => Code::Sin,
                Unary::Cos => Code::Cos,
                Unary::Exp => Code::Exp,
                Unary::Sqrt => Code::Sqrt,
                _ => Code::Unary(operation),
            }),
            Node::Binary(operation, a, b) => {
                match (operation, nodes[a].as_constant(), nodes[b].as_constant()) {
                    (Binary::Add, _, Some(y)) => (Code::AddConstant, vec![a], y),
                    (Binary::Multiply, _, Some(y)) => (Code::MultiplyByConstant, vec![a], y),
                    (Binary::Divide, _, Some(y)) => (Code::DivideByConstant, vec![a], y),
                    (Binary::Subtract, Some(x), _) => (Code::SubtractFromConstant, vec![b], x),
                    (Binary::Divide, Some(x), _) => (Code::DivideConstant, vec![b], x),
                    (Binary::Add, ..) => plain(Code::Add),
                    (Binary::Subtract, ..) => plain(Code::Subtract),
                    (Binary::Multiply, ..) => plain(Code::Multiply),
                    (Binary::Divide, ..) => plain(Code::Divide),
                    _ => plain(Code::Binary(operation)),
                }
            }
            Node::Select(..) => plain(Code::Select),
        };
        Some(Step {
            code,
            operands,
            constant,
            offset: 0.0,
            second_result: None,
        })
    }

    /// One step for this sum and the product in its operand `slot`. It rounds as the two do.
    fn absorbing(&self, slot: usize, product: &Step) -> Option<Step> {
        let (code, constant, offset) = match (self.code, slot, product.code) {
            (Code::AddConstant, _, Code::MultiplyByConstant) => {
                (Code::Affine, product.constant, self.constant)
            }
            (Code::SubtractFromConstant, _, Code::MultiplyByConstant) => {
                (Code::Affine, -product.constant, self.constant)
            }
            (Code::Add, _, Code::MultiplyByConstant) => (Code::AddScaled, product.constant, 0.0),
            (Code::Subtract, 1, Code::MultiplyByConstant) => {
                (Code::AddScaled, -product.constant, 0.0)
            }
            (Code::Add, _, Code::Multiply) => (Code::MultiplyAdd, 0.0, 0.0),
            _ => return None,
        };
        let other = self.operands.get(1 - slot);
        Some(Step {
            code,
            operands: product.operands.iter().chain(other).copied().collect(),
            constant,
            offset,
            second_result: None,
        })
    }
}
