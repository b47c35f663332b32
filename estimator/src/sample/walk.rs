//! One run of particles over the graph itself. Its expected result is the number of rows.

use cegstat_stats::Semantics;
use cegstat_stats::internal::motif::Arm;
use cegstat_stats::internal::ports::Port;
use rand::Rng;

use super::passing::Passing;
use crate::fit::fitted::{Fitted, conditions};
use crate::fit::guide::Visit;
use crate::shape::resample::{Random, keep};
use crate::statistics::graph::{Graph, VertexId};

/// A particle looks at about this many neighbours at most, so that no hub makes a step slow.
const WIDEST: usize = 128;

/// How often a vertex is in an ascending list.
#[inline]
fn times_in(list: &[VertexId], vertex: VertexId) -> f64 {
    match &list[list.partition_point(|&other| other < vertex)..] {
        rest if rest.get(1) == Some(&vertex) => rest.partition_point(|&other| other == vertex) as f64,
        rest => f64::from(rest.first() == Some(&vertex)),
    }
}

/// A step, with what must be checked on the graph.
struct Checks {
    /// The vertex that the node is fixed to.
    constant: Option<VertexId>,
    /// The loop ports of its vertex labels, each list a choice.
    kinds: Vec<Vec<Port>>,
    /// Whether its classes all have those labels throughout.
    is_pure: bool,
    /// Its links to earlier steps and to itself, with the step at their other end and their ports there.
    links: Vec<(usize, Arm)>,
}

pub(super) struct Walker<'a, G> {
    graph: &'a G,
    passing: &'a Passing,
    fitted: &'a Fitted<'a>,
    steps: &'a [Visit],
    checks: Vec<Checks>,
    /// For each link, the steps of its ends.
    ends: Vec<[usize; 2]>,
    /// The links that could match one edge with each link and must not.
    rivals: Vec<Vec<usize>>,
}

/// What a run has found.
pub(super) struct Run {
    pub rows: f64,
    /// Whether nothing was left to chance.
    pub is_exact: bool,
}

/// The offers of one step.
#[derive(Default)]
struct Offers {
    /// Each one's particle and vertex.
    places: Vec<(u32, VertexId)>,
    weights: Vec<f64>,
    is_exact: bool,
}

impl<'a, G: Graph> Walker<'a, G> {
    /// `None` if a constant is no vertex.
    pub(super) fn new(graph: &'a G, passing: &'a Passing, fitted: &'a Fitted<'a>, steps: &'a [Visit]) -> Option<Self> {
        let motif = fitted.motif;
        let mut step_of = vec![0; steps.len()];
        steps.iter().enumerate().for_each(|(at, step)| step_of[step.node] = at);
        let mut checks = Vec::new();
        for (at, step) in steps.iter().enumerate() {
            let named: Vec<VertexId> =
                motif.nodes[step.node].constants.iter().map(|name| graph.vertex(name)).collect::<Option<_>>()?;
            if named.iter().any(|&vertex| vertex != named[0]) {
                return None;
            }
            let kinds: Vec<Vec<Port>> =
                conditions(motif, step.node).filter(|(_, is_choice)| *is_choice).map(|(ports, _)| ports).collect();
            let is_whole = |port: Port, class: u16| {
                fitted.model.side(port).total[usize::from(class)] == graph.members(class).len() as f64
                    && graph.members(class).len() < 1 << 24
            };
            let alive = fitted.alive(step.node).unwrap_or_default();
            let is_pure =
                kinds.iter().all(|kind| alive.iter().all(|&class| kind.iter().any(|&port| is_whole(port, class))));
            let loops = (0..motif.links.len()).filter(|&link| motif.links[link].ends == [step.node; 2]);
            let links = step
                .backs
                .iter()
                .map(|back| (back.step, back.arm))
                .chain(loops.map(|link| (at, Arm { link, end: 0, to: step.node })));
            checks.push(Checks { constant: named.first().copied(), kinds, is_pure, links: links.collect() });
        }
        let mut rivals = vec![Vec::new(); motif.links.len()];
        if motif.semantics == Semantics::Cypher {
            for [a, b] in cegstat_stats::internal::motif::conditions(motif) {
                rivals[a].push(b);
                rivals[b].push(a);
            }
        }
        let ends = motif.links.iter().map(|link| link.ends.map(|node| step_of[node])).collect();
        Some(Self { graph, passing, fitted, steps, checks, ends, rivals })
    }

    /// The neighbours by the edges at `port` that pass the tests of `link`.
    #[inline]
    fn neighbours(&self, link: usize, vertex: VertexId, port: Port) -> &'a [VertexId] {
        match &self.passing.edges[link] {
            Some(lists) => lists.get(&(vertex, port)).map_or(&[], Vec::as_slice),
            None => self.graph.neighbours(vertex, port),
        }
    }

    /// The ports of `arm` that lead from one vertex to another, each with its number of edges.
    #[inline]
    fn ports(&self, arm: Arm, from: VertexId, to: VertexId) -> impl Iterator<Item = (Port, f64)> {
        let ports = self.fitted.ports(arm);
        let loops_once = from == to && self.fitted.motif.semantics == Semantics::Cypher;
        let is_second = move |port: Port| loops_once && !port.is_outgoing() && ports.contains(&port.reverse());
        let edges = ports
            .iter()
            .filter(move |&&port| !is_second(port))
            .map(move |&port| (port, times_in(self.neighbours(arm.link, from, port), to)));
        edges.filter(|&(_, edges)| edges > 0.0)
    }

    /// The ways to give distinct edges to the links that have a choice of `edges`, and are rivals.
    fn assignments(&self, choices: &[(usize, Vec<(Port, f64)>)], taken: &mut Vec<(usize, Port)>) -> f64 {
        let Some(((link, edges), rest)) = choices.split_first() else { return 1.0 };
        let mut ways = 0.0;
        for &(port, copies) in edges {
            let left = copies
                - taken.iter().filter(|&&(other, used)| used == port && self.rivals[*link].contains(&other)).count()
                    as f64;
            if left > 0.0 {
                taken.push((*link, port));
                ways += left * self.assignments(rest, taken);
                taken.pop();
            }
        }
        ways
    }

    /// The share of a new link's matches that are left if no rival between the same vertices may have its edge.
    fn share_left(&self, placed: &[VertexId], vertex: VertexId, at: usize) -> f64 {
        let value = |step: usize| placed.get(step).copied().unwrap_or(vertex);
        let pair = |link: usize| self.ends[link].map(value);
        let checks = &self.checks[placed.len()].links;
        let link = checks[at].1.link;
        let [a, b] = pair(link);
        let is_earlier = |other: usize| {
            self.ends[other].iter().all(|&step| step < placed.len())
                || checks[..at].iter().any(|check| check.1.link == other)
        };
        let is_beside = |&other: &usize| is_earlier(other) && (pair(other) == [a, b] || pair(other) == [b, a]);
        if !self.rivals[link].iter().any(is_beside) {
            return 1.0;
        }
        // An edge is known by its port at `a`, and a self-loop by its outgoing one.
        let edges = |link: usize| {
            let arm = Arm { link, end: usize::from(pair(link)[0] != a), to: 0 };
            (
                link,
                self.ports(arm, a, b)
                    .map(|(port, copies)| (if a == b { Port::outgoing(port.label()) } else { port }, copies))
                    .collect::<Vec<_>>(),
            )
        };
        let mut choices: Vec<_> = (0..self.ends.len()).filter(is_beside).map(edges).collect();
        let before = self.assignments(&choices, &mut Vec::new());
        choices.push(edges(link));
        self.assignments(&choices, &mut Vec::new())
            / before
            / choices[choices.len() - 1].1.iter().map(|edges| edges.1).sum::<f64>()
    }

    /// The matches of the next node on `vertex`. `lists` has the neighbours that each link allows, and `vertex` was taken
    /// from one of those of the link `drawn`.
    #[inline]
    fn ways(&self, placed: &[VertexId], vertex: VertexId, lists: &[(usize, &[VertexId])], drawn: Option<usize>) -> f64 {
        let Checks { kinds, is_pure, links, .. } = &self.checks[placed.len()];
        let semantics = self.fitted.motif.semantics;
        let mut ways = 1.0;
        for of_link in lists.chunk_by(|a, b| a.0 == b.0).filter(|lists| Some(lists[0].0) != drawn) {
            ways *= of_link.iter().map(|(_, list)| times_in(list, vertex)).sum::<f64>();
            if ways == 0.0 {
                return 0.0;
            }
        }
        if semantics == Semantics::Isomorphism && placed.contains(&vertex) {
            return 0.0;
        }
        if !is_pure
            && !kinds.iter().all(|kind| kind.iter().any(|&port| !self.graph.neighbours(vertex, port).is_empty()))
        {
            return 0.0;
        }
        let members = self.passing.members[self.steps[placed.len()].node].as_ref();
        if members.is_some_and(|classes| classes[usize::from(self.graph.class(vertex))].binary_search(&vertex).is_err())
        {
            return 0.0;
        }
        let backs = self.steps[placed.len()].backs.len();
        if semantics != Semantics::Cypher && links.len() == backs {
            return ways;
        }
        for (at, &(step, arm)) in links.iter().enumerate() {
            if step == placed.len() {
                ways *= self.ports(arm, vertex, vertex).map(|edges| edges.1).sum::<f64>();
            } else if placed[step] == vertex && semantics == Semantics::Cypher {
                let listed: f64 =
                    lists.iter().filter(|(link, _)| *link == at).map(|(_, list)| times_in(list, vertex)).sum();
                ways *= self.ports(arm, vertex, vertex).map(|edges| edges.1).sum::<f64>() / listed;
            }
            if ways > 0.0 && !self.rivals[arm.link].is_empty() {
                ways *= self.share_left(placed, vertex, at);
            }
        }
        ways
    }

    /// Offers the vertices that start a part: `count` at even steps through all, each as wide as its class's guess.
    fn start(&self, step: &Visit, count: usize, random: &mut Random, mut offer: impl FnMut(VertexId, f64)) -> bool {
        let alive = self.fitted.alive(step.node).unwrap_or_default();
        let weighed = |class: u16| match &self.passing.members[step.node] {
            Some(classes) => (&classes[usize::from(class)][..], step.ahead[usize::from(class)]),
            None => (self.graph.members(class), step.ahead[usize::from(class)]),
        };
        let classes = || alive.iter().map(|&class| weighed(class)).filter(|(_, guess)| *guess > 0.0);
        let is_few = classes().map(|(members, _)| members.len()).sum::<usize>() <= count;
        let stride = classes().map(|(members, guess)| members.len() as f64 * guess).sum::<f64>() / count as f64;
        let mut until_next = random.random::<f64>() * stride;
        for (members, guess) in classes() {
            if is_few || guess >= stride {
                members.iter().for_each(|&vertex| offer(vertex, 1.0));
                continue;
            }
            let mass = members.len() as f64 * guess;
            while until_next < mass {
                offer(members[((until_next / guess) as usize).min(members.len() - 1)], stride / guess);
                until_next += stride;
            }
            until_next -= mass;
        }
        is_few
    }

    /// Adds the offers of one particle, which has the vertices `placed`.
    fn extend(
        &self,
        placed: &[VertexId],
        (number, weight): (u32, f64),
        starts: usize,
        random: &mut Random,
        lists: &mut Vec<(usize, &'a [VertexId])>,
        offers: &mut Offers,
    ) {
        let (graph, step) = (self.graph, &self.steps[placed.len()]);
        let guessed: f64 =
            step.backs.iter().map(|back| back.guess[usize::from(graph.class(placed[back.step]))]).product();
        let weight = weight / guessed;
        lists.clear();
        let mut narrowest = (usize::MAX, 0);
        for (at, back) in step.backs.iter().enumerate() {
            let first = lists.len();
            lists.extend(
                self.fitted
                    .ports(back.arm)
                    .iter()
                    .map(|&port| (at, self.neighbours(back.arm.link, placed[back.step], port)))
                    .filter(|(_, list)| !list.is_empty()),
            );
            narrowest = narrowest.min((lists[first..].iter().map(|(_, list)| list.len()).sum(), at));
        }
        let Offers { places, weights, is_exact } = offers;
        let mut offer = |vertex: VertexId, scale: f64, drawn: Option<usize>| {
            let guess = step.ahead[usize::from(graph.class(vertex))];
            let ways = if guess > 0.0 { self.ways(placed, vertex, lists, drawn) } else { 0.0 };
            if ways > 0.0 {
                places.push((number, vertex));
                weights.push(weight * scale * guess * ways);
            }
        };
        match (self.checks[placed.len()].constant, narrowest) {
            (_, (0, _)) => {}
            (Some(vertex), _) => offer(vertex, 1.0, None),
            (None, (usize::MAX, _)) => {
                *is_exact &= self.start(step, starts, random, |vertex, scale| offer(vertex, scale, None))
            }
            (None, (degree, drawn)) => {
                let stride = degree.div_ceil(WIDEST);
                let mut skipped = if stride > 1 { random.random_range(0..stride) } else { 0 };
                *is_exact &= stride == 1;
                for (_, list) in lists.iter().filter(|(link, _)| *link == drawn) {
                    while let Some(&vertex) = list.get(skipped) {
                        offer(vertex, stride as f64, Some(drawn));
                        skipped += stride;
                    }
                    skipped -= list.len();
                }
            }
        }
    }

    pub(super) fn run(&self, size: usize, random: &mut Random) -> Run {
        let mut rows = 1.0;
        let mut offers = Offers { is_exact: true, ..Offers::default() };
        let mut lists = Vec::new();
        // The particles' vertices, one particle after another, and their weights.
        let mut placed: Vec<VertexId> = Vec::new();
        let mut weights = vec![1.0];
        for step in 0..self.steps.len() {
            offers.places.clear();
            offers.weights.clear();
            let starts = size.div_ceil(weights.len());
            for (number, &weight) in weights.iter().enumerate() {
                self.extend(
                    &placed[number * step..][..step],
                    (number as u32, weight),
                    starts,
                    random,
                    &mut lists,
                    &mut offers,
                );
            }
            let total: f64 = offers.weights.iter().sum();
            rows *= total;
            if total == 0.0 || step + 1 == self.steps.len() {
                break;
            }
            offers.is_exact &= offers.weights.len() <= size;
            let kept = keep(&offers.weights, size, random);
            let mut next = Vec::with_capacity(kept.len() * (step + 1));
            for &(number, vertex) in kept.iter().map(|kept| &offers.places[kept.offer]) {
                next.extend_from_slice(&placed[number as usize * step..][..step]);
                next.push(vertex);
            }
            placed = next;
            weights = kept.iter().map(|kept| kept.weight / total).collect();
        }
        Run { rows, is_exact: offers.is_exact }
    }
}
