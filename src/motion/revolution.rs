//! Integrals along the sides of cells that turn about the axis x = 0, and so are weighted by 2πx.
//!
//! The weight raises their degree beyond the Lobatto rule. Each is taken by a Gauss rule against the
//! polynomials of the Lobatto points, and can then be tested as if those had sampled it.

use super::Placement;
use super::sides::{Side, cross, difference};
use crate::Vec2;
use crate::polynomial::lanes::Lanes;
use crate::space::shape::{GaussPoint, Shape};
use crate::space::table::Table;
use std::f64::consts::{PI, TAU};

type Vector = [Lanes; 2];

impl Placement {
    /// The weight of a position in integrals: 2πr, or 1 in the plane.
    pub(crate) fn girth(&self, position: Vec2) -> f64 {
        if self.basis().is_axisymmetric() {
            TAU * position.x
        } else {
            1.0
        }
    }

    /// The area or the volume that an edge sweeps towards its right on a straight path to `other`, per
    /// unit of its parameter.
    pub(crate) fn swept(&self, other: &Self, edge: usize, s: f64) -> f64 {
        let ([start, _, first], [end, _, last]) = (self.on_edge(edge, s), other.on_edge(edge, s));
        let [a, b] = [start, end].map(|x| self.girth(x));
        (end - start).perp(&((2.0 * a + b) * first + (a + 2.0 * b) * last)) / 6.0
    }
}

impl<const N: usize> Side<N> {
    /// The position at a Gauss point, and the counter-clockwise tangent times its weight.
    pub fn at(&self, point: &GaussPoint) -> (Vector, Vector) {
        let (mut position, mut tangent) = (self.positions[0], [Lanes::ZERO; 2]);
        for node in 1..N {
            let offset = difference(self.positions[node], self.positions[0]);
            for axis in 0..2 {
                position[axis] += offset[axis] * point.values[node];
                tangent[axis] += offset[axis] * point.weighted_slopes[node];
            }
        }
        (position, tangent.map(|part| part * self.sense))
    }

    /// ∫ 2πx ℓ dx along the side, for the polynomial ℓ of each node.
    #[inline(never)]
    pub fn revolved_tangents(&self, shape: &Shape) -> [Vector; N] {
        self.weighted_tangents(shape, |[x, _]| x * TAU)
    }

    /// The same with any weight of the position in place of 2πx.
    #[inline(always)]
    pub fn weighted_tangents(
        &self,
        shape: &Shape,
        weight: impl Fn(Vector) -> Lanes,
    ) -> [Vector; N] {
        let mut sums = [[Lanes::ZERO; 2]; N];
        for point in &shape.gauss {
            let (position, tangent) = self.at(point);
            let weight = weight(position);
            for (sum, &value) in sums.iter_mut().zip(&point.values) {
                (0..2).for_each(|axis| sum[axis] += weight * tangent[axis] * value);
            }
        }
        sums
    }

    /// The volume that the side sweeps on a straight path to `other`, weighted by each ℓ.
    #[inline(never)]
    pub fn swept_volumes(&self, other: &Self, shape: &Shape) -> [Lanes; N] {
        let mut sums = [Lanes::ZERO; N];
        for point in &shape.gauss {
            let ((start, first), (end, last)) = (self.at(point), other.at(point));
            let path = difference(end, start);
            let volume = (start[0] * 2.0 + end[0]) * cross(path, first)
                + (start[0] + end[0] * 2.0) * cross(path, last);
            (sums.iter_mut().zip(&point.values))
                .for_each(|(sum, value)| *sum += volume * (TAU / 6.0 * value));
        }
        sums
    }
}

/// The volumes ∮ πx² dy of the cells of a batch, whose positions have been gathered.
pub(super) fn volume<const N: usize>(map: &Table, index: usize, positions: &[Lanes]) -> Lanes {
    let (batch, mut sum) = (&map.tiling.batches[index], Lanes::ZERO);
    for number in 0..batch.forward.len() {
        let side = Side::<N>::new(map, batch, (positions, 2), number);
        for ([x, _], [_, rise]) in map.tiling.shape.gauss.iter().map(|point| side.at(point)) {
            // Taking off a constant, whose integral vanishes, keeps the digits of a cell far from the axis.
            sum += (x - positions[0]) * (x + positions[0]) * rise * PI;
        }
    }
    sum
}
