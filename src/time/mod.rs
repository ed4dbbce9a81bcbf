//! Time stepping on a moving mesh.

mod control;
mod evolution;
mod flow;
mod implicit;
mod predictor;
mod scheme;

pub use evolution::Evolution;
pub use flow::Flow;
pub use scheme::Scheme;
