//! The grammar of formulas, by recursive descent:
//!
//! ```text
//! comparison = sum {("<" | "<=" | ">" | ">=" | "==" | "!=") sum}
//! sum        = product {("+" | "-") product}
//! product    = factor {("*" | "/") factor}
//! factor     = ("+" | "-") factor | atom ["^" factor]
//! atom       = number | name | name "(" comparison {"," comparison} ")" | "(" comparison ")"
//! ```

use std::f64::consts::{E, PI};

use super::bessel::{Bessel, HIGHEST_ORDER};
use super::graph::Graph;
use super::operation::{Binary, Unary};
use super::token::{self, Kind, Token};
use crate::{Error, Result};

const LONGEST_TEXT: usize = 100_000;
/// Bounds the recursion, and so the stack.
const DEEPEST_NESTING: usize = 200;

const CONSTANTS: [(&str, f64); 3] = [("pi", PI), ("π", PI), ("e", E)];

#[derive(Clone, Copy)]
enum Function {
    One(Unary),
    Two(Binary),
    TwoOrMore(Binary),
    OfOrder(Bessel),
    If,
}

const FUNCTIONS: [(&str, Function); 36] = [
    ("sin", Function::One(Unary::Sin)),
    ("cos", Function::One(Unary::Cos)),
    ("tan", Function::One(Unary::Tan)),
    ("asin", Function::One(Unary::Asin)),
    ("acos", Function::One(Unary::Acos)),
    ("atan", Function::One(Unary::Atan)),
    ("atan2", Function::Two(Binary::Atan2)),
    ("sinh", Function::One(Unary::Sinh)),
    ("cosh", Function::One(Unary::Cosh)),
    ("tanh", Function::One(Unary::Tanh)),
    ("asinh", Function::One(Unary::Asinh)),
    ("acosh", Function::One(Unary::Acosh)),
    ("atanh", Function::One(Unary::Atanh)),
    ("exp", Function::One(Unary::Exp)),
    ("ln", Function::One(Unary::Ln)),
    ("log", Function::One(Unary::Ln)),
    ("log2", Function::One(Unary::Log2)),
    ("log10", Function::One(Unary::Log10)),
    ("sqrt", Function::One(Unary::Sqrt)),
    ("cbrt", Function::One(Unary::Cbrt)),
    ("pow", Function::Two(Binary::Power)),
    ("hypot", Function::Two(Binary::Hypot)),
    ("erf", Function::One(Unary::Erf)),
    ("erfc", Function::One(Unary::Erfc)),
    ("expint", Function::One(Unary::ExponentialIntegral)),
    ("besselj", Function::OfOrder(Bessel::J)),
    ("bessely", Function::OfOrder(Bessel::Y)),
    ("besseli", Function::OfOrder(Bessel::I)),
    ("besselk", Function::OfOrder(Bessel::K)),
    ("abs", Function::One(Unary::Abs)),
    ("sign", Function::One(Unary::Sign)),
    ("floor", Function::One(Unary::Floor)),
    ("ceil", Function::One(Unary::Ceil)),
    ("min", Function::TwoOrMore(Binary::Min)),
    ("max", Function::TwoOrMore(Binary::Max)),
    ("if", Function::If),
];

/// The graph of `text` and the node of its value.
pub(super) fn parse(
    text: &str,
    variables: &[&str],
    constants: &[(&str, f64)],
) -> Result<(Graph, usize)> {
    if let Some((offset, _)) = text.char_indices().nth(LONGEST_TEXT) {
        let cause = format!("a formula may have at most {LONGEST_TEXT} characters");
        return Err(token::fault(text, offset, &cause));
    }
    let mut parser = Parser {
        text,
        variables,
        constants,
        token: token::read(text, 0)?,
        depth: 0,
        graph: Graph::default(),
    };
    let result = parser.comparison()?;
    if parser.token.kind != Kind::End {
        return Err(parser.missing_operator());
    }
    if let Some(value) = parser
        .graph
        .value(result)
        .filter(|value| !value.is_finite())
    {
        return Err(token::fault(text, 0, &format!("the value is {value}")));
    }
    Ok((parser.graph, result))
}

struct Parser<'a> {
    text: &'a str,
    variables: &'a [&'a str],
    constants: &'a [(&'a str, f64)],
    /// The next one.
    token: Token<'a>,
    depth: usize,
    graph: Graph,
}

impl<'a> Parser<'a> {
    /// `a < b < c` means that both comparisons hold, as on paper.
    fn comparison(&mut self) -> Result<usize> {
        let mut left = self.sum()?;
        let mut all = None;
        while let Some(symbol) = self.take(&["<", "<=", ">", ">=", "==", "!="])? {
            let right = self.sum()?;
            let holds = match symbol {
                "<" => self.graph.binary(Binary::Less, left, right),
                "<=" => self.graph.binary(Binary::LessOrEqual, left, right),
                ">" => self.graph.binary(Binary::Less, right, left),
                ">=" => self.graph.binary(Binary::LessOrEqual, right, left),
                "==" => self.graph.binary(Binary::Equal, left, right),
                _ => self.graph.binary(Binary::NotEqual, left, right),
            };
            all = Some(all.map_or(holds, |all| self.graph.binary(Binary::Multiply, all, holds)));
            left = right;
        }
        Ok(all.unwrap_or(left))
    }

    fn sum(&mut self) -> Result<usize> {
        let mut sum = self.product()?;
        while let Some(symbol) = self.take(&["+", "-"])? {
            let operation = if symbol == "+" {
                Binary::Add
            } else {
                Binary::Subtract
            };
            let term = self.product()?;
            sum = self.graph.binary(operation, sum, term);
        }
        Ok(sum)
    }

    fn product(&mut self) -> Result<usize> {
        let mut product = self.factor()?;
        while let Some(symbol) = self.take(&["*", "/"])? {
            let operation = if symbol == "*" {
                Binary::Multiply
            } else {
                Binary::Divide
            };
            let factor = self.factor()?;
            product = self.graph.binary(operation, product, factor);
        }
        Ok(product)
    }

    /// Every cycle of the grammar passes through here.
    fn factor(&mut self) -> Result<usize> {
        if self.depth > DEEPEST_NESTING {
            let cause = format!("a formula may be nested at most {DEEPEST_NESTING} deep");
            return Err(self.fault(self.token, &cause));
        }
        self.depth += 1;
        let factor = match self.take(&["+", "-"])? {
            Some("+") => self.factor()?,
            Some(_) => {
                let operand = self.factor()?;
                self.graph.unary(Unary::Negate, operand)
            }
            None => {
                let base = self.atom()?;
                if self.take(&["^"])?.is_some() {
                    let exponent = self.factor()?;
                    self.graph.binary(Binary::Power, base, exponent)
                } else {
                    base
                }
            }
        };
        self.depth -= 1;
        Ok(factor)
    }

    fn atom(&mut self) -> Result<usize> {
        let token = self.advance()?;
        match token.kind {
            Kind::Number(value) => Ok(self.graph.constant(value)),
            Kind::Name if self.token.kind == Kind::Symbol("(") => self.call(token),
            Kind::Name => self.named_value(token),
            Kind::Symbol("(") => {
                let inner = self.comparison()?;
                self.close(token)?;
                Ok(inner)
            }
            Kind::Symbol(_) => {
                let cause = format!("expected a number, a name or `(`, not `{}`", token.text);
                Err(self.fault(token, &cause))
            }
            Kind::End => Err(self.fault(token, "expected a number, a name or `(`, not the end")),
        }
    }

    fn named_value(&mut self, name: Token) -> Result<usize> {
        let constants = || self.constants.iter().chain(&CONSTANTS);
        if let Some(index) = self.variables.iter().position(|&known| known == name.text) {
            return Ok(self.graph.variable(index));
        }
        if let Some(&(_, value)) = constants().find(|known| known.0 == name.text) {
            return Ok(self.graph.constant(value));
        }
        // Not so for `e`, since an `E` is more likely a constant that was left undefined.
        let is_pi = |known: &str| known.eq_ignore_ascii_case("pi");
        let mut own = (self.variables.iter().copied()).chain(self.constants.iter().map(|c| c.0));
        if is_pi(name.text) && !own.any(is_pi) {
            return Ok(self.graph.constant(PI));
        }
        let cause = if FUNCTIONS.iter().any(|known| known.0 == name.text) {
            format!("`{0}` is a function; write `{0}(…)`", name.text)
        } else {
            let known = self.variables.iter().copied();
            let known = known.chain(constants().map(|known| known.0));
            Error::unknown_name("variable", name.text, known).to_string()
        };
        Err(self.fault(name, &cause))
    }

    fn call(&mut self, name: Token) -> Result<usize> {
        let is_called = |known: &&(&str, _)| known.0.eq_ignore_ascii_case(name.text);
        let Some(&(_, function)) = FUNCTIONS.iter().find(is_called) else {
            let cause = match self.named_value(name) {
                Ok(_) => format!(
                    "`{0}` is not a function; for a product write `{0}*(…)`",
                    name.text
                ),
                Err(_) => {
                    let known = FUNCTIONS.iter().map(|known| known.0);
                    Error::unknown_name("function", name.text, known).to_string()
                }
            };
            return Err(self.fault(name, &cause));
        };
        let opening = self.advance()?;
        let mut arguments = vec![self.comparison()?];
        while self.take(&[","])?.is_some() {
            arguments.push(self.comparison()?);
        }
        self.close(opening)?;

        let graph = &mut self.graph;
        let expected = match (function, &arguments[..]) {
            (Function::One(operation), &[a]) => return Ok(graph.unary(operation, a)),
            (Function::Two(operation), &[a, b]) => return Ok(graph.binary(operation, a, b)),
            (Function::TwoOrMore(operation), [first, rest @ ..]) if !rest.is_empty() => {
                return Ok(rest
                    .iter()
                    .fold(*first, |a, &b| graph.binary(operation, a, b)));
            }
            (Function::If, &[condition, a, b]) => return Ok(graph.select(condition, a, b)),
            (Function::OfOrder(kind), &[order, a]) => {
                let is_whole = |order: &f64| order.fract() == 0.0 && order.abs() <= HIGHEST_ORDER;
                let Some(order) = graph.value(order).filter(is_whole) else {
                    let cause = format!(
                        "the order comes first, and is a whole number up to {HIGHEST_ORDER}"
                    );
                    return Err(self.fault(name, &cause));
                };
                return Ok(graph.unary(Unary::Bessel(kind, order as i32), a));
            }
            (Function::One(_), _) => "1 argument",
            (Function::Two(_) | Function::OfOrder(_), _) => "2 arguments",
            (Function::TwoOrMore(_), _) => "2 or more arguments",
            (Function::If, _) => "3 arguments",
        };
        let cause = format!("`{}` takes {expected}, not {}", name.text, arguments.len());
        Err(self.fault(name, &cause))
    }

    fn close(&mut self, opening: Token) -> Result<()> {
        match self.take(&[")"])? {
            Some(_) => Ok(()),
            None if self.token.kind == Kind::End => {
                Err(self.fault(opening, "this `(` is never closed"))
            }
            None => Err(self.missing_operator()),
        }
    }

    fn missing_operator(&self) -> Error {
        let cause = match self.token.kind {
            Kind::Symbol(")") => "this `)` closes nothing",
            Kind::Symbol(",") => "a comma only separates arguments; write decimals with a point",
            _ => "expected an operator; write a product with `*`",
        };
        self.fault(self.token, cause)
    }

    /// Consumes the next token if it is one of `symbols`.
    fn take(&mut self, symbols: &[&str]) -> Result<Option<&'static str>> {
        match self.token.kind {
            Kind::Symbol(symbol) if symbols.contains(&symbol) => {
                self.advance().map(|_| Some(symbol))
            }
            _ => Ok(None),
        }
    }

    fn advance(&mut self) -> Result<Token<'a>> {
        let next = token::read(self.text, self.token.offset + self.token.text.len())?;
        Ok(std::mem::replace(&mut self.token, next))
    }

    fn fault(&self, token: Token, cause: &str) -> Error {
        token::fault(self.text, token.offset, cause)
    }
}
