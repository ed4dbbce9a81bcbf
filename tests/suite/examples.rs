//! The examples' own solvers, on small meshes.
#![allow(dead_code, reason = "each example has a `main` that is not called")]

use alevem::prelude::*;

use crate::common::require_optimal;

#[path = "../../examples/allen_cahn.rs"]
mod allen_cahn;
#[path = "../../examples/anisotropic.rs"]
mod anisotropic;
#[path = "../../examples/barenblatt.rs"]
mod barenblatt;
#[path = "../../examples/cylinder.rs"]
mod cylinder;
#[path = "../../examples/drop.rs"]
mod drop;
#[path = "../../examples/elasticity.rs"]
mod elasticity;
#[path = "../../examples/heat.rs"]
mod heat;
#[path = "../../examples/navier_stokes.rs"]
mod navier_stokes;
#[path = "../../examples/nonconforming.rs"]
mod nonconforming;
#[path = "../../examples/poisson.rs"]
mod poisson;
#[path = "../../examples/stefan.rs"]
mod stefan;
#[path = "../../examples/turing.rs"]
mod turing;

fn study(mesh: fn(usize) -> Result<Mesh>, solvers: &[fn(&Mesh) -> Result<Errors>]) -> Convergence {
    let table = Convergence::study([16, 48, 144].map(mesh), solvers).unwrap();
    println!("{table}");
    require_optimal(&table);
    table
}

#[test]
fn poisson_has_its_centre_value() {
    poisson::main().unwrap();
}

#[test]
fn heat_converges_in_both_spaces() {
    study(
        Mesh::square,
        &[heat::solve::<1>, heat::solve::<2>, heat::solve::<3>],
    );
    use nonconforming::solve;
    study(
        Mesh::square,
        &[solve::<1>, solve::<2>, solve::<3>, solve::<4>],
    );
}

#[test]
fn anisotropic_diffusion_converges() {
    use anisotropic::solve;
    study(Mesh::square, &[solve::<1>, solve::<2>, solve::<3>]);
}

#[test]
fn allen_cahn_converges_and_newton_is_quadratic() {
    study(
        Mesh::square,
        &[allen_cahn::solve::<1>, allen_cahn::solve::<2>],
    );
    allen_cahn::check_newton(&Mesh::square(50).unwrap()).unwrap();
}

#[test]
fn two_species_converge_and_form_a_pattern_only_when_unstable() {
    study(
        |cells| Mesh::disc(1.0, cells),
        &[turing::solve::<1>, turing::solve::<2>],
    );
    let mesh = Mesh::disc(1.0, 40).unwrap();
    // At a slow rate, the unstable wavelengths do not fit into the disc.
    let [slow, fast] = [1.0, 100.0].map(|rate| turing::pattern(&mesh, rate).unwrap().1);
    assert!(slow < 0.005 && fast > 0.1, "{slow} {fast}");
}

#[test]
fn the_melting_front_converges() {
    let table = study(stefan::annulus, &[stefan::solve::<1>, stefan::solve::<2>]);
    table.require("front", |k| k).unwrap();
}

#[test]
fn higher_exponents_converge_to_barenblatt() {
    for m in [1.5, 2.0] {
        barenblatt::study(m, &[1, 2], [30, 75, 190]).unwrap();
    }
}

#[test]
fn an_oval_drop_becomes_rounder() {
    drop::spread(30).unwrap();
}

#[test]
fn elasticity_passes_the_patch_test_and_does_not_lock() {
    let mesh = Mesh::square(12).unwrap();
    elasticity::patch_test::<1>(&mesh).unwrap();
    elasticity::patch_test::<3>(&mesh).unwrap();
    study(
        Mesh::square,
        &[elasticity::solve::<2>, elasticity::solve::<3>],
    );
}

#[test]
fn the_taylor_green_vortex_converges_and_uniform_flow_stays() {
    study(Mesh::square, &[navier_stokes::solve::<2>])
        .require("pressure", |k| k)
        .unwrap();
    navier_stokes::check_uniform_flow::<2>(&Mesh::square(20).unwrap()).unwrap();
    navier_stokes::check_uniform_flow::<3>(&Mesh::square(20).unwrap()).unwrap();
}

#[test]
fn a_coarse_mesh_comes_near_the_cylinder_benchmark() {
    for (value, (name, reference, allowed)) in cylinder::measure(200)
        .unwrap()
        .into_iter()
        .zip(cylinder::REFERENCE)
    {
        assert!(
            (value / reference - 1.0).abs() < 5.0 * allowed,
            "{name}: {value}"
        );
    }
}

#[test]
fn examples_fit_on_a_page() {
    for (name, most) in [
        ("heat", 30),
        ("anisotropic", 50),
        ("allen_cahn", 60),
        ("turing", 90),
        ("stefan", 90),
        ("drop", 40),
        ("navier_stokes", 100),
    ] {
        let text =
            std::fs::read_to_string(format!("{}/examples/{name}.rs", env!("CARGO_MANIFEST_DIR")))
                .unwrap();
        let lines = text
            .lines()
            .map(str::trim)
            .filter(|line| !line.is_empty() && !line.starts_with("//"));
        assert!(lines.count() <= most, "{name}");
    }
}
