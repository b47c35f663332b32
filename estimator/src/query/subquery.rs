//! Some edges of a query, with the conditions that they alone decide.

use cegstat_stats::EdgeSet;

use super::algebra::{Algebra, Expr, Kind, Pattern, Step};
use super::pattern::{Atom, Query, Var};

/// What the clauses of the chosen edges have.
#[derive(Default)]
struct Gathered {
    pattern: Pattern,
    conditions: Vec<Kind>,
}

impl Gathered {
    fn add(&mut self, steps: &[Step], edges: EdgeSet) {
        for section in steps.split(|step| step.kind.is_barrier()) {
            let has_edge =
                |step: &Step| matches!(&step.kind, Kind::Match(pattern) if !(pattern.edge_set() & edges).is_empty());
            let is_chosen = section.iter().any(has_edge);
            for Step { kind, .. } in section {
                kind.inner().into_iter().for_each(|branch| self.add(branch, edges));
                match kind {
                    _ if !is_chosen => {}
                    Kind::Match(pattern) => {
                        self.pattern
                            .edges
                            .extend(pattern.edges.iter().filter(|edge| edges.contains(edge.number)).cloned());
                        self.pattern.kinds.extend_from_slice(&pattern.kinds);
                        self.pattern.constants.extend_from_slice(&pattern.constants);
                    }
                    Kind::Filter(condition) => self.add_condition(condition),
                    Kind::Values { .. } => self.conditions.push(kind.clone()),
                    _ => {}
                }
            }
        }
    }

    fn add_condition(&mut self, condition: &Expr) {
        match condition {
            Expr::All(parts) => parts.iter().for_each(|part| self.add_condition(part)),
            _ if condition.inner().is_empty() => self.conditions.push(Kind::Filter(condition.clone())),
            _ => {}
        }
    }
}

fn of_edges(algebra: &Algebra, edges: EdgeSet) -> Algebra {
    let mut gathered = Gathered::default();
    gathered.add(&algebra.steps, edges);
    let Gathered { mut pattern, mut conditions } = gathered;
    let bound: Vec<Var> = pattern.edges.iter().flat_map(|edge| edge.vars()).collect();
    pattern.kinds.retain(|kind| bound.contains(&kind.src));
    pattern.constants.retain(|(var, _)| bound.contains(var));
    conditions.retain(|condition| {
        let mut vars = Vec::new();
        condition.vars(&mut vars);
        !vars.is_empty() && vars.iter().all(|var| bound.contains(var))
    });
    algebra.with_steps([Kind::Match(pattern)].into_iter().chain(conditions).map(|kind| kind.with_words("")).collect())
}

impl Query {
    /// The join of some edges, with their variables' labels and constants, and the filters that read nothing else.
    pub fn subquery(&self, edges: EdgeSet) -> Self {
        let filtered = self
            .algebra
            .as_ref()
            .filter(|_| self.has_operators)
            .map(|algebra| Self::of_algebra(of_edges(algebra, edges)));
        if let Some(Ok(filtered)) = filtered {
            return filtered;
        }
        let chosen: Vec<&Atom> =
            edges.iter().filter_map(|edge| self.atoms.get(edge)).filter(|atom| !atom.is_vertex_label()).collect();
        let is_kept = |var| chosen.iter().any(|atom| atom.touches(var));
        let kinds = self.atoms.iter().filter(|atom| atom.is_vertex_label() && is_kept(atom.src));
        Self {
            vars: self.vars.clone(),
            atoms: chosen.iter().copied().chain(kinds).cloned().collect(),
            constants: self.constants.iter().filter(|(var, _)| is_kept(*var)).cloned().collect(),
            ..Self::default()
        }
    }
}
