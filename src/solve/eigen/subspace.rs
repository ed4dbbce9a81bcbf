//! The largest eigenvalues of a linear map T, by the block Arnoldi method with thick restarts.
//!
//! With orthonormal V and W = T V, an eigenpair (θ, y) of VᵀW gives the Ritz pair (θ, V y). The
//! residuals W y − θ V y span the next block of the Krylov space, so V grows by those that are not
//! yet small. A block as wide as the number of wanted pairs finds every multiplicity.

use super::small::{Ritz, eigenpairs};
use crate::linear::vector::{add_scaled, dot, irregular, multiply_entries, scale};
use crate::{Error, Result};
use nalgebra::DMatrix;

/// A pair has converged at this residual, relative to its value,
const TOLERANCE: f64 = 1e-10;
/// or at this one, relative to the largest value. Smaller values are zero.
const NOISE: f64 = 1e-13;
/// The pairs beyond the wanted ones that are improved too, lest a slow one be passed over.
const GUARDS: usize = 2;
/// V is cut back to the first number of blocks when it exceeds the second, and the third figure.
const BLOCKS: (usize, usize, usize) = (3, 6, 60);
/// A vector that keeps less than this share of itself against V adds no direction.
const DEPENDENT: f64 = 1e-10;
const MOST_ITERATIONS: usize = 500;
/// After so many iterations the sizes of the wanted values are roughly known.
const FIRST_LOOK: usize = 1;

type Map<'a> = dyn FnMut(&[f64]) -> Result<Vec<f64>> + 'a;

pub(super) struct Subspace {
    /// The inner product is Σ weight u v. T must not depend on entries without weight.
    weights: Vec<f64>,
    vectors: Vec<Vec<f64>>,
    images: Vec<Vec<f64>>,
    /// VᵀW.
    quotient: DMatrix<f64>,
    /// The number of arbitrary vectors drawn so far.
    drawn: usize,
}

impl Subspace {
    pub fn new(weights: Vec<f64>) -> Self {
        Self {
            weights,
            vectors: Vec::new(),
            images: Vec::new(),
            quotient: DMatrix::zeros(0, 0),
            drawn: 0,
        }
    }

    /// The `wanted` largest pairs, largest first, or all that T has. It stops early unless the
    /// largest and the least of their sizes pass `is_usable`.
    pub fn dominant(
        &mut self,
        wanted: usize,
        map: &mut Map<'_>,
        is_usable: impl Fn([f64; 2]) -> bool,
    ) -> Result<Vec<Ritz>> {
        let (block, length) = (wanted + GUARDS, self.weights.len());
        let mut arbitrary = irregular(block * length).skip(self.drawn * length);
        for _ in std::mem::replace(&mut self.drawn, block)..block {
            let vector: Vec<f64> = (arbitrary.by_ref().take(length)).map(|x| x - 1.0).collect();
            // Its image meets the constraints, and lacks the directions that T annuls.
            let image = map(&vector)?;
            self.extend(image, map)?;
        }
        for iteration in 0..MOST_ITERATIONS {
            let mut pairs = eigenpairs(&self.quotient)?;
            let floor = NOISE * pairs.first().map_or(0.0, Ritz::size);
            pairs.retain(|pair| pair.size() > floor);
            let count = with_conjugate(&pairs, wanted);
            let sizes = [pairs.first(), pairs[..count].last()];
            let gives_up = iteration == FIRST_LOOK
                && !is_usable(sizes.map(|pair| pair.map_or(0.0, Ritz::size)));
            let mut residuals = Vec::new();
            let mut has_converged = true;
            for (rank, pair) in pairs[..with_conjugate(&pairs, block)].iter().enumerate() {
                let residual = self.residual(pair);
                if self.norm(&residual) > TOLERANCE * pair.size() + floor {
                    has_converged &= rank >= count;
                    residuals.push(residual);
                }
            }
            if has_converged || gives_up {
                // W y = θ V y, but it also has the right entries where there is no weight.
                let full = |pair: &Ritz| Ritz {
                    value: pair.value,
                    vector: (pair.vector.each_ref()).map(|part| combine(&self.images, part)),
                };
                return Ok(pairs[..count].iter().map(full).collect());
            }
            if self.vectors.len() > (BLOCKS.1 * block).max(BLOCKS.2) {
                let kept = (BLOCKS.0 * block).max(BLOCKS.2 / 2);
                self.restart(&pairs[..with_conjugate(&pairs, kept)]);
            }
            for residual in residuals {
                self.extend(residual, map)?;
            }
        }
        Err(Error::invalid_input(format!(
            "the {wanted} eigenvalues nearest the shift have not converged, since many others are \
             nearly as near; move the shift closer to those that you want"
        )))
    }

    fn weighted(&self, vector: &[f64]) -> Vec<f64> {
        let mut weighted = vector.to_vec();
        multiply_entries(&mut weighted, &self.weights);
        weighted
    }

    fn norm(&self, vector: &[f64]) -> f64 {
        dot(&self.weighted(vector), vector).sqrt()
    }

    /// The real part of W y − θ V y, or for the second of a conjugate pair the imaginary part.
    fn residual(&self, pair: &Ritz) -> Vec<f64> {
        let ([real, imaginary], own) = (pair.value, usize::from(pair.value[1] < 0.0));
        let mut scaled = pair.vector[own].clone();
        scale(&mut scaled, real);
        add_scaled(&mut scaled, -imaginary.abs(), &pair.vector[1 - own]);
        let mut residual = combine(&self.images, pair.own_part());
        add_scaled(&mut residual, -1.0, &combine(&self.vectors, &scaled));
        residual
    }

    /// Adds a vector's new direction, by Gram and Schmidt's method applied twice.
    fn extend(&mut self, mut vector: Vec<f64>, map: &mut Map<'_>) -> Result<()> {
        let before = self.norm(&vector);
        for _ in 0..2 {
            let weighted = self.weighted(&vector);
            for known in &self.vectors {
                add_scaled(&mut vector, -dot(known, &weighted), known);
            }
        }
        let length = self.norm(&vector);
        if length <= DEPENDENT * before {
            return Ok(());
        }
        // What has no weight would grow unchecked.
        for (entry, &weight) in vector.iter_mut().zip(&self.weights) {
            *entry = if weight > 0.0 { *entry / length } else { 0.0 };
        }
        let (image, last) = (map(&vector)?, self.vectors.len());
        let [row, column] = [&vector, &image].map(|own| self.weighted(own));
        self.vectors.push(vector);
        self.images.push(image);
        self.quotient.resize_mut(last + 1, last + 1, 0.0);
        for other in 0..=last {
            self.quotient[(last, other)] = dot(&row, &self.images[other]);
            self.quotient[(other, last)] = dot(&self.vectors[other], &column);
        }
        Ok(())
    }

    /// Keeps only the span of these pairs.
    fn restart(&mut self, pairs: &[Ritz]) {
        let spanning = DMatrix::from_fn(self.vectors.len(), pairs.len(), |row, column| {
            pairs[column].own_part()[row]
        });
        let orthonormal = spanning.qr().q();
        for all in [&mut self.vectors, &mut self.images] {
            let columns = orthonormal.as_slice().chunks(all.len());
            *all = columns.map(|column| combine(all, column)).collect();
        }
        self.quotient = orthonormal.tr_mul(&self.quotient) * orthonormal;
    }
}

fn combine(vectors: &[Vec<f64>], factors: &[f64]) -> Vec<f64> {
    let mut sum = vec![0.0; vectors[0].len()];
    for (vector, &factor) in vectors.iter().zip(factors).filter(|term| *term.1 != 0.0) {
        add_scaled(&mut sum, factor, vector);
    }
    sum
}

/// `count`, or one more where that would part a conjugate pair, but no more than there are.
fn with_conjugate(pairs: &[Ritz], count: usize) -> usize {
    match pairs.get(count) {
        Some(next) => count + usize::from(next.value[1] < 0.0),
        None => pairs.len(),
    }
}
