//! A conjunctive query by the names that the user wrote: what the estimators of plain patterns take.

use cegstat_query::UNLABELLED;
use cegstat_stats::{LabelName, Labels};

/// A node's number.
pub(crate) type Var = usize;

/// One edge or vertex label.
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

/// Edges, vertex labels and constants that must all hold.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Conjunction {
    /// The name of each node. One that the user did not name starts with `#`.
    pub vars: Vec<String>,
    /// The edges in the order written, and then the vertex labels.
    pub atoms: Vec<Atom>,
    pub constants: Vec<(Var, String)>,
    /// The nodes that are in no atom, and so range over all vertices.
    pub free: Vec<Var>,
}

impl Conjunction {
    /// Puts the atoms in their order, and finds the free nodes.
    pub(super) fn settled(mut self) -> Self {
        self.atoms.sort_by_key(Atom::is_vertex_label);
        self.free = (0..self.vars.len()).filter(|&var| !self.atoms.iter().any(|atom| atom.touches(var))).collect();
        self
    }

    /// Whether some node is on no edge.
    pub(crate) fn vars_outside_edges(&self) -> bool {
        let is_on_edge = |var| self.atoms.iter().any(|atom| !atom.is_vertex_label() && atom.touches(var));
        !self.free.is_empty() || !self.atoms.iter().all(|atom| is_on_edge(atom.src))
    }

    /// The number of edges, without vertex labels.
    pub(crate) fn edges(&self) -> usize {
        self.atoms.partition_point(|atom| !atom.is_vertex_label())
    }

    /// The join of some edges, with the labels and constants of their nodes.
    pub(crate) fn part(&self, edges: cegstat_stats::EdgeSet) -> Self {
        let chosen: Vec<&Atom> = edges.iter().filter_map(|edge| self.atoms[..self.edges()].get(edge)).collect();
        let is_kept = |var| chosen.iter().any(|atom| atom.touches(var));
        let kinds = self.atoms[self.edges()..].iter().filter(|atom| is_kept(atom.src));
        Self {
            vars: self.vars.clone(),
            atoms: chosen.iter().copied().chain(kinds).cloned().collect(),
            constants: self.constants.iter().filter(|(var, _)| is_kept(*var)).cloned().collect(),
            free: Vec::new(),
        }
    }

    /// Its labels that `labels` lack.
    pub(crate) fn missing_labels<'a>(&'a self, labels: &'a Labels) -> impl Iterator<Item = &'a LabelName> {
        let is_either = |atom: &Atom| {
            atom.labels.iter().map(LabelName::text).eq(UNLABELLED)
                && atom.labels.iter().any(|name| labels.get(name).is_some())
        };
        let names = self.atoms.iter().filter(move |atom| !is_either(atom)).flat_map(|atom| &atom.labels);
        names.filter(|name| labels.get(name).is_none())
    }

    /// A name for each node, also for one that the user gave none.
    pub(super) fn plain_name(&self, var: Var) -> String {
        let name = self.vars.get(var).cloned().unwrap_or_else(|| format!("#{var}"));
        let generated = name.strip_prefix('#').map(|number| format!("_{number}"));
        generated.filter(|generated| !self.vars.contains(generated)).unwrap_or(name)
    }

    /// The same as a pattern spells it.
    pub(crate) fn var_name(&self, var: Var) -> String {
        LabelName::Edge(self.plain_name(var)).to_string()
    }
}
