//! A query as a motif over one graph's labels, and back.

use cegstat_stats::internal::motif::{Link, Motif, Node};
use cegstat_stats::internal::ports::Port;
use cegstat_stats::{Label, Labels, Semantics};

use super::conjunction::{Atom, Conjunction};

impl Conjunction {
    /// A label that `labels` lack is no choice. Variables that a subquery does not use get no node.
    pub(crate) fn motif(&self, labels: &Labels, semantics: Semantics) -> Motif {
        let mut motif = Motif { nodes: vec![Node::default(); self.vars.len()], links: Vec::new(), semantics };
        let mut is_used = vec![false; self.vars.len()];
        for atom in &self.atoms {
            let mut choice: Vec<Label> = atom.labels.iter().filter_map(|name| labels.get(name)).collect();
            if atom.labels.is_empty() {
                choice.extend(labels.iter().filter(|(_, name)| !name.is_vertex()).map(|(label, _)| label));
            }
            choice.sort_unstable();
            if atom.is_vertex_label() {
                motif.nodes[atom.src].kinds.push(choice);
            } else {
                let directions = if atom.directed { 1 } else { 2 };
                let ports = choice
                    .into_iter()
                    .flat_map(|label| [Port::outgoing(label), Port::incoming(label)].into_iter().take(directions));
                motif.links.push(Link {
                    ends: [atom.src, atom.dst],
                    ports: ports.collect(),
                    clause: atom.clause,
                    ..Link::default()
                });
            }
            is_used[atom.src] = true;
            is_used[atom.dst] = true;
        }
        for (var, name) in &self.constants {
            motif.nodes[*var].constants.push(name.clone());
        }
        for node in &mut motif.nodes {
            node.kinds.sort_unstable();
            node.kinds.dedup();
            node.constants.sort_unstable();
        }
        self.free.iter().for_each(|&var| is_used[var] = true);
        if is_used.contains(&false) {
            motif.induced(&(0..is_used.len()).filter(|&var| is_used[var]).collect::<Vec<_>>())
        } else {
            motif
        }
    }

    /// The query of a motif whose nodes have the names `vars`.
    pub(crate) fn of_motif(motif: &Motif, vars: Vec<String>, labels: &Labels) -> Self {
        let named = |choice: &mut dyn Iterator<Item = Label>| {
            let mut names: Vec<_> = choice.map(|label| labels.name(label).clone()).collect();
            names.dedup();
            names
        };
        let mut query = Self { vars, ..Self::default() };
        for Link { ends: [a, b], ports, clause, .. } in &motif.links {
            let (src, dst) = if ports.iter().any(|port| port.is_outgoing()) { (*a, *b) } else { (*b, *a) };
            let labels = named(&mut ports.iter().map(|port| port.label()));
            query.atoms.push(Atom { src, dst, directed: labels.len() == ports.len(), labels, clause: *clause });
        }
        for (var, node) in motif.nodes.iter().enumerate() {
            let kinds = node.kinds.iter().map(|kind| Atom {
                src: var,
                dst: var,
                labels: named(&mut kind.iter().copied()),
                directed: true,
                clause: 0,
            });
            query.atoms.extend(kinds);
            query.constants.extend(node.constants.iter().map(|name| (var, name.clone())));
        }
        query.settled()
    }
}
