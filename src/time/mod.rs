//! Time stepping on a moving mesh.

mod aim;
mod control;
mod evolution;
mod explicit;
mod flow;
mod free_boundary;
mod front_flux;
mod implicit;
mod law;
mod moving_system;
mod predictor;
mod recurrence;
mod rock;
mod scheme;
mod spectrum;

pub use evolution::Evolution;
pub use explicit::ExplicitScheme;
pub use flow::Flow;
pub use free_boundary::FreeBoundary;
pub use law::{Front, MotionLaw};
pub use scheme::Scheme;
