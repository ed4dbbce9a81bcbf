//! Operations on long vectors. Their order of summation is fixed, so results are reproducible.

use crate::polynomial::lanes::vectorised;

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    vectorised(
        #[inline(always)]
        || {
            let ((a_chunks, a_rest), (b_chunks, b_rest)) =
                (a.as_chunks::<16>(), b.as_chunks::<16>());
            let mut sums = [0.0; 16];
            for (a, b) in a_chunks.iter().zip(b_chunks) {
                for i in 0..16 {
                    sums[i] += a[i] * b[i];
                }
            }
            let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
            sums.iter().sum::<f64>() + rest
        },
    )
}

pub(crate) fn norm(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

/// `target += factor * source`.
pub(crate) fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    vectorised(
        #[inline(always)]
        || {
            for (target, source) in target.iter_mut().zip(source) {
                *target += factor * source;
            }
        },
    );
}

pub(crate) fn scale(target: &mut [f64], factor: f64) {
    target.iter_mut().for_each(|value| *value *= factor);
}

/// Entries in [0.5, 1.5) with no pattern that a mesh could share.
pub(crate) fn irregular(length: usize) -> impl Iterator<Item = f64> {
    (1..=length as u64).map(|i| {
        let mixed = i.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let mixed = (mixed ^ (mixed >> 31)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        0.5 + (mixed >> 11) as f64 / (1u64 << 53) as f64
    })
}
