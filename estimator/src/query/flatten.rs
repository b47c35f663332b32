//! From steps to a [`Query`], which also lists all their edges and labels.

use std::sync::Arc;

use foldhash::HashMap;

use super::algebra::{Algebra, Kind, Pattern, Step};
use super::pattern::{Atom, Query, Var};
use crate::error::Result;

struct Flattening<'a> {
    query: Query,
    names: &'a [Option<String>],
    /// The query's variable for each of the steps'.
    vars: HashMap<Var, Var>,
}

impl Flattening<'_> {
    fn var(&mut self, var: Var) -> Result<Var> {
        if let Some(&known) = self.vars.get(&var) {
            return Ok(known);
        }
        let own = match self.names[var].as_ref().filter(|name| !self.query.vars.contains(name)) {
            Some(name) => self.query.var(name)?,
            None => self.query.anonymous()?,
        };
        self.vars.insert(var, own);
        Ok(own)
    }

    fn atom(&mut self, atom: &Atom) -> Result<()> {
        let atom = Atom { src: self.var(atom.src)?, dst: self.var(atom.dst)?, ..atom.clone() };
        self.query.add(atom)
    }

    fn pattern(&mut self, pattern: &mut Pattern) -> Result<()> {
        for &node in &pattern.nodes {
            self.var(node)?;
        }
        for edge in &mut pattern.edges {
            edge.number = self.query.edges();
            edge.atom.directed |= edge.atom.src == edge.atom.dst;
            self.atom(&edge.atom)?;
        }
        pattern.kinds.iter().try_for_each(|kind| self.atom(kind))?;
        for (var, name) in &pattern.constants {
            let constant = (self.var(*var)?, name.clone());
            if !self.query.constants.contains(&constant) {
                self.query.constants.push(constant);
            }
        }
        Ok(())
    }

    fn steps(&mut self, steps: &mut [Step]) -> Result<()> {
        for step in steps {
            match &mut step.kind {
                Kind::Match(pattern) => self.pattern(pattern)?,
                Kind::Path(path) => self.query.path_labels.extend(path.hops.iter().filter_map(|hop| hop.0.clone())),
                kind => kind.branches().into_iter().try_for_each(|steps| self.steps(steps))?,
            }
        }
        Ok(())
    }
}

/// Whether the steps have just the rows of their edges, labels and constants.
fn are_plain(steps: &[Step]) -> bool {
    let is_plain = |step: &&Step| matches!(&step.kind, Kind::Match(pattern) if pattern.types.is_empty() && pattern.edges.iter().all(|edge| edge.predicate.is_none()));
    steps.iter().skip_while(is_plain).all(|step| matches!(step.kind, Kind::Bind { .. } | Kind::Keep { unjudged: None }))
}

impl Query {
    pub(crate) fn of_algebra(mut algebra: Algebra) -> Result<Self> {
        let mut flattening = Flattening { query: Query::default(), names: &algebra.names, vars: HashMap::default() };
        flattening.steps(&mut algebra.steps)?;
        let Flattening { mut query, vars, .. } = flattening;
        // So that a subquery calls its nodes as the query does.
        vars.into_iter().for_each(|(var, own)| algebra.names[var] = Some(query.vars[own].clone()));
        query.settle();
        query.has_operators = !are_plain(algebra.counted()) || query.vars.is_empty() || query.has_lone_constant();
        query.algebra = Some(Arc::new(algebra));
        Ok(query)
    }
}
