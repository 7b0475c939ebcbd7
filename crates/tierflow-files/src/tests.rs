//! The same three made-up zones in every format, as GDAL, pyarrow and openpyxl saved them.

use crate::table::{Column, DemandTable, Table, find};
use crate::*;
use std::io::Write;
use std::path::{Path, PathBuf};

const COLUMNS: [Column; 3] = [
    Column::required("id").or(&["taz"]).unrivalled(),
    Column::optional("population"),
    Column::required("employment_total"),
];
const ZONES: [(&str, Option<f64>, [f64; 2]); 3] = [
    ("7", Some(1200.5), [-80.0, 37.2]),
    ("São", None, [-79.9, 37.3]),
    ("510190301001000", Some(1.234), [-79.95, 37.25]),
];

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fixtures/layers").join(name)
}

fn assert_zones(source: impl Into<Source>) -> Layer {
    let source = source.into();
    let layer = Layer::read_zones(&source, &COLUMNS).unwrap_or_else(|error| panic!("{error}"));
    let [id, population, _] = COLUMNS.map(|column| layer.table().column(column.name()));
    assert_eq!(layer.features().len(), 3, "{source:?}");
    for ((row, geometry), zone) in layer.features().zip(ZONES) {
        assert_eq!((row.id(id).unwrap(), row.number(population).unwrap()), (zone.0, zone.1), "{source:?}");
        let [lon, lat] = geometry.unwrap().inner_point().unwrap();
        assert!((lon - zone.2[0]).hypot(lat - zone.2[1]) < 1e-6, "{source:?}: {lon}, {lat}");
    }
    layer
}

fn saved(folder: &tempfile::TempDir, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
    let path = folder.path().join(name);
    std::fs::write(&path, bytes).unwrap();
    path
}

fn refusal(source: impl Into<Source>) -> String {
    Layer::read_zones(source, &COLUMNS).unwrap_err().to_string()
}

#[test]
fn every_format_gives_the_same_zones() {
    for name in ["zones.shp", "zones.dbf", "zones.gpkg", "zones.gpkg:ZONES", "zones.geojson", "zones.parquet"]
    {
        let layer = assert_zones(fixture(name));
        assert_eq!(layer.table().warnings(), [""; 0]);
        // Squares of 0.008°, less two holes of a sixteenth each.
        let area = layer.features().nth(1).unwrap().1.unwrap().area_km2();
        let square = (0.008 * 111.195_f64).powi(2) * 37.3_f64.to_radians().cos();
        assert!((area / square - 0.875).abs() < 1e-4, "{name}: {area}");
    }
    let warnings = assert_zones(fixture("zones.xlsx")).table().warnings().join("\n");
    for remark in
        ["row 8 was taken for a row of totals", "row 6 is the first with cells to the right", "row 10 and"]
    {
        assert!(warnings.contains(remark), "{warnings}");
    }
}

#[test]
fn packed_files_and_zipped_shapefiles_are_read() {
    let scratch = tempfile::tempdir().unwrap();
    let text = std::fs::read(fixture("zones.geojson")).unwrap();
    // In two streams, as parallel packers write them.
    let (mut gzip, mut bzip) = (Vec::new(), Vec::new());
    for half in text.chunks(text.len().div_ceil(2)) {
        flate2::write::GzEncoder::new(&mut gzip, flate2::Compression::fast()).write_all(half).unwrap();
        bzip2::write::BzEncoder::new(&mut bzip, bzip2::Compression::fast()).write_all(half).unwrap();
    }
    assert_zones(saved(&scratch, "z.geojson.gz", &gzip));
    assert_zones(saved(&scratch, "z.bz2", &bzip));
    assert!(refusal(saved(&scratch, "cut.gz", &gzip[..gzip.len() - 9])).contains("cannot read"));
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for ending in ["shp", "dbf", "prj"] {
        zip.start_file(format!("gis/z.{}", ending.to_uppercase()), zip::write::SimpleFileOptions::default())
            .unwrap();
        zip.write_all(&std::fs::read(fixture(&format!("zones.{ending}"))).unwrap()).unwrap();
    }
    let layer = assert_zones(saved(&scratch, "z.zip", zip.finish().unwrap().into_inner()));
    assert!(layer.table().warnings()[0].contains("windows-1252"));
    assert!(find(scratch.path(), "Z").unwrap().is_none());
    let packed = saved(&scratch, "LINK.csv.gz", gzip);
    assert_eq!(find(scratch.path(), "link").unwrap(), Some(packed));
    saved(&scratch, "link.xlsx", "");
    assert!(find(scratch.path(), "link").is_err());
}

#[test]
fn a_shapefile_keeps_shapes_with_their_records_and_needs_its_system() {
    let scratch = tempfile::tempdir().unwrap();
    let mut table = std::fs::read(fixture("zones.dbf")).unwrap();
    let first = usize::from(u16::from_le_bytes([table[8], table[9]]));
    table[first] = b'*';
    let shapes = saved(&scratch, "z.shp", std::fs::read(fixture("zones.shp")).unwrap());
    assert!(refusal(&shapes).contains(".dbf file"));
    saved(&scratch, "z.dbf", &table);
    assert!(
        refusal(&shapes).contains("z.shp, feature 2: the position is longitude")
            && refusal(&shapes).contains("--crs")
    );
    let layer = Layer::read(Source::from(&shapes).with_crs(Some("2284".parse().unwrap())), &COLUMNS).unwrap();
    let (row, geometry) = layer.features().next().unwrap();
    assert!(
        row.text(0) == "São"
            && geometry.unwrap().contains(ZONES[1].2)
            && !geometry.unwrap().contains([-79.898, 37.3])
    );
    table[4] = 2;
    saved(&scratch, "z.dbf", &table);
    assert!(refusal(&shapes).contains("not one shape for each of its 2 records"));
}

#[test]
fn sheets_are_chosen_by_name_or_by_their_columns() {
    assert!(refusal(fixture("zones.xlsx:Zone")).contains("it has `Read me`, `Zones 2030`, `Old`"));
    assert!(refusal(fixture("zones.geojson:other")).contains("holds one table"));
    let either = [Column::required("name").or(&["taz"])];
    assert!(Table::read(fixture("zones.gpkg"), &either).unwrap_err().cause().contains("several layers"));
    let roads = Table::read(fixture("zones.gpkg:roads"), &[Column::required("geometry")]).unwrap();
    assert_eq!(roads.rows().next().unwrap().text(roads.column("geometry")), "LINESTRING (-80 37, -80 37.5)");
    assert!(roads.crs().unwrap().is_geographic());
    for name in ["zones.xlsx", "zones.xlsx:trips"] {
        let demand = DemandTable::read(fixture(name)).unwrap();
        assert_eq!(
            (demand.ids().join(" ").as_str(), demand.pairs()),
            ("1 2", &[(0, 1, 2.5), (1, 0, 4.0)][..])
        );
    }
}

#[test]
fn cells_that_are_no_ids_or_numbers_are_named() {
    let table = Table::read(fixture("zones.xlsx:Faults"), &[Column::required("key")]).unwrap();
    let faults = table.rows().flat_map(|row| [row.id(0).unwrap_err(), row.number(1).unwrap_err()]);
    let causes = ["for a date", "no stored result", "lost digits", "ambiguous", "`#REF!`", "`#DIV/0!`"];
    faults.zip(causes).for_each(|(fault, cause)| assert!(fault.to_string().contains(cause), "{fault}"));
    let table = Table::read(fixture("types.parquet"), &[]).unwrap();
    let row = table.rows().next().unwrap();
    assert_eq!([0, 1, 2, 3].map(|column| row.required_number(column).unwrap()), [4e9, -12.345, 0.5, 1.0]);
    assert!(row.number(4).is_err() && table.header().len() == 5);
}

#[test]
fn what_is_written_reads_back() {
    let scratch = tempfile::tempdir().unwrap();
    let shapes = Layer::read(fixture("zones.gpkg:zones"), &[]).unwrap();
    let frame = |rows: std::ops::Range<usize>| {
        Frame::new("my \"zones\"")
            .with_column(
                "id",
                Values::coded(
                    ZONES.map(|zone| zone.0.to_owned()).into(),
                    rows.clone().map(|row| row as u32).collect(),
                ),
            )
            .with_column("population", ZONES[rows.clone()].iter().map(|zone| zone.1).collect::<Vec<_>>())
            .with_column("employment_total", vec![3_i64; rows.len()])
            .with_column("FID", vec!["x"; rows.len()])
            .with_column("Geometry", vec![None::<String>; rows.len()])
            .with_geometry(
                shapes
                    .features()
                    .skip(rows.start)
                    .take(rows.len())
                    .map(|feature| feature.1.cloned())
                    .collect(),
            )
    };
    let [package, parquet] = ["a b?.gpkg", "z.parquet"].map(|name| saved(&scratch, name, "earlier"));
    write_geopackage(&package, &[&Frame::new("notes").with_column("text", vec!["a"]), &frame(0..3)]).unwrap();
    write_parquet(&parquet, [frame(0..2), frame(2..2), frame(2..3)]).unwrap();
    for source in [package.into(), parquet.into(), Source::from(frame(0..3))] {
        assert_zones(source);
    }
    assert!(refusal(frame(0..3).with_column("short", vec![1.0])).contains("`short` has 1 rows"));
}

#[test]
fn the_user_names_columns() {
    let scratch = tempfile::tempdir().unwrap();
    let path = saved(&scratch, "z.csv", "Title\nID,TAZ,Emp 30,populatoin,East,lat\n1,2,3,4,5,6\n");
    let read = |mappings: &[&str]| {
        let names = ColumnNames::parse(mappings)?;
        let layer = Layer::read(Source::from(&path).with_columns(&names), &COLUMNS)?;
        let places = COLUMNS.map(|column| layer.table().column(column.name()));
        names.check_used().map(|()| (places, layer.table().warnings().concat()))
    };
    let all = ["employment_total=EMP-30", "population=", "z.lon=east", "id=taz"];
    assert_eq!(read(&all).unwrap(), ([Some(1), None, Some(2)], String::new()));
    let (places, warning) = read(&all[..3]).unwrap();
    assert!(places[0] == Some(0) && warning.contains("`ID` and `TAZ` differ"), "{warning}");
    for (mappings, words) in [
        (&all[..2], "--column lon=THEIRS"),
        (&all[..1], "--column population= leaves it"),
        (&["employment_total=emp", all[1]], "there is no `emp` either"),
        (&[all[0], all[1], all[2], "other.id=taz"], "`other.id=taz` fits no table"),
        (&["jobs"], "NAME=THEIRS"),
    ] {
        let error = read(mappings).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn geojson_may_have_collections_empty_ids_and_an_old_datum() {
    let scratch = tempfile::tempdir().unwrap();
    let read = |head: &str, feature: &str| {
        let shape =
            r#"{"type":"GeometryCollection","geometries":[{"type":"Point","coordinates":[10,50,3]}]}"#;
        let text = format!(r#"{{{head} "features":[{{{feature},"geometry":{shape}}}]}}"#);
        let layer = Layer::read(saved(&scratch, "z.json", text), &COLUMNS[..1]).unwrap();
        let (row, geometry) = layer.features().next().unwrap();
        let id = row.id(layer.table().column("id")).unwrap().to_owned();
        (id, geometry.unwrap().inner_point().unwrap(), layer.table().warnings().concat())
    };
    for feature in [r#""id":0,"properties":{"id":null,"taz":"Su\u0308d"}"#, r#""id":"Süd","properties":null"#]
    {
        assert_eq!(read("", feature), ("Süd".into(), [10.0, 50.0], String::new()));
    }
    let (_, [lon, lat], warning) =
        read(r#""crs":{"properties":{"name":"urn:ogc:def:crs:EPSG::4314"}},"#, r#""id":1"#);
    // PROJ gives 9.99882, 49.99886.
    assert!((lon - 9.99882).hypot(lat - 49.99886) < 3e-5 && warning.contains("not WGS 84"), "{lon} {lat}");
}

#[test]
fn a_given_system_yields_to_degrees_and_to_the_files_own() {
    let utm = || Some("EPSG:32617".parse::<Crs>().unwrap());
    assert_zones(Source::from(fixture("zones.xlsx")).with_crs(utm()));
    assert_zones(Source::from(fixture("zones.shp")).with_crs(utm()));
    let degrees =
        Frame::new("z").with_geometry(vec![Some(Geometry::point([-80.0, 37.0]))]).with_crs(utm().unwrap());
    assert!(Layer::read(degrees, &[]).unwrap_err().cause().contains("look like degrees"));
    let swapped = Frame::new("z").with_column("lon", vec![37.0]).with_column("lat", vec![-122.0]);
    assert!(Layer::read(swapped, &[]).unwrap_err().cause().contains("swapped"));
    assert!(
        ["EPSG:6318", "7844", "urn:ogc:def:crs:OGC:1.3:CRS84"]
            .iter()
            .all(|name| name.parse::<Crs>().unwrap().is_geographic())
    );
    assert!(["EPSG:1", "feet", "EPSG:4978", "PROJCS[", ""].iter().all(|name| name.parse::<Crs>().is_err()));
}

#[test]
fn a_prj_file_gets_the_shift_of_its_datum() {
    let prj = r#"PROJCS["British_National_Grid",GEOGCS["GCS_OSGB_1936",DATUM["D_OSGB_1936",
        SPHEROID["Airy_1830",6377563.396,299.3249646]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]],
        PROJECTION["Transverse_Mercator"],PARAMETER["False_Easting",400000.0],PARAMETER["False_Northing",-100000.0],
        PARAMETER["Central_Meridian",-2.0],PARAMETER["Scale_Factor",0.9996012717],PARAMETER["Latitude_Of_Origin",49.0],
        UNIT["Meter",1.0]]"#;
    // PROJ gives -0.12835, 51.50399; without the shift it is 120 m away.
    let [lon, lat] = prj.parse::<Crs>().unwrap().to_wgs84([530_000.0, 180_000.0]).unwrap();
    assert!((lon + 0.12835).hypot(lat - 51.50399) < 3e-5, "{lon} {lat}");
    assert!(
        prj.replace("D_OSGB", "D_Other").parse::<Crs>().unwrap().warning().unwrap().contains("not known")
    );
}

#[test]
fn geometry_reads_back_and_has_a_point_of_its_own() {
    for (text, point) in [
        ("POINT (1.5 2)", [1.5, 2.0]),
        ("MULTIPOINT ((0 0), (2 0))", [1.0, 0.0]),
        ("LINESTRING (0 0, 0 1, 0 4)", [0.0, 2.0]),
        ("POLYGON ((179 0, -177 0, -177 2, 179 2, 179 0))", [-179.0, 1.0]),
        ("MULTIPOLYGON (((0 0, 1 0, 1 1, 0 1, 0 0)), ((8 0, 10 0, 10 2, 8 2, 8 0)))", [9.0, 0.90625]),
        ("GEOMETRYCOLLECTION (POINT (9 9), POLYGON ((0 0, 2 0, 2 2, 0 2, 0 0)))", [1.0, 1.0]),
    ] {
        let geometry = Geometry::from_wkt(text).unwrap();
        assert_eq!(Geometry::from_wkb(&geometry.to_wkb()).unwrap().to_wkt(), text);
        let found = geometry.inner_point().unwrap();
        assert!((found[0] - point[0]).hypot(found[1] - point[1]) < 1e-9, "{text}: {found:?}");
    }
    assert!(Geometry::from_wkt(&"GEOMETRYCOLLECTION (".repeat(100_000)).is_err());
}

#[test]
fn too_many_zones_or_columns_are_refused() {
    let scratch = tempfile::tempdir().unwrap();
    let rows = "1,1,1,1\n".repeat(MAX_ZONES + 1);
    let features = vec![r#"{"properties":{"id":1,"employment_total":1}}"#; MAX_ZONES + 99].join(",");
    for (text, words) in [
        (format!("id,employment_total,lon,lat\n{rows}broken"), "has 1 cells"),
        (format!("id,employment_total,lon,lat\n{rows}{rows}broken"), "limit of 25000"),
        (format!(r#"{{"features":[{features},"broken"]}}"#), "limit of 25000"),
        (format!("id,lon,lat{}\n", ",x".repeat(2 * MAX_ZONES)), "limit of 50000 columns"),
    ] {
        let error = refusal(saved(&scratch, "z", text));
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn ids_that_a_file_tells_apart_stay_apart() {
    let known = Ids::new(["007", "1E3", "Süd", "510190301001000123", "8"]);
    let (places, warning) =
        known.match_all(&["7", "1.00E+03", "Su\u{308}d", "510190301001000124", "8", "08", "7"]);
    assert_eq!(places, [Some(0), Some(1), Some(2), None, Some(4), None, Some(0)]);
    assert!(warning.unwrap().contains("such as `7` for `007`"));
    assert_eq!(known.match_all(&["7", "07"]), (vec![None, None], None));
}

#[test]
fn a_matrix_exported_as_a_list_has_its_trips_under_its_name() {
    let read = |text: &str| DemandTable::parse("d.csv", text.into());
    assert_eq!(
        read("row,column,am_peak\n1,2,400\n2,1,300\n").unwrap().pairs(),
        [(0, 1, 400.0), (1, 0, 300.0)]
    );
    for text in ["row,column,am,pm\n1,2,4,5\n", "origin,destination,minutes\n1,2,4\n"] {
        assert!(read(text).unwrap_err().cause().contains("`trips` is missing"));
    }
}
