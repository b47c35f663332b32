//! Parquet tables of edges or of changes.

use std::fs::File;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Arc;

use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::reader::RowIter;
use parquet::record::{Field, Row};
use parquet::schema::types::Type;

use super::columns::{Columns, is_header};
use super::{Change, ReadOptions, Record, Signs};
use crate::error::{Error, Result};

const ROWS: usize = 1 << 13;

pub(super) struct Parquet {
    path: Arc<Path>,
    rows: RowIter<'static>,
    read: u64,
    signs: Signs,
    /// Among the columns that are read, where a sign comes first.
    columns: Columns,
    default_label: String,
}

fn text(field: &Field) -> Result<String, &'static str> {
    let text = match field {
        Field::Str(text) => text.clone(),
        Field::Bytes(bytes) => bytes.as_utf8().map_or_else(|_| bytes.data().escape_ascii().to_string(), String::from),
        Field::Byte(_) | Field::Short(_) | Field::Int(_) | Field::Long(_) | Field::Bool(_) => field.to_string(),
        Field::UByte(_) | Field::UShort(_) | Field::UInt(_) | Field::ULong(_) => field.to_string(),
        Field::Null => String::new(),
        _ => return Err("is neither text nor an integer"),
    };
    if text.is_empty() { Err("is empty") } else { Ok(text) }
}

/// The parquet crate answers some damaged files with a panic.
fn guarded<T>(path: &Path, read: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(read)).unwrap_or_else(|_| Err(Error::file(path, "the Parquet file is corrupt")))
}

impl Parquet {
    /// The table, and a note of the columns that were taken.
    pub(super) fn open(path: Arc<Path>, file: File, options: &ReadOptions, signs: Signs) -> Result<(Self, String)> {
        guarded(&path, || {
            let failed = |cause| Error::file(&path, cause);
            let reader = SerializedFileReader::new(file).map_err(failed)?;
            let schema = reader.metadata().file_metadata().schema().clone();
            let all: Vec<String> = schema.get_fields().iter().map(|field| field.name().into()).collect();
            let head = reader.get_row_iter(None).map_err(failed)?.take(2000).map_while(Result::ok);
            let strings = |row: Row| row.get_column_iter().map(|(_, field)| text(field).unwrap_or_default()).collect();
            let sample: Vec<Vec<String>> = head.map(strings).collect();
            let has_signs = sample.iter().flat_map(|row| row.first()).any(|sign| sign == "+" || sign == "-");
            let signs = if has_signs { signs } else { signs.or_insert() };
            let offset = usize::from(signs == Signs::Leading);
            let names = &all[offset..];
            let columns = match &options.columns {
                Some(spec) => Columns::given(spec, Some(names), names.len()),
                None if is_header(names) => Columns::named(names),
                None => Columns::by_position(names.len(), if offset == 0 { &sample } else { &[] }),
            };
            let Columns { src, label, dst } = columns.map_err(|cause| Error::file(&path, cause))?;
            let note = Columns { src, label, dst }.describe(Some(names), offset, options.default_label());
            let wanted = |&at: &usize| at < offset || [Some(src), label, Some(dst)].contains(&Some(at - offset));
            let kept: Vec<usize> = (0..all.len()).filter(wanted).collect();
            let place = |column: usize| kept.partition_point(|&at| at < column + offset);
            let fields = kept.iter().map(|&at| schema.get_fields()[at].clone()).collect();
            let projection = Type::group_type_builder(schema.name()).with_fields(fields).build().map_err(failed)?;
            let rows = RowIter::from_file_into(Box::new(reader)).project(Some(projection)).map_err(failed)?;
            let columns = Columns { src: place(src), label: label.map(place), dst: place(dst) };
            let default_label = options.default_label().into();
            Ok((Self { path: path.clone(), rows, read: 0, signs, columns, default_label }, note))
        })
    }

    fn change(&self, row: Row) -> Result<Change, String> {
        let fields = row.into_columns();
        let get = |at: usize| text(&fields[at].1).map_err(|cause| format!("column {} {cause}", fields[at].0));
        let insert = match self.signs {
            Signs::All(insert) => insert,
            Signs::Leading if ["+", "-"].contains(&get(0)?.as_str()) => get(0)? == "+",
            Signs::Leading => return Err("the sign is neither + nor -".into()),
        };
        let (src, label, dst) =
            (get(self.columns.src)?, self.columns.label.map(get).transpose()?, get(self.columns.dst)?);
        Ok(Record::edge(
            insert,
            src.as_bytes(),
            label.as_ref().unwrap_or(&self.default_label).as_bytes(),
            dst.as_bytes(),
        )
        .into())
    }

    /// The next rows, or none at the end.
    pub(super) fn next_rows(&mut self) -> Result<Vec<Change>> {
        let path = self.path.clone();
        guarded(&path, || {
            let mut changes = Vec::new();
            while changes.len() < ROWS
                && let Some(row) = self.rows.next()
            {
                self.read += 1;
                let change = row.map_err(|cause| cause.to_string()).and_then(|row| self.change(row));
                changes.push(change.map_err(|cause| Error::file(&path, format!("row {}: {cause}", self.read)))?);
            }
            Ok(changes)
        })
    }
}
