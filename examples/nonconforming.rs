//! The heat equation on a moving square in the nonconforming space. Only the type of the space
//! differs from the `heat` example; the map stays conforming.

use alevem::prelude::*;

/// The errors at degree K on one mesh.
pub fn solve<const K: usize>(mesh: &Mesh) -> Result<Errors>
where
    Degree<K>: Supported,
{
    let exact = Exact::new(|x, y, t| (-5.0 * t).exp() * (2.0 * x).sin() * y.cos());
    let map = Prescribed::new(|x, y, t| [x + t * (3.0 * y).sin(), y + t * x * x]);

    let basis = Basis::new(mesh, Nonconforming::<K>)?;
    let heat = Equation::new(&basis, diffusion()).dirichlet("all", |p| exact.value(p));
    let mut evolution = Evolution::new(heat, map, |p| exact.value(p))?;
    evolution.run_to(0.15)?.errors(&exact)
}

fn main() -> Result<()> {
    let meshes = [50, 200, 800].map(Mesh::square);
    let table = Convergence::study(meshes, &[solve::<1>, solve::<2>, solve::<3>, solve::<4>])?;
    println!("{table}");
    table.require("l2_true", |k| k + 1.0)?;
    table.require("h1_true", |k| k)
}
