//! The trait that defines a space, and collections of spaces.

use super::support::{Constants, Number, Part, Restricted};
use super::{Cell, Dofs, Projections, Projector};
use crate::Result;
use crate::mesh::Boundary;
use crate::polynomial::Supported;
use crate::polynomial::monomials::Monomials;
use std::any::TypeId;
use std::sync::Arc;

/// A space of scalar functions: its degrees of freedom, and the [`Projector`] that turns them
/// into polynomials. [`Basis`](super::Basis) lays it over a mesh.
///
/// Quadratic Lagrange elements, for a mesh of triangles:
///
/// ```
/// use alevem::prelude::*;
/// use alevem::space::{Dofs, Polynomial};
///
/// struct Quadratic;
///
/// impl Space for Quadratic {
///     type Degree = Degree<2>;
///     type Projector = Polynomial;
///
///     fn dofs(&self) -> Dofs {
///         Dofs::new().vertex_values().edge_values(&[0.5])
///     }
///     fn projector(&self) -> Polynomial {
///         Polynomial
///     }
/// }
///
/// let mesh = Mesh::triangles(Vec2::zeros(), Vec2::new(1.0, 1.0), [3, 3])?;
/// assert_eq!(Basis::new(&mesh, Quadratic)?.dof_count(), 7 * 7);
/// # Ok::<(), Error>(())
/// ```
pub trait Space: Send + Sync + 'static {
    /// The degree of the quadrature, the geometry and the kernels.
    type Degree: Supported;
    /// The projector.
    type Projector: Projector;

    /// The degrees of freedom.
    fn dofs(&self) -> Dofs;

    /// The projector.
    fn projector(&self) -> Self::Projector;

    /// The degree of the polynomials that the space holds, at most that of [`Self::Degree`].
    fn degree(&self) -> usize {
        Self::Degree::K
    }
}

/// One [`Space`], or an array or a tuple of them for several fields, nested as you like.
/// Each space gives one component, in the order written. A `Vec` serves where their number is known only at run time.
///
/// ```
/// # use alevem::prelude::*;
/// let spaces = ([Conforming::<2>; 2], Nonconforming::<1>, Discontinuous::<1>);
/// assert_eq!(Basis::new(&Mesh::square(5)?, spaces)?.component_count(), 4);
/// # Ok::<(), Error>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a space of a supported degree, nor an array or a tuple of them",
    label = "the degree must be from 1 to 6",
    note = "in a function that is generic over `K`, add `where Degree<K>: Supported`"
)]
pub trait Spaces: sealed::Collect {
    /// The same spaces in one region alone. Their equations are integrated over it, its border is
    /// a boundary to them, and outside it they count as zero.
    ///
    /// ```
    /// # use alevem::prelude::*;
    /// let mesh = Mesh::quadrilaterals(Vec2::zeros(), Vec2::new(1.0, 1.0), [4, 4])?;
    /// let mesh = mesh.with_region("half", |x| x[0] < 0.5)?;
    /// assert_eq!(Basis::new(&mesh, Conforming::<1>.within("half"))?.dof_count(), 3 * 5);
    /// # Ok::<(), Error>(())
    /// ```
    fn within(self, region: &str) -> Restricted<Self>
    where
        Self: Sized,
    {
        Restricted(self, Part::Region(region.to_owned()))
    }

    /// The same spaces on a part of the boundary, or on an interior curve. Their equations are
    /// integrated along it, and their gradients are tangential.
    ///
    /// ```
    /// # use alevem::prelude::*;
    /// // u − u″ = 2 cos θ on the unit circle.
    /// let basis = Basis::new(&Mesh::disc(1.0, 50)?, Conforming::<4>.on("all"))?;
    /// let u = Equation::new(&basis, mass() + diffusion()).source(|p| 2.0 * p.x[0]).solve()?;
    /// assert!((u.value_at(Vec2::new(0.6, 0.8))? - 0.6).abs() < 1e-6);
    /// # Ok::<(), Error>(())
    /// ```
    fn on(self, curve: impl Into<Boundary>) -> Restricted<Self>
    where
        Self: Sized,
    {
        Restricted(self, Part::Curve(curve.into()))
    }
}

impl<T: sealed::Collect> Spaces for T {}

pub(super) mod sealed {
    /// The components collected so far.
    #[derive(Default)]
    pub struct Components(pub(in crate::space) Vec<super::Definition>);

    #[diagnostic::on_unimplemented(
        message = "`{Self}` is not a space of a supported degree, nor an array or a tuple of them",
        label = "the degree must be from 1 to 6"
    )]
    pub trait Collect {
        fn collect(self, components: &mut Components);
    }
}

use sealed::{Collect, Components};

impl<S: Space> Collect for S {
    fn collect(self, components: &mut Components) {
        components.0.push(Definition::of(&self));
    }
}

impl<T: Collect, const N: usize> Collect for [T; N] {
    fn collect(self, components: &mut Components) {
        self.into_iter()
            .for_each(|spaces| spaces.collect(components));
    }
}

impl Collect for Number {
    fn collect(self, components: &mut Components) {
        components.0.push(Definition {
            part: Part::Number,
            ..Definition::of(&Constants)
        });
    }
}

impl<T: Collect> Collect for Restricted<T> {
    fn collect(self, components: &mut Components) {
        let first = components.0.len();
        self.0.collect(components);
        for definition in &mut components.0[first..] {
            definition.part = match definition.part {
                Part::Domain => self.1.clone(),
                _ => Part::Contradictory,
            };
        }
    }
}

macro_rules! tuples {
    ($(($($name:ident $index:tt),*))*) => {$(
        impl<$($name: Collect),*> Collect for ($($name,)*) {
            fn collect(self, components: &mut Components) {
                $(self.$index.collect(components);)*
            }
        }
    )*};
}
tuples!((A 0, B 1) (A 0, B 1, C 2) (A 0, B 1, C 2, D 3) (A 0, B 1, C 2, D 3, E 4) (A 0, B 1, C 2, D 3, E 4, F 5));

/// A space without its type.
#[derive(Clone)]
pub(crate) struct Definition {
    pub dofs: Dofs,
    pub degree: usize,
    pub monomials: Monomials,
    /// Where it lives. A table, which spaces on different parts share, ignores this.
    pub part: Part,
    projector: Arc<dyn Projector>,
    /// The projector's type, if it holds no data that could tell two of them apart.
    plain_projector: Option<TypeId>,
}

impl Definition {
    pub fn of<S: Space>(space: &S) -> Self {
        Self {
            dofs: space.dofs(),
            part: Part::Domain,
            degree: space.degree(),
            monomials: Monomials::of::<S::Degree>(),
            projector: Arc::new(space.projector()),
            plain_projector: (size_of::<S::Projector>() == 0).then(TypeId::of::<S::Projector>),
        }
    }

    /// The conforming space of the same degree, in which maps live.
    pub fn conforming(monomials: Monomials) -> Self {
        Self {
            dofs: super::shipped::conforming_dofs(monomials.degree),
            degree: monomials.degree,
            part: Part::Domain,
            monomials,
            projector: Arc::new(super::Enhanced),
            plain_projector: Some(TypeId::of::<super::Enhanced>()),
        }
    }

    pub fn is_same(&self, other: &Self) -> bool {
        self.plain_projector.is_some()
            && (self.plain_projector, self.degree) == (other.plain_projector, other.degree)
            && self.dofs == other.dofs
    }

    pub fn project(&self, cell: &Cell<'_>) -> Result<Projections> {
        self.projector.project(cell)
    }
}
