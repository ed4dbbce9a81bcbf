//! Times `alevem run` against the same problems written in Rust.
//!
//! Each side runs on one thread of a fresh process, in turns, and its fastest run counts. The time
//! covers everything but generating the mesh.

use std::error::Error;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use alevem::prelude::*;
use serde_json::Value;

const RUNS: usize = 3;

/// Its name, its tables in a case file, and the program that gives its figure.
pub type Case = (&'static str, &'static str, fn(&Basis) -> Result<f64>);

pub struct Race<'a> {
    pub cases: &'a [Case],
    /// What all the case files start with.
    pub head: &'a str,
    pub cells: usize,
    pub basis: fn(&Mesh, usize) -> Result<Basis>,
    /// Where the command's summary has the figure, and the share by which the two may differ.
    pub figure: (&'a str, f64),
}

impl Race<'_> {
    pub fn run(&self) -> Result<(), Box<dyn Error>> {
        if let [_, flag, case, degree] = &std::env::args().collect::<Vec<_>>()[..]
            && flag == "--rust"
        {
            return self.solve_in_rust(self.cases[case.parse::<usize>()?], degree.parse()?);
        }
        let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("race.toml");
        let Self { head, cells, .. } = self;
        println!("case       k  case file     Rust  ratio");
        for (case, (name, tables, _)) in self.cases.iter().enumerate() {
            for degree in [1, 3] {
                let mesh = format!("mesh = {{ generate = 'voronoi', cells = {cells} }}");
                std::fs::write(&path, format!("degree = {degree}\n{mesh}\n{head}{tables}"))?;
                let mut command = Command::new(env!("CARGO_BIN_EXE_alevem"));
                command.args(["run", "--json", "--threads", "1"]).arg(&path);
                let mut rust = Command::new(std::env::current_exe()?);
                rust.arg("--rust")
                    .args([case, degree].map(|number| number.to_string()));

                let (mut interpreted, mut compiled) = (f64::INFINITY, f64::INFINITY);
                for _ in 0..RUNS {
                    let first = measure(&mut command, ["/seconds/total", self.figure.0])?;
                    let second = measure(&mut rust, ["/0", "/1"])?;
                    assert!(
                        (first.1 / second.1 - 1.0).abs() < self.figure.1,
                        "the two problems differ"
                    );
                    (interpreted, compiled) = (interpreted.min(first.0), compiled.min(second.0));
                }
                let ratio = interpreted / compiled;
                println!("{name:10} {degree}  {interpreted:7.3} s {compiled:6.3} s  {ratio:5.2}");
            }
        }
        Ok(())
    }

    /// Prints the seconds and the figure.
    fn solve_in_rust(&self, (.., solve): Case, degree: usize) -> Result<(), Box<dyn Error>> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
        let mesh = pool.install(|| Mesh::square(self.cells))?;
        let clock = Instant::now();
        let figure = pool.install(|| solve(&(self.basis)(&mesh, degree)?))?;
        println!("[{}, {figure}]", clock.elapsed().as_secs_f64());
        Ok(())
    }
}

/// The seconds and the figure that a program reports, at these places in its JSON.
fn measure(program: &mut Command, places: [&str; 2]) -> Result<(f64, f64), Box<dyn Error>> {
    let output = program.output()?;
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr).into());
    }
    let summary: Value = serde_json::from_slice(&output.stdout)?;
    let [seconds, figure] = places.map(|place| summary.pointer(place)?.as_f64());
    Ok(seconds.zip(figure).ok_or("the summary is incomplete")?)
}
