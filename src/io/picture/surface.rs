//! The part of a frame that a picture shows, and its colouring.

use std::sync::Arc;

use super::palette;
use super::scene::Image;
use crate::io::results::{Frame, Topology};
use crate::{Result, Vec2};

pub(super) struct Surface {
    pub(super) time: f64,
    /// The name of the field, if there is one.
    pub(super) label: Option<String>,
    pub(super) topology: Arc<Topology>,
    pub(super) points: Vec<Vec2>,
    /// One for each point, or none.
    pub(super) values: Vec<f64>,
}

/// The least and greatest x, y and finite value. Without values the least exceeds the greatest.
#[derive(Clone, Copy, Debug)]
pub(super) struct Extent {
    pub(super) x: [f64; 2],
    pub(super) y: [f64; 2],
    pub(super) values: [f64; 2],
    pub(super) has_field: bool,
}

impl Extent {
    pub(super) fn union(self, other: Extent) -> Extent {
        let join = |a: [f64; 2], b: [f64; 2]| [a[0].min(b[0]), a[1].max(b[1])];
        Extent {
            x: join(self.x, other.x),
            y: join(self.y, other.y),
            values: join(self.values, other.values),
            has_field: self.has_field || other.has_field,
        }
    }
}

/// The least and the greatest of the finite `values`.
pub(super) fn bounds(values: impl Iterator<Item = f64>) -> [f64; 2] {
    let finite = values.filter(|value| value.is_finite());
    finite.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| {
        [low.min(value), high.max(value)]
    })
}

impl Surface {
    pub(super) fn of(frame: &Frame, field: Option<&str>) -> Result<Surface> {
        let field = field.map(|name| frame.field(name)).transpose()?;
        let (label, values) = match field.or(frame.fields.first()) {
            None => (None, Vec::new()),
            Some(field) if field.components == 1 => {
                (Some(field.name.clone()), field.values.clone())
            }
            Some(field) => {
                let lengths = field.values.chunks(2).map(|pair| pair[0].hypot(pair[1]));
                (Some(format!("|{}|", field.name)), lengths.collect())
            }
        };
        Ok(Surface {
            time: frame.time(),
            label,
            topology: Arc::clone(&frame.topology),
            points: frame.points().to_vec(),
            values,
        })
    }

    pub(super) fn extent(&self) -> Extent {
        Extent {
            x: bounds(self.points.iter().map(|point| point.x)),
            y: bounds(self.points.iter().map(|point| point.y)),
            values: bounds(self.values.iter().copied()),
            has_field: self.label.is_some(),
        }
    }

    /// Colours the pixels of `image` whose middles lie on the surface. `pixel` maps a point to
    /// the picture's pixels. The line along the boundary hides the steps that this leaves.
    pub(super) fn paint(&self, image: &mut Image, pixel: impl Fn(Vec2) -> Vec2, range: [f64; 2]) {
        let origin = Vec2::from(image.corner.map(|corner| corner as f64 + 0.5));
        let points: Vec<Vec2> = self.points.iter().map(|&x| pixel(x) - origin).collect();
        let fraction = |point: usize| match self.values.get(point) {
            Some(value) if value.is_finite() => (value - range[0]) / (range[1] - range[0]),
            _ => f64::NAN,
        };
        for &corners in &self.topology.triangles {
            let [a, b, c] = corners.map(|corner| points[corner]);
            let (area, fractions) = ((b - a).perp(&(c - a)), corners.map(fraction));
            let (low, high) = (a.inf(&b).inf(&c), a.sup(&b).sup(&c));
            let span = |axis: usize| {
                let end = (high[axis] + 1.0 + 1e-6) as usize;
                (low[axis] - 1e-6).ceil() as usize..end.min(image.size[axis])
            };
            for (row, column) in span(1).flat_map(|row| span(0).map(move |column| (row, column))) {
                let x = Vec2::new(column as f64, row as f64);
                let weights = [(b, c), (c, a), (a, b)].map(|(p, q)| (p - x).perp(&(q - x)) / area);
                // The slack keeps a pixel on a common side from falling between two triangles.
                if weights
                    .iter()
                    .all(|weight| (-1e-7..=1.0 + 1e-6).contains(weight))
                {
                    image.entries[row * image.size[0] + column] = match self.label {
                        None => palette::PLAIN,
                        Some(_) => palette::entry((0..3).map(|i| weights[i] * fractions[i]).sum()),
                    };
                }
            }
        }
    }
}
