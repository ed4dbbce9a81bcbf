//! The encodings of a `DataArray`.

use base64::Engine;
use base64::engine::general_purpose::STANDARD_PAD_INDIFFERENT;

use super::tree::Element;
use crate::io::mesh::expand::{Budget, Compression};
use crate::io::mesh::fault::{Fault, Parsed, quote};
use crate::io::mesh::number::{self, ByteOrder, Scalar, with_room};
use crate::io::mesh::scanner::Scanner;

/// What the file says of all its arrays.
pub(super) struct Decoder<'a> {
    file: &'a [u8],
    appended: &'a [u8],
    /// Where the appended arrays begin, in order, if they are in base64.
    base64_offsets: Option<Vec<usize>>,
    order: ByteOrder,
    header: Scalar,
    compressor: Option<&'a str>,
    budget: Budget,
}

impl<'a> Decoder<'a> {
    pub fn new(file: &'a [u8], root: &'a Element, appended: &'a [u8]) -> Parsed<Self> {
        let unknown = |key, value| root.fault(format!("unknown {key} {}", quote(value)));
        let encoding =
            (root.children("AppendedData").next()).and_then(|data| data.attribute("encoding"));
        Ok(Self {
            file,
            appended,
            base64_offsets: (encoding != Some("raw")).then(|| {
                let mut offsets = Vec::new();
                collect_offsets(root, &mut offsets);
                offsets.sort_unstable();
                offsets
            }),
            order: match root.attribute("byte_order") {
                None | Some("LittleEndian") => ByteOrder::Little,
                Some("BigEndian") => ByteOrder::Big,
                Some(other) => return Err(unknown("byte_order", other)),
            },
            header: match root.attribute("header_type") {
                None | Some("UInt32") => Scalar::Unsigned(4),
                Some("UInt64") => Scalar::Unsigned(8),
                Some(other) => return Err(unknown("header_type", other)),
            },
            compressor: root.attribute("compressor").filter(|name| !name.is_empty()),
            budget: Budget::for_file(file.len()),
        })
    }

    pub fn values(&mut self, array: &Element) -> Parsed<Vec<f64>> {
        self.decode(array).map_err(|fault| {
            let name = array
                .attribute("Name")
                .map_or_else(|| "of points".to_owned(), quote);
            fault
                .within(format_args!("the array {name}"))
                .or_at(array.place())
        })
    }

    fn decode(&mut self, array: &Element) -> Parsed<Vec<f64>> {
        let format = array.attribute("format").or(array.attribute("Format"));
        match &*format.unwrap_or("ascii").to_ascii_lowercase() {
            "ascii" => self.ascii(array),
            "binary" => {
                let text = array
                    .text
                    .iter()
                    .flat_map(|range| &self.file[range.clone()]);
                self.binary(&from_base64(text)?, array)
            }
            "appended" => {
                let offset = array.count("offset")?.unwrap_or(0);
                let data = self.appended.get(offset..).ok_or_else(|| {
                    Fault::new("its offset lies past the appended data; the file is truncated")
                })?;
                let Some(offsets) = &self.base64_offsets else {
                    return self.binary(data, array);
                };
                let next = offsets.get(offsets.partition_point(|&other| other <= offset));
                let length = next.map_or(data.len(), |next| data.len().min(next - offset));
                // Many arrays could name one offset.
                self.budget.spend(length)?;
                self.binary(&from_base64(&data[..length])?, array)
            }
            other => Err(Fault::new(format!("unknown format {}", quote(other)))),
        }
    }

    fn ascii(&self, array: &Element) -> Parsed<Vec<f64>> {
        let mut values = Vec::new();
        for range in &array.text {
            let mut scanner = Scanner::from_offset(&self.file[..range.end], range.start);
            while let Some(word) = scanner.word() {
                values.push(
                    number::parse(word)
                        .ok_or_else(|| scanner.unexpected(Some(word), "a number"))?,
                );
            }
        }
        Ok(values)
    }

    /// Reads a header and the data that it describes.
    fn binary(&mut self, data: &[u8], array: &Element) -> Parsed<Vec<f64>> {
        let scalar = scalar_named(array.attribute("type").unwrap_or_default())?;
        let mut stream = Stream {
            data,
            header: self.header,
            order: self.order,
        };
        // The budget counts values as they are held in memory.
        let cost = |bytes: usize| bytes.saturating_mul(size_of::<f64>() / scalar.width());
        let Some(compression) = self.compression()? else {
            let size = stream.size()?;
            let bytes = stream.take(size)?;
            self.budget.spend(cost(size))?;
            return scalar.decode_all(bytes, self.order);
        };
        let (blocks, full, partial) = (stream.size()?, stream.size()?, stream.size()?);
        let lengths = (0..blocks)
            .map(|_| stream.size())
            .collect::<Parsed<Vec<_>>>()?;
        let size_of_block = |block| {
            if block + 1 == blocks && partial > 0 {
                partial
            } else {
                full
            }
        };
        let total = (0..blocks)
            .map(size_of_block)
            .fold(0, usize::saturating_add);
        self.budget.spend(cost(total))?;
        let mut bytes = with_room(total)?;
        for (block, length) in lengths.into_iter().enumerate() {
            let size = size_of_block(block);
            bytes.extend(compression.expand(stream.take(length)?, size)?);
        }
        if bytes.len() < total {
            let cause = format!(
                "it holds {} bytes but claims {total}; the file is damaged",
                bytes.len()
            );
            return Err(Fault::new(cause));
        }
        scalar.decode_all(&bytes, self.order)
    }

    fn compression(&self) -> Parsed<Option<Compression>> {
        match self.compressor {
            None => Ok(None),
            Some("vtkZLibDataCompressor") => Ok(Some(Compression::Zlib)),
            Some("vtkLZ4DataCompressor") => Ok(Some(Compression::Lz4)),
            Some("vtkLZMADataCompressor") => Ok(Some(Compression::Xz)),
            Some(other) => Err(Fault::new(format!(
                "unknown compressor {}; save the file with zlib, LZ4, LZMA or none",
                quote(other)
            ))),
        }
    }
}

struct Stream<'a> {
    data: &'a [u8],
    header: Scalar,
    order: ByteOrder,
}

impl<'a> Stream<'a> {
    fn take(&mut self, length: usize) -> Parsed<&'a [u8]> {
        let left = self.data.len();
        self.data.split_off(..length).ok_or_else(|| {
            Fault::new(format!(
                "{length} bytes are needed but only {left} follow; the file is truncated or damaged"
            ))
        })
    }

    fn size(&mut self) -> Parsed<usize> {
        Ok(self
            .header
            .decode(self.take(self.header.width())?, self.order) as usize)
    }
}

fn collect_offsets(element: &Element, offsets: &mut Vec<usize>) {
    offsets.extend(element.count("offset").ok().flatten());
    for child in &element.children {
        collect_offsets(child, offsets);
    }
}

/// Some writers pad the header and the data separately, and others encode them as one.
fn from_base64<'a>(text: impl IntoIterator<Item = &'a u8>) -> Parsed<Vec<u8>> {
    let text: Vec<u8> = (text.into_iter().copied())
        .filter(|byte| !byte.is_ascii_whitespace())
        .collect();
    let mut bytes = Vec::new();
    for run in text.split(|&byte| byte == b'=') {
        (STANDARD_PAD_INDIFFERENT.decode_vec(run, &mut bytes))
            .map_err(|error| Fault::new(format!("its base64 is damaged ({error})")))?;
    }
    Ok(bytes)
}

fn scalar_named(name: &str) -> Parsed<Scalar> {
    Ok(match name {
        "Int8" => Scalar::Signed(1),
        "Int16" => Scalar::Signed(2),
        "Int32" => Scalar::Signed(4),
        "Int64" => Scalar::Signed(8),
        "UInt8" => Scalar::Unsigned(1),
        "UInt16" => Scalar::Unsigned(2),
        "UInt32" => Scalar::Unsigned(4),
        "UInt64" => Scalar::Unsigned(8),
        "Float32" => Scalar::Single,
        "Float64" => Scalar::Double,
        _ => return Err(Fault::new(format!("unknown type {}", quote(name)))),
    })
}
