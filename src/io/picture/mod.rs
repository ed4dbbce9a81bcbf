//! Results as pictures. Each is laid out as a scene, which becomes pixels or SVG.

mod animation;
mod axis;
mod font;
mod layout;
mod palette;
mod pixels;
mod plot;
mod scene;
mod spool;
mod surface;
mod svg;

use std::path::Path;

use super::results::{Frame, extension};
use crate::{Error, Result};
pub use animation::Animation;
use layout::Layout;
pub use plot::Plot;
use surface::Surface;

const WIDTHS: std::ops::RangeInclusive<u32> = 100..=8000;

/// How to draw a [`Frame`]: its cells and one field, with axes, a colour bar and a title.
///
/// ```
/// use alevem::io::{Frame, Picture};
/// # let path = std::env::temp_dir().join(format!("alevem-picture-{}.svg", std::process::id()));
///
/// let frame = Frame::from_mesh(&alevem::mesh::Mesh::square(10)?).with_scalar("u", |x| x.x)?;
/// Picture::new().title("A ramp").write(&frame, &path)?;
/// assert!(std::fs::read_to_string(&path).unwrap().contains("A ramp"));
/// # std::fs::remove_file(path).unwrap();
/// # Ok::<(), alevem::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Picture {
    title: String,
    field: Option<String>,
    range: Option<[f64; 2]>,
    edges: Option<bool>,
    width: u32,
}

impl Default for Picture {
    fn default() -> Self {
        Self::new()
    }
}

impl Picture {
    /// Draws the frame's first field, or the mesh if it has none.
    pub fn new() -> Picture {
        Picture {
            title: String::new(),
            field: None,
            range: None,
            edges: None,
            width: scene::WIDTH as u32,
        }
    }

    /// Sets a line of text above the picture.
    pub fn title(mut self, title: &str) -> Picture {
        self.title = title.to_owned();
        self
    }

    /// Chooses the field. A vector is shown by its length.
    pub fn field(mut self, name: &str) -> Picture {
        self.field = Some(name.to_owned());
        self
    }

    /// Fixes the ends of the colour bar, which otherwise spans the finite values.
    pub fn range(mut self, low: f64, high: f64) -> Picture {
        self.range = Some([low, high]);
        self
    }

    /// Draws or hides the edges between cells. By default they show unless they would hide the field.
    pub fn edges(mut self, shown: bool) -> Picture {
        self.edges = Some(shown);
        self
    }

    /// Sets the width, from 100 to 8000 pixels; 800 by default. Text and lines scale with it.
    pub fn width(mut self, pixels: u32) -> Picture {
        self.width = pixels;
        self
    }

    /// Writes a `.png` or `.svg` file, replacing any earlier one.
    pub fn write(&self, frame: &Frame, path: impl AsRef<Path>) -> Result<()> {
        self.check()?;
        let surface = Surface::of(frame, self.field.as_deref())?;
        let scene = Layout::new(self, surface.extent(), false).draw(&surface);
        scene.write(path.as_ref())
    }

    /// Fails unless a picture or a [`Plot`] can have this name: worth asking before a long run.
    pub fn check_name(path: impl AsRef<Path>) -> Result<()> {
        extension(path.as_ref(), &scene::FORMATS).map(|_| ())
    }

    fn check(&self) -> Result<()> {
        check_width(self.width)?;
        match self.range {
            Some([low, high]) if !(low < high && (high - low).is_finite()) => {
                Err(Error::invalid_input(format!(
                    "the colour range {low:?} to {high:?} is unusable; give finite ends, the lower first"
                )))
            }
            _ => Ok(()),
        }
    }
}

fn check_width(width: u32) -> Result<()> {
    if WIDTHS.contains(&width) {
        return Ok(());
    }
    Err(Error::invalid_input(format!(
        "a picture cannot be {width} pixels wide; choose from {} to {}",
        WIDTHS.start(),
        WIDTHS.end()
    )))
}
