//! What a case file's formulas cost: `alevem run` against the same problems written in Rust.

#[path = "support/case_file.rs"]
mod case_file;

use std::f64::consts::PI;

use alevem::prelude::*;
use alevem::problems::convection_diffusion;
use case_file::{Case, Race};

const CELLS: usize = 800;
const STEPS: usize = 20;
const END: f64 = 0.2;

/// A plume drifts through a square that swells and shears.
const MAPPED: &str = r#"
[motion]
map = ["(2*X - 1) * (1 + 0.25*sin(5*t))", "2*Y - 1 + 0.4*t*sin(pi*X)"]
[equation]
diffusivity = 0.05
convection = [0.4, 0]
initial = "exp(-(x^2 + y^2) / 0.2)"
exact = "exp(-((x - 0.4*t)^2 + y^2) / (0.2*(1 + t))) / (1 + t)"
[[boundary]]
on = "all"
dirichlet = "exp(-((x - 0.4*t)^2 + y^2) / (0.2*(1 + t))) / (1 + t)"
"#;

fn mapped(basis: &Basis) -> Result<f64> {
    fn plume<T: Float + From<f64>>(x: T, y: T, t: T) -> T {
        let (x, age) = (x - t * 0.4.into(), t + T::one());
        (-(x * x + y * y) / (age * 0.2.into())).exp() / age
    }
    let map = Prescribed::with_velocity(
        |x, t| {
            let width = 1.0 + 0.25 * (5.0 * t).sin();
            let lift = 0.4 * t * (PI * x.x).sin();
            Vec2::new((2.0 * x.x - 1.0) * width, 2.0 * x.y - 1.0 + lift)
        },
        |x, t| {
            let growth = 1.25 * (5.0 * t).cos();
            Vec2::new((2.0 * x.x - 1.0) * growth, 0.4 * (PI * x.x).sin())
        },
    );
    let value = |p: &Point| plume(p.x.x, p.x.y, p.t);
    let equation =
        convection_diffusion(basis, |_| 0.05, |_| Vec2::new(0.4, 0.0)).dirichlet("all", value);
    let mut run = Evolution::new(equation, map, value)?.time_step(END / STEPS as f64);
    Ok(run
        .run_to(END)?
        .errors(&Exact::new(plume::<Taylor>))?
        .l2_true)
}

/// A formula in every term, on a mesh that follows a velocity field.
const STIRRED: &str = r#"
[motion]
velocity = ["0.4*sin(pi*x)*cos(pi*y)", "-0.4*cos(pi*x)*sin(pi*y)"]
[equation]
diffusivity = "0.1*(1 + y^2)"
convection = ["y*(1 - y)", 0]
reaction = "1 + x*y"
source = "exp(-t) * ((x*y + 0.4*(1 + y^2))*sin(2*x) + 2*y*(1 - y)*cos(2*x))"
initial = "sin(2*x)"
exact = "exp(-t)*sin(2*x)"
[[boundary]]
on = "all"
dirichlet = "exp(-t)*sin(2*x)"
"#;

fn stirred(basis: &Basis) -> Result<f64> {
    let flow = Flow::new(|x: Vec2, _| {
        let ((sin_x, cos_x), (sin_y, cos_y)) = ((PI * x.x).sin_cos(), (PI * x.y).sin_cos());
        0.4 * Vec2::new(sin_x * cos_y, -cos_x * sin_y)
    });
    let source = |p: &Point| {
        let (x, y, (sin, cos)) = (p.x.x, p.x.y, (2.0 * p.x.x).sin_cos());
        (-p.t).exp() * ((x * y + 0.4 * (1.0 + y * y)) * sin + 2.0 * y * (1.0 - y) * cos)
    };
    let value = |p: &Point| (-p.t).exp() * (2.0 * p.x.x).sin();
    let operator = diffusion().weighted(|p| 0.1 * (1.0 + p.x.y * p.x.y))
        + convection(|p| Vec2::new(p.x.y * (1.0 - p.x.y), 0.0))
        + mass().weighted(|p| 1.0 + p.x.x * p.x.y);
    let equation = Equation::new(basis, operator)
        .source(source)
        .dirichlet("all", value);
    let mut run = Evolution::new(equation, flow, value)?.time_step(END / STEPS as f64);
    let exact = Exact::new(|x, _, t| (-t).exp() * (2.0 * x).sin());
    Ok(run.run_to(END)?.errors(&exact)?.l2_true)
}

const CASES: [Case; 2] = [("mapped", MAPPED, mapped), ("stirred", STIRRED, stirred)];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    Race {
        cases: &CASES,
        head: &format!(
            "problem = 'convection-diffusion'\ntime = {{ end = {END}, steps = {STEPS} }}"
        ),
        cells: CELLS,
        basis: Basis::conforming,
        figure: ("/l2_true", 1e-2),
    }
    .run()
}
