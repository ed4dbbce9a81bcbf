//! Decompression within a budget.

use std::io::Read;

use flate2::bufread::ZlibDecoder;
use xz4rust::{XzDecoder, XzNextBlockResult};

use super::fault::{Fault, Parsed};
use super::number::with_room;
use crate::io::text::FILE_LIMIT;

/// A file's arrays may take this many bytes, plus `RATIO` times the size of the file.
const ALLOWANCE: usize = 64 << 20;
const RATIO: usize = 100;
/// What the strongest setting of `xz` needs.
const DICTIONARY_LIMIT: usize = 64 << 20;

/// The bytes that one file's arrays may still take.
pub(super) struct Budget {
    left: usize,
}

impl Budget {
    pub fn for_file(size: usize) -> Self {
        let total = size.saturating_mul(RATIO).saturating_add(ALLOWANCE);
        Self {
            left: total.min(usize::try_from(FILE_LIMIT).unwrap_or(usize::MAX)),
        }
    }

    pub fn spend(&mut self, bytes: usize) -> Parsed<()> {
        self.left = self.left.checked_sub(bytes).ok_or_else(|| {
            Fault::new(format!(
                "the data would expand to {bytes} bytes, past the limit for all arrays of \
                 {} MiB plus {RATIO} times the file's size, and {} GiB at most; \
                 the file is damaged, or must be saved without compression",
                ALLOWANCE >> 20,
                FILE_LIMIT >> 30
            ))
        })?;
        Ok(())
    }
}

#[derive(Clone, Copy)]
pub(super) enum Compression {
    Zlib,
    Lz4,
    Xz,
}

impl Compression {
    /// Expands a block that claims to hold `size` bytes, and stops if it holds more.
    pub fn expand(self, block: &[u8], size: usize) -> Parsed<Vec<u8>> {
        let room = size.saturating_add(1);
        let mut bytes = with_room(room)?;
        let damaged = |error: &dyn std::fmt::Display| {
            Fault::new(format!(
                "a compressed block is damaged or truncated ({error})"
            ))
        };
        match self {
            Self::Zlib => {
                let mut stream = ZlibDecoder::new(block).take(room as u64);
                stream
                    .read_to_end(&mut bytes)
                    .map_err(|error| damaged(&error))?;
            }
            Self::Lz4 => {
                bytes.resize(room, 0);
                let length = lz4_flex::block::decompress_into(block, &mut bytes);
                bytes.truncate(length.map_err(|error| damaged(&error))?);
            }
            Self::Xz => {
                bytes.resize(room, 0);
                let mut decoder = XzDecoder::with_alloc_dict_size(0, DICTIONARY_LIMIT);
                match decoder
                    .decode(block, &mut bytes)
                    .map_err(|error| damaged(&error))?
                {
                    XzNextBlockResult::EndOfStream(_, length) => bytes.truncate(length),
                    XzNextBlockResult::NeedMoreData(_, length) if length == room => {}
                    XzNextBlockResult::NeedMoreData(..) => return Err(damaged(&"it has no end")),
                }
            }
        }
        if bytes.len() > size {
            return Err(Fault::new(format!(
                "a compressed block expands past the {size} bytes that it claims; \
                 the file is damaged"
            )));
        }
        Ok(bytes)
    }
}

/// Up to `length` bytes from the start of a zlib stream.
pub(super) fn preview(block: &[u8], length: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    // Whoever needs the rest finds any damage again.
    let _ = ZlibDecoder::new(block).take(length).read_to_end(&mut bytes);
    bytes
}
