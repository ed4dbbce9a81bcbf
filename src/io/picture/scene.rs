//! A picture as a list of shapes. Positions run right and down, in 800ths of its width.

use std::path::Path;

use super::{font, pixels, svg};
use crate::io::atomic::write_atomically;
use crate::io::results::extension;
use crate::{Result, Vec2};

pub(super) const WIDTH: f64 = 800.0;
pub(super) const MARGIN: f64 = 18.0;
pub(super) const TEXT_SIZE: f64 = 14.0;
pub(super) const FORMATS: [&str; 2] = ["png", "svg"];

pub(super) type Colour = [u8; 3];
pub(super) const INK: Colour = [32, 32, 32];

pub(super) struct Scene {
    pub(super) height: f64,
    /// Pixels per unit.
    pub(super) zoom: f64,
    pub(super) shapes: Vec<Shape>,
}

pub(super) enum Shape {
    Lines(Vec<Vec<Vec2>>, Pen),
    Polygon(Vec<Vec2>, Colour),
    Text(Text),
    Image(Image),
}

#[derive(Clone, Copy)]
pub(super) struct Pen {
    pub(super) colour: Colour,
    pub(super) width: f64,
    pub(super) opacity: f64,
}

impl Pen {
    pub(super) fn solid(colour: Colour, width: f64) -> Pen {
        Pen {
            colour,
            width,
            opacity: 1.0,
        }
    }
}

pub(super) struct Text {
    pub(super) content: String,
    /// On the baseline.
    pub(super) at: Vec2,
    pub(super) anchor: Anchor,
    pub(super) size: f64,
    /// Whether it reads from bottom to top.
    pub(super) upwards: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
}

impl Text {
    pub(super) fn new(content: &str, x: f64, y: f64, anchor: Anchor) -> Text {
        Text {
            content: content.replace(char::is_control, " "),
            at: Vec2::new(x, y),
            anchor,
            size: TEXT_SIZE,
            upwards: false,
        }
    }

    pub(super) fn upwards(self) -> Text {
        Text {
            upwards: true,
            ..self
        }
    }

    /// Shrinks the text a little, and then cuts it, until it is no longer than `room`.
    pub(super) fn within(mut self, room: f64) -> Text {
        self.size *= (0.99 * room / font::width(&self.content, self.size)).clamp(0.7, 1.0);
        if font::width(&self.content, self.size) > room {
            self.content = font::shortened(&self.content, self.size, room);
        }
        self
    }
}

/// A block of the picture's pixels, row after row, as entries of the field palette.
pub(super) struct Image {
    pub(super) corner: [usize; 2],
    pub(super) size: [usize; 2],
    pub(super) entries: Vec<u8>,
}

/// A rectangle of the scene.
#[derive(Clone, Copy)]
pub(super) struct Area {
    pub(super) left: f64,
    pub(super) top: f64,
    pub(super) width: f64,
    pub(super) height: f64,
}

impl Area {
    pub(super) fn right(&self) -> f64 {
        self.left + self.width
    }

    pub(super) fn bottom(&self) -> f64 {
        self.top + self.height
    }

    /// The point at these fractions of the way from the bottom left corner.
    pub(super) fn at(&self, across: f64, up: f64) -> Vec2 {
        Vec2::new(
            self.left + across * self.width,
            self.bottom() - up * self.height,
        )
    }

    /// With its sides moved to the middles of pixels, where thin lines come out sharp.
    pub(super) fn snapped(&self) -> Area {
        Area {
            left: self.left.floor() + 0.5,
            top: self.top.floor() + 0.5,
            width: self.width.round(),
            height: self.height.round(),
        }
    }

    pub(super) fn outline(&self) -> Shape {
        let corners = [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0), (0.0, 0.0)];
        let corners = corners.map(|(across, up)| self.at(across, up));
        Shape::Lines(vec![corners.to_vec()], Pen::solid(INK, 1.0))
    }

    /// A transparent image of the pixels whose middles lie within, the border included.
    pub(super) fn image(&self, zoom: f64) -> Image {
        let corner = [self.left, self.top].map(|x| (x * zoom - 0.5).ceil() as usize);
        let end = [self.right(), self.bottom()].map(|x| (x * zoom + 0.5) as usize);
        let size = [0, 1].map(|axis| end[axis].saturating_sub(corner[axis]).max(1));
        Image {
            corner,
            size,
            entries: vec![super::palette::TRANSPARENT; size[0] * size[1]],
        }
    }
}

impl Scene {
    pub(super) fn new(width_in_pixels: u32, height: f64, title: &str) -> Scene {
        let mut scene = Scene {
            height,
            zoom: f64::from(width_in_pixels) / WIDTH,
            shapes: Vec::new(),
        };
        let mut title = Text::new(title, WIDTH / 2.0, MARGIN + 14.0, Anchor::Middle);
        title.size = 19.0;
        scene.text(title.within(WIDTH - 2.0 * MARGIN));
        scene
    }

    /// Where the space below the title starts.
    pub(super) fn top(title: &str) -> f64 {
        MARGIN + if title.is_empty() { 0.0 } else { 28.0 }
    }

    pub(super) fn text(&mut self, text: Text) {
        if !text.content.is_empty() {
            self.shapes.push(Shape::Text(text));
        }
    }

    pub(super) fn size_in_pixels(&self) -> [u32; 2] {
        [WIDTH, self.height].map(|length| (length * self.zoom).round() as u32)
    }

    pub(super) fn write(&self, path: &Path) -> Result<()> {
        match extension(path, &FORMATS)? {
            "svg" => write_atomically(path, |file| svg::write(self, file)),
            _ => write_atomically(path, |file| pixels::write_png(self, file)),
        }
    }
}
