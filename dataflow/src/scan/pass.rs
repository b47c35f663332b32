//! The scan of a worker's vertices that needs their neighbours' degrees.

use cegstat_base::Result;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::sections::{Chosen, Coverage};
use cegstat_stats::{Labels, Recipe, Stat};
use cegstat_store::tape::{Tape, Taped};
use cegstat_store::{DegreeVector, Manifest, Share, Vertex, VertexId};

use super::forward::{Forward, Weighed, rank};
use super::halo::Halo;
use super::neighbour_degrees::{HaloDegrees, Neighbour};
use super::plan::Plan;
use super::squares::Squares;
use super::survey::DegreeSurvey;
use crate::flow::Flow;
use crate::kernel::{ByLength, Counter, Layout, Neighbourhood, Repeats, RootSum, Surplus, Vector, Weight, link, links};

/// About how many neighbours are fetched at once.
const BLOCK: usize = 512;

/// What the scan leaves. Each statistic takes its part.
pub(crate) struct Scan {
    pub counter: Counter,
    pub degrees: Option<DegreeSurvey>,
    pub forward: Forward,
    /// With classes, one for each list of each vertex in turn.
    pub roots: Taped<RootSum>,
    pub squares: Squares,
}

pub(crate) struct Scanner {
    counter: Counter,
    survey: Option<DegreeSurvey>,
    forward: Forward,
    roots: Option<Tape<RootSum>>,
    squares: Squares,
    root_of: &'static [u32; 256],
    with_maxima: Chosen,
    has_parallels: bool,
    /// Of the vertex at hand: its degrees, the sum of its neighbours' at one port, and its links to heavier neighbours,
    /// of which the first `kept` count.
    degrees: Vector,
    reach: Vector,
    heavier: Vec<Weighed>,
    kept: usize,
    surplus: Surplus,
    single: Vector,
    around: Neighbourhood,
    repeats: Repeats,
}

impl Scanner {
    pub(crate) fn new(share: &Share, manifest: &Manifest, recipe: &Recipe, coverage: Coverage, plan: &Plan) -> Self {
        let layout = Layout::of(manifest);
        Self {
            survey: recipe.has(Stat::Degrees).then(|| DegreeSurvey::new(layout, &coverage.focus.degrees)),
            with_maxima: coverage.focus.degrees.clone(),
            counter: Counter::new(layout, coverage),
            forward: Forward::new(share, manifest, plan),
            roots: recipe.has(Stat::Classes).then(|| plan.tape(share.words() / 2)),
            squares: Squares::new(layout),
            root_of: Weight::roots(),
            has_parallels: manifest.property_graph.parallel.values().any(|&most| most > 1),
            degrees: Vector::new(layout),
            reach: Vector::new(layout),
            heavier: Vec::new(),
            kept: 0,
            surplus: Surplus::default(),
            single: Vector::new(layout),
            around: Neighbourhood::default(),
            repeats: Repeats::new(),
        }
    }

    /// Adds up a list that has parallel edges. The vertex has the rank `own`.
    fn parallel_list(
        &mut self,
        halo: &HaloDegrees,
        port: Port,
        list: &[VertexId],
        mut records: &[Neighbour],
        own: u64,
    ) {
        let has_three = self.counter.has_three(port);
        for run in list.chunk_by(|a, b| a == b) {
            let record = &records[0];
            records = &records[run.len()..];
            for link in links(port, run).filter(|_| has_three && rank(record.weight(), run[0]) > own) {
                self.heavier[self.kept] = Weighed { link, weight: record.weight() };
                self.kept += 1;
            }
            halo.add_to(&mut self.reach, record);
            if has_three && port.is_outgoing() && run.len() > 1 {
                halo.add_to(&mut self.single, record);
                self.surplus.add(run.len() as u64 - 1, self.single.wide_ports());
                self.single.clear();
            }
        }
        self.counter.wide_paths(
            port,
            self.degrees.ports().map(|(port, degree)| (port, degree.into())),
            self.surplus.ports(),
        );
        self.surplus.clear();
    }

    #[inline(always)]
    fn list(&mut self, halo: &HaloDegrees, port: Port, list: &[VertexId], records: &[Neighbour], own: u64) {
        let has_three = self.counter.has_three(port);
        let has_paths = has_three && port.is_outgoing();
        // The survey needs no sum of a single neighbour.
        let has_maxima = list.len() > 1 && self.survey.is_some() && self.with_maxima.has(port);
        if self.has_parallels && list.windows(2).any(|pair| pair[0] == pair[1]) {
            self.parallel_list(halo, port, list, records, own);
        } else {
            let (heavier, mut kept) = (&mut self.heavier[..], self.kept);
            for (&neighbour, record) in list.iter().zip(records) {
                heavier[kept] = Weighed { link: link(neighbour, port), weight: record.weight() };
                kept += usize::from(has_three & (rank(record.weight(), neighbour) > own));
                if has_paths || has_maxima {
                    halo.add_to(&mut self.reach, record);
                }
            }
            self.kept = kept;
        }
        if has_paths {
            self.counter.paths(port, &self.degrees, &self.reach);
        }
        if let Some(survey) = self.survey.as_mut().filter(|_| has_maxima) {
            survey.maxima.end(port, &self.reach);
        }
        self.reach.clear();
        if let Some(roots) = &mut self.roots {
            let sum: u64 = records.iter().map(|record| u64::from(self.root_of[usize::from(record.weight().0)])).sum();
            let sum = RootSum::new(sum);
            roots.buffer.push(sum);
            self.squares.add_list(port.0, sum);
        }
    }

    /// `records` start with those of its neighbours.
    #[inline(always)]
    fn vertex(&mut self, halo: &HaloDegrees, id: VertexId, vertex: Vertex, records: &[Neighbour]) -> Result<()> {
        self.degrees.set(vertex.degrees());
        let own = rank(Weight::of(vertex.all_neighbours().len()), id);
        let mut linked = 0;
        self.kept = 0;
        for (port, list) in vertex.links() {
            self.list(halo, port, list, &records[linked..][..list.len()], own);
            linked += list.len();
        }
        if self.repeats.are_possible(id, &vertex.all_neighbours()[..linked]) {
            self.around.set(vertex);
            self.counter.parallels(id, &self.degrees, self.around.links());
        }
        if self.counter.three { self.forward.push(id, &mut self.heavier[..self.kept]) } else { Ok(()) }
    }

    /// All that needs only each vertex's own degrees. It is a pass of its own, so that its tables stay in cache.
    fn centres(&mut self, flow: &Flow, share: &Share) -> Result<()> {
        let mut waiting = ByLength::new();
        for shard in share.shards() {
            for (id, vertex) in share.shard(shard).filter(|(_, vertex)| !vertex.is_empty()) {
                if let Some(run) = waiting.push(vertex.degrees().0.len(), (id, vertex.degrees())) {
                    self.run_of_centres(run);
                    flow.check()?;
                }
            }
        }
        waiting.runs().for_each(|run| self.run_of_centres(run));
        Ok(())
    }

    fn run_of_centres(&mut self, run: &mut Vec<(VertexId, DegreeVector)>) {
        for (id, degrees) in run.drain(..) {
            self.degrees.set(degrees);
            self.counter.stars(&self.degrees);
            self.survey.iter_mut().for_each(|survey| survey.vertex(id, &self.degrees));
            if self.roots.is_some() {
                self.squares.add_vertex(self.counter.layout, &self.degrees);
            }
        }
    }

    /// `whole` is the halo of all vertices.
    pub(crate) fn scan(
        mut self,
        flow: &mut Flow,
        share: &Share,
        labels: &Labels,
        plan: &Plan,
        whole: &Halo,
    ) -> Result<Scan> {
        self.centres(flow, share)?;
        let is_wanted = |port| self.counter.has_three(port) || (self.survey.is_some() && self.with_maxima.has(port));
        let marks: Vec<bool> = labels.iter().map(|(label, _)| is_wanted(Port::outgoing(label))).collect();
        let wanted = if marks.contains(&false) { Chosen::Marked(marks) } else { Chosen::All };
        // The block of vertices whose neighbours are fetched together.
        let mut block = Vec::new();
        let mut neighbours = Vec::new();
        for pass in plan.halo.each() {
            let part = (!pass.is_whole()).then(|| Halo::new(flow, share, pass)).transpose()?;
            let halo =
                HaloDegrees::exchange(flow, share, part.as_ref().unwrap_or(whole), self.counter.layout, &wanted)?;
            let mut records = Vec::new();
            let mut vertices = pass.vertices(share);
            loop {
                neighbours.clear();
                while let Some((id, vertex)) = (neighbours.len() < BLOCK).then(|| vertices.next()).flatten() {
                    block.push((id, vertex, neighbours.len()));
                    neighbours.extend_from_slice(vertex.all_neighbours());
                }
                if block.is_empty() {
                    break;
                }
                halo.fetch(&neighbours, &mut records);
                self.heavier.resize(neighbours.len().max(self.heavier.len()), Weighed::default());
                for (id, vertex, first) in block.drain(..) {
                    self.vertex(&halo, id, vertex, &records[first..])?;
                }
                self.roots.iter_mut().try_for_each(Tape::drain)?;
                flow.check()?;
            }
        }
        let roots = self.roots.map(Tape::finish).transpose()?.unwrap_or_default();
        Ok(Scan { counter: self.counter, degrees: self.survey, forward: self.forward, roots, squares: self.squares })
    }
}
