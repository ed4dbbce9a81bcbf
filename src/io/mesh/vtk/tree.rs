//! The XML of a VTK file as a tree, apart from its appended data.

use std::borrow::Cow;
use std::ops::Range;

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::io::mesh::fault::{Fault, Parsed, Place, quote};
use crate::io::mesh::scanner::find;

const DEPTH_LIMIT: usize = 32;

/// Stands for a byte that is not UTF-8.
pub(super) const SUBSTITUTE: char = '\u{1a}';

#[derive(Default)]
pub(super) struct Element {
    pub name: String,
    attributes: Vec<(String, String)>,
    pub children: Vec<Element>,
    /// The stretches of the file that hold this element's own text.
    pub text: Vec<Range<usize>>,
    offset: usize,
}

impl Element {
    pub fn attribute(&self, key: &str) -> Option<&str> {
        let found = self.attributes.iter().find(|(name, _)| name == key);
        found.map(|(_, value)| value.as_str())
    }

    /// An attribute that is a count.
    pub fn count(&self, key: &str) -> Parsed<Option<usize>> {
        let unfit = |text| self.fault(format!("{key} is {}, which is not a count", quote(text)));
        let count = self
            .attribute(key)
            .map(|text| text.trim().parse().map_err(|_| unfit(text)));
        count.transpose()
    }

    pub fn children(&self, name: &str) -> impl Iterator<Item = &Element> {
        self.children.iter().filter(move |child| child.name == name)
    }

    pub fn child(&self, name: &str) -> Parsed<&Element> {
        let missing = || self.fault(format!("<{}> has no <{name}>", self.name));
        self.children(name).next().ok_or_else(missing)
    }

    pub fn place(&self) -> Place {
        Place::Text(self.offset)
    }

    pub fn fault(&self, cause: impl Into<String>) -> Fault {
        self.place().fault(cause)
    }

    fn open(tag: &BytesStart, offset: usize) -> Result<Self, quick_xml::Error> {
        let mut attributes = Vec::new();
        for attribute in tag.attributes().with_checks(false) {
            let attribute = attribute?;
            let value = attribute.normalized_value(XmlVersion::Implicit1_0)?;
            attributes.push((attribute.key.0.to_owned(), value.into_owned()));
        }
        Ok(Self {
            name: tag.name().0.to_owned(),
            attributes,
            offset,
            ..Self::default()
        })
    }
}

/// The root element, and the appended data, which need not be XML or even text.
pub(super) fn parse(bytes: &[u8]) -> Parsed<(Element, &[u8])> {
    let appended = find(bytes, b"<AppendedData");
    let end = appended.and_then(|start| Some(start + find(&bytes[start..], b">")? + 1));
    let (markup, rest) = bytes.split_at(end.unwrap_or(bytes.len()));
    let markup = as_text(markup);
    let mut reader = Reader::from_str(&markup);
    reader.config_mut().expand_empty_elements = true;
    let truncated =
        |place: Place| place.fault("the file ends before `</VTKFile>`; it is truncated");

    let mut open: Vec<Element> = Vec::new();
    loop {
        let start = reader.buffer_position() as usize;
        let place = Place::Text(start);
        let invalid = |error| place.fault(format!("the XML is truncated or damaged: {error}"));
        let event = reader.read_event().map_err(invalid)?;
        let stop = reader.buffer_position() as usize;
        match (event, open.last_mut()) {
            (Event::Start(tag), _) => open.push(Element::open(&tag, start).map_err(invalid)?),
            (Event::Text(_), Some(element)) => element.text.push(start..stop),
            (Event::CData(_), Some(element)) => {
                element
                    .text
                    .push(start + "<![CDATA[".len()..stop - "]]>".len());
            }
            (Event::End(_), _) => match (open.pop(), open.last_mut()) {
                (Some(element), Some(parent)) => parent.children.push(element),
                (root, _) => return Ok((root.unwrap_or_default(), &[])),
            },
            (Event::Eof, None) => return Err(place.fault("the file has no <VTKFile> element")),
            (Event::Eof, _) => break,
            _ => {}
        }
        if open.len() > DEPTH_LIMIT {
            return Err(place.fault(format!("elements nest more than {DEPTH_LIMIT} deep")));
        }
    }
    let Ok([mut root, appended]) = <[Element; 2]>::try_from(open) else {
        return Err(truncated(Place::Text(markup.len())));
    };
    root.children.push(appended);
    let closing = b"</AppendedData";
    let end = rest
        .windows(closing.len())
        .rposition(|part| part == closing);
    let end = end.filter(|&end| find(&rest[end..], b"</VTKFile").is_some());
    let data = &rest[..end.ok_or_else(|| truncated(Place::Binary(bytes.len())))?];
    Ok((root, find(data, b"_").map_or(&[], |mark| &data[mark + 1..])))
}

/// Replaces stray bytes one for one, so that a comment in a code page shifts no offset.
fn as_text(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = str::from_utf8(bytes) {
        return text.into();
    }
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(|_| SUBSTITUTE));
    }
    text.into()
}
