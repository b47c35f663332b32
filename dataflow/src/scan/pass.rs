//! The one pass over a worker's vertices that needs their neighbours' degrees.

use cegstat_stats::internal::sections::Coverage;
use cegstat_stats::internal::shapes::Shape;
use cegstat_stats::{Recipe, Stat};

use super::forward::Forward;
use super::halo::Halo;
use super::survey::DegreeSurvey;

use crate::kernel::{Counter, Layout, Neighbourhood, Repeats, Surplus, Vector, Weight, link, links};
use cegstat_base::{Error, Result};
use cegstat_store::{Manifest, Share, VertexId};

/// About how many neighbours are fetched at once.
const BLOCK: usize = 512;

/// The most counts in one catalogue.
pub(crate) const MAX_ENTRIES: usize = 50_000_000;

pub(crate) fn too_many_entries(edges: usize) -> Error {
    let cure = if edges == 3 { "build with --max-join 2 or --workload FILE" } else { "use fewer labels" };
    Error::Refused(format!("the joins of {edges} edges would pass the limit of {MAX_ENTRIES} counts: {cure}"))
}

/// What the scan leaves. Each statistic takes its part.
pub(crate) struct Scan {
    pub counter: Option<Counter>,
    pub degrees: Option<DegreeSurvey>,
    pub forward: Option<Forward>,
    /// With classes, the sum of [`Weight::roots`] over each list of each vertex in turn.
    pub roots: Vec<u32>,
}

/// Refuses at once a graph in which one vertex alone has too many kinds of stars.
pub(crate) fn check_size(share: &Share, manifest: &Manifest, coverage: &Coverage) -> Result<()> {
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

pub(crate) fn scan(
    share: &Share,
    manifest: &Manifest,
    recipe: &Recipe,
    coverage: Coverage,
    halo: &Halo,
) -> Result<Scan> {
    let layout = Layout::of(manifest);
    let mut counter = Counter::new(layout, coverage);
    let mut forward = Forward::new(share);
    let mut survey = recipe.has(Stat::Degrees).then(|| DegreeSurvey::new(layout));
    let classes = recipe.has(Stat::Classes);
    let root_of = Weight::roots();
    let mut roots = Vec::new();

    // The vertex at hand: its degrees, the sum of its neighbours' at one port, and its links to heavier neighbours.
    let mut degrees = Vector::new(layout);
    let mut reach = Vector::new(layout);
    let mut surplus = Surplus::default();
    let mut single = Vector::new(layout);
    let has_parallels = manifest.property_graph.parallel.values().any(|&most| most > 1);
    let mut heavier = Vec::new();
    let mut around = Neighbourhood::default();
    let mut repeats = Repeats::new();

    // The block of vertices whose neighbours are fetched together.
    let mut vertices = share.vertices();
    let mut block = Vec::new();
    let mut neighbours = Vec::new();
    let mut slots = Vec::new();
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
            let own = rank(Weight::of(vertex.all_neighbours().len()), id);
            let mut next = first;
            let mut kept = 0;
            for (port, list) in vertex.links() {
                let slots = &slots[next..][..list.len()];
                let paths = counter.three && port.is_outgoing();
                let sums = paths || survey.is_some();
                let mut root = 0u64;
                next += list.len();
                if has_parallels && list.windows(2).any(|pair| pair[0] == pair[1]) {
                    let mut at = 0;
                    for run in list.chunk_by(|a, b| a == b) {
                        let slot = slots[at];
                        at += run.len();
                        root += u64::from(root_of[usize::from(slot.weight().0)]) * run.len() as u64;
                        for link in links(port, run).filter(|_| rank(slot.weight(), run[0]) > own) {
                            heavier[kept] = link;
                            kept += 1;
                        }
                        halo.add_to(&mut reach, slot);
                        if paths && run.len() > 1 {
                            halo.add_to(&mut single, slot);
                            surplus.add(run.len() as u64 - 1, single.wide_ports());
                            single.clear();
                        }
                    }
                    counter.wide_paths(
                        port,
                        degrees.ports().map(|(port, degree)| (port, degree.into())),
                        surplus.ports(),
                    );
                    surplus.clear();
                } else {
                    for (&neighbour, &slot) in list.iter().zip(slots) {
                        root += u64::from(root_of[usize::from(slot.weight().0)]);
                        heavier[kept] = link(neighbour, port);
                        kept += usize::from(rank(slot.weight(), neighbour) > own);
                        if sums {
                            halo.add_to(&mut reach, slot);
                        }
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
    Ok(Scan { counter: Some(counter), degrees: survey, forward: Some(forward), roots })
}
