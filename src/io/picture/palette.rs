//! The colours of fields, and the 256 that a GIF can hold.

use super::scene::{Colour, INK};

pub(super) const TRANSPARENT: u8 = 0;
/// The inside of a mesh without a field.
pub(super) const PLAIN: u8 = 1;
pub(super) const NOT_FINITE: u8 = 2;
const LOWEST: u8 = 3;

/// Edges over a field: a grey that shows on both its dark and its bright colours.
pub(super) const EDGE: Colour = [200; 3];

/// The entry for a value this far along the colour bar.
pub(super) fn entry(fraction: f64) -> u8 {
    if fraction.is_nan() {
        return NOT_FINITE;
    }
    LOWEST + (fraction.clamp(0.0, 1.0) * f64::from(u8::MAX - LOWEST) + 0.5) as u8
}

/// The colours of the entries.
pub(super) fn for_fields() -> Vec<Colour> {
    let special = [[255, 255, 255], [222, 233, 246], [240, 30, 30]];
    let levels = viridis(256 - usize::from(LOWEST));
    special.into_iter().chain(levels).collect()
}

/// The field's colours, also under lines, and greys for text.
pub(super) fn for_gif() -> Vec<Colour> {
    let mut colours = for_fields()[..usize::from(LOWEST)].to_vec();
    colours.extend((0..17).map(|step| [30 + 13 * step; 3]));
    let tints = [
        (128, EDGE, 0.0),
        (44, EDGE, 0.15),
        (44, EDGE, 0.3),
        (20, INK, 0.5),
    ];
    for (count, tint, share) in tints {
        let mix = |a: u8, b: u8| (f64::from(a) * (1.0 - share) + f64::from(b) * share) as u8;
        colours.extend(viridis(count).map(|colour| [0, 1, 2].map(|i| mix(colour[i], tint[i]))));
    }
    colours
}

fn viridis(count: usize) -> impl Iterator<Item = Colour> {
    (0..count).map(move |level| colorous::VIRIDIS.eval_rational(level, count).into_array())
}

/// Finds the nearest colour of a palette, and remembers it for similar colours.
pub(super) struct Matcher {
    palette: Vec<Colour>,
    known: Vec<Option<u8>>,
}

impl Matcher {
    pub(super) fn new(palette: Vec<Colour>) -> Matcher {
        Matcher {
            palette,
            known: vec![None; 1 << 21],
        }
    }

    pub(super) fn nearest(&mut self, colour: Colour) -> u8 {
        let key = (colour.iter()).fold(0, |key, &channel| key << 7 | usize::from(channel >> 1));
        *self.known[key].get_or_insert_with(|| {
            let distance = |other: &Colour| -> i32 {
                let gaps = other
                    .iter()
                    .zip(colour)
                    .map(|(&a, b)| i32::from(a) - i32::from(b));
                gaps.map(|gap| gap * gap).sum()
            };
            let entries = self.palette.iter().zip(0..=u8::MAX);
            entries
                .min_by_key(|entry| distance(entry.0))
                .map_or(0, |entry| entry.1)
        })
    }
}
