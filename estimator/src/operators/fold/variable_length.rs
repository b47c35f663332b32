//! Cypher's paths of variable length, and the conditions within them.

use std::ops::Range;

use cegstat_query::{Direction, Expression, Language, Path, Repetition, Search, Variable};
use cegstat_stats::internal::ports::Port;
use cegstat_stats::{Dialect, Semantics};

use super::matching::{Relation, WHOLE_PATH};
use super::paths::LISTED_LENGTH;
use super::state::Fold;
use crate::base::error::Result;
use crate::operators::conditions::Formula;
use crate::operators::evaluator::{Evaluator, Fallback, LongPath, Purpose};
use crate::operators::rows::{Binding, Summand, Target};
use crate::query::edges::choice;

/// Ladybug ends a path here unless it is told otherwise.
const LADYBUG_LONGEST: usize = 30;

/// What each edge of a path must meet, or each node between its ends, as `variable`.
struct Conditions {
    variable: Variable,
    parts: Vec<Expression>,
}

impl<'v, E: Evaluator<'v>> Fold<'_, E> {
    /// Those of the edges, and those of the nodes.
    fn conditions_within(&mut self, relation: &Relation, repetition: &Repetition) -> [Conditions; 2] {
        let variables = repetition.filter.as_ref().map(|filter| [filter.edge, filter.node]);
        let [edge, node] = variables.unwrap_or_else(|| [self.fresh(), self.fresh()]);
        let written = repetition.filter.iter().flat_map(|filter| &filter.condition).flat_map(Expression::conjuncts);
        let (of_nodes, mut of_edges): (Vec<_>, Vec<_>) =
            written.cloned().partition(|part| part.variables().contains(&node));
        let map = cegstat_query::Conditions { filter: None, ..relation.edge.conditions.clone() };
        of_edges.extend(map.of(edge));
        [Conditions { variable: edge, parts: of_edges }, Conditions { variable: node, parts: of_nodes }]
    }

    /// The rows in which each of `targets` meets the conditions.
    fn filter_each(
        &mut self,
        mut summands: Vec<Summand>,
        targets: impl Iterator<Item = Target>,
        Conditions { variable, parts }: &Conditions,
    ) -> Result<Vec<Summand>> {
        for target in targets.filter(|_| !parts.is_empty()) {
            summands.iter_mut().for_each(|summand| _ = summand.bindings.insert(*variable, Binding::Of(target)));
            summands = self.filter(summands, parts)?;
        }
        summands.iter_mut().for_each(|summand| _ = summand.bindings.remove(variable));
        Ok(summands)
    }

    /// The share of the walks of a length that take no edge twice.
    fn share_of_trails(&mut self, ports: &[Port], length: usize) -> Result<f64> {
        let mut sizes = [0.0; 2];
        for (size, semantics) in sizes.iter_mut().zip([Semantics::Cypher, Semantics::Join]) {
            let mut chain = Summand::unit(semantics);
            let ends = [chain.add_node(), chain.add_node()];
            chain.add_chain(ends, ports, length, 0);
            *size = self.evaluator.size(&chain)?;
        }
        Ok(if sizes[1] > 0.0 { (sizes[0] / sizes[1]).min(1.0) } else { 1.0 })
    }

    /// The rows of `summand` whose `links` are all different edges, or whose `nodes` are all different vertices. As in
    /// Ladybug, the ends of a path are not among those.
    fn searched(
        &mut self,
        mut summand: Summand,
        search: Search,
        links: Range<usize>,
        nodes: Range<usize>,
    ) -> Result<Vec<Summand>> {
        match (search, E::PURPOSE) {
            (Search::Trail, _) if self.semantics != Semantics::Join => {}
            (Search::Trail, Purpose::Count) => {
                let path = Some(links.start);
                summand.motif.links[links].iter_mut().for_each(|link| link.trail = path);
            }
            (Search::Trail, Purpose::Estimate) => {
                summand.factor *= self.share_of_trails(&summand.motif.links[links.start].ports, links.len())?;
            }
            (Search::Acyclic, _) => {
                let pairs = nodes.clone().flat_map(|later| (nodes.start..later).map(move |earlier| [earlier, later]));
                return self.apply(summand, &Formula::joined(pairs.map(|pair| Formula::Same(pair, false)), true));
            }
            _ => {}
        }
        Ok(vec![summand])
    }

    /// An edge of Cypher with `*` or a quantifier.
    pub(super) fn variable_length(
        &mut self,
        summand: Summand,
        relation: &Relation,
        inner: &Path,
        repetition: &Repetition,
    ) -> Result<Vec<Summand>> {
        let Repetition { least, most, search, .. } = *repetition;
        let most = most.or((self.context.meaning.dialect == Some(Dialect::Ladybug)).then_some(LADYBUG_LONGEST));
        let [of_edges, of_nodes] = self.conditions_within(relation, repetition);
        let has_conditions = !of_edges.parts.is_empty() || !of_nodes.parts.is_empty();
        let repeats_nothing = matches!(search, Search::Trail | Search::Acyclic);
        let is_listed = most.is_some_and(|most| most <= LISTED_LENGTH) && (repeats_nothing || search == Search::All);
        if has_conditions && !is_listed {
            self.evaluator.fallback("the condition within a long or a shortest path", Fallback::Share(1.0))?;
        }
        if repeats_nothing && !is_listed {
            self.evaluator.fallback("which long paths repeat an edge or a vertex", Fallback::Share(1.0))?;
        }
        let names = choice(inner, Language::Cypher).unwrap_or_default();
        let ports = self.ports(&names, relation.edge.direction != Direction::Either);
        let clause = relation.edge.origin.clause;
        let path = LongPath { ends: [None; 2], ports, least: least.max(1), most, search, clause };
        let mut summands = if least == 0 { self.stay(summand.clone(), relation.ends)? } else { Vec::new() };
        let first_link = summand.motif.links.len();
        for chain in self.hops(summand, relation.ends, path)? {
            if !is_listed {
                summands.push(chain);
                continue;
            }
            // The links of a chain are the last, and so are the nodes between them.
            let links = first_link..chain.motif.links.len();
            let nodes = chain.motif.nodes.len() + 1 - links.len()..chain.motif.nodes.len();
            let chains = self.searched(chain, search, links.clone(), nodes.clone())?;
            let chains = self.filter_each(chains, links.map(Target::Link), &of_edges)?;
            summands.extend(self.filter_each(chains, nodes.map(Target::Node), &of_nodes)?);
        }
        for summand in &mut summands {
            let nodes = relation.ends.iter().filter_map(|&end| summand.get(end).node()).collect();
            let whole = Binding::Unknown { what: WHOLE_PATH.into(), nodes };
            summand.bindings.extend(relation.variable.map(|variable| (variable, whole)));
        }
        Ok(summands)
    }
}
