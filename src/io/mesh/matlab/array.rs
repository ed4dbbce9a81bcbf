//! The data elements and arrays of a level 5 MAT-file.

use crate::io::mesh::fault::{Fault, Parsed, quote};
use crate::io::mesh::number::{ByteOrder, Scalar, whole};

pub(super) const MATRIX: u32 = 14;
pub(super) const COMPRESSED: u32 = 15;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Class {
    Cell,
    Struct,
    Numeric,
    /// Text, objects, and sparse or complex matrices.
    Other,
}

/// A sequence of tagged data elements.
#[derive(Clone, Copy)]
pub(super) struct Elements<'a> {
    pub bytes: &'a [u8],
    pub order: ByteOrder,
}

impl<'a> Elements<'a> {
    fn take(&mut self, length: usize) -> Parsed<&'a [u8]> {
        let left = self.bytes.len();
        self.bytes.split_off(..length).ok_or_else(|| {
            Fault::new(format!(
                "a data element needs {length} bytes but only {left} follow; \
                 the file is truncated or damaged"
            ))
        })
    }

    fn word(&mut self) -> Parsed<u32> {
        Ok(Scalar::Unsigned(4).decode(self.take(4)?, self.order) as u32)
    }

    /// The type and the size of the next element.
    pub fn tag(&mut self) -> Parsed<(u32, usize)> {
        let first = self.word()?;
        // A small element packs both into one word.
        match first >> 16 {
            0 => Ok((first, self.word()? as usize)),
            size => Ok((first & 0xFFFF, size as usize)),
        }
    }

    /// The type and the content of the next element.
    pub fn element(&mut self) -> Parsed<(u32, Self)> {
        let before = self.bytes.len();
        let (kind, size) = self.tag()?;
        let bytes = self.take(size)?;
        if kind != COMPRESSED {
            let used = before - self.bytes.len();
            self.take((used.next_multiple_of(8) - used).min(self.bytes.len()))?;
        }
        Ok((kind, Self { bytes, ..*self }))
    }

    /// The numbers of the next element, whose type may be narrower than its array's class.
    fn numbers(&mut self) -> Parsed<impl ExactSizeIterator<Item = f64> + use<'a>> {
        let (kind, content) = self.element()?;
        let scalar = match kind {
            1 => Scalar::Signed(1),
            2 => Scalar::Unsigned(1),
            3 => Scalar::Signed(2),
            4 => Scalar::Unsigned(2),
            5 => Scalar::Signed(4),
            6 => Scalar::Unsigned(4),
            7 => Scalar::Single,
            9 => Scalar::Double,
            12 => Scalar::Signed(8),
            13 => Scalar::Unsigned(8),
            _ => {
                return Err(damaged(format_args!(
                    "data of type {kind} stands for numbers"
                )));
            }
        };
        let stored = content.bytes.chunks_exact(scalar.width());
        Ok(stored.map(move |value| scalar.decode(value, content.order)))
    }

    fn array(&mut self) -> Parsed<Array<'a>> {
        match self.element()? {
            (MATRIX, content) => Array::new(content),
            (kind, _) => Err(damaged(format_args!(
                "data of type {kind} stands for an array"
            ))),
        }
    }
}

/// An array whose header has been read. Dimensions past the second count as columns.
#[derive(Clone, Copy)]
pub(super) struct Array<'a> {
    pub name: &'a [u8],
    pub class: Class,
    pub rows: usize,
    pub columns: usize,
    content: Elements<'a>,
}

impl<'a> Array<'a> {
    pub fn new(mut content: Elements<'a>) -> Parsed<Self> {
        const COMPLEX: u32 = 0x800;
        let mut array = Self {
            name: &[],
            class: Class::Numeric,
            rows: 0,
            columns: 0,
            content,
        };
        if content.bytes.is_empty() {
            return Ok(array);
        }
        let flags = content.element()?.1.word()?;
        array.class = match flags & 0xFF {
            1 => Class::Cell,
            2 => Class::Struct,
            6..=15 if flags & COMPLEX == 0 => Class::Numeric,
            // Objects have headers of their own.
            _ => {
                return Ok(Self {
                    class: Class::Other,
                    ..array
                });
            }
        };
        let mut sizes = content
            .numbers()?
            .map(|size| whole(size).unwrap_or(usize::MAX));
        array.rows = sizes.next().unwrap_or(0);
        array.columns = sizes.fold(1, usize::saturating_mul);
        array.name = content.element()?.1.bytes;
        array.content = content;
        Ok(array)
    }

    pub fn size(&self) -> usize {
        self.rows.saturating_mul(self.columns)
    }

    /// The entries of a numeric array, column by column.
    pub fn numbers(mut self) -> Parsed<impl ExactSizeIterator<Item = f64> + use<'a>> {
        if self.size() == 0 {
            // An empty array may have no data element at all.
            self.content = Elements {
                bytes: &[2, 0, 0, 0, 0, 0, 0, 0],
                order: ByteOrder::Little,
            };
        }
        let numbers = self.content.numbers()?;
        match numbers.len() {
            count if count == self.size() => Ok(numbers),
            count => Err(damaged(format_args!(
                "the {} × {} array {} holds {count} numbers",
                self.rows,
                self.columns,
                quote(self.name)
            ))),
        }
    }

    /// The entries of a cell array.
    pub fn cells(mut self) -> impl Iterator<Item = Parsed<Self>> {
        (0..self.size()).map(move |_| self.content.array())
    }

    /// The fields of a single struct, each under its name.
    pub fn fields(mut self) -> Parsed<Vec<Self>> {
        let width = self.content.numbers()?.next().and_then(whole);
        let names = self.content.element()?.1.bytes;
        let field = |padded: &'a [u8]| {
            let name = padded.split(|&byte| byte == 0).next().unwrap_or_default();
            Ok(Self {
                name,
                ..self.content.array()?
            })
        };
        names.chunks(width.unwrap_or(0).max(1)).map(field).collect()
    }
}

fn damaged(evidence: std::fmt::Arguments) -> Fault {
    Fault::new(format!("{evidence}; the file is damaged"))
}
