//! Gravity drives no false flow, however the mesh is bent.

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
        assert!(speed < 1e-10, "{speed:e}");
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

/// After half a period the levels have changed places, and the water stands still.
#[test]
fn half_a_millimetre_of_swing_in_a_u_tube_stirs_nothing() -> Result<()> {
    let (inner, outer, level, swing, half_period) = (0.04, 0.06, 0.1, 5e-4, 0.4226);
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
    let basis = Basis::new(&mesh, ([Conforming::<2>; 2], DiscontinuousBelow::<2>))?;
    let surface = FreeSurface::by_flow(["low", "high"]).sliding(["inner", "outer"]);
    let run = FreeBoundary::implicit(
        liquids(&basis, 1)?.slip(["inner", "outer"]),
        surface,
        |_| 0.0,
    )?;
    let end = run.time_step(half_period / 8.0).run_to(half_period)?;

    let rise = end.integrate_on("low", |p| p.x.y - level)? / (outer - inner);
    let kinetic = end.integrate(|p| 0.5 * end.field().vector(p).norm_squared())?;
    let share = kinetic / (GRAVITY * (outer - inner) * swing * swing);
    assert!(
        (rise / swing - 1.0).abs() < 1e-3 && share < 1e-4,
        "{rise} {share:e}"
    );
    Ok(())
}
