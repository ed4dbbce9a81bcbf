//! Free surfaces and interfaces whose position is an unknown of an implicit step.
//!
//! The unknowns are the fields, the nodes of the front, and the state of any rigid bodies. The rest of
//! the mesh follows the front by an elastic extension.

mod body;
mod bordered;
mod chains;
mod flux;
mod free_surface;
pub(crate) mod front;
mod interior;
mod jacobian;
mod law;
mod linearisation;
mod sliver;
pub(crate) mod state;
mod stencils;
pub(crate) mod system;
mod walls;

pub use body::{BodyState, RigidBody};
pub use free_surface::FreeSurface;
