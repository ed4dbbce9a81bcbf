//! The weight of the liquid that a cell's polynomials do not see.
//!
//! Between an edge of a free surface and the polynomial map of its cell lies a sliver, of thickness
//! δ = (x − Πx) · n. No integral over the cell feels it, so nothing would level a ripple as short as an
//! edge. The load −∮ |∂p/∂n| δ n · v does. It is as small as the map's own error. A body force f that is
//! integrated by parts already gives the sliver the weight ∮ (f · n) δ n · v, so that is taken off.

use super::free_surface::Kind;
use super::front::Front;
use crate::Vec2;
use crate::assembly::facet::sample::{Sample, Selection};
use crate::assembly::terms::Terms;
use crate::assembly::weight::{PRESSURE, borne_share, is_by_parts, is_flow};
use crate::form::channels::Part;
use crate::motion::Solution;

/// Adds that load on the surfaces that follow a flow, from those of their cells that are `included`.
pub(super) fn add_weight(
    terms: &Terms<'_>,
    front: &Front,
    flow: &Solution,
    included: Option<&[bool]>,
    load: &mut [f64],
) {
    let (basis, placement) = (flow.field().basis(), flow.placement());
    if !is_flow(basis) {
        return;
    }
    let (mut forces, is_weighed) = (Sample::default(), is_by_parts(terms, basis, placement));
    let (rule, trace) = (placement.edge_rule(), &placement.table().element.trace);
    for side in front.sides.iter().filter(|side| side.kind == Kind::Flow) {
        let (first, second) = basis.mesh().edge_cells(side.edge);
        let cells = [first].into_iter().chain(second);
        for cell in cells
            .filter(|&cell| basis.lives_in(PRESSURE, cell) && included.is_none_or(|own| own[cell]))
        {
            let centre = placement.cell_point(cell, basis.tiling().frames[cell].centre);
            let loads = terms.loads.iter().filter(|_| is_weighed);
            forces.evaluate(
                loads,
                (&[centre], basis.component_count()),
                Selection::all(Part::Interior, None),
            );
            let body_force = Vec2::from_fn(|axis, _| forces.load(axis, 0).source);
            let body_force = body_force * borne_share(body_force, flow.field(), placement, cell);
            for (s, weight) in rule.iter() {
                let (at, length) = placement.side_point(side.edge, cell, s);
                let inside = placement.cell_point(cell, at.reference);
                let slope = flow.field().evaluate(PRESSURE, &inside).1.dot(&at.normal);
                let force = -weight
                    * length
                    * at.girth()
                    * (slope.abs() + body_force.dot(&at.normal))
                    * (at.x - inside.x).dot(&at.normal)
                    * at.normal;
                for axis in 0..2 {
                    for (function, dof) in basis.edge_dofs(axis, side.edge).enumerate() {
                        load[dof] += force[axis] * trace.at(function, s).0;
                    }
                }
            }
        }
    }
}
