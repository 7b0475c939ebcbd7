//! The same tables in memory, as GeoPackage and as Parquet.

use super::crossing;
use crate::harness::assert_close;
use tierflow::files::Layer;
use tierflow::files::table::{Column, Table};
use tierflow::report::Values;
use tierflow::{Co2Curve, Difference, Scenario, Snapshot, SolveOptions, Study};

#[test]
fn geopackage_and_parquet_have_the_columns_of_the_csv_files() {
    let sandbox = crossing();
    sandbox.run("solve model --write gpkg,parquet --out out").ok();
    let copies =
        [("links", "results.gpkg:links"), ("zones", "results.gpkg:zones"), ("links", "links.parquet")];
    for (name, copy) in copies.into_iter().chain([("trips", "trips.parquet")]) {
        let [listed, copy] = [format!("{name}.csv"), copy.into()]
            .map(|file| Table::read(sandbox.path("out").join(file), &[]).unwrap());
        // A GeoPackage numbers its features in a first column.
        let first = usize::from(copy.header()[0] == "fid");
        assert_eq!(copy.header()[first..][..listed.header().len()], *listed.header());
        assert!(copy.rows().len() == listed.rows().len() && listed.rows().len() > 1);
        for ((found, expected), column) in copy
            .rows()
            .zip(listed.rows())
            .flat_map(|rows| (0..listed.header().len()).map(move |at| (rows, at)))
        {
            let [found, expected] = [found.text(first + column), expected.text(column)];
            assert!(
                found == expected || found.parse::<f64>().unwrap() == expected.parse::<f64>().unwrap(),
                "{name}"
            );
        }
    }
    sandbox.run("solve model --write shp --out out").exits(2).warns(&["gpkg"]);
}

#[test]
fn a_projected_model_has_geometry_once_its_system_is_named() {
    let sandbox = crossing();
    // In this zone of UTM, x = 500,000 is 9° east.
    sandbox.write("model/nodes.csv", "id,x,y,through\nwest,499000,5500000,0\neast,504000,5500000,0\nw,500000,5500000,1\ne,503000,5500000,1\n");
    sandbox.edit("model/road.csv", "LINESTRING", "").edit("model/road.csv", "(", "");
    sandbox.run("solve model --write parquet --out out").ok().warns(&["no geometry", "--crs"]);
    assert_eq!(sandbox.run("solve model -q --write parquet --crs EPSG:32632 --out out").ok().stderr, "");
    let links = Layer::read(sandbox.path("out/links.parquet"), &[Column::required("id")]).unwrap();
    assert_close(links.features().next().unwrap().1.unwrap().lines()[0][0][0], 9.0, 1e-9);
}

#[test]
fn outputs_in_memory_are_those_of_the_folder() {
    let sandbox = crossing();
    let study = Study::read(sandbox.path("model"), &()).unwrap();
    let toll =
        Scenario::parse("toll.toml", "[[change]]\nlevel = \"road\"\nid = \"old\"\ntoll = 3\n").unwrap();
    let options = SolveOptions::new().with_skims(true).with_select_link("road", "new");
    let [before, after] =
        [options.clone(), options.with_scenario(toll)].map(|options| study.solve(&options, &()).unwrap());
    before.write(sandbox.path("before"), &()).unwrap();
    after.write(sandbox.path("after"), &()).unwrap();

    let outputs = before.outputs();
    assert_eq!(outputs.html(), sandbox.read("before/report.html"));
    assert_eq!(
        outputs.tables().len(),
        sandbox.files("before").keys().filter(|name| name.ends_with(".csv")).count()
    );
    for table in outputs.tables() {
        let rows = sandbox.csv(&format!("before/{}.csv", table.name()));
        for name in table.columns().iter().map(|column| column.name()) {
            let text = |number: f64| if number.is_nan() { String::new() } else { number.to_string() };
            let mut written = rows.iter().map(|row| row.text(name));
            let same = match table.values(name).unwrap() {
                Values::Numbers(all) => {
                    written.map(|cell| cell.parse().map_or(String::new(), text)).eq(all.into_iter().map(text))
                }
                Values::Integers(all) => written.eq(all.iter().map(i64::to_string)),
                Values::Texts(all) => written.eq(all),
                Values::Coded(ids, codes) => {
                    codes.iter().all(|&code| written.next() == Some(&ids[code as usize]))
                }
                _ => false,
            };
            assert!(same, "{name} of {}", table.name());
        }
    }
    let skims = tierflow_omx::Reader::open(sandbox.path("before/skims.omx")).unwrap();
    assert_eq!(outputs.skims().unwrap().matrix("cost").unwrap(), skims.matrix("cost").unwrap());

    let held = [&before, &after].map(|outcome| outcome.outputs().snapshot());
    let stored = ["before", "after"].map(|folder| Snapshot::read(sandbox.path(folder)).unwrap());
    let [held, stored] = [&held, &stored].map(|[a, b]| Difference::new(a, b, &Co2Curve::default()).unwrap());
    assert!(held.comparison().user_benefit_hours() < Some(0.0) && held.html() == stored.html());
}
