//! Cutting a formula into numbers, names and symbols.

use crate::{Error, Result};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Number(f64),
    Name,
    /// In its one standard spelling.
    Symbol(&'static str),
    End,
}

#[derive(Clone, Copy)]
pub(super) struct Token<'a> {
    pub(super) kind: Kind,
    pub(super) text: &'a str,
    /// In bytes from the start of the formula.
    pub(super) offset: usize,
}

/// Spellings and their meanings, each before any that it starts with.
const SYMBOLS: [(&str, &str); 18] = [
    ("**", "^"),
    ("<=", "<="),
    (">=", ">="),
    ("==", "=="),
    ("!=", "!="),
    ("+", "+"),
    ("-", "-"),
    ("−", "-"),
    ("*", "*"),
    ("·", "*"),
    ("×", "*"),
    ("/", "/"),
    ("^", "^"),
    ("<", "<"),
    (">", ">"),
    ("(", "("),
    (")", ")"),
    (",", ","),
];

/// The first token at or after byte `offset`.
pub(super) fn read(formula: &str, offset: usize) -> Result<Token<'_>> {
    let rest = formula[offset..].trim_start();
    let offset = formula.len() - rest.len();
    let (kind, length) = match rest.chars().next() {
        None => (Kind::End, 0),
        Some('0'..='9' | '.') => {
            let text = &rest[..number_length(rest)];
            match text.replace(['d', 'D'], "e").parse::<f64>() {
                Ok(value) if value.is_finite() => (Kind::Number(value), text.len()),
                Ok(_) => return Err(fault(formula, offset, "this number is too large")),
                Err(_) => return Err(fault(formula, offset, "this is not a number")),
            }
        }
        Some(_) if name_length(rest) > 0 => (Kind::Name, name_length(rest)),
        Some(first) => match SYMBOLS.iter().find(|symbol| rest.starts_with(symbol.0)) {
            Some(&(spelling, meaning)) => (Kind::Symbol(meaning), spelling.len()),
            None => {
                let advice = match first {
                    '[' | ']' | '{' | '}' => "; use round brackets",
                    '²' | '³' => "; write powers with `^`",
                    '=' => "; give only the right-hand side, or compare with `==`",
                    '&' | '|' => {
                        "; combine conditions with `min` and `max`, and write |x| as `abs(x)`"
                    }
                    _ => "",
                };
                let cause = format!("unexpected `{}`{advice}", first.escape_debug());
                return Err(fault(formula, offset, &cause));
            }
        },
    };
    Ok(Token {
        kind,
        text: &rest[..length],
        offset,
    })
}

/// The bytes of the name that starts `text`; zero if none does.
pub(super) fn name_length(text: &str) -> usize {
    if text.starts_with(|c: char| c.is_ascii_digit()) {
        return 0;
    }
    text.find(|c: char| !(c.is_alphabetic() || c.is_ascii_digit() || c == '_'))
        .unwrap_or(text.len())
}

fn number_length(text: &str) -> usize {
    let digits = |text: &str| {
        text.find(|c: char| !(c.is_ascii_digit() || c == '.'))
            .unwrap_or(text.len())
    };
    let mantissa = digits(text);
    let Some(exponent) = text[mantissa..].strip_prefix(['e', 'E', 'd', 'D']) else {
        return mantissa;
    };
    let exponent = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
    match digits(exponent) {
        0 => mantissa,
        length => text.len() - exponent.len() + length,
    }
}

/// An error at byte `offset` that quotes the text around it.
pub(super) fn fault(formula: &str, offset: usize, cause: &str) -> Error {
    const CONTEXT: usize = 40;
    let before = formula[..offset].chars().count();
    let skipped = before.saturating_sub(CONTEXT);
    let mut rest = formula.chars().skip(skipped);
    let quoted: String = (rest.by_ref().take(2 * CONTEXT))
        .map(|c| if c.is_control() { ' ' } else { c })
        .collect();
    let ellipsis = |cut: bool| if cut { "…" } else { "" };
    Error::invalid_input(format!(
        "column {} of `{}{quoted}{}`: {cause}",
        before + 1,
        ellipsis(skipped > 0),
        ellipsis(rest.next().is_some()),
    ))
}
