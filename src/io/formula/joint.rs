//! Several formulas on one tape.

use num_traits::Float;

use super::Formula;
use super::graph::Graph;
use super::tape::Tape;
use crate::{Error, Result};

/// Formulas that are evaluated together, so that what they have in common is computed once.
///
/// ```
/// use alevem::io::{Formula, JointFormulas};
///
/// let position = Formula::parse("x * exp(2*t)", &["x", "t"])?;
/// let motion = JointFormulas::new([&position, &position.derivative("t")])?;
/// assert_eq!(motion.evaluate(&[3.0, 0.0]), [3.0, 6.0]);
/// # Ok::<(), alevem::Error>(())
/// ```
#[derive(Clone)]
pub struct JointFormulas<const N: usize>(Tape<N>);

impl<const N: usize> JointFormulas<N> {
    /// Joins formulas that were parsed with the same variables.
    pub fn new(formulas: [&Formula; N]) -> Result<Self> {
        let variables = (formulas.first()).map_or(&[][..], |first| &first.source.variables);
        if (formulas.iter()).any(|formula| formula.source.variables != variables) {
            return Err(Error::invalid_input(
                "formulas can be joined only if they have the same variables in the same order",
            ));
        }
        let mut graph = Graph::default();
        let results = formulas.map(|formula| graph.include(&formula.source.nodes));
        Ok(Self(Tape::new(graph.nodes(), results, variables.len())))
    }

    /// The value of each, as [`Formula::evaluate`] gives it.
    #[inline]
    pub fn evaluate<T: Float>(&self, values: &[T]) -> [T; N] {
        self.0.evaluate(values)
    }
}

impl<const N: usize> std::fmt::Debug for JointFormulas<N> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("JointFormulas")
            .field("count", &N)
            .finish_non_exhaustive()
    }
}
