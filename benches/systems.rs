//! What `problem = "system"` costs: `alevem run` against the same problems written in Rust.

#[path = "support/case_file.rs"]
mod case_file;

use alevem::prelude::*;
use case_file::{Case, Race};

const CELLS: usize = 200;
const STEPS: usize = 10;
const END: f64 = 0.2;
/// What the solve of a step may leave.
const SOLVE_ERROR: f64 = 1e-6;

/// The mesh of every case shears, and each case reports the integral of its first field.
const COMMON: &str = r#"
problem = "system"
motion.map = ["X + t*Y^2/2", "Y"]
"#;

fn integral<const N: usize>(
    equation: Equation<'_>,
    initial: impl Fn(&Point) -> [f64; N] + Sync,
) -> Result<f64> {
    let map = Prescribed::with_velocity(
        |x, t| Vec2::new(x.x + 0.5 * t * x.y * x.y, x.y),
        |x, _| Vec2::new(0.5 * x.y * x.y, 0.0),
    );
    let mut run = Evolution::new(equation, map, initial)?.time_step(END / STEPS as f64);
    let u = run.run_to(END)?;
    u.integrate(|p| u.value(p))
}

const BURGERS: &str = r#"
field = [
    { name = "u", reaction = "u*u_x + v*u_y", flux = ["u_x/20", "u_y/20"], initial = "sin(x + 2*y)" },
    { name = "v", reaction = "u*v_x + v*v_y", flux = ["v_x/20", "v_y/20"], initial = "cos(3*x)" },
]
"#;

fn burgers(basis: &Basis) -> Result<f64> {
    let residual = pointwise(|_, [u, v]| {
        [u, v].map(|w| {
            (
                u.value * w.gradient.x + v.value * w.gradient.y,
                0.05 * w.gradient,
            )
        })
    });
    let initial = |p: &Point| [(p.x.x + 2.0 * p.x.y).sin(), (3.0 * p.x.x).cos()];
    integral(Equation::new_nonlinear(basis, residual), initial)
}

/// Cells climb the gradient of a signal that they make.
const CHEMOTAXIS: &str = r#"
[[field]]
name = "u"
source = "u*(1 - u)"
flux = ["exp(-u)*u_x - u*v_x/(1 + v^2) - u*y", "exp(-u)*u_y - u*v_y/(1 + v^2)"]
initial = "1 + sin(x + 2*y)/2"
[[field]]
name = "v"
reaction = "v - u/(1 + u)"
flux = ["v_x", "v_y"]
initial = "cos(3*x)"
"#;

fn chemotaxis(basis: &Basis) -> Result<f64> {
    let residual = pointwise(|at, [u, v]| {
        let (density, signal) = (u.value, v.value);
        let drift = density / (1.0 + signal * signal) * v.gradient;
        let wind = DualVector::new(density * at.x.y, Dual::from(0.0));
        [
            (
                density * (density - 1.0),
                (-density).exp() * u.gradient - drift - wind,
            ),
            (signal - density / (1.0 + density), v.gradient),
        ]
    });
    let initial = |p: &Point| [1.0 + 0.5 * (p.x.x + 2.0 * p.x.y).sin(), (3.0 * p.x.x).cos()];
    integral(Equation::new_nonlinear(basis, residual), initial)
}

/// One species decays into another.
const DECAY: &str = r#"
field = [
    { name = "u", reaction = "u", flux = ["u_x", "u_y"], initial = "sin(x + 2*y)" },
    { name = "v", reaction = "-u", flux = ["v_x", "v_y"], initial = 0 },
]
"#;

fn decay(basis: &Basis) -> Result<f64> {
    let operator = diffusion() + mass().block(0, 0) - mass().unstabilised().block(1, 0);
    integral(Equation::new(basis, operator), |p| {
        [(p.x.x + 2.0 * p.x.y).sin(), 0.0]
    })
}

const CASES: [Case; 3] = [
    ("burgers", BURGERS, burgers),
    ("chemotaxis", CHEMOTAXIS, chemotaxis),
    ("decay", DECAY, decay),
];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    Race {
        cases: &CASES,
        head: &format!("time = {{ end = {END}, steps = {STEPS} }}{COMMON}"),
        cells: CELLS,
        basis: |mesh, degree| match degree {
            1 => Basis::new(mesh, [Conforming::<1>; 2]),
            _ => Basis::new(mesh, [Conforming::<3>; 2]),
        },
        figure: ("/fields/u/integral", SOLVE_ERROR),
    }
    .run()
}
