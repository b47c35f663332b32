//! The one pass over a worker's vertices that needs their neighbours' degrees.

use cegstat_stats::internal::{Coverage, Shape};
use cegstat_stats::{Recipe, Stat};

use super::degrees::DegreeSurvey;
use super::halo::Halo;
use super::triangles::Forward;
use super::{MAX_ENTRIES, too_many_entries};
use crate::error::Result;
use crate::kernel::{Counter, Layout, Neighbourhood, Vector, Weight};
use crate::store::{Manifest, Share};

/// How many vertices, and how many neighbours of one, are fetched ahead.
const AHEAD: usize = 8;

pub(super) struct Scan {
    pub counter: Counter,
    pub degrees: Option<DegreeSurvey>,
    pub forward: Forward,
    /// With classes, the sum of [`Weight::roots`] over each list of each vertex in turn.
    pub roots: Vec<u32>,
}

/// Refuses at once a graph in which one vertex alone has too many kinds of stars.
pub(super) fn check_size(share: &Share, coverage: &Coverage) -> Result<()> {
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

    let mut ahead = share.vertices().skip(AHEAD);
    for (id, vertex) in share.vertices() {
        if let Some((_, later)) = ahead.next() {
            later.all_neighbours().iter().take(2 * AHEAD).for_each(|&neighbour| halo.prefetch(neighbour));
        }
        degrees.set(vertex.degrees());
        counter.stars(&degrees);
        survey.iter_mut().for_each(|survey| survey.vertex(id, &degrees));

        let mut later = vertex.all_neighbours().iter().skip(2 * AHEAD);
        for (port, list) in vertex.links() {
            let paths = counter.three && port.is_outgoing();
            let (sums, mut root) = (paths || survey.is_some(), 0u64);
            reach.clear();
            for &neighbour in list {
                later.next().inspect(|&&later| halo.prefetch(later));
                let (weight, degrees) = halo.get(neighbour);
                root += u64::from(root_of[usize::from(weight.0)]);
                if sums {
                    reach.add(degrees);
                }
            }
            if paths {
                counter.paths(port, &degrees, &reach);
            }
            survey.iter_mut().for_each(|survey| survey.maxima.end(port, &reach));
            roots.extend(classes.then_some(root.min(u32::MAX.into()) as u32));
        }

        around.set(vertex);
        counter.parallels(id, &degrees, around.links());
        if counter.three {
            let own = (Weight::of(vertex.all_neighbours().len()), id);
            forward.push(id, around.links().iter().filter(|link| (halo.get(link[0]).0, link[0]) > own));
        }
        if degrees.len() > 4 && counter.least_entries() > MAX_ENTRIES {
            return Err(too_many_entries(2 + usize::from(counter.three)));
        }
    }
    Ok(Scan { counter, degrees: survey, forward, roots })
}
