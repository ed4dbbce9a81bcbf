//! Equations solved on fitted, refined and merged meshes.

use alevem::mesh::{Contour, Mesher};
use alevem::prelude::*;

use super::interior::wavy_layers;
use super::outlines::bubble;
use crate::common::{patch_error, require_optimal, table};

#[test]
fn curved_interior_edges_pass_the_linear_patch_test() {
    let mesh = wavy_layers(4);
    let bases = [
        Basis::new(&mesh, Conforming::<1>),
        Basis::new(&mesh, Conforming::<2>),
        Basis::new(&mesh, Conforming::<3>),
    ];
    for basis in bases {
        let error = patch_error(&basis.unwrap(), 1);
        assert!(error < 1e-10, "{error}");
    }
}

/// The errors of Poisson's equation at degree 3, with the data of a smooth solution.
fn poisson(mesh: &Mesh) -> Result<Errors> {
    let exact = Exact::new(|x: Taylor, y: Taylor, _| (3.0 * x).sin() * (x - 2.0 * y).exp());
    let basis = Basis::new(mesh, Conforming::<3>)?;
    let laplace = pointwise(|_, [u]| [(0.0.into(), u.gradient)]);
    let equation = Equation::new(&basis, diffusion()).manufactured(exact, laplace);
    equation.solve()?.errors(&exact)
}

#[test]
fn poisson_converges_on_generated_refined_and_merged_meshes() {
    let outline = bubble().with_hole("notch", Contour::circle(Vec2::new(1.0, 0.0), 0.3));
    let generated = |cells: usize| Mesher::new(outline.clone()).cells(cells).build();
    require_optimal(&table([100, 400, 1600].map(generated), poisson));

    let refined = |mesh: &Result<Mesh>| Some(mesh.as_ref().ok()?.refined());
    let levels = std::iter::successors(Some(generated(60)), refined);
    require_optimal(&table(levels.take(4).skip(1), poisson));

    let merged = |n: usize| {
        Mesh::triangles(Vec2::zeros(), Vec2::new(1.0, 1.0), [n, n])?.merged_at(0..2 * n * n)
    };
    require_optimal(&table([12, 24, 48].map(merged), poisson));
}
