//! The time to assemble a user's own form, as a ratio to the built-in form that it restates.

mod support;

use alevem::prelude::*;
use std::time::Instant;

/// ∫ ∇u·∇v − u x·∇v + (1 + x) u v, through the trait.
struct Own;

impl BilinearForm for Own {
    fn add_to(&self, at: &Point, integrand: &mut Integrand<'_>) {
        integrand.diffusion(1.0);
        integrand.transport(-at.x);
        integrand.mass(1.0 + at.x[0]);
    }
}

fn seconds(assembler: &Assembler, form: impl BilinearForm) -> Result<f64> {
    let start = Instant::now();
    std::hint::black_box(assembler.matrix(form)?);
    Ok(start.elapsed().as_secs_f64())
}

fn main() -> Result<()> {
    let mesh = Mesh::square(3200)?;
    println!(
        " k  built-in ms  closure / built-in  trait / built-in  closure / built-in, diffusion alone"
    );
    for degree in 1..=3 {
        let basis = Basis::conforming(&mesh, degree)?;
        let placement = Prescribed::fixed(|x| x + 0.1 * x[0] * x[1] * x).place(&basis, 0.0)?;
        let assembler = Assembler::new(&basis).placed(&placement);
        let round = || -> Result<[f64; 5]> {
            let closure = bilinear(|u, v, p| {
                (u.gradient - u.value * p.x).dot(&v.gradient) + (1.0 + p.x[0]) * u.value * v.value
            });
            Ok([
                seconds(
                    &assembler,
                    diffusion() + convection(|p| p.x) + mass().weighted(|p| 1.0 + p.x[0]),
                )?,
                seconds(&assembler, closure)?,
                seconds(&assembler, Own)?,
                seconds(&assembler, diffusion())?,
                seconds(&assembler, bilinear(|u, v, _| u.gradient.dot(&v.gradient)))?,
            ])
        };
        let least =
            |best: [f64; 5], _| round().map(|times| std::array::from_fn(|i| times[i].min(best[i])));
        let best = support::on_threads(1, || (0..30).try_fold([f64::INFINITY; 5], least))?;
        let ratios = [best[1] / best[0], best[2] / best[0], best[4] / best[3]];
        println!(
            "{degree:>2} {:>12.2} {:>19.2} {:>17.2} {:>19.2}",
            1e3 * best[0],
            ratios[0],
            ratios[1],
            ratios[2]
        );
    }
    Ok(())
}
