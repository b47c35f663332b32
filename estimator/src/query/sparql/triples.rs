//! Triples and property paths.

use cegstat_stats::LabelName;
use cegstat_stats::internal::naming::RDF_TYPE;
use spargebra::algebra::PropertyPathExpression as Route;
use spargebra::term::{NamedNode, NamedNodePattern, TermPattern, TriplePattern};

use super::lowering::{Lowering, constant, plain};
use crate::error::{Error, Result};
use crate::query::algebra::{Edge, Kind, Matches, Path, Pattern, Step};
use crate::query::pattern::{Atom, Var};

/// The pattern at the end of `steps`, which further triples join.
fn last_pattern(steps: &mut Vec<Step>) -> &mut Pattern {
    if !matches!(steps.last(), Some(Step { kind: Kind::Match(_), .. })) {
        steps.push(Kind::Match(Pattern::default()).with_words(""));
    }
    match steps.last_mut() {
        Some(Step { kind: Kind::Match(pattern), .. }) => pattern,
        _ => unreachable!("a pattern was just added"),
    }
}

fn edge(src: Var, labels: Vec<LabelName>, dst: Var) -> Edge {
    Atom { src, dst, labels, directed: true, clause: 0 }.into()
}

/// The labels of an alternative of different predicates.
fn choice(route: &Route, labels: &mut Vec<LabelName>) -> bool {
    match route {
        Route::NamedNode(iri) if iri.as_str() != RDF_TYPE && !labels.contains(&LabelName::Edge(plain(iri))) => {
            labels.push(LabelName::Edge(plain(iri)));
            true
        }
        Route::Alternative(left, right) => choice(left, labels) && choice(right, labels),
        _ => false,
    }
}

/// What a repeated path is made of.
#[derive(Default)]
struct Hops {
    hops: Vec<(Option<LabelName>, bool)>,
    /// Whether it asks for more than any of those hops.
    is_stricter: bool,
    may_be_empty: bool,
}

impl Hops {
    fn add(&mut self, route: &Route, along: bool) -> Result<()> {
        match route {
            Route::NamedNode(iri) if iri.as_str() == RDF_TYPE => {
                return Err(Error::Unsupported("rdf:type in a repeated path".into()));
            }
            Route::NamedNode(iri) => self.hops.push((Some(LabelName::Edge(plain(iri))), along)),
            Route::NegatedPropertySet(_) => {
                self.is_stricter = true;
                self.hops.push((None, along));
            }
            Route::Reverse(inner) => self.add(inner, !along)?,
            Route::Alternative(left, right) | Route::Sequence(left, right) => {
                self.is_stricter |= matches!(route, Route::Sequence(..));
                self.add(left, along).and_then(|()| self.add(right, along))?
            }
            Route::ZeroOrMore(inner) | Route::OneOrMore(inner) | Route::ZeroOrOne(inner) => {
                self.may_be_empty |= !matches!(route, Route::OneOrMore(_));
                self.add(inner, along)?
            }
        }
        Ok(())
    }
}

impl Lowering {
    /// The variable of a term. A constant is noted in the pattern at hand.
    fn end(&mut self, term: &TermPattern, steps: &mut Vec<Step>) -> Var {
        let var = self.term(term);
        if let Some(name) = constant(term) {
            last_pattern(steps).constants.push((var, name));
        }
        var
    }

    fn describe(&self, steps: &mut [Step], triple: &dyn std::fmt::Display) {
        if let Some(Step { words, .. }) = steps.last_mut() {
            *words += &format!("{}{}", if words.is_empty() { "" } else { " . " }, self.words(&triple));
        }
    }

    pub(super) fn triple(&mut self, triple: &TriplePattern, steps: &mut Vec<Step>) {
        let src = self.end(&triple.subject, steps);
        match (&triple.predicate, constant(&triple.object)) {
            (NamedNodePattern::NamedNode(iri), Some(class)) if iri.as_str() == RDF_TYPE => {
                last_pattern(steps).kinds.push(edge(src, vec![LabelName::Vertex(class)], src).atom);
            }
            (NamedNodePattern::NamedNode(iri), _) => {
                let dst = self.end(&triple.object, steps);
                Self::hop(src, iri, dst, steps);
            }
            (NamedNodePattern::Variable(predicate), _) => {
                let (predicate, dst) = (Some(self.var(predicate)), self.end(&triple.object, steps));
                last_pattern(steps).edges.push(Edge { predicate, ..edge(src, Vec::new(), dst) });
            }
        }
        self.describe(steps, triple);
    }

    fn hop(src: Var, iri: &NamedNode, dst: Var, steps: &mut Vec<Step>) {
        match iri.as_str() == RDF_TYPE {
            true => last_pattern(steps).types.push([src, dst]),
            false => last_pattern(steps).edges.push(edge(src, vec![LabelName::Edge(plain(iri))], dst)),
        }
    }

    pub(super) fn path(
        &mut self,
        subject: &TermPattern,
        route: &Route,
        object: &TermPattern,
        steps: &mut Vec<Step>,
    ) -> Result<()> {
        let (src, dst) = (self.end(subject, steps), self.end(object, steps));
        self.route(src, route, dst, steps)?;
        self.describe(steps, &format_args!("{subject} {route} {object}"));
        Ok(())
    }

    fn route(&mut self, src: Var, route: &Route, dst: Var, steps: &mut Vec<Step>) -> Result<()> {
        let mut labels = Vec::new();
        match route {
            Route::NamedNode(iri) => Self::hop(src, iri, dst, steps),
            Route::Reverse(inner) => self.route(dst, inner, src, steps)?,
            Route::Sequence(first, second) => {
                let middle = self.fresh(None);
                self.route(src, first, middle, steps).and_then(|()| self.route(middle, second, dst, steps))?
            }
            Route::Alternative(..) if choice(route, &mut labels) => {
                last_pattern(steps).edges.push(edge(src, labels, dst))
            }
            Route::Alternative(left, right) => {
                let mut branches = vec![Vec::new(), Vec::new()];
                self.route(src, left, dst, &mut branches[0])
                    .and_then(|()| self.route(src, right, dst, &mut branches[1]))?;
                steps.push(Kind::Union(branches).with_words(""));
            }
            Route::NegatedPropertySet(iris) => {
                let predicate = Some(self.fresh(None));
                last_pattern(steps).edges.push(Edge {
                    predicate,
                    excluded: iris.iter().map(plain).collect(),
                    ..edge(src, labels, dst)
                });
            }
            Route::ZeroOrOne(inner) if !choice(inner, &mut labels) => {
                let stay = Path {
                    ends: [src, dst],
                    hops: Vec::new(),
                    least: 0,
                    most: Some(0),
                    matches: Matches::Pairs,
                    clause: 0,
                };
                let mut branches = vec![vec![Kind::Path(stay).with_words("")], Vec::new()];
                self.route(src, inner, dst, &mut branches[1])?;
                steps.push(Kind::Union(branches).with_words(""));
            }
            Route::ZeroOrOne(_) | Route::ZeroOrMore(_) | Route::OneOrMore(_) => {
                let mut found = Hops::default();
                found.add(route, true)?;
                let most = matches!(route, Route::ZeroOrOne(_)).then_some(1);
                let least = usize::from(!found.may_be_empty);
                steps.push(
                    Kind::Path(Path {
                        ends: [src, dst],
                        hops: found.hops,
                        least,
                        most,
                        matches: Matches::Pairs,
                        clause: 0,
                    })
                    .with_words(""),
                );
                let unjudged = found.is_stricter.then(|| "the order of the hops in a repeated path".into());
                steps.extend(unjudged.is_some().then(|| Kind::Keep { unjudged }.with_words("")));
            }
        }
        Ok(())
    }
}
