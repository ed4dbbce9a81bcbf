//! Tests through the public API, in one binary so that they link once.

mod mesh_files;
