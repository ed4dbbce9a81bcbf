//! Integrals over facets: boundary edges, interior edges with their two sides, and points.

pub(crate) mod backflow;
mod carried;
mod face;
pub(crate) mod flux;
pub(super) mod groups;
mod integrand;
mod kink;
mod open;
mod placed;
mod pressing;
pub(crate) mod sample;
mod site;
mod upwind;
pub(super) mod worker;
