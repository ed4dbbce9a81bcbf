//! Equations, and the solution of steady and nonlinear problems.

mod adapt;
pub(crate) mod anderson;
pub(crate) mod balance;
mod boundary_flux;
mod conditions;
pub(crate) mod constants;
mod continuation;
pub(crate) mod coupling;
mod dirichlet_problem;
mod eigen;
pub(crate) mod engine;
mod equation;
pub(crate) mod extension;
mod goal;
pub(crate) mod indicator;
#[cfg(test)]
mod model;
mod newton;
pub(crate) mod preconditioner;
mod profile;
mod refinement;
pub(crate) mod restraints;
mod shifted;
mod solver;
pub(crate) mod stage;
pub(crate) mod stage_operator;
pub(crate) mod stage_system;
pub(crate) mod statistics;
mod system;
pub(crate) mod transfer;

pub use adapt::Adapt;
pub use eigen::Mode;
pub use equation::Equation;
pub use extension::Extension;
pub use solver::Solver;
pub use statistics::Statistics;
