//! Poisson's equation −Δu = 1 on the unit disc, whose centre value is 1/4.

use alevem::prelude::*;

/// Solves, and checks the centre value.
pub fn main() -> Result<()> {
    let mesh = Mesh::disc(1.0, 200)?;
    let basis = Basis::new(&mesh, Conforming::<3>)?;
    let u = Equation::new(&basis, diffusion())
        .source(|_| 1.0)
        .dirichlet("all", |_| 0.0)
        .solve()?;

    let centre = u.value_at(Vec2::zeros())?;
    println!("{} unknowns, u(0, 0) = {centre:.10}", basis.dof_count());
    assert!((centre - 0.25).abs() < 1e-6);
    Ok(())
}
