//! A store's edges by port, in memory.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, PoisonError};

use cegstat_base::Result;
use cegstat_stats::internal::motif::{Link, Motif, Node};
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::values::Schema;
use cegstat_stats::{Join, Label, Semantics, Var};
use cegstat_store::{Share, Store, VertexId};
use foldhash::HashMap;

use crate::relation::Relation;
use crate::tester::{Tester, schema_of};

/// How many sums of ports are kept.
const KEPT_SUMS: usize = 64;

/// Several ports, and whether a self-loop is in their sum only once.
type Sum = (Vec<Port>, bool);

/// The edges of the labels that have been needed.
pub struct Index<'a> {
    pub store: &'a Store,
    pub share: Share,
    schema: Schema,
    relations: HashMap<Port, Arc<Relation>>,
    sums: Mutex<HashMap<Sum, Arc<Relation>>>,
}

/// The labels of a motif.
pub fn labels_of(motif: &Motif) -> impl Iterator<Item = Label> {
    let kinds = motif.nodes.iter().flat_map(|node| &node.kinds).flatten().copied();
    motif.links.iter().flat_map(|link| &link.ports).map(|port| port.label()).chain(kinds)
}

impl<'a> Index<'a> {
    pub fn new(store: &'a Store) -> Result<Self> {
        Ok(Self {
            store,
            share: store.whole()?,
            schema: schema_of(store)?,
            relations: HashMap::default(),
            sums: Mutex::default(),
        })
    }

    pub fn load(&mut self, labels: impl Iterator<Item = Label>) {
        let missing: BTreeSet<Label> =
            labels.filter(|&label| !self.relations.contains_key(&Port::looped(label))).collect();
        if missing.is_empty() {
            return;
        }
        let ports =
            missing.iter().flat_map(|&label| [Port::outgoing(label), Port::incoming(label), Port::looped(label)]);
        let mut relations: HashMap<Port, Relation> = ports.map(|port| (port, Relation::default())).collect();
        for id in 0..self.share.ids {
            for (port, list) in self.share.vertex(id).lists() {
                relations.get_mut(&port).into_iter().for_each(|relation| relation.push(id, list));
            }
        }
        relations.values_mut().for_each(|relation| relation.seal(self.share.ids));
        self.relations.extend(relations.into_iter().map(|(port, relation)| (port, Arc::new(relation))));
    }

    /// The edges at a port whose label is loaded.
    pub fn relation(&self, port: Port) -> &Relation {
        &self.relations[&port]
    }

    pub(crate) fn constants(&self, join: &Join) -> impl Iterator<Item = (Var, VertexId)> {
        join.constants().iter().filter_map(|(var, name)| Some((*var, self.store.names.id(name.as_bytes())?)))
    }

    pub fn motif_of(&self, join: &Join) -> Motif {
        let mut motif = Motif::of(join, |label| self.store.manifest().is_vertex_label(label));
        motif.mark_parallels(|label| self.store.manifest().has_parallels(label));
        motif
    }

    pub fn tester(&self) -> Tester<'_> {
        Tester { store: self.store, share: &self.share, schema: &self.schema }
    }

    /// The edges that match `link`, from each of its ends.
    pub(crate) fn matches(&self, link: &Link, semantics: Semantics) -> [Arc<Relation>; 2] {
        if link.tests.is_empty() {
            return [0, 1].map(|end| self.sum(&link.ports_at(end), semantics));
        }
        let mut pairs = Vec::new();
        for edge in self.tester().edges(&link.ports, &link.tests) {
            let [along, against] = [Port::outgoing(edge.label), Port::incoming(edge.label)]
                .map(|port| link.ports.binary_search(&port).is_ok());
            let is_second = along && edge.src == edge.dst && semantics == Semantics::Cypher;
            pairs.extend(along.then_some((edge.src, edge.dst)));
            pairs.extend((against && !is_second).then_some((edge.dst, edge.src)));
        }
        let turned = pairs.iter().map(|&(from, to)| (to, from)).collect();
        [pairs, turned].map(|pairs| Arc::new(Relation::of(pairs, self.share.ids)))
    }

    /// The edges at any of `ports`. A neighbour is listed once for each port that leads to it.
    fn sum(&self, ports: &[Port], semantics: Semantics) -> Arc<Relation> {
        if let [port] = ports {
            return self.relations[port].clone();
        }
        let loops_once = semantics == Semantics::Cypher;
        let mut sums = self.sums.lock().unwrap_or_else(PoisonError::into_inner);
        if sums.len() > KEPT_SUMS {
            sums.clear();
        }
        let add_up = || {
            let mut edges = Vec::new();
            for &port in ports {
                let is_second = loops_once && !port.is_outgoing() && ports.binary_search(&port.reverse()).is_ok();
                for (id, list) in self.relation(port).lists() {
                    edges.extend(list.iter().filter(|&&to| !is_second || to != id).map(|&to| (id, to)));
                }
            }
            Arc::new(Relation::of(edges, self.share.ids))
        };
        sums.entry((ports.to_vec(), loops_once)).or_insert_with(add_up).clone()
    }

    /// The ascending vertices that meet a node's conditions, unless it has none.
    pub(crate) fn members(&self, node: &Node) -> Option<Vec<VertexId>> {
        let named = node.constants.iter().map(|name| {
            Vec::from_iter(self.store.names.id(name.as_bytes()).filter(|&id| !self.share.vertex(id).is_empty()))
        });
        let labelled = node.kinds.iter().map(|kind| {
            let mut ids: Vec<VertexId> =
                kind.iter().flat_map(|&label| &self.relation(Port::looped(label)).keys).copied().collect();
            ids.sort();
            ids.dedup();
            ids
        });
        let members = named.chain(labelled).reduce(|mut ids, others| {
            ids.retain(|id| others.binary_search(id).is_ok());
            ids
        });
        if node.tests.is_empty() { members } else { Some(self.tester().vertices(members, &node.tests)) }
    }
}
