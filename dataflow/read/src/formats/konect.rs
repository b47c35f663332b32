//! KONECT's `out.*` files: `% asym unweighted` or the like, then two vertices, a weight and a time.

use cegstat_base::{Error, Result};

use super::pairs::Pairs;
use crate::options::Format;
use crate::source::{FileFormat, Lines, Opened, Opening, Probe, Reading, Traits};
use crate::text::Text;

pub(super) const FORMAT: FileFormat =
    FileFormat { format: Format::Konect, extensions: &[], reading: Reading::Text { recognise, open } };

fn recognise(probe: &Probe) -> bool {
    let kind = probe.first().strip_prefix('%').and_then(|rest| rest.split_whitespace().next());
    kind.is_some_and(|kind| ["sym", "asym", "bip"].contains(&kind))
}

fn open(mut text: Text, opening: &Opening) -> Result<Opened> {
    text.refuse_zeros()?;
    let head = String::from_utf8_lossy(&text.pending).trim_start().lines().next().unwrap_or_default().to_owned();
    let says = |word: &str| head.split(|c: char| !c.is_alphabetic()).any(|other| other == word);
    if says("dynamic") {
        let cause = "a dynamic network lists removals too: apply it with `cegstat update --format csv --columns src,dst,sign,_`";
        return Err(Error::line(&opening.path, 1, cause));
    }
    let spaces = says("bip").then_some(["left", "right"]);
    let pairs = Pairs { insert: opening.inserts(), label: opening.default_label().into(), spaces, is_mirrored: false };
    let note = match spaces {
        Some(_) => "KONECT, bipartite: edges lead from left:N to right:N",
        None if says("sym") => "KONECT, undirected: each edge is stored once, so ask for (a)--(b)",
        None => "KONECT, directed",
    };
    let traits = Traits { id_spaces: pairs.id_spaces(), ..Traits::noted(note) };
    Ok(Opened::new(Lines::new(text, pairs), traits))
}
