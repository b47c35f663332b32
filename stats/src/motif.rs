//! Motifs: patterns of any size, whose nodes have conditions and whose links have a choice of ports.

use crate::join::{Join, JoinEdge, MAX_EDGES, Var};
use crate::label::{Label, Port};
use crate::semantics::Semantics;
use crate::test::Test;

/// What a vertex must be.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Node {
    /// It has a vertex label from each of these lists.
    pub kinds: Vec<Vec<Label>>,
    /// It has each of these names.
    pub constants: Vec<String>,
    /// It passes each of these.
    pub tests: Vec<Test>,
}

impl Node {
    /// Whether it is some given vertices.
    pub fn is_fixed(&self) -> bool {
        !self.constants.is_empty()
            || self.tests.iter().any(|test| matches!(test, Test::Named { holds: true, .. } | Test::Single))
    }
}

/// An edge of a motif. It has one match for each of its ports that leads from its source to its target.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Link {
    /// Its source and its target, as numbers of nodes.
    pub ends: [usize; 2],
    /// The ports at its source, ascending, and none a loop's. An undirected link has both ports of each label.
    pub ports: Vec<Port>,
    /// The `MATCH` clause that it is in.
    pub clause: usize,
    /// Its edge passes each of these.
    pub tests: Vec<Test>,
    /// The path that it is in, if that takes no edge twice whatever the semantics. Only exact counts heed it.
    pub trail: Option<usize>,
    /// Whether one of its labels has parallel edges.
    pub has_parallels: bool,
}

/// The ascending ports at the other end of `ports`.
pub fn reversed(ports: &[Port]) -> Vec<Port> {
    let mut reversed: Vec<Port> = ports.iter().map(|port| port.reverse()).collect();
    reversed.sort_unstable();
    reversed
}

impl Link {
    /// Whether both ends are one node.
    pub fn is_loop(&self) -> bool {
        self.ends[0] == self.ends[1]
    }

    /// The ports at `ends[end]`.
    pub fn ports_at(&self, end: usize) -> Vec<Port> {
        if end == 0 { self.ports.clone() } else { reversed(&self.ports) }
    }

    /// Whether it can match only the one edge that `other` does, and so adds nothing to it.
    pub fn is_twin_of(&self, other: &Self) -> bool {
        self == other && self.ports.len() == 1 && !self.has_parallels
    }

    /// Whether one edge could match both links.
    pub fn shares_a_label(&self, other: &Self) -> bool {
        self.ports.iter().any(|port| [*port, port.reverse()].iter().any(|port| other.ports.binary_search(port).is_ok()))
    }
}

/// A node or a link of a motif.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[allow(missing_docs)]
pub enum Target {
    Node(usize),
    Link(usize),
}

impl Target {
    /// The node that it is.
    pub fn node(self) -> Option<usize> {
        if let Self::Node(node) = self { Some(node) } else { None }
    }

    /// The link that it is.
    pub fn link(self) -> Option<usize> {
        if let Self::Link(link) = self { Some(link) } else { None }
    }

    /// The same in a motif that has `nodes` and `links` more at its start.
    pub fn shifted(self, nodes: usize, links: usize) -> Self {
        match self {
            Self::Node(node) => Self::Node(node + nodes),
            Self::Link(link) => Self::Link(link + links),
        }
    }
}

/// A link as one of its nodes sees it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Arm {
    /// The link's number.
    pub link: usize,
    /// Which of the link's ends the node is.
    pub end: usize,
    /// The node at the other end.
    pub to: usize,
}

/// A pattern over one graph's labels.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[allow(missing_docs)]
pub struct Motif {
    pub nodes: Vec<Node>,
    pub links: Vec<Link>,
    pub semantics: Semantics,
}

impl Motif {
    /// The motif of `join`, with a node for each of its variables in their order.
    pub fn of(join: &Join, is_vertex_label: impl Fn(Label) -> bool) -> Self {
        let vars = join.vars(join.all());
        let node = |var: Var| (vars & ((1 << var) - 1)).count_ones() as usize;
        let mut motif = Self { nodes: vec![Node::default(); vars.count_ones() as usize], ..Self::default() };
        for edge in join.edges() {
            if edge.is_loop() && is_vertex_label(edge.label) {
                motif.nodes[node(edge.src)].kinds.push(vec![edge.label]);
            } else {
                motif.links.push(Link {
                    ends: [edge.src, edge.dst].map(node),
                    ports: vec![Port::outgoing(edge.label)],
                    ..Link::default()
                });
            }
        }
        for (var, name) in join.constants() {
            motif.nodes[node(*var)].constants.push(name.clone());
        }
        motif
    }

    /// Each node's arms, loops left out.
    pub fn arms(&self) -> Vec<Vec<Arm>> {
        let mut arms = vec![Vec::new(); self.nodes.len()];
        for (link, Link { ends, .. }) in self.links.iter().enumerate().filter(|(_, link)| !link.is_loop()) {
            for end in 0..2 {
                arms[ends[end]].push(Arm { link, end, to: ends[1 - end] });
            }
        }
        arms
    }

    /// The motif of some nodes, in that order, with the links between them.
    pub fn induced(&self, nodes: &[usize]) -> Self {
        let mut numbers = vec![None; self.nodes.len()];
        for (number, &node) in nodes.iter().enumerate() {
            numbers[node] = Some(number);
        }
        let link = |link: &Link| Some(Link { ends: [numbers[link.ends[0]]?, numbers[link.ends[1]]?], ..link.clone() });
        Self {
            nodes: nodes.iter().map(|&node| self.nodes[node].clone()).collect(),
            links: self.links.iter().filter_map(link).collect(),
            semantics: self.semantics,
        }
    }

    /// The nodes of each connected part, ascending.
    pub fn components(&self) -> Vec<Vec<usize>> {
        let arms = self.arms();
        let mut is_seen = vec![false; self.nodes.len()];
        let mut components = Vec::new();
        for first in 0..self.nodes.len() {
            let mut component = Vec::new();
            let mut waiting = vec![first];
            while let Some(node) = waiting.pop() {
                if !std::mem::replace(&mut is_seen[node], true) {
                    component.push(node);
                    waiting.extend(arms[node].iter().map(|arm| arm.to));
                }
            }
            component.sort_unstable();
            components.extend(Some(component).filter(|component| !component.is_empty()));
        }
        components
    }

    /// The motif in which `gone` is the same vertex as `kept`. The nodes after `gone` move down by one.
    pub fn merged(&self, kept: usize, gone: usize) -> Self {
        let mut motif = self.clone();
        if kept != gone {
            let Node { kinds, constants, tests } = motif.nodes.remove(gone);
            let node = &mut motif.nodes[renumbered(kept, kept, gone)];
            node.kinds.extend(kinds);
            node.kinds.sort_unstable();
            node.kinds.dedup();
            node.constants.extend(constants);
            node.tests.extend(tests);
            for link in &mut motif.links {
                link.ends = link.ends.map(|node| renumbered(node, kept, gone));
            }
        }
        motif
    }

    /// Whether some node or link has no choice left, as with a label that the graph lacks.
    pub fn is_void(&self) -> bool {
        self.links.iter().any(|link| link.ports.is_empty())
            || self.nodes.iter().flat_map(|node| &node.kinds).any(Vec::is_empty)
    }

    /// Whether some node is fixed to a vertex.
    pub fn has_constants(&self) -> bool {
        self.nodes.iter().any(|node| !node.constants.is_empty())
    }

    /// Whether a filter tests some node or link.
    pub fn has_tests(&self) -> bool {
        self.nodes.iter().any(|node| !node.tests.is_empty()) || self.links.iter().any(|link| !link.tests.is_empty())
    }

    /// The motif without its filters, which has at least its rows.
    pub fn untested(&self) -> Self {
        let mut motif = self.clone();
        motif.nodes.iter_mut().for_each(|node| node.tests.clear());
        motif.links.iter_mut().for_each(|link| link.tests.clear());
        motif
    }

    /// Marks the links that have a label for which `has_parallels` holds.
    pub fn mark_parallels(&mut self, has_parallels: impl Fn(Label) -> bool) {
        for link in &mut self.links {
            link.has_parallels = link.ports.iter().any(|port| has_parallels(port.label()));
        }
    }

    /// The number of its links and conditions on labels, which are a join's edges.
    pub fn atoms(&self) -> usize {
        self.links.len() + self.nodes.iter().map(|node| node.kinds.len()).sum::<usize>()
    }

    /// The joins of each choice of ports and vertex labels, unless they are more than `most` or too large. Their sizes
    /// add up to the motif's join size, or to more if a vertex has two labels of one choice.
    pub fn joins(&self, most: usize) -> Option<Vec<Join>> {
        if self.atoms() > MAX_EDGES || self.nodes.len() > 2 * MAX_EDGES {
            return None;
        }
        let kinds =
            || (0..).zip(&self.nodes).flat_map(|(var, node): (Var, _)| node.kinds.iter().map(move |kind| (var, kind)));
        let choices = self.links.iter().map(|link| link.ports.len()).chain(kinds().map(|(_, kind)| kind.len()));
        let count = Some(choices.fold(1, usize::saturating_mul)).filter(|&count| count <= most)?;
        let constants: Vec<(Var, String)> = (0..)
            .zip(&self.nodes)
            .flat_map(|(var, node)| node.constants.iter().map(move |name| (var, name.clone())))
            .collect();
        let join = |mut number: usize| {
            let mut choose = |choices: usize| {
                let choice = number % choices;
                number /= choices;
                choice
            };
            let mut edges = Vec::with_capacity(self.atoms());
            for Link { ends, ports, .. } in &self.links {
                edges.push(JoinEdge::through(ends[0] as Var, ports[choose(ports.len())], ends[1] as Var));
            }
            edges.extend(kinds().map(|(var, kind)| JoinEdge { src: var, label: kind[choose(kind.len())], dst: var }));
            let join = Join::new(edges).with_constants(constants.clone());
            join.part(join.all())
        };
        Some((0..count).map(join).collect())
    }
}

/// The number of `node` after [`Motif::merged`].
pub(crate) fn renumbered(node: usize, kept: usize, gone: usize) -> usize {
    let node = if node == gone { kept } else { node };
    node - usize::from(node > gone && kept != gone)
}
