//! Incompressible flow, for a basis of two velocity components and a pressure.

use crate::prelude::*;

/// The Stokes equations ∂u/∂t − ∇·(2ν ε(u)) + ∇p = 0 and ∇·u = 0.
///
/// The basis is `([Conforming::<K>; 2], DiscontinuousBelow::<K>)` with K ≥ 2. If the velocity is
/// given on the whole boundary, fix the pressure by [`mean_value(2, 0.0)`](Equation::mean_value).
/// Elsewhere give a [`traction`](Equation::traction).
///
/// ```
/// use alevem::prelude::*;
/// use alevem::problems::stokes;
///
/// // A lid shears the fluid, and is dragged back by the viscosity times the rate of shear.
/// let basis = Basis::new(&Mesh::square(20)?, ([Conforming::<2>; 2], DiscontinuousBelow::<2>))?;
/// let equation = stokes(&basis, 0.3).dirichlet("all", |p| [p.x[1], 0.0]).mean_value(2, 0.0);
/// let force = equation.force_on("top", &equation.solve()?)?;
/// assert!((force - Vec2::new(-0.3, 0.0)).norm() < 1e-11);
/// # Ok::<(), Error>(())
/// ```
pub fn stokes<'a>(basis: &Basis, viscosity: f64) -> Equation<'a> {
    let constraint = divergence().block(2, 0);
    let operator = 2.0 * viscosity * symmetric_gradient() - constraint - constraint.transposed();
    Equation::new(basis, operator).mass(mass().components(0..2))
}

/// The Navier-Stokes equations: [`stokes`] with the convection (u · ∇)u.
///
/// ```
/// use alevem::prelude::*;
/// use alevem::problems::navier_stokes;
///
/// // In a rigid rotation, the pressure rises as r² / 2.
/// let basis = Basis::new(&Mesh::square(10)?, ([Conforming::<3>; 2], DiscontinuousBelow::<3>))?;
/// let equation = navier_stokes(&basis, 0.1).dirichlet("all", |p| [-p.x[1], p.x[0]]);
/// let pressure = equation.mean_value(2, 1.0 / 3.0).solve()?.component(2)?;
/// assert!((pressure.value_at(Vec2::new(0.6, 0.8))? - 0.5).abs() < 1e-9);
/// # Ok::<(), Error>(())
/// ```
pub fn navier_stokes<'a>(basis: &Basis, viscosity: f64) -> Equation<'a> {
    stokes(basis, viscosity).nonlinear(vector_convection())
}
