//! A worker's part of an update: the delta rules of one batch after another.
//!
//! With `d` the degree vectors before the batch, `d'` after it and `Δ` their difference, the paths
//! over a label change by the sum of `±d(u)⊗d(v)` over its changed edges, plus the sum of
//! `Δ(u)⊗d'(v) + d'(u)⊗Δ(v) − Δ(u)⊗Δ(v)` over its edges after the batch.

use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::sections::Coverage;
use cegstat_stats::internal::shapes::Shape;
use cegstat_stats::{Labels, Recipe, Stat};
use foldhash::HashMap;

use super::collections::Collections;
use super::gather::{List, gather};
use super::local::{self, Degrees};
use super::protocol::{Batch, Ceilings, DegreeChange, Effect, Total, Touched};
use crate::flow::{Flow, decode, encode};
use crate::kernel::{Counter, Layout, Maxima, Vector};
use cegstat_base::Result;
use cegstat_store::{Edge, EdgeChange, Manifest, Share, VertexId};

type Differences = HashMap<VertexId, Vec<(Port, i64)>>;

struct Worker<'a> {
    flow: Flow<'a>,
    share: Share,
    labels: Labels,
    recipe: Recipe,
    coverage: Coverage,
    collections: Collections,
}

pub(crate) fn work(flow: Flow, share: Share, manifest: &Manifest, recipe: Recipe) -> Result<()> {
    let (collections, coverage) = (Collections::new(flow.context), Coverage::new(&recipe, &manifest.labels));
    let mut worker = Worker { flow, share, labels: manifest.labels.clone(), recipe, coverage, collections };
    while let Some(batch) = worker.flow.context.receive() {
        let effect = worker.apply(decode(&batch)?)?;
        worker.share.check()?;
        worker.flow.context.send(encode(&effect));
    }
    Ok(())
}

impl Worker<'_> {
    fn layout(&self) -> Layout {
        Layout::with_loops(self.labels.names().len())
    }

    fn apply(&mut self, batch: Batch) -> Result<Effect> {
        batch.new_labels.iter().for_each(|name| _ = self.labels.intern(name));
        self.share.ids = batch.ids;
        let (share, labels, layout) = (&self.share, &self.labels, self.layout());
        let words = batch.changes.iter().filter(|(edge, _)| share.owns(edge.src));
        let words = words.map(|&(edge, wanted)| (edge, wanted, share.has(edge, labels.name(edge.label).is_vertex())));
        let mut changes = self.collections.net_changes(self.flow.context, words)?;
        changes.extend(batch.parallel);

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
        let before = Degrees::exchange(&mut self.flow, &self.share, &own)?;
        local::count(&mut self.flow, &self.share, layout, &own, &pairs, &before, &mut counter)?;
        for &(edge, present) in &changes {
            let halves = edge.halves(self.labels.name(edge.label).is_vertex());
            halves.for_each(|(vertex, half)| self.share.change(vertex, half, present));
        }
        counter.subtract = false;
        let after = Degrees::exchange(&mut self.flow, &self.share, &own)?;
        local::count(&mut self.flow, &self.share, layout, &own, &pairs, &after, &mut counter)?;

        changes.retain(|(edge, _)| self.share.owns(edge.src));
        self.changed_middles(&changes, &before, &mut counter);
        let (differences, mut maxima) = (after.since(&before), Maxima::new(layout));
        self.neighbourhoods(&own, &differences, &batch.ceilings.into_iter().collect(), &mut counter, &mut maxima)?;

        let mut terms = Vec::new();
        counter.drain(&Shape::ALL, |key, term| terms.push((Total::Count(key), term as i128)));
        let mut touched = Vec::new();
        for &id in &own {
            let [old, new] = [&before, &after].map(|degrees| degrees.of(id));
            for &(port, _) in &differences[&id] {
                let runs = [(old.at(port), -1), (new.at(port), 1)].into_iter().filter(|run| run.0 > 0);
                terms.extend(runs.map(|(degree, term)| (Total::Frequency(port, degree), term)));
            }
            let degrees = differences[&id]
                .iter()
                .map(|&(port, _)| DegreeChange { port, before: old.at(port), after: new.at(port) })
                .collect();
            touched.push(Touched { id, arrival: i8::from(old.0.is_empty()) - i8::from(new.0.is_empty()), degrees });
        }
        let totals = self.collections.sum(self.flow.context, terms.into_iter())?;
        Ok(Effect { changes, totals, touched, maxima: maxima.drain(), edits: Vec::new() })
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

    /// All that needs the changed vertices' neighbours: the other terms and the maxima.
    fn neighbourhoods(
        &mut self,
        own: &[VertexId],
        differences: &Differences,
        ceilings: &Ceilings,
        counter: &mut Counter,
        maxima: &mut Maxima,
    ) -> Result<()> {
        let (layout, degrees, three) = (self.layout(), self.recipe.has(Stat::Degrees), counter.three);
        let (mut lists, mut vector) = (Vec::new(), Vector::new(layout));
        for (id, vertex) in self.share.each(own) {
            vector.set(vertex.degrees());
            if degrees {
                maxima.centre(&vector);
            }
            for (port, _) in vertex.links().filter(|_| three || degrees) {
                let gains = differences[&id].iter().filter(|change| change.1 > 0);
                let harmless = gains.filter_map(|&(gained, _)| {
                    Some(ceilings.get(&gained)?.harmless(port, vertex.degrees().at(gained)))
                });
                lists.push(List { vertex: id, port, note: harmless.min().unwrap_or(u32::MAX) });
            }
        }

        let mut suspects = Vec::new();
        let mut both_changed = Vec::new();
        let visit = |list: List, id, neighbour: cegstat_store::Vertex| {
            let back = list.port.reverse();
            let is_suspect = list.note < u32::MAX && neighbour.degrees().at(back) > list.note;
            if is_suspect || (three && list.port.is_outgoing()) {
                match differences.contains_key(&id) {
                    true => both_changed.extend((three && list.port.is_outgoing()).then_some((list, id))),
                    false => suspects.extend(is_suspect.then_some(List { vertex: id, port: back, note: 0 })),
                }
            }
        };
        gather(&mut self.flow, &self.share, layout, &lists, visit, |List { vertex, port, .. }, reach, surplus| {
            if three {
                counter.wide_paths(port, differences[&vertex].iter().copied(), surplus.ports());
            }
            if degrees {
                maxima.end(port, reach);
            }
            for &(own, change) in differences[&vertex].iter().filter(|_| three) {
                for (other, sum) in reach.ports() {
                    let cell = if port.is_outgoing() { [port, own, other] } else { [port.reverse(), other, own] };
                    counter.add(Shape::Path, cell, change * i64::from(sum));
                }
            }
        })?;
        for (list, id) in both_changed {
            for &(near, by) in &differences[&list.vertex] {
                differences[&id]
                    .iter()
                    .for_each(|&(far, and)| counter.add(Shape::Path, [list.port, near, far], -by * and));
            }
        }

        suspects.sort_unstable();
        suspects.dedup();
        gather(
            &mut self.flow,
            &self.share,
            layout,
            &suspects,
            |_, _, _| (),
            |list, reach, _| maxima.end(list.port, reach),
        )
    }
}
