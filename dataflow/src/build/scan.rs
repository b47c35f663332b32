//! The one pass over a worker's vertices that needs their neighbours' degrees.

use cegstat_stats::internal::{Coverage, Shape};
use cegstat_stats::{Recipe, Stat};

use super::degrees::DegreeSurvey;
use super::halo::Halo;
use super::triangles::Forward;
use super::{MAX_ENTRIES, too_many_entries};
use crate::error::Result;
use crate::kernel::{Counter, Layout, Neighbourhood, Repeats, Vector, Weight};
use crate::store::{Manifest, Share, VertexId};

/// About how many neighbours are fetched at once.
const BLOCK: usize = 512;

pub(super) struct Scan {
    pub counter: Counter,
    pub degrees: Option<DegreeSurvey>,
    pub forward: Forward,
    /// With classes, the sum of [`Weight::roots`] over each list of each vertex in turn.
    pub roots: Vec<u32>,
}

/// Refuses at once a graph in which one vertex alone has too many kinds of stars.
pub(super) fn check_size(share: &Share, manifest: &Manifest, coverage: &Coverage) -> Result<()> {
    if !Layout::of(manifest).is_wide() {
        return Ok(());
    }
    let ports = share.vertices().map(|(_, vertex)| vertex.links().count()).max().unwrap_or(0) as u128;
    let (shape, entries) = match coverage {
        Coverage::All => (Shape::Star, ports * (ports + 1) * (ports + 2) / 6),
        Coverage::Listed(_) => (Shape::Wedge, ports * (ports + 1) / 2),
    };
    if entries > MAX_ENTRIES as u128 { Err(too_many_entries(shape.edges())) } else { Ok(()) }
}

pub(super) fn scan(
    share: &Share,
    manifest: &Manifest,
    recipe: &Recipe,
    coverage: Coverage,
    halo: &Halo,
) -> Result<Scan> {
    let layout = Layout::of(manifest);
    let (mut counter, mut forward) = (Counter::new(layout, coverage), Forward::new(share));
    let mut survey = recipe.has(Stat::Degrees).then(|| DegreeSurvey::new(layout));
    let (classes, root_of, mut roots) = (recipe.has(Stat::Classes), Weight::roots(), Vec::new());
    let (mut degrees, mut reach, mut around) = (Vector::new(layout), Vector::new(layout), Neighbourhood::default());

    let (mut repeats, mut heavier) = (Repeats::new(), Vec::new());
    let (mut vertices, mut block, mut neighbours, mut slots) = (share.vertices(), Vec::new(), Vec::new(), Vec::new());
    loop {
        neighbours.clear();
        while let Some((id, vertex)) = (neighbours.len() < BLOCK).then(|| vertices.next()).flatten() {
            block.push((id, vertex, neighbours.len()));
            neighbours.extend_from_slice(vertex.all_neighbours());
        }
        if block.is_empty() {
            break;
        }
        halo.fetch(&neighbours, &mut slots);
        heavier.resize(neighbours.len().max(heavier.len()), [0; 2]);

        for (id, vertex, first) in block.drain(..) {
            degrees.set(vertex.degrees());
            counter.stars(&degrees);
            survey.iter_mut().for_each(|survey| survey.vertex(id, &degrees));

            let rank = |weight: Weight, id: VertexId| u64::from(weight.0) << 32 | u64::from(id);
            let (own, mut next, mut kept) = (rank(Weight::of(vertex.all_neighbours().len()), id), first, 0);
            for (port, list) in vertex.links() {
                let (slots, paths) = (&slots[next..][..list.len()], counter.three && port.is_outgoing());
                let (sums, mut root) = (paths || survey.is_some(), 0u64);
                next += list.len();
                for (&neighbour, &slot) in list.iter().zip(slots) {
                    root += u64::from(root_of[usize::from(slot.weight().0)]);
                    heavier[kept] = [neighbour, port.0];
                    kept += usize::from(rank(slot.weight(), neighbour) > own);
                    if sums {
                        halo.add_to(&mut reach, slot);
                    }
                }
                if paths {
                    counter.paths(port, &degrees, &reach);
                }
                survey.iter_mut().for_each(|survey| survey.maxima.end(port, &reach));
                reach.clear();
                if classes {
                    roots.push(root.min(u32::MAX.into()) as u32);
                }
            }

            if counter.three {
                forward.push(id, &mut heavier[..kept]);
            }
            if repeats.are_possible(id, &neighbours[first..next]) {
                around.set(vertex);
                counter.parallels(id, &degrees, around.links());
            }
            if layout.is_wide() && counter.least_entries() > MAX_ENTRIES {
                return Err(too_many_entries(2 + usize::from(counter.three)));
            }
        }
    }
    Ok(Scan { counter, degrees: survey, forward, roots })
}
