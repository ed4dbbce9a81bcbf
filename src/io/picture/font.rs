//! Text in DejaVu Sans, which is built in and covers Greek and mathematics.

use std::sync::LazyLock;

use tiny_skia::{Path, PathBuilder};
use ttf_parser::{Face, GlyphId, OutlineBuilder};

static FACE: LazyLock<Face<'static>> = LazyLock::new(|| {
    Face::parse(dejavu::sans::regular(), 0).expect("the built-in font is well formed")
});

/// The font's units per unit of text size.
pub(super) fn units() -> f64 {
    f64::from(FACE.units_per_em())
}

/// Glyph 0 is the box that stands for a missing character.
fn glyph(character: char) -> (GlyphId, f64) {
    let id = FACE.glyph_index(character).unwrap_or(GlyphId(0));
    (id, f64::from(FACE.glyph_hor_advance(id).unwrap_or(0)))
}

pub(super) fn width(text: &str, size: f64) -> f64 {
    text.chars().map(|c| glyph(c).1).sum::<f64>() * size / units()
}

/// The start of `text` and an ellipsis, together no longer than `room`.
pub(super) fn shortened(text: &str, size: f64, room: f64) -> String {
    let mut left = (room - width("…", size)) * units() / size;
    let fits = |&character: &char| {
        left -= glyph(character).1;
        left >= 0.0
    };
    text.chars().take_while(fits).chain(['…']).collect()
}

/// The outline of `text` in the font's units, from the origin, with y upwards.
pub(super) fn outline(text: &str) -> Option<Path> {
    let mut tracer = Tracer::default();
    for (id, advance) in text.chars().map(glyph) {
        FACE.outline_glyph(id, &mut tracer);
        tracer.start += advance as f32;
    }
    tracer.path.finish()
}

#[derive(Default)]
struct Tracer {
    path: PathBuilder,
    start: f32,
}

impl OutlineBuilder for Tracer {
    fn move_to(&mut self, x: f32, y: f32) {
        self.path.move_to(self.start + x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.path.line_to(self.start + x, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.path.quad_to(self.start + x1, y1, self.start + x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        let start = self.start;
        (self.path).cubic_to(start + x1, y1, start + x2, y2, start + x, y);
    }

    fn close(&mut self) {
        self.path.close();
    }
}
