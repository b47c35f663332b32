//! Triples and property paths. As in the standard's algebra, an outermost sequence or inverse becomes plain triples.

use super::parser::Parser;
use super::vocabulary::{RDF_TYPE, number};
use crate::error::Result;
use crate::infix::Infix;
use crate::tree::{Edge, Path, Repetition, Term};

/// About the room of a triple in the tree, without its IRIs.
const HOP_BYTES: usize = 512;

fn rdf(name: &str) -> String {
    [RDF_TYPE.trim_end_matches("type"), name].concat()
}

impl Parser<'_> {
    /// The triples of one subject.
    pub(super) fn triples(&mut self) -> Result<Vec<Edge>> {
        let mut triples = Vec::new();
        let subject = self.node(&mut triples)?;
        if triples.is_empty() || self.sees_predicate() {
            self.predicates(&subject, &mut triples)?;
        }
        Ok(triples)
    }

    fn sees_predicate(&self) -> bool {
        self.sees_variable()
            || self.sees_iri()
            || self.cursor.word() == "a"
            || self.cursor.rest().starts_with(['^', '!', '('])
    }

    fn predicates(&mut self, subject: &Term, triples: &mut Vec<Edge>) -> Result<()> {
        loop {
            let path = if self.sees_variable() { Path::Variable(self.variable()?) } else { self.path()? };
            loop {
                let mut within = Vec::new();
                let object = self.node(&mut within)?;
                self.expand(subject.clone(), path.clone(), object, triples)?;
                triples.extend(within);
                if !self.cursor.eat(",") {
                    break;
                }
            }
            let mut has_semicolon = false;
            while self.cursor.eat(";") {
                has_semicolon = true;
            }
            if !has_semicolon || !self.sees_predicate() {
                return Ok(());
            }
        }
    }

    /// A list of objects repeats its subject and its path, so a short text could make a very large tree.
    fn count_hops(&mut self, path: &Path) -> Result<()> {
        match path {
            Path::Inverse(inner) | Path::Repeated(inner, _) => self.count_hops(inner),
            Path::Sequence(paths) | Path::Alternative(paths) => paths.iter().try_for_each(|path| self.count_hops(path)),
            Path::Negated(members) => self.grow(members.iter().map(|member| member.0.len() + HOP_BYTES).sum()),
            Path::Label(iri) => self.grow(iri.len() + HOP_BYTES),
            Path::Any | Path::Variable(_) => self.grow(HOP_BYTES),
        }
    }

    fn expand(&mut self, subject: Term, path: Path, object: Term, triples: &mut Vec<Edge>) -> Result<()> {
        match path {
            Path::Inverse(inner) => self.expand(object, *inner, subject, triples)?,
            Path::Sequence(paths) => {
                let last = paths.len() - 1;
                let mut from = subject;
                for (at, path) in paths.into_iter().enumerate() {
                    let to = if at == last { object.clone() } else { Term::Variable(self.tree.declare(None)) };
                    self.expand(std::mem::replace(&mut from, to.clone()), path, to, triples)?;
                }
            }
            path => {
                self.count_hops(&path)?;
                self.grow(if let Term::Variable(_) = subject { 0 } else { format!("{subject:?}").len() })?;
                triples.push(Edge::new(subject, path, object));
            }
        }
        Ok(())
    }

    /// A term, a blank node with its own triples, or a collection.
    fn node(&mut self, triples: &mut Vec<Edge>) -> Result<Term> {
        if self.cursor.eat("[") {
            let node = Term::Variable(self.tree.declare(None));
            if !self.cursor.sees("]") {
                self.nested(|parser| parser.predicates(&node, triples))?;
            }
            return self.cursor.expect("]").map(|()| node);
        }
        if self.cursor.eat("(") {
            return self.bracketed(|parser| parser.collection(triples));
        }
        if self.sees_variable() {
            return self.variable().map(Term::Variable);
        }
        self.blank_node().map_or_else(|| self.constant(), |node| Ok(Term::Variable(node)))
    }

    fn collection(&mut self, triples: &mut Vec<Edge>) -> Result<Term> {
        let next_cell = |parser: &mut Self| match parser.cursor.sees(")") {
            true => Term::Iri(rdf("nil")),
            false => Term::Variable(parser.tree.declare(None)),
        };
        let first = next_cell(self);
        let mut cell = first.clone();
        while cell.variable().is_some() {
            let element = self.node(triples)?;
            let next = next_cell(self);
            self.expand(cell.clone(), Path::Label(rdf("first")), element, triples)?;
            self.expand(std::mem::replace(&mut cell, next.clone()), Path::Label(rdf("rest")), next, triples)?;
        }
        Ok(first)
    }

    fn path(&mut self) -> Result<Path> {
        self.joined("|", |parser| parser.joined("/", Self::element, Path::Sequence), Path::Alternative)
    }

    fn element(&mut self) -> Result<Path> {
        let is_inverse = self.cursor.eat("^");
        let mut path = match self.cursor.sign("(!") {
            Some('(') => self.bracketed(Self::path)?,
            Some(_) => Path::Negated(self.negated_set()?),
            None => Path::Label(self.predicate()?),
        };
        // In `:p ?o` and `:p +1`, the sign starts the object.
        let is_object = self.sees_variable() || number(self.cursor.rest()).is_some();
        if let Some(sign) = if is_object { None } else { self.cursor.sign("?*+") } {
            let (least, most) = (usize::from(sign == '+'), (sign == '?').then_some(1));
            path = Path::Repeated(path.into(), Repetition { least, most, ..Repetition::default() }.into());
        }
        Ok(if is_inverse { Path::Inverse(path.into()) } else { path })
    }

    fn predicate(&mut self) -> Result<String> {
        if self.cursor.word() == "a" {
            self.cursor.take(1);
            return Ok(RDF_TYPE.into());
        }
        if self.sees_iri() { self.iri() } else { self.cursor.expected("a predicate") }
    }

    fn negated_set(&mut self) -> Result<Vec<(String, bool)>> {
        let member = |parser: &mut Self| {
            let is_inverse = parser.cursor.eat("^");
            Ok((parser.predicate()?, is_inverse))
        };
        if !self.cursor.eat("(") {
            return Ok(vec![member(self)?]);
        }
        let mut members = Vec::new();
        while !self.cursor.eat(")") {
            if !members.is_empty() {
                self.cursor.expect("|")?;
            }
            members.push(member(self)?);
        }
        Ok(members)
    }
}
