//! A worker's part of an update: the delta rules of one batch after another. It gets the changes of its own vertices.
//!
//! With `d` the degree vectors before the batch, `d'` after it and `Δ` their difference, the paths
//! over a label change by the sum of `±d(u)⊗d(v)` over its changed edges, plus the sum of
//! `Δ(u)⊗d'(v) + d'(u)⊗Δ(v) − Δ(u)⊗Δ(v)` over its edges after the batch.

use cegstat_base::Result;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::revision::Differences;
use cegstat_stats::internal::sections::{Chosen, Coverage};
use cegstat_stats::internal::shapes::Shape;
use cegstat_stats::{Labels, Stat};
use cegstat_store::random::{below, mix};
use cegstat_store::ranked::Bitmap;
use cegstat_store::{EdgeChange, Manifest, Share, Spread, Vertex, VertexId};

use super::ceilings::Ceilings;
use super::changes::{Changes, Records};
use super::collections::Collections;
use super::feed::Feed;
use super::gather::{Gatherer, List};
use super::hubs::{Gain, Hubs};
use super::parallels::{Parallels, Version};
use super::protocol::{Effect, Endpoint, Portion, Reply, Request, Start};
use super::suspects::{ListId, Suspect};
use super::triangles;
use crate::flow::{Flow, decode, encode};
use crate::kernel::{Counter, Layout, Maxima, Surplus, Turned, Vector, is_stored};

struct Worker<'a> {
    flow: Flow<'a>,
    labels: Labels,
    coverage: Coverage,
    /// The labels whose 2-joins have maximum degrees, and those whose neighbours' degrees some statistic needs.
    with_maxima: Chosen,
    wanted: Chosen,
    collections: Collections,
    feed: Feed,
    ceilings: Ceilings,
    hubs: Hubs,
    parallels: Parallels,
    /// It is empty between uses.
    marks: Bitmap,
}

/// What a batch does to the joins, as one worker has found so far.
struct Found {
    counter: Counter,
    turned: Turned,
    maxima: Maxima,
}

/// The labels that are in either.
fn either(first: &Chosen, second: &Chosen) -> Chosen {
    let (Chosen::Marked(first), Chosen::Marked(second)) = (first, second) else { return Chosen::All };
    let is_marked = |label| first.get(label) == Some(&true) || second.get(label) == Some(&true);
    Chosen::Marked((0..first.len().max(second.len())).map(is_marked).collect())
}

pub(crate) fn work(mut flow: Flow, mut share: Share, spread: Spread, manifest: &Manifest, start: Start) -> Result<()> {
    let Start { recipe, focus, known } = start;
    let coverage = Coverage::new(&recipe, &manifest.labels, focus.as_ref());
    let with_maxima =
        if recipe.has(Stat::Degrees) { coverage.focus.degrees.clone() } else { Chosen::Marked(Vec::new()) };
    let known = flow.once_in_process(|| {
        known.degrees.iter().for_each(|degrees| degrees.joins.prepare());
        known.class_maxima.prepare();
        Ok(known)
    })?;
    let mut hubs = Hubs::default();
    hubs.parallel.extend(manifest.property_graph.parallel.keys().filter(|&&label| manifest.has_parallels(label)));
    let mut worker = Worker {
        collections: Collections::new(flow.context),
        flow,
        labels: manifest.labels.clone(),
        wanted: either(&coverage.focus.triples, &with_maxima),
        with_maxima,
        coverage,
        feed: Feed::new(known.clone()),
        ceilings: Ceilings::new(known),
        hubs,
        parallels: Parallels::default(),
        marks: Bitmap::default(),
    };
    worker.flow.context.send(encode(&Reply::Ready(spread)));
    while let Some(request) = worker.flow.context.receive() {
        let reply = match decode(&request)? {
            Request::Apply(portion) => Reply::Applied(worker.apply(&mut share, portion)?),
            Request::Excerpts(ids) => Reply::Excerpts(ids.into_iter().map(|id| share.excerpt(id)).collect()),
        };
        share.check()?;
        worker.flow.context.send(encode(&reply));
    }
    Ok(())
}

impl Worker<'_> {
    fn apply(&mut self, share: &mut Share, Portion { batch, endpoints, all_ends }: Portion) -> Result<Effect> {
        batch.new_labels.iter().for_each(|name| _ = self.labels.intern(name));
        share.ids = batch.ids;
        self.hubs.parallel.extend(batch.parallel_labels);
        let mut edges = share.effective(&batch.changes, &self.labels);
        edges.extend(batch.certain);
        let changes = Changes::new(&mut self.flow, share, &self.labels, &edges)?;
        edges.retain(|(edge, _)| share.owns(edge.src));

        let counter = Counter::new(Layout::with_loops(self.labels.names().len()), self.coverage.clone());
        let (turned, maxima) = (Turned::new(&counter), Maxima::new(counter.layout, &self.with_maxima));
        let mut found = Found { counter, turned, maxima };
        self.cycles(Version::Before, share, &changes, &changes.with_records(share), &mut found.counter)?;
        changes.apply_to(share);
        let vertices = &changes.with_records(share);
        self.cycles(Version::After, share, &changes, vertices, &mut found.counter)?;
        self.changed_middles(&edges, &changes, &mut found.counter);
        let told =
            self.hubs.tell_neighbours(&mut self.flow, share, vertices, &bytemuck::pod_collect_to_vec(&all_ends))?;
        self.changed_ends(&changes, vertices, &told, &mut found.counter);
        drop(told);
        self.centres(vertices, &mut found);
        self.ceilings.revise(&mut self.flow, vertices)?;
        let suspects = self.neighbourhoods(share, vertices, &mut found)?;
        self.far_maxima(share, suspects, &mut found.maxima)?;

        let counts = self.counts(found.counter, found.turned)?;
        found.maxima.ends_of_one_neighbour();
        found.maxima.visit(|key, rows| self.feed.join_degree(&mut self.collections.inputs, key, rows));
        let arrivals = self.feed_collections(&edges, vertices, &endpoints)?;
        let entries = self.collections.differences(self.flow.context)?;
        Ok(Effect { changes: edges, arrivals, counts, entries })
    }

    /// The joins with a cycle that the batch may change: those before it are subtracted, and those after it added.
    fn cycles(
        &mut self,
        version: Version,
        share: &Share,
        changes: &Changes,
        vertices: &Records,
        counter: &mut Counter,
    ) -> Result<()> {
        counter.subtract = version == Version::Before;
        self.parallels.count(version, vertices, &mut self.marks, counter);
        triangles::count(&mut self.flow, share, changes, vertices, &mut self.marks, counter)
    }

    /// The first term: the paths whose middle edge has changed.
    fn changed_middles(&self, edges: &[EdgeChange], changes: &Changes, counter: &mut Counter) {
        let [mut near, mut far] = [(); 2].map(|()| Vector::new(counter.layout));
        for &(edge, is_added) in edges.iter().filter(|(edge, _)| !self.labels.name(edge.label).is_vertex()) {
            if counter.has_three(Port::outgoing(edge.label)) {
                near.set(changes.before(edge.src));
                far.set(changes.before(edge.dst));
                counter.subtract = !is_added;
                counter.paths(Port::outgoing(edge.label), &near, &far);
            }
        }
        counter.subtract = false;
    }

    /// The last term: the paths whose middle edge has changed vertices at both ends. The kept sums learn of the batch
    /// by the same messages.
    fn changed_ends(&mut self, changes: &Changes, vertices: &Records, told: &[Vec<u32>], counter: &mut Counter) {
        self.hubs.revise(changes, vertices, told, &self.wanted, |port, source, target| {
            let is_counted = counter.has_three(port);
            for &(near, by) in source.iter().filter(|_| is_counted) {
                target.iter().for_each(|&(far, and)| counter.add(Shape::Path, [port, near, far], -by * and));
            }
        });
    }

    /// The joins that are centred on a changed vertex.
    fn centres(&self, vertices: &Records, found: &mut Found) {
        let mut degrees = Vector::new(found.counter.layout);
        for (vertex, record) in vertices {
            found.turned.vertex(&mut found.counter, [vertex.before, record.degrees()], vertex.difference);
            degrees.set(record.degrees());
            for gained in self.gains(vertex.difference) {
                found.maxima.centre_at(&degrees, gained);
            }
        }
    }

    /// The ports with maxima at which a vertex has more edges.
    fn gains<'a>(&'a self, difference: &'a [(Port, i64)]) -> impl Iterator<Item = Port> + Clone {
        difference.iter().filter(|&&(port, change)| change > 0 && self.with_maxima.has(port)).map(|&(port, _)| port)
    }

    /// All that needs the changed vertices' neighbours: the middle terms, and the maxima at those vertices. It gives this
    /// worker's suspects among the neighbours.
    fn neighbourhoods(
        &mut self,
        share: &Share,
        vertices: &Records,
        Found { counter, turned, maxima }: &mut Found,
    ) -> Result<Vec<Suspect>> {
        let mut lists = Vec::new();
        let mut gains_of_hubs = Vec::new();
        for (vertex, record) in vertices {
            let gains: Vec<_> =
                self.gains(vertex.difference).map(|gained| (gained, record.degrees().at(gained))).collect();
            let gained = gains.first().filter(|_| gains.len() == 1).map(|&(gained, _)| gained);
            for (port, neighbours) in record.links() {
                let (id, has_maxima) = (ListId { vertex: vertex.id, port }, self.with_maxima.has(port));
                let is_kept = self.hubs.sum(id).is_some() || self.hubs.is_worth_keeping(id, neighbours.len());
                let mut least_harmless = u32::MAX;
                for &(gained, degree) in gains.iter().filter(|_| has_maxima) {
                    let harmless = self.ceilings.harmless(port, gained, degree);
                    least_harmless = least_harmless.min(harmless);
                    gains_of_hubs.extend((is_kept && harmless < u32::MAX).then_some(Gain {
                        list: id,
                        gained,
                        harmless,
                    }));
                }
                if has_maxima || counter.has_three(port) {
                    lists.push(List { id, harmless: least_harmless, gained, only: None });
                }
            }
        }

        let mut suspects = Vec::new();
        let busy =
            |suspect, record: Vertex| suspects.extend(self.ceilings.room(suspect, record).is_none().then_some(suspect));
        let mut vertices = vertices.iter().map(|(changed, _)| changed).peekable();
        let total = |&List { id: ListId { vertex, port }, .. }: &List, reach: &Vector, surplus: &Surplus| {
            while vertices.next_if(|changed| changed.id < vertex).is_some() {}
            let difference = vertices.peek().map_or(&[][..], |changed| changed.difference);
            if counter.has_three(port) {
                counter.wide_paths(port, difference.iter().copied(), surplus.ports());
                turned.paths(port, difference, reach);
            }
            maxima.end(port, reach);
        };
        let layout = Layout::with_loops(self.labels.names().len());
        let mut gatherer = Gatherer { share, layout, wanted: &self.wanted, hubs: &mut self.hubs };
        gatherer.gather(&mut self.flow, &lists, busy, total)?;
        self.suspect_around_hubs(share, gains_of_hubs, &mut suspects)?;
        Ok(suspects)
    }

    /// Adds this worker's suspects in the kept lists of the hubs that have `gains`.
    fn suspect_around_hubs(&mut self, share: &Share, gains: Vec<Gain>, suspects: &mut Vec<Suspect>) -> Result<()> {
        let mut busy = Vec::new();
        for gain in self.flow.pool(gains)?.iter() {
            self.hubs.suspect(gain, self.ceilings.clock(gain.gained), &mut busy);
        }
        let vertices: Vec<VertexId> = busy.iter().map(|suspect| suspect.list.vertex).collect();
        for (&suspect, (_, record)) in busy.iter().zip(share.each(&vertices)) {
            match suspect.gained.zip(self.ceilings.room(suspect, record)) {
                Some((gained, room)) => self.hubs.put_off(suspect, self.ceilings.clock(gained) + room + 1),
                None => suspects.push(suspect),
            }
        }
        Ok(())
    }

    /// The maxima at the changed vertices' neighbours.
    fn far_maxima(&mut self, share: &Share, mut suspects: Vec<Suspect>, maxima: &mut Maxima) -> Result<()> {
        suspects.sort_unstable();
        suspects.dedup();
        let of_lists = || suspects.chunk_by(|a, b| a.list == b.list);
        let list = |same: &[Suspect]| {
            let only = same[0].gained.filter(|_| same[0].gained == same[same.len() - 1].gained);
            List { id: same[0].list, harmless: u32::MAX, gained: None, only }
        };
        let lists: Vec<List> = of_lists().map(list).collect();

        let (mut later, mut of_list) = (Vec::new(), of_lists());
        let total = |list: &List, reach: &Vector, _: &Surplus| {
            maxima.end(list.id.port, reach);
            for &suspect in of_list.next().into_iter().flatten() {
                if let Some(gained) = suspect.gained.filter(|_| suspect.hub.is_some()) {
                    let room =
                        self.ceilings.end(list.id.port.reverse(), gained).saturating_sub(reach.at(gained).into());
                    later.push((suspect, self.ceilings.clock(gained) + room + 1));
                }
            }
        };
        let layout = Layout::with_loops(self.labels.names().len());
        let mut gatherer = Gatherer { share, layout, wanted: &self.wanted, hubs: &mut self.hubs };
        gatherer.gather(&mut self.flow, &lists, |_, _| (), total)?;
        later.into_iter().for_each(|(suspect, until)| self.hubs.put_off(suspect, until));
        Ok(())
    }

    /// All workers' differences of the counts whose rows hash to this one.
    fn counts(&mut self, mut counter: Counter, turned: Turned) -> Result<Differences> {
        let mut own = Differences::default();
        counter.drain(&Shape::ALL, |key, term| own.0.push((key, term as i128)));
        turned.drain(|pattern, term| own.0.extend(is_stored(&self.coverage, pattern).then_some((pattern.0, term))));
        own.consolidate();
        let peers = self.flow.peers();
        let mut parts = vec![Differences::default(); peers];
        for row in own.0.chunk_by(|a, b| a.0.row_start() == b.0.row_start()) {
            parts[below(mix(0, row[0].0.row_start().0), peers)].0.extend_from_slice(row);
        }
        drop(own);
        let outboxes = parts.into_iter().map(|part| Vec::from_iter((!part.0.is_empty()).then_some(part))).collect();
        let mut all =
            Differences(self.flow.shuffle::<Differences>(outboxes)?.into_iter().flat_map(|part| part.0).collect());
        all.consolidate();
        Ok(all)
    }

    /// Gives the collections this worker's changes. It returns the vertices that have their first edge, or else have lost
    /// their last.
    fn feed_collections(
        &mut self,
        edges: &[EdgeChange],
        vertices: &Records,
        endpoints: &[Endpoint],
    ) -> Result<Vec<(VertexId, bool)>> {
        let inputs = &mut self.collections.inputs;
        let endpoint = |id| &endpoints[endpoints.partition_point(|endpoint| endpoint.id < id)];
        let sign = |is_added| if is_added { 1 } else { -1 };
        for &(edge, is_added) in edges {
            Feed::edge(
                inputs,
                edge,
                self.labels.name(edge.label).is_vertex(),
                [edge.src, edge.dst].map(endpoint),
                sign(is_added),
            );
        }
        let mut arrivals = Vec::new();
        for (vertex, record) in vertices {
            let id = vertex.id;
            let (own, is_new) = (endpoint(id), vertex.before.0.is_empty());
            for &(port, _) in vertex.difference {
                self.feed.degree(inputs, own, port, [vertex.before.at(port), record.degrees().at(port)]);
            }
            if is_new != record.is_empty() {
                arrivals.push((id, is_new));
                own.class.into_iter().for_each(|class| inputs.vertices.update(class, sign(is_new)));
            }
        }
        self.feed.sow(&mut self.flow, inputs)?;
        Ok(arrivals)
    }
}
