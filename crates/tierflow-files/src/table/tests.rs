use super::*;
use crate::Error;
use std::path::Path;

const COLUMNS: [Column; 4] = [
    Column::required("id"),
    Column::required("time"),
    Column::optional("capacity"),
    Column::optional("link"),
];

type Rows = Vec<(String, f64, Option<f64>)>;

fn read(bytes: impl Into<Vec<u8>>) -> Result<(Rows, Vec<String>), Error> {
    let table = Table::parse("t.csv", bytes.into(), &COLUMNS)?;
    let [id, time, capacity, _] = COLUMNS.map(|column| table.column(column.name()));
    let rows = table
        .rows()
        .map(|row| Ok((row.id(id)?.to_owned(), row.required_number(time)?, row.number(capacity)?)));
    Ok((rows.collect::<Result<_, Error>>()?, table.warnings().to_vec()))
}

const CLEAN: &str = "id,time,capacity\nSão,1.5,1200\n7,-2,\n";

#[test]
fn ordinary_variants_give_the_clean_result() {
    let utf16 = |mark: &str, order: fn(u16) -> [u8; 2]| -> Vec<u8> {
        format!("{mark}{CLEAN}").encode_utf16().flat_map(order).collect()
    };
    let texts = [
        CLEAN,
        "\u{FEFF}id,time,capacity\r\nSão,1.5,1200\r\n7,-2,",
        "id,time,capacity\rSão,1.5,1200\r7,-2,\r",
        " ID , Time,CAPACITY\n São , 1.5 , \"1200\"\n\n  \n7.0,-2.0,NA\n,,\n",
        "Links, of \"2030\n\nid,time,capacity,\nSão,1.5,1200,\n7,-2,,\n",
        "sep=;\nid;time;capacity\nSão;1,5;1.200\n7,0;\u{2212}2;\n",
        "id\ttime\tcapacity\nSa\u{303}o\t1,5\t1\u{A0}200\n7\t-2\t\n",
        "\"id\",\"time\",\"capacity\"\n\"São \",\"1.5\",\"1,200\"\n\"7.0\",\"-2\",\"\"\n",
        "note,capacity,time,id\n\"two\nlines\",1.2e3,1.5,São\n\"a \"\"b\"\"\",,-2,7\n",
        "id,time,capacity\nSão,1.5,1200\n7,-2,\nTotal,-0.5,1200\n",
        "```csv\nid,time,capacity\nSão,1.5,1200\n7,-2,\n```\n",
    ];
    let encoded = [
        utf16("\u{FEFF}", u16::to_le_bytes),
        utf16("\u{FEFF}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
        encoding_rs::WINDOWS_1252.encode(CLEAN).0.into_owned(),
    ];
    for bytes in texts.map(Vec::from).into_iter().chain(encoded) {
        let shown = String::from_utf8_lossy(&bytes).into_owned();
        let (rows, _) = read(bytes).unwrap_or_else(|error| panic!("{shown}: {error}"));
        assert_eq!(rows, [("São".into(), 1.5, Some(1200.0)), ("7".into(), -2.0, None)], "{shown}");
    }
}

#[test]
fn a_code_page_is_guessed_aloud() {
    let name = "Большой Каменный мост";
    let (rows, warnings) = read(encoding_rs::WINDOWS_1251.encode(&format!("id,time\n{name},1\n")).0).unwrap();
    assert_eq!(rows[0].0, name);
    assert!(warnings[0].contains("windows-1251"), "{warnings:?}");
}

#[test]
fn faults_are_named_with_their_line() {
    for (text, line, words) in [
        ("id;time\na;1.500\n", 2, "ambiguous: it may mean 1.5 or 1500"),
        ("id,time\na,\"1,500\"\n", 2, "ambiguous"),
        ("id,time\n\na,1,5\n", 3, "3 cells"),
        ("id,time,capacity\na,1,2\nb,1", 3, "2 cells"),
        ("id,time\n\"x\ny\",1\n\"a,1\nb,2\n", 4, "never closed"),
        ("id,time\na,inf\n", 2, "not a finite number"),
        ("id,time\na,NaN\n", 2, "not a finite number"),
        ("id,time\na,1.2.3\n", 2, "not a finite number"),
        ("id,time\n,1\n", 2, "column `id` is empty"),
        ("id,time\n8.9E+14,1\n", 2, "lost digits"),
        ("Title\nid,tme\na,1\n", 2, "did you mean `time` for `tme`"),
        ("id,time,Capcity\na,1,2\n", 1, "did you mean `capacity`"),
        ("id,time,TIME\na,1,2\n", 1, "two columns"),
        ("PK\u{3}\u{4}", 0, "workbook"),
        (" \n", 0, "empty"),
    ] {
        let error = read(text).unwrap_err();
        assert!(error.to_string().contains(words), "{text}: {error}");
        assert_eq!(
            (error.path(), error.line_number().unwrap_or(0)),
            (Some(Path::new("t.csv")), line),
            "{text}"
        );
    }
}

#[test]
fn a_doubtful_column_is_a_warning_and_another_word_is_not() {
    assert!(read("id,time,capacity_vph\na,1,2\n").unwrap().1[0].contains("did you mean `capacity`"));
    assert!(read("id,time,line,link_type\na,1,2,3\n").unwrap().1.is_empty());
}

#[test]
fn degrees_are_never_ambiguous() {
    let table =
        Table::parse("t.csv", "Lon;lat\n-51.215;30,045\n".into(), &[Column::required("lon")]).unwrap();
    let row = table.rows().next().unwrap();
    assert_eq!([0, 1].map(|column| row.required_number(column).unwrap()), [-51.215, 30.045]);
}

#[test]
fn an_id_with_a_comma_does_not_set_the_decimal_mark() {
    assert_eq!(read("id,time\n\"1,2\",1.125\n").unwrap().0, [("1,2".into(), 1.125, None)]);
}

fn demand(text: &str) -> Result<Vec<(String, String, f64)>, Error> {
    let table = DemandTable::parse("d.csv", text.into())?;
    let id = |zone: u32| table.ids()[zone as usize].clone();
    let mut pairs: Vec<_> =
        table.pairs().iter().map(|&(from, to, trips)| (id(from), id(to), trips)).collect();
    pairs.sort_by(|a, b| a.partial_cmp(b).unwrap());
    Ok(pairs)
}

#[test]
fn demand_is_a_list_or_a_square_matrix() {
    for text in [
        "origin,destination,trips\n2,1,4\n1,2,2.5\n1,1,0\n",
        "O_Zone_ID;d_zone_id;volume\n1;2;2,5\n2;1;4\nTotal;;6,5\n",
        ",1,2\n1,0,2.5\n2,4,0\n",
        "Morning peak\norigin;2,0;1,0\n1;2,5;\n2;-;4\n",
        "origin,1,2,Total\n1,0,2.5,2.5\n2,4,0,4\nTotal,4,2.5,6.5\n",
    ] {
        assert_eq!(
            demand(text).unwrap(),
            [("1".into(), "2".into(), 2.5), ("2".into(), "1".into(), 4.0)],
            "{text}"
        );
    }
}

#[test]
fn a_matrix_may_have_quoted_commas_and_a_header_in_capitals() {
    let pairs = demand(",A,B\na,0,\"1,250.5\"\nb,0,0\n").unwrap();
    assert_eq!(pairs, [("a".into(), "b".into(), 1250.5)]);
}

#[test]
fn misshapen_demand_is_refused() {
    for (text, words) in [
        ("1,2,100\n2,1,50\n", "neither a list nor a square matrix"),
        ("Origin 1\n1 : 0; 2 : 5; 3 : 1;\nOrigin 2\n", "neither a list nor a square matrix"),
        ("west,east,100\neast,west,50\n", "neither a list nor a square matrix"),
        ("zone,name,a,b\na,Alder,1,2\nb,Birch,3,4\n", "the column `name` has no row"),
        (",a,b\na,1,2\n", "the column `b` has no row"),
        (",a,b\na,1,2\na,1,2\n", "the row `a` is repeated"),
        ("origin,destination,trps\na,b,1\n", "did you mean `trips`"),
        ("origin,destination,trips\na,b,-1\n", "line 2: trips are negative"),
    ] {
        let error = demand(text).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn a_long_list_is_read_whole_and_its_repeats_are_reported() {
    let rows: String = (0..10_000).map(|row| format!("{},{},1\n", row % 99, row % 100)).collect();
    let table = DemandTable::parse("d.csv", format!("origin,destination,trips\n{rows}").into()).unwrap();
    assert_eq!((table.pairs().len(), table.ids().len()), (10_000, 100));
    assert!(table.warnings()[0].contains("there are 100,"), "{:?}", table.warnings());
}

#[test]
fn settings_name_a_misspelt_key_and_its_line() {
    #[derive(serde::Deserialize, Debug)]
    #[serde(deny_unknown_fields)]
    struct Settings {
        occupancy: f64,
    }
    assert_eq!(parse_toml::<Settings>("c.toml", "# cars\roccupancy = 2\r").unwrap().occupancy, 2.0);
    for (text, words) in [
        ("\nocupancy = 1", "c.toml, line 2: unknown key `ocupancy`\n  help: did you mean `occupancy`?"),
        ("occupancy = 1,2", "with a point"),
        ("occupancy = \"1\"", "without quotes"),
        ("occupancy\u{A0}= 1", "no-break space"),
        ("", "the key `occupancy` is missing"),
    ] {
        let error = parse_toml::<Settings>("c.toml", text).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}
