//! A worker's part of an update: the delta rules of one batch after another.
//!
//! With `d` the degree vectors before the batch, `d'` after it and `Δ` their difference, the paths
//! over a label change by the sum of `±d(u)⊗d(v)` over its changed edges, plus the sum of
//! `Δ(u)⊗d'(v) + d'(u)⊗Δ(v) − Δ(u)⊗Δ(v)` over its edges after the batch.

use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::sections::{Coverage, Focus};
use cegstat_stats::internal::shapes::Shape;
use cegstat_stats::internal::table::Table;
use cegstat_stats::{Labels, Recipe, Stat};
use foldhash::HashMap;

use super::collections::Collections;
use super::feed::Feed;
use super::gather::{List, gather};
use super::hubs::{Hubs, LONG_LIST};
use super::local::{Cycles, Degrees};
use super::protocol::{Batch, Ceiling, Ceilings, Effect, Endpoint, Request};
use super::suspects::Suspect;
use crate::flow::{Flow, decode, encode};
use crate::kernel::{Counter, Layout, Maxima, Surplus, Turned, Vector, is_stored};
use cegstat_base::Result;
use cegstat_store::ranked::Bitmap;
use cegstat_store::{DegreeVector, Edge, EdgeChange, Manifest, Share, VertexId};

type Differences = HashMap<VertexId, Vec<(Port, i64)>>;

struct Worker<'a> {
    flow: Flow<'a>,
    share: Share,
    labels: Labels,
    recipe: Recipe,
    coverage: Coverage,
    collections: Collections,
    feed: Feed,
    hubs: Hubs,
    /// It is empty between batches.
    marks: Bitmap,
}

pub(crate) fn work(
    flow: Flow,
    share: Share,
    manifest: &Manifest,
    recipe: Recipe,
    focus: Option<Focus>,
    joins: Table,
) -> Result<()> {
    let (collections, coverage) =
        (Collections::new(flow.context), Coverage::new(&recipe, &manifest.labels, focus.as_ref()));
    joins.prepare();
    let hubs = Hubs {
        parallel: manifest
            .property_graph
            .parallel
            .keys()
            .copied()
            .filter(|&label| manifest.has_parallels(label))
            .collect(),
        ..Hubs::default()
    };
    let mut worker = Worker {
        flow,
        share,
        labels: manifest.labels.clone(),
        recipe,
        coverage,
        collections,
        feed: Feed::new(joins),
        hubs,
        marks: Bitmap::default(),
    };
    while let Some(request) = worker.flow.context.receive() {
        let answer = match decode(&request)? {
            Request::Apply(batch) => encode(&worker.apply(batch.into_owned())?),
            Request::Excerpts(ids) => {
                let own = ids.into_iter().filter(|&id| worker.share.owns(id));
                encode(&Vec::from_iter(own.map(|id| worker.share.excerpt(id))))
            }
        };
        worker.share.check()?;
        worker.flow.context.send(answer);
    }
    Ok(())
}

/// The ceilings with the degrees after the batch.
fn revised(ceilings: Vec<(Port, Ceiling)>, after: &Degrees, differences: &Differences) -> Ceilings {
    let mut ceilings: Ceilings = ceilings.into_iter().collect();
    for (&id, difference) in differences {
        for &(port, change) in difference {
            if let Some(Ceiling { sequence, .. }) = ceilings.get_mut(&port) {
                let degree = after.of(id).at(port);
                let steps = [(degree, 1), (degree.wrapping_sub(change as u32), -1)];
                steps.into_iter().filter(|step| step.0 > 0).for_each(|(degree, by)| sequence.adjust(degree, by));
            }
        }
    }
    ceilings
}

impl Worker<'_> {
    fn layout(&self) -> Layout {
        Layout::with_loops(self.labels.names().len())
    }

    /// The owner of its source knows whether a change takes effect, and tells all workers.
    fn effective(&mut self, changes: &[EdgeChange]) -> Result<Vec<EdgeChange>> {
        let peers = self.flow.peers();
        let mut places = Vec::new();
        let mut stage = self.flow.stage(|words| places.extend_from_slice(words));
        for (place, &(edge, wanted)) in (0..).zip(changes).filter(|(_, (edge, _))| self.share.owns(edge.src)) {
            if wanted != self.share.has(edge, self.labels.name(edge.label).is_vertex()) {
                (0..peers).try_for_each(|peer| stage.send(peer, |words| words.push(place)))?;
            }
        }
        stage.finish()?;
        places.sort_unstable();
        Ok(places.into_iter().map(|place| changes[place as usize]).collect())
    }

    fn apply(&mut self, batch: Batch) -> Result<Effect> {
        batch.new_labels.iter().for_each(|name| _ = self.labels.intern(name));
        self.share.ids = batch.ids;
        let layout = self.layout();
        let mut changes = self.effective(&batch.changes)?;
        changes.extend(batch.certain);
        let share = &self.share;

        let mut own: Vec<VertexId> =
            changes.iter().flat_map(|(edge, _)| [edge.src, edge.dst]).filter(|&id| share.owns(id)).collect();
        own.sort_unstable();
        own.dedup();
        let pairs = changes.iter().filter(|(edge, _)| edge.src != edge.dst);
        let mut pairs: Vec<_> = pairs.map(|(Edge { src, dst, .. }, _)| [*src.min(dst), *src.max(dst)]).collect();
        pairs.sort_unstable();
        pairs.dedup();

        let mut counter = Counter::new(layout, self.coverage.clone());
        counter.subtract = true;
        let mut cycles = Cycles { own: &own, pairs: &pairs, marks: &mut self.marks };
        let before = Degrees::exchange(&mut self.flow, &self.share, &own)?;
        cycles.count(&mut self.flow, &self.share, &before, &mut counter)?;
        for &(edge, present) in &changes {
            let halves = edge.halves(self.labels.name(edge.label).is_vertex());
            halves.for_each(|(vertex, half)| self.share.change(vertex, half, present));
        }
        counter.subtract = false;
        let after = Degrees::exchange(&mut self.flow, &self.share, &own)?;
        cycles.count(&mut self.flow, &self.share, &after, &mut counter)?;

        let differences = after.since(&before);
        self.hubs.parallel.extend(batch.parallel_labels);
        self.hubs.revise(&self.share, &changes, &own, &before, &differences);
        changes.retain(|(edge, _)| self.share.owns(edge.src));
        self.changed_middles(&changes, &before, &mut counter);
        let (mut turned, mut maxima) = (Turned::new(layout), Maxima::new(layout, &self.coverage.focus.degrees));
        own.iter().for_each(|&id| turned.vertex(&mut counter, [before.of(id), after.of(id)], &differences[&id]));
        self.changed_ends(&own, &differences, &mut counter);
        let ceilings = revised(batch.ceilings, &after, &differences);
        let suspects = self.neighbourhoods(&own, &differences, &ceilings, &mut counter, &mut turned, &mut maxima)?;
        self.far_maxima(suspects, &after, &differences, &ceilings, &mut maxima)?;

        let mut effect = Effect::default();
        counter.drain(&Shape::ALL, |key, term| effect.counts.0.push((key, term as i128)));
        turned.drain(|pattern, term| {
            effect.counts.0.extend(is_stored(&self.coverage, pattern).then_some((pattern.0, term)))
        });
        effect.counts.consolidate();

        let inputs = &mut self.collections.inputs;
        let endpoint =
            |id| -> &Endpoint { &batch.endpoints[batch.endpoints.partition_point(|endpoint| endpoint.id < id)] };
        batch.seeds.into_iter().for_each(|seed| self.feed.seed(inputs, seed, self.share.worker == 0));
        maxima.visit(|key, rows| self.feed.join_degree(inputs, key, rows));
        for &(edge, present) in &changes {
            let is_vertex_label = self.labels.name(edge.label).is_vertex();
            Feed::edge(inputs, edge, is_vertex_label, [edge.src, edge.dst].map(endpoint), if present { 1 } else { -1 });
        }
        for &id in &own {
            let (vertex, old, new) = (endpoint(id), before.of(id), after.of(id));
            for &(port, _) in &differences[&id] {
                self.feed.degree(inputs, vertex, port, old.at(port), -1);
                self.feed.degree(inputs, vertex, port, new.at(port), 1);
            }
            if old.0.is_empty() != new.0.is_empty() {
                effect.arrivals.push((id, old.0.is_empty()));
                vertex
                    .class
                    .into_iter()
                    .for_each(|class| inputs.vertices.update(class, if old.0.is_empty() { 1 } else { -1 }));
            }
        }
        Ok(Effect { changes, entries: self.collections.differences(self.flow.context)?, ..effect })
    }

    /// The first term: the paths whose middle edge has changed.
    fn changed_middles(&self, changes: &[EdgeChange], before: &Degrees, counter: &mut Counter) {
        let [mut near, mut far] = [(); 2].map(|()| Vector::new(self.layout()));
        let three = counter.three;
        for &(edge, present) in changes.iter().filter(|(edge, _)| three && !self.labels.name(edge.label).is_vertex()) {
            near.set(before.of(edge.src));
            far.set(before.of(edge.dst));
            counter.subtract = !present;
            counter.paths(Port::outgoing(edge.label), &near, &far);
        }
        counter.subtract = false;
    }

    /// The last term: the paths whose middle edge has changed vertices at both ends.
    fn changed_ends(&mut self, own: &[VertexId], differences: &Differences, counter: &mut Counter) {
        if !counter.three {
            return;
        }
        differences.keys().for_each(|&id| self.marks.insert(id));
        for (id, vertex) in self.share.each(own) {
            for (port, list) in vertex.links().filter(|(port, _)| port.is_outgoing()) {
                for other in list.iter().filter(|&&other| self.marks.contains(other)) {
                    for &(near, by) in &differences[&id] {
                        differences[other]
                            .iter()
                            .for_each(|&(far, and)| counter.add(Shape::Path, [port, near, far], -by * and));
                    }
                }
            }
        }
        differences.keys().for_each(|&id| self.marks.remove(id));
    }

    /// The ports at which a vertex has more edges, each with the degree up to which its neighbours at `port` are harmless.
    fn gains<'g>(
        &'g self,
        port: Port,
        degrees: DegreeVector<'g>,
        difference: &'g [(Port, i64)],
        ceilings: &'g Ceilings,
    ) -> impl Iterator<Item = (Port, u32)> {
        let gains =
            difference.iter().filter(move |&&(gained, by)| by > 0 && self.has_maxima(port) && self.has_maxima(gained));
        gains.filter_map(move |&(gained, _)| Some((gained, ceilings.get(&gained)?.harmless(port, degrees.at(gained)))))
    }

    fn has_maxima(&self, port: Port) -> bool {
        self.recipe.has(Stat::Degrees) && self.coverage.focus.degrees.has(port)
    }

    /// All that needs the changed vertices' neighbours: the other terms, and the maxima at those vertices. It gives the
    /// suspects of the lists that are not kept.
    fn neighbourhoods(
        &mut self,
        own: &[VertexId],
        differences: &Differences,
        ceilings: &Ceilings,
        counter: &mut Counter,
        turned: &mut Turned,
        maxima: &mut Maxima,
    ) -> Result<Vec<Suspect>> {
        let (layout, degrees, three) = (self.layout(), self.recipe.has(Stat::Degrees), counter.three);
        let (mut lists, mut vector) = (Vec::new(), Vector::new(layout));
        for (id, vertex) in self.share.each(own) {
            vector.set(vertex.degrees());
            if degrees {
                maxima.centre(&vector);
            }
            let difference = &differences[&id];
            for (port, _) in vertex.links().filter(|&(port, _)| counter.has_three(port) || self.has_maxima(port)) {
                let harmless = self.gains(port, vertex.degrees(), difference, ceilings).map(|gain| gain.1).min();
                lists.push(List { vertex: id, port, harmless: harmless.unwrap_or(u32::MAX) });
            }
        }

        let mut suspects = Vec::new();
        let busy = |vertex, port| suspects.push(Suspect { vertex, port, queue: None });
        let total = |List { vertex, port, .. }, reach: &Vector, surplus: &Surplus| {
            if three {
                let changes = &differences[&vertex];
                counter.wide_paths(port, changes.iter().copied(), surplus.ports());
                turned.paths(counter, port, changes, reach);
            }
            if degrees {
                maxima.end(port, reach);
            }
        };
        gather(&mut self.flow, &self.share, layout, &mut self.hubs, &lists, busy, total)?;
        Ok(suspects)
    }

    /// The maxima at the changed vertices' neighbours: at `suspects`, and at those of the kept lists.
    fn far_maxima(
        &mut self,
        mut suspects: Vec<Suspect>,
        after: &Degrees,
        differences: &Differences,
        ceilings: &Ceilings,
        maxima: &mut Maxima,
    ) -> Result<()> {
        for (&hub, difference) in differences {
            if !self.hubs.vertices.contains(hub) {
                continue;
            }
            for (port, _) in after.of(hub).filter(|&(_, degree)| degree as usize >= LONG_LIST) {
                for (gained, harmless) in Vec::from_iter(self.gains(port, after.of(hub), difference, ceilings)) {
                    self.hubs.suspect((hub, port), gained, harmless, &mut suspects);
                }
            }
        }
        suspects.sort_unstable();
        suspects.dedup();
        let list = |suspect: &Suspect| List { vertex: suspect.vertex, port: suspect.port, harmless: u32::MAX };
        let mut lists: Vec<List> = suspects.iter().map(list).collect();
        lists.dedup();

        // A suspect that has lost its edges gets no sum, and leaves its queue.
        let (layout, mut rooms, mut rest) = (self.layout(), Vec::new(), suspects.into_iter().peekable());
        let total = |summed: List, reach: &Vector, _: &Surplus| {
            maxima.end(summed.port, reach);
            while let Some(suspect) = rest.next_if(|suspect| list(suspect) <= summed) {
                if let Some((_, gained)) = suspect.queue.filter(|_| list(&suspect) == summed) {
                    let end = ceilings[&gained].end(summed.port.reverse());
                    rooms.push((suspect, end.saturating_sub(reach.at(gained).into())));
                }
            }
        };
        gather(&mut self.flow, &self.share, layout, &mut self.hubs, &lists, |_, _| (), total)?;
        rooms.into_iter().for_each(|(suspect, room)| self.hubs.put_off(suspect, room));
        Ok(())
    }
}
