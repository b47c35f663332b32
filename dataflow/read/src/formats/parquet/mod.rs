//! Parquet. Only the columns in use are decoded, a row group to a thread.

mod cells;
mod file;
mod texts;
mod values;

use std::fs::File;
use std::io::Seek;
use std::path::Path;
use std::sync::Arc;

use cegstat_base::{Error, Progress, Result};
use cegstat_stats::internal::values::Opaque;
use parquet::file::reader::{FileReader, SerializedFileReader};

use self::cells::{Cells, NULL};
use self::file::{SharedFile, guarded};
use self::texts::Texts;
use self::values::{Decoder, is_measure, is_text, kind};
use crate::compression::Stream;
use crate::options::Format;
use crate::record::Record;
use crate::source::{FileFormat, Opened, Opening, Piece, Reading, Sink, Source};
use crate::table::head::{Column, Head};
use crate::table::kind::Kind;
use crate::table::mapping::{Buffers, Mapping, Row};
use crate::table::{self, Plan};

pub(super) const FORMAT: FileFormat = FileFormat {
    format: Format::Parquet,
    extensions: &["parquet", "parq", "pq"],
    reading: Reading::Binary { magic: b"PAR1", open },
};

const BATCH_ROWS: usize = 1 << 12;

struct Table {
    path: Arc<Path>,
    file: SerializedFileReader<SharedFile>,
    columns: Vec<Field>,
}

/// A column of the file's own.
struct Field {
    name: String,
    /// The number of its first leaf. A structure may have none.
    leaf: Option<usize>,
    /// If it is a list or a structure, whether that may be null.
    nesting: Option<bool>,
}

enum ColumnReader {
    Texts(Texts),
    Other(Box<Decoder>),
}

impl ColumnReader {
    fn read(&mut self, rows: usize, cells: &mut Cells) -> Result<(), String> {
        match self {
            Self::Texts(texts) => texts.read(rows, cells),
            Self::Other(decoder) => decoder.read(rows, cells),
        }
    }
}

fn seekable(mut stream: Stream) -> std::io::Result<File> {
    let mut file = tempfile::tempfile()?;
    std::io::copy(&mut stream, &mut file)?;
    file.rewind().map(|()| file)
}

fn open(stream: Stream, is_on_disk: bool, opening: &Opening) -> Result<Opened> {
    let path = &opening.path;
    let file = if is_on_disk { File::open(path) } else { seekable(stream) };
    let file = SharedFile(Arc::new(file.map_err(Error::io(path))?));
    guarded(path, || {
        let table = Table::open(path.clone(), file)?;
        let Some(head) = table.head() else { return Ok(Opened::empty("empty")) };
        let Plan { mapping, mut traits } = table::plan(head, opening).map_err(|cause| Error::file(path, cause))?;
        traits.note.insert_str(0, "Parquet; ");
        Ok(Opened::new(Groups { table: Arc::new(table), mapping: Arc::new(mapping), next: 0, rows: 0 }, traits))
    })
}

impl Table {
    fn open(path: Arc<Path>, file: SharedFile) -> Result<Self> {
        let file = SerializedFileReader::new(file).map_err(|cause| Error::file(&path, cause))?;
        let schema = file.metadata().file_metadata().schema_descr();
        let columns = schema.root_schema().get_fields().iter().enumerate().map(|(at, field)| {
            let leaf = (0..schema.num_columns()).find(|&leaf| schema.get_column_root_idx(leaf) == at);
            let is_flat = leaf.is_some_and(|leaf| field.is_primitive() && schema.column(leaf).max_rep_level() == 0);
            Field { name: field.name().into(), leaf, nesting: (!is_flat).then(|| field.is_optional()) }
        });
        Ok(Self { columns: columns.collect(), path, file })
    }

    fn decoder(&self, group: usize, column: usize, is_value: bool) -> Result<ColumnReader, String> {
        let Field { leaf, nesting, .. } = self.columns[column];
        let leaf = leaf.filter(|_| is_value || nesting.is_none()).ok_or("is a list or a structure")?;
        let description = self.file.metadata().file_metadata().schema_descr().column(leaf);
        let open = || -> parquet::errors::Result<_> {
            let group = self.file.get_row_group(group)?;
            if nesting.is_none() && is_text(&description) && group.metadata().column(leaf).encodings().all(Texts::reads)
            {
                let rows = usize::try_from(group.metadata().num_rows()).unwrap_or(0);
                return Ok(ColumnReader::Texts(Texts::new(
                    group.get_column_page_reader(leaf)?,
                    description.max_def_level() > 0,
                    rows,
                )));
            }
            Ok(ColumnReader::Other(Box::new(Decoder::new(
                group.get_column_reader(leaf)?,
                &description,
                is_value,
                nesting,
            ))))
        };
        open().map_err(|cause| cause.to_string())
    }

    /// The columns with their first values, unless there are no rows.
    fn head(&self) -> Option<Head> {
        let metadata = self.file.metadata();
        let group = metadata.row_groups().iter().position(|group| group.num_rows() > 0)?;
        let column = |(at, Field { name, leaf, nesting }): (usize, &Field)| {
            let mut cells = Cells::default();
            // A column that cannot be decoded matters only if it is chosen, and is reported then.
            let is_readable =
                self.decoder(group, at, false).and_then(|mut decoder| decoder.read(BATCH_ROWS, &mut cells)).is_ok();
            let values = (0..cells.len()).map(|row| String::from_utf8_lossy(cells.get(row)).into_owned()).collect();
            let schema = metadata.file_metadata().schema_descr();
            let description = leaf.filter(|_| nesting.is_none()).map(|leaf| schema.column(leaf));
            let is_measure = !is_readable || description.as_deref().is_none_or(is_measure);
            let kind = description.as_deref().map_or(Kind::Opaque(Opaque::Composite), kind);
            Column { at, name: name.clone(), values, is_measure, kind: Some(kind) }
        };
        let columns = self.columns.iter().enumerate().map(column).collect();
        Some(Head { columns, width: self.columns.len(), has_names: true, delimiter: None })
    }

    fn parse(&self, group: usize, mapping: &Mapping, mut row: u64, sink: &mut dyn Sink) -> Result<()> {
        let failed = |at: usize, cause| Error::file(&self.path, format!("column {} {cause}", self.columns[at].name));
        let mut decoders = Vec::new();
        for (columns, is_value) in [(mapping.columns(), false), (mapping.value_columns(), true)] {
            for at in columns {
                // A column that has two roles is read for the later.
                decoders.retain(|(other, _)| *other != at);
                decoders.push((at, self.decoder(group, at, is_value).map_err(|cause| failed(at, cause))?));
            }
        }
        let mut batch: Vec<Cells> = self.columns.iter().map(|_| Cells::default()).collect();
        let mut buffers = Buffers::default();
        let mut sink = InRows { path: &self.path, sink };
        let mut left = usize::try_from(self.file.metadata().row_group(group).num_rows()).unwrap_or(0);
        while left > 0 {
            let rows = left.min(BATCH_ROWS);
            for (at, decoder) in &mut decoders {
                decoder.read(rows, &mut batch[*at]).map_err(|cause| failed(*at, cause))?;
                if batch[*at].len() != rows {
                    return Err(failed(*at, "ends early".into()));
                }
            }
            for at in 0..rows {
                row += 1;
                mapping.emit(&BatchRow { batch: &batch, at }, row, &mut buffers, &mut sink)?;
            }
            left -= rows;
        }
        Ok(())
    }
}

struct BatchRow<'a> {
    batch: &'a [Cells],
    at: usize,
}

impl Row for BatchRow<'_> {
    #[inline(always)]
    fn field(&self, column: usize) -> &[u8] {
        self.batch[column].get(self.at)
    }

    fn is_null(&self, column: usize) -> bool {
        self.batch[column].spans[self.at] == NULL
    }
}

/// Speaks of rows, where text has lines.
struct InRows<'a> {
    path: &'a Path,
    sink: &'a mut dyn Sink,
}

impl Sink for InRows<'_> {
    #[inline(always)]
    fn record(&mut self, record: Record, row: u64) -> Result<()> {
        self.sink.record(record, row)
    }

    fn bad_line(&mut self, row: u64, cause: String) -> Result<()> {
        Err(Error::file(self.path, format!("row {row}: {cause}")))
    }
}

struct Groups {
    table: Arc<Table>,
    mapping: Arc<Mapping>,
    next: usize,
    /// The rows of the groups before the next.
    rows: u64,
}

impl Source for Groups {
    fn next_piece(&mut self, _: Progress) -> Result<Option<Piece>> {
        let Self { next: group, rows, .. } = *self;
        let Some(metadata) = self.table.file.metadata().row_groups().get(group) else { return Ok(None) };
        self.next += 1;
        self.rows = rows.wrapping_add(metadata.num_rows() as u64);
        let table = self.table.clone();
        let mapping = self.mapping.clone();
        Ok(Some(Box::new(move |sink| guarded(&table.path, || table.parse(group, &mapping, rows, sink)))))
    }
}
