//! The index of a tree: all its edges and labels as one conjunction, and whether that is all there is to it.

use cegstat_query::visit::pruned;
use cegstat_query::visit::read::{self, Part};
use cegstat_query::{
    self as tree, Direction, Edge, Language, Operator, Path, RDF_TYPE, Search, Step, Term, Tree, Variable,
};
use cegstat_stats::LabelName;
use foldhash::HashMap;

use super::conjunction::{Atom, Conjunction, Var};
use super::constants::name_of_iri;
use super::edges::{EdgeKind, oriented};
use super::meaning::Meaning;
use super::respelling::Respelling;
use crate::base::error::{Error, Result};

/// The most edges and paths in a query, and the most conditions on vertex labels.
const MOST_EDGES: usize = 256;
const MOST_KINDS: usize = 1024;
/// Wikidata's service that adds a label to each row.
const LABEL_SERVICE: &str = "http://wikiba.se/ontology#label";

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Index {
    pub conjunction: Conjunction,
    /// For each edge of the conjunction, its position in the tree.
    pub positions: Vec<usize>,
    /// The position and the nodes of each path and each `?x a ?c`.
    pub paths: Vec<(usize, [Var; 2])>,
    /// For each variable, its node if it is one.
    pub nodes: Vec<Option<Var>>,
    /// The labels in its paths.
    pub path_labels: Vec<LabelName>,
    /// The variables that only rename another.
    pub aliases: HashMap<Variable, Variable>,
    /// Whether the query has just the rows of the conjunction.
    pub is_plain: bool,
    pub respelling: Respelling,
}

/// The steps that lead to a query's answer. Where it ends in an aggregate, that is the rows which reach the aggregate.
pub(crate) fn counted(tree: &Tree) -> &[Step] {
    let ends_in_aggregate = |last: &tree::Projection| !last.goes_on && last.keys.is_empty() && last.is_grouping();
    match tree.steps.split_last() {
        Some((Step { operator: Operator::Project(last), .. }, before)) if ends_in_aggregate(last) => before,
        _ => &tree.steps,
    }
}

struct Indexer<'a> {
    tree: &'a Tree,
    meaning: &'a Meaning,
    index: Index,
    /// The variables that hold a computed value.
    computed: Vec<Variable>,
}

fn too_large() -> Error {
    Error::Limit(format!("a query has at most {MOST_EDGES} edges, as many paths, and {MOST_KINDS} vertex labels"))
}

impl Indexer<'_> {
    fn add_node(&mut self, name: Option<&str>) -> Result<Var> {
        let vars = &mut self.index.conjunction.vars;
        if vars.len() == 4 * MOST_EDGES {
            return Err(too_large());
        }
        let is_new = |name: &String| !vars.contains(name);
        let generated = || (vars.len()..).map(|number| format!("#{number}")).find(is_new).unwrap_or_default();
        vars.push(name.map(String::from).filter(is_new).unwrap_or_else(generated));
        Ok(vars.len() - 1)
    }

    fn variable(&mut self, variable: Variable) -> Result<Var> {
        let variable = self.index.aliases.get(&variable).copied().unwrap_or(variable);
        let node = self.index.nodes[variable.0].map_or_else(|| self.add_node(self.tree.name(variable)), Ok)?;
        self.index.nodes[variable.0] = Some(node);
        Ok(node)
    }

    fn term(&mut self, term: &Term) -> Result<Var> {
        let Some(name) = self.meaning.name_of(term) else {
            return term.variable().map_or(Ok(0), |variable| self.variable(variable));
        };
        if let Some((known, _)) = self.index.conjunction.constants.iter().find(|constant| constant.1 == name) {
            return Ok(*known);
        }
        let node = self.add_node(None)?;
        self.index.conjunction.constants.push((node, name));
        Ok(node)
    }

    fn add_kind(&mut self, node: Var, names: &[String]) -> Result<()> {
        let mut labels: Vec<LabelName> = names.iter().cloned().map(LabelName::Vertex).collect();
        labels.sort_unstable();
        labels.dedup();
        let atom = Atom { src: node, dst: node, labels, directed: true, clause: 0 };
        let atoms = &mut self.index.conjunction.atoms;
        if !atoms.contains(&atom) {
            atoms.push(atom);
        }
        if atoms.len() - self.index.positions.len() > MOST_KINDS { Err(too_large()) } else { Ok(()) }
    }

    fn node(&mut self, node: &tree::Node) -> Result<()> {
        let var = self.variable(node.variable)?;
        node.labels.iter().try_for_each(|labels| self.add_kind(var, labels))?;
        let constants = &mut self.index.conjunction.constants;
        for constant in self.meaning.ids(node).map(|id| (var, id)) {
            if !constants.contains(&constant) {
                constants.push(constant);
            }
        }
        Ok(())
    }

    fn path(&mut self, path: &Path) {
        match path {
            Path::Label(label) if self.tree.language == Language::Cypher => {
                self.index.path_labels.push(LabelName::Edge(label.clone()));
            }
            Path::Label(iri) if iri != RDF_TYPE => self.index.path_labels.push(LabelName::Edge(name_of_iri(iri))),
            Path::Inverse(inner) | Path::Repeated(inner, _) => self.path(inner),
            Path::Sequence(paths) | Path::Alternative(paths) => paths.iter().for_each(|path| self.path(path)),
            _ => {}
        }
    }

    fn edge(&mut self, edge: &Edge, search: Search) -> Result<()> {
        let names = match if search == Search::All { EdgeKind::of(edge, self.tree.language) } else { EdgeKind::Path } {
            EdgeKind::Class(class) => return self.term(&edge.ends[0]).and_then(|node| self.add_kind(node, &[class])),
            EdgeKind::Typing | EdgeKind::Path => {
                self.path(&edge.path);
                let ends = [self.term(&edge.ends[0])?, self.term(&edge.ends[1])?];
                self.index.paths.push((edge.origin.position, ends));
                return if self.index.paths.len() > MOST_EDGES { Err(too_large()) } else { Ok(()) };
            }
            EdgeKind::Labelled(names) => names,
            EdgeKind::Open => Vec::new(),
        };
        let [src, dst] = oriented(edge);
        let (src, dst) = (self.term(src)?, self.term(dst)?);
        let labels = names.into_iter().map(LabelName::Edge).collect();
        let directed = edge.direction != Direction::Either || (src == dst && !self.meaning.doubles_loops());
        self.index.conjunction.atoms.push(Atom { src, dst, labels, directed, clause: edge.origin.clause });
        self.index.positions.push(edge.origin.position);
        if self.index.positions.len() > MOST_EDGES { Err(too_large()) } else { Ok(()) }
    }

    fn atoms(&mut self, atoms: &[tree::Atom], search: Search) -> Result<()> {
        // Nodes are numbered in the order written, which the edges between them must not disturb.
        for atom in atoms {
            if let tree::Atom::Node(node) = atom {
                self.node(node)?;
            }
        }
        atoms.iter().try_for_each(|atom| match atom {
            tree::Atom::Node(_) => Ok(()),
            tree::Atom::Edge(edge) => self.edge(edge, search),
            tree::Atom::Chain { search, atoms, .. } => self.atoms(atoms, *search),
        })
    }

    fn step(&mut self, step: &Step) -> Result<()> {
        match &step.operator {
            Operator::Match(atoms) => self.atoms(atoms, Search::All)?,
            Operator::Bind { variable, .. } => self.computed.push(*variable),
            Operator::Project(projection) => {
                for item in projection.items.iter().filter(|item| item.value.variable() != Some(item.variable)) {
                    match item.value.variable().filter(|_| self.tree.language == Language::Cypher) {
                        Some(renamed) => {
                            let first = self.index.aliases.get(&renamed).copied().unwrap_or(renamed);
                            self.index.aliases.insert(item.variable, first);
                        }
                        None => self.computed.push(item.variable),
                    }
                }
            }
            Operator::Graph { .. } => return Err(Error::Unsupported("GRAPH".into())),
            Operator::Service { name, .. } if *name != Term::Iri(LABEL_SERVICE.into()) => {
                return Err(Error::Unsupported(format!("the remote {}", self.tree.heading(step))));
            }
            _ => {}
        }
        Ok(())
    }

    fn is_plain_atom(&self, atom: &tree::Atom) -> bool {
        match atom {
            tree::Atom::Node(node) => self.meaning.conditions_beside_ids(node).is_empty(),
            tree::Atom::Edge(edge) => {
                edge.conditions == tree::Conditions::default()
                    && matches!(EdgeKind::of(edge, self.tree.language), EdgeKind::Labelled(_) | EdgeKind::Class(_))
            }
            tree::Atom::Chain { search, atoms, .. } => {
                *search == Search::All && atoms.iter().all(|atom| self.is_plain_atom(atom))
            }
        }
    }

    /// Whether `steps` have just the rows of their edges, labels and constants.
    fn are_plain(&self, steps: &[Step]) -> bool {
        steps.iter().all(|step| match &step.operator {
            Operator::Match(atoms) => atoms.iter().all(|atom| self.is_plain_atom(atom)),
            Operator::Join(steps) | Operator::Lateral { steps, .. } => self.are_plain(steps),
            Operator::Project(projection) => projection.keeps_rows(),
            Operator::Bind { .. } | Operator::Hint(_) => true,
            _ => false,
        })
    }
}

/// Hands `take` each step, but none within one that [`is_opaque`].
fn each_step<'a>(steps: &'a [Step], take: &mut dyn FnMut(&'a Step) -> Result<()>) -> Result<()> {
    let mut outcome = Ok(());
    read::steps(
        steps,
        &mut pruned(|part| match *part {
            Part::Step(step) if outcome.is_ok() => {
                outcome = take(step);
                !is_opaque(step)
            }
            _ => true,
        }),
    );
    outcome
}

/// Whether the patterns within a step say nothing of the query's rows.
fn is_opaque(step: &Step) -> bool {
    match &step.operator {
        Operator::Service { .. } | Operator::Bind { .. } => true,
        Operator::Project(projection) => projection.filter.is_none() && projection.having.is_empty(),
        _ => false,
    }
}

impl Index {
    /// The position of an edge by its number, or of a path, whose numbers follow those of the edges.
    pub(crate) fn position(&self, number: usize) -> Option<usize> {
        self.positions.get(number).copied().or_else(|| Some(self.paths.get(number - self.positions.len())?.0))
    }

    /// The inverse of [`Index::position`].
    pub(crate) fn number(&self, position: usize) -> Option<usize> {
        self.positions.iter().chain(self.paths.iter().map(|path| &path.0)).position(|&own| own == position)
    }

    /// Refuses what cannot be estimated, and what is past a limit.
    pub(super) fn new(tree: &Tree, meaning: &Meaning) -> Result<Self> {
        if !tree.prologue.default_graphs.is_empty() || !tree.prologue.named_graphs.is_empty() {
            return Err(Error::Unsupported("FROM".into()));
        }
        let index = Self { nodes: vec![None; tree.names.len()], ..Self::default() };
        let mut indexer = Indexer { tree, meaning, index, computed: Vec::new() };
        each_step(&tree.steps, &mut |step| indexer.step(step))?;
        let counted = counted(tree);
        let are_plain = indexer.are_plain(counted)
            && tree.steps[counted.len()..].iter().all(is_opaque)
            && !indexer.computed.iter().any(|variable| indexer.index.nodes[variable.0].is_some());
        let mut index = indexer.index;
        index.conjunction = index.conjunction.settled();
        let Conjunction { vars, constants, free, .. } = &index.conjunction;
        index.respelling = Respelling::of(tree, meaning);
        index.is_plain = are_plain
            && index.respelling <= Respelling::Triples
            && !vars.is_empty()
            && !constants.iter().any(|(var, _)| free.contains(var));
        Ok(index)
    }
}
