//! What a case file's formulas cost: `alevem run` against the same problems written in Rust.
//!
//! Each side runs on one thread of a fresh process, in turns, and its fastest run counts. The time
//! covers everything but generating the mesh.

use std::error::Error;
use std::f64::consts::PI;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use alevem::prelude::*;
use alevem::problems::convection_diffusion;
use serde_json::{Value, json};

const CELLS: usize = 800;
const STEPS: usize = 20;
const END: f64 = 0.2;
const RUNS: usize = 3;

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

fn mapped(basis: &Basis) -> Result<Errors> {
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
    run.run_to(END)?.errors(&Exact::new(plume::<Taylor>))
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

fn stirred(basis: &Basis) -> Result<Errors> {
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
    run.run_to(END)?.errors(&exact)
}

type Solve = fn(&Basis) -> Result<Errors>;

const CASES: [(&str, &str, Solve); 2] = [("mapped", MAPPED, mapped), ("stirred", STIRRED, stirred)];

/// Prints what the command would.
fn solve_in_rust(case: usize, degree: usize) -> Result<(), Box<dyn Error>> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    let mesh = pool.install(|| Mesh::square(CELLS))?;
    let clock = Instant::now();
    let errors = pool.install(|| CASES[case].2(&Basis::conforming(&mesh, degree)?))?;
    let total = clock.elapsed().as_secs_f64();
    println!(
        "{}",
        json!({"l2_true": errors.l2_true, "seconds": {"total": total}})
    );
    Ok(())
}

/// The seconds and the error that a program reports.
fn measure(program: &mut Command) -> Result<(f64, f64), Box<dyn Error>> {
    let output = program.output()?;
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr).into());
    }
    let summary: Value = serde_json::from_slice(&output.stdout)?;
    let figures = (summary["seconds"]["total"].as_f64()).zip(summary["l2_true"].as_f64());
    Ok(figures.ok_or("the summary is incomplete")?)
}

fn main() -> Result<(), Box<dyn Error>> {
    if let [_, flag, case, degree] = &std::env::args().collect::<Vec<_>>()[..]
        && flag == "--rust"
    {
        return solve_in_rust(case.parse()?, degree.parse()?);
    }
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("formulas.toml");
    println!("case     k  case file     Rust  ratio");
    for (case, (name, tables, _)) in CASES.into_iter().enumerate() {
        for degree in [1, 3] {
            let head = format!(
                "problem = 'convection-diffusion'\ndegree = {degree}\n\
                 mesh = {{ generate = 'voronoi', cells = {CELLS} }}\n\
                 time = {{ end = {END}, steps = {STEPS} }}\n"
            );
            std::fs::write(&path, head + tables)?;
            let mut command = Command::new(env!("CARGO_BIN_EXE_alevem"));
            command.args(["run", "--json", "--threads", "1"]).arg(&path);
            let mut rust = Command::new(std::env::current_exe()?);
            rust.arg("--rust")
                .args([case, degree].map(|number| number.to_string()));

            let (mut interpreted, mut compiled) = (f64::INFINITY, f64::INFINITY);
            for _ in 0..RUNS {
                let (first, second) = (measure(&mut command)?, measure(&mut rust)?);
                assert!(
                    (first.1 / second.1 - 1.0).abs() < 1e-2,
                    "the two problems differ"
                );
                (interpreted, compiled) = (interpreted.min(first.0), compiled.min(second.0));
            }
            let ratio = interpreted / compiled;
            println!("{name:8} {degree}  {interpreted:7.3} s {compiled:6.3} s  {ratio:5.2}");
        }
    }
    Ok(())
}
