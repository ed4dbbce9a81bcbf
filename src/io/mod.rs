//! Mesh files in, results and pictures out.
