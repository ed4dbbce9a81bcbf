//! Formulas given as text: parsed to a graph, then compiled to a tape that is quick to evaluate.

mod bessel;
mod composition;
mod derivative;
mod graph;
mod joint;
mod operation;
mod parser;
mod special;
mod step;
mod switches;
mod tape;
mod token;

use std::sync::Arc;

use num_traits::Float;

use crate::{Error, Result};
use graph::{Graph, Node};
pub use joint::{FormulaList, JointFormulas};
use tape::Tape;

/// A real function of named variables, given as text.
///
/// Precedence is that of mathematics: `-x^2` is −(x²), `2^3^2` is 2⁹ and `1/2*x` is x/2.
/// `docs/output.md` lists the operators, the functions and the limits.
///
/// ```
/// use alevem::io::Formula;
///
/// let formula = Formula::parse("1 - x^2 * cos(pi*t)", &["x", "t"])?;
/// assert_eq!(formula.evaluate(&[3.0, 0.0]), -8.0);
/// assert_eq!(formula.derivative("x").evaluate(&[3.0, 0.0]), -6.0);
/// # Ok::<(), alevem::Error>(())
/// ```
#[derive(Clone)]
pub struct Formula {
    tape: Tape<[usize; 1]>,
    source: Arc<Source>,
}

struct Source {
    text: String,
    variables: Vec<String>,
    /// Each node comes after its operands and is needed by the last, which is the result.
    nodes: Vec<Node>,
}

impl Formula {
    /// Reads `text`, in which `variables`, `pi` and `e` may appear.
    ///
    /// An error gives the column and, for a misspelt name, a suggestion.
    pub fn parse(text: &str, variables: &[&str]) -> Result<Formula> {
        Self::parse_with_constants(text, variables, &[])
    }

    /// Like [`Formula::parse`], with named constants too. A given name hides `pi` or `e`.
    pub fn parse_with_constants(
        text: &str,
        variables: &[&str],
        constants: &[(&str, f64)],
    ) -> Result<Formula> {
        check_names(variables, constants)?;
        let (graph, result) = parser::parse(text, variables, constants)?;
        let variables = variables.iter().map(|&name| name.to_owned()).collect();
        Ok(Self::compile(text.to_owned(), variables, &graph, result))
    }

    fn compile(text: String, variables: Vec<String>, graph: &Graph, result: usize) -> Formula {
        let nodes = graph.needed_by(result);
        Formula {
            tape: Tape::new(&nodes, [nodes.len() - 1], variables.len()),
            source: Arc::new(Source {
                text,
                variables,
                nodes,
            }),
        }
    }

    /// The value, given one number for each variable in the order in which they were named.
    /// It is NaN if there are more or fewer.
    ///
    /// Dual numbers carry derivatives through, with the conventions of [`Formula::derivative`].
    #[inline]
    pub fn evaluate<T: Float>(&self, values: &[T]) -> T {
        self.tape.evaluate(values)[0]
    }

    /// Whether the value is computed from `variable`.
    pub fn uses(&self, variable: &str) -> bool {
        self.position(variable)
            .is_some_and(|index| self.source.nodes.contains(&Node::Variable(index)))
    }

    /// The value, if it is computed from no variable.
    pub fn as_constant(&self) -> Option<f64> {
        self.source.nodes.last().and_then(Node::as_constant)
    }

    /// The partial derivative, a formula in the same variables; zero for any other name.
    ///
    /// At a kink or a jump it is the derivative of one side, or zero. A root of zero has slope
    /// zero, so that `sqrt(max(0, 1 - x^2))` is flat outside its support.
    pub fn derivative(&self, variable: &str) -> Formula {
        let (graph, result) = derivative::of(&self.source.nodes, self.position(variable));
        let text = format!("d/d{variable} ({})", self.source.text);
        Self::compile(text, self.source.variables.clone(), &graph, result)
    }

    fn position(&self, variable: &str) -> Option<usize> {
        let variables = &self.source.variables;
        variables.iter().position(|name| name == variable)
    }
}

impl std::fmt::Debug for Formula {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Formula")
            .field("text", &self.source.text)
            .field("variables", &self.source.variables)
            .finish()
    }
}

fn check_names(variables: &[&str], constants: &[(&str, f64)]) -> Result<()> {
    let mut seen = std::collections::HashSet::new();
    for &name in variables.iter().chain(constants.iter().map(|pair| &pair.0)) {
        if name.is_empty() || token::name_length(name) != name.len() {
            return Err(Error::invalid_input(format!(
                "`{name}` cannot be a name in a formula; \
                 start with a letter and go on with letters, digits and `_`"
            )));
        }
        if !seen.insert(name) {
            return Err(Error::invalid_input(format!(
                "`{name}` names two variables or constants of a formula; rename one"
            )));
        }
    }
    match constants.iter().find(|(_, value)| !value.is_finite()) {
        Some((name, value)) => Err(Error::invalid_input(format!(
            "the constant `{name}` is {value}; give it a finite value"
        ))),
        None => Ok(()),
    }
}
