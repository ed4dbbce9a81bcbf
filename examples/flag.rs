//! An elastic flag behind a cylinder in a channel: the benchmark FSI1 of Turek and Hron (2006).
//! The arguments `csm1` and `fsi3` run those of their cases, and `coarse` a quick FSI1.

use alevem::prelude::*;
use alevem::problems::{Fluid, Solid};
use std::f64::consts::PI;

const TIP: Vec2 = Vec2::new(0.6, 0.2);

fn mesh([finest, near, growth]: [f64; 3]) -> Result<Mesh> {
    let centre = Vec2::new(0.2, 0.2);
    let flag = Contour::rectangle(Vec2::new(0.2, 0.19), Vec2::new(0.6, 0.21)).named("interface");
    let outline = Outline::rectangle(Vec2::zeros(), Vec2::new(2.5, 0.41))
        .with_hole("cylinder", Contour::circle(centre, 0.05))
        .with_region("flag", flag)
        .with_region_at("fluid", Vec2::new(1.0, 0.2));
    // Cells are smallest at the corners of the flag, and grow away from it and from the cylinder.
    let size = |x: Vec2| {
        let across = (x.y - 0.2).abs() - 0.01;
        let corner = (x.x - 0.249).abs().min((x.x - 0.6).abs()).hypot(across);
        let body = (x.x - x.x.clamp(0.2, 0.6))
            .hypot(across)
            .min((x - centre).norm() - 0.05);
        (finest + 0.5 * corner)
            .min(near + growth * body.max(0.0))
            .min(0.12)
    };
    Mesher::new(outline).size(size).build()
}

fn tip(u: &Solution, x: usize) -> Result<Vec2> {
    let at = Placement::identity(u.field().basis(), 0.0).locate_on("interface", TIP)?;
    Ok([x, x + 1].map(|c| u.field().evaluate(c, &at).0).into())
}

/// Prints named figures, and holds each to its reference within a share.
fn report(figures: &[(&str, f64, f64, f64)]) -> Result<()> {
    let pairs = figures.iter().map(|f| format!(r#""{}": {}"#, f.0, f.1));
    println!("{{{}}}", pairs.collect::<Vec<_>>().join(", "));
    for (name, value, reference, share) in figures {
        assert!((value / reference - 1.0).abs() < *share, "{name}");
    }
    Ok(())
}

fn main() -> Result<()> {
    let case = std::env::args().nth(1).unwrap_or_default();
    let (swings, is_coarse) = (case == "fsi3", case == "coarse");
    let (speed, mu) = if swings { (2.0, 2e6) } else { (0.2, 0.5e6) };
    let slack = if is_coarse { 5.0 } else { 1.0 };
    let steady = [if is_coarse { 0.01 } else { 0.002 }, 0.016, 0.3];
    let mesh = mesh(if swings { [0.004, 0.01, 0.2] } else { steady })?;
    let solid = Solid::st_venant_kirchhoff(1000.0, mu, 4.0 * mu);
    let vector = [Conforming::<3>; 2];
    if case == "csm1" {
        let basis = Basis::new(&mesh, vector.within("flag"))?;
        let beam = solid.statics(&basis, Vec2::new(0.0, -2.0))?;
        let d = tip(&beam.dirichlet("cylinder", |_| 0.0).solve()?, 0)?;
        return report(&[
            ("dx", d.x, -7.18767e-3, 1e-3),
            ("dy", d.y, -66.1023e-3, 1e-3),
        ]);
    }

    let pressure = DiscontinuousBelow::<3>.within("fluid");
    let basis = Basis::new(&mesh, (vector, pressure, vector.within("flag")))?;
    // The cycle does not depend on the start, and a quicker one than the benchmark's gets there sooner.
    let ramp = |t: f64| 0.5 - 0.5 * (PI * if swings { (t / 0.4).min(1.0) } else { 1.0 }).cos();
    let profile = |y: f64| 6.0 * speed * y * (0.41 - y) / 0.1681;
    let inflow = |p: &Point| [ramp(p.t) * profile(p.x.y), 0.0];
    let water = ("fluid", Fluid::new(1000.0, 1.0));
    let system = solid.in_fluid(&basis, "flag", &[water], Vec2::zeros())?;
    let system = system.dirichlet(["top", "bottom", "cylinder"], |_| 0.0);
    let interface = FreeSurface::by_velocity("interface", |p, u| u.field().vector(p));
    let interface = interface.stiffened(|p| 1.0 / p.reference_area());
    let mut run = FreeBoundary::implicit(system.dirichlet("left", inflow), interface, |_| 0.0)?;
    if swings {
        let (mut run, mut swing) = (run.tolerance(1e-2), History::default());
        // Long implicit steps would damp the flutter while it is small.
        for time in (1..=160).map(|step| 0.02 * f64::from(step)) {
            swing.push(time, tip(&run.run_to(time)?, 3)?.y)?;
        }
        // A crest of the last period, and the trough before or after it.
        let (crest, trough) = (swing.since(3.0).maximum()?, swing.since(3.0).minimum()?);
        let amplitude = ("amplitude", 0.5 * (crest.1 - trough.1), 34.99e-3, 0.05);
        let frequency = ("frequency", 0.5 / (crest.0 - trough.0).abs(), 5.46, 0.02);
        return report(&[amplitude, frequency]);
    }

    // At rest, the force on the flag passes through its clamp into the cylinder.
    let u = run.settle()?;
    let (d, force) = (tip(&u, 3)?, run.equation().force_on("cylinder", &u)?);
    report(&[
        ("dx", d.x, 0.02270493e-3, 0.01 * slack),
        ("dy", d.y, 0.8208773e-3, 0.01 * slack),
        ("drag", force.x, 14.29426, 1e-3 * slack),
        ("lift", force.y, 0.763746, 5e-3 * slack),
    ])
}
