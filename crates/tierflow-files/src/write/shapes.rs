//! A frame's geometry as both formats store it: well-known binary, in WGS 84.

use crate::error::Result;
use crate::frame::Frame;
use crate::geo::Shape;
use std::borrow::Cow;
use std::collections::BTreeSet;

/// What a file says about all its geometry.
#[derive(Default)]
pub struct Survey {
    pub kinds: BTreeSet<Shape>,
    /// West, south, east and north.
    pub bounds: Option<[f64; 4]>,
}

impl Survey {
    /// Encodes each row's geometry, if the frame has any, and takes note of it.
    pub fn encode(&mut self, frame: &Frame) -> Result<Option<Vec<Option<Vec<u8>>>>> {
        let Some(all) = &frame.geometry else { return Ok(None) };
        let mut encoded = Vec::with_capacity(all.len());
        for geometry in all {
            let mut geometry =
                geometry.as_ref().filter(|shape| shape.positions().next().is_some()).map(Cow::Borrowed);
            if let (Some(geometry), Some(crs)) = (&mut geometry, &frame.crs) {
                geometry.to_mut().convert(|position| crs.to_wgs84(position))?;
            }
            for [x, y] in geometry.iter().flat_map(|geometry| geometry.positions()) {
                let [west, south, east, north] = self.bounds.unwrap_or([x, y, x, y]);
                self.bounds = Some([west.min(x), south.min(y), east.max(x), north.max(y)]);
            }
            self.kinds.extend(geometry.as_ref().map(|geometry| geometry.shape()));
            encoded.push(geometry.map(|geometry| geometry.to_wkb()));
        }
        Ok(Some(encoded))
    }
}

/// Names for a frame's columns and then for `more`, that differ even where case is ignored, as it is by SQLite and
/// GDAL. A name that is taken gets a number.
pub fn distinct_names(frame: &Frame, more: &[&str]) -> Vec<String> {
    let mut taken = BTreeSet::new();
    let distinct = |name: &str| {
        let numbered = (2..).map(|number| format!("{name}_{number}"));
        std::iter::once(name.to_owned()).chain(numbered).find(|name| taken.insert(name.to_lowercase()))
    };
    frame
        .columns
        .iter()
        .map(|column| column.0.as_str())
        .chain(more.iter().copied())
        .filter_map(distinct)
        .collect()
}
