//! A bubble rises in a heavier liquid: case 1 of Hysing et al. (2009), against their code MooNMD.
//! An argument of `2` runs their case 2 up to t = 2, and `coarse` a quick version of case 1.

use alevem::prelude::*;
use alevem::problems::{Fluid, fluids};
use std::f64::consts::PI;

/// The least circularity, the greatest speed and the last height.
pub fn rise(case: &str) -> Result<[f64; 3]> {
    let (gas, tension, end) = match case {
        "2" => (Fluid::new(1.0, 0.1), 1.96, 2.0),
        _ => (Fluid::new(100.0, 1.0), 24.5, 3.0),
    };
    let (finest, tolerance) = match case {
        "2" | "coarse" => (0.06, 1e-3),
        _ => (0.045, 3e-4),
    };

    // The right half of the box, by symmetry.
    let centre = Vec2::new(0.5, 0.5);
    let half = Outline::rectangle(Vec2::new(0.5, 0.0), Vec2::new(1.0, 2.0));
    let outline = half.with_region("bubble", Contour::circle(centre, 0.25).named("interface"));
    let size = |x: Vec2| finest + 0.25 * ((x - centre).norm() - 0.25).abs();
    let mesh = Mesher::new(outline).size(size).build()?;

    let basis = Basis::new(&mesh, ([Conforming::<3>; 2], DiscontinuousBelow::<3>))?;
    let flow = fluids(
        &basis,
        &[("all", Fluid::new(1000.0, 10.0)), ("bubble", gas)],
        Vec2::new(0.0, -0.98),
    )?
    .surface_tension("interface", tension)
    .slip(["left", "right"])
    .dirichlet(["top", "bottom"], |_| Vec2::zeros())
    .mean_value(2, 0.0);
    let interface = FreeSurface::by_flow("interface").sliding(["left", "right"]);
    let mut run = FreeBoundary::implicit(flow, interface, |_| 0.0)?.tolerance(tolerance);
    if case == "2" {
        run = run.remeshing(Remesh::default().fine_along("interface", finest));
    }

    // Integrals over the bubble, from its outline. The flow is free of divergence, so ∫ v = ∮ y u·n.
    let (mut circularity, mut speed, mut height) = (History::default(), History::default(), 0.0);
    while run.step_towards(end)? {
        let u = run.solution();
        let around = |f: &dyn Fn(&Point) -> f64| u.integrate_on("interface", f);
        let area = around(&|p| p.x.y * p.normal.y)?;
        circularity.push(u.time(), (2.0 * PI * area).sqrt() / around(&|_| 1.0)?)?;
        speed.push(
            u.time(),
            around(&|p| p.x.y * u.field().vector(p).dot(&p.normal))? / area,
        )?;
        height = around(&|p| 0.5 * p.x.y * p.x.y * p.normal.y)? / area;
    }

    Ok([circularity.minimum()?.1, speed.maximum()?.1, height])
}

/// The relative errors in case 1.
pub fn errors(figures: [f64; 3]) -> [f64; 3] {
    [0, 1, 2].map(|i| (figures[i] / [0.90125, 0.24166, 1.08175][i] - 1.0).abs())
}

fn main() -> Result<()> {
    let case = std::env::args().nth(1).unwrap_or_default();
    let figures @ [circularity, speed, height] = rise(&case)?;
    let errors = errors(figures);
    if case != "2" {
        println!(
            "relative errors: {:.1e}, {:.1e}, {:.1e}",
            errors[0], errors[1], errors[2]
        );
    }
    println!(r#"{{"circularity": {circularity}, "speed": {speed}, "height": {height}}}"#);
    assert!(match case.as_str() {
        "2" => (height / 0.91535 - 1.0).abs() < 0.01,
        "coarse" => errors.iter().all(|&error| error < 2e-3),
        _ => errors[0] < 3e-4 && errors[1] < 1e-3 && errors[2] < 5e-4,
    });
    Ok(())
}
