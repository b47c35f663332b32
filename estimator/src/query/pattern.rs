//! A query's pattern, and the joins that it stands for.

use std::fmt;

use cegstat_stats::internal::naming::IdSpaces;
use cegstat_stats::internal::vars::VarSet;
use cegstat_stats::{EdgeSet, Join, JoinEdge, Label, LabelName, Labels, MAX_EDGES, Var};

use crate::error::{Error, Result};

/// Subgraph-matching queries write the label 0 where their graph has none, and its edges have the default label.
pub(super) const UNLABELLED: [&str; 2] = ["0", "edge"];
/// The most joins that a query of up to three edges may stand for, and that a larger one may.
const MOST_JOINS: [usize; 2] = [1 << 18, 1 << 12];

/// One edge or vertex label of a query.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Atom {
    pub src: Var,
    pub dst: Var,
    /// The labels of which it has one. None at all means any edge label.
    pub labels: Vec<LabelName>,
    pub directed: bool,
}

impl Atom {
    pub(crate) fn is_vertex_label(&self) -> bool {
        self.labels.first().is_some_and(LabelName::is_vertex)
    }

    pub(crate) fn vars(&self) -> VarSet {
        1 << self.src | 1 << self.dst
    }
}

/// A graph pattern of at most 64 edges and vertex labels.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Query {
    pub(crate) vars: Vec<String>,
    /// The edges in the order written, and then the vertex labels.
    pub(crate) atoms: Vec<Atom>,
    pub(crate) constants: Vec<(Var, String)>,
    /// The variables that are in no atom, and so range over all vertices.
    pub(crate) free: VarSet,
    pub(super) truth: Option<u128>,
}

fn too_large() -> Error {
    Error::Limit(format!("a query has at most {MAX_EDGES} edges and vertex labels"))
}

impl Query {
    pub(super) fn finish(mut self) -> Result<Self> {
        self.atoms.sort_by_key(Atom::is_vertex_label);
        let used = self.atoms.iter().fold(0, |vars, atom| vars | atom.vars());
        self.free = (0..self.vars.len()).fold(0, |vars, var| vars | 1 << var) & !used;
        if self.constants.iter().any(|(var, _)| used >> var & 1 == 0) {
            return Err(Error::Unsupported("a constant vertex without an edge or a label".into()));
        }
        if self.vars.is_empty() {
            Err(Error::Syntax { column: 1, cause: "the query is empty".into() })
        } else {
            Ok(self)
        }
    }

    /// The variable of this name, added if it is new.
    pub(super) fn var(&mut self, name: &str) -> Result<Var> {
        let known = self.vars.iter().position(|other| other == name);
        if known.is_none() && self.vars.len() == 2 * MAX_EDGES {
            return Err(too_large());
        }
        self.vars.extend(known.is_none().then(|| name.to_owned()));
        Ok(known.unwrap_or(self.vars.len() - 1) as Var)
    }

    /// A variable that the user gave no name. Names with this prefix need backticks in a query.
    pub(super) fn anonymous(&mut self) -> Result<Var> {
        let name = (self.vars.len()..).map(|number| format!("#{number}")).find(|name| !self.vars.contains(name));
        self.var(&name.unwrap_or_default())
    }

    pub(super) fn add(&mut self, mut atom: Atom) -> Result<()> {
        atom.labels.sort_unstable();
        atom.labels.dedup();
        atom.directed |= atom.src == atom.dst;
        if atom.is_vertex_label() && self.atoms.contains(&atom) {
            return Ok(());
        }
        self.atoms.push(atom);
        if self.atoms.len() > MAX_EDGES { Err(too_large()) } else { Ok(()) }
    }

    pub(super) fn add_edge(&mut self, src: Var, label: LabelName, dst: Var) -> Result<()> {
        self.add(Atom { src, dst, labels: vec![label], directed: true })
    }

    /// Whether some node is on no edge.
    pub(crate) fn vars_outside_edges(&self) -> bool {
        let shape = self.shape();
        self.atoms.iter().fold(self.free, |vars, atom| vars | atom.vars()) != shape.vars(shape.all())
    }

    /// The number of edges, without vertex labels. An [`EdgeSet`] numbers them in the order written.
    pub fn edges(&self) -> usize {
        self.atoms.iter().filter(|atom| !atom.is_vertex_label()).count()
    }

    /// The count that was written after the query, if any.
    pub fn truth(&self) -> Option<u128> {
        self.truth
    }

    /// The query of some edges, with their variables' labels and constants.
    pub fn subquery(&self, edges: EdgeSet) -> Self {
        let is_chosen = |&(at, atom): &(usize, &Atom)| edges.contains(at) && !atom.is_vertex_label();
        let vars = self.atoms.iter().enumerate().filter(is_chosen).fold(0, |vars, (_, atom)| vars | atom.vars());
        let atoms = self
            .atoms
            .iter()
            .enumerate()
            .filter(|entry| is_chosen(entry) || entry.1.is_vertex_label() && entry.1.vars() & vars != 0);
        let constants = self.constants.iter().filter(|(var, _)| vars >> var & 1 == 1).cloned().collect();
        Self {
            vars: self.vars.clone(),
            atoms: atoms.map(|(_, atom)| atom.clone()).collect(),
            constants,
            free: 0,
            truth: None,
        }
    }

    /// The query's labels that `labels` lack. Each makes its edge match nothing.
    pub fn missing_labels<'a>(&'a self, labels: &'a Labels) -> impl Iterator<Item = &'a LabelName> {
        let is_either = |atom: &Atom| {
            atom.labels.iter().map(LabelName::text).eq(UNLABELLED)
                && atom.labels.iter().any(|name| labels.get(name).is_some())
        };
        self.atoms
            .iter()
            .filter(move |atom| !is_either(atom))
            .flat_map(|atom| &atom.labels)
            .filter(|name| labels.get(name).is_none())
    }
}

#[doc(hidden)]
impl Query {
    /// The number of variables that range over all vertices.
    pub fn free_vars(&self) -> u32 {
        self.free.count_ones()
    }

    /// The queries whose sizes add up to this one's, where a constant may be an id of any of `spaces`. Only the names
    /// that `may_exist` are tried.
    pub fn readings(&self, spaces: &IdSpaces, may_exist: impl Fn(&str) -> bool) -> Result<Vec<Self>> {
        self.with_each(|_, id| {
            spaces.qualify(id).into_iter().chain([id.to_owned()]).filter(|name| may_exist(name)).collect()
        })
    }

    /// The same, but a node with a label that names a space is taken to be in that space.
    pub(crate) fn likely_readings(&self, spaces: &IdSpaces) -> Result<Vec<Self>> {
        self.with_each(|var, id| {
            let mut names = spaces.qualify(id);
            let labels = self
                .atoms
                .iter()
                .filter(|atom| atom.is_vertex_label() && atom.src == var)
                .flat_map(|atom| &atom.labels);
            let own: Vec<String> =
                labels.map(|label| format!("{}:{id}", label.text())).filter(|name| names.contains(name)).collect();
            names.push(id.into());
            if own.is_empty() { names } else { own }
        })
    }

    fn with_each(&self, names: impl Fn(Var, &str) -> Vec<String>) -> Result<Vec<Self>> {
        let mut readings = vec![self.clone()];
        for (at, (var, id)) in self.constants.iter().enumerate() {
            let names = names(*var, id);
            if readings.len() * names.len() > MOST_JOINS[1] {
                return Err(Error::Limit("too many constants may be in any id space: write them as 'Space:id'".into()));
            }
            let mut named = Vec::new();
            for reading in &readings {
                for name in &names {
                    let mut reading = reading.clone();
                    reading.constants[at].1.clone_from(name);
                    named.push(reading);
                }
            }
            readings = named;
        }
        Ok(readings)
    }

    /// The edges without their labels.
    pub fn shape(&self) -> Join<()> {
        let edges = self.atoms.iter().filter(|atom| !atom.is_vertex_label());
        Join::new(edges.map(|atom| JoinEdge { src: atom.src, label: (), dst: atom.dst }).collect())
    }

    /// The query's family by its longest cycle, and its shape in words.
    pub fn describe_shape(&self) -> (&'static str, String) {
        let shape = Join::new(
            self.shape().edges().iter().map(|e| JoinEdge { src: e.src, label: Label(0), dst: e.dst }).collect(),
        );
        let (edges, cycles) = (shape.edges().len(), crate::shape::cycle_basis(&shape));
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
    pub fn joins(&self, labels: &Labels) -> Result<impl Iterator<Item = Join>> {
        let (mut choices, mut starts) = (Vec::with_capacity(self.atoms.len()), vec![0]);
        for &Atom { src, dst, labels: ref names, directed } in &self.atoms {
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
            Join::new(edges.collect()).with_constants(self.constants.clone())
        }))
    }

    /// The joins by name, also those with labels that `labels` lack, since an update may bring them.
    pub fn named_joins(&self, labels: &Labels) -> Result<Vec<Join<LabelName>>> {
        let mut missing = self.missing_labels(labels).peekable();
        let mut labels = std::borrow::Cow::Borrowed(labels);
        if missing.peek().is_some() {
            missing.for_each(|name| _ = labels.to_mut().intern(name));
        }
        Ok(self.joins(&labels)?.map(|join| join.named(&labels)).collect())
    }

    /// A variable's name as a pattern spells it.
    pub fn var_name(&self, var: Var) -> String {
        let name = self.vars.get(usize::from(var)).cloned().unwrap_or_else(|| format!("#{var}"));
        match name.strip_prefix('#').filter(|number| !self.vars.contains(&format!("_{number}"))) {
            Some(number) => LabelName::Edge(format!("_{number}")).to_string(),
            None => LabelName::Edge(name).to_string(),
        }
    }
}

/// Writes the query as a pattern that [`Query::parse`] reads.
impl fmt::Display for Query {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let node = |var: Var, labels: &str| {
            let constants = self.constants.iter().filter(|constant| constant.0 == var);
            let ids: String = constants
                .map(|(_, name)| format!(" {{id: '{}'}}", name.replace('\\', "\\\\").replace('\'', "\\'")))
                .collect();
            format!("({}{labels}{ids})", self.var_name(var))
        };
        let atoms = self.atoms.iter().map(|atom| {
            let labels = atom.labels.iter().map(LabelName::to_string).collect::<Vec<_>>().join("|");
            let (colon, head) = (if labels.is_empty() { "" } else { ":" }, if atom.directed { ">" } else { "" });
            match atom.is_vertex_label() {
                true => node(atom.src, &format!(":{labels}")),
                false => format!("{}-[{colon}{labels}]-{head}{}", node(atom.src, ""), node(atom.dst, "")),
            }
        });
        let free = cegstat_stats::internal::vars::vars_in(self.free).map(|var| node(var, ""));
        f.write_str(&atoms.chain(free).collect::<Vec<_>>().join(", "))
    }
}

impl From<&Join<LabelName>> for Query {
    fn from(join: &Join<LabelName>) -> Self {
        let atoms =
            join.edges().iter().map(|e| Atom { src: e.src, dst: e.dst, labels: vec![e.label.clone()], directed: true });
        let mut atoms: Vec<Atom> = atoms.collect();
        atoms.sort_by_key(Atom::is_vertex_label);
        let vars = (0..join.var_count()).map(|var| format!("v{var}")).collect();
        Self { vars, atoms, constants: join.constants().to_vec(), free: 0, truth: None }
    }
}
