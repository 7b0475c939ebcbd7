//! How a column of a table, or a field of a map, is shown.

use serde::Serialize;

/// The label of a column or field, and how its numbers are shown.
#[derive(Serialize)]
pub(crate) struct Heading {
    label: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) digits: Option<u8>,
    signed: bool,
    suffix: &'static str,
}

impl Heading {
    pub fn text(label: &str) -> Self {
        Self { label: label.into(), digits: None, signed: false, suffix: "" }
    }

    pub fn number(label: &str, digits: u8) -> Self {
        Self { digits: Some(digits), ..Self::text(label) }
    }

    /// A number shown with its sign.
    pub fn change(label: &str, digits: u8) -> Self {
        Self { signed: true, ..Self::number(label, digits) }
    }

    pub fn percent(self) -> Self {
        Self { suffix: "%", ..self }
    }
}
