//! Implicit free boundaries, against exact solutions and what they must keep.

use crate::common::table;
use crate::examples::validation::documented;
use alevem::nalgebra::Complex;
use alevem::prelude::*;
use alevem::problems::{navier_stokes, stokes};
use std::f64::consts::{FRAC_PI_2, PI, TAU};

pub(crate) fn flow_basis(mesh: &Mesh, degree: usize) -> Result<Basis> {
    match degree {
        2 => Basis::new(mesh, ([Conforming::<2>; 2], DiscontinuousBelow::<2>)),
        3 => Basis::new(mesh, ([Conforming::<3>; 2], DiscontinuousBelow::<3>)),
        _ => Basis::new(mesh, ([Conforming::<4>; 2], DiscontinuousBelow::<4>)),
    }
}

fn polar(angle: f64) -> Vec2 {
    Vec2::new(angle.cos(), angle.sin())
}

fn area(u: &Solution) -> Result<f64> {
    u.integrate(|_| 1.0)
}

/// The size of the discretisation, with the root mean square of a distance over a curve as `front`.
fn front_error(u: &Solution, curve: &str, distance: impl Fn(Vec2) -> f64) -> Result<Errors> {
    let miss =
        u.integrate_on(curve, |p| distance(p.x).powi(2))? / u.integrate_on(curve, |_| 1.0)?;
    Ok(u.errors_by(0..1, |_, _| 0.0.into())?
        .with("front", miss.sqrt()))
}

fn hopper(m: f64, angle: f64) -> Vec2 {
    let w = Complex::new(angle.cos(), angle.sin());
    let z = (1.0 - m * m) / (1.0 + m * m).sqrt() * w / (1.0 - m * w * w);
    Vec2::new(z.re, z.im)
}

#[test]
fn the_front_converges_in_sintering() -> Result<()> {
    let quarter = |cells: usize| {
        let surface =
            Contour::parametric(|angle| hopper(0.4, angle), 0.0..=FRAC_PI_2).named("surface");
        Mesher::new(Outline::new(
            surface.line_to(Vec2::zeros()).close().named("mirrors"),
        ))
        .cells(cells)
        .edges_per_turn(2 * cells.isqrt())
        .size(|x| 0.2 + (x - hopper(0.4, FRAC_PI_2)).norm())
        .build()
    };
    // Hopper's curve has a ray through each point: tan φ = tan θ (1 + m) / (1 − m) for the angle φ of the position.
    let distance = |x: Vec2| x.norm() - hopper(0.3, (0.7 * x.y).atan2(1.3 * x.x)).norm();
    let mut orders = Vec::new();
    for degree in 2..=4 {
        let table = table([16, 49, 144].map(quarter), |mesh| {
            let flow = stokes(&flow_basis(mesh, degree)?, 1.0)
                .quasi_static()
                .slip("mirrors");
            let surface = FreeSurface::by_flow("surface").sliding("mirrors");
            let mut run =
                FreeBoundary::implicit(flow.surface_tension("surface", 1.0), surface, |_| 0.0)?;
            front_error(&run.run_to(0.91511972 - 0.65205166)?, "surface", distance)
        });
        table.require("front", |k| k)?;
        orders.push(table.order("front", degree)?);
    }
    documented("Order of the front in sintering", &orders);
    Ok(())
}

#[test]
fn the_front_converges_in_freezing() -> Result<()> {
    const GROWTH: f64 = 0.7490866536809;
    let integral = |z: f64| {
        let terms = (1..60).map(f64::from).scan(1.0, |term, n| {
            *term *= -z / n;
            Some(*term / n)
        });
        -0.5772156649015329 - z.ln() - terms.sum::<f64>()
    };
    let temperature = |p: &Point| {
        let [here, front] = [p.x.norm_squared() / (4.0 * p.t), GROWTH * GROWTH].map(integral);
        (front - here) * if here > front { 2.0 } else { 0.5 / front }
    };
    let sector = |cells| {
        let arc =
            |radius: f64| Contour::new(radius * Vec2::x()).arc_about(Vec2::zeros(), FRAC_PI_2);
        let outline = Outline::new(
            arc(2.0)
                .named("rims")
                .line_to(Vec2::zeros())
                .close()
                .named("mirrors"),
        );
        let outline = outline.with_hole("rims", Contour::circle(Vec2::zeros(), 0.5));
        Mesher::new(outline.with_interior_curve("front", arc(1.0)))
            .cells(cells)
            .build()
    };
    let (start, mut orders) = (0.25 / (GROWTH * GROWTH), Vec::new());
    for degree in 2..=4 {
        let table = table([25, 60, 150].map(sector), |mesh| {
            let heat = Equation::new(&Basis::conforming(mesh, degree)?, diffusion());
            let heat = heat
                .dirichlet("rims", temperature)
                .dirichlet("front", |_| 0.0);
            let front = FreeSurface::by_flux("front", |_, jump, _| jump).sliding("mirrors");
            let end =
                FreeBoundary::implicit_at(start, heat, front, temperature)?.run_to(1.44 * start)?;
            front_error(&end, "front", |x| x.norm() - 1.2)
        });
        table.require("front", |k| k)?;
        orders.push(table.order("front", degree)?);
    }
    documented("Order of the front in freezing", &orders);
    Ok(())
}

fn free_drop<'a>(mesh: &Mesh, degree: usize) -> Result<FreeBoundary<'a>> {
    let flow = stokes(&flow_basis(mesh, degree)?, 1.0)
        .quasi_static()
        .without_rigid_motions();
    FreeBoundary::implicit(
        flow.surface_tension("all", 1.0),
        FreeSurface::by_flow("all"),
        |_| 0.0,
    )
}

#[test]
fn a_free_drop_keeps_its_area_and_its_place_and_rounds_off() -> Result<()> {
    let mesh =
        Mesh::disc(1.0, 30)?.transformed(|x| Vec2::new(1.4 * x.x + 0.1 * x.y * x.y, 0.8 * x.y))?;
    let mut run = free_drop(&mesh, 2)?;
    let (first, last) = (run.solution().clone(), run.run_to(12.0)?);
    let drift = (area(&last)? / area(&first)? - 1.0).abs();
    documented("Drift of a drop's area", &[drift]);
    assert!(drift < 1e-8);
    let [before, after] = [&first, &last].map(|u| u.integrate(|p| p.x.x));
    assert!((after? - before?).abs() < 1e-3);
    assert!(
        (last.integrate_on("all", |_| 1.0)?.powi(2) / (4.0 * PI * area(&last)?) - 1.0).abs() < 1e-4
    );
    Ok(())
}

#[test]
fn a_round_drop_rests() -> Result<()> {
    for degree in 2..=3 {
        let table = table([15, 50, 170].map(|cells| Mesh::disc(1.0, cells)), |mesh| {
            free_drop(mesh, degree)?
                .run_to(0.5)?
                .errors_by(0..2, |_, _| 0.0.into())
        });
        table.require("l2_true", |k| k)?;
    }
    Ok(())
}

fn dome(cells: usize) -> Result<Mesh> {
    let arc = Contour::new(Vec2::x())
        .arc_about(Vec2::zeros(), PI)
        .named("surface");
    Mesher::new(Outline::new(arc.close().named("floor")))
        .cells(cells)
        .build()
}

/// The half-width of the circular cap with the area π/2 and this contact angle.
fn half_width(angle: f64) -> f64 {
    (FRAC_PI_2 / (angle - angle.sin() * angle.cos())).sqrt() * angle.sin()
}

#[test]
fn a_drop_on_a_wall_settles_to_its_cap() -> Result<()> {
    let basis = flow_basis(&dome(24)?, 3)?;
    for angle in [1.0, 2.0] {
        let flow = stokes(&basis, 1.0)
            .quasi_static()
            .slip("floor")
            .without_rigid_motions();
        let flow = flow
            .surface_tension("surface", 1.0)
            .contact_angle("floor", angle);
        let mut run = FreeBoundary::implicit(
            flow,
            FreeSurface::by_flow("surface").sliding("floor"),
            |_| 0.0,
        )?;
        let end = if angle < FRAC_PI_2 {
            run.run_to(40.0)?
        } else {
            run.settle()?
        };
        let miss = 0.5 * end.integrate_on("floor", |_| 1.0)? / half_width(angle) - 1.0;
        assert!(miss.abs() < 1e-3, "{miss}");
    }
    // So does one in a Hele-Shaw cell, where the angle enters the curvature.
    let pressure = Equation::new(&Basis::conforming(basis.mesh(), 3)?, diffusion()).quasi_static();
    let edge = FreeSurface::by_flux("surface", |_, flux, _| -flux).sliding_at_angle("floor", 1.2);
    let end = FreeBoundary::implicit(
        pressure.dirichlet("surface", |p| p.curvature()),
        edge,
        |_| 0.0,
    )?
    .run_to(3.0)?;
    let miss = 0.5 * end.integrate_on("floor", |_| 1.0)? / half_width(1.2) - 1.0;
    assert!(miss.abs() < 1e-3, "{miss}");
    Ok(())
}

#[test]
fn a_level_rises_in_a_round_bowl() -> Result<()> {
    let bowl = Contour::new(polar(PI + 0.3))
        .arc_about(Vec2::zeros(), PI - 0.6)
        .named("bowl");
    let mesh = Mesher::new(Outline::new(bowl.close().named("level")))
        .cells(30)
        .build()?;
    let rising = FreeSurface::by_speed("level", |_, _| 1.0).sliding("bowl");
    let heat = Equation::new(&Basis::conforming(&mesh, 3)?, diffusion());
    let end = FreeBoundary::implicit(heat, rising, |_| 1.0)?.run_to(0.5)?;
    assert!(end.integrate_on("bowl", |p| (p.x.norm() - 1.0).abs())? < 1e-4);
    assert!(end.integrate_on("level", |p| (p.x.y - 0.5 + 0.3f64.sin()).abs())? < 1e-4);
    Ok(())
}

#[test]
fn a_cylinder_on_a_spring_has_the_frequency_of_its_added_mass() -> Result<()> {
    // Between circles of radius 1 and 2, the added mass is π (4 + 1) / (4 − 1).
    let mesh = Voronoi::new(Domain::annulus(Vec2::zeros(), 1.0, 2.0), 60).build()?;
    let (mass, frequency) = (1.0, 1.0);
    let stiffness = (mass + 5.0 / 3.0 * PI) * frequency * frequency;
    let body = RigidBody::new(Vec2::zeros(), mass, 0.5)
        .force(|body| -stiffness * body.centre)
        // A rail takes the pull across it.
        .force(|_| stiffness * Vec2::new(1e-3, 0.1))
        .guided(Vec2::x());
    let water = navier_stokes(&flow_basis(&mesh, 2)?, 1e-6)
        .slip("all")
        .mean_value(2, 0.0);
    let mut run = FreeBoundary::implicit(water, FreeSurface::of_body("inner", body), |_| 0.0)?;
    run.run_to(2.5 * PI)?;
    let found = (TAU + (1.0 - run.bodies()[0].centre.x / 1e-3).acos()) / (2.5 * PI);
    documented(
        "Error of the frequency with added mass",
        &[found / frequency - 1.0],
    );
    Ok(())
}

#[test]
fn steps_do_not_grow_with_the_cells_in_a_hele_shaw_cell() -> Result<()> {
    let steps = |cells| {
        let edge = Contour::parametric(
            |angle| (1.0 + 1e-3 * (3.0 * angle).cos()) * polar(angle),
            0.0..=TAU,
        );
        let basis = Basis::conforming(&Mesher::new(Outline::new(edge)).cells(cells).build()?, 3)?;
        let pressure = Equation::new(&basis, diffusion())
            .quasi_static()
            .dirichlet("all", |p| p.curvature());
        let mut run = FreeBoundary::implicit(
            pressure,
            FreeSurface::by_flux("all", |_, flux, _| -flux),
            |_| 0.0,
        )?
        .tolerance(1e-5);
        run.run_to(0.05)?;
        Ok::<_, Error>(run.statistics().steps)
    };
    let (coarse, fine) = (steps(40)?, steps(640)?);

    assert!(fine <= 2 * coarse);
    Ok(())
}

#[test]
fn a_cusp_ends_the_run_with_its_time_and_place() -> Result<()> {
    // Suction from z = a w + b w² keeps a² b, and ends in a cusp at a = 2b (Polubarinova-Kochina and Galin).
    let edge = Contour::parametric(|angle| polar(angle) + 0.3 * polar(2.0 * angle), 0.0..=TAU);
    let basis = Basis::conforming(&Mesher::new(Outline::new(edge)).cells(60).build()?, 2)?;
    let pressure = Equation::new(&basis, diffusion())
        .quasi_static()
        .dirichlet("all", |_| 0.0);
    let suction = pressure.point_source(Vec2::zeros(), |_| -PI);
    let mut run = FreeBoundary::implicit(
        suction,
        FreeSurface::by_flux("all", |_, flux, _| -flux),
        |_| 0.0,
    )?;
    let error = run.run_to(0.5).unwrap_err();
    let (Error::SingularFront { time, position, .. } | Error::FoldedCell { time, position, .. }) =
        error
    else {
        panic!("{error}")
    };
    let a = 0.6f64.cbrt();

    assert!(
        (time - (1.18 - 1.5 * a * a)).abs() < 0.03
            && (Vec2::from(position) + 0.5 * a * Vec2::x()).norm() < 0.2
    );
    assert!((area(run.solution())? - PI * (1.18 - run.solution().time())).abs() < 1e-3);
    Ok(())
}

#[test]
fn a_resumed_run_with_a_body_has_the_same_bits() -> Result<()> {
    let mesh = Voronoi::new(Domain::annulus(Vec2::zeros(), 1.0, 2.0), 24).build()?;
    let start = || {
        let oil = navier_stokes(&flow_basis(&mesh, 2)?, 1.0)
            .dirichlet("outer", |_| Vec2::zeros())
            .mean_value(2, 0.0);
        let body = RigidBody::new(Vec2::zeros(), 1.0, 0.5).torque(|_| 1.0);
        Ok::<_, Error>(
            FreeBoundary::implicit(oil, FreeSurface::of_body("inner", body), |_| 0.0)?
                .remeshing(Remesh::default()),
        )
    };
    let (mut whole, mut resumed) = (start()?, start()?);
    whole.run_to(1.0)?;
    resumed.resume(&whole.checkpoint()?)?;
    assert_eq!(
        whole.run_to(12.0)?.field().dofs(),
        resumed.run_to(12.0)?.field().dofs()
    );
    assert_eq!(whole.bodies(), resumed.bodies());
    // The torque of Couette flow is 16π/3 times the spin.
    let miss = whole.bodies()[0].spin * 16.0 * PI / 3.0 - 1.0;
    assert!(miss.abs() < 0.02, "{miss}");
    assert!(whole.statistics().remeshes > 0);
    Ok(())
}

#[test]
fn a_hole_that_fills_stays_round() -> Result<()> {
    let rim = Contour::new(3.0 * Vec2::x())
        .arc_about(Vec2::zeros(), FRAC_PI_2)
        .named("rim");
    let outline = Outline::new(rim.line_to(Vec2::zeros()).close().named("mirrors"));
    let outline = outline.with_hole("front", Contour::circle(Vec2::zeros(), 1.0));
    let mesh = Mesher::new(outline).cells(30).size(|x| x.norm()).build()?;
    let pressure = Equation::new(&Basis::conforming(&mesh, 3)?, diffusion()).quasi_static();
    let pressure = pressure
        .dirichlet("front", |_| 0.0)
        .flux("rim", |_| 1.0 / 3.0);
    let front = FreeSurface::by_flux("front", |_, flux, _| -flux).sliding("mirrors");
    // The radius is √(1 − 2t).
    let end = FreeBoundary::implicit(pressure, front, |_| 0.0)?
        .remeshing(Remesh::default())
        .run_to(0.48)?;
    let miss = end.integrate_on("front", |p| (p.x.norm() / 0.2 - 1.0).abs())? / (0.2 * FRAC_PI_2);
    assert!(miss < 1e-2, "{miss}");
    Ok(())
}

#[test]
fn water_rises_in_a_tube_to_the_height_of_jurin() -> Result<()> {
    let (radius, tension, angle, weight) = (1e-3, 0.072, 0.7f64, 9810.0);
    let tube = Mesher::new(Outline::rectangle(Vec2::zeros(), Vec2::new(radius, 0.01)))
        .cells(30)
        .build()?;
    let basis = Basis::axisymmetric(&tube, ([Conforming::<3>; 2], DiscontinuousBelow::<3>))?;
    let water = stokes(&basis, 1e-3)
        .quasi_static()
        .source(|_| [0.0, -weight])
        .contact_angle("right", angle);
    let water = water
        .navier_slip("right", |_| 10.0, |_| Vec2::zeros())
        .surface_tension("top", tension);
    let surface = FreeSurface::by_flow("top").sliding("right");
    let rest = FreeBoundary::implicit(
        water.dirichlet_component("bottom", 0, |_| 0.0),
        surface,
        |_| 0.0,
    )?
    .settle()?;
    let miss = weight * area(&rest)? / (TAU * radius * tension * angle.cos()) - 1.0;
    assert!(miss.abs() < 1e-3, "{miss}");
    Ok(())
}

#[test]
fn gravity_alone_levels_a_surface() -> Result<()> {
    let wave =
        Contour::parametric(|x| Vec2::new(x, 0.1 * (PI * x).cos()), 0.0..=1.0).named("surface");
    let tank = wave
        .line_to(Vec2::new(1.0, -0.5))
        .line_to(-0.5 * Vec2::y())
        .close()
        .named("walls");
    for (cells, degree) in [(20, 2), (80, 2), (20, 3)] {
        let mesh = Mesher::new(Outline::new(tank.clone()))
            .cells(cells)
            .build()?;
        let syrup = stokes(&flow_basis(&mesh, degree)?, 1.0)
            .quasi_static()
            .source(|_| [0.0, -1.0])
            .slip("walls");
        let surface = FreeSurface::by_flow("surface").sliding("walls");
        let end = FreeBoundary::implicit(syrup, surface, |_| 0.0)?.run_to(1000.0)?;
        let ripple = end.integrate_on("surface", |p| p.x.y.abs())?;

        assert!(ripple < 1e-3, "{ripple}");
    }
    Ok(())
}

#[test]
fn a_flat_liquid_with_no_pressure_rests() -> Result<()> {
    let still = || {
        Ok::<_, Error>(
            stokes(&flow_basis(&Mesh::square(20)?, 2)?, 1.0)
                .quasi_static()
                .slip(["left", "right", "bottom"])
                .surface_tension("top", 1.0),
        )
    };
    let surface = || FreeSurface::by_flow("top");
    let end = FreeBoundary::implicit(still()?, surface().sliding(["left", "right"]), |_| 0.0)?
        .run_to(10.0)?;
    assert!(end.integrate_on("top", |p| (p.x.y - 1.0).abs())? < 1e-12);
    // Pinned on a slip wall, it would leak. And an angle needs a wall that meets it.
    assert!(FreeBoundary::implicit(still()?, surface(), |_| 0.0).is_err());
    assert!(still()?.contact_angle("bottom", 1.0).solve().is_err());
    Ok(())
}

/// By Orchard's theory a wave on a viscous film decays at the rate
/// (γk / 2μ) (sinh kh cosh kh − kh) / (cosh² kh + k²h²).
#[test]
fn a_periodic_film_levels_in_few_iterations() {
    let (k, amplitude) = (0.7_f64, 1e-3);
    let length = std::f64::consts::TAU / k;
    let wave = Contour::parametric(
        move |x| Vec2::new(x, 1.0 + amplitude * (k * x).cos()),
        0.0..=length,
    );
    let contour = (wave
        .named("surface")
        .line_to(Vec2::new(length, 0.0))
        .named("right"))
    .line_to(Vec2::zeros())
    .named("floor")
    .close()
    .named("left");
    let mesh = Mesher::new(Outline::new(contour).with_periodic("left", "right"))
        .cells(30)
        .build()
        .unwrap();
    let basis = Basis::new(&mesh, ([Conforming::<3>; 2], DiscontinuousBelow::<3>)).unwrap();
    let film = stokes(&basis, 1.0)
        .quasi_static()
        .surface_tension("surface", 1.0)
        .dirichlet("floor", |_| Vec2::zeros());
    let mut run = FreeBoundary::implicit(film, FreeSurface::by_flow("surface"), |_| 0.0).unwrap();
    let rate = 0.5 * k * (k.sinh() * k.cosh() - k) / (k.cosh().powi(2) + k * k);
    let end = run.run_to(2.0 / rate).unwrap();
    let mode = end
        .integrate_on("surface", |p| {
            (p.x.y - 1.0) * (k * p.x.x).cos() * p.normal.y
        })
        .unwrap();
    let share = 2.0 * mode / (length * amplitude);
    assert!((share / (-2.0f64).exp() - 1.0).abs() < 1e-3, "{share}");
    assert!(
        run.statistics().newton_iterations < 30,
        "{:?}",
        run.statistics()
    );
}

/// Darcy's law with the curvature as its pressure turns a hemisphere into a cap of the same volume.
#[test]
fn a_drop_that_follows_a_flux_loses_nothing_at_the_axis() -> Result<()> {
    let section = Contour::new(Vec2::zeros())
        .line_to(Vec2::x())
        .named("floor")
        .arc_about(Vec2::zeros(), FRAC_PI_2)
        .named("surface")
        .close()
        .named("axis");
    let basis = Basis::axisymmetric(
        &Mesher::new(Outline::new(section)).cells(30).build()?,
        Conforming::<2>,
    )?;
    let darcy = Equation::new(&basis, diffusion())
        .quasi_static()
        .dirichlet("surface", |p| p.curvature());
    let surface = FreeSurface::by_flux("surface", |_, flux, _| -flux)
        .sliding_at_angle(["floor", "axis"], PI / 3.0);
    let end = FreeBoundary::implicit(darcy, surface, |_| 0.0)?.run_to(5.0)?;
    assert!((area(&end)? / (TAU / 3.0) - 1.0).abs() < 1e-5);
    // A cap of 60° on a sphere of radius R has the volume 5πR³/24, and the base ¾πR².
    let base = 0.75 * PI * 3.2f64.powf(2.0 / 3.0);
    assert!((end.integrate_on("floor", |_| 1.0)? / base - 1.0).abs() < 1e-3);
    Ok(())
}

/// Galilean invariance: a drop that coasts takes its mesh along rigidly, in the plane and about an axis.
#[test]
fn a_coasting_drop_takes_its_mesh_along() -> Result<()> {
    let half = Contour::new(-Vec2::y())
        .arc_about(Vec2::zeros(), PI)
        .close();
    let half = Mesher::new(Outline::new(half)).cells(24).build()?;
    let revolved = Basis::axisymmetric(&half, ([Conforming::<3>; 2], DiscontinuousBelow::<3>))?;
    for basis in [revolved, flow_basis(&Mesh::disc(1.0, 24)?, 3)?] {
        let water = navier_stokes(&basis, 5e-4).surface_tension("all", 0.036);
        let end = FreeBoundary::implicit(water, FreeSurface::by_flow("all"), |_| Vec2::y())?
            .time_step(0.5)
            .run_to(12.0)?;
        let stray = end.integrate(|p| {
            (end.field().vector(p) - Vec2::y()).norm() + (p.mesh_velocity - Vec2::y()).norm()
        })?;
        assert!(stray < 1e-3, "{stray:e}");
    }
    Ok(())
}
