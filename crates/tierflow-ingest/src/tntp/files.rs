//! The three TNTP files, as plain records.

use std::path::{Path, PathBuf};
use tierflow_city::ImportLog;
use tierflow_files::table::{lines, quoted, read_text};
use tierflow_files::{Error, Result};

/// A file's metadata, and the text after it.
pub(super) struct File {
    path: PathBuf,
    text: String,
    /// Key, value and line.
    metadata: Vec<(String, String, u64)>,
}

/// A row of the network file.
pub(super) struct Link {
    pub line: u64,
    pub from: u64,
    pub to: u64,
    pub capacity: f64,
    pub length: f64,
    pub time: f64,
    pub b: f64,
    pub power: f64,
    pub toll: f64,
    pub kind: String,
}

/// The lines that are neither empty nor comments, with their numbers.
fn content(text: &str) -> impl Iterator<Item = (u64, &str)> {
    let stripped = lines(text).map(|(_, line)| line.split('~').next().unwrap_or_default().trim());
    (1..).zip(stripped).filter(|(_, line)| !line.is_empty())
}

/// A node or zone number; `7.0` is 7.
fn whole(text: &str) -> Option<u64> {
    text.strip_suffix(".0").unwrap_or(text).parse().ok()
}

impl File {
    pub fn read(path: &Path) -> Result<Self> {
        let text = read_text(path)?;
        let entry = |(line, text): (u64, &str)| {
            let (key, value) = text.strip_prefix('<')?.split_once('>')?;
            Some((
                key.trim().to_uppercase(),
                value.trim().trim_end_matches([';', ',']).trim().to_owned(),
                line,
            ))
        };
        let metadata = content(&text).map_while(entry).collect();
        let file = Self { path: path.to_owned(), text, metadata };
        if content(&file.text).next().is_none() {
            Err(file.error(0, "the file is empty".into()))
        } else {
            Ok(file)
        }
    }

    pub fn error(&self, line: u64, cause: String) -> Error {
        Error::new(cause).file(&self.path).line(line)
    }

    fn body(&self) -> impl Iterator<Item = (u64, &str)> {
        content(&self.text).skip(self.metadata.len())
    }

    /// The value of `<KEY>`, a number of at least 0.
    pub fn value(&self, key: &str) -> Result<Option<f64>> {
        let entry = self.metadata.iter().find(|entry| entry.0 == key);
        entry.map(|(_, value, line)| self.amount(*line, &format!("<{key}>"), value)).transpose()
    }

    /// The value of a key that the file can do without, if it makes sense.
    pub fn optional(&self, key: &str, log: &mut ImportLog) -> Option<f64> {
        let (_, text, line) = self.metadata.iter().find(|entry| entry.0 == key)?;
        let value = self.value(key).ok().flatten();
        if value.is_none() {
            let (file, text) =
                (self.path.display(), if text.is_empty() { "blank".into() } else { quoted(text) });
            log.warn(format!("{file}, line {line}: <{key}> is {text}, and was taken as not given."));
        }
        value
    }

    fn amount(&self, line: u64, what: &str, text: &str) -> Result<f64> {
        let value = text.parse().ok().filter(|value: &f64| value.is_finite() && *value >= 0.0);
        value.ok_or_else(|| {
            self.error(line, format!("{what} is {}, not a number of at least 0", quoted(text)))
        })
    }

    fn node(&self, line: u64, text: &str) -> Result<u64> {
        whole(text).ok_or_else(|| self.error(line, format!("{} is not a node number", quoted(text))))
    }

    pub fn links(&self) -> Result<Vec<Link>> {
        let (mut links, mut width) = (Vec::new(), None);
        for (line, text) in self.body() {
            let fields: Vec<&str> = text.trim_end_matches(';').split_whitespace().collect();
            if fields.is_empty() {
                continue;
            } else if fields.len() < 7 || fields.len() != *width.get_or_insert(fields.len()) {
                let cause = format!(
                    "the link has {} fields, where {} are expected",
                    fields.len(),
                    width.unwrap_or(10)
                );
                return Err(self.error(line, cause).advice(
                    "a network file has from, to, capacity, length, free-flow time, B, power, speed, toll and type",
                ));
            }
            let amount =
                |at: usize, what: &str| fields.get(at).map_or(Ok(0.0), |text| self.amount(line, what, text));
            let is_impassable = fields[4].parse() == Ok(f64::INFINITY);
            links.push(Link {
                line,
                from: self.node(line, fields[0])?,
                to: self.node(line, fields[1])?,
                capacity: amount(2, "the capacity")?,
                length: amount(3, "the length")?,
                time: if is_impassable { f64::INFINITY } else { amount(4, "the free-flow time")? },
                b: amount(5, "B")?,
                power: amount(6, "the power")?,
                toll: amount(8, "the toll")?,
                kind: fields.get(9).copied().unwrap_or_default().to_owned(),
            });
        }
        Ok(links)
    }

    /// Origin, destination and trips above 0, with zones numbered from 0.
    pub fn trips(&self, zones: u32) -> Result<Vec<(u32, u32, f64)>> {
        let zone = |line: u64, text: &str| match whole(text.trim()) {
            Some(zone) if (1..=u64::from(zones)).contains(&zone) => Ok(zone as u32 - 1),
            _ => {
                Err(self.error(line, format!("{} is not one of the zones 1 to {zones}", quoted(text.trim()))))
            }
        };
        let (mut pairs, mut origin) = (Vec::new(), None);
        for (line, mut text) in self.body() {
            if text.get(..6).is_some_and(|word| word.eq_ignore_ascii_case("origin")) {
                let rest = text[6..].trim_start();
                let (number, entries) = rest.split_once(char::is_whitespace).unwrap_or((rest, ""));
                (origin, text) = (Some(zone(line, number)?), entries);
            }
            for entry in text.split(';').map(str::trim).filter(|entry| !entry.is_empty()) {
                let parts = entry.split_once(':').or_else(|| entry.split_once(','));
                let (Some(origin), Some((destination, trips))) = (origin, parts) else {
                    return Err(self
                        .error(line, format!("cannot read {}", quoted(entry)))
                        .advice("a trips file has `Origin N`, and then entries `destination : trips;`"));
                };
                let pair = (
                    origin,
                    zone(line, destination)?,
                    self.amount(line, "the number of trips", trips.trim())?,
                );
                pairs.extend((pair.2 > 0.0).then_some(pair));
            }
        }
        Ok(pairs)
    }

    /// Node, x and y. The header, which is optional, may put y first.
    pub fn positions(&self) -> Result<Vec<(u64, f64, f64)>> {
        let (mut positions, mut y_first) = (Vec::new(), false);
        for (row, (line, text)) in self.body().enumerate() {
            let fields = text.split(|c: char| c.is_whitespace() || c == ';' || c == ',');
            let fields: Vec<&str> = fields.filter(|field| !field.is_empty()).collect();
            let number = |text: &str| text.parse().ok().filter(|value: &f64| value.is_finite());
            match fields[..] {
                [node, first, _, ..] if row == 0 && whole(node).is_none() => {
                    y_first = ["y", "lat", "latitude"].contains(&first.to_lowercase().as_str());
                }
                _ => {
                    let pair = fields.get(1..3).and_then(|pair| number(pair[0]).zip(number(pair[1])));
                    let Some((x, y)) = pair.filter(|_| !(text.contains(',') && text.contains('\t'))) else {
                        let cause = format!("cannot read {}", quoted(text));
                        return Err(self
                            .error(line, cause)
                            .advice("a node file has node, x and y, with decimal points"));
                    };
                    let node = self.node(line, fields[0])?;
                    positions.push(if y_first { (node, y, x) } else { (node, x, y) });
                }
            }
        }
        Ok(positions)
    }
}
