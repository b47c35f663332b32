//! One particle: some nodes, each placed on a vertex of which only the class is known.

use cegstat_stats::internal::classes::ClassId;
use cegstat_stats::internal::motif::Arm;

/// Where a step has put its node.
#[derive(Clone, Copy)]
pub(super) struct Place {
    /// The first step on the same vertex, which stands for the vertex.
    pub vertex: u16,
    pub class: ClassId,
}

/// A link between the nodes of two steps.
#[derive(Clone, Copy)]
pub(super) struct Tie {
    pub to: usize,
    pub arm: Arm,
}

#[derive(Clone, Default)]
pub(super) struct Particle {
    pub places: Vec<Place>,
    /// A hash of which steps share a vertex. It is 0 if none do.
    pub fold: u64,
}

impl Particle {
    pub(super) fn with(&self, place: Place) -> Self {
        let step = self.places.len();
        let mut places = Vec::with_capacity(step + 1);
        places.extend_from_slice(&self.places);
        places.push(place);
        let folded = (self.fold ^ (step as u64) << 16 ^ u64::from(place.vertex))
            .wrapping_mul(0x9e37_79b9_7f4a_7c15)
            .rotate_left(29);
        Self { places, fold: if usize::from(place.vertex) == step { self.fold } else { folded } }
    }

    pub(super) fn class(&self, step: usize) -> ClassId {
        self.places[step].class
    }

    /// The steps that stand for its vertices.
    pub(super) fn vertices(&self) -> impl Iterator<Item = usize> {
        self.places.iter().enumerate().filter(|(step, place)| usize::from(place.vertex) == *step).map(|(step, _)| step)
    }

    /// The placed links from a vertex, each with the vertex that it leads to. `ties` has each step's links.
    pub(super) fn links<'a>(&'a self, ties: &'a [Vec<Tie>], vertex: usize) -> impl Iterator<Item = Tie> + 'a {
        let steps = vertex..if self.fold == 0 { vertex + 1 } else { self.places.len() };
        let own =
            steps.filter(move |&step| usize::from(self.places[step].vertex) == vertex).flat_map(|step| &ties[step]);
        own.filter_map(|tie| Some(Tie { to: self.places.get(tie.to)?.vertex.into(), ..*tie }))
    }

    /// The links of a shortest way from a vertex to one that `is_goal`.
    pub(super) fn path(&self, ties: &[Vec<Tie>], from: usize, is_goal: impl Fn(usize) -> bool) -> Vec<Tie> {
        let mut came_by: Vec<Option<(usize, Tie)>> = vec![None; self.places.len()];
        let mut waiting = std::collections::VecDeque::from([from]);
        while let Some(mut vertex) = waiting.pop_front() {
            if is_goal(vertex) {
                let mut path = Vec::new();
                while let Some((earlier, tie)) = came_by[vertex] {
                    path.push(tie);
                    vertex = earlier;
                }
                path.reverse();
                return path;
            }
            for tie in self.links(ties, vertex).filter(|tie| tie.to != from) {
                if came_by[tie.to].is_none() {
                    came_by[tie.to] = Some((vertex, tie));
                    waiting.push_back(tie.to);
                }
            }
        }
        Vec::new()
    }
}
