//! The triples at the start of a group, and the conditions that may move among them.

use std::collections::BTreeSet;
use std::ops::Range;

use spargebra::algebra::GraphPattern;
use spargebra::term::{NamedNodePattern, TermPattern};

use super::groups::Group;
use crate::error::{Error, Result};
use crate::query::algebra::Kind;
use crate::query::sparql::text::{self, Prefixes};
use crate::query::sparql::{self, Shape};

/// Functions that give another value each time, so that it matters how often they are called.
const VOLATILE: [&str; 3] = ["rand", "uuid", "bnode"];

/// A triple, a filter or a `VALUES`.
pub(super) struct Piece {
    pub text: String,
    pub vars: BTreeSet<String>,
    /// Where a filter or a `VALUES` was.
    pub place: Option<Range<usize>>,
}

impl Piece {
    pub(super) fn is_values(&self) -> bool {
        self.place.is_some() && self.text.starts_with(['v', 'V'])
    }
}

#[derive(Default)]
pub(super) struct Block {
    pub edges: Vec<Piece>,
    /// Classes, filters and `VALUES` of one variable. They read only the edges' variables.
    pub conditions: Vec<Piece>,
    /// The variables that stand for blank nodes, and that the group must not show.
    pub hidden: Vec<String>,
    /// A query of just these pieces.
    pub query: String,
}

struct Reader<'a> {
    prefixes: &'a Prefixes,
    /// What no variable of the query starts with.
    fresh: String,
    blanks: Vec<String>,
    block: Block,
}

impl Reader<'_> {
    fn term(&mut self, term: &TermPattern) -> String {
        let TermPattern::BlankNode(node) = term else { return self.prefixes.shorten(term) };
        let number = self.blanks.iter().position(|known| known == node.as_str()).unwrap_or_else(|| {
            self.block.hidden.push(format!("{}{}", self.fresh, self.blanks.len()));
            self.blanks.push(node.as_str().into());
            self.blanks.len() - 1
        });
        self.block.hidden[number].clone()
    }

    fn add(&mut self, subject: &TermPattern, predicate: String, object: &TermPattern, shape: Shape) -> Result<()> {
        let words = [self.term(subject), predicate, self.term(object)];
        let vars = words.iter().filter(|word| word.starts_with('?')).cloned().collect();
        let piece = Piece { text: format!("{} .", words.join(" ")), vars, place: None };
        match shape {
            Shape::Edge => self.block.edges.push(piece),
            Shape::Class => self.block.conditions.push(piece),
            Shape::Other => return Err(Error::Unsupported("a path of variable length or a variable class".into())),
        }
        Ok(())
    }

    fn pattern(&mut self, pattern: &GraphPattern) -> Result<()> {
        match pattern {
            GraphPattern::Bgp { patterns } => patterns.iter().try_for_each(|triple| {
                let shape = sparql::shape(&GraphPattern::Bgp { patterns: vec![triple.clone()] });
                let predicate = match &triple.predicate {
                    NamedNodePattern::NamedNode(_) if shape == Shape::Class => "a".into(),
                    predicate => self.prefixes.shorten(predicate),
                };
                self.add(&triple.subject, predicate, &triple.object, shape)
            }),
            GraphPattern::Path { subject, path, object } => {
                self.add(subject, self.prefixes.shorten(path), object, sparql::shape(pattern))
            }
            GraphPattern::Join { left, right } => self.pattern(left).and_then(|()| self.pattern(right)),
            GraphPattern::Project { inner, .. } => self.pattern(inner),
            _ => Err(Error::Unsupported("more than triples at its start".into())),
        }
    }
}

/// The variables of a filter, or of a `VALUES` that has one and gives it a value in each line.
fn movable_vars(prologue: &str, condition: &str) -> Option<BTreeSet<String>> {
    let masked = text::masked(condition).to_lowercase();
    if VOLATILE.iter().any(|name| masked.replace(char::is_whitespace, "").contains(&format!("{name}("))) {
        return None;
    }
    let algebra = sparql::parse(&format!("{prologue}\nSELECT * {{ {condition}\n}}")).ok()?;
    let mut vars = Vec::new();
    for step in &algebra.steps {
        if matches!(&step.kind, Kind::Values { vars, lines } if vars.len() != 1 || lines.iter().flatten().any(Option::is_none))
        {
            return None;
        }
        step.kind.vars(&mut vars);
    }
    vars.into_iter().map(|var| Some(format!("?{}", algebra.names[var].as_ref()?))).collect()
}

impl Block {
    /// The error is [`Error::Unsupported`] if the group must stay as it is.
    pub(super) fn new(text: &str, prologue: &str, prefixes: &Prefixes, group: &Group) -> Result<Self> {
        let query = |body: &str| format!("{prologue}\nSELECT * {{\n{body}}}");
        let triples: String = group.triples.iter().map(|place| format!("{{ {}\n}}\n", &text[place.clone()])).collect();
        let Ok(spargebra::Query::Select { pattern, .. }) = text::parse(&query(&triples)) else {
            return Err(Error::Unsupported("triples that cannot be told from the rest of it".into()));
        };
        let mut fresh = format!("?_{}_", group.triples[0].start);
        while text.contains(&fresh[1..]) {
            fresh.push('_');
        }
        let mut reader = Reader { prefixes, fresh, blanks: Vec::new(), block: Self::default() };
        reader.pattern(&pattern)?;
        let mut block = reader.block;
        let bound: BTreeSet<String> = block.edges.iter().flat_map(|edge| edge.vars.clone()).collect();
        if block.edges.len() > 1
            && (bound.len() == block.hidden.len() || block.conditions.iter().any(|class| !class.vars.is_subset(&bound)))
        {
            return Err(Error::Unsupported("no variable, or one that is on no edge,".into()));
        }
        // There Oxigraph tells rows apart by their blank nodes too.
        if !block.hidden.is_empty()
            && text::masked(text).to_lowercase().replace(char::is_whitespace, "").contains("(distinct*)")
        {
            return Err(Error::Unsupported("blank nodes under COUNT(DISTINCT *)".into()));
        }
        for place in &group.conditions {
            let text = &text[place.clone()];
            let vars = movable_vars(prologue, text).filter(|vars| !vars.is_empty() && vars.is_subset(&bound));
            block.conditions.extend(vars.map(|vars| Piece { text: text.into(), vars, place: Some(place.clone()) }));
        }
        block.query = query(
            &block.edges.iter().chain(&block.conditions).map(|piece| piece.text.clone() + "\n").collect::<String>(),
        );
        Ok(block)
    }
}
