//! The units of length and speed. Networks often misstate them, so they are checked against the coordinates.

use super::folder::{find, open};
use super::tables::{Link, Network, Point};
use crate::ImportLog;
use crate::network::Unit;
use std::path::Path;
use tierflow_model::table::{Column, quoted};
use tierflow_model::{Error, Result};

const KM_PER_DEGREE: f64 = 111.195;
/// A typical link's length over that of its line on the map lies in this range.
const DETOUR: std::ops::Range<f64> = 0.75..2.5;
/// No network's typical link is longer than this many kilometres or miles, or shorter than as many metres or feet.
const TYPICAL_LENGTH: f64 = 20.0;

/// What `config.csv` and the options say.
#[derive(Default)]
pub(super) struct Declared {
    long: Option<Unit>,
    short: Option<Unit>,
    /// km/h per unit of speed.
    speed: Option<f64>,
    /// The options are believed; the file is checked.
    long_is_option: bool,
    is_projected: bool,
}

pub(super) struct Units {
    /// Kilometres per unit of length.
    pub km: f64,
    /// km/h per unit of speed.
    pub speed: f64,
    is_geographic: bool,
    /// Kilometres of link per unit of its line on the map.
    km_per_span: Option<f64>,
}

fn parse_speed(text: &str) -> Result<f64> {
    let letters: String = text.to_lowercase().chars().filter(char::is_ascii_alphabetic).collect();
    match letters.as_str() {
        "mph" | "mih" | "milesperhour" | "mileperhour" => Ok(Unit::Mile.km()),
        "kph" | "kmh" | "kmph" | "kmhr" | "kilometersperhour" | "kilometresperhour" => Ok(1.0),
        "ms" | "mps" | "meterspersecond" | "metrespersecond" => Ok(3.6),
        _ => {
            Err(Error::new(format!("unknown unit of speed {}", quoted(text))).advice("give km/h, mph or m/s"))
        }
    }
}

impl Declared {
    pub fn read(
        folder: &Path,
        length: Option<&str>,
        speed: Option<&str>,
        log: &mut ImportLog,
    ) -> Result<Self> {
        let (long, speed) = (length.map(Unit::parse).transpose()?, speed.map(parse_speed).transpose()?);
        let mut declared = Self { long, speed, long_is_option: long.is_some(), ..Self::default() };
        let Some(path) = find(folder, "config.csv") else { return Ok(declared) };
        let names = ["long_length", "short_length", "speed", "crs"];
        let table = open(&path, &names.map(Column::optional), log)?;
        let Some(row) = table.rows().next() else { return Ok(declared) };
        let [long, short, speed, crs] =
            names.map(|name| Some(row.text(table.column(name))).filter(|text| !matches!(*text, "" | "NaN")));
        let locate = |error: Error| error.file(&path).line(row.line());
        if declared.long.is_none() {
            declared.long = long.map(Unit::parse).transpose().map_err(locate)?;
        }
        if declared.speed.is_none() {
            declared.speed = speed.map(parse_speed).transpose().map_err(locate)?;
        }
        declared.short = short.and_then(|text| Unit::parse(text).ok());
        // The EPSG codes of longitude and latitude are mostly 4000 to 4999.
        let code = crs.and_then(|text| text.rsplit(':').next()?.trim().parse::<f64>().ok());
        declared.is_projected = code.is_some_and(|code| code > 2000.0 && !(4000.0..5000.0).contains(&code));
        Ok(declared)
    }
}

pub(super) fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.filter(|value| value.is_finite() && *value > 0.0).collect();
    let middle = values.len() / 2;
    (!values.is_empty()).then(|| *values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

fn is_small(unit: Unit) -> bool {
    matches!(unit, Unit::Metre | Unit::Foot)
}

fn is_imperial(unit: Unit) -> bool {
    matches!(unit, Unit::Mile | Unit::Foot)
}

impl Units {
    pub fn infer(network: &Network, declared: &Declared, log: &mut ImportLog) -> Self {
        let positions = || network.nodes.iter().filter_map(|node| node.position);
        let fits =
            |most_x: f64, most_y: f64| positions().all(|(x, y)| x.abs() <= most_x && y.abs() <= most_y);
        let is_geographic = fits(180.0, 90.0) && !declared.is_projected;
        if !is_geographic {
            log.note("The coordinates are not longitude and latitude, and are drawn on a plane.");
            if fits(90.0, 180.0) && !declared.is_projected {
                log.warn("`y_coord` is beyond 90: if the coordinates are degrees, x and y are swapped.");
            }
        }
        let mut units =
            Self { km: 1.0, speed: 1.0, is_geographic, km_per_span: is_geographic.then_some(1.0) };
        let ratio =
            median(network.links.iter().filter_map(|link| Some(link.length? / units.span(network, link)?)));
        let typical = median(network.links.iter().filter_map(|link| link.length));
        let unit = choose(declared, typical, ratio, is_geographic);
        // A guess does no harm where the table gives every time outright.
        let matters = network.links.iter().any(|link| link.time.is_none());
        let mut tell = |text: String| if matters { log.warn(text) } else { log.note(text) };
        let (name, remedy) = (unit.name(), "set --length-unit if that is wrong");
        match declared.long {
            None if typical.is_some() => {
                tell(format!("No unit of length is declared: {name} were assumed; {remedy}."))
            }
            Some(said) if said != unit => tell(format!(
                "config.csv says that lengths are {}, which the coordinates rule out: {name} were assumed; {remedy}.",
                said.name()
            )),
            _ => {}
        }
        if let Some(detour) =
            ratio.map(|ratio| ratio * unit.km()).filter(|x| is_geographic && !DETOUR.contains(x))
        {
            tell(format!("In {name}, the typical link is {detour:.2} times as long as its line on the map."));
        }
        let (speed, name) = if is_imperial(unit) { (Unit::Mile.km(), "mph") } else { (1.0, "km/h") };
        if declared.speed.is_none() && network.links.iter().any(|link| link.speed.is_some()) {
            tell(format!(
                "No unit of speed is declared: {name} was assumed; set --speed-unit if that is wrong."
            ));
        }
        (units.km, units.speed) = (unit.km(), declared.speed.unwrap_or(speed));
        units.km_per_span = units.km_per_span.or(ratio.map(|ratio| ratio * unit.km()));
        units
    }

    /// The length of a link's line on the map: km, or the coordinates' unit if they are projected.
    fn span(&self, network: &Network, link: &Link) -> Option<f64> {
        let step = |a: Point, b: Point| match self.is_geographic {
            true => KM_PER_DEGREE * ((a.0 - b.0) * a.1.midpoint(b.1).to_radians().cos()).hypot(a.1 - b.1),
            false => (a.0 - b.0).hypot(a.1 - b.1),
        };
        if link.geometry.is_empty() {
            Some(step(network.nodes[link.from].position?, network.nodes[link.to].position?))
        } else {
            Some(link.geometry.windows(2).map(|pair| step(pair[0], pair[1])).sum())
        }
    }

    /// A link's kilometres as the map shows them.
    pub fn measure(&self, network: &Network, link: &Link) -> Option<f64> {
        Some(self.span(network, link)? * self.km_per_span?)
    }
}

/// The unit of length. `typical` is the median length, and `ratio` that of length over the line on the map.
fn choose(declared: &Declared, typical: Option<f64>, ratio: Option<f64>, is_geographic: bool) -> Unit {
    let imperial = declared.long.map_or(declared.speed == Some(Unit::Mile.km()), is_imperial);
    let (small, large) = if imperial { (Unit::Foot, Unit::Mile) } else { (Unit::Metre, Unit::Kilometre) };
    let small = declared.short.filter(|&unit| is_small(unit)).unwrap_or(small);
    let is_long = typical.is_some_and(|length| length > TYPICAL_LENGTH);
    let measured = match ratio {
        Some(ratio) if is_geographic => {
            let units = [small, large, Unit::Metre, Unit::Kilometre, Unit::Foot, Unit::Mile].into_iter();
            let mut fitting = units.filter(|unit| DETOUR.contains(&(ratio * unit.km())));
            // Kilometres and miles can both fit, and then only a declared speed tells them apart.
            match declared.speed {
                Some(_) => fitting.next(),
                None => fitting.min_by(|a, b| {
                    let misfit = |unit: &Unit| (ratio * unit.km() / 1.05).ln().abs();
                    misfit(a).total_cmp(&misfit(b))
                }),
            }
        }
        // Projected coordinates are metres or feet, and so are lengths that agree with them.
        Some(ratio) if is_long && DETOUR.contains(&ratio) => Some(small),
        _ => None,
    };
    match (declared.long, measured) {
        (Some(said), Some(seen)) if !declared.long_is_option && (is_small(said) || is_small(seen)) => seen,
        (Some(said), _) => said,
        (None, seen) => seen.unwrap_or(if is_long { small } else { large }),
    }
}
