//! Folders, zip files and encodings.

use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;

use super::*;

fn zipped(draft: &Draft, folders: &[&str]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for folder in folders {
        for (name, text) in &draft.0 {
            zip.start_file(format!("{folder}{name}"), SimpleFileOptions::default()).unwrap();
            zip.write_all(text.as_bytes()).unwrap();
        }
    }
    zip.finish().unwrap().into_inner()
}

fn read_path(path: &Path) -> Result<Reading, Error> {
    read(&[path.to_owned()], DATE, "07:00-09:00", "")
}

fn read_zip(bytes: &[u8]) -> Result<Reading, Error> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("feed.zip"), bytes).unwrap();
    read_path(&folder.path().join("feed.zip"))
}

fn read_folder(draft: &Draft, inner: &str, save: impl Fn(&str) -> Vec<u8>) -> Result<Reading, Error> {
    let folder = tempfile::tempdir().unwrap();
    draft.save(&folder.path().join(inner), save);
    read_path(folder.path())
}

#[test]
fn fault_03_an_unzipped_feed_is_read() {
    for inner in ["", "gtfs/2024"] {
        assert_eq!(read_folder(&Draft::new(), inner, |text| text.into()).unwrap().patterns(), CLEAN);
    }
}

#[test]
fn fault_09_a_feed_in_a_subfolder_of_its_zip_is_read() {
    for folders in [&[""][..], &["a/b/c/"], &["feed\\"], &["__MACOSX/", "feed/"], &["old/", ""]] {
        assert_eq!(read_zip(&zipped(&Draft::new(), folders)).unwrap().patterns(), CLEAN, "{folders:?}");
    }
    assert!(refusal(read_zip(&zipped(&Draft::new(), &["bus/", "rail/"]))).contains("several feeds"));
}

#[test]
fn encodings_and_spreadsheet_habits_give_the_clean_result() {
    let draft = Draft::new().replace("stops.txt", "Stop B", "Praça Sé");
    let ways: [fn(&str) -> Vec<u8>; 9] = [
        |text| text.replace(",B,", ",B\0\0,").into(),
        |text| format!("\u{feff}{text}").into(),
        |text| text.chars().map(|letter| letter as u8).collect(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.replace(',', "\t").encode_utf16().flat_map(u16::to_be_bytes).collect(),
        |text| text.replace(',', ";").replace('.', ",").into(),
        |text| text.replace(',', " , ").replace("_id", "_ID").into(),
        |text| format!("\n{}", text.replace('\n', "\r\n,,\r\n\r\n")).into(),
        |text| text.replace('\n', "\r").into(),
    ];
    for (number, save) in ways.into_iter().enumerate() {
        let reading = read_folder(&draft, "", save).unwrap();
        assert_eq!(reading.patterns(), CLEAN, "way {number}");
        assert_eq!(reading.timetable.places[1].name, "Praça Sé", "way {number}");
        assert!(reading.log.dropped_counts().is_empty(), "way {number}");
    }
}

#[test]
fn a_legacy_code_page_is_found_named_and_used_for_every_table() {
    for (encoding, names) in [
        (encoding_rs::WINDOWS_1251, ["Северный вокзал", "Площадь Победы", "Речной порт"]),
        (encoding_rs::SHIFT_JIS, ["中央駅前", "市役所表通り", "みなとセンター"]),
        (encoding_rs::WINDOWS_1252, ["Sjøgata", "Blåbærmyra", "Tømmerkaia"]),
    ] {
        let stops = ["Stop A", "Stop B", "Stop C"].into_iter().zip(names);
        let draft = stops.fold(Draft::new(), |draft, (old, new)| draft.replace("stops.txt", old, new));
        let id = names[1];
        let draft = draft.replace("stops.txt", "B,", &format!("{id},")).replace("stop_times.txt", "B", id);
        let reading = read_folder(&draft, "", |text| encoding.encode(text).0.into()).unwrap();
        assert!(reading.timetable.places.iter().map(|place| &place.name).eq(names), "{names:?}");
        assert_eq!(reading.patterns(), [CLEAN[0].replace('B', id)]);
        assert!(reading.log.warnings()[0].contains(encoding.name()) && reading.tally("not UTF-8") == 4);
    }
}

#[test]
fn what_cannot_be_read_is_refused_with_its_cause() {
    let feed = Draft::new;
    for (draft, cause) in [
        (feed().without("stop_times.txt"), "not a GTFS feed"),
        (feed().without("trips.txt"), "has no trips.txt"),
        (feed().without("calendar.txt"), "neither calendar.txt nor"),
        (feed().replace("stops.txt", "stop_lon", "stop_long"), "if `stop_long` is meant"),
        (feed().replace("stops.txt", "Stop B", "\"Stop B"), "stops.txt, line 3: a quote"),
        (feed().replace("stops.txt", ",10.0", ",51000"), "no stop has a position"),
        (feed().replace("stop_times.txt", ":", "h"), "no row has a time"),
        (feed().replace("trips.txt", "1,wk", "2,wk"), "trips.txt, line 2: none of its rows"),
        (feed().row("stops.txt", &"x".repeat(3 << 20)), "limit of 1 MiB"),
    ] {
        assert!(draft.error().contains(cause), "{}", draft.error());
    }
}

#[test]
fn a_zip_bomb_is_refused_by_its_declared_size_or_when_it_outgrows_it() {
    let padded = Draft::new().row("stops.txt", &"\n".repeat(100_000));
    let declaring = |size: u32| {
        let mut bytes = zipped(&padded, &[""]);
        // In the central directory, an entry's unzipped size stands 22 bytes before its name.
        let name = bytes.windows(9).rposition(|window| window == b"stops.txt").unwrap();
        bytes[name - 22..name - 18].copy_from_slice(&size.to_le_bytes());
        refusal(read_zip(&bytes))
    };
    assert!(declaring(u32::MAX - 1).contains("limit of 4 GiB"));
    assert!(declaring(100 << 20).contains("200 times its zipped size"));
    assert!(declaring(500).contains("stops.txt: cannot be read"));
}

#[test]
fn a_cut_or_corrupted_zip_is_refused_or_reads_the_same() {
    let whole = zipped(&Draft::new(), &[""]);
    for length in (0..whole.len()).step_by(37) {
        assert!(refusal(read_zip(&whole[..length])).contains("feed.zip"));
    }
    let mut refused = 0;
    for at in (0..whole.len()).step_by(3) {
        let mut bytes = whole.clone();
        bytes[at] ^= 0x55;
        match read_zip(&bytes) {
            Ok(reading) => assert_eq!(reading.patterns(), CLEAN, "byte {at}"),
            Err(_) => refused += 1,
        }
    }
    assert!(refused > 100);
}

#[test]
fn a_feed_given_twice_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let twice = [folder.path().to_owned(), folder.path().join(".")];
    assert!(refusal(read(&twice, DATE, "", "")).contains("given twice"));
}
