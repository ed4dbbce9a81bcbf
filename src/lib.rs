//! PDEs on moving polygonal domains by the high-order ALE virtual element method.

mod error;

pub mod assembly;
pub mod form;
pub mod io;
pub mod linear;
pub mod mesh;
pub mod motion;
pub mod polynomial;
pub mod prelude;
pub mod problems;
pub mod solve;
pub mod space;
pub mod time;
pub mod verify;

pub use error::{Error, Result};
pub use {approx, nalgebra, num_traits, sprs, typenum};

/// A position or a vector in the plane.
pub type Vec2 = nalgebra::Vector2<f64>;
/// A 2 × 2 matrix: a Jacobian or a diffusion tensor.
pub type Mat2 = nalgebra::Matrix2<f64>;

#[cfg(doctest)]
#[doc = include_str!("../docs/meshes.md")]
mod mesh_files_manual {}

#[cfg(doctest)]
#[doc = include_str!("../docs/output.md")]
mod output_manual {}
