//! ∂u/∂t − ∇·(K∇u) + c u = f on a deforming domain, where heat runs twenty times faster along
//! fibres that bend from place to place.

use alevem::prelude::*;

/// The conductivity across the fibres.
const ACROSS: f64 = 0.05;

/// The errors at degree K on one mesh.
pub fn solve<const K: usize>(mesh: &Mesh) -> Result<Errors>
where
    Degree<K>: Supported,
{
    let conductivity = |p: &Point| {
        let fibre = Vec2::new(p.x[1].cos(), p.x[1].sin());
        ACROSS * Mat2::identity() + (1.0 - ACROSS) * fibre * fibre.transpose()
    };
    let operator = tensor_diffusion(conductivity) + mass().weighted(|p| 1.0 + p.x[0]);

    // The same PDE as a reaction and a flux, from which the source follows.
    let pde = pointwise(|at, [u]| {
        let fibre = DualVector::new(at.x.y.cos(), at.x.y.sin());
        let flux = ACROSS * u.gradient + (1.0 - ACROSS) * fibre.dot(u.gradient) * fibre;
        [((1.0 + at.x.x) * u.value, flux)]
    });
    let exact = Exact::new(|x, y, t| (3.0 * x - t).sin() * (2.0 * y + t).cos());
    let map = Prescribed::new(|x, y, t| [x + 0.3 * t * (3.0 * y).sin(), y * (0.4 * t * x).exp()]);

    let basis = Basis::new(mesh, Conforming::<K>)?;
    let equation = Equation::new(&basis, operator).manufactured(exact, pde);
    let mut evolution = Evolution::new(equation, map, |p| exact.value(p))?;
    evolution.run_to(0.5)?.errors(&exact)
}

fn main() -> Result<()> {
    let meshes = [50, 200, 800].map(Mesh::square);
    let table = Convergence::study(meshes, &[solve::<1>, solve::<2>, solve::<3>])?;
    println!("{table}");
    table.require("l2_true", |k| k + 1.0)
}
