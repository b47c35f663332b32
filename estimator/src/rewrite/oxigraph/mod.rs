//! SPARQL for Oxigraph, which reorders the joins of a group but looks neither into a subquery nor across `LATERAL`.
//!
//! The triples at the start of a group are replaced by their plan, and all other text stays.

mod block;
mod groups;
mod lookups;
mod writer;

use std::ops::Range;

use self::block::Block;
use self::groups::{Group, groups};
use self::lookups::Lookups;
use self::writer::write;
use crate::error::{Error, Result};
use crate::plan::Prepared;
use crate::query::Query;
use crate::query::sparql::text::{Prefixes, completed, masked};

/// A part of the text, and what takes its place.
type Edit = (Range<usize>, String);

struct Rewriting<'a> {
    prepared: &'a mut Prepared,
    text: &'a str,
    /// The declarations of the base and the prefixes.
    prologue: &'a str,
    prefixes: Prefixes,
}

impl Rewriting<'_> {
    fn group(&mut self, group: &Group) -> Result<Vec<Edit>> {
        let block = match Block::new(self.text, self.prologue, &self.prefixes, group) {
            Ok(block) => block,
            Err(Error::Unsupported(what)) => {
                self.prepared.note(format!("a group with {what} stays as written"));
                return Ok(Vec::new());
            }
            Err(error) => return Err(error),
        };
        if block.edges.len() < 2 {
            return Ok(Vec::new());
        }
        let query = Query::parse(&block.query)?;
        let plan = if block.edges.len() == self.prepared.query.edges() {
            self.prepared.join(self.prepared.shape.all())?
        } else {
            let mut own = self.prepared.estimator.prepare(&query, &self.prepared.options)?;
            own.is_for_engine = true;
            let plan = own.join(own.shape.all())?;
            own.notes.into_iter().for_each(|note| self.prepared.note(note));
            plan
        };
        let moved =
            group.triples[1..].iter().chain(block.conditions.iter().filter_map(|condition| condition.place.as_ref()));
        let mut edits: Vec<Edit> = moved.map(|place| (place.clone(), " ".into())).collect();
        edits.push((
            group.triples[0].clone(),
            format!("\n{}\n", write(&block, &plan, Lookups::new(self.prepared.estimator.catalogue(), &query))),
        ));
        Ok(edits)
    }
}

pub(super) fn rewrite(prepared: &mut Prepared, text: &str) -> Result<String> {
    let mut text = completed(text);
    let masked = masked(&text);
    let found = groups(&masked);
    if found.has_later_triples {
        prepared.note(
            "triples that follow other parts of a group, or are in OPTIONAL, MINUS or EXISTS, stay as written".into(),
        );
    }
    let mut rewriting =
        Rewriting { prepared, text: &text, prologue: &text[..found.prologue], prefixes: Prefixes::of(&text) };
    let mut edits = Vec::new();
    for group in &found.groups {
        edits.extend(rewriting.group(group)?);
    }
    edits.sort_by_key(|(place, _)| std::cmp::Reverse(place.start));
    edits.into_iter().for_each(|(place, new)| text.replace_range(place, &new));
    Ok(text)
}
