//! The porous medium equation ∂ρ/∂t = ∇·(ρᵐ∇ρ) for m = 1.5 and 2, against Barenblatt's solution.
//! The first two columns are errors in the pressure ρᵐ/m; `l1` is that of ρ itself.

use alevem::prelude::*;
use alevem::problems::PorousMedium;

/// From a radius of ½ and a height of 1. `front` is the mean error of the radius.
fn solve(basis: &Basis, m: f64) -> Result<Errors> {
    let start = m / (16.0 * (m + 1.0));
    let pressure = Exact::new(|x, y, t| {
        let growth = (t / start).powf((1.0 / (m + 1.0)).into());
        (1.0 - 4.0 * (x * x + y * y) / growth) * growth * start / (m * t)
    });
    let density = |p: &Point| (m * pressure.value(p)).max(0.0).powf(1.0 / m);

    let medium = PorousMedium::new(basis).exponent(m).starting_at(start);
    let u = medium.start(density)?.run_to(start + 0.01)?;

    let radius = 0.5 * (u.time() / start).powf(0.5 / (m + 1.0));
    let miss = u.integrate_on("all", |p| (p.x.norm() - radius).abs())?;
    let l1 = u.integrate(|p| (medium.density(&u, p) - density(p)).abs())?;
    let front = miss / u.integrate_on("all", |_| 1.0)?;
    Ok(u.errors(&pressure)?.with("l1", l1).with("front", front))
}

/// Prints the table for one exponent, and checks its orders.
pub fn study(m: f64, degrees: &[usize], sizes: [usize; 3]) -> Result<()> {
    let mut table = Convergence::new();
    for &degree in degrees {
        for cells in sizes {
            table.push(solve(
                &Basis::conforming(&Mesh::disc(0.5, cells)?, degree)?,
                m,
            )?);
        }
        let (l1, front) = (table.order("l1", degree)?, table.order("front", degree)?);
        println!("m = {m}, k = {degree}: order {l1:.2} in L1 and {front:.2} for the front");
    }
    println!("{table}");
    table.require("l1", |k| k + 1.0)?;
    table.require("front", |k| k + 1.0)
}

fn main() -> Result<()> {
    study(1.5, &[1, 2, 3], [60, 250, 1000])?;
    study(2.0, &[1, 2, 3], [60, 250, 1000])
}
