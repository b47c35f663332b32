//! Property paths.

use std::collections::BTreeSet;
use std::rc::Rc;

use cegstat_query::{Language, Path, RDF_TYPE, Repetition, Search, Variable};
use cegstat_stats::internal::ports::Port;
use cegstat_stats::{LabelName, Semantics};

use super::state::Fold;
use crate::base::error::Result;
use crate::operators::conditions::{Formula, Scope};
use crate::operators::evaluator::{Evaluator, FEW, Fallback, LongPath, Purpose};
use crate::operators::rows::{Binding, Column, Line, Summand, sum_of_links};
use crate::query::constants::name_of_iri;
use crate::query::edges::choice;

/// Paths of up to this many edges are listed length by length.
pub(super) const LISTED_LENGTH: usize = 8;

/// What a repeated path is made of.
#[derive(Default)]
struct Hops {
    ports: BTreeSet<Port>,
    /// The hops along `rdf:type`, which is no port.
    typings: Vec<Path>,
    /// Whether it asks for more than any sequence of those hops.
    is_stricter: bool,
}

/// The IRIs that a negated set excludes in each direction that it may follow, with whether that is backwards.
fn exclusions(members: &[(String, bool)]) -> impl Iterator<Item = (bool, Vec<&str>)> {
    [false, true].into_iter().filter_map(|is_inverse| {
        let excluded: Vec<&str> =
            members.iter().filter(|member| member.1 == is_inverse).map(|member| &*member.0).collect();
        (!excluded.is_empty() || (members.is_empty() && !is_inverse)).then_some((is_inverse, excluded))
    })
}

fn may_be_empty(path: &Path) -> bool {
    match path {
        Path::Inverse(inner) => may_be_empty(inner),
        Path::Sequence(paths) => paths.iter().all(may_be_empty),
        Path::Alternative(paths) => paths.iter().any(may_be_empty),
        Path::Repeated(inner, repetition) => repetition.least == 0 || may_be_empty(inner),
        _ => false,
    }
}

impl<'v, E: Evaluator<'v>> Fold<'_, E> {
    /// The port of an IRI, unless the graph has no such edge.
    fn port(&self, iri: &str, is_forward: bool) -> Option<Port> {
        let label = self.context.labels.get(&LabelName::Edge(name_of_iri(iri)))?;
        Some(if is_forward { Port::outgoing(label) } else { Port::incoming(label) })
    }

    /// Whether all edges that `path` may follow are in a stored hierarchy.
    fn is_stored(&self, path: &Path) -> bool {
        match path {
            Path::Label(iri) => {
                iri != RDF_TYPE && self.port(iri, true).is_some_and(|port| self.evaluator.hierarchies(port).is_some())
            }
            Path::Inverse(inner) | Path::Repeated(inner, _) => self.is_stored(inner),
            Path::Sequence(paths) | Path::Alternative(paths) => paths.iter().all(|path| self.is_stored(path)),
            Path::Any | Path::Variable(_) | Path::Negated(_) => false,
        }
    }

    /// The names that a stored `path` leads to from any of `names`, or else back.
    fn reached(&self, names: BTreeSet<Rc<str>>, path: &Path, is_forward: bool) -> Result<BTreeSet<Rc<str>>> {
        self.budget.spend(1 + names.len())?;
        let follow = |names, path| self.reached(names, path, is_forward);
        Ok(match path {
            Path::Label(iri) => {
                let stored =
                    self.port(iri, is_forward).and_then(|port| Some((self.evaluator.hierarchies(port)?, port)));
                let each = stored
                    .iter()
                    .flat_map(|&(stored, port)| names.iter().flat_map(move |name| stored.neighbours(name, port)));
                each.map(Rc::from).collect()
            }
            Path::Inverse(inner) => self.reached(names, inner, !is_forward)?,
            Path::Sequence(paths) if is_forward => paths.iter().try_fold(names, follow)?,
            Path::Sequence(paths) => paths.iter().try_rfold(names, follow)?,
            Path::Alternative(paths) => paths
                .iter()
                .map(|path| follow(names.clone(), path))
                .collect::<Result<Vec<_>>>()?
                .into_iter()
                .flatten()
                .collect(),
            Path::Repeated(inner, repetition) => {
                let mut found = if repetition.least == 0 { names.clone() } else { BTreeSet::new() };
                let mut frontier = names;
                while !frontier.is_empty() {
                    frontier = follow(frontier, inner)?;
                    frontier.retain(|name| found.insert(name.clone()) && repetition.most.is_none());
                }
                found
            }
            Path::Any | Path::Variable(_) | Path::Negated(_) => BTreeSet::new(),
        })
    }

    /// The end from which an edge or a repeated path is looked up in a stored hierarchy: one whose names are known.
    pub(super) fn hierarchy_start(&self, summand: &Summand, ends: [Variable; 2], path: &Path) -> Option<usize> {
        // Other paths may have several rows for one pair of ends.
        let has_pairs = matches!(path, Path::Label(_) | Path::Repeated(..));
        let is_node = ends.map(|end| summand.get(end).node().is_some());
        let name = (0..2).find(|&end| matches!(summand.get(ends[end]), Binding::Name(_)) && !is_node[1 - end]);
        let column = || (0..2).find(|&end| matches!(summand.get(ends[end]), Binding::Column(_)));
        name.or_else(column).filter(|_| self.is_sparql() && has_pairs && self.is_stored(path))
    }

    /// The rows with a path that a stored hierarchy resolves, if it does.
    pub(super) fn follow_hierarchy(
        &mut self,
        summand: &Summand,
        ends: [Variable; 2],
        path: &Path,
    ) -> Result<Option<Vec<Summand>>> {
        let Some(start) = self.hierarchy_start(summand, ends, path) else { return Ok(None) };
        let (near, far) = (summand.get(ends[start]).clone(), ends[1 - start]);
        let mut summand = summand.clone();
        let reached = |from: &Binding| match from {
            Binding::Name(name) => self.reached([name.clone()].into(), path, start == 0),
            _ => Ok(BTreeSet::new()),
        };
        match (near, summand.get(far).clone()) {
            (Binding::Column(Column { table, position }), _) => {
                let mut lines = Vec::new();
                for line in &summand.tables[table].lines {
                    let names = reached(&line.cells[position])?;
                    lines.extend(names.into_iter().map(|name| line.beside(&Line::of(vec![Binding::Name(name)]))));
                    self.budget.hold(512 * lines.len())?;
                }
                let position = summand.tables[table].lines[0].cells.len();
                let pairs = self.hold(&mut summand, [(far, Binding::Column(Column { table, position }))]);
                summand.set_lines(table, lines);
                self.unify_held(summand, &pairs).map(Some)
            }
            (near, known @ Binding::Column(column)) => {
                let names = reached(&near)?;
                let is_reached = |scope: Scope| {
                    Formula::Truth(matches!(scope.cell(&known), Binding::Name(name) if names.contains(name)))
                };
                self.restrict_lines(&mut summand, column.table, is_reached).map(|_| Some(vec![summand]))
            }
            (near, _) => {
                let lines = reached(&near)?.into_iter().map(|name| Line::of(vec![Binding::Name(name)])).collect();
                self.join_table(summand, lines, &[far]).map(Some)
            }
        }
    }

    /// Any property path of SPARQL.
    pub(super) fn path(&mut self, mut summand: Summand, ends: [Variable; 2], path: &Path) -> Result<Vec<Summand>> {
        if let Some(summands) = self.follow_hierarchy(&summand, ends, path)? {
            return Ok(summands);
        }
        if let Some(names) = choice(path, Language::Sparql) {
            let ports = self.ports(&names, true);
            return self.link(&mut summand, ends, ports, 0).map(|_| vec![summand]);
        }
        let [source, target] = ends;
        match path {
            Path::Any | Path::Label(_) => self.typing(summand, ends),
            Path::Variable(predicate) => self.open_edge(summand, ends, Some(*predicate), &[]),
            Path::Negated(members) => self.each(exclusions(members), |fold, (is_inverse, excluded)| {
                fold.open_edge(summand.clone(), if is_inverse { [target, source] } else { ends }, None, &excluded)
            }),
            Path::Inverse(inner) => self.path(summand, [target, source], inner),
            Path::Sequence(paths) => {
                let mut summands = vec![summand];
                let mut from = source;
                for (at, path) in paths.iter().enumerate() {
                    let to = if at + 1 == paths.len() { target } else { self.fresh() };
                    summands = self.extended(summands, |fold, summand| fold.path(summand, [from, to], path))?;
                    from = to;
                }
                Ok(summands)
            }
            Path::Alternative(paths) => {
                let summands = self.each(paths, |fold, path| fold.path(summand.clone(), ends, path))?;
                let are_alike = |other: &Summand| ends.iter().all(|&end| other.get(end) == summands[0].get(end));
                let sum =
                    (summands.len() > FEW && summands.iter().all(are_alike)).then(|| sum_of_links(&summands)).flatten();
                self.evaluator.thinned(sum.map_or(summands, |sum| vec![sum]))
            }
            Path::Repeated(inner, repetition) => self.repeated(summand, ends, inner, repetition),
        }
    }

    fn add_hops(&self, hops: &mut Hops, path: &Path, is_forward: bool) {
        let typing = |is_forward| {
            let path = Path::Label(RDF_TYPE.into());
            if is_forward { path } else { Path::Inverse(path.into()) }
        };
        match path {
            Path::Label(iri) if iri == RDF_TYPE => hops.typings.push(typing(is_forward)),
            Path::Label(iri) => hops.ports.extend(self.port(iri, is_forward)),
            Path::Negated(members) => {
                for (is_inverse, excluded) in exclusions(members) {
                    let along = is_forward != is_inverse;
                    let skipped: Vec<Port> = excluded.iter().filter_map(|iri| self.port(iri, along)).collect();
                    let ports =
                        self.edge_labels(&[]).into_iter().map(if along { Port::outgoing } else { Port::incoming });
                    hops.ports.extend(ports.filter(|port| !skipped.contains(port)));
                    hops.typings.extend(
                        (!excluded.contains(&RDF_TYPE) && !self.classes(None).is_empty()).then(|| typing(along)),
                    );
                }
            }
            Path::Inverse(inner) => self.add_hops(hops, inner, !is_forward),
            Path::Repeated(inner, _) => self.add_hops(hops, inner, is_forward),
            Path::Sequence(paths) | Path::Alternative(paths) => {
                hops.is_stricter |= matches!(path, Path::Sequence(_));
                paths.iter().for_each(|path| self.add_hops(hops, path, is_forward));
            }
            Path::Any | Path::Variable(_) => {}
        }
    }

    /// Binds `variable`, unless it is bound, to each vertex, and for a bound to each class too, which is a node in RDF.
    fn any_node(&mut self, mut summand: Summand, variable: Variable) -> Result<Vec<Summand>> {
        if !self.is_unbound(&summand, variable) {
            return Ok(vec![summand]);
        }
        let classes = if E::PURPOSE == Purpose::Bound { self.classes(None) } else { Vec::new() };
        let mut summands = self.join_table(summand.clone(), classes, &[variable])?;
        self.node(&mut summand, variable)?;
        summands.push(summand);
        Ok(summands)
    }

    /// The path that has no edge.
    pub(super) fn stay(&mut self, summand: Summand, ends: [Variable; 2]) -> Result<Vec<Summand>> {
        let known = usize::from(self.is_unbound(&summand, ends[0]));
        let summands = self.any_node(summand, ends[known])?;
        self.each(summands, |fold, mut summand| {
            let merges = summand.same.len();
            let value = summand.get(ends[known]).clone();
            if ends[0] != ends[1] {
                fold.unify(&mut summand, ends[1 - known], value)?;
            }
            let is_allowed = fold.semantics != Semantics::Isomorphism || summand.same.len() == merges;
            Ok(vec![summand.times(is_allowed.into())])
        })
    }

    /// One or more hops at `ports`, as `path` says.
    pub(super) fn hops(
        &mut self,
        mut summand: Summand,
        ends: [Variable; 2],
        mut path: LongPath,
    ) -> Result<Vec<Summand>> {
        if path.ports.is_empty() || path.most.is_some_and(|most| most < path.least) {
            return Ok(Vec::new());
        }
        for (end, variable) in path.ends.iter_mut().zip(ends) {
            if !(self.is_unused(variable) && self.is_unbound(&summand, variable)) {
                *end = Some(self.node(&mut summand, variable)?);
            }
        }
        let is_listed =
            |most: usize| most <= LISTED_LENGTH && !matches!(path.search, Search::Shortest | Search::AllShortest);
        match path.most {
            _ if summand.factor == 0.0 => Ok(Vec::new()),
            Some(most) if is_listed(most) => Ok(path.listed(&summand, most)),
            _ => self.evaluator.path(summand, &path),
        }
    }

    /// The closure of some ports, with one row for each pair.
    fn closure(
        &mut self,
        summand: Summand,
        ends: [Variable; 2],
        ports: &BTreeSet<Port>,
        most: Option<usize>,
    ) -> Result<Vec<Summand>> {
        let ports = ports.iter().copied().collect();
        self.hops(
            summand,
            ends,
            LongPath { ends: [None; 2], ports, least: 1, most, search: Search::Shortest, clause: 0 },
        )
    }

    fn repeated(
        &mut self,
        summand: Summand,
        ends: [Variable; 2],
        inner: &Path,
        repetition: &Repetition,
    ) -> Result<Vec<Summand>> {
        self.evaluator.admit("a path of variable length, unless it is Cypher's and has at most 8 edges")?;
        let is_optional = repetition.most.is_some();
        let has_empty = repetition.least == 0 || may_be_empty(inner);
        let mut summands = if has_empty { self.stay(summand.clone(), ends)? } else { Vec::new() };
        if is_optional && choice(inner, Language::Sparql).is_none() {
            summands.extend(self.path(summand, ends, inner)?);
            return Ok(summands);
        }
        let mut hops = Hops::default();
        self.add_hops(&mut hops, inner, true);
        if hops.is_stricter {
            self.evaluator.fallback("the order of the hops in a repeated path", Fallback::Share(1.0))?;
        }
        if hops.typings.is_empty() {
            summands.extend(self.closure(summand, ends, &hops.ports, repetition.most)?);
        } else if E::PURPOSE == Purpose::Bound {
            let starts = self.any_node(summand, ends[0])?;
            summands = self.each(starts, |fold, summand| fold.any_node(summand, ends[1]))?;
        } else {
            summands.extend(self.closure(summand.clone(), ends, &hops.ports, None)?);
            summands.extend(self.through_a_class(summand, ends, hops)?);
        }
        Ok(summands)
    }

    /// The paths that follow `rdf:type` once, with any other hops before and after it.
    fn through_a_class(&mut self, summand: Summand, ends: [Variable; 2], mut hops: Hops) -> Result<Vec<Summand>> {
        hops.typings.dedup();
        let hop = |port: &Port| {
            let path = Path::Label(self.context.labels.name(port.label()).text().into());
            if port.is_outgoing() { path } else { Path::Inverse(path.into()) }
        };
        let others = Path::Repeated(Path::Alternative(hops.ports.iter().map(hop).collect()).into(), Box::default());
        let [instance, class] = [self.fresh(), self.fresh()];
        let mut summands = self.path(summand, [instance, class], &Path::Alternative(hops.typings))?;
        for ends in [[class, ends[1]], [ends[0], instance]] {
            summands = self.extended(summands, |fold, summand| match hops.ports.is_empty() {
                true => fold.stay(summand, ends),
                false => fold.path(summand, ends, &others),
            })?;
        }
        Ok(summands)
    }
}
