//! A query as the joins that the paper's estimators and the planner take.

use cegstat_stats::{Join, JoinEdge, Label, LabelName, Labels, MAX_EDGES, Var};

use super::conjunction::{Atom, Conjunction};
use crate::base::error::{Error, Result};

/// The most joins that a query of up to three edges may stand for, and that a larger one may.
const MOST_JOINS: [usize; 2] = [1 << 18, 1 << 12];

impl Conjunction {
    /// Refuses a query that has too many edges or nodes for [`Self::shape`]. `what` is asked of it.
    pub(crate) fn check_size(&self, what: &str) -> Result<()> {
        let fits = self.edges() <= MAX_EDGES && self.vars.len() <= 2 * MAX_EDGES;
        if fits { Ok(()) } else { Err(Error::Limit(format!("{what} takes at most {MAX_EDGES} edges"))) }
    }

    /// The edges without their labels. There must be at most [`MAX_EDGES`].
    pub(crate) fn shape(&self) -> Join<()> {
        let edges = self.atoms.iter().filter(|atom| !atom.is_vertex_label());
        Join::new(edges.map(|atom| JoinEdge { src: atom.src as Var, label: (), dst: atom.dst as Var }).collect())
    }

    /// The query's family by its longest cycle, and its shape in words.
    pub(crate) fn describe_shape(&self) -> (&'static str, String) {
        if self.check_size("").is_err() {
            return ("large", format!("{} edges", self.edges()));
        }
        let shape = Join::new(
            self.shape().edges().iter().map(|e| JoinEdge { src: e.src, label: Label(0), dst: e.dst }).collect(),
        );
        let (edges, cycles) = (shape.edges().len(), crate::shape::cycles::cycle_basis(&shape));
        let Some(longest) = cycles.last() else {
            let vars = cegstat_stats::internal::vars::vars_in(shape.vars(shape.all()));
            let farthest = |from| {
                vars.clone().filter_map(|to| Some((shape.shortest_path(shape.all(), from, to)?.len(), to))).max()
            };
            let depth =
                vars.clone().next().and_then(farthest).and_then(|(_, end)| farthest(end)).map_or(0, |far| far.0);
            return ("acyclic", format!("{edges} edges, depth {depth}"));
        };
        let lengths: Vec<String> = cycles.iter().map(|cycle| cycle.len().to_string()).collect();
        (
            if longest.len() > 3 { "large cycles" } else { "small cycles" },
            format!("{edges} edges, cycles {}", lengths.join("+")),
        )
    }

    /// The joins whose sizes add up to the query's: one for each choice of labels and directions.
    pub(crate) fn joins(&self, labels: &Labels) -> Result<impl Iterator<Item = Join> + use<>> {
        if self.atoms.len() > MAX_EDGES || self.vars.len() > 2 * MAX_EDGES {
            return Err(Error::Limit(format!(
                "only auto, bound, sample and count take more than {MAX_EDGES} edges and vertex labels"
            )));
        }
        let constants: Vec<(Var, String)> =
            self.constants.iter().map(|(var, name)| (*var as Var, name.clone())).collect();
        let (mut choices, mut starts) = (Vec::with_capacity(self.atoms.len()), vec![0]);
        for &Atom { src, dst, labels: ref names, directed, .. } in &self.atoms {
            let (src, dst) = (src as Var, dst as Var);
            let any =
                labels.iter().take(if names.is_empty() { usize::MAX } else { 0 }).filter(|(_, name)| !name.is_vertex());
            for label in names.iter().filter_map(|name| labels.get(name)).chain(any.map(|(label, _): (Label, _)| label))
            {
                choices.push(JoinEdge { src, label, dst });
                choices.extend((!directed).then_some(JoinEdge { src: dst, label, dst: src }));
            }
            starts.push(choices.len());
        }
        let joins = starts.windows(2).fold(1usize, |joins, at| joins.saturating_mul(at[1] - at[0]));
        let most = MOST_JOINS[usize::from(self.atoms.len() > 3)];
        if joins > most {
            return Err(Error::Limit(format!(
                "the query's choices of labels and directions make more than {most} joins: name more of them"
            )));
        }
        Ok((0..joins).map(move |mut number| {
            let edges = starts.windows(2).map(|at| {
                let edge = choices[at[0] + number % (at[1] - at[0])];
                number /= at[1] - at[0];
                edge
            });
            Join::new(edges.collect()).with_constants(constants.clone())
        }))
    }

    /// The joins by name, also those with labels that `labels` lack, since an update may bring them.
    pub(crate) fn named_joins(&self, labels: &Labels) -> Result<Vec<Join<LabelName>>> {
        let mut missing = self.missing_labels(labels).peekable();
        let mut labels = std::borrow::Cow::Borrowed(labels);
        if missing.peek().is_some() {
            missing.for_each(|name| _ = labels.to_mut().intern(name));
        }
        Ok(self.joins(&labels)?.map(|join| join.named(&labels)).collect())
    }
}
