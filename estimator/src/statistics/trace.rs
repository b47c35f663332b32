//! What a call has to say besides its number: notes, and perhaps an explanation.

use cegstat_stats::internal::motif::Motif;
use cegstat_stats::{EdgeSet, Join, Labels, Var};

use crate::query::Conjunction;

/// A part of a query that is proved to have no row.
pub(crate) enum DeadEnd {
    Pattern(Motif),
    /// The reason in words.
    Other(String),
}

pub(crate) struct Trace<'a> {
    query: &'a Conjunction,
    labels: &'a Labels,
    pub notes: Vec<String>,
    pub explanation: Vec<String>,
    /// The first part that a fold has found to have no row, which explains an answer of 0.
    pub first_dead_end: Option<DeadEnd>,
    /// The work that folds have done.
    pub work: usize,
    /// The query's variable for each of the join at hand, if they differ.
    former: Option<Vec<usize>>,
    explains: bool,
}

impl<'a> Trace<'a> {
    pub(crate) fn new(query: &'a Conjunction, labels: &'a Labels, explains: bool) -> Self {
        Self {
            query,
            labels,
            notes: Vec::new(),
            explanation: Vec::new(),
            first_dead_end: None,
            work: 0,
            former: None,
            explains,
        }
    }

    pub(crate) fn note(&mut self, note: &str) {
        const MOST: usize = 64;
        if self.notes.len() < MOST && !self.notes.iter().any(|earlier| earlier == note) {
            self.notes.push(note.into());
        }
    }

    pub(crate) fn dead_end(&mut self, dead_end: impl FnOnce() -> DeadEnd) {
        self.first_dead_end.get_or_insert_with(dead_end);
    }

    /// Adds a line to the explanation, if one is wanted.
    pub(crate) fn explain(&mut self, line: impl FnOnce(&Self) -> String) {
        const MOST_LINES: usize = 400;
        if self.explains && self.explanation.len() <= MOST_LINES {
            self.explanation.push(if self.explanation.len() < MOST_LINES { line(self) } else { "...".into() });
        }
    }

    /// Some edges of `join` as a pattern, with the query's names.
    pub(crate) fn text(&self, join: &Join, set: EdgeSet) -> String {
        join.part(set).named(self.labels).to_pattern(|var| self.var_name(var))
    }

    /// A motif as a pattern, with the query's names.
    pub(crate) fn motif_text(&self, motif: &Motif) -> String {
        let names = (0..motif.nodes.len()).map(|node| {
            self.query.vars.get(self.original(node)).cloned().unwrap_or(format!("#{}", self.original(node)))
        });
        Conjunction::of_motif(motif, names.collect(), self.labels).to_tree().on_one_line(false)
    }

    pub(crate) fn var_name(&self, var: Var) -> String {
        self.query.var_name(self.original(var.into()))
    }

    fn original(&self, var: usize) -> usize {
        self.former.as_ref().map_or(var, |former| former.get(var).copied().unwrap_or(var + self.query.vars.len()))
    }

    /// Runs `work` on a join whose variables stand for `former` ones.
    pub(crate) fn renamed<T>(&mut self, mut former: Vec<usize>, work: impl FnOnce(&mut Self) -> T) -> T {
        former.iter_mut().for_each(|var| *var = self.original(*var));
        let outer = self.former.replace(former);
        let result = work(self);
        self.former = outer;
        result
    }

    pub(crate) fn explains(&self) -> bool {
        self.explains
    }

    /// Runs `work` without explaining it.
    pub(crate) fn quietly<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let explains = std::mem::take(&mut self.explains);
        let result = work(self);
        self.explains = explains;
        result
    }
}

/// A number as explanations show it: whole from 100,000 on, and else to six digits.
pub(crate) fn shown(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    match value {
        1e5..1e15 => value.round().to_string(),
        0.0 | 1e-4..1e5 => rounded.to_string(),
        _ => format!("{rounded:e}"),
    }
}
