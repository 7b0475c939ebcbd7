//! Lines, and the blanks around text.

/// Spaces, and the zero-width marks and padding that exports leave.
pub fn is_padding(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\0' | '\u{1A}' | '\u{200B}' | '\u{FEFF}')
}

/// Each line with the byte where it starts. Lines end in LF, CRLF or CR.
pub fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let mut next = Some(0);
    std::iter::from_fn(move || {
        let start = next?;
        let rest = &text[start..];
        let length = memchr::memchr2(b'\n', b'\r', rest.as_bytes());
        next = length.map(|length| start + length + if rest[length..].starts_with("\r\n") { 2 } else { 1 });
        Some((start, &rest[..length.unwrap_or(rest.len())]))
    })
}
