//! A mode, and how one is made from an eigenvector.

use super::pencil::Pencil;
use super::small::Ritz;
use crate::assembly::cell_matrix::CellMatrix;
use crate::linear::vector::{add_scaled, dot, scale};
use crate::motion::Solution;
use crate::space::Field;
use crate::{Result, Warning, WarningKind};

/// A mode is the stabilisation's if the projections miss more than this share of its square,
const SPURIOUS: f64 = 0.25;
/// and in doubt above this share.
const DOUBTFUL: f64 = 0.02;
/// Values of T that differ by less than this share are one multiple eigenvalue.
const SAME: f64 = 1e-8;
/// A vector that keeps less than this share of its square against the others of its eigenvalue is
/// no new mode: the eigenvalue is defective.
const DEFECTIVE: f64 = 1e-8;

/// An eigenvalue λ with its mode u, from [`Equation::modes`](crate::solve::Equation::modes).
///
/// The mode has ∫ |u|² = 1 over the fields that have mass. The real modes of a multiple
/// eigenvalue are orthogonal.
///
/// ```
/// use alevem::prelude::*;
///
/// // u′ = −u − 3v and v′ = 3u − v, with diffusion.
/// let basis = Basis::new(&Mesh::square(10)?, [Conforming::<1>; 2])?;
/// let turning = 3.0 * (mass().block(0, 1) - mass().block(1, 0));
/// let mode = &Equation::new(&basis, diffusion() + mass() + turning).modes(1, 0.0)?[0];
/// assert!((mode.eigenvalue() - 1.0).abs() < 1e-9 && (mode.imaginary_eigenvalue() - 3.0).abs() < 1e-9);
/// let square = |u: &Solution| u.integrate(|p| u.field().vector(p).norm_squared());
/// let whole = square(mode.shape())? + square(mode.imaginary_shape().unwrap())?;
/// assert!((whole - 1.0).abs() < 1e-12);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Mode {
    eigenvalue: [f64; 2],
    shape: Solution,
    imaginary_shape: Option<Solution>,
}

impl Mode {
    /// The eigenvalue, or its real part.
    pub fn eigenvalue(&self) -> f64 {
        self.eigenvalue[0]
    }

    /// The imaginary part of the eigenvalue: the angular frequency of the mode in a run.
    pub fn imaginary_eigenvalue(&self) -> f64 {
        self.eigenvalue[1]
    }

    /// The mode, or its real part. It carries a warning if the mesh barely resolves it.
    pub fn shape(&self) -> &Solution {
        &self.shape
    }

    /// The imaginary part of the mode, if the eigenvalue is complex.
    pub fn imaginary_shape(&self) -> Option<&Solution> {
        self.imaginary_shape.as_ref()
    }

    pub(crate) fn warn(&mut self, warning: Option<Warning>) {
        self.shape.warnings.extend(warning);
    }
}

/// The modes of those eigenpairs of (K − `pole` M)⁻¹ M that are not spurious.
pub(super) fn genuine(pencil: &Pencil<'_>, pairs: &[Ritz], pole: f64) -> Result<Vec<Mode>> {
    let product = |matrix: &CellMatrix, first: &[f64], second: &[f64]| {
        let mut image = Vec::new();
        matrix.multiply(&mut image, second);
        for (entry, &counts) in image.iter_mut().zip(&pencil.is_differential) {
            *entry = if counts { *entry } else { 0.0 };
        }
        dot(first, &image)
    };
    let square = |matrix: &CellMatrix, parts: &[Vec<f64>]| -> f64 {
        parts.iter().map(|part| product(matrix, part, part)).sum()
    };
    let (mut modes, mut real_ones) = (Vec::new(), Vec::<(f64, Vec<f64>)>::new());
    for pair in pairs {
        let ([real, imaginary], size) = (pair.value, pair.size());
        // Rounding can turn a double eigenvalue into a conjugate pair, whose parts are its modes.
        let is_real = imaginary.abs() <= SAME * size;
        let mut parts = pair.vector.to_vec();
        if is_real {
            let mut vector = parts.swap_remove(usize::from(imaginary < 0.0));
            let (given, same) = (vector.clone(), |value: f64| {
                (value - real).abs() <= SAME * size
            });
            for (_, known) in real_ones.iter().filter(|known| same(known.0)) {
                let share = product(&pencil.projected, known, &vector);
                add_scaled(&mut vector, -share, known);
            }
            let [after, before] = [&vector, &given].map(|own| product(&pencil.projected, own, own));
            parts = vec![if after > DEFECTIVE * before {
                vector
            } else {
                given
            }];
        }
        let seen = square(&pencil.projected, &parts);
        let missed = 1.0 - seen / square(&pencil.stabilised, &parts);
        if missed.is_nan() || missed > SPURIOUS {
            continue;
        }
        // The sign makes the largest value positive.
        let values = (0..parts[0].len()).filter(|&dof| pencil.is_differential[dof]);
        let values = values.map(|dof| parts[0][dof] * pencil.basis.constant()[dof]);
        let largest = values.max_by(|a, b| a.abs().total_cmp(&b.abs()));
        let factor = seen.sqrt().recip().copysign(largest.unwrap_or(1.0));
        parts.iter_mut().for_each(|part| scale(part, factor));
        real_ones.extend(is_real.then(|| (real, parts[0].clone())));

        // λ = pole + 1/θ, so the conjugate vector gives the positive frequency first.
        let frequency = if is_real {
            0.0
        } else {
            imaginary / size / size
        };
        parts[1..].iter_mut().for_each(|part| scale(part, -1.0));
        let solution = |dofs: &Vec<f64>| {
            Solution::new(
                &pencil.placement,
                Field::from_dofs(&pencil.basis, dofs.clone()),
            )
        };
        let mut mode = Mode {
            eigenvalue: [pole + real / size / size, frequency],
            shape: solution(&parts[0])?,
            imaginary_shape: parts.get(1).map(solution).transpose()?,
        };
        mode.warn((missed > DOUBTFUL).then(|| {
            let message = format!(
                "the mode of the eigenvalue {:.4e} varies too fast for the cells, which miss {:.0}% \
                 of it; try a finer mesh or a higher degree",
                mode.eigenvalue(),
                100.0 * missed.sqrt()
            );
            Warning::new(WarningKind::UnresolvedData, message)
        }));
        modes.push(mode);
    }
    Ok(modes)
}
