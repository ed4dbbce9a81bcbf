//! The convection-diffusion equation.

use crate::prelude::*;

/// The equation ∂ρ/∂t + ∇·(b ρ) − ∇·(μ ∇ρ) = 0, to which a source and boundary conditions can be added.
///
/// ```
/// use alevem::prelude::*;
/// use alevem::problems::convection_diffusion;
///
/// // A ramp drifts with the wind.
/// let basis = Basis::new(&Mesh::square(20)?, Conforming::<2>)?;
/// let equation = convection_diffusion(&basis, |_| 0.1, |_| Vec2::new(2.0, 0.0))
///     .dirichlet("all", |p| p.x[0] - 2.0 * p.t);
/// let rho = Evolution::new(equation, Identity, |p| p.x[0])?.run_to(1.0)?;
/// assert!((rho.value_at(Vec2::new(0.5, 0.5))? + 1.5).abs() < 1e-6);
/// # Ok::<(), Error>(())
/// ```
pub fn convection_diffusion<'a>(
    basis: &Basis,
    diffusivity: impl Fn(&Point) -> f64 + Send + Sync + 'a,
    velocity: impl Fn(&Point) -> Vec2 + Send + Sync + 'a,
) -> Equation<'a> {
    Equation::new(
        basis,
        diffusion().weighted(diffusivity) + convection(velocity),
    )
}
