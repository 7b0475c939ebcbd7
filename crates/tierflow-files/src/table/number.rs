//! Numbers as people and spreadsheets write them.

use std::borrow::Cow;

/// What a cell's text can mean.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Reading {
    /// One number, and the decimal mark that its spelling proves, if any.
    Sure(f64, Option<Mark>),
    /// `1.234` or `1,234`: `decimal` if `mark` is the decimal mark, else `grouped`.
    Either {
        mark: Mark,
        decimal: f64,
        grouped: f64,
    },
    NotANumber,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Mark {
    Point,
    Comma,
}

impl Mark {
    fn symbol(self) -> char {
        if self == Self::Point { '.' } else { ',' }
    }

    fn other(self) -> Self {
        if self == Self::Point { Self::Comma } else { Self::Point }
    }
}

/// The decimal marks that some cells prove.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Evidence {
    point: bool,
    comma: bool,
}

impl Evidence {
    pub fn of<'a>(cells: impl Iterator<Item = &'a str>) -> Self {
        cells.filter(|cell| cell.contains(['.', ','])).fold(Self::default(), |seen, cell| match read(cell) {
            Reading::Sure(_, Some(mark)) => {
                seen.and(Self { point: mark == Mark::Point, comma: mark == Mark::Comma })
            }
            _ => seen,
        })
    }

    pub fn and(self, other: Self) -> Self {
        Self { point: self.point || other.point, comma: self.comma || other.comma }
    }

    /// The decimal mark, if the cells agree on one.
    pub fn mark(self) -> Option<Mark> {
        (self.point != self.comma).then_some(if self.point { Mark::Point } else { Mark::Comma })
    }
}

/// Whether a cell says that its value is missing.
pub(super) fn is_missing(text: &str) -> bool {
    ["na", "n/a", "#n/a", "nan", "null", "none"].iter().any(|word| text.eq_ignore_ascii_case(word))
}

/// `1,234,567`: a first group of one to three digits, then groups of three.
fn is_grouped(digits: &str, symbol: char) -> bool {
    let mut groups = digits.trim_start_matches(['-', '+']).split(symbol);
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    groups
        .next()
        .is_some_and(|first| (1..=3).contains(&first.len()) && is_digits(first) && !first.starts_with('0'))
        && groups.all(|group| group.len() == 3 && is_digits(group))
}

/// Reads `text` with `mark` as its decimal mark.
fn parse(text: &str, mark: Mark) -> Option<f64> {
    let (whole, fraction) = text.split_once(mark.symbol()).unwrap_or((text, ""));
    let mut plain = match whole.chars().find(|&c| c == mark.other().symbol() || c == ' ' || c == '\'') {
        Some(symbol) if is_grouped(whole, symbol) => whole.replace(symbol, ""),
        Some(_) => return None,
        None => whole.to_owned(),
    };
    if whole.len() < text.len() {
        plain.push('.');
        plain.push_str(fraction);
    }
    plain.parse().ok().filter(|value: &f64| value.is_finite())
}

pub(super) fn read(text: &str) -> Reading {
    let to_ascii = |c: char| match c {
        '\u{2212}' => '-',
        '\u{2019}' => '\'',
        '\u{FF0B}'..='\u{FF19}' => char::from_u32(u32::from(c) - 0xFEE0).unwrap_or(c),
        _ if c.is_whitespace() => ' ',
        _ => c,
    };
    let text: Cow<str> = if text.is_ascii() { text.into() } else { text.chars().map(to_ascii).collect() };
    let text = text.trim();
    match (parse(text, Mark::Point), parse(text, Mark::Comma)) {
        (Some(value), None) => Reading::Sure(value, Some(Mark::Point)),
        (None, Some(value)) => Reading::Sure(value, Some(Mark::Comma)),
        (Some(point), Some(comma)) if point == comma => Reading::Sure(point, None),
        (Some(decimal), Some(grouped)) if text.contains('.') => {
            Reading::Either { mark: Mark::Point, decimal, grouped }
        }
        (Some(grouped), Some(decimal)) => Reading::Either { mark: Mark::Comma, decimal, grouped },
        (None, None) => Reading::NotANumber,
    }
}

/// `123` for `123.0` or `123,00`: a whole number that a program saved as a real one.
#[inline]
pub(super) fn whole_id(text: &str) -> Option<&str> {
    let rest = text.strip_suffix('0')?;
    let whole = rest.strip_suffix('0').unwrap_or(rest).strip_suffix(['.', ','])?;
    let digits = whole.strip_prefix('-').unwrap_or(whole);
    let is_number =
        digits.bytes().all(|byte| byte.is_ascii_digit()) && (digits == "0" || !digits.starts_with('0'));
    (!digits.is_empty() && is_number).then_some(whole)
}

/// Whether an id is like `8.9E+14`, which is what a spreadsheet leaves of a long number.
pub(super) fn is_rounded_id(text: &str) -> bool {
    matches!(text.as_bytes(), [b'1'..=b'9', b'.' | b',', .., b'E', b'+', b'1'..=b'9', b'0'..=b'9'])
}

/// Whether a label says that its row or column adds up the others.
pub(super) fn is_total(text: &str) -> bool {
    let word = text.strip_suffix(':').unwrap_or(text);
    ["total", "totals", "grand total", "sum"].iter().any(|known| word.eq_ignore_ascii_case(known))
}

/// Whether a stored number is so large that it may have lost digits; only those have a positive exponent.
pub(super) fn is_vast(text: &str) -> bool {
    text.contains('e') && !text.contains("e-")
}
