//! Lines of two vertex numbers and perhaps some values, as Matrix Market and KONECT have them.

use cegstat_base::Result;
use cegstat_stats::internal::naming::IdSpaces;

use crate::record::Record;
use crate::rows::Rows;
use crate::source::{Sink, Syntax};

pub(super) struct Pairs {
    pub insert: bool,
    pub label: String,
    /// The id spaces of the two columns, if they number different things.
    pub spaces: Option<[&'static str; 2]>,
    /// Whether each line also stands for the edge the other way.
    pub is_mirrored: bool,
}

impl Pairs {
    pub(super) fn id_spaces(&self) -> Vec<String> {
        self.spaces.into_iter().flatten().map(String::from).collect()
    }
}

impl Syntax for Pairs {
    fn parse(&self, text: &[u8], line: u64, sink: &mut dyn Sink) -> Result<()> {
        let mut row = Rows::new(text, b' ', line);
        let mut names = [Vec::new(), Vec::new()];
        while let Some(split) = row.next() {
            if row.is_marked() {
                continue;
            }
            if split.is_err() || row.len() < 2 || !(0..2).all(|at| row.field(at).iter().all(u8::is_ascii_digit)) {
                sink.bad_line(row.line, "expected two vertex numbers".into())?;
                continue;
            }
            for (at, name) in names.iter_mut().enumerate() {
                name.clear();
                IdSpaces::push_prefix(self.spaces.unwrap_or_default()[at], name);
                name.extend_from_slice(row.field(at));
            }
            let [src, dst] = &names;
            sink.record(Record::edge(self.insert, src, self.label.as_bytes(), dst), row.line)?;
            if self.is_mirrored && src != dst {
                sink.record(Record::edge(self.insert, dst, self.label.as_bytes(), src), row.line)?;
            }
        }
        Ok(())
    }
}
