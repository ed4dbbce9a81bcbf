//! The pressure on a wall along which a fluid slips.
//!
//! The condition holds at the nodes alone, so on a curved wall v · n is not quite zero. A pressure that
//! varies along the wall would do work there, and water at rest under gravity would start to flow.
//! So the wall gives back ∮ p v · n, and the continuity equation ∮ q (u − w) · n. Both vanish for the
//! true solution. A hydrostatic pressure is then balanced exactly, and gravity keeps the energy.

use super::face::VALUE;
use super::integrand::FacetIntegrand;
use super::sample::{Sample, Selection};
use super::site::Site;
use crate::form::channels::{ADVECTION, Role, TRANSPORT};

/// For each field that enters the stress of the vector in the first two components, and in whose own
/// equation the vector's divergence stands. `stress` is scratch space.
///
/// Straight edges need it too, since a node's two edges balance a constant pressure only together.
pub(super) fn give_back_pressure(
    site: Site<'_>,
    stress: &mut Sample,
    integrand: &mut FacetIntegrand,
) {
    let wanted = Some(Role::Stress);
    site.evaluate(
        stress,
        &site.terms.bilinear,
        Selection {
            wanted,
            ..site.interior()
        },
    );
    let is_pressure = |&c: &usize| stress.has((0, c), TRANSPORT) && stress.has((c, 0), ADVECTION);
    for c in (2..site.components()).filter(is_pressure) {
        for (q, at) in site.face.points.iter().enumerate() {
            // The factors of p ∇·v and of q ∇·u.
            let [mut force, mut volume] = [0.0; 2];
            for (axis, &normal) in at.normal.iter().enumerate() {
                force += normal * stress.coefficients((axis, c), q).transport.dot(&at.normal);
                volume += normal * stress.coefficients((c, axis), q).advection.dot(&at.normal);
            }
            for (axis, normal) in at.normal.iter().enumerate() {
                integrand.block_mut((axis, c), q)[(VALUE, VALUE)] -= force * normal;
                integrand.block_mut((c, axis), q)[(VALUE, VALUE)] -= volume * normal;
            }
            integrand.load_mut(c, q)[VALUE] -= volume * at.mesh_velocity.dot(&at.normal);
        }
    }
}
