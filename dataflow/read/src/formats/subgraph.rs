//! The graphs of the subgraph-matching literature: `t N M`, then `v id label [degree]` and `e a b [label]` lines.

use cegstat_base::Result;

use super::gcare::SECOND_GRAPH;
use crate::options::Format;
use crate::record::Record;
use crate::rows::Rows;
use crate::source::{FileFormat, Lines, Opened, Opening, Probe, Promise, Reading, Sink, Syntax, Traits};
use crate::table::values::is_number;
use crate::text::Text;

pub(super) const FORMAT: FileFormat = FileFormat {
    format: Format::SubgraphMatching,
    extensions: &["graph", "igraph"],
    reading: Reading::Text { recognise, open },
};

fn recognise(probe: &Probe) -> bool {
    let is_head =
        matches!(probe.first().split_whitespace().collect::<Vec<_>>()[..], ["t", n, m] if is_number(n) && is_number(m));
    is_head && probe.lines.get(1).is_some_and(|line| line.split_whitespace().next() == Some("v"))
}

fn open(mut text: Text, opening: &Opening) -> Result<Opened> {
    text.refuse_zeros()?;
    let head = text.take_first_row(|row| row.field(0) == b"t").unwrap_or_default();
    // The files without degrees have another head, `t ID N`.
    let mut rows = Rows::new(&text.pending, b' ', text.line);
    let has_degrees = rows.next().is_some() && rows.len() == 4;
    let edges = head.get(2).and_then(|edges| edges.parse().ok()).filter(|_| has_degrees);
    let mut lines = Lines::new(text, Subgraph { insert: opening.inserts(), label: opening.default_label().into() });
    lines.promise = edges.map(|edges| Promise { edges, is_edge: |line| line.starts_with(b"e") });
    Ok(Opened::new(lines, Traits::noted("subgraph-matching graph; each edge is stored once, so ask for (a)--(b)")))
}

struct Subgraph {
    insert: bool,
    label: String,
}

impl Syntax for Subgraph {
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
                (Ok(()), b"v", 3 | 4) => record(row.field(2), None)?,
                (Ok(()), b"e", 3) => record(self.label.as_bytes(), Some(row.field(2)))?,
                (Ok(()), b"e", 4) => record(row.field(3), Some(row.field(2)))?,
                (Ok(()), b"t", _) => sink.bad_line(row.line, SECOND_GRAPH.into())?,
                _ => sink.bad_line(row.line, "expected `v ID LABEL [DEGREE]` or `e ID ID [LABEL]`".into())?,
            }
        }
        Ok(())
    }
}
