//! GeoJSON. Features are decoded one at a time, since a whole tree of JSON takes some twenty times its text.

use crate::error::{Error, Result};
use crate::frame::Value;
use crate::geo::Geometry;
use crate::memory;
use crate::sheet::{Form, Need, Sheet};
use crate::text::{GUESSED, decode, quoted};
use rustc_hash::FxHashMap;
use serde::Deserialize;
use serde::de::{self, Deserializer, SeqAccess, Visitor};
use serde_json::value::RawValue;
use serde_json::{Map, Value as Json};

/// The most that a byte of JSON takes once it is decoded.
const BYTES_PER_BYTE: u64 = 40;

#[derive(Deserialize)]
struct Collection<'a> {
    #[serde(borrow)]
    features: Option<Features<'a>>,
    /// GeoJSON of before 2016 names its system here, and GDAL still does for any but WGS 84.
    #[serde(borrow)]
    crs: Option<&'a RawValue>,
}

/// The text of each feature, in a list that grows only while there is memory for it.
struct Features<'a>(Vec<&'a RawValue>);

impl<'de: 'a, 'a> Deserialize<'de> for Features<'a> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(Self(Vec::new()))
    }
}

impl<'de: 'a, 'a> Visitor<'de> for Features<'a> {
    type Value = Self;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("a list of `features`")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut list: A) -> Result<Self, A::Error> {
        while let Some(feature) = list.next_element()? {
            memory::grow(&mut self.0, 1, "the features").map_err(|error| de::Error::custom(error.cause()))?;
            self.0.push(feature);
        }
        Ok(self)
    }
}

#[derive(Deserialize)]
struct Feature<'a> {
    id: Option<Json>,
    properties: Option<Map<String, Json>>,
    #[serde(borrow)]
    geometry: Option<&'a RawValue>,
}

fn parse<'a, T: Deserialize<'a>>(text: &'a str, bytes_per_byte: u64) -> Result<T> {
    memory::ensure(bytes_per_byte * text.len() as u64, "the GeoJSON")?;
    serde_json::from_str(text).map_err(|fault| {
        let what = if fault.is_data() { "GeoJSON" } else { "JSON" };
        Error::new(format!("this is not valid {what}: {fault}"))
            .advice("export it again, as a FeatureCollection")
    })
}

pub fn read(bytes: Vec<u8>, need: Need) -> Result<Sheet> {
    let (text, encoding) = decode(bytes)?;
    let collection: Collection = parse(&text, 0)?;
    let features = collection.features.ok_or_else(|| {
        Error::new("the GeoJSON has no list of `features`").advice("export it as a FeatureCollection")
    })?;
    let mut sheet = Sheet::new(need, None);
    sheet
        .warnings
        .extend(encoding.is_guess().then(|| format!("{GUESSED}, and was taken to be {}", encoding.name())));
    if let Some(crs) = collection.crs {
        let crs: Json = parse(crs.get(), BYTES_PER_BYTE)?;
        let name = [&crs["properties"]["name"], &crs["properties"]["code"], &crs]
            .into_iter()
            .find(|name| !name.is_null());
        sheet.crs = name.map(|name| name.as_str().map_or_else(|| name.to_string(), str::to_owned).parse());
    }
    let (mut names, mut places) = (Vec::new(), FxHashMap::default());
    for (index, feature) in features.0.iter().take(need.rows).enumerate() {
        let feature: Feature =
            parse(feature.get(), BYTES_PER_BYTE).map_err(|error| error.line(index as u64 + 1))?;
        sheet.start_row(index + 1)?;
        let properties = feature.properties.into_iter().flatten().map(|(name, value)| (Some(name), value));
        for (name, value) in properties.chain(feature.id.map(|id| (None, id))) {
            let column = *places.entry(name).or_insert_with_key(|name: &Option<String>| {
                names.push(name.as_deref().unwrap_or("the feature's id").to_owned());
                names.len() - 1
            });
            put(&mut sheet, column, &value)?;
        }
        sheet.put_geometry(|| {
            let mut all = Geometry::default();
            let json = feature.geometry.map_or(Ok(Json::Null), |text| parse(text.get(), BYTES_PER_BYTE))?;
            gather(&json, &mut all).map(|()| Some(all)).ok_or_else(|| {
                Error::new(format!("there is no usable geometry in {}", quoted(&json.to_string())))
                    .advice("give points, lines or polygons")
            })
        })?;
    }
    (sheet.names, sheet.feature_ids) = (Some(names), places.get(&None).copied());
    Ok(sheet)
}

fn put(sheet: &mut Sheet, column: usize, value: &Json) -> Result<()> {
    match value {
        Json::Null => Ok(()),
        Json::String(text) => sheet.put(column, Value::Text(text)),
        Json::Number(number) if number.is_f64() => {
            sheet.put(column, number.as_f64().map_or(Value::Empty, Value::Number))
        }
        Json::Number(whole) => sheet.put_as(column, &whole.to_string(), Form::Number),
        Json::Bool(_) => sheet.put_as(column, &value.to_string(), Form::Text),
        Json::Array(_) | Json::Object(_) => sheet.put_as(column, &value.to_string(), Form::Other),
    }
}

fn gather(geometry: &Json, all: &mut Geometry) -> Option<()> {
    fn each<T>(list: &Json, item: impl Fn(&Json) -> Option<T>) -> Option<Vec<T>> {
        list.as_array()?.iter().map(item).collect()
    }
    let position = |pair: &Json| Some([pair[0].as_f64()?, pair[1].as_f64()?]);
    let line = |list: &Json| each(list, position);
    let polygon = |list: &Json| each(list, line);
    let coordinates = &geometry["coordinates"];
    if geometry.is_null() || coordinates.as_array().is_some_and(Vec::is_empty) {
        return Some(());
    }
    match geometry["type"].as_str()? {
        "Point" => all.points.push(position(coordinates)?),
        "MultiPoint" => all.points.extend(line(coordinates)?),
        "LineString" => all.lines.push(line(coordinates)?),
        "MultiLineString" => all.lines.extend(polygon(coordinates)?),
        "Polygon" => all.polygons.push(polygon(coordinates)?),
        "MultiPolygon" => all.polygons.extend(each(coordinates, polygon)?),
        "GeometryCollection" => {
            geometry["geometries"].as_array()?.iter().try_for_each(|one| gather(one, all))?
        }
        _ => return None,
    }
    Some(())
}
