//! Mesh files in, results and pictures out.

mod atomic;
mod mesh;
mod text;

pub use mesh::{MeshReader, lost_in_writing, read_mesh, write_mesh};
pub use text::read_text;
