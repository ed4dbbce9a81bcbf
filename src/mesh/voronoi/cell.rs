//! One Voronoi cell, cut out of the domain.

use super::Domain;
use super::domain::Rim;
use crate::Vec2;
use crate::mesh::box_tree::BoxTree;
use crate::mesh::geometry::{Bounds, left_normal, orientation};

/// The bulge, per chord, of the pieces that stand for an arc in integrals and distances.
const FINE_BULGE: f64 = 0.03;

/// What lies beyond an edge of a cell.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Beyond {
    Seed(u32),
    Side(u32),
    Rim(u32),
}

/// A position relative to the seed, and the edge that leaves it counter-clockwise.
pub(super) type Corner = (Vec2, Beyond);

pub(super) fn seed_tree(seeds: &[Vec2]) -> BoxTree {
    BoxTree::new(seeds.iter().map(|&seed| Bounds {
        min: seed,
        max: seed,
    }))
}

/// Work space for cutting one cell after another.
pub(super) struct Cutter<'a> {
    domain: &'a Domain,
    seeds: &'a [Vec2],
    origin: Vec2,
    pub corners: Vec<Corner>,
    spare: Vec<Corner>,
    /// The seeds found by the last search, with their squared distances, nearest first.
    pub nearby: Vec<(f64, u32)>,
}

impl<'a> Cutter<'a> {
    pub fn new(domain: &'a Domain, seeds: &'a [Vec2]) -> Self {
        Self {
            domain,
            seeds,
            origin: Vec2::zeros(),
            corners: Vec::new(),
            spare: Vec::new(),
            nearby: Vec::new(),
        }
    }

    /// Cuts the exact cell of a seed, widening the search until no other seed can reach it.
    pub fn cut_exactly(&mut self, seed: usize, tree: &BoxTree, spacing: f64) {
        let mut nearby = std::mem::take(&mut self.nearby);
        let mut reach = 1.9 * spacing;
        loop {
            nearby.clear();
            tree.search(&Bounds::around(self.seeds[seed], reach), |other| {
                let squared = (self.seeds[other] - self.seeds[seed]).norm_squared();
                if other != seed && squared <= reach * reach {
                    nearby.push((squared, other as u32));
                }
            });
            nearby.sort_unstable_by_key(|&(squared, other)| (squared.to_bits(), other));
            self.cut(seed, nearby.iter().map(|&(_, other)| other), FINE_BULGE);
            if 2.1 * self.radius() <= reach || nearby.len() + 1 == self.seeds.len() {
                break;
            }
            reach *= 1.5;
        }
        self.nearby = nearby;
    }

    /// Cuts the cell that a seed would have among `others` alone.
    pub fn cut_among(&mut self, seed: usize, others: &[u32]) {
        self.cut(seed, others.iter().copied(), FINE_BULGE);
    }

    /// Cuts the same cell again, with arcs that bulge by at most `bulge` per chord.
    pub fn cut_again(&mut self, seed: usize, bulge: f64) {
        if self
            .corners
            .iter()
            .any(|corner| matches!(corner.1, Beyond::Rim(_)))
        {
            let nearby = std::mem::take(&mut self.nearby);
            self.cut(seed, nearby.iter().map(|&(_, other)| other), bulge);
            self.nearby = nearby;
        }
    }

    pub fn sides(&self) -> impl Iterator<Item = [Vec2; 2]> {
        let following = self.corners.iter().skip(1).chain(self.corners.first());
        self.corners.iter().zip(following).map(|(a, b)| [a.0, b.0])
    }

    /// The distance from the seed to the furthest corner.
    pub fn radius(&self) -> f64 {
        let squares = self.corners.iter().map(|corner| corner.0.norm_squared());
        squares.fold(0.0, f64::max).sqrt()
    }

    fn cut(&mut self, seed: usize, others: impl Iterator<Item = u32>, bulge: f64) {
        self.origin = self.seeds[seed];
        let (min, max) = (
            self.domain.bounds.min - self.origin,
            self.domain.bounds.max - self.origin,
        );
        let corners = [min, Vec2::new(max.x, min.y), max, Vec2::new(min.x, max.y)];
        self.corners.clear();
        self.corners
            .extend(corners.into_iter().zip([0, 1, 2, 3].map(Beyond::Side)));
        others.for_each(|other| self.cut_by_seed(other));
        if self.domain.rims.is_empty() {
            return;
        }
        // An arc stands as its chord until every circle has cut. The chord of a hole meets no
        // other circle, but that of the outer circle might, so the outer circle comes last.
        let radius = self.radius();
        let mut has_arcs = false;
        for (rim, index) in self.domain.rims.iter().zip(0..) {
            if rim.depth(self.origin) < radius {
                self.cut_by_rim(rim, Beyond::Rim(index));
                has_arcs = true;
            }
        }
        if has_arcs {
            self.divide_arcs(bulge);
        }
    }

    fn cut_by_seed(&mut self, other: u32) {
        let towards = self.seeds[other as usize] - self.origin;
        let (x, y) = (towards.x, towards.y);
        let excess = |point: Vec2| point.x * x + point.y * y - 0.5 * (x * x + y * y);
        let is_cut = |any: bool, corner: &Corner| any | (excess(corner.0) > 0.0);
        if !self.corners.iter().fold(false, is_cut) {
            return;
        }
        self.spare.clear();
        let mut from = self.corners[self.corners.len() - 1];
        let mut from_excess = excess(from.0);
        for &to in &self.corners {
            let to_excess = excess(to.0);
            if (from_excess > 0.0) != (to_excess > 0.0) {
                let point = from.0 + from_excess / (from_excess - to_excess) * (to.0 - from.0);
                let beyond = if to_excess > 0.0 {
                    Beyond::Seed(other)
                } else {
                    from.1
                };
                self.spare.push((point, beyond));
            }
            if to_excess <= 0.0 {
                self.spare.push(to);
            }
            (from, from_excess) = (to, to_excess);
        }
        std::mem::swap(&mut self.corners, &mut self.spare);
    }

    fn cut_by_rim(&mut self, rim: &Rim, arc: Beyond) {
        let (centre, radius) = (rim.circle.centre - self.origin, rim.circle.radius);
        let is_in_circle = |point: Vec2| (point - centre).norm_squared() < radius * radius;
        let mut kept = std::mem::take(&mut self.spare);
        kept.clear();
        for ([a, b], &(_, beyond)) in self.sides().zip(&self.corners) {
            let (starts_in, ends_in) = (is_in_circle(a), is_in_circle(b));
            if starts_in != rim.is_hole {
                kept.push((a, beyond));
            }
            let nearest = (centre - a).dot(&(b - a)) / (b - a).norm_squared();
            let room = radius * radius - (a + nearest * (b - a) - centre).norm_squared();
            let half = (room.max(0.0) / (b - a).norm_squared()).sqrt();
            let dips = room > 0.0 && 0.0 < nearest && nearest < 1.0;
            let (entering, leaving) = if rim.is_hole {
                (arc, beyond)
            } else {
                (beyond, arc)
            };
            if !starts_in && (ends_in || dips) {
                kept.push((a + (nearest - half) * (b - a), entering));
            }
            if !ends_in && (starts_in || dips) {
                kept.push((a + (nearest + half) * (b - a), leaving));
            }
        }
        if kept.is_empty() {
            let compass = [Vec2::x(), Vec2::y(), -Vec2::x(), -Vec2::y()];
            kept.extend(compass.map(|direction| (centre + radius * direction, arc)));
        }
        self.spare = std::mem::replace(&mut self.corners, kept);
        if rim.is_hole {
            self.keep_piece_with_seed(arc);
        }
    }

    /// A hole may cut a cell into several pieces, each of which ends with an arc.
    fn keep_piece_with_seed(&mut self, arc: Beyond) {
        let Some(last) = self.corners.iter().position(|corner| corner.1 == arc) else {
            return;
        };
        self.corners.rotate_left(last + 1);
        let mut pieces = self.corners.split_inclusive(|corner| corner.1 == arc);
        let own = pieces
            .find(|piece| orientation(piece[piece.len() - 1].0, piece[0].0, Vec2::zeros()) > 0.0);
        if let Some(piece) = own {
            self.spare.clear();
            self.spare.extend_from_slice(piece);
            std::mem::swap(&mut self.corners, &mut self.spare);
        }
    }

    fn divide_arcs(&mut self, bulge: f64) {
        let mut divided = std::mem::take(&mut self.spare);
        divided.clear();
        for (ends, &(start, beyond)) in self.sides().zip(&self.corners) {
            divided.push((start, beyond));
            if let Beyond::Rim(rim) = beyond {
                let rim = &self.domain.rims[rim as usize];
                self.bisect(rim, ends, bulge, 6, &mut |point| {
                    divided.push((point, beyond))
                });
            }
        }
        self.spare = std::mem::replace(&mut self.corners, divided);
    }

    fn bisect(
        &self,
        rim: &Rim,
        [a, b]: [Vec2; 2],
        bulge: f64,
        depth: u8,
        emit: &mut impl FnMut(Vec2),
    ) {
        let middle =
            rim.circle.centre - self.origin + rim.sign() * rim.circle.radius * left_normal(a, b);
        if depth > 0 && (middle - (a + b) / 2.0).norm() > bulge * (b - a).norm() {
            self.bisect(rim, [a, middle], bulge, depth - 1, emit);
            emit(middle);
            self.bisect(rim, [middle, b], bulge, depth - 1, emit);
        }
    }
}
