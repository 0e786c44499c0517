//! The types of Parquet that the crate's conversion to and from Arrow passes over: UUID, JSON, ENUM, and a time zone
//! whose timestamps were written in another unit than they had.

use std::sync::Arc;

use ::parquet::arrow::arrow_reader::ArrowReaderMetadata;
use ::parquet::arrow::{ARROW_SCHEMA_META_KEY, ArrowSchemaConverter};
use ::parquet::basic::{ConvertedType, LogicalType, Type as Physical};
use ::parquet::errors::Result;
use ::parquet::schema::types::{SchemaDescriptor, Type, TypePtr};
use arrow_schema::{DataType as Arrow, Field, Schema};
use base64::prelude::{BASE64_STANDARD, Engine};

use crate::interop::arrow::described::ENUM_KEY;
use crate::interop::arrow::types::{JSON_EXTENSION, UUID_EXTENSION, with_extension};
use crate::value::UUID_BYTES;

/// The Arrow schema that the file's writer had, if it left one.
fn writers_schema(metadata: &ArrowReaderMetadata) -> Option<Schema> {
    let entries = metadata.metadata().file_metadata().key_value_metadata()?;
    let encoded = entries.iter().find(|entry| entry.key == ARROW_SCHEMA_META_KEY)?.value.as_ref()?;
    arrow_ipc::convert::try_schema_from_ipc_buffer(&BASE64_STANDARD.decode(encoded).ok()?).ok()
}

/// The file's schema, with those types.
pub(super) fn in_arrow(metadata: &ArrowReaderMetadata) -> Schema {
    let writers = writers_schema(metadata);
    let stored = metadata.parquet_schema().root_schema().get_fields();
    let fields = metadata.schema().fields().iter().zip(stored).enumerate().map(|(index, (field, stored))| {
        let field = with_logical_type(Field::clone(field), stored);
        let Some(written) = writers.as_ref().and_then(|schema| schema.fields().get(index)) else { return field };
        match (field.data_type(), written.data_type()) {
            (&Arrow::Timestamp(unit, Some(_)), Arrow::Timestamp(_, zone @ Some(_))) => {
                field.with_data_type(Arrow::Timestamp(unit, zone.clone()))
            }
            _ => field.with_dict_is_ordered(written.dict_is_ordered() == Some(true)),
        }
    });
    Schema::new_with_metadata(fields.collect::<Vec<_>>(), metadata.schema().metadata().clone())
}

fn with_logical_type(field: Field, stored: &Type) -> Field {
    let info = stored.get_basic_info();
    match info.converted_type() {
        _ if info.logical_type_ref() == Some(&LogicalType::Uuid) => with_extension(field, UUID_EXTENSION),
        ConvertedType::JSON => with_extension(field, JSON_EXTENSION),
        ConvertedType::ENUM => {
            let marked = field.metadata().clone().with(ENUM_KEY, "true");
            let is_bytes = *field.data_type() == Arrow::Binary;
            (if is_bytes { field.with_data_type(Arrow::Utf8) } else { field }).with_metadata(marked)
        }
        _ => field,
    }
}

/// The Parquet schema for `schema`, with those types.
pub(super) fn in_parquet(schema: &Schema) -> Result<SchemaDescriptor> {
    let converted = ArrowSchemaConverter::new().convert(schema)?;
    let annotate = |(stored, field): (&TypePtr, &Arc<Field>)| {
        let of =
            |physical, logical| Type::primitive_type_builder(field.name(), physical).with_logical_type(Some(logical));
        let builder = match (field.data_type(), field.extension_type_name()) {
            (&Arrow::FixedSizeBinary(width), Some(UUID_EXTENSION)) if width as usize == UUID_BYTES => {
                of(Physical::FIXED_LEN_BYTE_ARRAY, LogicalType::Uuid).with_length(width)
            }
            (Arrow::Utf8, Some(JSON_EXTENSION)) => of(Physical::BYTE_ARRAY, LogicalType::Json),
            (Arrow::Utf8, _) if field.metadata().contains_key(ENUM_KEY) => of(Physical::BYTE_ARRAY, LogicalType::Enum),
            _ => return Ok(stored.clone()),
        };
        let info = stored.get_basic_info();
        builder.with_repetition(info.repetition()).with_id(info.has_id().then(|| info.id())).build().map(Arc::new)
    };
    let fields = converted.root_schema().get_fields().iter().zip(schema.fields()).map(annotate);
    let root = Type::group_type_builder(converted.name()).with_fields(fields.collect::<Result<_>>()?).build()?;
    Ok(SchemaDescriptor::new(Arc::new(root)))
}
