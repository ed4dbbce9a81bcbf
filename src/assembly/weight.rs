//! The weight of a fluid on a moved mesh, written so that its pressure can balance it.
//!
//! A hydrostatic pressure is linear in x, and so no polynomial on the reference cell. What the pressure's
//! space misses of it would drive a false flow, which in water outgrows a weak true one. So each cell
//! takes the mean f of its body force as the gradient of φ = f · (x − x̄), and integrates by parts:
//!
//! ∫ f · v = ∮ φ v · n − ∫ φ ∇·v.
//!
//! In the last term φ is projected to the pressure's degree, so it changes the pressure alone. What is left
//! are the edges' terms, and those cancel wherever the force does not jump. On the reference mesh both forms agree.

use super::batch::BatchSite;
use super::metric::mean;
use super::request::Request;
use super::terms::Terms;
use crate::Vec2;
use crate::form::channels::{Channels, FLUX, SOURCE, TRANSPORTED_FLUX};
use crate::motion::Placement;
use crate::motion::geometry::Geometry;
use crate::motion::sides::{Side, add_tested, by_nodes, difference};
use crate::polynomial::lanes::{Lanes, WIDTH, dot};
use crate::space::{Basis, Field};
use std::f64::consts::TAU;
use std::iter::zip;

/// The component of a flow's pressure.
pub(crate) const PRESSURE: usize = 2;

/// While the pressure bears these shares of the force, the form changes over. Outside, it does not depend on the flow.
const BORNE: std::ops::Range<f64> = 0.25..0.75;

type Vector = [Lanes; 2];

/// Whether a basis starts with a conforming velocity and a discontinuous pressure.
pub(crate) fn is_flow(basis: &Basis) -> bool {
    (basis.tables().get(PRESSURE)).is_some_and(|table| !table.element.is_continuous())
        && basis.is_nodal(0)
        && basis.is_nodal(1)
}

/// Whether an equation's body force takes this form.
pub(crate) fn is_by_parts(terms: &Terms<'_>, basis: &Basis, placement: &Placement) -> bool {
    let holds_potential =
        || basis.tables()[PRESSURE].element.definition.degree + 1 >= basis.degree();
    placement.corrected
        && !placement.is_identity()
        && !terms.loads.is_empty()
        && !terms.supg
        && is_flow(basis)
        && basis.degree() > 1
        && holds_potential()
}

/// The share of a cell's body force that is integrated by parts, given the flow. A pressure that does not
/// bear the force, as in free fall, has nothing to balance, and it is the inertia that would then be missed.
pub(crate) fn borne_share(force: Vec2, flow: &Field, placement: &Placement, cell: usize) -> f64 {
    let centre = placement.cell_point(cell, flow.basis().tiling().frames[cell].centre);
    let borne = flow.evaluate(PRESSURE, &centre).1.dot(&force) / force.norm_squared();
    if borne > BORNE.start {
        ((borne - BORNE.start) / (BORNE.end - BORNE.start)).min(1.0)
    } else {
        0.0
    }
}

/// That of one batch.
#[derive(Default)]
pub(super) struct Weight {
    /// f, unless it is zero in all the cells.
    force: Option<Vector>,
    centre: Vector,
    /// φ at the quadrature points, and one ψ there.
    potentials: Vec<Lanes>,
    top: Vec<Lanes>,
    /// ∮ φ v · n for the basis functions of each component of the velocity, and for the function 1.
    edges: [(Vec<Lanes>, Lanes); 2],
    positions: Vec<Lanes>,
}

impl Weight {
    /// Reads f from channels that hold nothing but the loads, or forgets it. `moving` is 0 in cells that stay put.
    pub fn read(
        &mut self,
        loads: Option<&Channels>,
        request: &Request<'_>,
        geometry: &Geometry,
        moving: Lanes,
    ) {
        let (basis, flow) = (request.basis, request.state.filter(|_| request.is_iterate));
        let force = loads.map(|loads| {
            let is_fluid = |lane: usize| {
                moving[lane] != 0.0
                    && (0..=PRESSURE).all(|c| basis.lives_in(c, geometry.cells[lane]))
            };
            let [[x], [y]] = [0, 1].map(|c| mean(geometry, loads.load(c), SOURCE));
            let forces: [Vec2; WIDTH] =
                std::array::from_fn(|lane| match (Vec2::new(x[lane], y[lane]), flow) {
                    (force, _) if force == Vec2::zeros() || !is_fluid(lane) => Vec2::zeros(),
                    (force, None) => force,
                    (force, Some(flow)) => {
                        force * borne_share(force, flow, request.placement, geometry.cells[lane])
                    }
                });
            [0, 1].map(|axis| Lanes(forces.map(|force| force[axis])))
        });
        self.force = force.filter(|force| *force != Vector::default());
    }

    /// Puts −∫ Πφ ∇·v in the place of ∫ f · v, and integrates along the edges. Πφ has the mean zero, so
    /// the metric's defect does not concern it.
    pub fn apply(
        &mut self,
        site: &BatchSite<'_>,
        geometry: &Geometry,
        placement: &Placement,
        channels: &mut Channels,
    ) {
        let Some(force) = self.force else { return };
        self.project(site, geometry, force);
        for (c, &force) in force.iter().enumerate() {
            for channel in [SOURCE, FLUX, TRANSPORTED_FLUX] {
                channels.loaded[c].mark(channel);
            }
            let has_hoop = c == 0 && geometry.is_axisymmetric;
            for ((load, point), &potential) in
                zip(channels.load_mut(c), &geometry.points).zip(&self.potentials)
            {
                load[SOURCE] -= if has_hoop {
                    force + potential / point.x[0]
                } else {
                    force
                };
                load[FLUX + c] -= potential;
                load[TRANSPORTED_FLUX + c] -= potential;
            }
        }
        by_nodes!(
            placement.table(),
            integrate_edges(self, site, placement, force)
        );
    }

    /// Takes the orthonormal ψ of the highest degree out of φ.
    fn project(&mut self, site: &BatchSite<'_>, geometry: &Geometry, force: Vector) {
        let (points, size) = (&geometry.points, site.basis.tiling().monomials.size);
        let integral = |of: &dyn Fn(usize) -> Lanes| {
            (0..points.len()).fold(Lanes::ZERO, |sum, q| sum + of(q) * points[q].weight)
        };
        self.centre =
            [0, 1].map(|axis| integral(&|q| points[q].x[axis]) / integral(&|_| Lanes::ONE));
        self.potentials.clear();
        (self.potentials).extend(
            points
                .iter()
                .map(|point| dot(&force, &difference(point.x, self.centre))),
        );
        let remainder = site.table(0).remainder(site.index);
        for psi in remainder
            .into_iter()
            .flat_map(|own| own.top_polynomials.chunks(size))
        {
            self.top.clear();
            (self.top).extend((0..points.len()).map(|q| dot(psi, geometry.monomials(size).row(q))));
            let amount = integral(&|q| self.top[q] * self.potentials[q]);
            zip(&mut self.potentials, &self.top)
                .for_each(|(potential, &psi)| *potential -= amount * psi);
        }
    }

    /// The edges' part of a component's local vector, and of its total.
    pub fn of_edges(&self, component: usize) -> Option<(&[Lanes], Lanes)> {
        let (local, total) = self.force.and(self.edges.get(component))?;
        Some((local, *total))
    }
}

fn integrate_edges<const N: usize>(
    weight: &mut Weight,
    site: &BatchSite<'_>,
    placement: &Placement,
    force: Vector,
) {
    let (map, tiling) = (placement.table(), site.basis.tiling());
    let position = |dof: usize, axis: usize| placement.dofs()[dof][axis];
    let (batch, positions) = (
        &tiling.batches[site.index],
        &*map.gather(site.index, 2, position, &mut weight.positions),
    );
    let potential = |x: Vector| {
        let girth = if tiling.is_axisymmetric {
            x[0] * TAU
        } else {
            Lanes::ONE
        };
        girth * dot(&force, &difference(x, weight.centre))
    };
    for (c, (local, total)) in weight.edges.iter_mut().enumerate() {
        local.clear();
        local.resize(site.dofs(c).len(), Lanes::ZERO);
        *total = Lanes::ZERO;
    }
    for number in 0..batch.forward.len() {
        let tangents = Side::<N>::new(map, batch, (positions, 2), number)
            .weighted_tangents(&tiling.shape, potential);
        for (c, (local, total)) in weight.edges.iter_mut().enumerate() {
            let outward = tangents.map(|[x, y]| if c == 0 { y } else { -x });
            add_tested(local, &site.table(c).element, batch, number, &outward);
            outward.iter().for_each(|&part| *total += part);
        }
    }
}
