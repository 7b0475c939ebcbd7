//! Parquet and GeoParquet. Columns that are lists or structures are passed over.

use super::book::damaged;
use crate::error::{Error, Result};
use crate::frame::Value;
use crate::geo::{Crs, Geometry};
use crate::memory;
use crate::sheet::{Form, Need, Sheet};
use crate::text::quoted;
use parquet::basic::{Compression, ConvertedType, LogicalType};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{ByteArray, DataType};
use parquet::errors::ParquetError;
use parquet::file::metadata::FileMetaData;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::ColumnDescriptor;
use serde_json::Value as Json;

/// Cells that are decoded at a time.
const BATCH_CELLS: usize = 1 << 16;

fn broken(cause: ParquetError) -> Error {
    damaged("Parquet file", cause)
}

/// A value as the file stores it.
#[derive(Clone)]
enum Stored {
    Null,
    Integer(i128),
    Real(f64),
    Bytes(ByteArray),
    Other,
}

fn batch<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    rows: usize,
    convert: impl Fn(T::T) -> Stored,
) -> Result<Vec<Stored>> {
    let (mut levels, mut values) = (Vec::new(), Vec::new());
    let (count, ..) = reader.read_records(rows, Some(&mut levels), None, &mut values).map_err(broken)?;
    if count != rows {
        return Err(damaged("Parquet file", "a column has too few rows"));
    }
    let mut values = values.into_iter().map(convert);
    // A column that allows no nulls has no levels.
    let next = |row| if levels.get(row) == Some(&0) { None } else { values.next() };
    Ok((0..rows).map(next).map(|value| value.unwrap_or(Stored::Null)).collect())
}

fn next_batch(reader: &mut ColumnReader, column: &ColumnDescriptor, rows: usize) -> Result<Vec<Stored>> {
    let kind = column.converted_type();
    let is_unsigned = matches!(kind, ConvertedType::UINT_32 | ConvertedType::UINT_64);
    // A long decimal is a big-endian integer.
    let bytes = |bytes: ByteArray| match bytes.data() {
        [first, rest @ ..] if kind == ConvertedType::DECIMAL && rest.len() < 16 => Stored::Integer(
            rest.iter().fold(i128::from(*first as i8), |sum, &byte| sum << 8 | i128::from(byte)),
        ),
        _ if kind == ConvertedType::DECIMAL => Stored::Other,
        _ => Stored::Bytes(bytes),
    };
    match reader {
        ColumnReader::BoolColumnReader(reader) => batch(reader, rows, |truth| Stored::Integer(truth.into())),
        ColumnReader::Int32ColumnReader(reader) => {
            batch(reader, rows, |n| Stored::Integer(if is_unsigned { (n as u32).into() } else { n.into() }))
        }
        ColumnReader::Int64ColumnReader(reader) => {
            batch(reader, rows, |n| Stored::Integer(if is_unsigned { (n as u64).into() } else { n.into() }))
        }
        ColumnReader::Int96ColumnReader(reader) => batch(reader, rows, |_| Stored::Other),
        ColumnReader::FloatColumnReader(reader) => batch(reader, rows, |real| Stored::Real(real.into())),
        ColumnReader::DoubleColumnReader(reader) => batch(reader, rows, Stored::Real),
        ColumnReader::ByteArrayColumnReader(reader) => batch(reader, rows, bytes),
        ColumnReader::FixedLenByteArrayColumnReader(reader) => batch(reader, rows, |fixed| match kind {
            ConvertedType::DECIMAL => bytes(fixed.into()),
            _ => Stored::Other,
        }),
    }
}

fn put(sheet: &mut Sheet, place: usize, column: &ColumnDescriptor, value: &Stored) -> Result<()> {
    use ConvertedType as Kind;
    let is_time =
        matches!(column.logical_type_ref(), Some(LogicalType::Time { .. } | LogicalType::Timestamp { .. }))
            || matches!(
                column.converted_type(),
                Kind::DATE | Kind::TIMESTAMP_MILLIS | Kind::TIMESTAMP_MICROS
            );
    match value {
        Stored::Null => Ok(()),
        Stored::Integer(_) if is_time => sheet.put_as(place, "a date or time", Form::Other),
        Stored::Integer(digits) if column.type_scale() > 0 => {
            let number = format!("{digits}e-{}", column.type_scale()).parse();
            sheet.put(place, number.map_or(Value::Empty, Value::Number))
        }
        Stored::Integer(whole) => match i64::try_from(*whole) {
            Ok(whole) => sheet.put(place, Value::Integer(whole)),
            Err(_) => sheet.put_as(place, &whole.to_string(), Form::Number),
        },
        Stored::Real(number) => sheet.put(place, Value::Number(*number)),
        Stored::Bytes(bytes) if bytes.as_utf8().is_ok() => {
            sheet.put(place, bytes.as_utf8().map_or(Value::Empty, Value::Text))
        }
        Stored::Bytes(_) | Stored::Other => sheet.put_as(place, "binary data", Form::Other),
    }
}

/// A system in PROJJSON, which is known here by its code alone, or as text.
fn system(crs: &Json) -> Option<Result<Crs>> {
    // A system with a height or a datum shift wraps the one that matters.
    let id = [crs, &crs["source_crs"], &crs["components"][0]]
        .map(|crs| &crs["id"])
        .into_iter()
        .find(|id| id.is_object());
    let text = |value: &Json| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    match (crs, id) {
        (Json::Null, _) => None,
        (Json::String(name), _) => Some(name.parse()),
        (_, Some(id)) => Some(format!("{}:{}", text(&id["authority"]), text(&id["code"])).parse()),
        (_, None) => Some(Err(Error::new(format!(
            "the coordinate system {} has no EPSG code",
            quoted(&text(&crs["name"]))
        ))
        .advice("name it with --crs, or export the data in EPSG:4326"))),
    }
}

/// The name of the column of geometry, and its system: by GeoParquet's metadata, or else by Parquet's own types.
fn geometry_column(file: &FileMetaData) -> Option<(String, Option<Result<Crs>>)> {
    let entry =
        |key: &str| file.key_value_metadata()?.iter().find(|entry| entry.key == key)?.value.as_deref();
    if let Some(geo) = entry("geo").and_then(|text| serde_json::from_str::<Json>(text).ok()) {
        let name = geo["primary_column"].as_str()?;
        return Some((name.to_owned(), system(&geo["columns"][name]["crs"])));
    }
    file.schema_descr().columns().iter().find_map(|column| {
        let crs = match column.logical_type_ref()? {
            LogicalType::Geometry(kind) => kind.crs.as_deref(),
            LogicalType::Geography(kind) => kind.crs.as_deref(),
            _ => return None,
        };
        let crs = crs.map(|crs| crs.strip_prefix("projjson:").and_then(entry).unwrap_or(crs));
        let json =
            |crs: &str| serde_json::from_str(crs).unwrap_or_else(|_| crs.replace("srid:", "EPSG:").into());
        Some((column.name().to_owned(), crs.and_then(|crs| system(&json(crs)))))
    })
}

pub fn read(bytes: Vec<u8>, need: Need) -> Result<Sheet> {
    let file = SerializedFileReader::new(bytes::Bytes::from(bytes)).map_err(broken)?;
    let metadata = file.metadata().file_metadata();
    let (shapes, crs) = geometry_column(metadata).unzip();
    let is_flat = |column: &ColumnDescriptor| column.path().parts().len() == 1 && column.max_rep_level() == 0;
    let flat = metadata.schema_descr().columns().iter().enumerate().filter(|(_, column)| is_flat(column));
    let (geometry, mut columns): (Vec<_>, Vec<_>) =
        flat.partition(|(_, column)| Some(column.name()) == shapes.as_deref());
    if need.geometry && shapes.is_some() && geometry.is_empty() {
        return Err(Error::new("the geometry is stored as GeoArrow, which is not supported")
            .advice("write it as WKB"));
    }
    let mut sheet =
        Sheet::new(need, Some(columns.iter().map(|(_, column)| column.name().to_owned()).collect()));
    let attributes = columns.len();
    sheet.crs = crs.flatten();
    columns.extend(geometry.first().filter(|_| need.geometry));
    for index in (0..file.num_row_groups()).filter(|_| !columns.is_empty()) {
        let group = file.get_row_group(index).map_err(broken)?;
        let chunks = group.metadata().columns();
        if chunks.iter().any(|chunk| matches!(chunk.compression(), Compression::BROTLI(_) | Compression::LZO))
        {
            return Err(Error::new("the file is packed with Brotli or LZO, which is not supported")
                .advice("write it with snappy, zstd, gzip or lz4"));
        }
        memory::ensure(group.metadata().total_byte_size().unsigned_abs(), "the table")?;
        let readers = columns.iter().map(|(at, _)| group.get_column_reader(*at).map_err(broken));
        let mut readers = readers.collect::<Result<Vec<_>>>()?;
        let mut left = usize::try_from(group.metadata().num_rows()).unwrap_or(0).min(need.rows - sheet.len());
        while left > 0 {
            let rows = left.min(BATCH_CELLS.div_ceil(columns.len()));
            let batches =
                readers.iter_mut().zip(&columns).map(|(reader, column)| next_batch(reader, column.1, rows));
            let batches = batches.collect::<Result<Vec<_>>>()?;
            for row in 0..rows {
                sheet.start_row(sheet.len() + 1)?;
                for (place, values) in batches.iter().enumerate() {
                    match &values[row] {
                        value if place < attributes => put(&mut sheet, place, columns[place].1, value)?,
                        Stored::Bytes(bytes) => {
                            sheet.put_geometry(|| Geometry::from_wkb(bytes.data()).map(Some))?
                        }
                        _ => sheet.put_geometry(|| Ok(None))?,
                    }
                }
            }
            left -= rows;
        }
    }
    Ok(sheet)
}
