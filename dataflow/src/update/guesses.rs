//! Changes whose columns were taken in the usual order, or whose ids may lack their spaces, checked against what the graph knows.

use cegstat_base::{Error, Result};
use cegstat_read::{Change, Mode, Record};
use cegstat_stats::LabelName;
use cegstat_store::Store;

struct Knowledge<'a> {
    store: &'a Store,
    /// Whether labels are named like vertices, as when both are numbered.
    names_overlap: bool,
}

impl Knowledge<'_> {
    fn is_vertex(&self, name: &[u8]) -> bool {
        self.store.names.id(name).is_some()
    }

    fn is_label(&self, name: &[u8]) -> bool {
        self.store.labels().get(&LabelName::Edge(String::from_utf8_lossy(name).into())).is_some()
    }

    /// The name that a vertex has in some id space, if the graph lacks its plain one.
    fn qualified(&self, name: &[u8]) -> Option<String> {
        let names = self.store.manifest().trailer.id_spaces.qualify(&String::from_utf8_lossy(name));
        names.into_iter().find(|qualified| self.is_vertex(qualified.as_bytes()) && !self.is_vertex(name))
    }

    /// Why a change may have been misread.
    fn doubt(&self, Record { src, label, dst, .. }: Record, is_order_guessed: bool) -> Option<String> {
        const USUAL: &str = "source, label and target (--columns src,label,dst)";
        let text = |name| format!("{:?}", String::from_utf8_lossy(name));
        let Some(dst) = dst.filter(|_| is_order_guessed && !self.is_label(label)) else {
            let qualified = [src].into_iter().chain(dst).find_map(|name| self.qualified(name))?;
            return Some(format!(
                "this may mean the vertex {qualified:?} (write it so) or a new one (--columns src,label,dst)"
            ));
        };
        if self.is_label(dst) {
            Some(format!(
                "{} is a label of the graph and {} is not, so the columns may be source, target and label (--columns src,dst,label), or {USUAL}",
                text(dst),
                text(label)
            ))
        } else if self.is_label(src) && !self.is_vertex(src) {
            Some(format!(
                "{} is a label of the graph, so the columns may be label, source and target (--columns label,src,dst), or {USUAL}",
                text(src)
            ))
        } else if self.is_vertex(label) && !self.names_overlap {
            Some(format!(
                "{} is a vertex of the graph, so the columns may be source, target and something else (--columns src,dst,label or src,dst,_), or {USUAL}",
                text(label)
            ))
        } else if label == b"edge" && self.store.edges() > 0 {
            Some(
                "the graph has no label `edge`, which edges without one get: name one with --label, or give --columns"
                    .into(),
            )
        } else {
            None
        }
    }
}

/// Refuses a batch in which most changes look misread. A few odd ones among many plain ones are what they say.
pub(super) fn check(store: &Store, changes: &[Change]) -> Result<()> {
    const SAMPLE: usize = 1000;
    let guessed: Vec<_> = changes
        .iter()
        .filter_map(|change| Some((change.guessed_at()?, change.record())))
        .filter(|(_, record)| record.mode != Mode::Set)
        .take(SAMPLE)
        .collect();
    if guessed.is_empty() {
        return Ok(());
    }
    let mut labels = store.labels().names().iter().filter(|name| !name.is_vertex()).take(SAMPLE);
    let knowledge =
        Knowledge { store, names_overlap: labels.any(|name| store.names.id(name.text().as_bytes()).is_some()) };
    let doubts: Vec<_> = guessed
        .iter()
        .filter_map(|&(place, record)| Some((place, knowledge.doubt(record, place.is_order_guessed)?)))
        .collect();
    // Where numbered labels and vertices overlap, some misread lines look right, so less is proof enough.
    let needed = if knowledge.names_overlap { guessed.len().div_ceil(4) } else { guessed.len().div_ceil(2) };
    match doubts.first() {
        Some((place, doubt)) if doubts.len() >= needed => Err(Error::line(&place.path, place.line, doubt)),
        _ => Ok(()),
    }
}
