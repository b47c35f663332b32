//! The edges and paths of some joins, and the conditions that may move among them.

use cegstat_query::{Atom, Edge, Expression, Language, Node, Operator, Step, Term, Values, Variable, in_scope, visit};

use super::edges::EdgeKind;

/// A label, a filter or a `VALUES`.
#[derive(Clone)]
pub(crate) struct Condition {
    pub operator: Operator,
    variables: Vec<Variable>,
    /// The constant that it gives a class.
    subject: Option<Term>,
}

#[derive(Clone, Default)]
pub(crate) struct Block {
    /// Their own conditions read nothing but themselves and their ends.
    pub edges: Vec<Edge>,
    pub conditions: Vec<Condition>,
    /// What no set of edges decides: conditions with subqueries or without variables, and the names of paths.
    pub rest: Vec<Operator>,
}

/// The variables that some edges bind.
pub(crate) fn bound_by(edges: &[Edge]) -> Vec<Variable> {
    in_scope(&[Operator::Match(edges.iter().cloned().map(Atom::Edge).collect()).into()])
}

impl Condition {
    /// Whether the rows of `edges`, which bind `bound`, decide it.
    pub(crate) fn is_decided(&self, edges: &[Edge], bound: &[Variable]) -> bool {
        self.variables.iter().all(|variable| bound.contains(variable))
            && self.subject.as_ref().is_none_or(|subject| edges.iter().any(|edge| edge.ends.contains(subject)))
    }
}

impl Block {
    /// `atoms` are [unchained](super::edges::unchained).
    pub(crate) fn new(language: Language, atoms: Vec<Atom>, values: Vec<Values>, conditions: &[Expression]) -> Self {
        let mut block = Self::default();
        let mut filters: Vec<Expression> = Vec::new();
        for atom in atoms {
            match atom {
                Atom::Edge(edge) if matches!(EdgeKind::of(&edge, language), EdgeKind::Class(_)) => {
                    let subject = Some(edge.ends[0].clone()).filter(|term| term.variable().is_none());
                    block.add(Operator::Match(vec![Atom::Edge(edge)]), subject);
                }
                Atom::Edge(mut edge) => {
                    let own = bound_by(std::slice::from_ref(&edge));
                    if let Some(variable) = edge.variable {
                        filters.extend(edge.conditions.take_reading_beyond(variable, &own));
                    }
                    block.edges.push(edge);
                }
                Atom::Node(mut node) => {
                    filters.extend(node.conditions.take_reading_beyond(node.variable, &[node.variable]));
                    block.add(Operator::Match(vec![Atom::Node(node)]), None);
                }
                chain @ Atom::Chain { .. } => block.rest.push(Operator::Match(vec![chain])),
            }
        }
        values.into_iter().for_each(|values| block.add(Operator::Values(values), None));
        for condition in filters.iter().chain(conditions).flat_map(Expression::conjuncts) {
            match condition.has_subquery() {
                true => block.rest.push(Operator::Filter(condition.clone())),
                false => block.add(Operator::Filter(condition.clone()), None),
            }
        }
        block
    }

    fn add(&mut self, operator: Operator, subject: Option<Term>) {
        let variables = visit::variables(&[operator.clone().into()]);
        match variables.is_empty() && subject.is_none() {
            true => self.rest.push(operator),
            false => self.conditions.push(Condition { operator, variables, subject }),
        }
    }

    /// Takes out the conditions that `edges` decide.
    pub(crate) fn take_decided(&mut self, edges: &[Edge]) -> Vec<Operator> {
        let bound = bound_by(edges);
        let decided = self.conditions.extract_if(.., |condition| condition.is_decided(edges, &bound));
        decided.map(|condition| condition.operator).collect()
    }

    /// The steps that join `edges` and apply the conditions that those decide, which are taken out.
    pub(crate) fn take_steps(&mut self, edges: Vec<Edge>) -> Vec<Step> {
        let decided = self.take_decided(&edges);
        steps_of(edges.into_iter().map(Atom::Edge).collect(), decided)
    }
}

/// One `MATCH` of `atoms` and of those among `operators`, then the tables, and then one filter.
pub(crate) fn steps_of(mut atoms: Vec<Atom>, operators: Vec<Operator>) -> Vec<Step> {
    let mut others = Vec::new();
    let mut conjuncts = Vec::new();
    for operator in operators {
        match operator {
            Operator::Match(own) => own.into_iter().for_each(|atom| add_atom(&mut atoms, atom)),
            Operator::Filter(condition) => conjuncts.push(condition),
            other => others.push(other),
        }
    }
    let pattern = (!atoms.is_empty()).then_some(Operator::Match(atoms));
    let filter = (!conjuncts.is_empty()).then(|| Operator::Filter(Expression::joined(conjuncts, Expression::And)));
    pattern.into_iter().chain(others).chain(filter).map(Step::from).collect()
}

/// A mention of a node goes beside an edge that ends there, so that it prints as that end. A bare one adds nothing to it.
fn add_atom(atoms: &mut Vec<Atom>, atom: Atom) {
    let Atom::Node(node) = &atom else { return atoms.push(atom) };
    let end = |(at, other): (usize, &Atom)| match other {
        Atom::Edge(edge) => edge.ends.iter().position(|end| end.variable() == Some(node.variable)).map(|end| at + end),
        _ => None,
    };
    match atoms.iter().enumerate().find_map(end) {
        Some(_) if *node == Node::bare(node.variable) => {}
        _ if atoms.contains(&atom) => {}
        Some(place) => atoms.insert(place, atom),
        None => atoms.push(atom),
    }
}

#[cfg(test)]
mod tests {
    use cegstat_query::{Tree, parse};

    use super::*;
    use crate::query::run::Run;

    #[test]
    fn a_condition_goes_with_the_first_edges_that_decide_it() {
        let tree = parse("MATCH (a)-[:r]->(b) MATCH (b)-[:s]->(c:C) WHERE a.k = 1 AND a <> c RETURN a").unwrap();
        let run = Run::at_start_of(&tree.steps);
        let mut block = Block::new(tree.language, run.atoms, Vec::new(), &[run.conditions[0].clone()]);
        let edges = block.edges.clone();
        let text = |steps: Vec<Step>| Tree { steps, ..tree.clone() }.on_one_line(true);
        assert_eq!(text(block.take_steps(edges[1..].to_vec())), "MATCH (b)-[:s]->(c:C)");
        assert_eq!(text(block.take_steps(edges[..1].to_vec())), "MATCH (a)-[:r]->(b) WHERE a.k = 1");
        assert_eq!(text(block.take_steps(edges)), "MATCH (a)-[:r]->(b)-[:s]->(c) WHERE a <> c");
    }
}
