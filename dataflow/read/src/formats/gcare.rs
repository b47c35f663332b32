//! G-CARE's graph files: `t # id`, then `v id labels...` and `e src dst labels...` lines.

use cegstat_base::Result;

use crate::options::Format;
use crate::record::Record;
use crate::rows::Rows;
use crate::source::{FileFormat, Lines, Opened, Opening, Probe, Reading, Sink, Syntax, Traits};
use crate::text::Text;

pub(super) const FORMAT: FileFormat =
    FileFormat { format: Format::GCare, extensions: &["graph"], reading: Reading::Text { recognise, open } };

pub(super) const SECOND_GRAPH: &str =
    "a second graph, whose ids would be taken for the first one's: give one graph a file";

fn recognise(probe: &Probe) -> bool {
    probe.first().split_whitespace().take(2).eq(["t", "#"])
}

fn open(mut text: Text, opening: &Opening) -> Result<Opened> {
    text.refuse_zeros()?;
    opening.refuse_label()?;
    text.take_first_row(|row| row.field(0) == b"t");
    Ok(Opened::new(Lines::new(text, GCare { insert: opening.inserts() }), Traits::noted("G-CARE graph")))
}

struct GCare {
    insert: bool,
}

impl Syntax for GCare {
    fn parse(&self, text: &[u8], line: u64, sink: &mut dyn Sink) -> Result<()> {
        let mut row = Rows::new(text, b' ', line);
        while let Some(split) = row.next() {
            let mut record = |label, dst| {
                sink.record(
                    Record { insert: self.insert, src: row.field(1), label, dst, ..Record::default() },
                    row.line,
                )
            };
            match (split, row.field(0), row.len()) {
                (Ok(()), b"t", 3) if row.field(2) == b"-1" => {}
                (Ok(()), b"t", _) => sink.bad_line(row.line, SECOND_GRAPH.into())?,
                (Ok(()), b"v", 2..) => {
                    // A vertex has the label -1 to say that it has none.
                    for label in (2..row.len().max(3)).map(|at| row.field(at)) {
                        record(if label == b"-1" { b"" } else { label }, None)?;
                    }
                }
                (Ok(()), b"e", 4..) => (3..row.len()).try_for_each(|at| record(row.field(at), Some(row.field(2))))?,
                _ => sink.bad_line(row.line, "expected `v ID LABEL...` or `e SRC DST LABEL`".into())?,
            }
        }
        Ok(())
    }
}
