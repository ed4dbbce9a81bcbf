//! Two viscous cylinders coalesce under surface tension. Hopper (1990) found the shape exactly:
//! x + iy = (1 − m²) / √(1 + m²) · w / (1 − m w²) for |w| = 1, where m falls with time.

use alevem::nalgebra::Complex;
use alevem::prelude::*;
use alevem::problems::stokes;
use std::f64::consts::FRAC_PI_2;

/// The time in which m falls from 0.6 to 0.3.
const END: f64 = 0.60207807;

fn hopper(m: f64, angle: f64) -> Vec2 {
    let w = Complex::new(angle.cos(), angle.sin());
    let z = (1.0 - m * m) / (1.0 + m * m).sqrt() * w / (1.0 - m * w * w);
    Vec2::new(z.re, z.im)
}

/// The half-width of the neck and the half-length at the end, from a quarter of the drop.
pub fn sinter<const K: usize>(edges_per_turn: usize) -> Result<[f64; 2]>
where
    Degree<K>: Supported,
{
    let surface = Contour::parametric(|angle| hopper(0.6, angle), 0.0..=FRAC_PI_2).named("surface");
    let quarter = Outline::new(surface.line_to(Vec2::zeros()).close().named("mirrors"));
    let mesher = Mesher::new(quarter).size(|_| 0.2);
    let mesh = mesher.edges_per_turn(edges_per_turn).build()?;

    let basis = Basis::new(&mesh, ([Conforming::<K>; 2], DiscontinuousBelow::<K>))?;
    let flow = stokes(&basis, 1.0).quasi_static().slip("mirrors");
    let flow = flow.surface_tension("surface", 1.0);
    let surface = FreeSurface::by_flow("surface").sliding("mirrors");
    // The small cells at the neck are stretched many times over, so they are made anew.
    let mut run = FreeBoundary::implicit(flow, surface, |_| 0.0)?.remeshing(Remesh::default());
    let end = run.run_to(END)?;
    let nearest = |x: Vec2| end.placement().locate_on("surface", x);
    Ok([nearest(Vec2::zeros())?.x.y, nearest(9.0 * Vec2::x())?.x.x])
}

/// The same from Hopper's solution.
pub fn exact() -> [f64; 2] {
    [hopper(0.3, FRAC_PI_2).y, hopper(0.3, 0.0).x]
}

fn main() -> Result<()> {
    let [neck, half_length] = sinter::<3>(28)?;
    let misses = [neck / exact()[0], half_length / exact()[1]].map(|ratio| (ratio - 1.0).abs());
    println!("largest error: {:.1e}", misses[0].max(misses[1]));
    println!(r#"{{"neck": {neck}, "half_length": {half_length}}}"#);
    assert!(misses.iter().all(|&miss| miss < 2e-6));
    Ok(())
}
