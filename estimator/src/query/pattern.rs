//! A query's pattern, by the names that the user wrote.

use std::sync::Arc;

use cegstat_stats::{Join, LabelName, Labels};

use super::algebra::Algebra;
use crate::error::{Error, Result};

/// Subgraph-matching queries write the label 0 where their graph has none, and its edges have the default label.
pub(super) const UNLABELLED: [&str; 2] = ["0", "edge"];
/// The most edges in a query, and the most conditions on vertex labels.
const MOST_EDGES: usize = 256;
const MOST_KINDS: usize = 1024;

/// A variable's number.
pub(crate) type Var = usize;

/// One edge or vertex label of a query.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Atom {
    pub src: Var,
    pub dst: Var,
    /// The labels of which it has one. None at all means any edge label.
    pub labels: Vec<LabelName>,
    pub directed: bool,
    /// The `MATCH` clause that an edge is in.
    pub clause: usize,
}

impl Atom {
    pub(crate) fn is_vertex_label(&self) -> bool {
        self.labels.first().is_some_and(LabelName::is_vertex)
    }

    /// Whether one edge could match both.
    pub(crate) fn may_match_as(&self, other: &Self) -> bool {
        self.labels.is_empty()
            || other.labels.is_empty()
            || self.labels.iter().any(|label| other.labels.contains(label))
    }

    pub(crate) fn touches(&self, var: Var) -> bool {
        self.src == var || self.dst == var
    }
}

/// A graph pattern of at most 256 edges, perhaps with filters and other operators.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Query {
    pub(crate) vars: Vec<String>,
    /// The edges in the order written, and then the vertex labels.
    pub(crate) atoms: Vec<Atom>,
    pub(crate) constants: Vec<(Var, String)>,
    /// The variables that are in no atom, and so range over all vertices.
    pub(crate) free: Vec<Var>,
    pub(super) truth: Option<u128>,
    /// The steps of a query in Cypher or SPARQL.
    pub(crate) algebra: Option<Arc<Algebra>>,
    /// Whether its rows are not just those of the atoms and the constants, so that only `algebra` gives its meaning.
    pub(crate) has_operators: bool,
    /// The labels in its paths of variable length.
    pub(super) path_labels: Vec<LabelName>,
}

fn too_large() -> Error {
    Error::Limit(format!("a query has at most {MOST_EDGES} edges, and {MOST_KINDS} vertex labels"))
}

impl Query {
    pub(super) fn settle(&mut self) {
        self.atoms.sort_by_key(Atom::is_vertex_label);
        self.free = (0..self.vars.len()).filter(|&var| !self.atoms.iter().any(|atom| atom.touches(var))).collect();
    }

    pub(super) fn has_lone_constant(&self) -> bool {
        self.constants.iter().any(|(var, _)| self.free.contains(var))
    }

    /// Ends a query that has no steps.
    pub(super) fn finish(mut self) -> Result<Self> {
        self.settle();
        if self.has_lone_constant() {
            return Err(Error::Unsupported("a constant vertex without an edge or a label".into()));
        }
        if self.vars.is_empty() {
            Err(Error::Syntax { column: 1, cause: "the query is empty".into() })
        } else {
            Ok(self)
        }
    }

    /// The variable of this name, added if it is new.
    pub(super) fn var(&mut self, name: &str) -> Result<Var> {
        let known = self.vars.iter().position(|other| other == name);
        if known.is_none() && self.vars.len() == 2 * MOST_EDGES {
            return Err(too_large());
        }
        self.vars.extend(known.is_none().then(|| name.to_owned()));
        Ok(known.unwrap_or(self.vars.len() - 1))
    }

    /// A variable that the user gave no name. Names with this prefix need backticks in a query.
    pub(super) fn anonymous(&mut self) -> Result<Var> {
        let name = (self.vars.len()..).map(|number| format!("#{number}")).find(|name| !self.vars.contains(name));
        self.var(&name.unwrap_or_default())
    }

    pub(super) fn add(&mut self, mut atom: Atom) -> Result<()> {
        atom.labels.sort_unstable();
        atom.labels.dedup();
        atom.directed |= atom.src == atom.dst;
        if atom.is_vertex_label() && self.atoms.contains(&atom) {
            return Ok(());
        }
        self.atoms.push(atom);
        if self.atoms.len() > MOST_EDGES && (self.edges() > MOST_EDGES || self.atoms.len() - self.edges() > MOST_KINDS)
        {
            Err(too_large())
        } else {
            Ok(())
        }
    }

    pub(super) fn add_edge(&mut self, src: Var, label: LabelName, dst: Var) -> Result<()> {
        self.add(Atom { src, dst, labels: vec![label], directed: true, clause: 0 })
    }

    /// Whether some node is on no edge.
    pub(crate) fn vars_outside_edges(&self) -> bool {
        let is_on_edge = |var| self.atoms.iter().any(|atom| !atom.is_vertex_label() && atom.touches(var));
        !self.free.is_empty() || !self.atoms.iter().all(|atom| is_on_edge(atom.src))
    }

    /// The number of edges, without vertex labels. An [`EdgeSet`](crate::EdgeSet) numbers them in the order written.
    pub fn edges(&self) -> usize {
        self.atoms.iter().filter(|atom| !atom.is_vertex_label()).count()
    }

    /// The count that was written after the query, if any.
    pub fn truth(&self) -> Option<u128> {
        self.truth
    }

    /// The query's labels that `labels` lack. Each makes its edge match nothing.
    pub fn missing_labels<'a>(&'a self, labels: &'a Labels) -> impl Iterator<Item = &'a LabelName> {
        let is_either = |atom: &Atom| {
            atom.labels.iter().map(LabelName::text).eq(UNLABELLED)
                && atom.labels.iter().any(|name| labels.get(name).is_some())
        };
        self.atoms
            .iter()
            .filter(move |atom| !is_either(atom))
            .flat_map(|atom| &atom.labels)
            .chain(&self.path_labels)
            .filter(|name| labels.get(name).is_none())
    }
}

#[doc(hidden)]
impl Query {
    /// Whether it is more than a pattern.
    pub fn has_operators(&self) -> bool {
        self.has_operators
    }

    /// Whether it names a vertex, or has operators that may.
    pub fn may_have_constants(&self) -> bool {
        self.has_operators || !self.constants.is_empty()
    }

    /// Refuses a query that is more than a pattern.
    pub fn check_plain(&self) -> Result<()> {
        let cause = "this takes plain patterns: auto and bound take filters, paths and other operators";
        if self.has_operators { Err(Error::Refused(cause.into())) } else { Ok(()) }
    }

    /// The number of variables that range over all vertices.
    pub fn free_vars(&self) -> u32 {
        self.free.len() as u32
    }

    /// A variable's name as a pattern spells it.
    pub fn var_name(&self, var: Var) -> String {
        let name = self.vars.get(var).cloned().unwrap_or_else(|| format!("#{var}"));
        match name.strip_prefix('#').filter(|number| !self.vars.contains(&format!("_{number}"))) {
            Some(number) => LabelName::Edge(format!("_{number}")).to_string(),
            None => LabelName::Edge(name).to_string(),
        }
    }
}

impl From<&Join<LabelName>> for Query {
    fn from(join: &Join<LabelName>) -> Self {
        let atoms = join.edges().iter().map(|e| Atom {
            src: e.src.into(),
            dst: e.dst.into(),
            labels: vec![e.label.clone()],
            directed: true,
            clause: 0,
        });
        let mut atoms: Vec<Atom> = atoms.collect();
        atoms.sort_by_key(Atom::is_vertex_label);
        let vars = (0..join.var_count()).map(|var| format!("v{var}")).collect();
        Self {
            vars,
            atoms,
            constants: join.constants().iter().map(|(var, name)| (usize::from(*var), name.clone())).collect(),
            ..Self::default()
        }
    }
}
