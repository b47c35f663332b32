//! Rows of delimited text to records.

use super::rows::Rows;
use super::{Emit, Record, Signs};
use crate::error::Result;

pub(super) const NO_SIGN: &str =
    "a change starts with + or - and the separator (for plain edges give --as insert or --as delete)";

#[derive(Debug)]
pub(super) enum LabelFrom {
    Column(usize),
    Fixed(String),
}

/// Where the rows of one file hold their records.
#[derive(Debug)]
pub(super) struct Layout {
    pub delimiter: u8,
    pub width: usize,
    pub signs: Signs,
    pub src: usize,
    pub label: LabelFrom,
    /// Missing in a file of vertices, whose label field lists vertex labels.
    pub dst: Option<usize>,
    /// In a Neo4j file, what goes before the source's id and before the target's.
    pub spaces: Option<[String; 2]>,
    /// Files that were joined end to end repeat it.
    pub header: Vec<String>,
}

fn spaced<'a>(space: &str, id: &[u8], buffer: &'a mut Vec<u8>) -> &'a [u8] {
    buffer.clear();
    buffer.extend_from_slice(space.as_bytes());
    buffer.extend_from_slice(id);
    buffer
}

impl Layout {
    #[inline(always)]
    fn field<'a>(row: &'a Rows, column: usize, role: &str) -> Result<&'a [u8], String> {
        match row.field(column) {
            [] => Err(format!("the {role} is empty")),
            field if row.has_quotes() && field.contains(&b'\n') => {
                Err(format!("the {role} spans lines: is a quote left open?"))
            }
            field => Ok(field),
        }
    }

    #[inline(always)]
    fn record<'a>(&'a self, row: &'a Rows) -> Result<Record<'a>, String> {
        let insert = match (self.signs, row.field(0)) {
            (Signs::All(insert), _) => insert,
            (Signs::Leading, sign @ (b"+" | b"-")) => sign == b"+",
            (Signs::Leading, _) => return Err(NO_SIGN.into()),
        };
        if !self.fits(row) {
            return Err(format!("expected {} fields but found {}", self.width, row.filled()));
        }
        let src = Self::field(row, self.src, "source")?;
        let label = match &self.label {
            LabelFrom::Column(column) if self.dst.is_none() => row.field(*column),
            LabelFrom::Column(column) => Self::field(row, *column, "label")?,
            LabelFrom::Fixed(label) => label.as_bytes(),
        };
        Ok(Record { insert, src, label, dst: self.dst.map(|column| Self::field(row, column, "target")).transpose()? })
    }

    #[inline(always)]
    fn fits(&self, row: &Rows) -> bool {
        row.len() == self.width || (row.len() > self.width && row.filled() <= self.width)
    }

    #[inline(always)]
    fn is_header(&self, row: &Rows) -> bool {
        !self.header.is_empty() && self.header.iter().enumerate().all(|(at, name)| name.as_bytes() == row.field(at))
    }

    /// Emits the records of `text`, and gives the first line that looked like a comment but was data.
    pub(super) fn parse(&self, text: &[u8], line: u64, emit: &mut impl Emit) -> Result<Option<u64>> {
        let (mut row, mut buffers, mut marked) = (Rows::new(text, self.delimiter, line), [vec![], vec![]], None);
        while let Some(split) = row.next() {
            let is_comment = row.is_marked() && (split.is_err() || self.signs == Signs::Leading || !self.fits(&row));
            if is_comment || self.is_header(&row) {
                continue;
            }
            if row.is_marked() {
                marked.get_or_insert(row.line);
            }
            let Record { insert, mut src, label, mut dst } =
                match split.map_err(|e| e.to_string()).and_then(|()| self.record(&row)) {
                    Ok(record) => record,
                    Err(cause) => {
                        emit(Err((row.line, cause)))?;
                        continue;
                    }
                };
            if let (Some([src_space, dst_space]), [first, second]) = (&self.spaces, &mut buffers) {
                (src, dst) = (spaced(src_space, src, first), dst.map(|id| spaced(dst_space, id, second)));
            }
            match dst {
                Some(dst) => emit(Ok(Record::edge(insert, src, label, dst)))?,
                None => {
                    let mut labels =
                        label.split(|&byte| byte == b';').map(<[u8]>::trim_ascii).filter(|label| !label.is_empty());
                    labels.try_for_each(|label| emit(Ok(Record { insert, src, label, dst: None })))?;
                }
            }
        }
        Ok(marked)
    }
}
