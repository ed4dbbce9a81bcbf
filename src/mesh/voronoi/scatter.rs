//! The first positions of the seeds.

use super::Domain;
use super::density::Patch;
use crate::Vec2;

/// How far a seed strays from its share of the domain, per width of that share.
const SCATTER: f64 = 0.3;

/// Steele, Lea and Flood's SplitMix64, kept here so that no update of a crate changes a mesh.
pub(super) struct Random(u64);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(seed)
    }

    /// Uniform in [-1, 1).
    fn signed_unit(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mut bits = self.0;
        bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((bits ^ (bits >> 31)) >> 11) as f64 / (1_u64 << 52) as f64 - 1.0
    }

    /// A point of the domain near one that lies in it, at most `reach` away along each axis.
    pub fn near(&mut self, domain: &Domain, point: Vec2, mut reach: f64) -> Vec2 {
        for _ in 0..60 {
            let moved = point + reach * Vec2::new(self.signed_unit(), self.signed_unit());
            if domain.depth(moved) > 0.0 {
                return moved;
            }
            reach *= 0.7;
        }
        point
    }
}

/// One seed for each run of patches that holds a cell's mass.
///
/// Lloyd's method evens out neighbours quickly and distant parts very slowly, so the start has to
/// have the right density already. The patches lie along a Hilbert curve, so each run is compact.
pub(super) fn seeds(
    domain: &Domain,
    patches: &[Patch],
    count: usize,
    random: &mut Random,
) -> Vec<Vec2> {
    let (mut index, mut remaining) = (0, patches[0].mass);
    let mut seed = || {
        let origin = patches[index].centre;
        let (mut wanted, mut mean, mut square) = (1.0, Vec2::zeros(), 0.0);
        while wanted > 0.0 {
            let is_last = index + 1 == patches.len();
            let taken = if is_last {
                wanted
            } else {
                remaining.min(wanted)
            };
            let offset = patches[index].centre - origin;
            mean += taken * offset;
            square += taken * offset.norm_squared();
            (wanted, remaining) = (wanted - taken, remaining - taken);
            if wanted > 0.0 {
                index += 1;
                remaining = patches[index].mass;
            }
        }
        // The width of a square with the same variance.
        let width = (6.0 * (square - mean.norm_squared()).max(0.0)).sqrt();
        let is_inside = domain.depth(origin + mean) > 0.0;
        random.near(
            domain,
            if is_inside { origin + mean } else { origin },
            SCATTER * width,
        )
    };
    (0..count).map(|_| seed()).collect()
}

/// The distance of a point along a Hilbert curve through the square about the domain.
pub(super) fn hilbert_key(domain: &Domain, point: Vec2) -> u64 {
    let scaled = (point - domain.bounds.min) / domain.bounds.sides().max() * f64::from(u32::MAX);
    let (mut x, mut y, mut key) = (scaled.x as u32, scaled.y as u32, 0);
    for bit in (0..32).rev() {
        let (right, up) = (x >> bit & 1, y >> bit & 1);
        key = key << 2 | u64::from((3 * right) ^ up);
        // In the lower quadrants the curve is mirrored in a diagonal. Masks avoid random branches.
        let (flip, swap) = ((right & !up).wrapping_neg(), (x ^ y) & up.wrapping_sub(1));
        (x, y) = (x ^ flip ^ swap, y ^ flip ^ swap);
    }
    key
}
