//! Patterns and paths as further nodes and links of a term.

use cegstat_stats::internal::motif::Test;
use cegstat_stats::internal::naming::RDF_TYPE;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::{Label, LabelName, Semantics};

use super::term::{Binding, NULL, Target, Term};
use super::walk::{Default, Judge, Walk};
use crate::error::Result;
use crate::query::Var;
use crate::query::algebra::{Edge, Language, Matches, Path, Pattern};

/// Paths of up to this many edges are listed length by length.
pub(super) const LISTED_LENGTH: usize = 8;

fn named(id: &str) -> Test {
    Test::Named { ids: vec![id.into()], holds: true }
}

impl<J: Judge> Walk<'_, J> {
    /// Keeps the rows in which a node is a value that is not known.
    fn fix(&mut self, term: &mut Term, node: usize, value: &Binding) -> Result<()> {
        self.judge.default(&value.doubt().unwrap_or("a value as a vertex".into()), Default::Typical)?;
        if !J::IS_UPPER {
            term.add_test(Target::Node(node), Test::Single);
        }
        Ok(())
    }

    /// Keeps the rows in which `var` agrees with `value`. In Cypher a null agrees with nothing, and in SPARQL with all.
    pub(super) fn unify(&mut self, term: &mut Term, var: Var, value: Binding) -> Result<()> {
        let known =
            term.bindings.get(&var).filter(|known| **known != NULL || self.algebra.language == Language::Cypher);
        match (known.cloned(), value) {
            (None, value) => _ = term.bindings.insert(var, value),
            (Some(known), _) if known == NULL => term.factor = 0.0,
            (Some(Binding::Of(Target::Node(a))), Binding::Of(Target::Node(b))) => term.same.push([a, b]),
            (Some(Binding::Name(a)), Binding::Name(b)) => term.factor *= f64::from(a == b),
            (Some(Binding::Of(Target::Node(node))), other) | (Some(other), Binding::Of(Target::Node(node))) => {
                match &other {
                    Binding::Name(name) => term.add_test(Target::Node(node), named(name)),
                    _ => self.fix(term, node, &other)?,
                }
                term.bindings.insert(var, Binding::Of(Target::Node(node)));
            }
            (Some(known), value) => {
                let what = known.doubt().or(value.doubt()).unwrap_or("a join on a value".into());
                term.factor *= self.judge.default(&what, Default::Share(super::formula::DEFAULT_SHARE))?;
            }
        }
        Ok(())
    }

    /// The node of a variable that must be a vertex.
    pub(super) fn node(&mut self, term: &mut Term, var: Var) -> Result<usize> {
        if let Binding::Of(Target::Node(node)) = term.get(var) {
            return Ok(*node);
        }
        let node = term.add_node();
        self.unify(term, var, Binding::Of(Target::Node(node))).map(|()| node)
    }

    /// The labels of these names that the graph has, or all labels of edges if there are no names.
    fn choice(&self, names: &[LabelName]) -> Vec<Label> {
        let mut labels: Vec<Label> = names.iter().filter_map(|name| self.labels.get(name)).collect();
        if names.is_empty() {
            labels.extend(self.labels.iter().filter(|(_, name)| !name.is_vertex()).map(|(label, _)| label));
        }
        labels.sort_unstable();
        labels
    }

    /// A term for each vertex label that `src` may have as its `rdf:type`.
    fn types(&mut self, mut term: Term, src: Var, class: Var) -> Result<Vec<Term>> {
        let node = self.node(&mut term, src)?;
        let mut terms = Vec::new();
        for (label, name) in self.labels.iter().filter(|(_, name)| name.is_vertex() && **name != LabelName::BARE) {
            if !matches!(term.get(class), Binding::Name(known) if known != name.text()) {
                let mut term = term.clone();
                term.motif.nodes[node].kinds.push(vec![label]);
                self.unify(&mut term, class, Binding::Name(name.text().into()))?;
                terms.push(term);
            }
        }
        Ok(terms)
    }

    fn link(&mut self, mut term: Term, edge: &Edge, labels: &[Label]) -> Result<Term> {
        let ends = [self.node(&mut term, edge.atom.src)?, self.node(&mut term, edge.atom.dst)?];
        let directions = if edge.atom.directed { 1 } else { 2 };
        let ports = labels
            .iter()
            .flat_map(|&label| [Port::outgoing(label), Port::incoming(label)].into_iter().take(directions));
        let link = term.add_link(ends, ports.collect(), edge.atom.clause);
        term.bindings.extend(edge.var.map(|var| (var, Binding::Of(Target::Link(link)))));
        Ok(term)
    }

    fn edge(&mut self, term: Term, edge: &Edge) -> Result<Vec<Term>> {
        let mut labels = self.choice(&edge.atom.labels);
        let Some(predicate) = edge.predicate else { return Ok(vec![self.link(term, edge, &labels)?]) };
        let is_allowed = |name: &str| {
            !edge.excluded.iter().any(|excluded| excluded == name)
                && !matches!(term.get(predicate), Binding::Name(known) if known != name)
        };
        labels.retain(|&label| is_allowed(self.labels.name(label).text()));
        let mut terms = Vec::new();
        if is_allowed(RDF_TYPE) {
            let mut typed = term.clone();
            self.unify(&mut typed, predicate, Binding::Name(RDF_TYPE.into()))?;
            terms = self.types(typed, edge.atom.src, edge.atom.dst)?;
        }
        // A predicate that nothing else looks at need not be told apart.
        if self.algebra.mentions[predicate] == 1 {
            terms.push(self.link(term, edge, &labels)?);
            return Ok(terms);
        }
        for label in labels {
            let mut term = self.link(term.clone(), edge, &[label])?;
            self.unify(&mut term, predicate, Binding::Name(self.labels.name(label).text().into()))?;
            terms.push(term);
        }
        Ok(terms)
    }

    pub(super) fn pattern(&mut self, terms: Vec<Term>, pattern: &Pattern) -> Result<Vec<Term>> {
        let mut terms = self.each(terms, |walk, mut term| {
            pattern.nodes.iter().try_for_each(|&var| walk.node(&mut term, var).map(drop))?;
            for (var, name) in &pattern.constants {
                walk.unify(&mut term, *var, Binding::Name(name.clone()))?;
            }
            for kind in &pattern.kinds {
                let node = walk.node(&mut term, kind.src)?;
                term.motif.nodes[node].kinds.push(walk.choice(&kind.labels));
            }
            Ok(vec![term])
        })?;
        for edge in &pattern.edges {
            terms = self.each(terms, |walk, term| walk.edge(term, edge))?;
            terms.retain(|term| !term.motif.is_void());
            terms = J::tidy(self, terms)?;
        }
        for &[src, class] in &pattern.types {
            terms = self.each(terms, |walk, term| walk.types(term, src, class))?;
            terms = J::tidy(self, terms)?;
        }
        Ok(terms)
    }

    /// The ascending ports of a path's hops.
    pub(super) fn hops(&self, path: &Path) -> Vec<Port> {
        let ports = |(name, along): &(Option<LabelName>, bool)| {
            let port = if *along { Port::outgoing } else { Port::incoming };
            self.choice(name.as_slice()).into_iter().map(port)
        };
        let mut ports: Vec<Port> = path.hops.iter().flat_map(ports).collect();
        ports.sort_unstable();
        ports.dedup();
        ports
    }

    /// The paths of just `length` edges.
    pub(super) fn chain(&mut self, mut term: Term, path: &Path, length: usize) -> Result<Term> {
        let [src, dst] = path.ends;
        if length == 0 {
            let known = path.ends.into_iter().find(|&end| *term.get(end) != NULL);
            let value = match known.filter(|_| self.algebra.language == Language::Sparql) {
                Some(end) => term.get(end).clone(),
                None => Binding::Of(Target::Node(self.node(&mut term, src)?)),
            };
            let merges = term.same.len();
            self.unify(
                &mut term,
                if known == Some(dst) && self.algebra.language == Language::Sparql { src } else { dst },
                value,
            )?;
            term.factor *=
                f64::from(self.semantics != Semantics::Isomorphism || term.same.len() == merges || src == dst);
            return Ok(term);
        }
        let mut from = self.node(&mut term, src)?;
        for hop in 1..=length {
            let to = if hop < length { term.add_node() } else { self.node(&mut term, dst)? };
            term.add_link([from, to], self.hops(path), path.clause);
            from = to;
        }
        Ok(term)
    }

    pub(super) fn chains(&mut self, term: &Term, path: &Path, most: usize) -> Result<Vec<Term>> {
        (path.least..=most).map(|length| self.chain(term.clone(), path, length)).collect()
    }

    pub(super) fn path(&mut self, term: Term, path: &Path) -> Result<Vec<Term>> {
        match path.most {
            Some(most @ ..=LISTED_LENGTH) if path.matches == Matches::Paths => self.chains(&term, path, most),
            _ => J::path(self, term, path),
        }
    }
}
