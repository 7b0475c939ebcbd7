//! Zones from GeoJSON: points as they are, and polygons by their centres of area.

use serde_json::{Map, Value};
use tierflow_city::ImportLog;
use tierflow_city::geo::Point;
use tierflow_model::table::{quoted, suggest};
use tierflow_model::{Error, Result};

use super::record::{ID_NAMES, JOBS_NAMES, POPULATION_NAMES, Record};

type Properties = Map<String, Value>;

pub(super) fn parse(text: &str, log: &mut ImportLog) -> Result<Vec<Record>> {
    let root: Value = serde_json::from_str(text).map_err(|fault| {
        Error::new(format!("this is not valid JSON: {fault}"))
            .line(fault.line() as u64)
            .advice("export the zones again")
    })?;
    let features = root["features"].as_array().ok_or_else(|| {
        Error::new("the GeoJSON has no list of `features`").advice("export the zones as a FeatureCollection")
    })?;
    let none = Properties::new();
    let properties = |feature: &'_ Value| feature["properties"].as_object().unwrap_or(&none).clone();
    let properties: Vec<Properties> = features.iter().map(properties).collect();
    let mut keys: Vec<&str> = properties.iter().flat_map(Properties::keys).map(String::as_str).collect();
    keys.sort_unstable();
    keys.dedup();
    let [id, population, jobs] = [&ID_NAMES[..], &POPULATION_NAMES, &JOBS_NAMES].map(|names| {
        let key = names
            .iter()
            .find_map(|name| keys.iter().copied().find(|key| key.trim().eq_ignore_ascii_case(name)));
        if let Some(near) = keys.iter().find(|other| key.is_none() && suggest(other, [names[0]]).is_some()) {
            log.warn(format!(
                "the zones' property {} is not read; did you mean `{}`?",
                quoted(near),
                names[0]
            ));
        }
        key
    });

    let record = |(index, (feature, properties)): (usize, (&Value, &Properties))| {
        let refuse =
            |cause: String, advice: &str| Error::new(format!("feature {} {cause}", index + 1)).advice(advice);
        let value = |key: Option<&str>| key.and_then(|key| properties.get(key)).unwrap_or(&Value::Null);
        let number = |key: Option<&str>| match value(key) {
            Value::Null => Ok(None),
            Value::String(text) if text.trim().is_empty() => Ok(None),
            other => {
                other.as_f64().or_else(|| other.as_str()?.trim().parse().ok()).map(Some).ok_or_else(|| {
                    let cause =
                        format!("has {} for {}", quoted(&other.to_string()), quoted(key.unwrap_or_default()));
                    refuse(cause, "give a plain number")
                })
            }
        };
        let id = id_text(if id.is_some() { value(id) } else { &feature["id"] }).ok_or_else(|| {
            let known: Vec<String> = keys.iter().take(12).map(|key| quoted(key)).collect();
            refuse(
                format!("has no id among the properties [{}]", known.join(", ")),
                "name the zone's property `id`",
            )
        })?;
        let point = centre(&feature["geometry"]).ok_or_else(|| {
            refuse(
                format!("(zone {}) has no usable geometry", quoted(&id)),
                "give a Point, Polygon or MultiPolygon",
            )
        })?;
        Ok(Record { id, point, population: number(population)?, jobs: number(jobs)?, line: 0 })
    };
    features.iter().zip(&properties).enumerate().map(record).collect()
}

/// GIS programs write the id 123 as `123.0`; tables read that as `123` too.
fn id_text(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.trim().to_owned()).filter(|text| !text.is_empty()),
        Value::Number(number) if number.is_f64() => number.as_f64().map(|number| number.to_string()),
        Value::Number(number) => Some(number.to_string()),
        _ => None,
    }
}

fn centre(geometry: &Value) -> Option<Point> {
    let coordinates = &geometry["coordinates"];
    match geometry["type"].as_str()? {
        "Point" => position(coordinates),
        "MultiPoint" => mean(&positions(coordinates)?),
        "Polygon" => centre_of_area(std::slice::from_ref(coordinates)),
        "MultiPolygon" => centre_of_area(coordinates.as_array()?),
        _ => None,
    }
}

fn position(value: &Value) -> Option<Point> {
    Some(Point::new(value[0].as_f64()?, value[1].as_f64()?))
}

fn positions(value: &Value) -> Option<Vec<Point>> {
    value.as_array()?.iter().map(position).collect()
}

fn mean(points: &[Point]) -> Option<Point> {
    let mean = |axis: fn(&Point) -> f64| points.iter().map(axis).sum::<f64>() / points.len() as f64;
    (!points.is_empty()).then(|| Point::new(mean(|point| point.lon), mean(|point| point.lat)))
}

/// The shoelace formula, about the first corner to keep its digits. Holes count against, however they are wound.
fn centre_of_area(polygons: &[Value]) -> Option<Point> {
    let outline = positions(&polygons.first()?[0])?;
    let origin = *outline.first()?;
    // Across the date line a corner at −179° lies 2° east of one at 179°. Projected numbers are left as they are.
    let wrap = |degrees: f64| {
        if origin.is_on_earth() { tierflow_city::geo::wrap_longitude(degrees) } else { degrees }
    };
    let (mut area, mut moment) = (0.0, [0.0; 2]);
    for polygon in polygons {
        for (index, ring) in polygon.as_array()?.iter().enumerate() {
            let corners: Vec<[f64; 2]> =
                positions(ring)?.iter().map(|p| [wrap(p.lon - origin.lon), p.lat - origin.lat]).collect();
            let sides = || {
                corners
                    .iter()
                    .zip(corners.iter().cycle().skip(1))
                    .map(|(a, b)| (a, b, a[0] * b[1] - b[0] * a[1]))
            };
            let signed: f64 = sides().map(|(_, _, cross)| cross).sum();
            let sign = signed.signum() * if index == 0 { 1.0 } else { -1.0 };
            area += sign * signed;
            for (a, b, cross) in sides() {
                (0..2).for_each(|axis| moment[axis] += sign * cross * (a[axis] + b[axis]) / 3.0);
            }
        }
    }
    if area > 0.0 {
        Some(Point::new(wrap(origin.lon + moment[0] / area), origin.lat + moment[1] / area))
    } else {
        mean(&outline)
    }
}
