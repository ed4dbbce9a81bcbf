//! From forms to global matrices and vectors.

mod assembler;
pub(crate) mod boundary;
pub(crate) mod cell_matrix;
pub(crate) mod conservation;
pub(crate) mod constraints;
mod contraction;
mod kernel;
mod locals;
mod metric;

mod supg;
pub(crate) mod system;
pub(crate) mod terms;

pub use assembler::Assembler;
