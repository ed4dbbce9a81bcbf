//! Water sloshes in a tank of length 1 and depth 0.5. Without viscosity, ω² = g k tanh(k h).

use alevem::prelude::*;
use alevem::problems::navier_stokes;
use std::f64::consts::{PI, TAU};

const GRAVITY: f64 = 9.81;
const DEPTH: f64 = 0.5;
const AMPLITUDE: f64 = 1e-3;
/// About a period and a quarter, when the height tells the phase best.
const END: f64 = 1.48;

fn main() -> Result<()> {
    let wave = |x: f64| Vec2::new(x, AMPLITUDE * (PI * x).cos());
    let surface = Contour::parametric(wave, 0.0..=1.0).named("surface");
    let tank = surface
        .line_to(Vec2::new(1.0, -DEPTH))
        .line_to(-DEPTH * Vec2::y())
        .close();
    let mesh = Mesher::new(Outline::new(tank.named("walls")))
        .cells(40)
        .build()?;

    let basis = Basis::new(&mesh, ([Conforming::<3>; 2], DiscontinuousBelow::<3>))?;
    let water = navier_stokes(&basis, 1e-4)
        .source(|_| [0.0, -GRAVITY])
        .slip("walls");
    let surface = FreeSurface::by_flow("surface").sliding("walls");
    let end = FreeBoundary::implicit(water, surface, |_| 0.0)?.run_to(END)?;

    let height = 2.0 * end.integrate_on("surface", |p| p.x.y * (PI * p.x.x).cos())?;
    let frequency = (TAU + (height / AMPLITUDE).acos()) / END;
    let miss = (frequency / (GRAVITY * PI * (PI * DEPTH).tanh()).sqrt() - 1.0).abs();
    println!("error: {miss:.1e}");
    println!(r#"{{"frequency": {frequency}}}"#);
    assert!(miss < 1e-3);
    Ok(())
}
