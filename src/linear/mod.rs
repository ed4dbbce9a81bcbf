//! Sparse matrices and the solvers of linear systems.

mod automatic;
mod factor;
pub(crate) mod krylov;
mod matrix;
mod pattern;
mod solver;
pub(crate) mod vector;

pub use automatic::Automatic;
pub use factor::Direct;
pub use matrix::SystemMatrix;
pub(crate) use pattern::Pattern;
pub use solver::LinearSolver;
