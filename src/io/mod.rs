//! Mesh files in, results and pictures out.

#[allow(dead_code)] // Until the first writer uses it.
mod atomic;
