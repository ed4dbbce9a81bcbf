//! The traits that forms implement.

use super::{Integrand, Linearisation, Load};
use crate::Result;
use crate::mesh::Mesh;
use crate::motion::Point;

/// A bilinear form a(u, v), given by its integrand at one point of the physical domain.
/// Projections, the map, quadrature and stabilisation are the assembler's job.
///
/// Wrap your own form in [`Form::new`](super::Form::new) to use `+`, `-`, `*` and the combinators.
///
/// ```
/// use alevem::prelude::*;
///
/// /// ∫ ∇u·∇v + κ² u v.
/// struct Screened(f64);
///
/// impl BilinearForm for Screened {
///     fn add_to(&self, _at: &Point, integrand: &mut Integrand<'_>) {
///         integrand.diffusion(1.0);
///         integrand.mass(self.0 * self.0);
///     }
/// }
///
/// let basis = Basis::new(&Mesh::square(10)?, Conforming::<1>)?;
/// let u = Equation::new(&basis, Form::new(Screened(2.0)) + mass()).source(|_| 10.0).solve()?;
/// assert!((u.value_at(Vec2::new(0.5, 0.5))? - 2.0).abs() < 1e-12);
/// # Ok::<(), Error>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a bilinear form",
    note = "a `pointwise` form goes to `Equation::nonlinear`, and a source to `Equation::load`; \
            forms of different kinds cannot be added"
)]
pub trait BilinearForm: Send + Sync {
    /// Adds the integrand at a point inside a cell.
    fn add_to(&self, at: &Point, integrand: &mut Integrand<'_>);

    /// Adds the integrand at a point of the boundary. By default there is none.
    fn add_on_boundary(&self, _at: &Point, _integrand: &mut Integrand<'_>) {}

    /// Is only for passing on. A form that holds others must call theirs, or it loses the terms that
    /// [`Form::on`](super::Form::on) and its like place on interior edges and at points.
    ///
    /// ```
    /// # use alevem::prelude::*;
    /// struct Wrapped<F>(F);
    ///
    /// impl<F: BilinearForm> BilinearForm for Wrapped<F> {
    ///     fn add_to(&self, at: &Point, integrand: &mut Integrand<'_>) {
    ///         self.0.add_to(at, integrand);
    ///     }
    ///     fn add_on_boundary(&self, at: &Point, integrand: &mut Integrand<'_>) {
    ///         self.0.add_on_boundary(at, integrand);
    ///     }
    ///     fn add_elsewhere(&self, at: &Point, integrand: &mut Integrand<'_>) {
    ///         self.0.add_elsewhere(at, integrand);
    ///     }
    ///     fn prepare(&mut self, mesh: &Mesh) -> Result<()> {
    ///         self.0.prepare(mesh)
    ///     }
    /// }
    ///
    /// let mesh = Mesh::quadrilaterals(Vec2::zeros(), Vec2::new(2.0, 3.0), [2, 1])?;
    /// let mesh = mesh.with_interior_curve("seam", |x| (x.x - 1.0).abs() < 1e-9)?;
    /// let matrix = Assembler::new(&Basis::new(&mesh, Conforming::<1>)?).matrix(Wrapped(mass().on("seam")))?;
    /// assert!((matrix.data().iter().sum::<f64>() - 3.0).abs() < 1e-12);
    /// # Ok::<(), Error>(())
    /// ```
    fn add_elsewhere(&self, _at: &Point, _integrand: &mut Integrand<'_>) {}

    /// Looks up whatever the form needs in a mesh, before it is assembled there.
    /// It may be called again with another.
    fn prepare(&mut self, _mesh: &Mesh) -> Result<()> {
        Ok(())
    }

    /// Whether the coefficients are sure not to change with time, so that a matrix on a fixed
    /// mesh is assembled only once.
    fn is_constant(&self) -> bool {
        false
    }
}

/// A linear form l(v), given by its integrand at one point of the physical domain.
///
/// ```
/// use alevem::prelude::*;
///
/// struct Gravity;
///
/// impl LinearForm for Gravity {
///     fn add_to(&self, _at: &Point, load: &mut Load<'_>) {
///         load.component(1).source(-9.81);
///     }
/// }
///
/// let basis = Basis::new(&Mesh::square(10)?, [Conforming::<1>; 2])?;
/// let weight: f64 = Assembler::new(&basis).vector(Gravity)?.iter().sum();
/// assert!((weight + 9.81).abs() < 1e-12);
/// # Ok::<(), Error>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a linear form",
    note = "build one with `source` or `flux_source`; forms of different kinds cannot be added"
)]
pub trait LinearForm: Send + Sync {
    /// Adds the integrand at a point inside a cell.
    fn add_to(&self, at: &Point, load: &mut Load<'_>);

    /// Adds the integrand at a point of the boundary. By default there is none.
    fn add_on_boundary(&self, _at: &Point, _load: &mut Load<'_>) {}

    /// As [`BilinearForm::add_elsewhere`].
    fn add_elsewhere(&self, _at: &Point, _load: &mut Load<'_>) {}

    /// Looks up whatever the form needs in a mesh, before it is assembled there.
    /// It may be called again with another.
    fn prepare(&mut self, _mesh: &Mesh) -> Result<()> {
        Ok(())
    }

    /// Whether the integrand is sure not to change with time.
    fn is_constant(&self) -> bool {
        false
    }
}

/// A form that is nonlinear in u. [`pointwise`](super::pointwise) makes one from a closure, and
/// a type of your own can hold such forms and pass the calls on.
///
/// ```
/// use alevem::form::Linearisation;
/// use alevem::prelude::*;
///
/// /// ∫ uⁿ v.
/// struct Power(i32);
///
/// impl NonlinearForm for Power {
///     fn add_to(&self, at: &Point, terms: &mut Linearisation<'_>) {
///         pointwise(|_, [u]| [(u.value.powi(self.0), DualVector::zeros())]).add_to(at, terms);
///     }
/// }
///
/// let basis = Basis::new(&Mesh::square(10)?, Conforming::<1>)?;
/// let u = Equation::new(&basis, mass()).nonlinear(Power(3)).source(|_| 10.0).solve()?;
/// assert!((u.value_at(Vec2::new(0.5, 0.5))? - 2.0).abs() < 1e-10);
/// # Ok::<(), Error>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a nonlinear form",
    note = "build one with `pointwise`; forms of different kinds cannot be added"
)]
pub trait NonlinearForm: Send + Sync {
    /// Adds the linearisation at a point inside a cell.
    fn add_to(&self, at: &Point, terms: &mut Linearisation<'_>);

    /// Adds the linearisation at a point of the boundary. By default there is none.
    fn add_on_boundary(&self, _at: &Point, _terms: &mut Linearisation<'_>) {}

    /// As [`BilinearForm::add_elsewhere`].
    fn add_elsewhere(&self, _at: &Point, _terms: &mut Linearisation<'_>) {}

    /// Looks up whatever the form needs in a mesh, before it is assembled there.
    /// It may be called again with another.
    fn prepare(&mut self, _mesh: &Mesh) -> Result<()> {
        Ok(())
    }

    /// Whether the form is sure not to depend on time explicitly.
    fn is_constant(&self) -> bool {
        false
    }
}

/// A form that is chosen at run time costs one dynamic call at each point.
macro_rules! boxed {
    ($($form:ident $terms:ident),*) => {$(
        impl<F: $form + ?Sized> $form for Box<F> {
            fn add_to(&self, at: &Point, terms: &mut $terms<'_>) {
                (**self).add_to(at, terms);
            }

            fn add_on_boundary(&self, at: &Point, terms: &mut $terms<'_>) {
                (**self).add_on_boundary(at, terms);
            }
            fn add_elsewhere(&self, at: &Point, terms: &mut $terms<'_>) {
                (**self).add_elsewhere(at, terms);
            }

            fn prepare(&mut self, mesh: &Mesh) -> Result<()> {
                (**self).prepare(mesh)
            }

            fn is_constant(&self) -> bool {
                (**self).is_constant()
            }
        }
    )*};
}
boxed!(BilinearForm Integrand, LinearForm Load, NonlinearForm Linearisation);
