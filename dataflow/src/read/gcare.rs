//! G-CARE's graph files: `t # id`, then `v id labels...` and `e src dst labels...` lines.

use super::rows::Rows;
use super::{Emit, Record};
use crate::error::Result;

pub(super) fn parse(text: &[u8], line: u64, insert: bool, emit: &mut impl Emit) -> Result<()> {
    let mut row = Rows::new(text, b' ', line);
    while let Some(split) = row.next() {
        let (src, dst, first_label) = match (split, row.field(0), row.len()) {
            (Ok(()), b"t", _) => continue,
            (Ok(()), b"v", 2..) => (row.field(1), None, 2),
            (Ok(()), b"e", 4..) => (row.field(1), Some(row.field(2)), 3),
            _ => {
                emit(Err((row.line, "expected `v ID LABEL...` or `e SRC DST LABEL`".into())))?;
                continue;
            }
        };
        // A vertex has the label -1 to say that it has none.
        for label in (first_label..row.len()).map(|at| row.field(at)).filter(|&label| dst.is_some() || label != b"-1") {
            emit(Ok(Record { insert, src, label, dst }))?;
        }
    }
    Ok(())
}
