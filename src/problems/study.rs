//! Runs one of the built-in experiments on one mesh.

use super::{porous_cases, transport_cases};
use crate::prelude::*;
use crate::solve::Statistics;
use std::time::{Duration, Instant};

/// The length of every experiment.
pub(super) const DURATION: f64 = 0.01;

/// An experiment with a known solution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Case {
    /// Convection-diffusion under a fixed map that bends the inside of the square.
    StaticCe,
    /// Convection-diffusion on a square warped by a fixed, non-polynomial map.
    WarpedSquare,
    /// Diffusion under a map that bends the inside of the square as time passes.
    MovingCe,
    /// Diffusion on a mesh that a vortex stirs.
    Vortex,
    /// Convection-diffusion on a rectangle that moves up and down.
    Oscillating,
    /// The porous medium equation's similarity solution on a disc, with ρ = 0 on the front.
    Porous,
    /// The same, with no flux through the front instead.
    PorousWeak,
    /// The porous medium equation from cos(2πr²), which no polynomial follows.
    PorousDome,
}

const CASES: [(Case, &str); 8] = [
    (Case::StaticCe, "static-ce"),
    (Case::WarpedSquare, "warped-square"),
    (Case::MovingCe, "moving-ce"),
    (Case::Vortex, "vortex"),
    (Case::Oscillating, "oscillating"),
    (Case::Porous, "porous"),
    (Case::PorousWeak, "porous-weak"),
    (Case::PorousDome, "porous-dome"),
];

impl Case {
    /// Every case.
    pub fn all() -> impl Iterator<Item = Self> {
        CASES.into_iter().map(|entry| entry.0)
    }

    /// The name that the command uses, and that `parse` reads.
    pub fn name(self) -> &'static str {
        CASES
            .iter()
            .find(|entry| entry.0 == self)
            .map_or("", |entry| entry.1)
    }

    /// The cell counts of a default study.
    pub fn default_cells(self) -> &'static [usize] {
        match self.is_porous() {
            true => &[60, 250, 1000],
            false => &[200, 800, 3200],
        }
    }

    fn is_porous(self) -> bool {
        matches!(self, Self::Porous | Self::PorousWeak | Self::PorousDome)
    }
}

impl std::fmt::Display for Case {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.name())
    }
}

impl std::str::FromStr for Case {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let found = Self::all().find(|case| case.name() == name);
        found.ok_or_else(|| Error::unknown_name("case", name, Self::all().map(Self::name)))
    }
}

/// An experiment with its settings.
///
/// ```
/// use alevem::problems::{Case, Study};
///
/// let study = Study::new(Case::MovingCe).degree(3);
/// let report = study.run(&study.mesh(50)?, |_| {})?;
/// assert!(report.errors.l2_true < 1e-4);
/// # Ok::<(), alevem::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Study {
    pub(super) case: Case,
    pub(super) degree: usize,
    pub(super) scheme: Option<String>,
    pub(super) steps: Option<usize>,
    pub(super) tolerance: Option<f64>,
    pub(super) duration: f64,
    pub(super) paper: bool,
}

/// The outcome of a [`Study`] on one mesh.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// The errors at the end.
    pub errors: Errors,
    /// The state at the end.
    pub solution: Solution,
    /// The name of the time scheme.
    pub scheme: String,
    /// Steps, iterations and the time in assembly and solves.
    pub statistics: Statistics,
    /// The time for space, projectors and sparsity pattern.
    pub setup_time: Duration,
    /// The time for everything, errors included.
    pub total_time: Duration,
}

impl Study {
    /// The case at degree 2, with the default scheme and steps.
    pub fn new(case: Case) -> Self {
        Self {
            case,
            degree: 2,
            scheme: None,
            steps: None,
            tolerance: None,
            duration: DURATION,
            paper: false,
        }
    }

    /// Sets the degree, from 1 to 6.
    pub fn degree(self, degree: usize) -> Self {
        Self { degree, ..self }
    }

    /// Chooses a time scheme by its name in the command.
    pub fn scheme(self, name: &str) -> Self {
        Self {
            scheme: Some(name.to_owned()),
            ..self
        }
    }

    /// Takes this many equal steps.
    pub fn steps(self, steps: usize) -> Self {
        Self {
            steps: Some(steps),
            ..self
        }
    }

    /// Chooses the steps by this tolerance.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self {
            tolerance: Some(tolerance),
            ..self
        }
    }

    /// Stops after this time instead of 0.01. The problem stays the same.
    pub fn duration(self, duration: f64) -> Self {
        Self { duration, ..self }
    }

    /// Uses the discretisation and the step counts of Wells (2024).
    pub fn paper(self, paper: bool) -> Self {
        Self { paper, ..self }
    }

    /// A Voronoi mesh of the case's reference domain.
    pub fn mesh(&self, cells: usize) -> Result<Mesh> {
        match self.case.is_porous() {
            true => Mesh::disc(porous_cases::RADIUS, cells),
            false => Mesh::square(cells),
        }
    }

    /// Runs on a mesh, telling `progress` after each step what share of the time has passed.
    pub fn run(&self, mesh: &Mesh, mut progress: impl FnMut(f64)) -> Result<Report> {
        if !(self.duration > 0.0 && self.duration.is_finite()) {
            return Err(Error::invalid_input(format!(
                "the duration must be positive, not {}",
                self.duration
            )));
        }
        if self.steps == Some(0) {
            return Err(Error::invalid_input("a study needs at least one step"));
        }
        if self.steps.is_some() && self.tolerance.is_some() {
            return Err(Error::invalid_input(
                "give a number of steps or a tolerance, not both",
            ));
        }
        match self.case.is_porous() {
            true => porous_cases::run(self, mesh, &mut progress),
            false => transport_cases::run(self, mesh, &mut progress),
        }
    }

    /// The fixed step, if there is one. `paper_steps` is the paper's count for the usual duration.
    pub(super) fn time_step(&self, paper_steps: f64) -> Option<f64> {
        match self.steps {
            Some(steps) => Some(self.duration / steps as f64),
            None => (self.paper && self.tolerance.is_none())
                .then(|| DURATION / paper_steps.round().max(1.0)),
        }
    }

    /// The basis with its sparsity pattern, and the time that they took.
    pub(super) fn set_up(&self, mesh: &Mesh) -> Result<(Basis, Duration)> {
        let start = Instant::now();
        let basis = Basis::conforming(mesh, self.degree)?;
        basis.matrix_entry_count()?;
        Ok((basis, start.elapsed()))
    }
}
