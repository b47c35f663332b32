//! Where a particle can put the next node, and how many rows each place is expected to have.
//!
//! The node may take a new vertex of some class, or one that the particle has placed already, whose known edges then
//! come free. Reuse makes every fold of a cycle, and forbidding it gives distinct vertices or edges.

use std::rc::Rc;

use cegstat_stats::Semantics;
use cegstat_stats::internal::classes::ClassId;
use cegstat_stats::internal::motif::Arm;
use foldhash::HashMap;

use super::particle::{Particle, Place, Tie};
use super::spread::{Spread, factor};
use crate::fit::fitted::Fitted;
use crate::fit::guide::Visit;

/// What is left of a vertex's degree is at most this many times what its class would have left.
const MOST_LEFT: f64 = 20.0;
/// A vertex that has used up its class's mean degree, but not its largest, keeps this share of an edge.
const LEAST_LEFT: f64 = 0.1;

pub(super) struct Offer {
    pub place: Place,
    /// Its rows for each row of the particle.
    pub rate: f64,
    /// The certainty of the last cycle that it closes.
    pub certainty: f64,
}

/// How much more often than the classes say a cycle of these arms is closed.
pub(super) type Lift<'a> = &'a dyn Fn(&[Arm]) -> f64;

/// What a `lift` comes to in a cycle whose second least likely edge has the chance `certainty`. If all edges but one
/// are certain, the classes are right.
pub(super) fn damped(lift: f64, certainty: f64) -> f64 {
    lift / (1.0 + (lift - 1.0) * certainty.min(1.0))
}

/// The two least of some chances.
#[derive(Clone, Copy)]
struct Least([f64; 2]);

impl Least {
    fn with(self, chance: f64) -> Self {
        let [first, second] = self.0;
        Self([first.min(chance), second.min(first.max(chance))])
    }
}

/// The path of a particle that some new links would close.
struct Opening {
    path: Vec<Tie>,
    lift: f64,
}

/// A vertex that the next node must be linked to.
struct Need {
    vertex: usize,
    class: ClassId,
    /// The arms from it.
    arms: Vec<Arm>,
    /// Its known links to other vertices, by vertex.
    known: Vec<Tie>,
    /// The factor on the classes' chance that it has a further edge.
    left: f64,
}

pub(super) struct Offering<'a> {
    pub fitted: &'a Fitted<'a>,
    spread: &'a Spread<'a>,
    lift: Lift<'a>,
    ties: Vec<Vec<Tie>>,
    /// By a particle's fold, the vertex that the path starts at, where it may end, and the closing link.
    openings: HashMap<(u64, usize, usize, usize), Rc<Opening>>,
    /// How many vertices of each class the particle at hand has.
    taken: Vec<u16>,
    needs: Vec<Need>,
    arms: Vec<Arm>,
}

impl<'a> Offering<'a> {
    pub(super) fn new(fitted: &'a Fitted<'a>, spread: &'a Spread<'a>, lift: Lift<'a>, steps: &[Visit]) -> Self {
        let mut ties = vec![Vec::new(); steps.len()];
        for (at, step) in steps.iter().enumerate() {
            for back in &step.backs {
                ties[back.step].push(Tie { to: at, arm: back.arm });
                ties[at].push(Tie { to: back.step, arm: fitted.turned(back.arm) });
            }
        }
        let taken = vec![0; fitted.model.sizes.len()];
        Self { fitted, spread, lift, ties, openings: HashMap::default(), taken, needs: Vec::new(), arms: Vec::new() }
    }

    fn size(&self, class: ClassId) -> f64 {
        self.fitted.model.sizes[usize::from(class)]
    }

    fn known(&self, particle: &Particle, vertex: usize, known: &mut Vec<Tie>) {
        known.clear();
        known.extend(particle.links(&self.ties, vertex).filter(|tie| tie.to != vertex));
        known.sort_unstable_by_key(|tie| (tie.to, tie.arm.link));
    }

    /// The chance that two vertices with the links `had` also have `arms`.
    fn given(&mut self, own: ClassId, other: ClassId, had: &[Tie], arms: &[Arm]) -> f64 {
        self.arms.clear();
        self.arms.extend(had.iter().map(|tie| tie.arm).chain(arms.iter().copied()));
        let both = self.fitted.together(own, other, &self.arms);
        if had.is_empty() || both == 0.0 {
            both
        } else {
            both / self.fitted.together(own, other, &self.arms[..had.len()]).max(both * 1e-6)
        }
    }

    /// What is left of a vertex's degree at `arm` beside its `known` neighbours, over what the classes would have left.
    fn left(&mut self, own: ClassId, known: &[Tie], class_of: impl Fn(usize) -> ClassId, arm: Arm) -> f64 {
        let (fitted, class) = (self.fitted, usize::from(own));
        let side = fitted.side(arm);
        let mut seen = 0.0;
        let mut modelled = 0.0;
        let mut pull = 0.0;
        for had in known.chunk_by(|a, b| a.to == b.to) {
            let other = class_of(had[0].to);
            if self.size(own) == 1.0 && self.size(other) == 1.0 {
                continue;
            }
            let density = side.density(own, other, &fitted.model.sizes);
            if density > 0.0 {
                modelled += density;
                // The known edges use up the degree even where the semantics forbid to match them again.
                let is_same = had.iter().any(|tie| fitted.ports(tie.arm) == fitted.ports(arm));
                let matched = self.given(own, other, had, &[arm]);
                seen += if is_same && fitted.motif.semantics == Semantics::Cypher { matched + 1.0 } else { matched };
            }
            if side.variation[class] > 0.0 {
                let pulls = had.iter().map(|tie| {
                    self.spread.correlation(tie.arm, arm) * f64::from(fitted.side(tie.arm).variation[class])
                });
                pull += pulls.fold(f64::MIN, f64::max);
            }
        }
        let room = side.mean[class] - modelled;
        if room <= 1e-9 || (seen == 0.0 && pull == 0.0) {
            return 1.0;
        }
        let least = LEAST_LEFT * (side.max[class] - seen).clamp(0.01, 1.0) * room.min(1.0);
        ((side.mean[class] * factor(side, class, pull) - seen).max(least) / room).min(MOST_LEFT)
    }

    /// The lift of the cycle that `closing` makes of the way from `from` to a vertex that `is_goal`, and the least
    /// chances on that way. `closing` gives the arms from the way's end back to its start. `goals` names the goals.
    fn opening(
        &mut self,
        particle: &Particle,
        from: usize,
        goals: usize,
        is_goal: impl Fn(usize) -> bool,
        link: usize,
        closing: impl Fn(usize) -> Vec<Arm>,
    ) -> (f64, Least) {
        let opening = self.openings.entry((particle.fold, from, goals, link)).or_insert_with(|| {
            let path = particle.path(&self.ties, from, is_goal);
            let cycle =
                path.last().map(|last| path.iter().map(|tie| tie.arm).chain(closing(last.to)).collect::<Vec<_>>());
            Rc::new(Opening { lift: cycle.map_or(1.0, |cycle| (self.lift)(&cycle)), path })
        });
        let mut least = Least([1.0; 2]);
        let mut at = from;
        for tie in &opening.path {
            least = least.with(self.fitted.side(tie.arm).density(
                particle.class(at),
                particle.class(tie.to),
                &self.fitted.model.sizes,
            ));
            at = tie.to;
        }
        (opening.lift, least)
    }

    /// Hands `take` each place for the node of `step`. `weights` has what it weighs in each class.
    pub(super) fn each(&mut self, particle: &Particle, step: &Visit, weights: &[f64], mut take: impl FnMut(Offer)) {
        let mut needs = std::mem::take(&mut self.needs);
        let mut count = 0;
        for back in &step.backs {
            let Place { vertex, class } = particle.places[back.step];
            let vertex = usize::from(vertex);
            if let Some(need) = needs[..count].iter_mut().find(|need| need.vertex == vertex) {
                need.arms.push(back.arm);
                continue;
            }
            if count == needs.len() {
                needs.push(Need { vertex, class, arms: Vec::new(), known: Vec::new(), left: 1.0 });
            }
            let need = &mut needs[count];
            (need.vertex, need.class) = (vertex, class);
            need.arms.clear();
            need.arms.push(back.arm);
            self.known(particle, vertex, &mut need.known);
            need.left = self.left(class, &need.known, |other| particle.class(other), back.arm);
            count += 1;
        }
        self.new_vertices(particle, &needs[..count], weights, &mut take);
        if self.fitted.motif.semantics != Semantics::Isomorphism {
            for vertex in particle.vertices().filter(|&vertex| weights[usize::from(particle.class(vertex))] > 0.0) {
                let place = particle.places[vertex];
                let rate = self.reuse(particle, &needs[..count], vertex);
                if rate > 0.0 {
                    take(Offer { place, rate: rate * weights[usize::from(place.class)], certainty: 1.0 });
                }
            }
        }
        self.needs = needs;
    }

    fn new_vertices(&mut self, particle: &Particle, needs: &[Need], weights: &[f64], take: &mut impl FnMut(Offer)) {
        let fitted = self.fitted;
        let step = particle.places.len();
        particle.vertices().for_each(|vertex| self.taken[usize::from(particle.class(vertex))] += 1);
        let is_sure = particle.places.iter().all(|place| self.size(place.class) == 1.0);
        let row = |need: &Need| fitted.side(need.arms[0]).row(need.class);
        let shortest = (0..needs.len()).min_by_key(|&at| row(&needs[at]).len()).unwrap_or(0);
        let left: f64 = needs.iter().map(|need| need.left).product();
        let mut chances = vec![0.0; needs.len()];
        let mut rows: Vec<_> = needs.iter().map(row).collect();
        let mut openings = Vec::new();
        'classes: for &cell in row(&needs[shortest]) {
            let class = cell.other;
            let mut rate = weights[usize::from(class)];
            if rate == 0.0 {
                continue;
            }
            for (at, need) in needs.iter().enumerate() {
                chances[at] = match need.arms[..] {
                    [arm] => {
                        // The rows ascend, so each is read once.
                        let row = &mut rows[at];
                        *row = &row[row.iter().take_while(|cell| cell.other < class).count()..];
                        let cell = row.first().filter(|cell| cell.other == class);
                        cell.map_or(0.0, |&cell| fitted.side(arm).density_of(cell, &fitted.model.sizes))
                    }
                    _ => fitted.together(need.class, class, &need.arms),
                };
                rate *= chances[at];
                if rate <= 0.0 {
                    continue 'classes;
                }
            }
            rate *= left * (self.size(class) - f64::from(self.taken[usize::from(class)]));
            if rate <= 0.0 {
                continue;
            }
            let mut certainty = 1.0;
            if needs.len() > 1 && !(is_sure && self.size(class) == 1.0) {
                // Each further link closes a cycle through one of the earlier ones.
                for at in openings.len() + 1..needs.len() {
                    let earlier = |vertex| needs[..at].iter().find(|need| need.vertex == vertex);
                    let closing = |end| {
                        earlier(end)
                            .map(|need| need.arms[0])
                            .into_iter()
                            .chain([fitted.turned(needs[at].arms[0])])
                            .collect()
                    };
                    openings.push(self.opening(
                        particle,
                        needs[at].vertex,
                        step,
                        |vertex| earlier(vertex).is_some(),
                        needs[at].arms[0].link,
                        closing,
                    ));
                }
                for (at, &(lift, least)) in (1..).zip(&openings) {
                    certainty = least.with(chances[at - 1]).with(chances[at]).0[1];
                    rate *= damped(lift, certainty);
                }
            }
            take(Offer { place: Place { vertex: step as u16, class }, rate, certainty });
        }
        particle.places.iter().for_each(|place| self.taken[usize::from(place.class)] = 0);
    }

    /// The rate at which a placed vertex has the links that the next node needs.
    fn reuse(&mut self, particle: &Particle, needs: &[Need], vertex: usize) -> f64 {
        let fitted = self.fitted;
        let class = particle.class(vertex);
        let had = |need: &'_ Need| {
            let first = need.known.partition_point(|tie| tie.to < vertex);
            first..need.known.partition_point(|tie| tie.to <= vertex)
        };
        let mut rate = 1.0;
        for need in needs {
            rate *= match need.vertex == vertex {
                true => self.looped(particle, vertex, &need.arms),
                false => self.given(need.class, class, &need.known[had(need)], &need.arms),
            };
            if rate <= 0.0 {
                return 0.0;
            }
        }
        if particle.places.iter().all(|place| self.size(place.class) == 1.0) {
            return rate;
        }
        let mut known = Vec::new();
        for need in needs.iter().filter(|need| need.vertex != vertex && had(need).is_empty()) {
            let back = fitted.turned(need.arms[0]);
            self.known(particle, vertex, &mut known);
            let (lift, least) =
                self.opening(particle, need.vertex, vertex, |other| other == vertex, back.link, |_| vec![back]);
            let certainty = least.with(fitted.together(need.class, class, &need.arms)).0[1];
            rate *= need.left * self.left(class, &known, |other| particle.class(other), back) * damped(lift, certainty);
        }
        rate
    }

    /// The rate at which a vertex has self-loops for `arms`. A loop that it is known to have comes free.
    fn looped(&self, particle: &Particle, vertex: usize, arms: &[Arm]) -> f64 {
        let fitted = self.fitted;
        let class = particle.class(vertex);
        let links = &fitted.motif.links;
        let is_cypher = fitted.motif.semantics == Semantics::Cypher;
        let mut rate = 1.0;
        for (at, &arm) in arms.iter().enumerate() {
            let ports = fitted.ports(arm);
            let directions = if ports.binary_search(&ports[0].reverse()).is_ok() { 2.0 } else { 1.0 };
            let share = fitted.side(arm).loops.get(usize::from(class)).map_or(0.0, |loops| loops / self.size(class));
            let known = particle.links(&self.ties, vertex).filter(|tie| tie.to == vertex).map(|tie| tie.arm);
            let twin = known
                .chain(arms[..at].iter().copied())
                .find(|other| share > 0.0 && links[other.link].shares_a_label(&links[arm.link]));
            rate *= match twin {
                Some(twin) if is_cypher && links[twin.link].clause == links[arm.link].clause => {
                    (share / directions - 1.0).max(0.0)
                }
                Some(_) if is_cypher => (share / directions).max(1.0),
                Some(_) => share.max(directions),
                None if is_cypher => share / directions,
                None => share,
            };
        }
        rate
    }
}
