//! A motif with a factor, and what the query's variables are in its rows.

use std::collections::BTreeMap;

use cegstat_stats::internal::motif::{Link, Motif, Node, Test};
use cegstat_stats::internal::ports::Port;
use cegstat_stats::{Semantics, Value};

use crate::query::Var;

/// A node or a link of a term.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Target {
    Node(usize),
    Link(usize),
}

/// What a variable or an expression is in all rows of a term.
#[derive(Debug, Clone, PartialEq)]
pub(super) enum Binding {
    Of(Target),
    Field(Target, String),
    /// An IRI or a literal, which need not be in the graph.
    Name(String),
    Value(Value),
    List(Vec<Binding>),
    /// One value for the whole query, which is not given.
    Parameter(String),
    /// A value for each row, which follows from some nodes at most.
    Unknown {
        what: String,
        nodes: Vec<usize>,
    },
}

pub(super) const NULL: Binding = Binding::Value(Value::Null);

impl Binding {
    /// The same in a term that has `nodes` and `links` more at its start.
    fn shifted(&self, nodes: usize, links: usize) -> Self {
        let shift = |target: &Target| match *target {
            Target::Node(node) => Target::Node(node + nodes),
            Target::Link(link) => Target::Link(link + links),
        };
        match self {
            Self::Of(target) => Self::Of(shift(target)),
            Self::Field(target, key) => Self::Field(shift(target), key.clone()),
            Self::List(elements) => Self::List(elements.iter().map(|element| element.shifted(nodes, links)).collect()),
            Self::Unknown { what, nodes: own } => {
                Self::Unknown { what: what.clone(), nodes: own.iter().map(|node| node + nodes).collect() }
            }
            other => other.clone(),
        }
    }

    /// The same in a term in which all that it follows from is `node`.
    pub(super) fn moved_to(&self, node: usize) -> Self {
        match self {
            Self::Of(Target::Node(_)) => Self::Of(Target::Node(node)),
            Self::Field(Target::Node(_), key) => Self::Field(Target::Node(node), key.clone()),
            Self::Name(_) | Self::Value(_) | Self::Parameter(_) => self.clone(),
            _ => Self::Unknown { what: self.doubt().unwrap_or("a key of a group".into()), nodes: vec![node] },
        }
    }

    /// What notes call it, if it is not known.
    pub(super) fn doubt(&self) -> Option<String> {
        match self {
            Self::Parameter(name) => Some(format!("the parameter ${name}, which has no value")),
            Self::Unknown { what, .. } => Some(what.clone()),
            _ => None,
        }
    }
}

/// One or more hops from one node to another, with one row for each pair.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Closure {
    pub ends: [usize; 2],
    pub ports: Vec<Port>,
}

/// Nodes and links are only ever added, so their numbers hold in all terms that are made from this one.
#[derive(Debug, Clone)]
pub(super) struct Term {
    /// It is negative where rows are taken away.
    pub factor: f64,
    pub motif: Motif,
    /// The nodes that are one vertex.
    pub same: Vec<[usize; 2]>,
    pub closures: Vec<Closure>,
    /// A variable that is missing is null.
    pub bindings: BTreeMap<Var, Binding>,
}

/// A term's motif with those of its nodes merged that are one vertex.
pub(super) struct Merged {
    pub motif: Motif,
    pub closures: Vec<Closure>,
    /// The number that each of the term's nodes has now.
    pub numbers: Vec<usize>,
}

impl Term {
    /// One row.
    pub(super) fn unit(semantics: Semantics) -> Self {
        Self {
            factor: 1.0,
            motif: Motif { semantics, ..Motif::default() },
            same: Vec::new(),
            closures: Vec::new(),
            bindings: BTreeMap::new(),
        }
    }

    pub(super) fn times(mut self, factor: f64) -> Self {
        self.factor *= factor;
        self
    }

    pub(super) fn get(&self, var: Var) -> &Binding {
        self.bindings.get(&var).unwrap_or(&NULL)
    }

    pub(super) fn add_node(&mut self) -> usize {
        self.motif.nodes.push(Node::default());
        self.motif.nodes.len() - 1
    }

    pub(super) fn add_link(&mut self, ends: [usize; 2], ports: Vec<Port>, clause: usize) -> usize {
        self.motif.links.push(Link { ends, ports, clause, ..Link::default() });
        self.motif.links.len() - 1
    }

    pub(super) fn add_test(&mut self, target: Target, test: Test) {
        match target {
            Target::Node(node) => self.motif.nodes[node].tests.push(test),
            Target::Link(link) => self.motif.links[link].tests.push(test),
        }
    }

    /// The nodes that a value follows from.
    pub(super) fn nodes_of(&self, binding: &Binding) -> Vec<usize> {
        match binding {
            Binding::Of(Target::Node(node)) | Binding::Field(Target::Node(node), _) => vec![*node],
            Binding::Of(Target::Link(link)) | Binding::Field(Target::Link(link), _) => {
                self.motif.links[*link].ends.to_vec()
            }
            Binding::List(elements) => elements.iter().flat_map(|element| self.nodes_of(element)).collect(),
            Binding::Unknown { nodes, .. } => nodes.clone(),
            Binding::Name(_) | Binding::Value(_) | Binding::Parameter(_) => Vec::new(),
        }
    }

    /// Takes in the rows of `other` as a cross product, and gives its variables' bindings here.
    pub(super) fn append(&mut self, other: &Self) -> Vec<(Var, Binding)> {
        let (nodes, links) = (self.motif.nodes.len(), self.motif.links.len());
        let shift = |ends: [usize; 2]| ends.map(|node| node + nodes);
        self.factor *= other.factor;
        self.motif.nodes.extend_from_slice(&other.motif.nodes);
        self.motif.links.extend(other.motif.links.iter().map(|link| Link { ends: shift(link.ends), ..link.clone() }));
        self.same.extend(other.same.iter().copied().map(shift));
        self.closures
            .extend(other.closures.iter().map(|closure| Closure { ends: shift(closure.ends), ..closure.clone() }));
        other.bindings.iter().map(|(&var, binding)| (var, binding.shifted(nodes, links))).collect()
    }

    /// `None` if it can have no row.
    pub(super) fn merged(&self) -> Option<Merged> {
        let mut motif = self.motif.clone();
        let mut numbers: Vec<usize> = (0..motif.nodes.len()).collect();
        for pair in &self.same {
            let [a, b] = pair.map(|node| numbers[node]);
            let (kept, gone) = (a.min(b), a.max(b));
            if kept != gone {
                motif = motif.merged(kept, gone);
                numbers.iter_mut().for_each(|number| {
                    *number = if *number == gone { kept } else { *number - usize::from(*number > gone) }
                });
            }
        }
        let nodes = motif.nodes.iter_mut().map(|node| &mut node.tests);
        for tests in nodes.chain(motif.links.iter_mut().map(|link| &mut link.tests)).filter(|tests| !tests.is_empty()) {
            *tests = match Test::joined(std::mem::take(tests), true) {
                Test::All(tests) => tests,
                test => vec![test],
            };
        }
        for node in &mut motif.nodes {
            node.kinds.sort_unstable();
            node.kinds.dedup();
        }
        let renumbered =
            |closure: &Closure| Closure { ends: closure.ends.map(|node| numbers[node]), ..closure.clone() };
        let closures = self.closures.iter().map(renumbered).collect();
        (!motif.is_void()).then_some(Merged { motif, closures, numbers })
    }
}
