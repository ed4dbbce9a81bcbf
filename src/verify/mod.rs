//! Exact solutions, error norms, convergence tables, and checkers for your own implementations.

mod checkers;
mod convergence;
mod exact;
mod norms;

pub use checkers::{check_kernel, check_map, check_space, check_symmetry};
pub use convergence::Convergence;
pub use exact::{Exact, ExactValues};
pub use norms::Errors;
