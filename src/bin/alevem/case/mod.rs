//! Case files: from TOML to a simulation that is ready to step.

mod coefficient;
mod conditions;
mod contour;
mod density;
mod document;
mod entry;
mod forms;
mod front;
mod generated;
mod instance;
mod mesh;
mod model;
mod motion;
mod output;
mod part;
mod porous;
mod quantity;
mod reading;
mod regional;
mod remeshing;
mod simulation;
mod system;
mod terms;
mod timing;
mod transport;
mod unknown;
mod variables;
mod view;

use std::path::Path;

use alevem::Result;

use entry::Entry;
pub use instance::Instance;
use instance::Problem;
use mesh::Variant;
pub use output::Output;
pub use simulation::Simulation;
use timing::Timing;

#[rustfmt::skip]
const KEYS: &[&str] = &[
    "problem", "degree", "axisymmetric", "constants", "mesh", "motion", "equation", "field", "boundary", "front",
    "time", "remesh", "adapt", "probe", "integral", "flux", "convergence", "output",
];
/// Each mesh of a study is several times the last, so more would fit no computer.
const MOST_MESHES: usize = 12;

pub struct Case {
    root: Entry,
    problem: Problem,
    degree: usize,
    timing: Timing,
}

/// A degree and a mesh on which to run a case.
#[derive(Clone, Copy)]
pub struct Resolution<'a> {
    degree: usize,
    mesh: Variant<'a>,
}

impl Case {
    pub fn read(path: &Path) -> Result<Self> {
        let root = document::read(path)?;
        root.allow(KEYS)?;
        root.optional("constants", Entry::define_constants)?;
        let problem = root.require("problem")?.choice()?;
        if problem == Problem::System {
            root.forbid(&["equation"], "a system has its equations in `[[field]]`")?;
        } else {
            root.forbid(&["field"], "only `problem = \"system\"` takes it")?;
            root.require("equation")?.allow(match problem {
                Problem::PorousMedium => porous::EQUATION_KEYS,
                _ => transport::EQUATION_KEYS,
            })?;
        }
        if problem == Problem::PorousMedium {
            root.require("time")?;
            root.forbid(&["flux"], "nothing crosses the front of a porous medium")?;
        }
        Ok(Self {
            problem,
            degree: root.optional("degree", degree)?.unwrap_or(2),
            timing: root
                .optional("time", Timing::read)?
                .unwrap_or(Timing::STEADY),
            root,
        })
    }

    /// A checksum of the keys and values, whatever their layout and comments.
    pub fn fingerprint(&self) -> u64 {
        let mut sum = flate2::Crc::new();
        self.root.add_to_checksum(&mut sum);
        sum.sum().into()
    }

    pub fn is_study(&self) -> bool {
        self.root.get("convergence").is_some()
    }

    /// Those of the table `[convergence]`, by degree, or else the file's one.
    pub fn resolutions(&self) -> Result<Vec<Resolution<'_>>> {
        let Some(table) = self.root.get("convergence") else {
            let (degree, mesh) = (self.degree, Variant::default());
            return Ok(vec![Resolution { degree, mesh }]);
        };
        table.allow(&["cells", "files", "refinements", "degrees"])?;
        table.exclusive("cells", "files")?;
        table.exclusive("cells", "refinements")?;
        table.exclusive("files", "refinements")?;
        let variant = |cells, file, refinements| Variant {
            cells,
            file,
            refinements,
        };
        let mut meshes = Vec::new();
        meshes.extend(
            (table.each_up_to("cells", MOST_MESHES)?.iter())
                .map(|cells| variant(Some(cells), None, 0)),
        );
        meshes.extend(
            (table.each_up_to("files", MOST_MESHES)?.iter())
                .map(|file| variant(None, Some(file), 0)),
        );
        if let Some(refinements) = table.get("refinements") {
            let most = refinements.count_within(1, MOST_MESHES - 1)?;
            meshes.extend((0..=most).map(|count| variant(None, None, count)));
        }
        if meshes.len() < 2 {
            return Err(
                table.refuse("give two meshes or more, by `cells`, `files` or `refinements`")
            );
        }
        let degrees = table
            .each_up_to("degrees", HIGHEST_DEGREE)?
            .iter()
            .map(degree);
        let mut degrees = degrees.collect::<Result<Vec<_>>>()?;
        if degrees.is_empty() {
            degrees.push(self.degree);
        }
        let rows = |degree| meshes.iter().map(move |&mesh| Resolution { degree, mesh });
        Ok(degrees.into_iter().flat_map(rows).collect())
    }

    /// Makes the mesh, and reads what refers to it.
    pub fn instance(&self, resolution: Resolution<'_>) -> Result<Instance<'_>> {
        let degree = resolution.degree;
        let mesh = mesh::read(self.root.require("mesh")?, resolution.mesh, degree)?;
        Instance::new(&self.root, self.problem, self.timing, mesh, degree)
    }
}

const HIGHEST_DEGREE: usize = 6;

fn degree(entry: &Entry) -> Result<usize> {
    entry.count_within(1, HIGHEST_DEGREE)
}
