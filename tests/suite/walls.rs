//! Tractions and forces are the whole stress and nothing else, whether a wall moves or not.

use alevem::prelude::*;
use alevem::problems::{navier_stokes, stokes};

use crate::common::table;

fn fluid(mesh: &Mesh) -> Result<Basis> {
    Basis::new(mesh, ([Conforming::<2>; 2], DiscontinuousBelow::<2>))
}

fn uniform(velocity: [f64; 2]) -> Exact<impl Fn(Taylor, Taylor, Taylor) -> [Taylor; 2], 2> {
    Exact::new(move |_, _, _| velocity.map(Taylor::from))
}

#[test]
fn a_drop_without_a_condition_coasts() -> Result<()> {
    let basis = fluid(&Mesh::disc(0.7, 16)?)?;
    let equations = || [stokes(&basis, 0.05), navier_stokes(&basis, 0.05)];
    for mesh_speed in [0.0, 0.4, 1.0] {
        for equation in equations() {
            let map = Prescribed::new(move |x, y, t| {
                [x + 0.6 * mesh_speed * t, y - 2.0 * mesh_speed * t]
            });
            let u = Evolution::new(equation, map, |_| [0.6, -2.0])?
                .time_step(0.1)
                .run_to(0.3)?;
            assert!(u.errors(&uniform([0.6, -2.0]))?.l2_true < 1e-11);
        }
    }
    Ok(())
}

#[test]
fn a_slip_wall_that_moves_exerts_no_shear() -> Result<()> {
    let basis = fluid(&Mesh::square(20)?)?;
    let equation = navier_stokes(&basis, 0.2)
        .dirichlet_component(["top", "bottom"], 1, |_| -0.5)
        .dirichlet(["left", "right"], |_| [2.0, -0.5])
        .mean_value(2, 0.0);
    let map = Prescribed::new(|x, y, t| [x, y - 0.5 * t]);
    let u = Evolution::new(equation, map, |_| [2.0, -0.5])?
        .time_step(0.1)
        .run_to(0.4)?;
    assert!(u.errors(&uniform([2.0, -0.5]))?.l2_true < 1e-11);
    Ok(())
}

#[test]
fn the_force_on_a_piston_is_mass_times_acceleration() -> Result<()> {
    let basis = fluid(&Mesh::triangles(
        Vec2::zeros(),
        Vec2::new(0.5, 3.0),
        [2, 5],
    )?)?;
    for acceleration in [0.0, 2.0] {
        let equation = navier_stokes(&basis, 0.01)
            .dirichlet("bottom", move |p| [0.0, 3.0 + acceleration * p.t])
            .dirichlet_component(["left", "right"], 0, |_| 0.0);
        let map = Prescribed::new(move |x, y, t| [x, y + (3.0 + 0.5 * acceleration * t) * t]);
        let mut run = Evolution::new(equation, map, |_| [0.0, 3.0])?.time_step(0.1);
        let u = run.run_to(0.3)?;
        let [piston, surface] =
            ["bottom", "top"].map(|part| run.equation().force_on(part, &u).unwrap().y);
        assert!(
            (piston + 1.5 * acceleration).abs() < 1e-8 && surface.abs() < 1e-8,
            "{piston} {surface}"
        );
    }
    Ok(())
}

/// A bar on rollers with σ = 2ε − 0.03 I stretches by (0.03 + pull) / 2.
#[test]
fn a_traction_balances_a_thermal_stress_too() -> Result<()> {
    let mesh = Mesh::square(12)?;
    let (two, three) = (
        Basis::new(&mesh, [Conforming::<1>; 2])?,
        Basis::new(&mesh, [Conforming::<1>; 3])?,
    );
    let law = || {
        pointwise(|_, [u, v]| {
            let shear = u.gradient.y + v.gradient.x;
            let rows = [
                [2.0 * u.gradient.x - 0.03, shear],
                [shear, 2.0 * v.gradient.y - 0.03],
            ];
            rows.map(|[x, y]| (0.0.into(), DualVector::new(x, y)))
        })
    };
    let heated = || {
        pointwise(|_, [u, v, heat]| {
            let (shear, thermal) = (u.gradient.y + v.gradient.x, 0.03 * heat.value);
            let rows = [
                [2.0 * u.gradient.x - thermal, shear],
                [shear, 2.0 * v.gradient.y - thermal],
                [heat.gradient.x, heat.gradient.y],
            ];
            rows.map(|[x, y]| (0.0.into(), DualVector::new(x, y)))
        })
    };
    let built_in = || {
        elasticity(1.0, 0.0) - 0.03 * divergence().block(2, 0).transposed()
            + diffusion().components(2..3)
    };
    for pull in [0.0, 0.05] {
        let bars = [
            Equation::new_nonlinear(&two, law()),
            Equation::new_nonlinear(&two, law().stress()),
            Equation::new_nonlinear(&three, heated()).dirichlet_component("all", 2, |_| 1.0),
            Equation::new(&three, built_in()).dirichlet_component("all", 2, |_| 1.0),
        ];
        for bar in bars {
            let bar = bar
                .dirichlet_component("left", 0, |_| 0.0)
                .dirichlet_component("bottom", 1, |_| 0.0);
            let u = bar
                .traction("right", move |_| Vec2::new(pull, 0.0))
                .solve()?;
            assert!((u.value_at(Vec2::new(1.0, 0.3))? - 0.5 * (0.03 + pull)).abs() < 1e-12);
        }
    }
    Ok(())
}

/// In the flux ν∇u − p I − u ⊗ u, only the last term is carried.
#[test]
fn an_unlabelled_momentum_flux_leaves_by_a_free_end() -> Result<()> {
    let basis = fluid(&Mesh::square(16)?)?;
    let flux = pointwise(|_, [u, v, p]| {
        let carried = |own: Dual<3>| DualVector::new(own * u.value, own * v.value);
        [
            (
                0.0.into(),
                0.2 * u.gradient - DualVector::new(p.value, 0.0) - carried(u.value),
            ),
            (
                0.0.into(),
                0.2 * v.gradient - DualVector::new(0.0, p.value) - carried(v.value),
            ),
            (-u.gradient.x - v.gradient.y, DualVector::zeros()),
        ]
    });
    let equation = Equation::new_nonlinear(&basis, flux)
        .dirichlet(["left", "top", "bottom"], |_| [1.5, 0.0])
        .traction("right", |_| Vec2::new(-4.0, 0.0));
    let u = equation.solve()?;
    assert!(u.errors(&uniform([1.5, 0.0]))?.l2_true < 1e-11);
    assert!((u.component(2)?.value_at(Vec2::repeat(0.5))? - 4.0).abs() < 1e-10);
    Ok(())
}

/// Wentzell's condition ∂u/∂n − ∂²u/∂s² + u = g on the unit circle, for the harmonic u = eˣ cos y.
#[test]
fn diffusion_along_a_wall_converges() -> Result<()> {
    let exact = Exact::new(|x: Taylor, y: Taylor, _| x.exp() * y.cos());
    let data = |p: &Point| {
        let ([u], tangent) = (exact.evaluate(p), p.tangent());
        2.0 * u.gradient().dot(&p.normal) - tangent.dot(&(u.hessian() * tangent)) + u.value()
    };
    for degree in 1..=3 {
        let errors = table([40, 160, 640].map(|cells| Mesh::disc(1.0, cells)), |mesh| {
            let along =
                bilinear(|u, v, p| u.gradient.dot(&p.tangent()) * v.gradient.dot(&p.tangent()));
            let equation = Equation::new(
                &Basis::conforming(mesh, degree)?,
                diffusion() + (along + mass()).on("all"),
            );
            equation.flux("all", data).solve()?.errors(&exact)
        });
        errors.require("h1_true", |k| k)?;
    }
    Ok(())
}

#[test]
fn water_rests_in_a_round_bowl() -> Result<()> {
    use alevem::problems::{Fluid, fluids};
    let spaces = ([Conforming::<3>; 2], DiscontinuousBelow::<3>);
    let basis = Basis::new(&Mesh::disc(0.1, 30)?, spaces)?;
    let bowl = fluids(
        &basis,
        &[("all", Fluid::new(1000.0, 1e-3))],
        Vec2::new(0.0, -10.0),
    )?;
    let bowl = bowl.slip("all").mean_value(2, 0.0).without_rigid_motions();
    let u = bowl.solve()?;
    let speed = u.integrate(|p| u.field().vector(p).norm())? / u.integrate(|_| 1.0)?;
    let weight = bowl.force_on("all", &u)?.y / u.integrate(|_| -1e4)?;
    assert!(
        speed < 1e-8 && (weight - 1.0).abs() < 1e-9,
        "{speed} {weight}"
    );
    Ok(())
}
