use crate::{Reader, Writer};
use hdf5_pure::{AttrValue, FileBuilder};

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
