//! How strongly the part of a function that the projections miss is penalised.

use crate::motion::Point;

/// The weight of the stabilisation, per unit of a form's coefficient.
///
/// On each cell a form adds σ S(u − Π⁰u, v − Π⁰v), where S comes from the
/// [`Projector`](crate::space::Projector) and σ is the mean over the reference cell of
/// `c · mass(at) + ½ tr K · diffusion(at)`, for its coefficients c of u v and K of ∇u · ∇v.
///
/// ```
/// use alevem::form::{Scaled, Stabilisation};
/// use alevem::prelude::*;
///
/// struct Halved;
///
/// impl Stabilisation for Halved {
///     fn mass(&self, at: &Point) -> f64 {
///         0.5 * Scaled.mass(at)
///     }
///     fn diffusion(&self, at: &Point) -> f64 {
///         0.5 * Scaled.diffusion(at)
///     }
/// }
///
/// let assembler = Assembler::new(&Basis::new(&Mesh::square(10)?, Conforming::<2>)?);
/// let halved = assembler.matrix(2.0 * diffusion().stabilised(Halved))?.to_dense();
/// let mixed = assembler.matrix(diffusion() + diffusion().unstabilised())?.to_dense();
/// assert!((halved - mixed).iter().all(|entry| entry.abs() < 1e-12));
/// # Ok::<(), Error>(())
/// ```
pub trait Stabilisation: Send + Sync {
    /// The weight for ∫ u v.
    fn mass(&self, at: &Point) -> f64;
    /// The weight for ∫ ∇u · ∇v.
    fn diffusion(&self, at: &Point) -> f64;
}

/// The default: a share of the cell's physical area for mass, and 1 for diffusion. Results then
/// depend neither on units nor on whether a size comes from the mesh or from the map.
#[derive(Clone, Copy, Debug, Default)]
pub struct Scaled;

/// About the share of a cell's mass that one basis function has.
const MASS_SHARE: f64 = 0.1;

impl Stabilisation for Scaled {
    #[inline(always)]
    fn mass(&self, at: &Point) -> f64 {
        MASS_SHARE * at.area_ratio() * at.reference_area()
    }

    #[inline(always)]
    fn diffusion(&self, _at: &Point) -> f64 {
        1.0
    }
}

/// The classical weights, as in Wells (2024): the squared diameter of the reference cell for
/// mass, and 1 for diffusion. They ignore the size of the map.
#[derive(Clone, Copy, Debug, Default)]
pub struct DofiDofi;

impl Stabilisation for DofiDofi {
    #[inline(always)]
    fn mass(&self, at: &Point) -> f64 {
        at.reference_diameter() * at.reference_diameter()
    }

    #[inline(always)]
    fn diffusion(&self, _at: &Point) -> f64 {
        1.0
    }
}

/// No stabilisation.
#[derive(Clone, Copy, Debug, Default)]
pub struct Unstabilised;

impl Stabilisation for Unstabilised {
    #[inline(always)]
    fn mass(&self, _at: &Point) -> f64 {
        0.0
    }

    #[inline(always)]
    fn diffusion(&self, _at: &Point) -> f64 {
        0.0
    }
}
