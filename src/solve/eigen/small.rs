//! Every eigenpair of a small dense matrix, from its real Schur form A = Q T Qᵀ.

use crate::linear::vector::irregular;
use crate::{Error, Result};
use nalgebra::{Complex, DMatrix, DVector};

type Number = Complex<f64>;

/// The QR iteration can cycle. Each further try starts from another basis, and deflates ten times sooner.
const TRIES: i32 = 5;
/// The iterations of one try, for each eigenvalue. About three are usual.
const PATIENCE: usize = 30;
/// Eigenvalues nearer than this, relative to the largest entry, are one.
const COINCIDENT: f64 = 1e-14;
/// Back substitution scales its vector down beyond this, long before it overflows.
const LARGEST: f64 = 1e50;

/// An eigenvalue θ with its vector, by real and imaginary part. Of a conjugate pair, the second
/// has the negative imaginary part.
#[derive(Clone)]
pub(super) struct Ritz {
    pub value: [f64; 2],
    pub vector: [Vec<f64>; 2],
}

impl Ritz {
    pub fn size(&self) -> f64 {
        self.value[0].hypot(self.value[1])
    }

    /// The parts of the vector that span what it and its conjugate span.
    pub fn own_part(&self) -> &[f64] {
        &self.vector[usize::from(self.value[1] < 0.0)]
    }
}

/// Largest first, with vectors of unit length.
pub(super) fn eigenpairs(matrix: &DMatrix<f64>) -> Result<Vec<Ritz>> {
    if matrix.is_empty() {
        return Ok(Vec::new());
    }
    let unit = matrix.amax().max(f64::MIN_POSITIVE);
    let (q, t) = schur(matrix / unit)
        .ok_or_else(|| Error::singular_system("its eigenvalues are not finite"))?;
    let mut pairs = Vec::new();
    while pairs.len() < t.nrows() {
        let (value, vector) = eigenpair(&t, pairs.len());
        let (vector, size) = (
            [vector.map(|x| x.re), vector.map(|x| x.im)],
            length(&vector),
        );
        let pair = |sign: f64| Ritz {
            value: [unit * value.re, sign * unit * value.im],
            vector: [(0, 1.0), (1, sign)]
                .map(|(part, sign)| (&q * &vector[part] * (sign / size)).data.into()),
        };
        pairs.push(pair(1.0));
        pairs.extend((value.im != 0.0).then(|| pair(-1.0)));
    }
    pairs.sort_by(|a, b| b.size().total_cmp(&a.size()));
    Ok(pairs)
}

fn schur(matrix: DMatrix<f64>) -> Option<(DMatrix<f64>, DMatrix<f64>)> {
    let count = matrix.nrows();
    let attempt = |index: i32| {
        let first = irregular(usize::MAX).skip(index as usize * count);
        let normal = DVector::from_iterator(count, first.take(count)).normalize();
        let mirror = DMatrix::identity(count, count)
            - f64::from(2 * index.min(1)) * &normal * normal.transpose();
        let tolerance = f64::EPSILON * 10f64.powi(index);
        let (q, t) = (&mirror * &matrix * &mirror)
            .try_schur(tolerance, PATIENCE * count)?
            .unpack();
        Some((mirror * q, t))
    };
    match matrix.sum() {
        sum if !sum.is_finite() => None,
        _ if matrix.amax() == 0.0 => Some((DMatrix::identity(count, count), matrix)),
        _ => (0..TRIES).find_map(attempt),
    }
}

/// Of the diagonal block of T that starts in the row `first`. A block of two has a conjugate pair.
fn eigenpair(t: &DMatrix<f64>, first: usize) -> (Number, DVector<Number>) {
    let is_paired = |row: usize| row + 1 < t.nrows() && t[(row + 1, row)] != 0.0;
    let (mut value, mut vector) = (Number::from(t[(first, first)]), DVector::zeros(t.nrows()));
    vector[first] = Number::from(1.0);
    if is_paired(first) {
        let [a, b, c, d] = [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(i, j)| t[(first + i, first + j)]);
        let discriminant = 0.25 * (a - d) * (a - d) + b * c;
        value = Number::new(0.5 * (a + d), (-discriminant).max(f64::MIN_POSITIVE).sqrt());
        (vector[first], vector[first + 1]) = ((value - d) / c, Number::from(1.0));
    }
    let pivot = |x: Number| {
        if x.l1_norm() < COINCIDENT {
            Number::from(COINCIDENT)
        } else {
            x
        }
    };
    let mut end = first;
    while let Some(last) = end.checked_sub(1) {
        let size = length(&vector);
        if size > LARGEST {
            vector /= Number::from(size);
        }
        let known =
            |row: usize| -> Number { (end..t.nrows()).map(|j| -t[(row, j)] * vector[j]).sum() };
        if last > 0 && is_paired(last - 1) {
            let top = last - 1;
            // Gauss's elimination, from the larger entry of the first column.
            let mut rows = [
                [t[(top, top)] - value, t[(top, last)].into(), known(top)],
                [t[(last, top)].into(), t[(last, last)] - value, known(last)],
            ];
            if rows[0][0].l1_norm() < rows[1][0].l1_norm() {
                rows.reverse();
            }
            let [[a, b, first], [c, d, second]] = rows;
            vector[last] = (second - c / pivot(a) * first) / pivot(d - c / pivot(a) * b);
            vector[top] = (first - b * vector[last]) / pivot(a);
            end = top;
        } else {
            vector[last] = known(last) / pivot(t[(last, last)] - value);
            end = last;
        }
    }
    (value, vector)
}

fn length(vector: &DVector<Number>) -> f64 {
    vector.iter().map(Number::norm_sqr).sum::<f64>().sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_pair_solves_its_equation() {
        for count in [1, 2, 3, 4, 9, 40] {
            let any = DMatrix::from_iterator(
                count,
                count,
                irregular(count * count).map(|x| (1e3 * x).sin()),
            );
            let turn = any.clone().qr().q();
            let of = |entry: fn(usize, usize) -> f64| {
                &turn * DMatrix::from_fn(count, count, entry) * turn.transpose()
            };
            let matrices = [
                // Eigenvalues that occur four times, and conjugate pairs that do.
                of(|i, j| {
                    if i == j {
                        0.5f64.powi(i as i32 / 4)
                    } else {
                        0.0
                    }
                }),
                of(|i, j| {
                    if i / 2 == j / 2 {
                        1.0 + (i / 8) as f64 - 2.0 * (j as f64 - i as f64) * (1.0 + (i / 8) as f64)
                    } else {
                        0.0
                    }
                }),
                // A Jordan block, a cycle on which plain shifts stall, and nothing.
                DMatrix::from_fn(count, count, |i, j| f64::from(i == j || i + 1 == j)),
                DMatrix::from_fn(count, count, |i, j| f64::from((j + 1) % count == i)),
                DMatrix::zeros(count, count),
                1e-200 * any,
            ];
            for (kind, matrix) in matrices.iter().enumerate() {
                let (pairs, bound) = (eigenpairs(matrix).unwrap(), 1e-11 * matrix.amax());
                let trace: f64 = pairs.iter().map(|pair| pair.value[0]).sum();
                assert!(pairs.len() == count && (trace - matrix.trace()).abs() <= bound);
                for Ritz {
                    value: [a, b],
                    vector,
                } in pairs
                {
                    let [x, y] = vector.map(DVector::from_vec);
                    let rest = (matrix * &x - a * &x + b * &y).amax()
                        + (matrix * &y - a * &y - b * &x).amax();
                    assert!(
                        rest <= bound && (x.norm().hypot(y.norm()) - 1.0).abs() < 1e-12,
                        "{count}, {kind}: {rest:e}"
                    );
                }
            }
        }
    }
}
