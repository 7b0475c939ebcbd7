//! TNTP, GMNS and OMX files, the stored model, and the limits.

mod networks;

use crate::harness::{Output, Sandbox, assert_close, data, root};

fn fixture(name: &str) -> String {
    root().join("fixtures").join(name).display().to_string()
}

fn column_sum(sandbox: &Sandbox, file: &str, column: &str) -> f64 {
    sandbox.csv(file).iter().map(|row| row.number(column)).sum()
}

#[test]
fn the_stored_format_1_model_keeps_its_meaning() {
    use tierflow_model::{Constraint, Delay, EdgeKind, Level, Model, Routes};
    let (model, warnings) = Model::read_with_warnings(fixture("format-1")).unwrap();
    assert_eq!(warnings, [""; 0]);
    let [Level::Destination(places), Level::Choice(mode), Level::Graph(legs), Level::Graph(road)] =
        model.levels()
    else {
        panic!("four levels are stored")
    };
    assert_eq!(
        (places.constraint(), places.stay_home(), places.intrazonal()),
        (Constraint::Doubly, Some(45.0), false)
    );
    assert_eq!((places.zones()[1].productions(), places.zones()[1].attractions()), (300.0, 900.0));
    assert_eq!((mode.gamma(), mode.options()[0].fixed(), mode.options()[1].level()), (5.0, 4.0, "legs"));
    assert_eq!((legs.routes(), legs.edges()[2].limit()), (Routes::Walks(3), Some(400.0)));
    assert!(matches!(legs.edges()[0].kind(), EdgeKind::Nested { level: "road", destination: "market", .. }));
    assert!(matches!(legs.edges()[1].kind(), EdgeKind::Shared { level: "road", id: "bridge", .. }));

    let edges = road.edges();
    let points = [(0.0, 0.0), (600.0, 1.0), (900.0, 7.0)];
    let delays =
        [Delay::bpr(0.2, 3.0), Delay::conical(5.0), Delay::akcelik(0.4, 30.0), Delay::piecewise(points)];
    assert!(edges.iter().zip(&delays).all(|(edge, delay)| edge.delay() == delay));
    assert_eq!((road.occupancy(), edges[7].is_closed(), edges[4].to()), (1.25, true, "7.0"));
    assert_eq!((edges[4].attribute("name"), road.nodes()[0].is_through()), (Some("=Ring"), false));

    let lorry = &model.classes()[0];
    assert_eq!((lorry.pce(), lorry.gamma(), lorry.demand().total()), (2.5, Some(0.25), 65.0));
    assert_eq!([2, 5].map(|at| lorry.surcharge(&edges[at]).unwrap()), [Some(6.0), None]);
    Sandbox::new().run_args(&["solve", &fixture("format-1"), "--gap", "1e-6", "--out", "r"]).ok();
}

#[test]
fn fault_21_links_with_no_free_flow_time_are_solved() {
    let sandbox = Sandbox::new();
    let [net, trips, nodes] = ["net", "trips", "node"].map(|name| fixture(&format!("tntp/{name}.tntp")));
    sandbox.run_args(&["import", "tntp", &net, &trips, "--nodes", &nodes, "--out", "m"]).ok();
    sandbox.run("solve m --gap 1e-12 --out r").ok();
    // 10 + 200/10 = 10 + 100/10 + a toll worth 10.
    for (id, flow, cost) in [("1", 300.0, 0.0), ("2", 200.0, 30.0), ("3", 100.0, 30.0)] {
        let edge = &sandbox.edges("r")[&format!("road:{id}")];
        assert_close(edge.number("flow"), flow, 1e-5);
        assert_close(edge.number("cost"), cost, 1e-5);
    }
}

#[test]
fn a_banned_turn_holds_through_import_export_and_import() {
    let sandbox = Sandbox::new();
    sandbox.run_args(&["import", "gmns", &fixture("gmns"), "--out", "m"]).ok();
    sandbox.run("export gmns m --out g").ok();
    sandbox.run("import gmns g --out again").ok();
    for model in ["m", "again"] {
        sandbox.run(&format!("solve {model} --out r")).ok();
        let edges = sandbox.edges("r");
        // The way straight on is banned, so all 400 turn left.
        assert_eq!(
            ["in", "up", "direct"].map(|id| edges[&format!("road:{id}")].number("flow").round()),
            [400.0, 400.0, 0.0]
        );
        assert_close(edges["road:turn:in>up"].number("cost"), 0.5 * (1.0 + 0.15 * 0.8f64.powi(4)), 1e-6);
    }
}

#[test]
fn omx_files_of_pytables_and_h5py_are_matched_by_their_lookups() {
    let sandbox = Sandbox::new();
    sandbox.write("g/node.csv", "node_id,x_coord,y_coord\n10,0,0\n20,0,0.01\n30,0.01,0\n");
    sandbox.write("g/link.csv", "link_id,from_node_id,to_node_id,directed\na,10,20,0\nb,20,30,0\n");
    for file in ["omx/pytables.omx", "omx/h5py.omx"] {
        sandbox.run_args(&["import", "gmns", "g", "--demand", &fixture(file), "--out", "m"]).ok();
        // Both hold 0 to 8, row by row, for the zones 30, 10 and 20.
        let rows = sandbox.csv("m/demand.csv");
        let trips =
            rows.iter().map(|row| [row.text("origin"), row.text("destination"), row.text("trips")].join(" "));
        let expected = "30 10 1, 30 20 2, 10 30 3, 10 10 4, 10 20 5, 20 30 6, 20 10 7, 20 20 8";
        assert_eq!(trips.collect::<Vec<_>>().join(", "), expected);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn input_past_a_limit_is_refused_within_200_mb_and_5_seconds() {
    use std::io::{self, Read};
    let sandbox = Sandbox::new();
    let edges = "id,from,to\ne,a,b\n";
    let zones: String = (0..200_000).map(|zone| format!("{zone},a,1\n")).collect();
    sandbox.road_model("zones", 1.0, edges, &zones);
    for name in ["levels", "walks", "huge"] {
        sandbox.road_model(name, 1.0, edges, "a,b,1\n");
    }
    let manifest = sandbox.read("levels/model.toml");
    let level = |at| format!("[[levels]]\nname = \"l{at}\"\ngamma = 1\nedges = \"road.csv\"\n");
    sandbox.write("levels/model.toml", manifest.clone() + &(0..5000).map(level).collect::<String>());
    sandbox.write("walks/model.toml", manifest + "routes = \"walks\"\nmax_edges = 4000000000\n");
    // A sparse file, which takes no room.
    std::fs::File::create(sandbox.path("huge/demand.csv")).unwrap().set_len(3 << 30).unwrap();
    sandbox.write("net.tntp", "<NUMBER OF ZONES> 2000000000\n<END OF METADATA>\n1 2 1 1 1 1 1 0 0 1 ;\n");
    let zones: String = (0..200_000).map(|zone| format!("{zone},10,50\n")).collect();
    sandbox.write("zones.csv", format!("id,lon,lat\n{zones}")).fixture("osm", "osm").fixture("gtfs", "gtfs");
    let mut bomb = zip::ZipWriter::new(std::fs::File::create(sandbox.path("bomb.zip")).unwrap());
    for (name, bytes) in sandbox.files("gtfs") {
        bomb.start_file(&name, zip::write::SimpleFileOptions::default()).unwrap();
        let padding = io::repeat(b'\n').take(if name == "stops.txt" { 220 << 20 } else { 0 });
        io::copy(&mut bytes.chain(padding), &mut bomb).unwrap();
    }
    bomb.finish().unwrap();
    for (line, words) in [
        ("import city --gtfs bomb.zip", "limit of 200 times its zipped size"),
        ("import city --osm osm/grid.osm --zones zones.csv", "limit of 25000"),
        ("solve zones", "limit of 25000 zones"),
        ("solve levels", "limit of 100"),
        ("solve walks", "limit of 10000"),
        ("solve huge", "limit of 2 GiB"),
        ("import tntp net.tntp", "limit of 25000"),
    ] {
        sandbox
            .run_limited("ulimit -d 200000; ulimit -t 5", &format!("{line} --threads 1 --out r"))
            .fails(&[words]);
        assert!(!sandbox.path("r").exists());
    }
}

#[test]
fn results_can_be_written_into_the_current_folder() {
    let sandbox = Sandbox::new();
    sandbox.road_model("m", 0.0, "id,from,to,time\ne,a,b,1\n", "a,b,5\n");
    sandbox.run("solve m --skims --out r").ok();
    sandbox.write("r/notes.txt", "mine").write("m/demand.csv", "origin,destination,trips\na,b,6\n");
    let mut command = sandbox.command(&["solve", "../m", "--out", "."]);
    Output::from(command.current_dir(sandbox.path("r")).output().unwrap()).ok();
    assert_eq!((sandbox.summary("r", "/trips/total"), sandbox.read("r/notes.txt")), (6.0, "mine".into()));
    assert!(!sandbox.path("r/skims.csv").exists());
}

#[test]
fn published_tntp_networks_import_with_their_counts() {
    let sandbox = Sandbox::new();
    for (stem, counts, trips) in [
        ("SiouxFalls/SiouxFalls", [24, 24, 76, 0], 360_600.0),
        ("Braess/Braess", [2, 4, 5, 0], 6.0),
        ("Anaheim/Anaheim", [38, 416, 914, 0], 104_694.4),
        ("Barcelona/Barcelona", [110, 1020, 2522, 0], 184_679.561),
        ("ChicagoSketch/ChicagoSketch", [387, 933, 2950, 774], 1_260_907.44),
        ("BerlinCenter/berlin-center", [865, 12_981, 28_376, 8806], 168_222.302),
        ("ChicagoRegional/ChicagoRegional", [1790, 12_982, 39_018, 3650], 0.0),
    ] {
        let Some(net) = data(&format!("tntp/{stem}_net.tntp")) else { return };
        let [demand, nodes] = ["_trips", "_node"].map(|name| net.replace("_net", name));
        let mut line = vec!["import", "tntp", "--out", "m", &net];
        line.extend((trips > 0.0).then_some(demand.as_str()));
        if std::path::Path::new(&nodes).exists() {
            line.extend(["--nodes", &nodes]);
        }
        sandbox.run_args(&line).ok();
        let read = &sandbox.json("m/import.json")["read"];
        let found = ["zones", "nodes", "links", "links with no free-flow time"]
            .map(|key| read[key].as_u64().unwrap());
        assert_eq!((found, sandbox.csv("m/road.csv").len() as u64), (counts, counts[2]), "{stem}");
        assert_close(column_sum(&sandbox, "m/demand.csv", "trips"), trips, 1e-10);
    }
}

#[test]
fn lima_imports_in_feet_with_its_movements_and_solves() {
    let Some(lima) = data("gmns/Lima") else { return };
    let sandbox = Sandbox::new();
    sandbox
        .run_args(&["import", "gmns", &lima, "--out", "m"])
        .ok()
        .warns(&["feet were assumed", "25 of them"]);
    let read = &sandbox.json("m/import.json")["read"];
    let keys = ["nodes", "links", "movements", "demand entries", "demand zones"];
    assert_eq!(keys.map(|key| read[key].as_u64().unwrap()), [2232, 6095, 12_627, 13_000, 417]);
    // 277 feet at 25 mph.
    assert_close(sandbox.csv("m/road.csv")[0].number("time"), 277.0 / 5280.0 / 25.0 * 60.0, 1e-12);
    sandbox.run("solve m --gap 1e-6 --out r").ok();
    assert_close(sandbox.summary("r", "/trips/total"), 32_041.0, 1e-10);
}

#[test]
fn sioux_falls_from_gmns_with_csv_or_omx_demand_has_the_published_optimum() {
    let (Some(network), Some(omx)) = (data("gmns/SiouxFalls"), data("omx/SiouxFalls.omx")) else { return };
    let sandbox = Sandbox::new();
    for demand in [format!("{network}/demand.csv"), omx] {
        sandbox.run_args(&["import", "gmns", &network, "--demand", &demand, "--out", "m"]).ok();
        sandbox.run("solve m --gap 1e-10 --out r").ok();
        assert_close(sandbox.summary("r", "/primal"), 4_231_335.287107, 1e-9);
    }
}

#[test]
fn the_official_omx_example_is_read() {
    let Some(path) = data("omx/example.omx") else { return };
    let reader = tierflow_omx::Reader::open(path).unwrap();
    assert_eq!(
        (reader.shape(), reader.names().len(), reader.lookups().unwrap()[0].name()),
        ((485, 485), 8, "NO")
    );
    // The sum that numpy finds.
    assert_close(reader.matrix("IVT").unwrap().iter().sum(), 80_373_220_971.346_74, 1e-12);
}
