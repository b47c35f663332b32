//! Delimited text. What its columns mean is for [`crate::table`] to say.

use cegstat_base::{Error, Result};

use crate::options::Format;
use crate::rows::Rows;
use crate::source::{FileFormat, Lines, Opened, Opening, Reading, Sink, Syntax};
use crate::table::layout::{self, Layout};
use crate::table::mapping::{Buffers, Mapping, Row};
use crate::table::sign::{NO_SIGN, Sign};
use crate::table::{self, Plan};
use crate::text::Text;

pub(super) const FORMAT: FileFormat = FileFormat {
    format: Format::Delimited,
    extensions: &[
        "csv", "tsv", "tab", "psv", "txt", "edges", "edgelist", "el", "wel", "e", "dat", "data", "links", "cites",
        "ncol",
    ],
    reading: Reading::Text { recognise: |_| true, open },
};

fn open(mut text: Text, opening: &Opening) -> Result<Opened> {
    text.refuse_zeros()?;
    if opening.survey.inputs.len() > 1 && opening.survey.is_header_file(opening.file) {
        return Ok(Opened::empty("a header for other files"));
    }
    let Layout { head, header, skip, line, note } = layout::detect(&text.pending, text.line, opening)?;
    let (delimiter, width) = (head.delimiter.unwrap_or(b','), head.width);
    let Plan { mapping, mut traits } =
        table::plan(head, opening).map_err(|cause| Error::line(&opening.path, line, cause))?;
    if opening.wants_signs() && !traits.has_signs && !mapping.is_typed {
        return Err(Error::line(&opening.path, line, NO_SIGN));
    }
    traits.note.insert_str(0, &note);
    text.take(skip);
    let mut lines = Lines::new(text, Delimited { delimiter, width, header, mapping });
    lines.quoting = (!opening.eager).then_some(delimiter);
    Ok(Opened::new(lines, traits))
}

struct Delimited {
    delimiter: u8,
    width: usize,
    /// Files that were joined end to end repeat it.
    header: Vec<String>,
    mapping: Mapping,
}

impl Row for Rows<'_> {
    #[inline(always)]
    fn field(&self, column: usize) -> &[u8] {
        Rows::field(self, column)
    }

    fn is_null(&self, column: usize) -> bool {
        !self.is_quoted_empty(column)
    }

    #[inline(always)]
    fn may_span_lines(&self) -> bool {
        self.has_quotes()
    }
}

impl Delimited {
    #[inline(always)]
    fn fits(&self, row: &Rows) -> bool {
        row.len() == self.width || (row.len() > self.width && row.filled() <= self.width)
    }

    #[inline(always)]
    fn is_header(&self, row: &Rows) -> bool {
        !self.header.is_empty() && self.header.iter().enumerate().all(|(at, name)| name.as_bytes() == row.field(at))
    }
}

impl Syntax for Delimited {
    fn parse(&self, text: &[u8], line: u64, sink: &mut dyn Sink) -> Result<()> {
        let mut row = Rows::new(text, self.delimiter, line);
        let mut buffers = Buffers::default();
        let starts_with_sign = matches!(self.mapping.sign, Sign::Column { at: 0, .. });
        while let Some(split) = row.next() {
            let is_comment = row.is_marked() && (split.is_err() || starts_with_sign || !self.fits(&row));
            if is_comment || self.is_header(&row) {
                continue;
            }
            if row.is_marked() {
                sink.marked_line(row.line);
            }
            match split {
                Err(cause) => sink.bad_line(row.line, cause.to_string())?,
                Ok(()) if self.fits(&row) => self.mapping.emit(&row, row.line, &mut buffers, sink)?,
                Ok(()) => {
                    sink.bad_line(row.line, format!("expected {} fields but found {}", self.width, row.filled()))?
                }
            }
        }
        Ok(())
    }
}
