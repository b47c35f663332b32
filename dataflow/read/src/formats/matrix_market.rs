//! Matrix Market's coordinate files. Each entry is an edge from its row to its column.

use cegstat_base::{Error, Result};

use super::pairs::Pairs;
use crate::options::Format;
use crate::source::{FileFormat, Lines, Opened, Opening, Probe, Promise, Reading, Traits};
use crate::text::Text;

pub(super) const FORMAT: FileFormat =
    FileFormat { format: Format::MatrixMarket, extensions: &["mtx", "mm"], reading: Reading::Text { recognise, open } };

fn recognise(probe: &Probe) -> bool {
    probe.extension == "mtx" || probe.first().trim_start_matches('%').to_ascii_lowercase().starts_with("matrixmarket")
}

fn open(mut text: Text, opening: &Opening) -> Result<Opened> {
    text.refuse_zeros()?;
    let refuse = |cause| Error::line(&opening.path, 1, cause);
    let banner = String::from_utf8_lossy(&text.pending).trim_start().lines().next().unwrap_or_default().to_lowercase();
    if !banner.contains("matrixmarket") || !banner.contains("coordinate") {
        return Err(refuse("expected `%%MatrixMarket matrix coordinate`; for a plain list of edges give --format csv"));
    }
    let size = text.take_first_row(|_| true).unwrap_or_default();
    let [Ok(rows), Ok(columns), Ok(edges)] = size.iter().map(|word| word.parse::<u64>()).collect::<Vec<_>>()[..] else {
        return Err(refuse("the comments must be followed by the numbers of rows, columns and entries"));
    };
    let pairs = Pairs {
        insert: opening.inserts(),
        label: opening.default_label().into(),
        spaces: (rows != columns).then_some(["row", "column"]),
        is_mirrored: banner.contains("symmetric") || banner.contains("hermitian"),
    };
    let note = match (pairs.is_mirrored, pairs.spaces) {
        (true, _) => "Matrix Market, symmetric: each entry is an edge in both directions",
        (_, Some(_)) => "Matrix Market, not square: edges lead from row:N to column:N",
        _ => "Matrix Market: edges lead from rows to columns",
    };
    let traits = Traits { id_spaces: pairs.id_spaces(), ..Traits::noted(note) };
    let mut lines = Lines::new(text, pairs);
    lines.promise = Some(Promise { edges, is_edge: |line| line.first().is_some_and(u8::is_ascii_digit) });
    Ok(Opened::new(lines, traits))
}
