//! Reading and writing mesh files.
//!
//! Each parser turns bytes into a [`draft::Draft`] or a [`fault::Fault`]. None of them allocates
//! for a count that the bytes do not back.

mod draft;
mod expand;
mod fault;
mod format;
mod gmsh;
mod matlab;
mod number;
mod obj;
mod off;
mod read;
mod scanner;
mod typ2;
mod vtk;
mod write;

pub use read::{MeshReader, read_mesh};
pub use write::{lost_in_writing, write_mesh};
