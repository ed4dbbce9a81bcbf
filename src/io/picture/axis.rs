//! Ticks and their labels.

use super::font;
use super::scene::{Anchor, Area, INK, Pen, Scene, Shape, TEXT_SIZE, Text};
use crate::Vec2;

/// The space that ticks and labels take below an area.
pub(super) const DEPTH: f64 = 26.0;
const TICK: f64 = 5.0;

#[derive(Clone, Copy)]
pub(super) enum Side {
    Left,
    Right,
    Bottom,
}

/// Fractions of the way along an axis, with labels that may be empty.
#[derive(Default)]
pub(super) struct Axis {
    pub(super) ticks: Vec<(f64, String)>,
}

impl Axis {
    /// Round values from `low` to `high`, as many as fit along `length`.
    pub(super) fn linear([low, high]: [f64; 2], length: f64, side: Side) -> Axis {
        let span = high - low;
        let finest = (span * 45.0 / length.max(90.0)).log10().floor() as i32;
        let steps = (finest..finest + 3).flat_map(|power| [1.0, 2.0, 5.0].map(|m| (m, power)));
        let mut axis = Axis::default();
        for (multiple, power) in steps {
            let step = multiple * 10f64.powf(f64::from(power));
            // Samples rarely hit an extreme, so a tick within half a pixel of an end counts.
            let slack = 0.5 * span / length;
            let first = ((low - slack) / step).ceil();
            let values = (0..200).map(|index| (first + f64::from(index)) * step);
            let label = |value| tick_label(value, power, low.abs().max(high.abs()));
            let ticks = values.take_while(|value| *value <= high + slack);
            axis.ticks = ticks
                .map(|value| ((value - low) / span, label(value)))
                .collect();
            let needed = match side {
                Side::Bottom => axis.label_width() + (length / 20.0).clamp(6.0, 32.0),
                _ => (length / 3.0).clamp(18.0, 48.0),
            };
            if step / span * length >= needed {
                break;
            }
        }
        axis
    }

    /// An axis between two base-10 logarithms.
    pub(super) fn logarithmic([low, high]: [f64; 2]) -> Axis {
        let span = high - low;
        let stride = (span / 10.0).ceil() as i32;
        let mut ticks = Vec::new();
        for power in low.floor() as i32..=high.ceil() as i32 {
            for multiple in 1..if span < 7.0 { 10 } else { 2 } {
                let at = (f64::from(power) + f64::from(multiple).log10() - low) / span;
                let label = match multiple {
                    _ if power % stride != 0 => continue,
                    1 if span >= 2.2 => format!("10{}", superscript(power)),
                    1 | 2 | 5 if span < 2.2 => {
                        number(f64::from(multiple) * 10f64.powf(f64::from(power)), 1)
                    }
                    _ => String::new(),
                };
                if (0.0..=1.0).contains(&at) {
                    ticks.push((at, label));
                }
            }
        }
        Axis { ticks }
    }

    pub(super) fn label_width(&self) -> f64 {
        let widths = self
            .ticks
            .iter()
            .map(|tick| font::width(&tick.1, TEXT_SIZE));
        widths.fold(0.0, f64::max)
    }

    /// The space that ticks and labels take to the left or right of an area.
    pub(super) fn breadth(&self) -> f64 {
        self.label_width() + 2.0 * TICK
    }

    /// Draws the ticks of `along` on a side of `frame`, which is the same area or one around it.
    pub(super) fn draw(&self, scene: &mut Scene, along: Area, frame: Area, side: Side) {
        let mut lines = Vec::new();
        for (fraction, label) in &self.ticks {
            let fraction = fraction.clamp(0.0, 1.0);
            let at = along.at(fraction, fraction).map(|x| x.floor() + 0.5);
            let (start, outwards, anchor, drop) = match side {
                Side::Left => (Vec2::new(frame.left, at.y), -Vec2::x(), Anchor::End, 5.0),
                Side::Right => (
                    Vec2::new(frame.right(), at.y),
                    Vec2::x(),
                    Anchor::Start,
                    5.0,
                ),
                Side::Bottom => (
                    Vec2::new(at.x, frame.bottom()),
                    Vec2::y(),
                    Anchor::Middle,
                    12.0,
                ),
            };
            let length = if label.is_empty() { TICK / 2.0 } else { TICK };
            lines.push(vec![start, start + length * outwards]);
            let place = start + 1.8 * TICK * outwards;
            scene.text(Text::new(label, place.x, place.y + drop, anchor));
        }
        scene.shapes.push(Shape::Lines(lines, Pen::solid(INK, 1.0)));
    }
}

/// A multiple of 10^`power`, in the style that suits numbers up to `largest`.
fn tick_label(value: f64, power: i32, largest: f64) -> String {
    if value == 0.0 {
        return "0".to_owned();
    }
    let digits = (value.abs().log10() + 1e-9).floor() as i32 - power + 1;
    if (1e-3..1e6).contains(&largest) || (largest >= 1.0 && power < 3) {
        format!("{value:.*}", (-power).clamp(0, 20) as usize).replace('-', "−")
    } else {
        scientific(value, digits.clamp(1, 17) as usize)
    }
}

/// `value` to at most `digits` significant digits.
pub(super) fn number(value: f64, digits: usize) -> String {
    if value == 0.0 {
        return "0".to_owned();
    }
    if !(0.999e-3..1e6).contains(&value.abs()) {
        return scientific(value, digits);
    }
    let decimals = digits as i32 - 1 - value.abs().log10().floor() as i32;
    trimmed(&format!("{value:.*}", decimals.max(0) as usize)).replace('-', "−")
}

fn scientific(value: f64, digits: usize) -> String {
    let text = format!("{value:.*e}", digits - 1);
    let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    format!("{}e{exponent}", trimmed(mantissa)).replace('-', "−")
}

fn trimmed(decimal: &str) -> &str {
    if decimal.contains('.') {
        decimal.trim_end_matches('0').trim_end_matches('.')
    } else {
        decimal
    }
}

fn superscript(power: i32) -> String {
    const DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raised = |c: char| c.to_digit(10).map_or('⁻', |digit| DIGITS[digit as usize]);
    power.to_string().chars().map(raised).collect()
}
