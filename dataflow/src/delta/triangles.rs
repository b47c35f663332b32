//! The triangles that have a changed side. They are counted once before a batch and once after it.

use cegstat_base::Result;
use cegstat_stats::internal::ports::Port;
use cegstat_store::ranked::Bitmap;
use cegstat_store::{Share, Vertex, VertexId, times_in};

use super::changes::{Changes, Records};
use crate::flow::{Flow, records};
use crate::kernel::Counter;

/// About how many neighbours are marked and unmarked in the time of a search in one list.
const MARKS_PER_SEARCH: usize = 8;

/// An end of a changed side.
#[derive(Clone, Copy)]
struct End<'a> {
    id: VertexId,
    record: Vertex<'a>,
    /// The other ends of all its changed sides.
    partners: &'a [VertexId],
}

/// The lists of the labels whose triangles are counted.
fn counted_lists<'a>(vertex: Vertex<'a>, counter: &Counter) -> Vec<(Port, &'a [VertexId])> {
    vertex.links().filter(|&(port, _)| counter.has_three(port)).collect()
}

/// The ports that lead to `neighbour`, each with its number of edges.
fn towards(lists: &[(Port, &[VertexId])], neighbour: VertexId) -> impl Iterator<Item = (Port, u64)> + Clone {
    lists.iter().map(move |&(port, list)| (port, times_in(list, neighbour) as u64)).filter(|&(_, edges)| edges > 0)
}

/// Sends each changed side's lighter end to the owner of the heavier: their ids, its number of partners, and then those and
/// its record.
fn send_lighter_ends(flow: &mut Flow, share: &Share, changes: &Changes, vertices: &Records) -> Result<Vec<Vec<u32>>> {
    let mut outboxes: Vec<Vec<u32>> = flow.outboxes();
    for &(light, record) in vertices {
        let weight = changes.weight(light.id);
        for &heavy in light.partners.iter().filter(|&&partner| weight < changes.weight(partner)) {
            if record.all_neighbours().len() > 1 && record.links().any(|(_, list)| list.binary_search(&heavy).is_ok()) {
                let words = &mut outboxes[share.partition.owner(heavy)];
                words.extend([
                    heavy,
                    light.id,
                    light.partners.len() as u32,
                    (light.partners.len() + record.0.len()) as u32,
                ]);
                words.extend_from_slice(light.partners);
                words.extend_from_slice(record.0);
            }
        }
    }
    flow.exchange_words(outboxes)
}

/// Counts them in the graph as `share` has it. `marks` is empty before and after.
pub(super) fn count(
    flow: &mut Flow,
    share: &Share,
    changes: &Changes,
    vertices: &Records,
    marks: &mut Bitmap,
    counter: &mut Counter,
) -> Result<()> {
    if !counter.three {
        return Ok(());
    }
    let received = send_lighter_ends(flow, share, changes, vertices)?;
    let mut sides: Vec<(VertexId, End)> = Vec::new();
    for ([heavy, id, partners], words) in received.iter().flat_map(|words| records(words)) {
        let (partners, record) = words.split_at(partners as usize);
        sides.push((heavy, End { id, record: Vertex(record), partners }));
    }
    sides.sort_unstable_by_key(|(heavy, _)| *heavy);
    for sides in sides.chunk_by(|a, b| a.0 == b.0) {
        let id = sides[0].0;
        let heavy =
            End { id, record: share.vertex(id), partners: changes.find(id).map_or(&[], |heavy| heavy.partners) };
        let lists = counted_lists(heavy.record, counter);
        let neighbours = || lists.iter().flat_map(|(_, list)| list.iter().copied());
        // A hub's neighbours are searched for the few that its partners have, and not all marked.
        let searches = lists.len() * sides.iter().map(|(_, light)| light.record.all_neighbours().len()).sum::<usize>();
        let is_marked = lists.iter().map(|(_, list)| list.len()).sum::<usize>() < MARKS_PER_SEARCH * searches;
        if is_marked {
            neighbours().for_each(|neighbour| marks.insert(neighbour));
        }
        for &(_, light) in sides {
            close(light, heavy, &lists, |third| !is_marked || marks.contains(third), counter);
        }
        if is_marked {
            neighbours().for_each(|neighbour| marks.remove(neighbour));
        }
    }
    Ok(())
}

/// Counts the triangles whose first changed side this is. `may_close` is true at least of the heavy end's neighbours.
fn close(
    light: End,
    heavy: End,
    heavy_lists: &[(Port, &[VertexId])],
    may_close: impl Fn(VertexId) -> bool,
    counter: &mut Counter,
) {
    let pair = |a: VertexId, b: VertexId| [a.min(b), a.max(b)];
    let side = pair(light.id, heavy.id);
    let light_lists = counted_lists(light.record, counter);
    for &(r, list) in &light_lists {
        for back in list.chunk_by(|a, b| a == b).filter(|back| may_close(back[0])) {
            let third = back[0];
            let is_earlier = |end: End| pair(end.id, third) < side && end.partners.binary_search(&third).is_ok();
            if side.contains(&third) || is_earlier(light) || is_earlier(heavy) {
                continue;
            }
            for (q, at_q) in towards(heavy_lists, third) {
                for (p, at_p) in towards(&light_lists, heavy.id) {
                    counter.parallel_triangles([p, q, r.reverse()], [at_p, at_q, back.len() as u64]);
                }
            }
        }
    }
}
