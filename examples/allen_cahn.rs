//! The Allen-Cahn equation ∂u/∂t − ε Δu + (u³ − u) / ε = f on a moving domain, with a
//! manufactured front. The residual is written once; Newton's method differentiates it.

use alevem::prelude::*;

const EPSILON: f64 = 0.2;

/// The errors, and the residuals of the last Newton solve.
fn run(basis: &Basis, step: Option<f64>) -> Result<(Errors, Vec<f64>)> {
    let pde = pointwise(|_, [u]| [((u.value.powi(3) - u.value) / EPSILON, EPSILON * u.gradient)]);
    let exact = Exact::new(|x, y, t| (3.0 * (x + 0.3 * (2.0 * y).sin() - 0.4 - t)).tanh());
    let map = Prescribed::new(|x, y, t| [x + 0.5 * t * (2.0 * y).cos(), y + 0.5 * t * x * x]);

    let equation = Equation::new_nonlinear(basis, pde).manufactured(exact, pde);
    let mut evolution = Evolution::new(equation, map, |p| exact.value(p))?;
    if let Some(step) = step {
        evolution = evolution.time_step(step);
    }
    let errors = evolution.run_to(0.3)?.errors(&exact)?;
    Ok((errors, evolution.statistics().newton_history.clone()))
}

/// The errors at degree K on one mesh.
pub fn solve<const K: usize>(mesh: &Mesh) -> Result<Errors>
where
    Degree<K>: Supported,
{
    Ok(run(&Basis::new(mesh, Conforming::<K>)?, None)?.0)
}

/// One long step starts Newton's method far enough away to show its order.
pub fn check_newton(mesh: &Mesh) -> Result<()> {
    let (_, history) = run(&Basis::new(mesh, Conforming::<2>)?, Some(0.3))?;
    let shown: Vec<String> = history.iter().map(|r| format!("{r:.1e}")).collect();
    println!("Newton residuals: {}", shown.join(", "));
    // The last update only has to reach the tolerance.
    let [.., a, b, c, _] = history[..] else {
        return Err(Error::invalid_input("too few iterations to show an order"));
    };
    let order = (c / b).ln() / (b / a).ln();
    println!("order {order:.2}");
    assert!(order > 1.75, "Newton's method is not quadratic");
    Ok(())
}

fn main() -> Result<()> {
    let meshes = [50, 200, 800].map(Mesh::square);
    let table = Convergence::study(meshes, &[solve::<1>, solve::<2>, solve::<3>])?;
    println!("{table}");
    table.require("l2_true", |k| k + 1.0)?;
    check_newton(&Mesh::square(200)?)
}
