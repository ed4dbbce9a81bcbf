//! Sparse matrices and the solvers of linear systems.

mod automatic;
mod constraints;
mod dense;
mod direct;
mod factor;
mod front;
pub(crate) mod krylov;
mod matrix;
mod pattern;
mod solver;
mod supernodes;
mod tree;
mod triangle;
mod two_level;
pub(crate) mod vector;

pub use automatic::Automatic;
pub use direct::Direct;
pub(crate) use matrix::Layout;
pub use matrix::SystemMatrix;
pub(crate) use pattern::Pattern;
pub use solver::LinearSolver;
