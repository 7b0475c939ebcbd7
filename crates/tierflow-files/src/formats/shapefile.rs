//! Shapefiles: shapes in `.shp`, attributes in `.dbf`, the system in `.prj` and the encoding in `.cpg`.

use super::book::damaged;
use super::dbf::Dbf;
use crate::error::{Error, Result};
use crate::geo::{Geometry, encloses};
use crate::sheet::{Need, Sheet};
use crate::text::{GUESSED, decode};
use shapefile::record::traits::HasXY;
use shapefile::{PolygonRing, Shape, ShapeReader};
use std::io::Cursor;

/// The first bytes of a `.shp` file.
pub const SIGNATURE: &[u8] = &[0, 0, 0x27, 0x0A];

/// `member` gives the file with an ending, if there is one. A `.dbf` file alone is a table.
pub fn read(member: &mut dyn FnMut(&str) -> Result<Option<Vec<u8>>>, need: Need) -> Result<Sheet> {
    let broken = |cause: shapefile::Error| damaged("Shapefile", cause);
    let table = member("dbf")?.ok_or_else(|| {
        Error::new("the Shapefile's .dbf file, which has its attributes, is missing")
            .advice("keep the .shp, .shx, .dbf and .prj files together, unpacked or in one zip archive")
    })?;
    let table = Dbf::parse(&table, member("cpg")?.as_deref())?;
    let mut sheet = Sheet::new(need, Some(table.names()));
    sheet.cuts_names = true;
    if table.is_guess {
        let name = table.encoding();
        sheet
            .warnings
            .push(format!("{GUESSED}, and was taken to be {name}; if names look wrong, add a .cpg file"));
    }
    let system = member("prj")?.filter(|text| !text.trim_ascii().is_empty());
    sheet.crs = system.map(|text| decode(text)?.0.parse());
    let mut reader = match (if need.geometry { member("shp")? } else { None }, member("shx")?) {
        (Some(shapes), Some(index)) => Some(ShapeReader::with_shx(Cursor::new(shapes), Cursor::new(index))),
        (shapes, _) => shapes.map(|shapes| ShapeReader::new(Cursor::new(shapes))),
    }
    .transpose()
    .map_err(broken)?;
    let mut shapes = reader.as_mut().map(ShapeReader::iter_shapes);
    let unequal =
        || damaged("Shapefile", format!("it has not one shape for each of its {} records", table.len()));
    for record in 0..table.len() {
        let shape =
            shapes.as_mut().map(|shapes| shapes.next().ok_or_else(unequal)?.map_err(broken)).transpose()?;
        if sheet.is_full() {
            return Ok(sheet);
        } else if !table.is_deleted(record) {
            sheet.start_row(record + 1)?;
            table.put(record, &mut sheet)?;
            shape.map_or(Ok(()), |shape| sheet.put_geometry(|| geometry(shape).map(Some)))?;
        }
    }
    if shapes.is_some_and(|mut shapes| shapes.next().is_some()) { Err(unequal()) } else { Ok(sheet) }
}

fn run(points: &[impl HasXY]) -> Vec<[f64; 2]> {
    points.iter().map(|point| [point.x(), point.y()]).collect()
}

fn points(points: &[impl HasXY]) -> Geometry {
    Geometry { points: run(points), ..Geometry::default() }
}

fn lines(parts: &[Vec<impl HasXY>]) -> Geometry {
    Geometry { lines: parts.iter().map(|part| run(part)).collect(), ..Geometry::default() }
}

/// Rings come in any order. One that is wound as a hole but lies in no outline is an outline wound wrongly.
fn polygons(rings: &[PolygonRing<impl HasXY>]) -> Geometry {
    let (outlines, holes): (Vec<_>, Vec<_>) =
        rings.iter().partition(|ring| matches!(ring, PolygonRing::Outer(_)));
    let mut polygons: Vec<_> = outlines.iter().map(|ring| vec![run(ring.points())]).collect();
    for hole in holes.iter().map(|ring| run(ring.points())) {
        // A hole may touch its outline at a corner.
        let holds = |rings: &&mut Vec<_>| hole.iter().take(2).any(|&corner| encloses(&rings[..1], corner));
        match polygons.iter_mut().find(holds) {
            Some(rings) => rings.push(hole),
            None => polygons.push(vec![hole]),
        }
    }
    Geometry { polygons, ..Geometry::default() }
}

fn geometry(shape: Shape) -> Result<Geometry> {
    Ok(match shape {
        Shape::NullShape => Geometry::default(),
        Shape::Point(point) => points(&[point]),
        Shape::PointM(point) => points(&[point]),
        Shape::PointZ(point) => points(&[point]),
        Shape::Multipoint(shape) => points(shape.points()),
        Shape::MultipointM(shape) => points(shape.points()),
        Shape::MultipointZ(shape) => points(shape.points()),
        Shape::Polyline(shape) => lines(shape.parts()),
        Shape::PolylineM(shape) => lines(shape.parts()),
        Shape::PolylineZ(shape) => lines(shape.parts()),
        Shape::Polygon(shape) => polygons(shape.rings()),
        Shape::PolygonM(shape) => polygons(shape.rings()),
        Shape::PolygonZ(shape) => polygons(shape.rings()),
        Shape::Multipatch(_) => {
            return Err(
                Error::new("the shape is a multipatch").advice("export it as points, lines or polygons")
            );
        }
    })
}
