//! Equations, and the solution of steady and nonlinear problems.

mod boundary_flux;
mod conditions;
pub(crate) mod constants;
mod equation;
pub(crate) mod extension;
mod iteration;
pub(crate) mod newton;
mod preconditioner;
mod solver;
pub(crate) mod stages;
pub(crate) mod statistics;

pub use equation::Equation;
pub use extension::Extension;
pub use solver::Solver;
pub use statistics::Statistics;
