//! Solids at finite strain, against closed forms.

use alevem::prelude::*;
use alevem::problems::{Fluid, Solid};
use std::f64::consts::{FRAC_PI_2, PI};

fn both(mu: f64, lambda: f64) -> [Solid; 2] {
    [Solid::st_venant_kirchhoff, Solid::neo_hookean].map(|law| law(2.0, mu, lambda))
}

#[test]
fn a_large_rotation_leaves_no_stress() -> Result<()> {
    let basis = Basis::new(&Mesh::square(12)?, [Conforming::<2>; 2])?;
    let turned = |x: Vec2| alevem::nalgebra::Rotation2::new(1.0) * x - x;
    for solid in both(1.0, 3.0) {
        let block = solid.statics(&basis, Vec2::zeros())?;
        let d = block.dirichlet("left", |p| turned(p.x)).solve()?;
        assert!(d.integrate(|p| (d.field().vector(p) - turned(p.x)).norm())? < 1e-8);
    }
    Ok(())
}

#[test]
fn a_rod_of_revolution_thins_as_it_is_stretched() -> Result<()> {
    let basis = Basis::axisymmetric(&Mesh::square(12)?, [Conforming::<2>; 2])?;
    let (mu, lambda, stretch) = (1.0, 2.0, 1.4f64);
    // The radial stress of each law at the radial stretch s.
    let stresses: [&dyn Fn(f64) -> f64; 2] = [
        &|s| lambda * (s * s + 0.5 * stretch * stretch - 1.5) + mu * (s * s - 1.0),
        &|s| mu * (s * s - 1.0) + lambda * (s * s * stretch).ln(),
    ];
    for (solid, stress) in both(mu, lambda).into_iter().zip(stresses) {
        let rod = solid.statics(&basis, Vec2::zeros())?;
        let d =
            (rod.dirichlet_component(["top", "bottom"], 1, |p| (stretch - 1.0) * p.x.y)).solve()?;
        assert!(stress(1.0 + d.value_at(Vec2::new(1.0, 0.4))?).abs() < 1e-8);
    }
    Ok(())
}

#[test]
fn a_bar_rings_at_the_speed_of_sound() -> Result<()> {
    let basis = Basis::new(&Mesh::square(12)?, [Conforming::<3>; 4])?;
    // With λ = 0 the speed is √(2μ/ρ) = 1, and the lowest mode has the period 4.
    for solid in both(1.0, 0.0) {
        let bar = solid
            .dynamics(&basis, Vec2::zeros())?
            .dirichlet("left", |_| 0.0);
        let pulled = |p: &Point| [0.0, 0.0, 1e-5 * (FRAC_PI_2 * p.x.x).sin(), 0.0];
        let end = Evolution::new(bar, Identity, pulled)?.run_to(6.5)?;
        let tip = end.component(2)?.value_at(Vec2::new(1.0, 0.5))?;
        assert!((tip / 1e-5 - (3.25 * PI).cos()).abs() < 1e-3, "{tip}");
    }
    Ok(())
}

#[test]
fn a_flow_shears_the_layer_under_it() -> Result<()> {
    let mesh = Mesh::quadrilaterals(Vec2::zeros(), Vec2::new(1.0, 1.0), [3, 4])?;
    let mesh = mesh
        .with_region("gel", |x| x.y < 0.5)?
        .with_region("oil", |x| x.y > 0.5)?;
    let vector = [Conforming::<2>; 2];
    let basis = Basis::new(
        &mesh,
        (
            vector,
            DiscontinuousBelow::<2>.within("oil"),
            vector.within("gel"),
        ),
    )?;
    // The stress 3 × 2 of Couette's flow shears a neo-Hookean layer by 6/μ.
    let exact = |p: &Point| [(2.0 * p.x.y - 1.0).max(0.0), 0.0, 0.0, 0.2 * p.x.y, 0.0];
    let oil = ("oil", Fluid::new(1.0, 3.0));
    let system =
        Solid::neo_hookean(1.0, 30.0, 50.0).in_fluid(&basis, "gel", &[oil], Vec2::zeros())?;
    let u = (0..5)
        .filter(|&c| c != 2)
        .fold(system, |system, c| {
            system.dirichlet_component("all", c, move |p| exact(p)[c])
        })
        .mean_value(2, 0.0)
        .solve()?;
    assert!((u.component(3)?.value_at(Vec2::new(0.4, 0.45))? - 0.09).abs() < 1e-9);
    assert!((u.value_at(Vec2::new(0.4, 0.8))? - 0.6).abs() < 1e-9);
    Ok(())
}

#[test]
fn a_region_on_the_reference_mesh_ignores_its_border_s_motion() -> Result<()> {
    let mesh = Mesh::quadrilaterals(Vec2::zeros(), Vec2::new(1.0, 0.2), [20, 2])?;
    let basis = Basis::new(
        &mesh.with_region("rod", |x| x.x < 0.5)?,
        Conforming::<2>.within("rod"),
    )?;
    for (diffusivity, speed) in [(0.0, 0.5), (0.0, -0.5), (0.01, 0.5), (0.01, -0.5)] {
        let heat = Equation::new(&basis, diffusivity * diffusion())
            .lagrangian("rod")
            .source(|_| 1.0);
        let map = Prescribed::new(move |x, y, t| [x + speed * t * x * (1.0 - x), y]);
        let u = Evolution::new(heat, map, |_| 0.0)?
            .time_step(0.25)
            .run_to(1.0)?;
        assert!(
            (u.value_at(Vec2::new(0.49 + 0.25 * speed, 0.1))? - 1.0).abs() < 1e-10
                && u.warnings().is_empty()
        );
    }
    Ok(())
}

#[test]
fn a_rubber_tube_does_not_lock() -> Result<()> {
    let mesh = Voronoi::new(Domain::annulus(Vec2::zeros(), 0.01, 0.02), 40).build()?;
    let (mu, inner) = (4e5, 1.5f64);
    let rubber = Solid::neo_hookean(1100.0, mu, 1e5 * mu);
    assert!(
        rubber
            .statics(&Basis::new(&mesh, [Conforming::<3>; 2])?, Vec2::zeros())
            .is_err()
    );

    // Rivlin's pressure, from the stretches of the two walls.
    let outer = (1.0 + 0.25 * (inner * inner - 1.0)).sqrt();
    let pressure = mu * ((inner / outer).ln() + 0.5 * (outer.powi(-2) - inner.powi(-2)));
    let basis = Basis::new(&mesh, ([Conforming::<3>; 2], DiscontinuousBelow::<3>))?;
    let tube = rubber
        .statics(&basis, Vec2::zeros())?
        .without_rigid_motions();
    let d = tube
        .traction("inner", |p| -pressure * inner * p.normal)
        .solve()?;
    let miss = d.value_at(0.01 * Vec2::x())? / 0.005 - 1.0;
    assert!(miss.abs() < 2e-3, "{miss}");
    Ok(())
}

#[test]
fn a_pressure_of_its_own_changes_no_motion() -> Result<()> {
    let mesh = Mesh::square(12)?;
    let bases = [
        Basis::new(&mesh, [Conforming::<3>; 4])?,
        Basis::new(&mesh, ([Conforming::<3>; 4], DiscontinuousBelow::<3>))?,
    ];
    for solid in both(1.0, 2.0) {
        let [alone, mixed] = [&bases[0], &bases[1]].map(|basis| {
            let bar = solid
                .dynamics(basis, Vec2::new(0.1, 0.0))?
                .dirichlet("left", |_| [0.0; 4]);
            Evolution::new(bar, Identity, |_| 0.0)?
                .tolerance(1e-3)
                .run_to(1.0)?
                .component(2)?
                .value_at(Vec2::new(1.0, 0.5))
        });
        assert!((alone? / mixed? - 1.0).abs() < 1e-2);
    }
    Ok(())
}

#[test]
fn a_steel_ruler_swings_in_real_units() -> Result<()> {
    let (depth, young, density) = (0.01, 2e11, 7800.0f64);
    let mesh = Mesh::quadrilaterals(Vec2::zeros(), Vec2::new(1.0, depth), [10, 1])?;
    let basis = Basis::new(&mesh, [Conforming::<3>; 4])?;
    let frequency = 3.516015 * depth * (young / (12.0 * density)).sqrt();
    // The first mode of Euler and Bernoulli, which is 1 at the tip.
    let kick = |p: &Point| {
        let x = 1.875104 * p.x.x;
        let shape = x.cosh() - x.cos() - 0.734096 * (x.sinh() - x.sin());
        let slope = 1.875104 * (x.sinh() + x.sin() - 0.734096 * (x.cosh() - x.cos()));
        [slope * (0.5 * depth - p.x.y), shape, 0.0, 0.0].map(|own| 0.5e-3 * frequency * own)
    };
    let linear = Equation::new(
        &basis,
        elasticity(0.5 * young, 0.0).block(0, 2) - mass().block(2, 0) - mass().block(3, 1),
    );
    let linear = linear.mass(density * mass().components(0..2) + mass().components(2..4));
    let finite =
        Solid::st_venant_kirchhoff(density, 0.5 * young, 0.0).dynamics(&basis, Vec2::zeros())?;
    let runs = [
        Evolution::new(linear.dirichlet("left", |_| 0.0), Identity, kick)?,
        Evolution::new(finite.dirichlet("left", |_| 0.0), Identity, kick)?
            .time_step(0.25 / frequency),
    ];
    for mut run in runs {
        let tip = run
            .run_to(FRAC_PI_2 / frequency)?
            .component(3)?
            .value_at(Vec2::new(1.0, 0.5 * depth))?;
        assert!((tip / 1e-3 - 1.0).abs() < 1e-3, "{tip}");
    }
    Ok(())
}

/// The elastica under P L² / E I = 10 deflects by 0.81061 L (Mattiasson, 1981).
#[test]
fn a_steel_strip_bends_far() -> Result<()> {
    let (young, thickness) = (2e11, 0.005);
    let mesh = Mesh::quadrilaterals(Vec2::zeros(), Vec2::new(1.0, thickness), [20, 1])?;
    let steel = Solid::st_venant_kirchhoff(7850.0, 0.5 * young, 0.0);
    let strip = steel
        .statics(&Basis::new(&mesh, [Conforming::<3>; 2])?, Vec2::zeros())?
        .dirichlet("left", |_| 0.0);
    let load = 10.0 * young * thickness * thickness / 12.0;
    let d = strip.traction("right", |_| load * Vec2::y()).solve()?;
    let tip = d.component(1)?.value_at(Vec2::new(1.0, 0.5 * thickness))?;
    assert!((tip / 0.81061 - 1.0).abs() < 1e-3, "{tip}");
    Ok(())
}

/// A bar that is held at one end, with λ = 0, rings at ω² = (π/2)² 2μ/ρ.
#[test]
fn the_modes_of_a_solid_have_its_density() -> Result<()> {
    let basis = Basis::new(&Mesh::square(12)?, [Conforming::<3>; 2])?;
    let bar = Solid::st_venant_kirchhoff(7800.0, 1e11, 0.0).statics(&basis, Vec2::zeros())?;
    let bar = bar
        .dirichlet("left", |_| 0.0)
        .dirichlet_component(["top", "bottom"], 1, |_| 0.0);
    let tone = bar.modes_about(&bar.solve()?, 1, 0.0)?[0].eigenvalue();
    assert!(
        (tone / (FRAC_PI_2.powi(2) * 2e11 / 7800.0) - 1.0).abs() < 1e-4,
        "{tone:e}"
    );
    Ok(())
}
