//! Patterns as further nodes, links and tables of a summand.

use std::collections::BTreeMap;

use cegstat_query::{Atom, Comparison, Conditions, Direction, Edge, Expression, Node, Path, RDF_TYPE, Term, Variable};
use cegstat_stats::internal::motif::Test;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::{Label, LabelName};

use super::state::Fold;
use crate::base::error::Result;
use crate::operators::conditions::{Formula, Scope};
use crate::operators::evaluator::Evaluator;
use crate::operators::rows::{Binding, Line, NULL, Summand, Target};
use crate::query::constants::name_of_iri;
use crate::query::edges::{EdgeKind, oriented};

/// What notes call the variable of a path, which is known only by its nodes.
pub(super) const WHOLE_PATH: &str = "a condition on a whole path";

/// An edge of the tree, with a variable for each end and for the edge itself.
pub(super) struct Relation<'e> {
    pub edge: &'e Edge,
    pub kind: EdgeKind,
    /// The source and the target.
    pub ends: [Variable; 2],
    pub variable: Option<Variable>,
}

/// The condition that a variable is a literal of the value of `constant`, which NaN is too.
fn has_value_of(variable: Variable, constant: &Term) -> Expression {
    let [own, constant] = [variable.into(), Expression::Term(constant.clone())];
    let is_nan = |value: &Expression| value.clone().compared(Comparison::Unequal, value.clone());
    let are_nan = Expression::And(vec![is_nan(&own), is_nan(&constant)]);
    Expression::Or(vec![own.compared(Comparison::Equal, constant), are_nan])
}

impl<'v, E: Evaluator<'v>> Fold<'_, E> {
    /// The node of a variable that must be a vertex.
    pub(super) fn node(&mut self, summand: &mut Summand, variable: Variable) -> Result<usize> {
        if let Some(node) = summand.get(variable).node() {
            return Ok(node);
        }
        let node = summand.add_node();
        self.unify(summand, variable, Binding::of_node(node)).map(|()| node)
    }

    /// The ascending labels of these names that the graph has, or all labels of edges if there are no names.
    pub(super) fn edge_labels(&self, names: &[String]) -> Vec<Label> {
        let labels = self.context.labels;
        let mut found: Vec<Label> =
            names.iter().filter_map(|name| labels.get(&LabelName::Edge(name.clone()))).collect();
        if names.is_empty() {
            found.extend(labels.iter().filter(|(_, name)| !name.is_vertex()).map(|(label, _)| label));
        }
        found.sort_unstable();
        found
    }

    /// The ascending ports of an edge that has one of those labels.
    pub(super) fn ports(&self, names: &[String], is_directed: bool) -> Vec<Port> {
        let ports =
            |label| [Port::outgoing(label), Port::incoming(label)].into_iter().take(if is_directed { 1 } else { 2 });
        self.edge_labels(names).into_iter().flat_map(ports).collect()
    }

    fn add_kind(&mut self, summand: &mut Summand, variable: Variable, names: &[String]) -> Result<()> {
        let label = |name: &String| self.context.labels.get(&LabelName::Vertex(name.clone()));
        let mut labels: Vec<Label> = names.iter().filter_map(label).collect();
        labels.sort_unstable();
        labels.dedup();
        let node = self.node(summand, variable)?;
        summand.motif.nodes[node].kinds.push(labels);
        Ok(())
    }

    /// A line for each vertex label, which `instance` has if there is one.
    pub(super) fn classes(&self, instance: Option<usize>) -> Vec<Line> {
        let classes = self.context.labels.iter().filter(|(_, name)| name.is_vertex() && **name != LabelName::BARE);
        let line = |(label, name): (Label, &LabelName)| Line {
            tests: Vec::from_iter(instance.map(|node| (Target::Node(node), Test::Kind { label, holds: true }))),
            ..Line::of(vec![Binding::Name(name.text().into())])
        };
        classes.map(line).collect()
    }

    /// `?instance a ?class`.
    pub(super) fn typing(&mut self, mut summand: Summand, [instance, class]: [Variable; 2]) -> Result<Vec<Summand>> {
        let node = self.node(&mut summand, instance)?;
        match summand.get(class).clone() {
            Binding::Name(name) => self.add_kind(&mut summand, instance, &[name.to_string()])?,
            known @ Binding::Column(column) => {
                let has_class = |scope: Scope| match scope.cell(&known) {
                    Binding::Name(name) => match scope.context.labels.get(&LabelName::Vertex(name.to_string())) {
                        Some(label) => Formula::Test(Target::Node(node), Test::Kind { label, holds: true }),
                        None => Formula::Truth(false),
                    },
                    _ => Formula::Truth(false),
                };
                self.restrict_lines(&mut summand, column.table, has_class)?;
            }
            _ => return self.join_table(summand, self.classes(Some(node)), &[class]),
        }
        Ok(vec![summand])
    }

    pub(super) fn link(
        &mut self,
        summand: &mut Summand,
        ends: [Variable; 2],
        ports: Vec<Port>,
        clause: usize,
    ) -> Result<usize> {
        let nodes = [self.node(summand, ends[0])?, self.node(summand, ends[1])?];
        Ok(summand.add_link(nodes, ports, clause))
    }

    /// A triple of any predicate but the IRIs that are `excluded`, which may have a variable.
    pub(super) fn open_edge(
        &mut self,
        mut summand: Summand,
        ends: [Variable; 2],
        predicate: Option<Variable>,
        excluded: &[&str],
    ) -> Result<Vec<Summand>> {
        let excluded: Vec<String> = excluded.iter().map(|iri| name_of_iri(iri)).collect();
        let predicate = predicate.filter(|&predicate| !self.is_unused(predicate));
        let mut summands = Vec::new();
        if !excluded.iter().any(|name| name == RDF_TYPE) {
            let mut typed = summand.clone();
            predicate.map(|predicate| self.unify(&mut typed, predicate, Binding::Name(RDF_TYPE.into()))).transpose()?;
            if typed.factor != 0.0 {
                summands = self.typing(typed, ends)?;
            }
        }
        let name = |label: Label| self.context.labels.name(label).text();
        let mut labels = self.edge_labels(&[]);
        labels.retain(|&label| !excluded.iter().any(|excluded| excluded == name(label)));
        let lines = |link: usize| {
            let line = |&label: &Label| Line {
                tests: vec![(Target::Link(link), Test::Kind { label, holds: true })],
                ..Line::of(vec![Binding::Name(name(label).into())])
            };
            labels.iter().map(line).collect()
        };
        let lines = predicate.map(|predicate| (predicate, lines(summand.motif.links.len())));
        self.link(&mut summand, ends, labels.iter().copied().map(Port::outgoing).collect(), 0)?;
        summands.extend(match lines {
            Some((predicate, lines)) => self.join_table(summand, lines, &[predicate])?,
            None => vec![summand],
        });
        Ok(summands)
    }

    fn relation(&mut self, mut summand: Summand, relation: &Relation) -> Result<Vec<Summand>> {
        let Relation { edge, ends, .. } = *relation;
        if let Some(summands) = self.follow_hierarchy(&summand, ends, &edge.path)? {
            return Ok(summands);
        }
        match (&relation.kind, &edge.path) {
            (EdgeKind::Class(class), _) => self.add_kind(&mut summand, ends[0], std::slice::from_ref(class))?,
            (EdgeKind::Labelled(names), _) => {
                let is_directed = edge.direction != Direction::Either
                    || (ends[0] == ends[1] && !self.context.meaning.doubles_loops());
                let ports = self.ports(names, is_directed);
                let link = self.link(&mut summand, ends, ports, edge.origin.clause)?;
                summand.bindings.extend(relation.variable.map(|variable| (variable, Binding::Of(Target::Link(link)))));
            }
            (_, Path::Repeated(inner, repetition)) if !self.is_sparql() => {
                return self.variable_length(summand, relation, inner, repetition);
            }
            (_, path) => return self.path(summand, ends, path),
        }
        Ok(vec![summand])
    }

    fn mention(&mut self, summand: &mut Summand, node: &Node) -> Result<()> {
        let number = self.node(summand, node.variable)?;
        node.labels.iter().try_for_each(|labels| self.add_kind(summand, node.variable, labels))?;
        for id in self.context.meaning.ids(node) {
            summand.add_test(Target::Node(number), Test::named(&id));
        }
        Ok(())
    }

    /// Joins the rows with atoms that are [unchained](crate::query::edges::unchained), and gives the conditions in them.
    pub(super) fn pattern(
        &mut self,
        summands: Vec<Summand>,
        atoms: &[Atom],
    ) -> Result<(Vec<Summand>, Vec<Expression>)> {
        let mut conditions = Vec::new();
        // A constant is one node within a pattern.
        let mut constants: BTreeMap<String, Variable> = BTreeMap::new();
        let mut relations = Vec::new();
        for atom in atoms {
            match atom {
                Atom::Node(node) => conditions.extend(self.context.meaning.conditions_beside_ids(node)),
                Atom::Edge(edge) => {
                    let meaning = self.context.meaning;
                    let mut end = |term: &Term| match meaning.name_of(term) {
                        Some(name) => *constants.entry(name).or_insert_with(|| self.fresh()),
                        None => term.variable().unwrap_or_else(|| self.fresh()),
                    };
                    let ends = if meaning.has_respelled_object(edge) {
                        let ends = [end(&edge.ends[0]), self.fresh()];
                        conditions.push(has_value_of(ends[1], &edge.ends[1]));
                        ends
                    } else {
                        oriented(edge).map(end)
                    };
                    let variable =
                        edge.variable.or_else(|| (edge.conditions != Conditions::default()).then(|| self.fresh()));
                    // The map of a path holds for each of its edges, which only its lengths have.
                    let mut own = edge.conditions.clone();
                    own.properties.retain(|_| !matches!(edge.path, Path::Repeated(..)));
                    conditions.extend(variable.into_iter().flat_map(|owner| own.of(owner)));
                    relations.push(Relation {
                        edge,
                        kind: EdgeKind::of(edge, self.context.tree.language),
                        ends,
                        variable,
                    });
                }
                Atom::Chain { .. } => {}
            }
        }
        let mut summands = self.each(summands, |fold, mut summand| {
            summand
                .bindings
                .extend(constants.iter().map(|(name, &variable)| (variable, Binding::Name(name.as_str().into()))));
            for atom in atoms {
                if let Atom::Node(node) = atom {
                    fold.mention(&mut summand, node)?;
                }
            }
            Ok(vec![summand])
        })?;
        while let Some(first) = summands.first().filter(|_| !relations.is_empty()) {
            // A class stays a column for as long as it can: through its hierarchy, before it must be a vertex.
            let rank = |relation: &Relation| match relation.kind {
                EdgeKind::Typing => 0,
                _ if self.hierarchy_start(first, relation.ends, &relation.edge.path).is_some() => 1,
                EdgeKind::Open => 2,
                EdgeKind::Labelled(_) | EdgeKind::Class(_) => 3,
                EdgeKind::Path => 4,
            };
            let next = (0..relations.len()).min_by_key(|&at| rank(&relations[at])).unwrap_or(0);
            let relation = relations.remove(next);
            summands = self.extended(summands, |fold, summand| fold.relation(summand, &relation))?;
            if summands.is_empty() {
                let text = || {
                    self.context
                        .tree
                        .heading(&cegstat_query::Operator::Match(vec![Atom::Edge(relation.edge.clone())]).into())
                };
                self.evaluator.dead_end(&|| {
                    format!("nothing that comes before it matches {}", text().trim_start_matches("MATCH "))
                });
            }
        }
        for summand in &mut summands {
            constants.values().for_each(|variable| _ = summand.bindings.remove(variable));
            for atom in atoms {
                if let Atom::Chain { variable: Some(path), atoms, .. } = atom {
                    let node = |atom: &Atom| {
                        if let Atom::Node(node) = atom { summand.get(node.variable).node() } else { None }
                    };
                    let whole =
                        Binding::Unknown { what: WHOLE_PATH.into(), nodes: atoms.iter().filter_map(node).collect() };
                    summand.bindings.insert(*path, whole);
                }
            }
        }
        Ok((summands, conditions))
    }

    /// Whether no row binds `variable` yet.
    pub(super) fn is_unbound(&self, summand: &Summand, variable: Variable) -> bool {
        summand.bindings.get(&variable).is_none_or(|binding| self.is_sparql() && *binding == NULL)
    }
}
