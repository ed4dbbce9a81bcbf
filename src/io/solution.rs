//! Saving a solution in one call.

use std::path::Path;

use super::results::extension;
use super::{Frame, Picture};
use crate::Result;
use crate::motion::Solution;

impl Solution {
    /// Writes [`Frame::from_solution`] as a `.vtu` file, or its first component as a `.png` or
    /// `.svg` picture, replacing any earlier file.
    ///
    /// ```
    /// # use alevem::prelude::*;
    /// # let path = std::env::temp_dir().join(format!("alevem-solution-{}.png", std::process::id()));
    /// let basis = Basis::new(&Mesh::disc(1.0, 20)?, Conforming::<2>)?;
    /// let u = Equation::new(&basis, diffusion()).source(|_| 4.0).dirichlet("all", |_| 0.0).solve()?;
    /// u.write(&path)?;
    /// assert!(std::fs::read(&path).unwrap().starts_with(b"\x89PNG"));
    /// # std::fs::remove_file(path).unwrap();
    /// # Ok::<(), Error>(())
    /// ```
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        match extension(path.as_ref(), &["vtu", "png", "svg"])? {
            "vtu" => Frame::from_solution(self)?.write(path),
            _ => Picture::new().write(&Frame::from_solution(self)?, path),
        }
    }
}
