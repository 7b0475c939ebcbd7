//! Published feeds, against the counts that come with them.

use super::*;

fn data() -> Option<PathBuf> {
    let folder = std::env::var_os("TIERFLOW_DATA").filter(|folder| !folder.is_empty())?;
    Some(Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(folder))
}

#[test]
fn published_feeds_have_their_published_counts() {
    let Some(data) = data() else { return };
    let blank = "GTFS stop times that are blank";
    for (file, sizes, date, on_date, quirk) in [
        ("gtfs/sample-feed-1.zip", [9, 5, 11], "2007-06-05", Some(7), Some(("GTFS frequencies", 11))),
        ("gtfs/cairns_gtfs.zip", [416, 22, 1339], "2014-05-28", Some(622), Some((blank, 65))),
        (
            "gtfs/nyc_subway_gtfs.zip",
            [273, 2, 1990],
            "2024-12-18",
            Some(786),
            Some(("GTFS transfer rules", 87)),
        ),
        (
            "gtfs/ber_gtfs.zip",
            [211, 6, 348],
            "2020-11-25",
            Some(158),
            Some(("GTFS calendar exceptions", 38_184)),
        ),
        ("gtfs/caltrain-nested.zip", [64, 4, 188], "2017-07-19", Some(92), None),
        ("gtfs/region-nord-v2.zip", [3693, 181, 1098], "2019-01-16", Some(832), None),
        ("cities/porto-alegre/poa_eptc.zip", [3986, 115, 2374], "2019-05-15", None, Some((blank, 125_271))),
        ("cities/porto-alegre/poa_trensurb.zip", [24, 2, 1248], "2019-05-15", Some(529), None),
        ("cities/newport/newport-20230613_gtfs.zip", [2686, 16, 176], "2023-06-13", None, None),
    ] {
        let source = [data.join(file)];
        let reading = read(&source, date, "", "").unwrap();
        let count = |what: &str| reading.log.read_counts()[what];
        assert_eq!(["GTFS stops", "GTFS routes", "GTFS trips"].map(count), sizes, "{file}");
        on_date.inspect(|&trips| assert_eq!(reading.counts().0, trips, "{file}"));
        quirk.inspect(|&(what, expected)| assert_eq!(count(what), expected, "{file}"));
        assert!(reading.timetable.places.iter().all(|place| !place.name.contains('\u{fffd}')), "{file}");
        for calls in reading.timetable.patterns.iter().flat_map(|pattern| pattern.calls.windows(2)) {
            assert!(calls[0].departure <= calls[1].arrival + 1e-9, "{file}");
        }
        let typical = read(&source, "", "", "").unwrap().counts().0;
        assert!(4 * typical >= 3 * reading.counts().0, "{file}: a typical day has {typical} trips");
    }
}

#[test]
fn porto_alegres_buses_say_when_they_run() {
    let Some(data) = data() else { return };
    let source = [data.join("cities/porto-alegre/poa_eptc.zip")];
    let message = refusal(read(&source, "2019-05-15", "07:00-09:00", ""));
    assert!(message.contains("from 11:20 to 16:00"), "{message}");
}
