//! Plane linear elasticity: the patch test, and convergence for a nearly incompressible solid.

use alevem::prelude::*;

const MU: f64 = 1.0;

fn lambda(poisson_ratio: f64) -> f64 {
    2.0 * MU * poisson_ratio / (1.0 - 2.0 * poisson_ratio)
}

/// Holds the left and bottom sides, and pulls on the others with the exact traction.
fn errors<const K: usize>(
    mesh: &Mesh,
    lambda: f64,
    displacement: impl Fn(Taylor, Taylor, Taylor) -> [Taylor; 2] + Send + Sync,
) -> Result<Errors>
where
    Degree<K>: Supported,
{
    let stress = pointwise(|_, [u, v]| {
        let pressure = lambda * (u.gradient.x + v.gradient.y);
        let shear = MU * (u.gradient.y + v.gradient.x);
        let first = DualVector::new(2.0 * MU * u.gradient.x + pressure, shear);
        let second = DualVector::new(shear, 2.0 * MU * v.gradient.y + pressure);
        [(0.0.into(), first), (0.0.into(), second)]
    });
    let exact = Exact::new(displacement);
    Equation::new(
        &Basis::new(mesh, [Conforming::<K>; 2])?,
        elasticity(MU, lambda),
    )
    .source(|p| exact.source(&stress, p))
    .dirichlet(["left", "bottom"], |p| exact.value(p))
    .traction(["right", "top"], |p| exact.flux(&stress, p).into())
    .solve()?
    .errors(&exact)
}

/// A displacement of degree K is reproduced to round-off.
pub fn patch_test<const K: usize>(mesh: &Mesh) -> Result<()>
where
    Degree<K>: Supported,
{
    let power = |x: Taylor| x.powi(K as i32);
    let error = errors::<K>(mesh, lambda(0.3), |x, y, _| {
        [power(x - 0.5 * y), power(0.3 * x + y)]
    })?
    .h1_true;
    println!("patch test at degree {K}: {error:.1e}");
    assert!(error < 1e-9);
    Ok(())
}

/// The errors at Poisson ratio 0.4999. Locking would make them far larger than those at 0.3.
pub fn solve<const K: usize>(mesh: &Mesh) -> Result<Errors>
where
    Degree<K>: Supported,
{
    let at = |poisson_ratio: f64| {
        let lambda = lambda(poisson_ratio);
        // A vortex, plus a dilation that leaves the pressure bounded.
        errors::<K>(mesh, lambda, |x, y, _| {
            let (x, y) = (3.0 * x, 3.0 * y);
            [
                x.sin() * y.cos() + x.sin() / lambda,
                y.sin() / lambda - x.cos() * y.sin(),
            ]
        })
    };
    let (stiff, soft) = (at(0.4999)?, at(0.3)?);
    assert!(stiff.h1_true < 2.0 * soft.h1_true, "the solid locks");
    Ok(stiff.with("h1 at 0.3", soft.h1_true))
}

fn main() -> Result<()> {
    let mesh = Mesh::square(50)?;
    for test in [patch_test::<1>, patch_test::<2>, patch_test::<3>] {
        test(&mesh)?;
    }
    let table = Convergence::study([50, 200, 800].map(Mesh::square), &[solve::<2>, solve::<3>])?;
    println!("Poisson ratio 0.4999:\n{table}");
    table.require("l2_true", |k| k + 1.0)?;
    table.require("h1_true", |k| k)
}
