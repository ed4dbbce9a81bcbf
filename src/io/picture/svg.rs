//! A scene as SVG. Lines and text are vectors; colours of fields are embedded images, whose size
//! does not grow with the mesh.

use std::io::{self, Write};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::palette;
use super::pixels::png_encoder;
use super::scene::{Anchor, Colour, INK, Image, Scene, Shape, Text, WIDTH};
use crate::Vec2;
use crate::io::results::escape_xml;

/// Paths are written in whole tenths of a unit, which is shorter than decimals.
const PATH_SCALE: f64 = 10.0;

pub(super) fn write(scene: &Scene, file: &mut dyn Write) -> io::Result<()> {
    let [width, height] = scene.size_in_pixels();
    writeln!(
        file,
        r#"<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="{width}" height="{height}" viewBox="0 0 {WIDTH} {:.1}" font-family="DejaVu Sans, Verdana, sans-serif" fill="{}" stroke-linejoin="round" stroke-linecap="round">
<rect width="100%" height="100%" fill="white"/>"#,
        scene.height,
        hex(INK)
    )?;
    for shape in &scene.shapes {
        match shape {
            Shape::Lines(lines, pen) => {
                let style = format!(
                    r#"fill="none" stroke="{}" stroke-width="{:.1}" stroke-opacity="{:.2}""#,
                    hex(pen.colour),
                    pen.width * PATH_SCALE,
                    pen.opacity
                );
                // XML parsers limit the length of an attribute.
                for lines in lines.chunks(20_000) {
                    write_path(lines, &style, file)?;
                }
            }
            Shape::Polygon(corners, colour) => {
                let style = format!(r#"fill="{}""#, hex(*colour));
                write_path(std::slice::from_ref(corners), &style, file)?;
            }
            Shape::Text(text) => write_text(text, file)?,
            Shape::Image(image) => write_image(image, scene.zoom, file)?,
        }
    }
    writeln!(file, "</svg>")
}

fn hex([red, green, blue]: Colour) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

fn write_path(lines: &[Vec<Vec2>], style: &str, file: &mut dyn Write) -> io::Result<()> {
    write!(
        file,
        r#"<path transform="scale({})" {style} d=""#,
        1.0 / PATH_SCALE
    )?;
    let mut pen = [0; 2];
    for line in lines {
        for (index, point) in line.iter().enumerate() {
            let next = [point.x, point.y].map(|x| (x * PATH_SCALE).round() as i64);
            if next != pen {
                let command = if index == 0 { 'm' } else { 'l' };
                write!(file, "{command}{} {}", next[0] - pen[0], next[1] - pen[1])?;
                pen = next;
            }
        }
    }
    writeln!(file, r#""/>"#)
}

fn write_text(text: &Text, file: &mut dyn Write) -> io::Result<()> {
    let anchor = match text.anchor {
        Anchor::Start => "start",
        Anchor::Middle => "middle",
        Anchor::End => "end",
    };
    let (x, y, size) = (text.at.x, text.at.y, text.size);
    write!(
        file,
        r#"<text x="{x:.1}" y="{y:.1}" font-size="{size:.1}" text-anchor="{anchor}""#
    )?;
    if text.upwards {
        write!(file, r#" transform="rotate(-90 {x:.1} {y:.1})""#)?;
    }
    writeln!(file, ">{}</text>", escape_xml(&text.content))
}

fn write_image(image: &Image, zoom: f64, file: &mut dyn Write) -> io::Result<()> {
    let mut bytes = Vec::new();
    let mut encoder = png_encoder(image.size.map(|length| length as u32), &mut bytes);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_filter(png::Filter::Adaptive);
    encoder.set_palette(palette::for_fields().into_flattened());
    // The opacity of the first entry, `palette::TRANSPARENT`.
    encoder.set_trns(vec![0]);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&image.entries)?;
    writer.finish()?;
    let [[x, y], [width, height]] =
        [image.corner, image.size].map(|pair| pair.map(|pixels| pixels as f64 / zoom));
    writeln!(
        file,
        r#"<image x="{x:.2}" y="{y:.2}" width="{width:.2}" height="{height:.2}" preserveAspectRatio="none" xlink:href="data:image/png;base64,{}"/>"#,
        STANDARD.encode(bytes)
    )
}
