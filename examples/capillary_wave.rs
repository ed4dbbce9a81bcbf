//! A small capillary wave on a deep viscous liquid rings down, against Prosperetti's (1981) solution.

use alevem::prelude::*;
use alevem::problems::navier_stokes;
use std::f64::consts::TAU;

const AMPLITUDE: f64 = 1e-4;
/// ω₀t, and a / a₀ then.
const EXACT: [(f64, f64); 3] = [(3.0, -0.8666391), (10.0, -0.5744032), (25.0, 0.3151411)];

fn main() -> Result<()> {
    // Half a wavelength, with small cells in the boundary layer.
    let wave = |x: f64| Vec2::new(x, AMPLITUDE * (TAU * x).cos());
    let surface = Contour::parametric(wave, 0.0..=0.5).named("surface");
    let tank = surface
        .line_to(Vec2::new(0.5, -1.0))
        .line_to(-Vec2::y())
        .close();
    let mesh = Mesher::new(Outline::new(tank.named("walls")))
        .size(|x| 0.06 + 0.4 * x.y.abs())
        .build()?;

    let basis = Basis::new(&mesh, ([Conforming::<4>; 2], DiscontinuousBelow::<4>))?;
    let flow = navier_stokes(&basis, 0.01)
        .slip("walls")
        .surface_tension("surface", 1.0);
    let surface = FreeSurface::by_flow("surface").sliding("walls");
    let mut run = FreeBoundary::implicit(flow, surface, |_| 0.0)?;

    let (mut figures, mut worst) = (Vec::new(), 0.0);
    for (phase, exact) in EXACT {
        let u = run.run_to(phase / TAU.powf(1.5))?;
        let share = 4.0 * u.integrate_on("surface", |p| p.x.y * (TAU * p.x.x).cos())? / AMPLITUDE;
        figures.push(format!(r#""at_{phase}": {share}"#));
        worst = (share - exact).abs().max(worst);
    }
    println!("worst error: {worst:.1e}");
    println!("{{{}}}", figures.join(", "));
    assert!(worst < 1e-3);
    Ok(())
}
