//! The small relations among classes: the labels of which many edges end at a vertex that is named like a vertex label.

use std::collections::BTreeMap;

use cegstat_base::Result;
use cegstat_stats::internal::classes;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::sections::Sections;
use cegstat_stats::{Label, Recipe, Stat};
use cegstat_store::{Manifest, VertexId};

use super::launcher::Launcher;
use super::statistic::Statistic;
use super::worker::Worker;

pub(super) struct Hierarchies;

/// RDF Schema's own hierarchies are stored if they have at most this many edges.
const STANDARD: [&str; 2] =
    ["http://www.w3.org/2000/01/rdf-schema#subClassOf", "http://www.w3.org/2000/01/rdf-schema#subPropertyOf"];
const MOST_STANDARD_EDGES: u64 = 1 << 16;
/// All others together have at most this many edges, and so many more for each class.
const MOST_EDGES: u64 = 4096;
const EDGES_PER_CLASS: u64 = 8;
/// And of each, at least one edge in this many ends at a class.
const EDGES_PER_CLASS_END: u64 = 16;

/// The labels to store, given how many of each one's edges end at one of so many `classes`.
fn choose(manifest: &Manifest, class_ends: &BTreeMap<Label, u64>, classes: usize) -> Vec<Label> {
    let size = |label: Label| manifest.size(Port::outgoing(label));
    let is_standard = |label: Label| STANDARD.contains(&manifest.labels.name(label).text());
    let mut chosen: Vec<Label> = manifest.labels.iter().map(|(label, _)| label).collect();
    chosen.retain(|&label| is_standard(label) && (1..=MOST_STANDARD_EDGES).contains(&size(label)));
    let mut others: Vec<Label> = class_ends.keys().copied().collect();
    others.retain(|&label| !is_standard(label) && class_ends[&label] * EDGES_PER_CLASS_END >= size(label));
    others.sort_by_key(|&label| size(label));
    let mut room = MOST_EDGES + EDGES_PER_CLASS * classes as u64;
    for label in others {
        let Some(left) = room.checked_sub(size(label)) else { break };
        room = left;
        chosen.push(label);
    }
    chosen.retain(|&label| !manifest.has_parallels(label));
    chosen.sort_unstable();
    chosen
}

impl Statistic for Hierarchies {
    /// The vertices that are named like a vertex label.
    type Brief = Vec<VertexId>;
    /// The edges of the chosen labels.
    type Part = Vec<(Label, [VertexId; 2])>;

    fn is_wanted(&self, recipe: &Recipe) -> bool {
        recipe.has(Stat::Classes)
    }

    fn brief(&self, launcher: &Launcher, _: &mut Sections) -> Result<Self::Brief> {
        // Where labels and vertices are both numbered, they have nothing to do with each other.
        let class_names =
            launcher.store.labels().names().iter().filter(|name| name.is_vertex()).map(|name| name.text());
        let class_names = class_names.filter(|name| !name.bytes().all(|byte| byte.is_ascii_digit()));
        Ok(class_names.filter_map(|name| launcher.store.names.id(name.as_bytes())).collect())
    }

    fn collect(&self, worker: &mut Worker, classes: Self::Brief) -> Result<Self::Part> {
        let Worker { share, manifest, .. } = *worker;
        let mut own_ends: BTreeMap<Label, u64> = BTreeMap::new();
        for &class in classes.iter().filter(|&&class| share.owns(class)) {
            for (port, neighbours) in share.vertex(class).links() {
                *own_ends.entry(port.label()).or_default() += neighbours.len() as u64;
            }
        }
        let chosen = worker.flow.agree(own_ends, |parts| {
            let mut class_ends: BTreeMap<Label, u64> = BTreeMap::new();
            for (label, ends) in parts.into_iter().flatten() {
                *class_ends.entry(label).or_default() += ends;
            }
            choose(manifest, &class_ends, classes.len())
        })?;
        let mut edges: Vec<(Label, [VertexId; 2])> = Vec::new();
        if !chosen.is_empty() {
            for (source, vertex) in share.vertices() {
                let lists = vertex.links().filter(|(port, _)| port.is_outgoing());
                for (port, targets) in lists.filter(|(port, _)| chosen.binary_search(&port.label()).is_ok()) {
                    edges.extend(targets.iter().map(|&target| (port.label(), [source, target])));
                }
            }
        }
        Ok(edges)
    }

    fn assemble(&self, launcher: &mut Launcher, parts: Vec<Self::Part>, sections: &mut Sections) {
        let name = |id| String::from_utf8_lossy(&launcher.store.names.name(id)).into_owned();
        let mut relations: BTreeMap<Label, Vec<[String; 2]>> = BTreeMap::new();
        for (label, ends) in parts.into_iter().flatten() {
            relations.entry(label).or_default().push(ends.map(name));
        }
        // A literal is no class, and may be long.
        relations.retain(|_, edges| !edges.iter().any(|[_, target]| target.starts_with('"')));
        let hierarchies = classes::Hierarchies::new(&relations);
        let fits = |budget: u64| sections.to_bytes().len() as u64 + crate::budget::size_of(&hierarchies) <= budget;
        if !relations.is_empty() && launcher.recipe.budget.is_none_or(fits) {
            sections.hierarchies = Some(hierarchies);
        }
    }
}
