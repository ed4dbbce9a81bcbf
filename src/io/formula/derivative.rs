//! Symbolic differentiation, in one pass over the graph.

use std::f64::consts::{FRAC_2_SQRT_PI, LN_2, LN_10};

use super::graph::{Graph, Node};
use super::operation::{Binary, Unary};

/// A graph and its node for the derivative of the last of `nodes`.
pub(super) fn of(nodes: &[Node], variable: Option<usize>) -> (Graph, usize) {
    let mut graph = Graph::from_nodes(nodes);
    let (zero, one) = (graph.constant(0.0), graph.constant(1.0));
    let mut rules = Rules { graph, zero, one };
    let mut slopes: Vec<usize> = Vec::with_capacity(nodes.len());
    for (value, &node) in nodes.iter().enumerate() {
        slopes.push(match node {
            Node::Variable(index) if Some(index) == variable => one,
            Node::Constant(_) | Node::Variable(_) => zero,
            _ if node.operands().all(|operand| slopes[operand] == zero) => zero,
            Node::Unary(operation, a) => rules.unary(operation, value, a, slopes[a]),
            Node::Binary(operation, a, b) => {
                rules.binary(operation, value, [a, b], [slopes[a], slopes[b]])
            }
            Node::Select(condition, a, b) => rules.select(condition, slopes[a], slopes[b]),
        });
    }
    (rules.graph, slopes.pop().unwrap_or(zero))
}

/// Arithmetic on nodes that drops the terms known to vanish.
struct Rules {
    graph: Graph,
    zero: usize,
    one: usize,
}

impl Rules {
    fn unary(&mut self, operation: Unary, value: usize, a: usize, da: usize) -> usize {
        let one = self.one;
        let factor = match operation {
            Unary::Negate => return self.subtract(self.zero, da),
            Unary::Sign | Unary::Floor | Unary::Ceil => return self.zero,
            Unary::Sin => self.graph.unary(Unary::Cos, a),
            Unary::Cos => {
                let sine = self.graph.unary(Unary::Sin, a);
                self.subtract(self.zero, sine)
            }
            Unary::Tan => self.quadratic(1.0, 1.0, value),
            Unary::Tanh => self.quadratic(1.0, -1.0, value),
            Unary::Asin => self.quadratic_power(1.0, -1.0, a, true),
            Unary::Acos => {
                let factor = self.quadratic_power(1.0, -1.0, a, true);
                self.subtract(self.zero, factor)
            }
            Unary::Atan => self.quadratic_power(1.0, 1.0, a, false),
            Unary::Asinh => self.quadratic_power(1.0, 1.0, a, true),
            Unary::Acosh => self.quadratic_power(-1.0, 1.0, a, true),
            Unary::Atanh => self.quadratic_power(1.0, -1.0, a, false),
            Unary::Sinh => self.graph.unary(Unary::Cosh, a),
            Unary::Cosh => self.graph.unary(Unary::Sinh, a),
            Unary::Exp => value,
            Unary::Exp2 => self.scale(value, LN_2),
            Unary::Erf | Unary::Erfc => {
                let exponent = self.quadratic(0.0, -1.0, a);
                let bell = self.graph.unary(Unary::Exp, exponent);
                let sign = if operation == Unary::Erf { 1.0 } else { -1.0 };
                self.scale(bell, sign * FRAC_2_SQRT_PI)
            }
            Unary::ExponentialIntegral => {
                let negated = self.subtract(self.zero, a);
                let decay = self.graph.unary(Unary::Exp, negated);
                self.divide(decay, negated)
            }
            Unary::Bessel(kind, order) => {
                let factors = kind.recurrence().map(|factor| self.graph.constant(factor));
                let beside = [order - 1, order + 1]
                    .map(|order| self.graph.unary(Unary::Bessel(kind, order), a));
                self.dot(factors, beside)
            }
            Unary::Ln | Unary::Log2 | Unary::Log10 => {
                let reciprocal = self.divide(one, a);
                match operation {
                    Unary::Log2 => self.scale(reciprocal, 1.0 / LN_2),
                    Unary::Log10 => self.scale(reciprocal, 1.0 / LN_10),
                    _ => reciprocal,
                }
            }
            Unary::Sqrt | Unary::Cbrt => {
                let divisor = match operation {
                    Unary::Sqrt => self.scale(value, 2.0),
                    _ => self.quadratic(0.0, 3.0, value),
                };
                let slope = self.divide(da, divisor);
                return self.select(a, slope, self.zero);
            }
            Unary::Abs => self.graph.unary(Unary::Sign, a),
        };
        self.multiply(factor, da)
    }

    fn binary(
        &mut self,
        operation: Binary,
        value: usize,
        [a, b]: [usize; 2],
        [da, db]: [usize; 2],
    ) -> usize {
        match operation {
            Binary::Add => self.add(da, db),
            Binary::Subtract => self.subtract(da, db),
            Binary::Multiply => self.dot([da, db], [b, a]),
            Binary::Divide => {
                let term = self.multiply(value, db);
                let numerator = self.subtract(da, term);
                self.divide(numerator, b)
            }
            Binary::Power => {
                let lowered = self.subtract(b, self.one);
                let power = self.graph.binary(Binary::Power, a, lowered);
                let by_base = self.multiply(b, power);
                let logarithm = self.graph.unary(Unary::Ln, a);
                let by_exponent = self.multiply(value, logarithm);
                let slope = self.dot([da, db], [by_base, by_exponent]);
                let at_zero = self.select(lowered, self.zero, da);
                self.select(a, slope, at_zero)
            }
            Binary::Atan2 => {
                let minus_a = self.subtract(self.zero, a);
                let numerator = self.dot([da, db], [b, minus_a]);
                let divisor = self.dot([a, b], [a, b]);
                self.divide(numerator, divisor)
            }
            Binary::Hypot => {
                let numerator = self.dot([da, db], [a, b]);
                let slope = self.divide(numerator, value);
                self.select(value, slope, self.zero)
            }
            Binary::Min | Binary::Max => {
                let takes_b = match operation {
                    Binary::Min => self.graph.binary(Binary::Less, b, a),
                    _ => self.graph.binary(Binary::Less, a, b),
                };
                self.select(takes_b, db, da)
            }
            Binary::Less | Binary::LessOrEqual | Binary::Equal | Binary::NotEqual => self.zero,
        }
    }

    /// `offset + factor * a²`
    fn quadratic(&mut self, offset: f64, factor: f64, a: usize) -> usize {
        let square = self.multiply(a, a);
        let (offset, term) = (self.graph.constant(offset), self.scale(square, factor));
        self.add(offset, term)
    }

    /// The reciprocal of `offset + factor * a²`, or of its root.
    fn quadratic_power(&mut self, offset: f64, factor: f64, a: usize, root: bool) -> usize {
        let mut divisor = self.quadratic(offset, factor, a);
        if root {
            divisor = self.graph.unary(Unary::Sqrt, divisor);
        }
        self.divide(self.one, divisor)
    }

    fn dot(&mut self, a: [usize; 2], b: [usize; 2]) -> usize {
        let (first, second) = (self.multiply(a[0], b[0]), self.multiply(a[1], b[1]));
        self.add(first, second)
    }

    fn scale(&mut self, a: usize, factor: f64) -> usize {
        let factor = self.graph.constant(factor);
        self.multiply(a, factor)
    }

    fn add(&mut self, a: usize, b: usize) -> usize {
        self.graph.binary(Binary::Add, a, b)
    }

    fn subtract(&mut self, a: usize, b: usize) -> usize {
        if a == self.zero && b != self.zero {
            return self.graph.unary(Unary::Negate, b);
        }
        self.graph.binary(Binary::Subtract, a, b)
    }

    fn multiply(&mut self, a: usize, b: usize) -> usize {
        if a == self.zero || b == self.zero {
            return self.zero;
        }
        self.graph.binary(Binary::Multiply, a, b)
    }

    fn divide(&mut self, a: usize, b: usize) -> usize {
        if a == self.zero {
            return a;
        }
        self.graph.binary(Binary::Divide, a, b)
    }

    fn select(&mut self, condition: usize, then: usize, otherwise: usize) -> usize {
        if then == otherwise {
            return then;
        }
        self.graph.select(condition, then, otherwise)
    }
}
