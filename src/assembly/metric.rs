//! How far the projected map is from the divergence theorem.
//!
//! On a mapped cell, γ(v) = ∫ ∇v − ∮ v n is not quite zero, because J and the gradient are both
//! projected. Taking the cell mean of each first-order term times γ out of the form keeps constant
//! states, and constant pressures, in balance. Since γ(1) = 0, mass is conserved as before.

use crate::motion::Placement;
use crate::motion::geometry::Geometry;
use crate::motion::sides::{Side, add_tested, by_nodes};
use crate::polynomial::lanes::{Lanes, room, vectorised};
use crate::polynomial::products::{multiply, multiply_transposed};
use crate::space::Basis;

/// Integrals of the basis functions of one batch, for all components in a row.
#[derive(Default)]
pub(super) struct Metric {
    count: usize,
    /// Rows of ∫ v, of ∫ w · ∇v, and of the two components of γ(v).
    integrals: Vec<Lanes>,
    weights: Vec<Lanes>,
    moments: Vec<Lanes>,
    positions: Vec<Lanes>,
}

impl Metric {
    pub fn compute(
        &mut self,
        geometry: &Geometry,
        (basis, placement): (&Basis, &Placement),
        batch: usize,
        with_defect: bool,
    ) {
        let (sizes, points) = (&basis.tiling().monomials, geometry.points.len());
        let weights = room(&mut self.weights, 7 * points);
        vectorised(
            #[inline(always)]
            || {
                for (out, point) in weights
                    .as_chunks_mut::<7>()
                    .0
                    .iter_mut()
                    .zip(&geometry.points)
                {
                    let ([along, across], [a, b, c, d]) =
                        (point.pull_back(point.velocity), point.inverse);
                    let measure = point.measure;
                    *out = [
                        measure,
                        along,
                        across,
                        a * measure,
                        c * measure,
                        b * measure,
                        d * measure,
                    ];
                }
            },
        );
        let (gradient, vectors) = (
            basis.map_table().gradient_size,
            if with_defect { 3 } else { 1 },
        );
        let (values, slopes) =
            room(&mut self.moments, sizes.size + 6 * gradient).split_at_mut(sizes.size);
        let monomials = (&geometry.monomials[..], sizes.product_size);
        multiply_transposed(
            (values, 0),
            (weights, 7),
            monomials,
            (1, points, sizes.size),
        );
        multiply_transposed(
            (slopes, gradient),
            (&weights[1..], 7),
            monomials,
            (2 * vectors, points, gradient),
        );

        let total = basis
            .tables()
            .iter()
            .map(|table| table.batches[batch].dofs.len())
            .sum();
        let integrals = room(&mut self.integrals, 4 * total);
        self.count = total;
        let mut first = 0;
        for table in basis.tables() {
            let local = &table.batches[batch];
            let count = local.dofs.len();
            let (value, slope) = local.projections.split_at(sizes.size * count);
            multiply(
                (&mut integrals[first..], 0),
                (values, 0),
                (value, count),
                (1, sizes.size, count),
            );
            let out = (&mut integrals[total + first..], total);
            multiply(
                out,
                (slopes, 2 * gradient),
                (slope, count),
                (vectors, 2 * gradient, count),
            );
            first += count;
        }
        if with_defect {
            by_nodes!(
                placement.table(),
                subtract_boundary(self, basis, placement, batch)
            );
        }
    }

    /// ∫ v for each local degree of freedom, then ∫ w · ∇v.
    pub fn volumes_and_sweeps(&self) -> &[Lanes] {
        &self.integrals[..2 * self.count]
    }

    /// `vector` · γ for one local degree of freedom.
    #[inline(always)]
    pub fn defect(&self, dof: usize, [x, y]: [Lanes; 2]) -> Lanes {
        x * self.integrals[2 * self.count + dof] + y * self.integrals[3 * self.count + dof]
    }
}

fn subtract_boundary<const N: usize>(
    metric: &mut Metric,
    basis: &Basis,
    placement: &Placement,
    index: usize,
) {
    let (map, batch) = (placement.table(), &basis.tiling().batches[index]);
    let positions = &*map.gather(
        index,
        2,
        |dof, axis| placement.dofs()[dof][axis],
        &mut metric.positions,
    );
    let defects = &mut metric.integrals[2 * metric.count..4 * metric.count];
    vectorised(
        #[inline(always)]
        || {
            for number in 0..batch.forward.len() {
                let side = Side::<N>::new(map, batch, (positions, 2), number);
                for (axis, mut defects) in defects.chunks_mut(metric.count).enumerate() {
                    let mut inward = [Lanes::ZERO; N];
                    for (normal, [x, y]) in inward.iter_mut().zip(side.tangents) {
                        *normal = if axis == 0 { -y } else { x };
                    }
                    for table in basis.tables() {
                        let count = table.batches[index].dofs.len();
                        let own = defects.split_off_mut(..count).unwrap_or_default();
                        // A space without edge values has no divergence theorem to keep.
                        if table.element.trace.count() == 0 {
                            own.fill(Lanes::ZERO);
                        }
                        add_tested(own, &table.element, batch, number, &inward);
                    }
                }
            }
        },
    );
}

/// The cell mean of the coefficients from `first` on.
#[inline]
pub(super) fn mean<const N: usize, const M: usize>(
    geometry: &Geometry,
    values: &[[Lanes; M]],
    first: usize,
) -> [Lanes; N] {
    vectorised(
        #[inline(always)]
        || {
            let mut sums = [Lanes::ZERO; N];
            for (point, values) in geometry.points.iter().zip(values) {
                (0..N).for_each(|i| sums[i] += values[first + i] * point.measure);
            }
            sums.map(|sum| sum / geometry.area)
        },
    )
}
