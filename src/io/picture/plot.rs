//! Log-log convergence plots.

use std::f64::consts::TAU;
use std::path::Path;

use super::axis::{self, Axis, Side};
use super::scene::{Anchor, Area, Colour, MARGIN, Pen, Scene, Shape, TEXT_SIZE, Text, WIDTH};
use super::surface::bounds;
use super::{check_width, font};
use crate::{Error, Result, Vec2};

const FRAME_HEIGHT: f64 = 480.0;
const ROW_HEIGHT: f64 = 22.0;
const KEY_WIDTH: f64 = 42.0;
const MOST_SERIES: usize = 60;

/// Errors against mesh size, step or cost, on logarithmic axes.
///
/// The legend gives the slope between the last two points of each series. A point that is zero,
/// negative or not finite has no logarithm: it is left out, and the legend says so.
///
/// ```
/// # let path = std::env::temp_dir().join(format!("alevem-plot-{}.svg", std::process::id()));
/// alevem::io::Plot::new("h", "error")
///     .series("k = 1", [(0.2, 4e-2), (0.1, 1e-2)])
///     .write(&path)?;
/// assert!(std::fs::read_to_string(&path).unwrap().contains("k = 1 (slope 2.00)"));
/// # std::fs::remove_file(path).unwrap();
/// # Ok::<(), alevem::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Plot {
    title: String,
    x_label: String,
    y_label: String,
    width: u32,
    series: Vec<Line>,
}

#[derive(Clone, Debug)]
struct Line {
    label: String,
    /// Base-10 logarithms.
    points: Vec<Vec2>,
    left_out: usize,
}

impl Plot {
    /// An empty plot with these names on its axes.
    pub fn new(x_label: &str, y_label: &str) -> Plot {
        Plot {
            title: String::new(),
            x_label: x_label.to_owned(),
            y_label: y_label.to_owned(),
            width: WIDTH as u32,
            series: Vec::new(),
        }
    }

    /// Sets a line of text above the plot.
    pub fn title(mut self, title: &str) -> Plot {
        self.title = title.to_owned();
        self
    }

    /// Sets the width, as [`Picture::width`](super::Picture::width) does.
    pub fn width(mut self, pixels: u32) -> Plot {
        self.width = pixels;
        self
    }

    /// Adds a line through the points (x, y), given from coarse to fine.
    pub fn series(mut self, label: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Plot {
        let logarithms = points
            .into_iter()
            .map(|(x, y)| Vec2::new(x.log10(), y.log10()));
        let (points, left_out): (Vec<Vec2>, Vec<Vec2>) =
            logarithms.partition(|point| point.x.is_finite() && point.y.is_finite());
        self.series.push(Line {
            label: label.to_owned(),
            points,
            left_out: left_out.len(),
        });
        self
    }

    /// Writes a `.png` or `.svg` file, replacing any earlier one.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        check_width(self.width)?;
        if !(1..=MOST_SERIES).contains(&self.series.len()) {
            let count = self.series.len();
            let cause = format!("a plot needs 1 to {MOST_SERIES} series, not {count}");
            return Err(Error::invalid_input(cause));
        }
        self.draw().write(path.as_ref())
    }

    fn draw(&self) -> Scene {
        let [x, y] = [0, 1].map(|axis| {
            let points = self.series.iter().flat_map(|line| &line.points);
            padded(bounds(points.map(|point| point[axis])))
        });
        let (x_axis, y_axis) = (Axis::logarithmic(x), Axis::logarithmic(y));
        let left = MARGIN + 22.0 + y_axis.breadth();
        let frame = Area {
            left,
            top: Scene::top(&self.title),
            width: WIDTH - 1.5 * MARGIN - left,
            height: FRAME_HEIGHT,
        }
        .snapped();

        // The legend lies below the axes, where it can hide nothing.
        let legends: Vec<String> = self.series.iter().map(Line::legend).collect();
        let widest = legends.iter().map(|legend| font::width(legend, TEXT_SIZE));
        let column_width = (widest.fold(0.0, f64::max) + KEY_WIDTH + 16.0).min(frame.width);
        let rows = legends
            .len()
            .div_ceil((frame.width / column_width) as usize);
        let legend_left =
            frame.at(0.5, 0.0).x - column_width * legends.len().div_ceil(rows) as f64 / 2.0;
        let legend_top = frame.bottom() + axis::DEPTH + 46.0;
        let mut scene = Scene::new(
            self.width,
            legend_top + rows as f64 * ROW_HEIGHT,
            &self.title,
        );

        let labelled = |axis: &Axis| -> Vec<f64> {
            let ticks = axis.ticks.iter().filter(|tick| !tick.1.is_empty());
            ticks.map(|tick| tick.0).collect()
        };
        let upright = labelled(&x_axis).into_iter().map(|x| [(x, 0.0), (x, 1.0)]);
        let level = labelled(&y_axis).into_iter().map(|y| [(0.0, y), (1.0, y)]);
        let sharp = |(x, y)| frame.at(x, y).map(|x| x.floor() + 0.5);
        let grid = upright.chain(level).map(|ends| ends.map(sharp).to_vec());
        scene
            .shapes
            .push(Shape::Lines(grid.collect(), Pen::solid([224; 3], 1.0)));
        scene.shapes.push(frame.outline());
        x_axis.draw(&mut scene, frame, frame, Side::Bottom);
        y_axis.draw(&mut scene, frame, frame, Side::Left);
        let (middle, below) = (frame.at(0.5, 0.5), frame.bottom() + axis::DEPTH + 16.0);
        scene.text(Text::new(&self.x_label, middle.x, below, Anchor::Middle).within(frame.width));
        let y_label = Text::new(&self.y_label, MARGIN + 11.0, middle.y, Anchor::Middle);
        scene.text(y_label.upwards().within(frame.height));

        let place = |p: &Vec2| frame.at((p.x - x[0]) / (x[1] - x[0]), (p.y - y[0]) / (y[1] - y[0]));
        for (index, (line, legend)) in self.series.iter().zip(&legends).enumerate() {
            let colour = colorous::CATEGORY10[index % 10].into_array();
            let key = Vec2::new(
                legend_left + (index / rows) as f64 * column_width,
                legend_top + (index % rows) as f64 * ROW_HEIGHT,
            );
            let points: Vec<Vec2> = line.points.iter().map(place).collect();
            let lines = vec![points.clone(), vec![key, key + 32.0 * Vec2::x()]];
            scene
                .shapes
                .push(Shape::Lines(lines, Pen::solid(colour, 2.0)));
            let marked = points.into_iter().chain([key + 16.0 * Vec2::x()]);
            scene
                .shapes
                .extend(marked.map(|point| marker(point, index, colour)));
            let text = Text::new(legend, key.x + KEY_WIDTH, key.y + 5.0, Anchor::Start);
            scene.text(text.within(column_width - KEY_WIDTH));
        }
        scene
    }
}

impl Line {
    fn legend(&self) -> String {
        let mut notes = Vec::new();
        if let [.., a, b] = self.points[..]
            && a.x != b.x
        {
            notes.push(format!("slope {:.2}", (b.y - a.y) / (b.x - a.x)).replace('-', "−"));
        }
        if self.left_out > 0 {
            let all = self.left_out + self.points.len();
            notes.push(format!("{} of {all} points not shown", self.left_out));
        }
        match notes.is_empty() {
            true => self.label.clone(),
            false => format!("{} ({})", self.label, notes.join(", ")),
        }
    }
}

/// With a margin, and long enough to hold two labelled ticks.
fn padded([low, high]: [f64; 2]) -> [f64; 2] {
    if low > high {
        return [-1.1, 0.1];
    }
    let margin = (0.06 * (high - low)).max((0.75 - (high - low)) / 2.0);
    [low - margin, high + margin]
}

/// Shapes tell the series apart in grey print too.
fn marker(centre: Vec2, series: usize, colour: Colour) -> Shape {
    // Corners, radius and the turn to the first corner.
    const SHAPES: [(u32, f64, f64); 6] = [
        (20, 4.6, 0.0),
        (4, 5.8, 0.125),
        (3, 6.6, 0.75),
        (4, 6.2, 0.0),
        (3, 6.6, 0.25),
        (5, 5.6, 0.75),
    ];
    let (corners, radius, start) = SHAPES[series % SHAPES.len()];
    let corner = |index: u32| {
        let angle = TAU * (start + f64::from(index) / f64::from(corners));
        centre + radius * Vec2::new(angle.cos(), angle.sin())
    };
    Shape::Polygon((0..corners).map(corner).collect(), colour)
}
