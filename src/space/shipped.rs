//! The spaces that come with the crate.

use super::{Dofs, Enhanced, Polynomial, Space};
use crate::mesh::Mesh;
use crate::polynomial::{Degree, Rule, Supported};
use crate::{Error, Result};

/// The enhanced conforming virtual element space of degree `K`: continuous functions, given by
/// their values at the `K + 1` Lobatto points of each edge and their moments up to degree `K − 2`.
///
/// ```
/// # use alevem::prelude::*;
/// assert_eq!(Conforming::<3>.dofs().count(5), 5 * 3 + 3);
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Conforming<const K: usize>;

/// The enhanced nonconforming virtual element space of degree `K`: neighbours share the moments
/// up to degree `K − 1` on each edge, and each cell has its moments up to degree `K − 2`.
///
/// ```
/// # use alevem::prelude::*;
/// assert_eq!(Nonconforming::<2>.dofs().count(5), 5 * 2 + 1);
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Nonconforming<const K: usize>;

/// Polynomials of degree `K` on each cell, with no continuity.
///
/// ```
/// # use alevem::prelude::*;
/// assert_eq!(Discontinuous::<2>.dofs().count(5), 6);
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Discontinuous<const K: usize>;

/// Polynomials of degree `K − 1` on each cell, with no continuity: the pressure that goes with
/// a velocity in [`Conforming<K>`] for `K ≥ 2`.
///
/// ```
/// # use alevem::prelude::*;
/// assert_eq!(DiscontinuousBelow::<2>.dofs().count(5), 3);
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct DiscontinuousBelow<const K: usize>;

pub(super) fn conforming_dofs(degree: usize) -> Dofs {
    Dofs::new()
        .vertex_values()
        .edge_values(&Rule::lobatto(degree + 1).points()[1..degree])
        .cell_moments_below(degree - 1)
}

macro_rules! space {
    ($name:ident, $projector:ident, $degree:expr, $dofs:expr) => {
        impl<const K: usize> Space for $name<K>
        where
            Degree<K>: Supported,
        {
            type Degree = Degree<K>;
            type Projector = $projector;

            fn dofs(&self) -> Dofs {
                $dofs
            }

            fn projector(&self) -> $projector {
                $projector
            }

            fn degree(&self) -> usize {
                $degree
            }
        }
    };
}

space!(Conforming, Enhanced, K, conforming_dofs(K));
space!(
    Nonconforming,
    Enhanced,
    K,
    Dofs::new().edge_moments_below(K).cell_moments_below(K - 1)
);
space!(
    Discontinuous,
    Polynomial,
    K,
    Dofs::new().cell_moments_below(K + 1)
);
space!(
    DiscontinuousBelow,
    Polynomial,
    K - 1,
    Dofs::new().cell_moments_below(K)
);

impl super::Basis {
    /// The basis of [`Conforming`] for a degree that is known only at run time.
    ///
    /// ```
    /// # use alevem::prelude::*;
    /// assert_eq!(Basis::conforming(&Mesh::square(10)?, 3)?.degree(), 3);
    /// assert!(Basis::conforming(&Mesh::square(10)?, 7).is_err());
    /// # Ok::<(), Error>(())
    /// ```
    pub fn conforming(mesh: &Mesh, degree: usize) -> Result<Self> {
        match degree {
            1 => Self::new(mesh, Conforming::<1>),
            2 => Self::new(mesh, Conforming::<2>),
            3 => Self::new(mesh, Conforming::<3>),
            4 => Self::new(mesh, Conforming::<4>),
            5 => Self::new(mesh, Conforming::<5>),
            6 => Self::new(mesh, Conforming::<6>),
            _ => Err(Error::invalid_input(format!(
                "the degree must be from 1 to 6, not {degree}"
            ))),
        }
    }
}
