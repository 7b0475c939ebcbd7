//! Writes Parquet, and GeoParquet 1.1.

use super::shapes::{Survey, distinct_names};
use crate::error::{Error, Result, write_error};
use crate::frame::{Frame, Kind};
use parquet::basic::{Compression, LogicalType, Repetition, Type as Physical};
use parquet::data_type::{ByteArray, ByteArrayType, DataType, DoubleType, Int64Type};
use parquet::errors::ParquetError;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::types::Type;
use std::fs::File;
use std::path::Path;
use std::sync::Arc;

/// Values that are handed to the encoder at a time.
const BATCH_ROWS: usize = 1 << 14;

/// Writes frames that have the same columns as one table, each as a group of rows, so that a long table need not
/// be in memory at once. With geometry it is a GeoParquet file, in WGS 84.
pub fn write_parquet(path: impl AsRef<Path>, frames: impl IntoIterator<Item = Frame>) -> Result<()> {
    let (path, mut frames) = (path.as_ref(), frames.into_iter().peekable());
    let failed = |cause: ParquetError| write_error(path, &std::io::Error::other(cause));
    let first = frames.peek().ok_or_else(|| Error::new("there is no table to write").file(path))?;
    let layout = Arc::new(schema(first).map_err(failed)?);
    let geometry = first.geometry.as_ref().and_then(|_| distinct_names(first, &["geometry"]).pop());
    let file = File::create(path).map_err(|error| write_error(path, &error))?;
    let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
    let mut writer = SerializedFileWriter::new(file, layout.clone(), properties.into()).map_err(failed)?;
    let mut survey = Survey::default();
    for frame in frames {
        if schema(&frame).map_err(failed)? != *layout {
            return Err(Error::new("the parts of the table differ in their columns").file(path));
        } else if frame.rows()? > 0 {
            let shapes = survey.encode(&frame)?;
            writer.next_row_group().and_then(|group| write_group(group, frame, shapes)).map_err(failed)?;
        }
    }
    if let Some(name) = geometry {
        // Without a `crs`, positions are longitude and latitude in WGS 84.
        let kinds: Vec<String> = survey.kinds.iter().map(|kind| kind.name()).collect();
        let mut column = serde_json::json!({"encoding": "WKB", "geometry_types": kinds});
        survey.bounds.iter().for_each(|bounds| column["bbox"] = bounds[..].into());
        let geo = serde_json::json!({"version": "1.1.0", "primary_column": name, "columns": {&name: column}});
        writer.append_key_value_metadata(KeyValue::new("geo".into(), geo.to_string()));
    }
    writer.close().map(drop).map_err(failed)
}

fn schema(frame: &Frame) -> Result<Type, ParquetError> {
    let kinds = frame.columns.iter().map(|(_, values)| match values.0 {
        Kind::Numbers(_) => (Physical::DOUBLE, None),
        Kind::Integers(_) => (Physical::INT64, None),
        Kind::Texts(_) | Kind::Coded(..) => (Physical::BYTE_ARRAY, Some(LogicalType::String)),
    });
    let kinds = kinds.chain(frame.geometry.iter().map(|_| (Physical::BYTE_ARRAY, None)));
    let fields = kinds.zip(distinct_names(frame, &["geometry"])).map(|((physical, logical), name)| {
        let field = Type::primitive_type_builder(&name, physical).with_repetition(Repetition::OPTIONAL);
        field.with_logical_type(logical).build().map(Arc::new)
    });
    Type::group_type_builder("schema").with_fields(fields.collect::<Result<_, _>>()?).build()
}

fn write_group(
    mut group: SerializedRowGroupWriter<File>,
    frame: Frame,
    shapes: Option<Vec<Option<Vec<u8>>>>,
) -> Result<(), ParquetError> {
    let bytes = |text: String| ByteArray::from(text.into_bytes());
    for (_, values) in frame.columns {
        match values.0 {
            Kind::Numbers(all) => {
                column::<DoubleType>(&mut group, all.into_iter().map(|x| (!x.is_nan()).then_some(x)))
            }
            Kind::Integers(all) => column::<Int64Type>(&mut group, all.into_iter()),
            Kind::Texts(all) => {
                column::<ByteArrayType>(&mut group, all.into_iter().map(|text| text.map(bytes)))
            }
            Kind::Coded(labels, codes) => {
                let labels: Vec<ByteArray> = labels.into_iter().map(bytes).collect();
                column::<ByteArrayType>(
                    &mut group,
                    codes.into_iter().map(|code| labels.get(code as usize).cloned()),
                )
            }
        }?;
    }
    if let Some(shapes) = shapes {
        column::<ByteArrayType>(&mut group, shapes.into_iter().map(|shape| shape.map(ByteArray::from)))?;
    }
    group.close().map(drop)
}

fn column<T: DataType>(
    group: &mut SerializedRowGroupWriter<File>,
    mut cells: impl ExactSizeIterator<Item = Option<T::T>>,
) -> Result<(), ParquetError> {
    let mut writer = group.next_column()?.expect("the schema has a field for each column");
    while cells.len() > 0 {
        let mut levels = Vec::new();
        let batch = cells.by_ref().take(BATCH_ROWS).inspect(|cell| levels.push(i16::from(cell.is_some())));
        let values: Vec<T::T> = batch.flatten().collect();
        writer.typed::<T>().write_batch(&values, Some(&levels), None)?;
    }
    writer.close()
}
