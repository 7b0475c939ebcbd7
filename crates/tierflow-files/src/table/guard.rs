//! Keeps text from running as a formula in a spreadsheet: an apostrophe goes before it, and reading takes that off.
//!
//! Text that only looks guarded, such as `'=x`, gets an apostrophe too, so that all text reads back as it was.

use std::borrow::Cow;

/// Whether a spreadsheet would take a name for a formula.
fn is_formula(text: &str) -> bool {
    let text = text.trim_start_matches(['\'', ' ']);
    text.starts_with(['=', '+', '-', '@', '\t', '\r']) && text.parse::<f64>().is_err()
}

/// Other programs join tables by id, and ids such as `-12#0` are common. Without a call or a reference to another
/// file, a sign runs nothing, so those are left as they are.
fn is_formula_id(text: &str) -> bool {
    is_formula(text)
        && (text.trim_start_matches(['\'', ' ']).starts_with('=') || text.contains(['(', '|', '!']))
}

/// An id as a table has it: after an apostrophe if a spreadsheet would run it. [`Row`](super::Row) reads it back.
///
/// ```
/// use tierflow_files::table::guard_id;
///
/// assert_eq!([guard_id("=1+1"), guard_id("@SUM(A1)"), guard_id("-12#0")], ["'=1+1", "'@SUM(A1)", "-12#0"]);
/// ```
#[inline]
pub fn guard_id(id: &str) -> Cow<'_, str> {
    let is_plain = id.as_bytes().first().is_none_or(u8::is_ascii_alphanumeric);
    if is_plain || !is_formula_id(id) { id.into() } else { format!("'{id}").into() }
}

/// Text for people as a table has it: after an apostrophe if it starts like a formula.
/// [`Row::label`](super::Row::label) reads it back.
pub fn guard_label(text: &str) -> Cow<'_, str> {
    if is_formula(text) { format!("'{text}").into() } else { text.into() }
}

/// The inverse of [`guard_label`].
pub(super) fn unguard_label(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| is_formula(rest)).unwrap_or(cell)
}

/// The inverse of [`guard_id`].
#[inline]
pub(super) fn unguard_id(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| is_formula_id(rest)).unwrap_or(cell)
}
