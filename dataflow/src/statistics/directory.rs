//! The classes of vertices by their names, and the classes of the hubs' neighbours.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use cegstat_base::Result;
use cegstat_stats::internal::classes::{self, ClassId, Classes};
use cegstat_stats::internal::degrees::name_hash;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::sections::Sections;
use cegstat_stats::internal::table::Table;
use cegstat_stats::{Recipe, Stat};
use cegstat_store::VertexId;
use serde::{Deserialize, Serialize};

use super::statistic::{Launcher, Statistic, Worker};

pub(super) struct Directory;

/// The most vertices that are listed, and about the bytes that each takes.
const MOST_LISTED: u64 = 1 << 17;
const LISTED_BYTES: u64 = 4;
/// The most hubs, and the most cells of them all.
const MOST_HUBS: usize = 512;
const MOST_HUB_CELLS: usize = 1 << 14;

#[derive(Serialize, Deserialize)]
struct Hub {
    rank: (Reverse<usize>, VertexId),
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

/// Whole classes are listed, those of the heaviest vertices first.
fn choose(classes: &Classes, mut room: u64) -> Vec<bool> {
    let sizes = &classes.summary.sizes;
    let mut edges = vec![0u64; sizes.len()];
    for (key, count) in classes.summary.cells.iter() {
        key.fields()[1..].iter().for_each(|&class| edges[class as usize] += count as u64);
    }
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

impl Statistic for Directory {
    fn is_wanted(&self, recipe: &Recipe) -> bool {
        recipe.has(Stat::Classes)
    }

    fn collect(&self, worker: &mut Worker) -> Result<()> {
        let sizes: Vec<u32> = worker.listen()?;
        let mut heaviest = BinaryHeap::new();
        for (id, vertex) in worker.share.vertices() {
            let rank = (Reverse(vertex.all_neighbours().len()), id);
            let is_heavy = heaviest.len() < MOST_HUBS || heaviest.peek().is_some_and(|lightest| rank < *lightest);
            if is_heavy && sizes.get(usize::from(worker.class(id))).is_some_and(|&size| size > 1) {
                heaviest.push(rank);
            }
            if heaviest.len() > MOST_HUBS {
                heaviest.pop();
            }
        }
        let hub = |rank: (Reverse<usize>, VertexId)| {
            let lists = worker.share.vertex(rank.1).links();
            let mut cells: Vec<_> = lists
                .flat_map(|(port, list)| list.iter().map(move |&to| (port, to)))
                .map(|(port, to)| (port, worker.class(to)))
                .collect();
            cells.sort_unstable();
            Hub { rank, cells: cells.chunk_by(|a, b| a == b).map(|same| (same[0], same.len() as u32)).collect() }
        };
        let hubs = fitting(heaviest.into_sorted_vec().into_iter().map(hub));

        worker.tell(&hubs);
        Ok(())
    }

    fn merge(&self, launcher: &mut Launcher, sections: &mut Sections) -> Result<()> {
        launcher.answer(&sections.classes.as_ref().map_or(&[][..], |classes| &classes.summary.sizes));
        let store = launcher.store;
        let name = |id: VertexId| name_hash(&store.names.name(id));
        let room = launcher.recipe.budget.map(|budget| budget.saturating_sub(sections.to_bytes().len() as u64));
        let directory = sections.classes.as_ref().map(|classes| {
            let is_listed = choose(classes, room.map_or(MOST_LISTED, |room| MOST_LISTED.min(room / LISTED_BYTES)));
            let members =
                (0..).zip(&launcher.membership).filter(|(_, class)| is_listed.get(usize::from(**class)) == Some(&true));
            let listed: Vec<_> = members.map(|(id, &class)| (name(id), class)).collect();
            classes::Directory::new(is_listed, &listed)
        });
        let mut hubs: Vec<Hub> = launcher.gather_all::<Vec<Hub>>()?.into_iter().flatten().collect();
        hubs.sort_unstable_by_key(|hub| hub.rank);
        let Some(mut directory) = directory else { return Ok(()) };
        let bare = directory.clone();
        let mut cells = Vec::new();
        for (number, hub) in (0..).zip(fitting(hubs.into_iter())) {
            directory.hubs.insert(name(hub.rank.1), number);
            let cell =
                |((port, class), edges): (_, u32)| (classes::Directory::hub_cell(number, port, class), edges.into());
            cells.extend(hub.cells.into_iter().map(cell));
        }
        directory.hub_cells = Table::sum(cells);
        sections.directory = [directory, bare]
            .into_iter()
            .find(|directory| room.is_none_or(|room| crate::budget::size_of(directory) <= room));
        Ok(())
    }
}
