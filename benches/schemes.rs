//! The time that each implicit scheme needs to reach a given error in time, as a ratio to the best.

mod support;

use alevem::prelude::*;
use alevem::problems::{Case, Study};

const SCHEMES: [&str; 5] = ["theta", "sdirk2", "radau3", "radau5", "radau7"];
const MOST_STEPS: usize = 600;

fn main() -> Result<()> {
    // Its Dirichlet data and its map both change quickly.
    let study = Study::new(Case::Oscillating).degree(3).duration(0.05);
    let mesh = Mesh::square(200)?;
    let converged = study
        .clone()
        .scheme("radau7")
        .steps(60)
        .run(&mesh, |_| {})?
        .solution;
    println!(
        "error  {}",
        SCHEMES.map(|scheme| format!("{scheme:>18}")).concat()
    );
    for target in [1e-3, 1e-5, 1e-7] {
        let mut costs = Vec::new();
        for scheme in SCHEMES {
            let mut counts = std::iter::successors(Some(1), |steps| Some(steps + 1 + steps / 4));
            costs.push(loop {
                let Some(steps) = counts.next().filter(|&steps| steps <= MOST_STEPS) else {
                    break None;
                };
                let report =
                    support::quickest(&study.clone().scheme(scheme).steps(steps), &mesh, 1, 1)?;
                let u = &report.solution;
                if u.integrate(|p| (u.value(p) - converged.value(p)).powi(2))?
                    .sqrt()
                    <= target
                {
                    break Some((
                        steps,
                        support::per_step(&report).iter().sum::<f64>() * steps as f64,
                    ));
                }
            });
        }
        let best = costs
            .iter()
            .flatten()
            .fold(f64::INFINITY, |best, cost| cost.1.min(best));
        let cell = |cost: &Option<(usize, f64)>| match cost {
            Some((steps, seconds)) => format!("{:>5.1} ({steps:>3} steps)", seconds / best),
            None => format!("over {MOST_STEPS} steps"),
        };
        println!(
            "{target:<6.0e} {}",
            costs
                .iter()
                .map(|cost| format!("{:>18}", cell(cost)))
                .collect::<String>()
        );
    }
    Ok(())
}
