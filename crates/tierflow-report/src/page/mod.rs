//! A page as data. The scripts in `assets/` lay it out, and put every text into the document as text.

mod heading;
pub(crate) mod map;

pub(crate) use heading::Heading;

use serde::Serialize;
use serde_json::Value;

/// Rows in a table of the worst or the busiest.
pub(crate) const TOP: usize = 10;

/// Everything on one page.
#[derive(Default, Serialize)]
pub(crate) struct Page {
    pub title: String,
    pub subtitle: String,
    /// What the reader must know before trusting the figures.
    pub notices: Vec<String>,
    pub tiles: Vec<Tile>,
    pub map: Option<map::Map>,
    pub sections: Vec<Section>,
}

/// A headline figure.
#[derive(Serialize)]
pub(crate) struct Tile {
    label: String,
    value: String,
    note: String,
}

impl Tile {
    pub fn new(label: &str, value: impl Into<String>, note: impl Into<String>) -> Self {
        Self { label: label.into(), value: value.into(), note: note.into() }
    }
}

#[derive(Serialize)]
pub(crate) struct Section {
    title: String,
    note: String,
    wide: bool,
    blocks: Vec<Block>,
}

impl Section {
    pub fn new(title: impl Into<String>, note: impl Into<String>, blocks: Vec<Block>) -> Self {
        Self { title: title.into(), note: note.into(), wide: false, blocks }
    }

    /// Makes the section span the page.
    pub fn wide(self) -> Self {
        Self { wide: true, ..self }
    }
}

/// One variant per entry of `BLOCKS` in `assets/blocks.js`, which describes the fields.
#[derive(Serialize)]
#[serde(tag = "type", rename_all = "lowercase")]
pub(crate) enum Block {
    Text { text: String },
    Facts { value: Value },
    Table { columns: Vec<Heading>, rows: Vec<Row> },
    Shares { rows: Vec<Value> },
    Histogram { step: f64, series: Vec<(String, Vec<f64>)> },
    Convergence { points: Vec<(u64, f64)>, target: Option<f64> },
    Scatter { points: Vec<(f64, f64, f64, String)> },
}

/// A layer of the map, and a feature in it.
pub(crate) type Place = (usize, usize);

#[derive(Serialize)]
pub(crate) struct Row {
    /// An array; a number that is not finite shows as a dash.
    pub cells: Value,
    pub place: Option<Place>,
}

impl From<Value> for Row {
    fn from(cells: Value) -> Self {
        Self { cells, place: None }
    }
}

impl Page {
    /// The page as one file. Its content security policy forbids every outside request.
    pub fn html(&self) -> String {
        let json = serde_json::to_string(self).expect("a page has only text keys");
        // `<` occurs only inside JSON strings, where this escape keeps a name from closing the script.
        [BEFORE_DATA, &json.replace('<', "\\u003c"), AFTER_DATA].concat()
    }
}

const BEFORE_DATA: &str = concat!(
    "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n",
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n",
    "<meta http-equiv=\"Content-Security-Policy\" ",
    "content=\"default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:\">\n",
    "<link rel=\"icon\" href=\"data:,\">\n<title>tierflow</title>\n<style>\n",
    include_str!("../../assets/page.css"),
    "</style>\n<body>\n<noscript>This page needs JavaScript. Its figures are also in the files beside it.</noscript>\n",
    "<script id=\"data\" type=\"application/json\">",
);

const AFTER_DATA: &str = concat!(
    "</script>\n<script>\n\"use strict\";\nconst VERSION = \"",
    env!("CARGO_PKG_VERSION"),
    "\";\n",
    include_str!("../../assets/blocks.js"),
    include_str!("../../assets/layer.js"),
    include_str!("../../assets/map.js"),
    include_str!("../../assets/page.js"),
    "</script>\n</body>\n</html>\n",
);

/// A number for people: `12,345.6`.
pub(crate) fn figure(value: f64, digits: usize) -> String {
    if !value.is_finite() {
        return "-".into();
    }
    let mut text = format!("{:.digits$}", value.abs());
    let whole = text.find('.').unwrap_or(text.len());
    for at in (1..whole).rev().filter(|at| (whole - at) % 3 == 0) {
        text.insert(at, ',');
    }
    if value < 0.0 && text.contains(|c| ('1'..='9').contains(&c)) {
        text.insert(0, '-');
    }
    text
}

pub(crate) fn capitalised(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

/// A change for people: `+1,200`, `-3.5` or `0`.
pub(crate) fn signed(value: f64, digits: usize) -> String {
    let text = figure(value, digits);
    if value > 0.0 && text != figure(0.0, digits) { format!("+{text}") } else { text }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_group_thousands_and_drop_the_sign_of_zero() {
        let shown =
            [figure(1234567.26, 1), figure(-999.6, 0), figure(-0.04, 1), signed(12.0, 0), signed(0.2, 0)];
        assert_eq!(shown, ["1,234,567.3", "-1,000", "0.0", "+12", "0"]);
    }

    #[test]
    fn a_name_cannot_close_the_script() {
        let plain = Page::default().html();
        let named = Page { title: "</script><!--<b>".into(), ..Page::default() }.html();
        assert_eq!(named.matches('<').count(), plain.matches('<').count());
    }
}
