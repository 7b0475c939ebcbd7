//! Links as GeoJSON.

use crate::page::map::{Point, is_geographic};
use crate::sheet::write_items;
use serde::{Deserialize, Serialize};
use std::path::Path;
use tierflow_model::table::read_bytes;
use tierflow_model::{Error, Result};

#[derive(Serialize, Deserialize)]
#[serde(tag = "type")]
struct Feature<P, C> {
    properties: P,
    geometry: LineString<C>,
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "type")]
struct LineString<C> {
    coordinates: C,
}

/// Writes the features that have a shape, one to a line. If none has, there is no file.
pub(crate) fn write<'a, P: Serialize + Sync>(
    path: &Path,
    features: impl Iterator<Item = (P, &'a [Point])>,
) -> Result<()> {
    let features: Vec<_> = features.filter(|(_, shape)| !shape.is_empty()).collect();
    if features.is_empty() {
        return Ok(());
    }
    // Readers take GeoJSON for longitude and latitude, unless it names another system.
    let system = if features.iter().all(|(_, shape)| is_geographic(shape[0])) {
        ""
    } else {
        r#""crs":{"type":"name","properties":{"name":"LOCAL_CS[\"the model's own coordinates\"]"}},"#
    };
    let head = format!(r#"{{"type":"FeatureCollection",{system}"features":["#);
    write_items(path, [&head, "\n]}\n"], features.len(), |bytes, at| {
        bytes.extend_from_slice(if at == 0 { b"\n" } else { b",\n" });
        let (properties, coordinates) = &features[at];
        serde_json::to_writer(bytes, &Feature { properties, geometry: LineString { coordinates } })
            .expect("properties have only text keys");
    })
}

/// Level, id and shape of each feature of a file that [`write`] made.
pub(crate) fn read(path: &Path) -> Result<Vec<(String, String, Vec<Point>)>> {
    #[derive(Deserialize)]
    struct Key {
        level: String,
        id: String,
    }
    #[derive(Deserialize)]
    struct Collection {
        features: Vec<Feature<Key, Vec<Point>>>,
    }
    let collection: Collection = serde_json::from_slice(&read_bytes(path)?).map_err(|error| {
        Error::new(format!("this is not the GeoJSON that tierflow wrote: {error}"))
            .file(path)
            .advice("solve again")
    })?;
    let parts = |f: Feature<Key, _>| (f.properties.level, f.properties.id, f.geometry.coordinates);
    Ok(collection.features.into_iter().map(parts).collect())
}
