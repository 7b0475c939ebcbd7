//! Single figures that a model should reproduce.

use std::path::{Path, PathBuf};

use serde::Deserialize;
use tierflow_files::Result;
use tierflow_files::table::{parse_toml, read_text};

/// Mode shares, mean trip lengths and times, journey times between places, and totals across screenlines.
///
/// ```toml
/// [[mode_share]]
/// mode = "transit"
/// share = 0.22
/// error = 0.01        # optional everywhere: the figure's standard error, in its own unit
///
/// [[trip_length]]     # or [[trip_time]], with `minutes`
/// mode = "car"        # optional
/// km = 7.5
///
/// [[journey_time]]    # by road, on the quickest route before fitting
/// from = "12"         # a zone or node, or [lon, lat]
/// to = [-51.23, -30.03]
/// minutes = 21
///
/// [[screenline]]
/// name = "River"
/// links = ["118_0f", "118_0b"]    # or points = [[lon, lat], ...]: every road that crosses that line
/// count = 5400
/// ```
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Targets {
    #[serde(skip)]
    pub(super) file: PathBuf,
    pub(super) mode_share: Vec<ModeShare>,
    pub(super) trip_length: Vec<TripLength>,
    pub(super) trip_time: Vec<TripTime>,
    pub(super) journey_time: Vec<JourneyTime>,
    pub(super) screenline: Vec<Screenline>,
}

impl Targets {
    /// Reads a TOML file.
    ///
    /// # Errors
    /// If a key is unknown or missing.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::parse(&path, &read_text(&path)?)
    }

    /// As [`Targets::read`], from text; `name` stands for it in messages.
    ///
    /// # Errors
    /// As for [`Targets::read`].
    pub fn parse(name: impl AsRef<Path>, text: &str) -> Result<Self> {
        Ok(Self { file: name.as_ref().to_owned(), ..parse_toml(&name, text)? })
    }
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ModeShare {
    pub mode: String,
    pub share: f64,
    pub error: Option<f64>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct TripLength {
    pub mode: Option<String>,
    pub km: f64,
    pub error: Option<f64>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct TripTime {
    pub mode: Option<String>,
    pub minutes: f64,
    pub error: Option<f64>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct JourneyTime {
    pub name: Option<String>,
    pub level: Option<String>,
    pub from: Place,
    pub to: Place,
    pub minutes: f64,
    pub error: Option<f64>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Screenline {
    pub name: String,
    #[serde(default)]
    pub links: Vec<Place>,
    #[serde(default)]
    pub points: Vec<[f64; 2]>,
    pub count: f64,
    pub error: Option<f64>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(untagged, expecting = "expected an id or [lon, lat]")]
pub(super) enum Place {
    Id(String),
    Number(i64),
    Position([f64; 2]),
}

impl Place {
    /// The id, or the position in words.
    pub fn text(&self) -> String {
        match self {
            Self::Id(id) => id.clone(),
            Self::Number(id) => id.to_string(),
            Self::Position([lon, lat]) => format!("[{lon}, {lat}]"),
        }
    }
}
