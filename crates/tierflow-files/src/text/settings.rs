//! TOML files that people edit.

use super::lines::lines;
use super::read::read_text;
use super::suggest::{quoted, suggest};
use crate::error::Error;
use serde::de::DeserializeOwned;
use std::path::Path;
use unicode_normalization::UnicodeNormalization;

/// Reads a TOML file, in any encoding that [`decode`](super::decode()) knows.
///
/// Give `T` the attribute `#[serde(deny_unknown_fields)]`: a misspelt key is then an error with its line and a
/// suggestion.
pub fn read_toml<T: DeserializeOwned>(path: impl AsRef<Path>) -> Result<T, Error> {
    parse_toml(path.as_ref(), &read_text(&path)?)
}

/// As [`read_toml`], from text; `path` names it in messages.
pub fn parse_toml<T: DeserializeOwned>(path: impl AsRef<Path>, text: &str) -> Result<T, Error> {
    let text = tidy(text);
    toml::from_str(&text).map_err(|fault| {
        let line = fault.span().filter(|span| span.end > 0).map(|span| line_at(&text, span.start));
        let source = line.and_then(|line| text.lines().nth(line as usize - 1)).unwrap_or_default();
        let error = explain(fault.message().trim_end(), source).file(path.as_ref());
        if let Some(line) = line { error.line(line) } else { error }
    })
}

/// The text that is parsed: LF line ends, and accents composed as in tables.
pub fn tidy(text: &str) -> String {
    let lines: Vec<&str> = lines(text).map(|(_, line)| line).collect();
    lines.join("\n").nfc().collect()
}

/// The line, from 1, of a byte of tidied text.
pub fn line_at(text: &str, position: usize) -> u64 {
    1 + text.bytes().take(position).filter(|&byte| byte == b'\n').count() as u64
}

fn explain(message: &str, source: &str) -> Error {
    for (prefix, noun) in [("unknown field `", "key"), ("unknown variant `", "value")] {
        if let Some((word, rest)) =
            message.strip_prefix(prefix).and_then(|rest| rest.rsplit_once("`, expected "))
        {
            let advice = match suggest(word, rest.split('`').skip(1).step_by(2)) {
                Some(known) => format!("did you mean `{known}`?"),
                None => format!("expected {rest}"),
            };
            return Error::new(format!("unknown {noun} {}", quoted(word))).advice(advice);
        }
    }
    if let Some(key) = message.strip_prefix("missing field ") {
        return Error::new(format!("the key {key} is missing"));
    }
    let plain = message.replace("expected f64", "expected a number");
    let plain = ["u32", "u64", "usize", "i64"]
        .iter()
        .fold(plain, |text, name| text.replace(&format!("expected {name}"), "expected a whole number"));
    let error =
        Error::new(if source.is_empty() { plain } else { format!("{plain}, in {}", quoted(source.trim())) });
    let bytes = source.as_bytes();
    if source.contains(|c: char| c.is_whitespace() && !c.is_ascii()) {
        error.advice("the line has a no-break space: type an ordinary space in its place")
    } else if source.contains(['“', '”', '‘', '’']) {
        error.advice("the line has curly quotes: type straight ones")
    } else if source.starts_with("```") {
        error.advice("remove the code fence that was copied with the text")
    } else if message.starts_with("invalid type: string") {
        error.advice("write numbers, true and false without quotes")
    } else if bytes.windows(3).any(|run| matches!(run, [b'0'..=b'9', b',', b'0'..=b'9'])) {
        error.advice("write decimals with a point, not a comma")
    } else if source.contains('\\') {
        error.advice("write paths with `/`")
    } else {
        error
    }
}
