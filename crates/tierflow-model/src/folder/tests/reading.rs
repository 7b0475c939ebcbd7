use super::put;
use crate::{Model, Result};

const MANIFEST: &str =
    "format = 1\ndemand = \"demand.csv\"\n\n[[levels]]\nname = \"road\"\ngamma = 1\nedges = \"road.csv\"\n";

/// Reads a small model with some of its files replaced.
fn read(files: &[(&str, &str)]) -> Result<(Model, Vec<String>)> {
    let scratch = tempfile::tempdir().unwrap();
    let usual = [
        ("model.toml", MANIFEST),
        ("road.csv", "id,from,to,time\na,1,2,5\n"),
        ("demand.csv", "origin,destination,trips\n1,2,10\n"),
    ];
    usual.iter().chain(files).for_each(|(name, text)| put(scratch.path(), name, text));
    Model::read_with_warnings(scratch.path())
}

#[test]
fn fault_10_ids_join_whether_a_table_holds_numbers_or_text() {
    let demand = "\"origin\",\"destination\",\"trips\"\n\"1\",\"2\",10\n";
    assert_eq!(read(&[("demand.csv", demand)]).unwrap().0, read(&[]).unwrap().0);
    let (model, _) = read(&[("road.csv", "id,from,to\na,1,2\nb,01,002\n")]).unwrap();
    let ids: Vec<&str> = model.graph("road").unwrap().nodes().iter().map(|node| node.id()).collect();
    assert_eq!(ids, ["1", "2", "01", "002"]);
}

#[test]
fn fault_11_whole_numbers_saved_with_a_point_are_the_same_ids() {
    let saved = read(&[("road.csv", "id,from,to,time,closed\na,1.0,2.0,5.0,0.0\n")]).unwrap();
    assert_eq!(saved, read(&[]).unwrap());
}

#[test]
fn ids_with_a_point_are_names_where_others_have_a_fraction() {
    let road = ("road.csv", "id,from,to\n7.0,1.0,1.1\n7.1,1.1,2.0\n");
    let (model, _) = read(&[road, ("demand.csv", "origin,destination,trips\n1.0,2.0,10\n")]).unwrap();
    assert_eq!(model.demand().zones(), ["1.0", "2.0"]);
    assert_eq!(model.graph("road").unwrap().edges()[0].id(), "7.0");
}

#[test]
fn an_id_lost_to_a_code_page_is_blamed_on_it() {
    let scratch = tempfile::tempdir().unwrap();
    put(scratch.path(), "model.toml", MANIFEST);
    put(scratch.path(), "road.csv", "id,from,to\na,1,Łeba\n");
    std::fs::write(scratch.path().join("demand.csv"), b"origin,destination,trips\n1,\xA3eba,5\n").unwrap();
    let error = Model::read(scratch.path()).unwrap_err().to_string();
    assert!(error.contains("`£eba` is not a node") && error.contains("taken to be windows-1252"), "{error}");
}

#[test]
fn doubtful_ids_are_reported() {
    for (road, words) in [
        ("id,from,to\na,1,2\nb,1.0,2\n", "`1.0` and `1` were read as one id"),
        ("id,from,to\na,1,mill\nb,Mill,2\n", "`mill` and `Mill` are different nodes"),
    ] {
        let (_, warnings) = read(&[("road.csv", road)]).unwrap();
        assert!(warnings[0].contains(words), "{warnings:?}");
    }
}

#[test]
fn a_node_spelt_in_two_ways_is_reported() {
    let manifest = format!("{MANIFEST}nodes = \"nodes.csv\"\n");
    let warnings = |nodes| {
        let road = ("road.csv", "id,from,to\na,1,mill\nb,mill,2\n");
        read(&[("model.toml", &manifest), road, ("nodes.csv", nodes)]).unwrap().1.concat()
    };
    assert!(warnings("id,through\nmil,0\n").contains("listed node `mil`, and the node table lacks `mill`"));
    assert_eq!(warnings("id,through\nmill,0\nspare,1\n"), "");
    assert_eq!(warnings("id,through\n1,0\n2,0\nmill,1\nisland,0\n"), "");
}

#[test]
fn carried_numbers_and_names_lose_their_local_spelling() {
    let (model, _) = read(&[("road.csv", "ID;FROM;TO;LENGTH;SourceId;period\na;1;2;0,25;3,5;AM\n")]).unwrap();
    let carried: Vec<_> = model.graph("road").unwrap().edges()[0].attributes().collect();
    assert_eq!(carried, [("SourceId", "3,5"), ("length", "0.25"), ("period", "AM")]);
}

#[test]
fn faults_name_file_line_and_cause() {
    let with = |keys: &str| format!("{MANIFEST}{keys}\n");
    for (file, text, words) in [
        (
            "model.toml",
            "format = 3\nlayers = 3\n".into(),
            "has format 3, and this version of tierflow reads formats 1 to 2",
        ),
        ("model.toml", MANIFEST.replace("format", "fromat"), "did you mean `format`"),
        ("model.toml", MANIFEST.replace("gamma", "gama"), "line 6: unknown key `gama`"),
        ("model.toml", MANIFEST.replace("gamma = 1", "gamma = -1"), "line 4: the gamma of `road`"),
        ("model.toml", MANIFEST.replace("demand =", "#"), "the key `demand` is missing"),
        ("model.toml", with("routes = \"walk\""), "did you mean `walks`"),
        ("model.toml", with("routes = \"walks\""), "line 4: level `road` has routes = \"walks\", but no"),
        ("model.toml", with("routes = \"walks\"\nmax_edges = 9000000000"), "limit of"),
        ("model.toml", with("stay_home = 3"), "cannot have `stay_home`"),
        ("road.csv", "id,from,to,time\na,1,2,1\n\nb,1,2,-1\n".into(), "line 4: edge `b`"),
        ("road.csv", "id,from,to,link\na,1,2,bridge\n".into(), "line 2: the link `bridge` names no level"),
        ("road.csv", "id,from,to,level\na,1,2,x\n".into(), "line 2: a nested edge needs all"),
        ("road.csv", "id,from,to,delay\na,1,2,conicl\n".into(), "did you mean `conical`"),
        (
            "demand.csv",
            "origin,destination,trips\n1,2,1\n1,9,1\n".into(),
            "line 3: the demand: `9` is not a node",
        ),
    ] {
        let error = read(&[(file, &text)]).unwrap_err();
        assert!(error.to_string().contains(words) && error.path().unwrap().ends_with(file), "{error}");
    }
}
