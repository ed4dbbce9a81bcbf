//! Runs us, NGSolve and dune-vem on `moving-ce`, on one thread, and prints the ratios.
//!
//! `cargo bench --bench peers -- FOLDER [MESH.off]`, where FOLDER holds `ngsolve_ale.py` and
//! `dune_ale.py`. The variables `NGSOLVE_PYTHON` and `DUNE_PYTHON` name their interpreters, and a
//! peer without one is skipped. Each script takes a mesh, a degree and a number of steps, and
//! prints one JSON object with `l2_true`, and `cpu_seconds` for `assembly`, `solve` and `total`.

mod support;

use alevem::io::write_mesh;
use alevem::prelude::*;
use alevem::problems::{Case, Study};
use std::path::{Path, PathBuf};
use std::process::Command;
use support::{STEPS, common_work, per_step, quickest};

/// The error of Crank-Nicolson on this problem, times the square of the number of steps.
const TIME_ERROR: f64 = 2.75e-3;
/// A peer's run that would take more seconds than this is predicted from a short one instead.
const PATIENCE: f64 = 30.0;

struct Peer {
    name: &'static str,
    python: PathBuf,
    script: PathBuf,
}

struct Run {
    error: f64,
    stepping: f64,
    total: f64,
}

impl Peer {
    fn run(&self, mesh: &Mesh, degree: usize, steps: usize) -> Result<Run> {
        let file = std::env::temp_dir().join(format!("alevem-peers-{}.off", std::process::id()));
        write_mesh(mesh, &file)?;
        let mut command = Command::new(&self.python);
        command
            .arg(&self.script)
            .arg(&file)
            .args([degree, steps].map(|n| n.to_string()));
        let output = command
            .envs([("OMP_NUM_THREADS", "1"), ("OPENBLAS_NUM_THREADS", "1")])
            .output();
        std::fs::remove_file(&file).map_err(|error| Error::io(&file, error))?;
        let output = output.map_err(|error| Error::io(&self.python, error))?;
        let line = String::from_utf8_lossy(&output.stdout);
        let row: serde_json::Value =
            serde_json::from_str(line.lines().last().unwrap_or("")).unwrap_or_default();
        let number = |pointer: &str| {
            let failure = || {
                Error::invalid_input(format!(
                    "{} failed: {}",
                    self.name,
                    String::from_utf8_lossy(&output.stderr)
                ))
            };
            row.pointer(pointer)
                .and_then(serde_json::Value::as_f64)
                .ok_or_else(failure)
        };
        Ok(Run {
            error: number("/l2_true")?,
            stepping: number("/cpu_seconds/assembly")? + number("/cpu_seconds/solve")?,
            total: number("/cpu_seconds/total")?,
        })
    }

    /// The seconds to reach `target` with the cheapest degree, mesh and step count, and which those are.
    fn time_to(&self, target: f64, calibrations: &[(usize, usize, Run)]) -> Result<(f64, String)> {
        // The errors in space and time add in squares; this split makes cells × steps least.
        let plan = |(degree, cells, run): &(usize, usize, Run)| {
            let order = (degree + 1) as f64;
            let in_time = target * (order / (order + 4.0)).sqrt();
            let in_space =
                (run.error.powi(2) - (TIME_ERROR / (STEPS * STEPS) as f64).powi(2)).sqrt();
            let growth =
                (in_space / (target * target - in_time * in_time).sqrt()).powf(2.0 / order);
            let steps = (TIME_ERROR / in_time).sqrt().ceil();
            let seconds = growth * (run.total + run.stepping * (steps / STEPS as f64 - 1.0));
            (seconds, *degree, growth * *cells as f64, steps as usize)
        };
        let best = calibrations
            .iter()
            .map(plan)
            .min_by(|a, b| a.0.total_cmp(&b.0));
        let (seconds, degree, mut cells, steps) =
            best.ok_or_else(|| Error::invalid_input("no degree to try"))?;
        if seconds > PATIENCE {
            return Ok((
                seconds,
                format!("k = {degree}, {cells:.0} cells, {steps} steps, predicted"),
            ));
        }
        loop {
            let run = self.run(&Mesh::square(cells as usize)?, degree, steps)?;
            if run.error <= target {
                return Ok((
                    run.total,
                    format!(
                        "k = {degree}, {cells:.0} cells, {steps} steps, error {:.1e}",
                        run.error
                    ),
                ));
            }
            cells *= 1.1;
        }
    }
}

/// The same for our default scheme and steps at one degree.
fn our_time_to(target: f64, degree: usize) -> Result<(f64, String)> {
    let (study, mut cells) = (Study::new(Case::MovingCe).degree(degree), 8.0);
    loop {
        let mesh = Mesh::square(cells as usize)?;
        let error = study.run(&mesh, |_| {})?.errors.l2_true;
        if error <= target {
            let report = quickest(&study, &mesh, 1, 5)?;
            let choice = format!(
                "k = {degree}, {cells:.0} cells, {} steps, error {error:.1e}",
                report.statistics.steps
            );
            return Ok((report.total_time.as_secs_f64(), choice));
        }
        cells = (cells * (error / target).powf(1.5 / (degree + 1) as f64).max(1.04)).ceil();
    }
}

fn main() -> Result<()> {
    let arguments = support::arguments();
    let Some(folder) = arguments.first().map(Path::new) else {
        println!("skipped: give the folder of the peers' scripts");
        return Ok(());
    };
    let mesh = arguments
        .get(1)
        .map_or_else(|| Mesh::square(3200), read_mesh)?;
    let peer = |(name, variable, script)| {
        Some(Peer {
            name,
            python: std::env::var_os(variable)?.into(),
            script: folder.join(script),
        })
    };
    let peers = [
        ("NGSolve", "NGSOLVE_PYTHON", "ngsolve_ale.py"),
        ("dune-vem", "DUNE_PYTHON", "dune_ale.py"),
    ]
    .map(peer);

    println!("Milliseconds per step on {} cells", mesh.cell_count());
    for degree in 1..=3 {
        let [assembly, solve] =
            per_step(&quickest(&common_work(degree), &mesh, 1, 5)?).map(|time| 1e3 * time);
        print!(
            "k = {degree}: alevem {:.2} ({assembly:.2} + {solve:.2})",
            assembly + solve
        );
        for peer in peers.iter().flatten() {
            let theirs = 1e3 * peer.run(&mesh, degree, STEPS)?.stepping / STEPS as f64;
            print!(
                ", {} {theirs:.0} (ratio {:.1})",
                peer.name,
                theirs / (assembly + solve)
            );
        }
        println!();
    }

    // On these meshes the error in space stands out from that in time. Degree 1 is far behind.
    let calibrate = |peer: &Peer| {
        [(2, 400), (3, 60)].map(|(degree, cells)| {
            Ok((
                degree,
                cells,
                peer.run(&Mesh::square(cells)?, degree, STEPS)?,
            ))
        })
    };
    let calibrations = peers
        .iter()
        .flatten()
        .map(|peer| calibrate(peer).into_iter().collect());
    let calibrations: Vec<Vec<_>> = calibrations.collect::<Result<_>>()?;
    for target in [1e-5, 1e-7] {
        println!("\nSeconds to l2_true = {target:e}, set-up included");
        let ours: Vec<_> = (3..=6)
            .map(|degree| our_time_to(target, degree))
            .collect::<Result<_>>()?;
        ours.iter()
            .for_each(|(seconds, choice)| println!("alevem   {seconds:8.4} ({choice})"));
        let best = ours
            .iter()
            .fold(f64::INFINITY, |best, time| time.0.min(best));
        for (peer, calibration) in peers.iter().flatten().zip(&calibrations) {
            let (seconds, choice) = peer.time_to(target, calibration)?;
            let ratios = (seconds / ours[0].0, seconds / best);
            println!(
                "{:<8} {seconds:8.4} ({choice}): ratio {:.1} to our k = 3, {:.1} to our best",
                peer.name, ratios.0, ratios.1
            );
        }
    }
    Ok(())
}
