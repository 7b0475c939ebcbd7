//! Geometry as well-known text (WKT) and well-known binary (WKB).

use super::geometry::Geometry;
use crate::error::{Error, Result};
use crate::memory;
use geo_traits::{
    CoordTrait, GeometryCollectionTrait, GeometryTrait, GeometryType, LineStringTrait, MultiLineStringTrait,
    MultiPointTrait, MultiPolygonTrait, PointTrait, PolygonTrait,
};

/// The text parser calls itself for each collection inside another, on a stack that has an end.
const MOST_DEPTH: i32 = 32;

/// The kinds of geometry, by their numbers in WKB.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Shape {
    Point = 1,
    LineString,
    Polygon,
    MultiPoint,
    MultiLineString,
    MultiPolygon,
    GeometryCollection,
}

impl Shape {
    /// As GeoJSON and GeoParquet spell it; WKT and GeoPackage have it in capitals.
    pub fn name(self) -> String {
        format!("{self:?}")
    }
}

fn line(line: &impl LineStringTrait<T = f64>) -> Vec<[f64; 2]> {
    line.coords().map(|corner| [corner.x(), corner.y()]).collect()
}

fn rings(polygon: &impl PolygonTrait<T = f64>) -> Vec<Vec<[f64; 2]>> {
    polygon.exterior().into_iter().chain(polygon.interiors()).map(|ring| line(&ring)).collect()
}

/// WKB has no empty point, and writes NaN for one.
fn position(point: &impl PointTrait<T = f64>) -> Option<[f64; 2]> {
    point.coord().map(|at| [at.x(), at.y()]).filter(|at| !at[0].is_nan())
}

/// One member of a geometry: its kind, and its runs of positions.
type Part<'a> = (Shape, Vec<&'a [[f64; 2]]>);

impl Geometry {
    /// Reads well-known text. Heights and measures are left out.
    pub fn from_wkt(text: &str) -> Result<Self> {
        let refuse = |cause: &str| Error::new(format!("the geometry is not valid WKT: {cause}"));
        let text = text
            .split_once(';')
            .filter(|(head, _)| head.starts_with("SRID="))
            .map_or(text, |halves| halves.1);
        let mut depths = text.bytes().scan(0, |depth, byte| {
            *depth += i32::from(byte == b'(') - i32::from(byte == b')');
            Some(*depth)
        });
        if depths.any(|depth| depth > MOST_DEPTH) {
            return Err(refuse("it is nested too deeply"));
        }
        memory::ensure(32 * text.len() as u64, "a geometry")?;
        Ok(Self::gathered(&text.parse::<wkt::Wkt<f64>>().map_err(refuse)?))
    }

    /// Reads well-known binary. Heights and measures are left out.
    pub fn from_wkb(bytes: &[u8]) -> Result<Self> {
        memory::ensure(16 * bytes.len() as u64, "a geometry")?;
        let parsed = wkb::reader::read_wkb(bytes).map_err(|cause| {
            Error::new(format!("the geometry is curved or damaged: {cause}"))
                .advice("export it as plain points, lines or polygons")
        })?;
        Ok(Self::gathered(&parsed))
    }

    fn gathered(source: &impl GeometryTrait<T = f64>) -> Self {
        let mut all = Self::default();
        all.gather(source);
        all
    }

    fn gather(&mut self, source: &impl GeometryTrait<T = f64>) {
        match source.as_type() {
            GeometryType::Point(one) => self.points.extend(position(one)),
            GeometryType::LineString(one) => self.lines.push(line(one)),
            GeometryType::Polygon(one) => self.polygons.push(rings(one)),
            GeometryType::MultiPoint(all) => {
                self.points.extend(all.points().filter_map(|one| position(&one)))
            }
            GeometryType::MultiLineString(all) => self.lines.extend(all.line_strings().map(|one| line(&one))),
            GeometryType::MultiPolygon(all) => self.polygons.extend(all.polygons().map(|one| rings(&one))),
            GeometryType::GeometryCollection(all) => all.geometries().for_each(|one| self.gather(&one)),
            // Neither format has these.
            GeometryType::Rect(_) | GeometryType::Triangle(_) | GeometryType::Line(_) => {}
        }
    }

    /// The narrowest kind that holds it.
    pub(crate) fn shape(&self) -> Shape {
        match (self.points.len(), self.lines.len(), self.polygons.len()) {
            (1, 0, 0) => Shape::Point,
            (0, 1, 0) => Shape::LineString,
            (0, 0, 1) => Shape::Polygon,
            (2.., 0, 0) => Shape::MultiPoint,
            (0, 2.., 0) => Shape::MultiLineString,
            (0, 0, 2..) => Shape::MultiPolygon,
            _ => Shape::GeometryCollection,
        }
    }

    fn parts(&self) -> Vec<Part<'_>> {
        let points = self.points.chunks(1).map(|point| (Shape::Point, vec![point]));
        let lines = self.lines.iter().map(|line| (Shape::LineString, vec![&line[..]]));
        let polygons =
            self.polygons.iter().map(|rings| (Shape::Polygon, rings.iter().map(Vec::as_slice).collect()));
        points.chain(lines).chain(polygons).collect()
    }

    /// As well-known text, with numbers that read back the same.
    pub fn to_wkt(&self) -> String {
        let list = |items: Vec<String>| match items.is_empty() {
            true => "EMPTY".to_owned(),
            false => format!("({})", items.join(", ")),
        };
        let run = |run: &&[[f64; 2]]| list(run.iter().map(|[x, y]| format!("{x} {y}")).collect());
        let tagged = |shape: Shape, body: String| format!("{} {body}", shape.name().to_uppercase());
        let whole = self.shape();
        let part = |(shape, runs): Part| {
            let body =
                if shape == Shape::Polygon { list(runs.iter().map(run).collect()) } else { run(&runs[0]) };
            if whole == Shape::GeometryCollection { tagged(shape, body) } else { body }
        };
        let parts: Vec<String> = self.parts().into_iter().map(part).collect();
        tagged(whole, if whole <= Shape::Polygon { parts.concat() } else { list(parts) })
    }

    /// As little-endian well-known binary.
    pub fn to_wkb(&self) -> Vec<u8> {
        let word = |bytes: &mut Vec<u8>, value: usize| bytes.extend((value as u32).to_le_bytes());
        let (mut bytes, parts) = (Vec::new(), self.parts());
        if self.shape() > Shape::Polygon {
            bytes.push(1);
            word(&mut bytes, self.shape() as usize);
            word(&mut bytes, parts.len());
        }
        for (shape, runs) in parts {
            bytes.push(1);
            word(&mut bytes, shape as usize);
            if shape == Shape::Polygon {
                word(&mut bytes, runs.len());
            }
            for run in runs {
                if shape != Shape::Point {
                    word(&mut bytes, run.len());
                }
                bytes.extend(run.iter().flatten().flat_map(|number| number.to_le_bytes()));
            }
        }
        bytes
    }
}
