use crate::{Reader, Writer};
use hdf5_pure::{AttrValue, FileBuilder};
use std::path::{Path, PathBuf};

#[test]
fn ids_and_values_read_back_unchanged() {
    let scratch = tempfile::tempdir().unwrap();
    let path = scratch.path().join("m.omx");
    // 1,100 zones take several chunks and several blocks of rows.
    let many: Vec<String> = (0..1100).rev().map(|zone| zone.to_string()).collect();
    for zones in
        [vec!["7"], vec!["5000000000", "-1"], vec!["007", "São Paulo"], many.iter().map(|id| &**id).collect()]
    {
        let values: Vec<f64> = (0..zones.len().pow(2)).map(|at| 1.0 / at as f64).collect();
        let mut writer = Writer::create(&path, &zones).unwrap();
        writer.matrix("park/ride", &values).unwrap();
        assert!(
            writer.matrix("park_ride", &values).is_err() && writer.matrix("short", &values[1..]).is_err()
        );
        writer.matrix_f32("single", &vec![0.25; values.len()]).unwrap();
        writer.finish().unwrap();
        let reader = Reader::open(&path).unwrap();
        assert_eq!(reader.lookups().unwrap()[0].ids(), zones);
        assert!(reader.matrix("park_ride").unwrap() == values);
        assert!(reader.matrix("single").unwrap() == vec![0.25; values.len()]);
    }
}

#[test]
fn other_layouts_types_and_missing_values_are_read() {
    let scratch = tempfile::tempdir().unwrap();
    let path = scratch.path().join("m.omx");
    let mut file = FileBuilder::new();
    let mut data = file.create_group("data");
    let plain = data.create_dataset("plain").with_i16_data(&[1, 2, 3, 4, 5, -1]).with_shape(&[2, 3]);
    plain.set_attr("NA", AttrValue::I32(-1));
    let packed =
        data.create_dataset("packed").with_f32_data(&[1.0, 2.0, 3.0, 4.0, 5.0, -0.1]).with_shape(&[2, 3]);
    packed.with_chunks(&[1, 2]).with_shuffle().with_deflate(1).set_attr("NA", AttrValue::F64(-0.1));
    file.add_group(data.finish());
    let mut lookups = file.create_group("lookup");
    lookups.create_dataset("from").with_vlen_strings(&["a", "b"]);
    lookups.create_dataset("to").with_f64_data(&[10.0, 20.0, 30.0]);
    file.add_group(lookups.finish());
    file.write(&path).unwrap();

    let reader = Reader::open(&path).unwrap();
    for name in ["plain", "packed"] {
        let values = reader.matrix(name).unwrap();
        assert!(values[..5] == [1.0, 2.0, 3.0, 4.0, 5.0] && values[5].is_nan(), "{values:?}");
    }
    let lookups = reader.lookups().unwrap();
    let sides: Vec<_> =
        lookups.iter().map(|side| (side.ids().join(" "), side.names_rows(), side.names_columns())).collect();
    assert_eq!(sides, [("a b".into(), true, false), ("10 20 30".into(), false, true)]);
    assert!(reader.matrix("pakced").unwrap_err().to_string().contains("did you mean `packed`"));

    let bytes = std::fs::read(&path).unwrap();
    std::fs::write(&path, &bytes[..100]).unwrap();
    assert!(Reader::open(&path).unwrap_err().cause().contains("damaged or cut short"));
    std::fs::write(&path, "origin,destination,trips\n").unwrap();
    assert!(Reader::open(&path).unwrap_err().cause().contains("not an OMX file"));
}

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fixtures").join(name)
}

#[test]
fn what_is_written_is_packed() {
    let scratch = tempfile::tempdir().unwrap();
    let (path, zones) = (scratch.path().join("m.omx"), ["1"; 300]);
    let mut writer = Writer::create(&path, &zones).unwrap();
    writer.matrix("trips", &(0..300 * 300).map(|cell| f64::from(cell % 7)).collect::<Vec<_>>()).unwrap();
    writer.finish().unwrap();
    assert!(std::fs::metadata(&path).unwrap().len() < 300 * 300);
}

#[test]
fn every_codec_and_shuffle_of_blosc_is_read() {
    let expected: Vec<f64> =
        (0..45 * 45).map(|cell| f64::from(if cell < 1350 { cell * cell % 11 } else { 0 })).collect();
    for name in ["blosc/blosc.omx", "blosc/blosc2.omx"] {
        let reader = Reader::open(fixture(name)).unwrap();
        assert_eq!(reader.names().len(), 5);
        for matrix in reader.names() {
            assert!(reader.matrix(matrix).unwrap() == expected, "{name}: {matrix}");
        }
        assert_eq!(reader.lookups().unwrap()[0].ids()[44], "144");
    }
}

#[test]
fn a_sound_file_is_read_or_its_feature_is_named() {
    let reader = Reader::open(fixture("omx-unusual/read.omx")).unwrap();
    assert_eq!(reader.matrix("half 07:00").unwrap(), [0.0, 50.0, -0.375, 2f64.powi(-24)]);
    let lookups = reader.lookups().unwrap();
    let sides: Vec<_> =
        lookups.iter().map(|side| (side.name(), side.names_rows(), side.names_columns())).collect();
    assert_eq!(sides, [("d", false, true), ("o", true, false)]);
    let refusal = |file: &str, name: &str| {
        Reader::open(fixture("omx-unusual").join(file)).and_then(|reader| reader.matrix(name)).unwrap_err()
    };
    for (error, feature) in [
        (refusal("read.omx", "complex"), "a type other than"),
        (refusal("read.omx", "szip"), "szip"),
        (refusal("growing.omx", "t"), "version 2 B-tree"),
        (refusal("link.omx", "t"), "soft link"),
    ] {
        assert!(error.cause().contains(feature) && !error.cause().contains("damaged"), "{error}");
    }
}
