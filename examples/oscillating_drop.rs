//! A free drop oscillates about a ball. Rayleigh's (1879) frequency of mode n is √(n (n − 1)(n + 2)).

use alevem::prelude::*;
use alevem::problems::navier_stokes;
use std::f64::consts::{FRAC_PI_2, TAU};

/// About a period and a quarter, when the shape tells the phase best.
const END: f64 = 2.78;

fn main() -> Result<()> {
    // The section of the upper half: x is the radius, and the angle counts from the equator.
    let radius = |angle: f64| 1.0 + 1e-3 * (1.5 * angle.sin().powi(2) - 0.5);
    let arc = move |angle: f64| radius(angle) * Vec2::new(angle.cos(), angle.sin());
    let surface = Contour::parametric(arc, 0.0..=FRAC_PI_2).named("surface");
    let section = Outline::new(surface.line_to(Vec2::zeros()).close().named("mirrors"));
    let mesh = Mesher::new(section).cells(24).build()?;

    let basis = Basis::axisymmetric(&mesh, ([Conforming::<4>; 2], DiscontinuousBelow::<4>))?;
    let drop = navier_stokes(&basis, 1e-3)
        .slip("mirrors")
        .surface_tension("surface", 1.0);
    let surface = FreeSurface::by_flow("surface").sliding("mirrors");
    let mut run = FreeBoundary::implicit(drop, surface, |_| 0.0)?;

    // The quadrupole moment, which a ball does not have.
    let moment = |u: &Solution| u.integrate(|p| 2.0 * p.x.y.powi(2) - p.x.x.powi(2));
    let (first, last) = (moment(run.solution())?, moment(&run.run_to(END)?)?);
    let frequency = (TAU + (last / first).acos()) / END;
    let miss = (frequency / 8f64.sqrt() - 1.0).abs();
    println!("error: {miss:.1e}");
    println!(r#"{{"frequency": {frequency}}}"#);
    assert!(miss < 5e-3);
    Ok(())
}
