//! The trees and cycles in a join.

use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::vars::{VarSet, vars_in};
use cegstat_stats::{EdgeSet, Join, Var};

/// A join without cycles, as steps from its leaves towards its root.
pub(crate) struct Tree {
    /// A variable, the port at it, and the variable beyond, unless the port is a loop's.
    steps: Vec<(Var, Port, Option<Var>)>,
    root: Var,
    vars: usize,
}

impl Tree {
    /// An acyclic join.
    pub(crate) fn new(join: &Join) -> Self {
        let mut edges = join.all();
        let root = vars_in(join.vars(edges)).max_by_key(|&var| join.touching(1 << var).len()).unwrap_or(0);

        let (mut steps, mut waiting) = (Vec::with_capacity(edges.len()), vec![root]);
        while let Some(var) = waiting.pop() {
            let here = join.touching(1 << var) & edges;
            for edge in here.iter().map(|edge| join.edges()[edge]) {
                let beyond = (!edge.is_loop()).then(|| edge.other(var));
                steps.push((var, edge.port_at(var), beyond));
                waiting.extend(beyond);
            }
            edges = edges - here;
        }
        steps.reverse();
        Self { steps, root, vars: join.var_count() }
    }

    /// Passes values to the root. `send` takes a port and the value beyond it, which a leaf lacks.
    pub(crate) fn fold<T>(
        &self,
        mut send: impl FnMut(Port, Option<T>) -> T,
        mut multiply: impl FnMut(&mut T, T),
    ) -> Option<T> {
        let mut values: Vec<Option<T>> = (0..self.vars).map(|_| None).collect();
        for &(var, port, beyond) in &self.steps {
            let message = send(port, beyond.and_then(|beyond| values[usize::from(beyond)].take()));
            match &mut values[usize::from(var)] {
                Some(value) => multiply(value, message),
                empty => *empty = Some(message),
            }
        }
        values[usize::from(self.root)].take()
    }
}

/// The edges that are left when leaves are taken off again and again.
pub(crate) fn core(join: &Join) -> EdgeSet {
    let mut edges = join.all() - join.loops();
    loop {
        let (once, twice) = edges
            .iter()
            .map(|edge| join.edges()[edge].vars())
            .fold((0, 0), |(once, twice): (VarSet, VarSet), vars| (once | vars, twice | once & vars));
        if once == twice {
            return edges;
        }
        edges = edges - join.touching(once & !twice);
    }
}

/// Tells whether a cycle is a sum of earlier ones.
#[derive(Default)]
pub(crate) struct Span(Vec<u64>);

impl Span {
    /// Adds a cycle, and says whether it was independent.
    pub(crate) fn add(&mut self, cycle: EdgeSet) -> bool {
        let rest = self.0.iter().fold(cycle.0, |rest, &earlier| rest.min(rest ^ earlier));
        self.0.extend((rest != 0).then_some(rest));
        rest != 0
    }
}

/// Short independent cycles that span all others. Each is an edge, then a path from its source to its target.
pub(crate) fn cycle_basis(join: &Join) -> Vec<Vec<usize>> {
    let core = core(join);
    let through = |edge: usize, within: EdgeSet| {
        let path =
            join.shortest_path(within - EdgeSet::single(edge), join.edges()[edge].src, join.edges()[edge].dst)?;
        Some([vec![edge], path].concat())
    };
    // The shortest cycle through each edge, and the one that it closes among the edges before it.
    let earlier = |edge: usize| core & EdgeSet((1 << edge) - 1);
    let mut cycles: Vec<Vec<usize>> =
        core.iter().flat_map(|edge| [through(edge, core), through(edge, earlier(edge))]).flatten().collect();
    cycles.sort_by_key(Vec::len);
    let mut span = Span::default();
    cycles.retain(|cycle| span.add(cycle.iter().copied().collect()));
    cycles
}
