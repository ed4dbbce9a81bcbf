//! Transport in a body of revolution whose mesh travels along the axis with the flow.
//!
//! Advection by α and the mesh's term τ then share a large axial part c, and c · ∇(u v) is only a flux through
//! the cell's edges. The projections see that for a constant vector, but not under the weight 2πr. Near the axis
//! what they miss grows like c / h, and no flow carries it away. So c leaves both terms, and ∮ (c · n) u v takes its place.

use super::batch::BatchSite;
use super::contraction::Local;
use super::metric::mean;
use crate::form::channels::{ADVECTION, Channels, MASS, TRANSPORT};
use crate::motion::Placement;
use crate::motion::geometry::Geometry;
use crate::motion::sides::{Side, by_nodes};
use crate::polynomial::lanes::Lanes;
use std::f64::consts::TAU;
use std::iter::zip;

/// The axis's place in a vector.
const AXIAL: usize = 1;

/// That of one batch.
#[derive(Default)]
pub(super) struct Comoving {
    /// c for each component; empty if it is zero for all.
    speeds: Vec<Lanes>,
    /// For each Gauss point of the sides: its share of ∮ 2πr n_z, and the local functions that do not
    /// vanish there, with their values.
    weights: Vec<Lanes>,
    functions: Vec<(usize, Lanes)>,
    positions: Vec<Lanes>,
}

impl Comoving {
    pub fn forget(&mut self) {
        self.speeds.clear();
    }

    /// Takes c out of an operator that has yet to gain the mesh's term.
    pub fn extract(
        &mut self,
        site: &BatchSite<'_>,
        (geometry, placement): (&Geometry, &Placement),
        mass: &Channels,
        operator: &mut Channels,
    ) {
        let mut speed = |component: usize| {
            let block = component * (operator.components + 1);
            if !(site.basis.is_nodal(component) && operator.used[block].has(ADVECTION)) {
                return Lanes::ZERO;
            }
            let [[advection], [own]] = [ADVECTION, TRANSPORT]
                .map(|channel| mean(geometry, operator.block(block), channel + AXIAL));
            let swept = zip(&geometry.points, mass.block(block))
                .map(|(point, given)| given[MASS] * point.velocity[AXIAL] * point.measure);
            let transport = own + swept.fold(Lanes::ZERO, |sum, term| sum + term) / geometry.area;
            // The one of the two that is nearer to zero, if they point the same way.
            let shared = advection.min(transport).max(Lanes::ZERO)
                + advection.max(transport).min(Lanes::ZERO);
            operator.used[block].mark(TRANSPORT);
            for given in operator.block_mut(block) {
                given[ADVECTION + AXIAL] -= shared;
                given[TRANSPORT + AXIAL] -= shared;
            }
            shared
        };
        self.speeds.clear();
        self.speeds.extend((0..mass.components).map(&mut speed));
        match self.speeds.iter().all(|&speed| speed == Lanes::ZERO) {
            true => self.forget(),
            false => by_nodes!(placement.table(), sample_sides(self, placement, site.index)),
        }
    }

    /// Adds ∮ (c · n) u v to the local matrix of a component, or its product with `values` to a local vector.
    pub fn add_to(
        &self,
        local: &mut Local<'_>,
        (component, count): (usize, usize),
        values: Option<&[Lanes]>,
    ) {
        let Some(&speed) = self
            .speeds
            .get(component)
            .filter(|&&speed| speed != Lanes::ZERO)
        else {
            return;
        };
        let (width, nodes) = (
            values.map_or(count, |_| 1),
            self.functions.len() / self.weights.len(),
        );
        for (&weight, functions) in zip(&self.weights, self.functions.chunks(nodes)) {
            for &(dof, trial) in functions {
                let (column, amount) =
                    values.map_or((dof, trial), |values| (0, trial * values[dof]));
                let amount = amount * weight * speed;
                functions
                    .iter()
                    .for_each(|&(row, test)| local.entries[row * width + column] += amount * test);
                if let Some(total) = &mut local.total {
                    total[column] += amount;
                }
            }
        }
    }
}

fn sample_sides<const N: usize>(own: &mut Comoving, placement: &Placement, index: usize) {
    let (map, position) = (placement.table(), |dof: usize, axis: usize| {
        placement.dofs()[dof][axis]
    });
    let (batch, positions) = (
        &map.tiling.batches[index],
        &*map.gather(index, 2, position, &mut own.positions),
    );
    own.weights.clear();
    own.functions.clear();
    for (number, &forward) in batch.forward.iter().enumerate() {
        let side = Side::<N>::new(map, batch, (positions, 2), number);
        let (corners, first) = map.element.side_places(batch.forward.len(), number);
        for point in &map.tiling.shape.gauss {
            let (([radius, _], [outward, _]), values) = (side.at(point), &point.values);
            own.weights.push(radius * outward * -TAU);
            let ends = [(values[0], values[N - 1]), (values[N - 1], values[0])];
            let ends =
                ends.map(|(along, against)| forward * along + (Lanes::ONE - forward) * against);
            own.functions.extend(zip(corners, ends));
            own.functions.extend(zip(
                first..,
                values[1..N - 1].iter().map(|&value| Lanes::splat(value)),
            ));
        }
    }
}
