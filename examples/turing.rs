//! Schnakenberg's two species on a growing disc:
//!
//! ∂u/∂t + ∇·(w u) = Δu + γ (a − u + u²v),  ∂v/∂t + ∇·(w v) = d Δv + γ (b − u²v),
//!
//! where the tissue, and the mesh with it, moves at w. First a manufactured solution checks the
//! solver, then noise grows into spots. Give a file name, such as `spots.png`, to see them.

use alevem::form::{DualPoint, Unknown};
use alevem::prelude::*;

const A: f64 = 0.1;
const B: f64 = 0.9;
const D: f64 = 10.0;

/// Reaction and flux of each species, for a reaction rate γ.
fn kinetics(
    gamma: f64,
    at: &DualPoint<'_, 2>,
    [u, v]: [Unknown<2>; 2],
) -> [(Dual<2>, DualVector<2>); 2] {
    let (production, w) = (u.value * u.value * v.value, growth(at));
    [
        (gamma * (u.value - A - production), u.gradient - u.value * w),
        (gamma * (production - B), D * v.gradient - v.value * w),
    ]
}

/// The velocity of a disc of radius 1 + t/2.
fn growth(at: &DualPoint<'_, 2>) -> DualVector<2> {
    at.x / (2.0 + at.t)
}

/// The errors of the manufactured problem at degree K.
pub fn solve<const K: usize>(mesh: &Mesh) -> Result<Errors>
where
    Degree<K>: Supported,
{
    let pde = pointwise(|at, unknowns| kinetics(5.0, at, unknowns));
    let exact =
        Exact::new(|x, y, t| [1.0 + 0.5 * (2.0 * x + y - t).sin(), (0.5 * x * y - t).exp()]);
    // This mesh does not follow the tissue, and the disc does not stay round.
    let map = Prescribed::new(|x, y, t| [x + 0.5 * t * (x + y.sin()), y + 0.5 * t * (y + x * x)]);
    let equation = Equation::new_nonlinear(&Basis::new(mesh, [Conforming::<K>; 2])?, pde)
        .source(|p| exact.source(&pde, p))
        .flux("all", |p| exact.flux(&pde, p));
    Evolution::new(equation, map, |p| exact.value(p))?
        .run_to(0.25)?
        .errors(&exact)
}

/// The pattern, and the standard deviation of u in it. No flux crosses the moving wall.
pub fn pattern(mesh: &Mesh, gamma: f64) -> Result<(Solution, f64)> {
    let basis = Basis::new(mesh, [Conforming::<2>; 2])?;
    let equation = Equation::new_nonlinear(&basis, pointwise(|at, u| kinetics(gamma, at, u)));
    let map = Prescribed::new(|x, y, t| [x * (1.0 + 0.5 * t), y * (1.0 + 0.5 * t)]);
    let noise = |p: &Point| {
        0.01 * (9.0 * p.x[0] + 1.0).sin() * (7.0 * p.x[1] * p.x[0] + 5.0 * p.x[1]).cos()
    };
    let evolution = Evolution::new(equation, map, |p| [A + B + noise(p), B / (A + B).powi(2)])?;
    let u = evolution.tolerance(1e-2).run_to(1.0)?;

    let area = u.integrate(|_| 1.0)?;
    let mean = u.integrate(|p| u.value(p))? / area;
    let spread = (u.integrate(|p| (u.value(p) - mean).powi(2))? / area).sqrt();
    Ok((u, spread))
}

fn main() -> Result<()> {
    let meshes = [30, 120, 480].map(|cells| Mesh::disc(1.0, cells));
    let table = Convergence::study(meshes, &[solve::<1>, solve::<2>, solve::<3>])?;
    println!("{table}");
    table.require("l2_true", |k| k + 1.0)?;

    let (spots, spread) = pattern(&Mesh::disc(1.0, 300)?, 150.0)?;
    println!("standard deviation of u: 0.005 at the start, {spread:.3} at the end");
    assert!(spread > 0.1, "no pattern has formed");
    std::env::args()
        .nth(1)
        .map_or(Ok(()), |file| spots.write(file))
}
