//! A scene as antialiased pixels, and those as PNG.

use std::io::{self, Write};

use tiny_skia::{
    Color, FillRule, LineCap, LineJoin, Paint, Path, PathBuilder, Pixmap, Stroke, Transform,
};

use super::scene::{Anchor, Colour, INK, Image, Scene, Shape, Text};
use super::{font, palette};
use crate::Vec2;

/// The colours of the pixels, row after row.
pub(super) fn render(scene: &Scene) -> io::Result<Vec<Colour>> {
    let [width, height] = scene.size_in_pixels();
    let mut canvas = Pixmap::new(width, height).ok_or(io::ErrorKind::InvalidInput)?;
    canvas.fill(Color::WHITE);
    let zoom = Transform::from_scale(scene.zoom as f32, scene.zoom as f32);
    for shape in &scene.shapes {
        match shape {
            Shape::Lines(lines, pen) => {
                let stroke = Stroke {
                    width: pen.width as f32,
                    line_cap: if pen.opacity < 1.0 {
                        LineCap::Butt
                    } else {
                        LineCap::Round
                    },
                    line_join: LineJoin::Round,
                    ..Stroke::default()
                };
                // Filling one path of very many pieces takes more than linear time.
                for path in lines.chunks(256).filter_map(path_through) {
                    canvas.stroke_path(&path, &paint(pen.colour, pen.opacity), &stroke, zoom, None);
                }
            }
            Shape::Polygon(corners, colour) => {
                if let Some(path) = path_through(std::slice::from_ref(corners)) {
                    canvas.fill_path(&path, &paint(*colour, 1.0), FillRule::Winding, zoom, None);
                }
            }
            Shape::Text(text) => {
                if let Some(path) = font::outline(&text.content) {
                    let place = zoom.pre_concat(placement(text));
                    canvas.fill_path(&path, &paint(INK, 1.0), FillRule::Winding, place, None);
                }
            }
            Shape::Image(image) => paste(image, &mut canvas),
        }
    }
    let pixels = canvas.data().as_chunks().0.iter();
    Ok(pixels
        .map(|&[red, green, blue, _]| [red, green, blue])
        .collect())
}

pub(super) fn write_png(scene: &Scene, file: &mut dyn Write) -> io::Result<()> {
    let mut writer = png_encoder(scene.size_in_pixels(), file).write_header()?;
    writer.write_image_data(render(scene)?.as_flattened())?;
    Ok(writer.finish()?)
}

pub(super) fn png_encoder<W: Write>(
    [width, height]: [u32; 2],
    file: W,
) -> png::Encoder<'static, W> {
    let mut encoder = png::Encoder::new(file, width, height);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Balanced);
    // Pictures with few distinct colours compress best as they are.
    encoder.set_filter(png::Filter::NoFilter);
    encoder
}

fn paint([red, green, blue]: Colour, opacity: f64) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, (255.0 * opacity) as u8);
    paint
}

fn path_through(lines: &[Vec<Vec2>]) -> Option<Path> {
    let mut path = PathBuilder::new();
    for (first, rest) in lines.iter().filter_map(|line| line.split_first()) {
        path.move_to(first.x as f32, first.y as f32);
        rest.iter()
            .for_each(|next| path.line_to(next.x as f32, next.y as f32));
    }
    path.finish()
}

fn placement(text: &Text) -> Transform {
    let share_before = match text.anchor {
        Anchor::Start => 0.0,
        Anchor::Middle => 0.5,
        Anchor::End => 1.0,
    };
    let scale = (text.size / font::units()) as f32;
    Transform::from_translate(text.at.x as f32, text.at.y.round() as f32)
        .pre_rotate(if text.upwards { -90.0 } else { 0.0 })
        .pre_translate(
            (-share_before * font::width(&text.content, text.size)) as f32,
            0.0,
        )
        .pre_scale(scale, -scale)
}

fn paste(image: &Image, canvas: &mut Pixmap) {
    let (colours, width) = (palette::for_fields(), canvas.width() as usize);
    let rows = canvas.data_mut().as_chunks_mut::<4>().0.chunks_mut(width);
    for (row, entries) in rows
        .skip(image.corner[1])
        .zip(image.entries.chunks(image.size[0]))
    {
        for (pixel, &entry) in row.iter_mut().skip(image.corner[0]).zip(entries) {
            if entry != palette::TRANSPARENT {
                pixel[..3].copy_from_slice(&colours[usize::from(entry)]);
            }
        }
    }
}
