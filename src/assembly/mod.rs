//! From forms to global matrices and vectors.

pub(crate) mod anisotropy;
pub(crate) mod assembled;
mod assembler;
mod batch;
mod calculus;
pub(crate) mod cell_matrix;
mod cells;
mod comoving;
pub(crate) mod conservation;
pub(crate) mod constraints;
mod contraction;
pub(crate) mod facet;
mod kernel;
mod locals;
mod metric;
mod patches;
mod penalty;
pub(crate) mod presence;
pub(crate) mod records;
pub(crate) mod request;
pub(crate) mod resolution;
pub(crate) mod slip;
mod supg;
pub(crate) mod terms;
pub(crate) mod walls;
pub(crate) mod weight;

pub use assembler::Assembler;
