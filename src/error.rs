//! The error type.

use std::path::{Path, PathBuf};

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Bad input or a numerical failure. The message says where, when and what to try.
///
/// Cells, edges and vertices are numbered from 0, in the order of the mesh.
#[derive(thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument or a setting that cannot be used.
    #[error("{cause}")]
    #[non_exhaustive]
    InvalidInput {
        /// What is wrong, and what to try.
        cause: String,
    },
    /// Polygons that do not make a mesh.
    #[error("invalid mesh: {}{cause}", prefix("cell", cell))]
    #[non_exhaustive]
    InvalidMesh {
        /// The cell at fault, if there is a single one.
        cell: Option<usize>,
        /// What is wrong, and what to try.
        cause: String,
    },
    /// A file whose content cannot be used.
    #[error("{}: {}{cause}", path.display(), prefix("line", line))]
    #[non_exhaustive]
    InvalidFile {
        /// The file.
        path: PathBuf,
        /// The line, counted from 1, if the fault lies in text.
        line: Option<usize>,
        /// What is wrong, and what to try.
        cause: String,
    },
    /// A name that matches nothing.
    #[error("unknown {kind} `{name}`; {}", suggest(name, known))]
    #[non_exhaustive]
    UnknownName {
        /// What was looked for, such as "boundary".
        kind: String,
        /// The name given.
        name: String,
        /// The names that exist.
        known: Vec<String>,
    },
    /// A file that cannot be read or written.
    #[error("{}: {error}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// The system's error.
        error: std::io::Error,
    },
    /// The map turns a cell, or a part of it, inside out.
    #[error(
        "the map folds cell {cell} near {} at t = {time}; \
         areas must stay positive, so let the run remesh, by `remeshing` or `[remesh]`, \
         or try a finer mesh there, a gentler motion or an earlier end",
        place(position)
    )]
    #[non_exhaustive]
    FoldedCell {
        /// The cell.
        cell: usize,
        /// The time.
        time: f64,
        /// The physical position.
        position: [f64; 2],
    },
    /// The boundary has come to cross itself, or that of another part of the domain.
    #[error(
        "the boundary crosses itself at cell {cell} near {} at t = {time}; \
         parts of a domain cannot overlap or merge, so end the run before they touch",
        place(position)
    )]
    #[non_exhaustive]
    BoundaryCrossed {
        /// A cell on one of the two sides.
        cell: usize,
        /// The time.
        time: f64,
        /// The physical position.
        position: [f64; 2],
    },
    /// The domain has taken a shape for which no new mesh is found.
    #[error("remeshing failed at t = {time}: {cause}")]
    #[non_exhaustive]
    RemeshingFailed {
        /// The time.
        time: f64,
        /// The place, and what to try.
        cause: String,
    },

    /// A free surface has come to a cusp or a pinch-off, or cannot be followed for another reason.
    #[error(
        "the free surface is lost at t = {time}, and is sharpest in cell {cell} near {}: {cause}; \
         a cusp or a pinch-off ends a run, and before one a finer mesh there or remeshing helps",
        place(position)
    )]
    #[non_exhaustive]
    SingularFront {
        /// A cell at that place.
        cell: usize,
        /// The time.
        time: f64,
        /// The physical position.
        position: [f64; 2],
        /// What has shown it.
        cause: String,
    },

    /// A coefficient, a datum or a map gave NaN or infinity.
    #[error(
        "{what} is NaN or infinite in cell {cell} near {} at t = {time}; \
         look for a division by zero, a root or logarithm of a negative number, \
         or a field read on another mesh or in a component that it lacks",
        place(position)
    )]
    #[non_exhaustive]
    NotFinite {
        /// The quantity.
        what: String,
        /// The cell.
        cell: usize,
        /// The time.
        time: f64,
        /// The physical position, or the reference position if the map itself is at fault.
        position: [f64; 2],
    },
    /// A flow enters where no value is given for what it brings, and diffusion is too weak to decide one.
    #[error(
        "flow enters through a boundary that gives no value for it, in cell {cell} near {} at \
         t = {time}, with a cell Péclet number of {peclet:.1e}; say what flows in, by an `open` \
         or a `dirichlet` condition",
        place(position)
    )]
    #[non_exhaustive]
    Backflow {
        /// The cell.
        cell: usize,
        /// The time.
        time: f64,
        /// The physical position.
        position: [f64; 2],
        /// The speed of the inflow times the size of the cell, over the diffusivity.
        peclet: f64,
    },
    /// A linear system has no unique solution, or none that the solver can find.
    #[error(
        "the linear system{} is singular: {cause}; check that every field is fixed \
         by a Dirichlet condition, a mean value or a reaction term{}",
        when(time),
        if time.is_some() { ", and that the solution has not blown up" } else { "" }
    )]
    #[non_exhaustive]
    SingularSystem {
        /// The time, if the system belongs to one.
        time: Option<f64>,
        /// The evidence, and the place if there is one.
        cause: String,
    },
    /// Newton's method did not converge.
    #[error(
        "Newton's method failed at t = {time} with residuals {}; \
         in a run, try shorter steps; a steady problem may have no solution, \
         or need a better first guess",
        sequence(history)
    )]
    #[non_exhaustive]
    NewtonFailed {
        /// The time.
        time: f64,
        /// The residual of each iterate, relative to the first.
        history: Vec<f64>,
    },
    /// A fixed step lies beyond the stability limit of the scheme.
    #[error(
        "the step {step:.3e} is unstable at t = {time}: the stable step is about \
         {stable_step:.3e}; take more steps, or let the default scheme choose them"
    )]
    #[non_exhaustive]
    UnstableStep {
        /// The time.
        time: f64,
        /// The step asked for.
        step: f64,
        /// An estimate of the largest stable step.
        stable_step: f64,
    },
    /// Step control cannot meet its tolerance with any useful step.
    #[error(
        "the step fell to {step:.3e} at t = {time} without meeting the tolerance; \
         the solution may blow up here, or the tolerance may be too tight"
    )]
    #[non_exhaustive]
    StepTooSmall {
        /// The time.
        time: f64,
        /// The last step tried.
        step: f64,
    },
    /// An implementation of one of the open traits fails a check.
    #[error("{check} fails in cell {cell}: the defect is {defect:.3e}, above {tolerance:.1e}")]
    #[non_exhaustive]
    CheckFailed {
        /// The property that was checked.
        check: String,
        /// The worst cell.
        cell: usize,
        /// The relative defect there.
        defect: f64,
        /// The largest defect that passes.
        tolerance: f64,
    },
    /// A measured order of convergence falls short.
    #[error(
        "{what} converges at order {measured:.2}, short of {expected}; check the equation, or try finer meshes or shorter steps"
    )]
    #[non_exhaustive]
    OrderTooLow {
        /// The norm and the degree.
        what: String,
        /// The measured order.
        measured: f64,
        /// The expected order.
        expected: f64,
    },
}

impl Error {
    /// An [`Error::InvalidInput`]. Say what is wrong and what to try.
    pub fn invalid_input(cause: impl Into<String>) -> Self {
        Self::InvalidInput {
            cause: cause.into(),
        }
    }

    /// An [`Error::InvalidFile`].
    pub fn invalid_file(path: &Path, line: Option<usize>, cause: impl Into<String>) -> Self {
        Self::InvalidFile {
            path: path.to_owned(),
            line,
            cause: cause.into(),
        }
    }

    /// An [`Error::UnknownName`], whose message suggests the nearest known name.
    pub fn unknown_name(
        kind: &str,
        name: &str,
        known: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        Self::UnknownName {
            kind: kind.to_owned(),
            name: name.to_owned(),
            known: known.into_iter().map(Into::into).collect(),
        }
    }

    /// An [`Error::Io`].
    pub fn io(path: &Path, error: std::io::Error) -> Self {
        Self::Io {
            path: path.to_owned(),
            error,
        }
    }

    /// An [`Error::SingularSystem`], for a linear solver to return. The caller adds the time.
    pub fn singular_system(cause: impl Into<String>) -> Self {
        Self::SingularSystem {
            time: None,
            cause: cause.into(),
        }
    }

    /// Whether a computation failed, as opposed to its input being refused.
    pub fn is_numerical(&self) -> bool {
        !matches!(
            self,
            Self::InvalidInput { .. }
                | Self::InvalidMesh { .. }
                | Self::InvalidFile { .. }
                | Self::UnknownName { .. }
                | Self::Io { .. }
        )
    }
}

// `fn main() -> Result<()>` and `unwrap` print this form, so it has to be the readable one.
impl std::fmt::Debug for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        std::fmt::Display::fmt(self, f)
    }
}

fn prefix(label: &str, index: &Option<usize>) -> String {
    index.map_or_else(String::new, |index| format!("{label} {index}: "))
}

pub(crate) fn place([x, y]: &[f64; 2]) -> String {
    format!("({x:.4e}, {y:.4e})")
}

fn when(time: &Option<f64>) -> String {
    time.map_or_else(String::new, |time| format!(" at t = {time}"))
}

fn sequence(values: &[f64]) -> String {
    /// How many are shown at each end of a long one.
    const SHOWN: usize = 4;
    let mut terms: Vec<String> = values.iter().map(|value| format!("{value:.1e}")).collect();
    if terms.len() > 2 * SHOWN + 1 {
        terms.splice(SHOWN..terms.len() - SHOWN, ["…".to_owned()]);
    }
    terms.join(", ")
}

fn suggest(name: &str, known: &[String]) -> String {
    let lower = name.to_lowercase();
    let nearest = known
        .iter()
        .map(|other| (strsim::osa_distance(&lower, &other.to_lowercase()), other))
        .min_by_key(|&(distance, _)| distance);
    match nearest {
        None => "there are none".to_owned(),
        Some((distance, other)) if distance <= (name.chars().count() / 3).max(1) => {
            format!("did you mean `{other}`?")
        }
        Some(_) => format!("choose from `{}`", known.join("`, `")),
    }
}
