//! A conjunction as a tree again, which prints as a pattern.

use cegstat_query::{self as tree, Direction, Edge, Form, Literal, Node, Operator, Path, Term, Tree, Variable};

use super::conjunction::{Atom, Conjunction, Var};

impl Conjunction {
    fn mention(&self, var: Var, labels: Vec<Vec<String>>) -> tree::Atom {
        let mut node = Node { labels, ..Node::bare(Variable(var)) };
        let constants = self.constants.iter().filter(|constant| constant.0 == var);
        node.conditions.properties.extend(constants.map(|(_, id)| ("id".into(), Literal::Text(id.clone()).into())));
        tree::Atom::Node(node)
    }

    /// Each atom is a chain of its own, so that the edges keep their order.
    pub(crate) fn to_tree(&self) -> Tree {
        let (edges, kinds) = self.atoms.split_at(self.edges());
        let texts = |atom: &Atom| atom.labels.iter().map(|label| label.text().to_owned()).collect::<Vec<_>>();
        // Cypher's semantics keep the edges of each MATCH apart, so the clauses are written where that can matter.
        let has_clauses = edges.iter().any(|a| edges.iter().any(|b| a.clause != b.clause && a.may_match_as(b)));
        let mut clauses: Vec<Vec<tree::Atom>> = Vec::new();
        for clause in edges.chunk_by(|a, b| !has_clauses || a.clause == b.clause) {
            let chain = |atom: &Atom| {
                let [src, dst] = [atom.src, atom.dst].map(|var| Term::Variable(Variable(var)));
                let mut edge = Edge::new(src, Path::choice(texts(atom)), dst);
                edge.direction = if atom.directed { Direction::Forward } else { Direction::Either };
                edge.origin.clause = clauses.len();
                [self.mention(atom.src, Vec::new()), tree::Atom::Edge(edge), self.mention(atom.dst, Vec::new())]
            };
            clauses.push(clause.iter().flat_map(chain).collect());
        }
        let mut last = clauses.pop().unwrap_or_default();
        last.extend(kinds.iter().map(|kind| self.mention(kind.src, vec![texts(kind)])));
        last.extend(self.free.iter().map(|&var| self.mention(var, Vec::new())));
        clauses.push(last);
        Tree {
            form: if has_clauses { Form::Select } else { Form::Pattern },
            steps: clauses.into_iter().map(|atoms| Operator::Match(atoms).into()).collect(),
            names: (0..self.vars.len()).map(|var| Some(self.plain_name(var))).collect(),
            ..Tree::default()
        }
        .numbered()
    }
}
