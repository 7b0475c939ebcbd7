use crate::{Import, Importer, Tntp};
use tierflow_model::Result;

const NETWORK: &str = "<NUMBER OF ZONES> 2\r\n<FIRST THRU NODE> 3\n<NUMBER OF LINKS> 5\n<TOLL FACTOR> 0.5
<SCENARIO> any\n<END OF METADATA>\n\n~ from to capacity length time b power speed toll type ;
1 3000000000 1e+003 2 0 0.15 4 0 0 1 ;
3000000000\t2\t500\t3\t6\t0.2\t2.5\t0\t4\t1;
3000000000 2 500 3 7 0 0 0 0 1
3000000000 2 500 3 inf 0.15 4 0 0 1 ;
2 1 0 3 5 0.15 4 0 0 1 ;
";
const TRIPS: &str =
    "<NUMBER OF ZONES> 2\n<TOTAL OD FLOW> 30\n<END OF METADATA>\nOrigin 2\n\nOrigin\t1\n1 : 0; 2:30.0;";

fn import(network: &str, trips: &str, options: impl Fn(Tntp) -> Tntp) -> Result<Import> {
    let scratch = tempfile::tempdir().unwrap();
    let nodes = "Node\tX\tY\t;\n1\t690309\t1976022\t;\n";
    let [network, trips, nodes] =
        [("net", network), ("trips", trips), ("nodes", nodes)].map(|(name, text)| {
            std::fs::write(scratch.path().join(name), text).unwrap();
            scratch.path().join(name)
        });
    options(Tntp::new(network, trips).nodes(nodes)).import()
}

#[test]
fn valid_oddities_are_imported() {
    let import = import(NETWORK, TRIPS, |tntp| tntp.length_unit("mi")).unwrap();
    let road = import.model().graph("road").unwrap();
    let edges: Vec<_> = road.edges().iter().map(|edge| (edge.id(), edge.fixed(), edge.is_closed())).collect();
    assert_eq!(
        edges,
        [("1", 0.0, false), ("2", 2.0, false), ("3", 0.0, false), ("4", 0.0, true), ("5", 0.0, true)]
    );
    assert_eq!([0, 1, 2].map(|at| road.edges()[at].cost().cost(500.0)), [0.0, 6.0 * 1.2, 7.0]);
    assert_eq!(road.edges()[0].attribute("length"), Some("3.218688"));
    assert_eq!(road.nodes().iter().map(|node| node.is_through()).collect::<Vec<_>>(), [false, false, true]);
    assert_eq!(road.nodes()[0].position(), Some((690309.0, 1976022.0)));
    assert_eq!(import.model().demand().pairs().collect::<Vec<_>>(), [(0, 1, 30.0)]);
    assert_eq!(import.log().warnings().len(), 1);
}

#[test]
fn weights_and_the_branch_penalty_go_into_fixed() {
    let options = |tntp: Tntp| tntp.gamma(0.5).branch_penalty(true).distance_weight(2.0).toll_weight(0.25);
    let import = import(NETWORK, TRIPS, options).unwrap();
    let edges = import.model().graph("road").unwrap().edges();
    assert_eq!([edges[0].fixed(), edges[1].fixed()], [4.0, 7.0 + 0.5 * 3f64.ln()]);
}

#[test]
fn a_total_that_does_not_agree_is_reported() {
    let import = import(NETWORK, &TRIPS.replace("30.0", "3"), |tntp| tntp).unwrap();
    assert!(import.log().warnings()[1].contains("add up to 3.00, but <TOTAL OD FLOW> is 30"));
}

#[test]
fn a_header_that_makes_no_sense_is_a_warning() {
    for total in ["", "unknown"] {
        let import =
            import(NETWORK, &TRIPS.replace("FLOW> 30", &format!("FLOW> {total}")), |tntp| tntp).unwrap();
        assert!(import.log().warnings()[1].contains("trips, line 2: <TOTAL OD FLOW> is"));
        assert_eq!(import.model().demand().total(), 30.0);
    }
}

#[test]
fn faults_name_file_line_and_cause() {
    for (network, trips, words) in [
        (&NETWORK[..NETWORK.len() - 9], TRIPS, "net, line 13: the link has 7 fields"),
        (&NETWORK.replace("LINKS> 5", "LINKS> 6"), TRIPS, "is 6, but the file has 5"),
        (&NETWORK.replace("1e+003", "NaN"), TRIPS, "net, line 9: the capacity is `NaN`"),
        (&NETWORK.replace("ZONES> 2", "ZONES> 2000000000"), TRIPS, "above the limit"),
        (NETWORK, &TRIPS.replace("2:30", "3:30"), "trips, line 7: `3` is not one of the zones"),
        (NETWORK, &TRIPS.replace("30.0", "-1"), "trips, line 7: the number of trips is `-1`"),
        (NETWORK, NETWORK, "a trips file has"),
        (TRIPS, NETWORK, "a network file has"),
        (NETWORK, "", "trips: the file is empty"),
    ] {
        let error = import(network, trips, |tntp| tntp).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}
