//! The classes of vertices by their names, and the classes of the hubs' neighbours.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use cegstat_base::Result;
use cegstat_stats::internal::classes::{self, ClassId};
use cegstat_stats::internal::degrees::name_hash;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::sections::Sections;
use cegstat_stats::internal::table::Table;
use cegstat_stats::{Recipe, Stat};
use cegstat_store::{Share, VertexId};
use serde::{Deserialize, Serialize};

use super::launcher::Launcher;
use super::statistic::Statistic;
use super::worker::{Classified, Worker};

pub(super) struct Directory;

/// The most vertices that are listed, and about the bytes that each takes.
const MOST_LISTED: u64 = 1 << 17;
const LISTED_BYTES: u64 = 4;
/// The most hubs, and the most cells of them all.
const MOST_HUBS: usize = 512;
const MOST_HUB_CELLS: usize = 1 << 14;

/// The heavier a vertex, the less this.
type Rank = (Reverse<usize>, VertexId);

#[derive(Serialize, Deserialize)]
struct Hub {
    rank: Rank,
    cells: Vec<((Port, ClassId), u32)>,
}

/// The first hubs, up to the one that fills the cells. Those of all workers are among those of each.
fn fitting(hubs: impl Iterator<Item = Hub>) -> Vec<Hub> {
    let mut cells = 0;
    let has_room = |hub: &Hub| {
        let before = cells;
        cells += hub.cells.len();
        before < MOST_HUB_CELLS
    };
    hubs.take(MOST_HUBS).take_while(has_room).collect()
}

/// Whole classes are listed, those of the heaviest vertices first. `edges` has the sum of each one's degrees.
fn choose(sizes: &[u32], edges: &[u64], mut room: u64) -> Vec<bool> {
    let mut order: Vec<usize> = (0..sizes.len()).collect();
    order.sort_by_key(|&class| Reverse((edges[class] << 8) / u64::from(sizes[class].max(1))));
    let mut is_listed = vec![false; sizes.len()];
    for class in order {
        if let Some(left) = room.checked_sub(sizes[class].into()) {
            (is_listed[class], room) = (true, left);
        }
    }
    is_listed
}

/// The sum of this worker's degrees in each class, and its heaviest vertices that share their class.
fn weigh(share: &Share, classes: &Classified) -> (Vec<u64>, Vec<Rank>) {
    let mut edges = vec![0; classes.sizes.len()];
    let mut heaviest = BinaryHeap::new();
    classes.own.for_each(share, |id, vertex, class| {
        let (class, degree) = (usize::from(class), vertex.all_neighbours().len());
        edges[class] += degree as u64;
        let rank = (Reverse(degree), id);
        if (heaviest.len() < MOST_HUBS || heaviest.peek() > Some(&rank)) && classes.sizes[class] > 1 {
            heaviest.push(rank);
            if heaviest.len() > MOST_HUBS {
                heaviest.pop();
            }
        }
    });
    (edges, heaviest.into_vec())
}

fn hub(share: &Share, classes: &Classified, rank: Rank) -> Hub {
    let mut cells = Vec::new();
    let mut around = Vec::new();
    for (port, list) in share.vertex(rank.1).links() {
        classes.around.fetch(list, &mut around);
        around.sort_unstable();
        cells.extend(around.chunk_by(|a, b| a == b).map(|same| ((port, same[0]), same.len() as u32)));
    }
    Hub { rank, cells }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Part {
    /// The first worker has it.
    is_listed: Option<Vec<bool>>,
    listed: Vec<(VertexId, ClassId)>,
    hubs: Vec<Hub>,
}

/// The bytes that a budget leaves.
fn room(launcher: &Launcher, sections: &Sections) -> Option<u64> {
    launcher.recipe.budget.map(|budget| budget.saturating_sub(sections.to_bytes().len() as u64))
}

impl Statistic for Directory {
    /// The most vertices to list.
    type Brief = u64;
    type Part = Option<Part>;

    fn is_wanted(&self, recipe: &Recipe) -> bool {
        recipe.has(Stat::Classes)
    }

    fn brief(&self, launcher: &Launcher, sections: &mut Sections) -> Result<u64> {
        Ok(room(launcher, sections).map_or(MOST_LISTED, |room| MOST_LISTED.min(room / LISTED_BYTES)))
    }

    fn collect(&self, worker: &mut Worker, most_listed: u64) -> Result<Self::Part> {
        worker.begin("placing names");
        let (share, Some(classes)) = (worker.share, &worker.classes) else { return Ok(None) };
        let (edges, heaviest) = weigh(share, classes);
        let is_listed = choose(&classes.sizes, &worker.flow.sums(edges)?, most_listed);
        let mut listed = Vec::new();
        for shard in share.shards() {
            let places = classes.own.0[shard].iter().enumerate();
            let places = places.filter(|(_, class)| is_listed.get(usize::from(**class)) == Some(&true));
            listed.extend(places.map(|(place, &class)| (share.partition.vertex(shard, place), class)));
        }
        let heaviest = worker.flow.agree(heaviest, |parts| {
            let mut all = parts.concat();
            all.sort_unstable();
            all.truncate(MOST_HUBS);
            all
        })?;
        let hubs = fitting(heaviest.iter().filter(|rank| share.owns(rank.1)).map(|&rank| hub(share, classes, rank)));
        Ok(Some(Part { is_listed: worker.is_first().then_some(is_listed), listed, hubs }))
    }

    fn assemble(&self, launcher: &mut Launcher, parts: Vec<Self::Part>, sections: &mut Sections) {
        let mut parts: Vec<Part> = parts.into_iter().flatten().collect();
        let Some(is_listed) = parts.first_mut().and_then(|part| part.is_listed.take()) else { return };
        let name = |id: VertexId| name_hash(&launcher.store.names.name(id));
        let listed: Vec<_> = parts.iter().flat_map(|part| &part.listed).map(|&(id, class)| (name(id), class)).collect();
        let mut directory = classes::Directory::new(is_listed, &listed);
        let mut hubs: Vec<Hub> = parts.into_iter().flat_map(|part| part.hubs).collect();
        hubs.sort_unstable_by_key(|hub| hub.rank);
        let mut cells = Vec::new();
        for (number, hub) in (0..).zip(fitting(hubs.into_iter())) {
            directory.hubs.insert(name(hub.rank.1), number);
            let cell =
                |((port, class), edges): (_, u32)| (classes::Directory::hub_cell(number, port, class), edges.into());
            cells.extend(hub.cells.into_iter().map(cell));
        }
        directory.hub_cells = Table::sum(cells);

        let room = room(launcher, sections);
        let fits = |directory: &classes::Directory| room.is_none_or(|room| crate::budget::size_of(directory) <= room);
        if !fits(&directory) {
            directory.hubs.clear();
            directory.hub_cells = Table::default();
        }
        sections.directory = Some(directory).filter(fits);
    }
}
