//! Text files as people save them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::{Error, Result};

/// The size of the largest file that is read, in bytes.
pub(crate) const FILE_LIMIT: u64 = 4 << 30;

/// Reads a text file in UTF-8, UTF-16 or UTF-32, drops its byte-order mark, and turns CRLF
/// and lone CR into `\n`.
///
/// Other bytes are refused with their line, since a file does not say which code page it uses.
///
/// ```
/// let path = std::env::temp_dir().join("alevem-read-text.toml");
/// std::fs::write(&path, "\u{feff}degree = 2\r\n")?;
/// assert_eq!(alevem::io::read_text(&path)?, "degree = 2\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn read_text(path: impl AsRef<Path>) -> Result<String> {
    let path = path.as_ref();
    let bytes = read_narrowed(path)?;
    let refuse = |offset, cause| Error::invalid_file(path, Some(line_at(&bytes, offset)), cause);
    let text = str::from_utf8(&bytes).map_err(|error| {
        let offset = error.valid_up_to();
        let byte = bytes[offset];
        refuse(
            offset,
            format!("the byte 0x{byte:02X} is not UTF-8; save the file as UTF-8"),
        )
    })?;
    if let Some(offset) = text.find('\0') {
        let cause = "a zero byte, which has no place in text; save the file as UTF-8";
        return Err(refuse(offset, cause.to_owned()));
    }
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// The bytes of a file without a byte-order mark, and as UTF-8 if it holds UTF-16 or UTF-32.
/// Line ends stay as they are, because some formats mix text with binary data.
pub(crate) fn read_narrowed(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = read_bytes(path)?;
    if let Some((width, big_endian)) = wide_encoding(&bytes) {
        bytes = narrow(&bytes, width, big_endian).map_err(|valid| {
            let line = line_at(valid.as_bytes(), valid.len());
            let bits = 8 * width;
            let cause = format!("the UTF-{bits} text is truncated or damaged here");
            Error::invalid_file(path, Some(line), cause)
        })?;
    }
    let marks = bytes.chunks(3).take_while(|c| *c == "\u{feff}".as_bytes());
    bytes.drain(..3 * marks.count());
    Ok(bytes)
}

/// The line, counted from 1, that holds the byte at `offset`.
pub(crate) fn line_at(text: &[u8], offset: usize) -> usize {
    let ends_line = |&index: &usize| match text[index] {
        b'\n' => true,
        b'\r' => text.get(index + 1) != Some(&b'\n'),
        _ => false,
    };
    1 + (0..offset.min(text.len())).filter(ends_line).count()
}

fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let failed = |source| Error::io(path, source);
    let file = File::open(path).map_err(failed)?;
    let size = file.metadata().map_err(failed)?.len();
    let mut bytes = Vec::new();
    if size <= FILE_LIMIT {
        bytes
            .try_reserve_exact(usize::try_from(size).unwrap_or(usize::MAX))
            .map_err(|error| failed(error.into()))?;
        // A pipe has no size to check beforehand.
        let mut limited = file.take(FILE_LIMIT + 1);
        limited.read_to_end(&mut bytes).map_err(failed)?;
    }
    if size.max(bytes.len() as u64) > FILE_LIMIT {
        let cause = format!("the file exceeds the limit of {} GiB", FILE_LIMIT >> 30);
        return Err(Error::invalid_file(path, None, cause));
    }
    Ok(bytes)
}

/// The bytes per code unit and whether they are big-endian, from the byte-order mark or from
/// the zero bytes beside the first ASCII characters.
fn wide_encoding(bytes: &[u8]) -> Option<(usize, bool)> {
    match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [1..0x80, 0, 0, 0, 1..0x80, 0, 0, 0, ..] => Some((4, false)),
        [0, 0, 0xFE, 0xFF, ..] | [0, 0, 0, 1..0x80, 0, 0, 0, 1..0x80, ..] => Some((4, true)),
        [0xFF, 0xFE, ..] | [1..0x80, 0, 1..0x80, 0, ..] => Some((2, false)),
        [0xFE, 0xFF, ..] | [0, 1..0x80, 0, 1..0x80, ..] => Some((2, true)),
        _ => None,
    }
}

/// Wide text as UTF-8. The error holds the text before the fault.
fn narrow(bytes: &[u8], width: usize, big_endian: bool) -> Result<Vec<u8>, String> {
    let append = |unit: u32, byte: &u8| unit << 8 | u32::from(*byte);
    let units = bytes.chunks_exact(width).map(|unit| match big_endian {
        true => unit.iter().fold(0, append),
        false => unit.iter().rev().fold(0, append),
    });
    let mut text = String::new();
    let mut push = |character: Option<char>| character.map(|found| text.push(found)).is_some();
    let valid = match width {
        2 => char::decode_utf16(units.map(|unit| unit as u16)).all(|found| push(found.ok())),
        _ => units.map(char::from_u32).all(push),
    };
    match valid && bytes.len().is_multiple_of(width) {
        true => Ok(text.into_bytes()),
        false => Err(text),
    }
}
