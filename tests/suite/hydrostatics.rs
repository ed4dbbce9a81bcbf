//! Gravity drives no false flow, however the mesh is bent.

use crate::surfaces::flow_basis;
use alevem::prelude::*;
use alevem::problems::{Fluid, fluids};
use std::f64::consts::PI;

const LIQUIDS: [(&str, f64, f64); 2] = [("all", 1000.0, 1e-3), ("oil", 800.0, 1e-2)];
const GRAVITY: f64 = 9.81;

fn liquids<'a>(basis: &Basis, count: usize) -> Result<Equation<'a>> {
    let layers =
        LIQUIDS.map(|(region, density, viscosity)| (region, Fluid::new(density, viscosity)));
    fluids(basis, &layers[..count], Vec2::new(0.0, -GRAVITY))
}

#[test]
fn oil_rests_on_water_in_a_bent_mesh() -> Result<()> {
    let level = Contour::new(0.5 * Vec2::y()).line_to(Vec2::new(1.0, 0.5));
    let tank =
        Outline::rectangle(Vec2::zeros(), Vec2::new(1.0, 1.0)).with_interior_curve("level", level);
    let mesh = Mesher::new(tank.with_region_at("oil", Vec2::new(0.5, 0.9)))
        .cells(60)
        .build()?;
    let mut bent = Prescribed::fixed(|x| {
        x + 0.1
            * Vec2::new(
                (PI * x.x).sin() * (3.0 * x.y).cos(),
                (2.0 * PI * x.y).sin() * x.x.cos(),
            )
    });
    let revolved = Basis::axisymmetric(&mesh, ([Conforming::<3>; 2], DiscontinuousBelow::<3>));
    for basis in (2..=4)
        .map(|degree| flow_basis(&mesh, degree))
        .chain([revolved])
    {
        let tank = liquids(&basis?, 2)?.slip("all").mean_value(2, 0.0);
        let rest = tank.solve_on(&bent.place(tank.basis(), 0.0)?)?;
        let speed = rest.integrate(|p| rest.field().vector(p).norm())?;
        assert!(speed < 1e-9, "{speed:e}");
    }
    Ok(())
}

/// What remains is the error of the steps' solves.
#[test]
fn oil_rests_on_water_while_the_mesh_sways() -> Result<()> {
    let mesh = Mesh::quadrilaterals(Vec2::zeros(), Vec2::new(1.0, 1.0), [3, 4])?;
    let mesh = mesh.with_region("oil", |x| x[1] > 0.5)?;
    let spaces = ([Conforming::<2>; 2], DiscontinuousBelow::<2>);
    for basis in [
        Basis::new(&mesh, spaces)?,
        Basis::axisymmetric(&mesh, spaces)?,
    ] {
        let sway = Prescribed::new(|x, y, t| {
            let bump = 0.1 * t * (PI * x).sin() * (2.0 * PI * y).sin();
            [x + bump, y + 0.5 * bump]
        });
        let tank = liquids(&basis, 2)?
            .dirichlet("all", |_| Vec2::zeros())
            .mean_value(2, 0.0);
        let end = Evolution::new(tank, sway, |_| 0.0)?
            .time_step(0.25)
            .run_to(1.0)?;
        let speed = end.integrate(|p| end.field().vector(p).norm())?;
        assert!(speed < 1e-7, "{speed:e}");
        let pressure = end.component(2)?;
        let head =
            pressure.value_at(Vec2::new(0.4, 0.1))? - pressure.value_at(Vec2::new(0.6, 0.9))?;
        assert!(
            (head / (0.4 * GRAVITY * 1800.0) - 1.0).abs() < 1e-2,
            "{head}"
        );
    }
    Ok(())
}

/// After half a period the levels have changed places, and the water stands still. The mesh slides round
/// the bend, and from there on to the straight legs. A false flow would show in a small swing alone.
#[test]
fn water_swings_in_a_u_tube_and_keeps_its_energy() -> Result<()> {
    swing_once(5e-4, 2, 1e-4)?;
    swing_once(0.03, 3, 1e-3)
}

fn swing_once(swing: f64, degree: usize, most_stray: f64) -> Result<()> {
    let (inner, outer, level, half_period) = (0.04, 0.06, 0.1, 0.4226);
    let point = Vec2::new;
    let tube = Contour::new(point(-outer, level + swing))
        .line_to(point(-outer, 0.0))
        .arc_about(Vec2::zeros(), PI)
        .line_to(point(outer, level - swing))
        .named("outer")
        .line_to(point(inner, level - swing))
        .named("low")
        .line_to(point(inner, 0.0))
        .arc_about(Vec2::zeros(), -PI)
        .line_to(point(-inner, level + swing))
        .named("inner")
        .close()
        .named("high");
    let mesh = Mesher::new(Outline::new(tube)).size(|_| 0.012).build()?;
    let basis = flow_basis(&mesh, degree)?;
    let surface = FreeSurface::by_flow(["low", "high"]).sliding(["inner", "outer"]);
    let mut run = FreeBoundary::implicit(
        liquids(&basis, 1)?.slip(["inner", "outer"]),
        surface,
        |_| 0.0,
    )?;
    let end = run.run_to(half_period)?;

    let rise = end.integrate_on("low", |p| p.x.y - level)? / (outer - inner);
    let kinetic = end.integrate(|p| 0.5 * end.field().vector(p).norm_squared())?;
    let share = kinetic / (GRAVITY * (outer - inner) * swing * swing);
    assert!(
        (rise / swing - 1.0).abs() < 1e-3 && share < most_stray,
        "{rise} {share:e}"
    );
    Ok(())
}

#[test]
fn a_pendant_drop_settles_with_its_volume() -> Result<()> {
    let radius = 2e-3;
    let section = Contour::new(-radius * Vec2::y())
        .arc_about(Vec2::zeros(), 0.5 * PI)
        .named("surface")
        .line_to(Vec2::zeros())
        .named("tip")
        .close();
    let mesh = Mesher::new(Outline::new(section)).cells(20).build()?;
    let basis = Basis::axisymmetric(&mesh, ([Conforming::<3>; 2], DiscontinuousBelow::<3>))?;
    let syrup = fluids(
        &basis,
        &[("all", Fluid::new(1000.0, 1.0))],
        Vec2::new(0.0, -GRAVITY),
    )?;
    let syrup = syrup
        .dirichlet("tip", |_| Vec2::zeros())
        .surface_tension("surface", 0.072);
    let rest = FreeBoundary::implicit(syrup, FreeSurface::by_flow("surface"), |_| 0.0)?.settle()?;
    assert!((rest.integrate(|_| 1.0)? / (2.0 * PI * radius.powi(3) / 3.0) - 1.0).abs() < 1e-5);
    Ok(())
}

/// In its own frame, a drop in free fall has no weight.
#[test]
fn a_falling_drop_deforms_as_a_weightless_one() -> Result<()> {
    let basis = flow_basis(&Mesh::disc(0.01, 20)?, 3)?;
    let strain = |p: &Point| 5.0 * Vec2::new(-p.x.x, p.x.y + 20.0 * p.x.x * p.x.x);
    let velocities = |gravity: f64| {
        let water = fluids(
            &basis,
            &[("all", Fluid::new(1000.0, 1e-3))],
            Vec2::new(0.0, -gravity),
        )?;
        let end = FreeBoundary::implicit(water, FreeSurface::by_flow("all"), strain)?
            .time_step(0.01)
            .run_to(0.06)?;
        let (speed, depth) = (gravity * end.time(), 0.5 * gravity * end.time().powi(2));
        let at = |angle: i32| {
            let (sin, cos) = f64::from(angle).sin_cos();
            let point = end
                .placement()
                .locate(Vec2::new(0.006 * cos, 0.009 * sin - depth))?;
            Ok(end.field().vector(&point) + speed * Vec2::y())
        };
        (0..12).map(at).collect::<Result<Vec<_>>>()
    };
    for (falling, weightless) in std::iter::zip(velocities(GRAVITY)?, velocities(0.0)?) {
        assert!(
            (falling - weightless).norm() < 3e-4,
            "{falling} {weightless}"
        );
    }
    Ok(())
}

#[test]
fn the_atmosphere_does_not_change_a_slow_steady_flow() -> Result<()> {
    let side = 0.05;
    let mesh = Mesher::new(Outline::rectangle(Vec2::zeros(), Vec2::new(side, side)))
        .cells(40)
        .build()?;
    let basis = flow_basis(&mesh, 3)?;
    let speed = |pressure: f64| {
        let cavity = liquids(&basis, 1)?
            .dirichlet("all", |_| Vec2::zeros())
            .mean_value(2, pressure);
        let flow = cavity
            .dirichlet("top", move |p| {
                [1e-5 * (PI * p.x.x / side).sin().powi(2), 0.0]
            })
            .solve()?;
        flow.integrate(|p| flow.field().vector(p).norm())
    };
    assert!((speed(101_325.0)? / speed(0.0)? - 1.0).abs() < 1e-3);
    Ok(())
}
