//! A whole query: a tree, with the values of its parameters.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;

use cegstat_query::visit::read::{self, Part};
use cegstat_query::{Edge, Expression, Language, Node, Syntax, Tree};
use cegstat_stats::internal::motif::Motif;
use cegstat_stats::internal::naming::IdSpaces;
use cegstat_stats::internal::values::Schema;
use cegstat_stats::{Dialect, EdgeSet, Join, LabelName, Labels, Semantics};

use super::conjunction::{Atom, Conjunction};
use super::constants::Parameters;
use super::dialects::{as_ladybug, name_vertices};
use super::indexing::Index;
use super::meaning::Meaning;
use super::subquery::subquery;
use crate::base::error::{Error, Result};

/// A graph pattern of at most 256 edges, perhaps with filters and other operators.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Query {
    pub(crate) tree: Arc<Tree>,
    pub(crate) meaning: Meaning,
    /// It follows from the tree and its meaning.
    pub(crate) index: Arc<Index>,
    /// What the tree was read from.
    pub(crate) text: Option<Arc<str>>,
    truth: Option<u128>,
}

/// Only the tree of a plan has floats in it.
impl Eq for Query {}

impl Query {
    /// Reads a pattern, a Cypher or SPARQL query, a line in the paper's format, or a query of G-CARE or subgraph matching.
    pub fn parse(text: &str) -> Result<Self> {
        Self::parse_with(text, &Parameters::default())
    }

    /// The same, with values for Cypher's `$name`. A parameter that has none stands for a typical value.
    pub fn parse_with(text: &str, parameters: &Parameters) -> Result<Self> {
        Self::parse_as(text, parameters, None)
    }

    /// The same in an engine's dialect. Without one, the query takes that of the catalogue that it is put to.
    pub fn parse_as(text: &str, parameters: &Parameters, dialect: Option<Dialect>) -> Result<Self> {
        let (text, truth) = cegstat_query::split_count(text.trim_end());
        let syntax = if dialect == Some(Dialect::Ladybug) { Syntax::Ladybug } else { Syntax::Standard };
        let meaning = Meaning { parameters: parameters.clone(), dialect, ..Meaning::default() };
        Ok(Self { text: Some(text.into()), truth, ..Self::of_tree(cegstat_query::parse_as(text, syntax)?, meaning)? })
    }

    pub(crate) fn of_tree(tree: Tree, meaning: Meaning) -> Result<Self> {
        let index = Index::new(&tree, &meaning)?.into();
        Ok(Self { tree: tree.into(), meaning, index, text: None, truth: None })
    }

    fn of_conjunction(conjunction: Conjunction) -> Self {
        let tree = conjunction.to_tree();
        let node =
            |name: &Option<String>| (0..conjunction.vars.len()).find(|&var| Some(conjunction.plain_name(var)) == *name);
        let nodes = tree.names.iter().map(node).collect();
        let positions = (0..conjunction.edges()).collect();
        let index = Index { positions, nodes, conjunction, is_plain: true, ..Index::default() };
        let meaning = Meaning { are_ids_names: true, ..Meaning::default() };
        Self { tree: tree.into(), index: index.into(), meaning, ..Self::default() }
    }

    fn of_part(&self, conjunction: Conjunction) -> Self {
        Self { meaning: Meaning { are_ids_names: true, ..self.meaning.clone() }, ..Self::of_conjunction(conjunction) }
    }

    /// All its edges and vertex labels, wherever they stand.
    pub(crate) fn conjunction(&self) -> &Conjunction {
        &self.index.conjunction
    }

    /// The number of edges, without vertex labels. An [`EdgeSet`] numbers them in the order written.
    pub fn edges(&self) -> usize {
        self.index.positions.len()
    }

    /// The count that was written after the query, if any.
    pub fn truth(&self) -> Option<u128> {
        self.truth
    }

    /// The query's labels that `labels` lack. Each makes its edge match nothing.
    pub fn missing_labels<'a>(&'a self, labels: &'a Labels) -> impl Iterator<Item = &'a LabelName> {
        let in_paths = self.index.path_labels.iter().filter(|name| labels.get(name).is_none());
        self.conjunction().missing_labels(labels).chain(in_paths)
    }

    /// The join of some edges, with their variables' labels and constants, and the filters that read nothing else.
    pub fn subquery(&self, edges: EdgeSet) -> Self {
        self.join_of(edges.iter().filter(|&edge| edge < self.edges()).collect())
    }

    /// The same, where the numbers after those of the edges stand for the paths.
    pub(crate) fn join_of(&self, edges: EdgeSet) -> Self {
        let is_chosen = |position| edges.iter().any(|edge| self.index.position(edge) == Some(position));
        // What a constant stands for is only known with the graph, so it stays as it was written.
        let has_constants = !self.conjunction().constants.is_empty() && !self.meaning.are_ids_names;
        let filtered =
            (self.has_operators() || has_constants).then(|| subquery(&self.tree, &self.index.aliases, &is_chosen));
        let filtered = filtered.and_then(|tree| Self::of_tree(tree, self.meaning.clone()).ok());
        filtered.unwrap_or_else(|| self.of_part(self.conjunction().part(edges)))
    }
}

#[doc(hidden)]
impl Query {
    /// Its operators.
    pub fn tree(&self) -> &Tree {
        &self.tree
    }

    /// The query as it reads in a graph with these labels and this schema. `dialect` holds unless it has its own.
    pub fn interpreted(&self, labels: &Labels, schema: &Schema, dialect: Option<Dialect>) -> Result<Cow<'_, Self>> {
        let is_sparql = self.tree.language == Language::Sparql;
        let dialect = self.meaning.dialect.or(dialect).filter(|&own| (own == Dialect::Oxigraph) == is_sparql);
        let mut meaning = Meaning { dialect, ..Meaning::default() };
        meaning.has_id_property = !is_sparql && schema.has_id_property(meaning.ignores_case());
        let respelled = if dialect == Some(Dialect::Oxigraph) { &schema.respelled } else { &BTreeSet::new() };
        let names_vertices = self.meaning.are_ids_names && meaning.has_id_property;
        let has_meaning = (dialect, meaning.has_id_property, respelled)
            == (self.meaning.dialect, self.meaning.has_id_property, &*self.meaning.respelled);
        if has_meaning && dialect != Some(Dialect::Ladybug) && !names_vertices {
            return Ok(Cow::Borrowed(self));
        }
        meaning.parameters.clone_from(&self.meaning.parameters);
        meaning.are_ids_names = self.meaning.are_ids_names;
        meaning.respelled = respelled.clone().into();
        let mut tree = Tree::clone(&self.tree);
        if dialect == Some(Dialect::Ladybug) {
            if let Some(text) = self.text.as_ref().filter(|_| self.meaning.dialect != dialect) {
                tree = cegstat_query::parse_as(text, Syntax::Ladybug)?;
            }
            let aliases = Index::new(&tree, &meaning)?.aliases;
            as_ladybug(&mut tree, &aliases, labels);
        }
        if names_vertices {
            name_vertices(&mut tree);
        }
        Ok(Cow::Owned(Self { text: self.text.clone(), truth: self.truth, ..Self::of_tree(tree, meaning)? }))
    }

    /// The keys that it reads and `schema` lacks.
    pub fn missing_properties(&self, schema: &Schema) -> BTreeSet<&str> {
        let mut keys = BTreeSet::new();
        read::steps(&self.tree.steps, &mut |part| match part {
            Part::Expression(Expression::Property(owner, key)) if owner.variable().is_some() => {
                keys.insert(key.as_str());
            }
            Part::Node(Node { conditions, .. }) | Part::Edge(Edge { conditions, .. }) => {
                keys.extend(conditions.properties.iter().map(|(key, _)| key.as_str()));
            }
            _ => {}
        });
        let is_alike =
            |own: &str, key: &str| own == key || (self.meaning.ignores_case() && own.eq_ignore_ascii_case(key));
        keys.retain(|key| !self.meaning.is_name(key) && !schema.properties.keys().any(|own| is_alike(own, key)));
        keys
    }

    /// Whether it is more than a pattern.
    pub fn has_operators(&self) -> bool {
        !self.index.is_plain
    }

    /// Whether it names a vertex, or has operators that may.
    pub fn may_have_constants(&self) -> bool {
        self.has_operators() || !self.conjunction().constants.is_empty()
    }

    /// Refuses a query that is more than a pattern.
    pub fn check_plain(&self) -> Result<()> {
        let cause = "this takes plain patterns: auto and bound take filters, paths and other operators";
        if self.has_operators() { Err(Error::Refused(cause.into())) } else { Ok(()) }
    }

    /// The number of variables that range over all vertices.
    pub fn free_vars(&self) -> u32 {
        self.conjunction().free.len() as u32
    }

    /// A variable's name as a pattern spells it.
    pub fn var_name(&self, var: usize) -> String {
        self.conjunction().var_name(var)
    }

    /// The edges without their labels. There must be at most 64.
    pub fn shape(&self) -> Join<()> {
        self.conjunction().shape()
    }

    /// The query's family by its longest cycle, and its shape in words.
    pub fn describe_shape(&self) -> (&'static str, String) {
        self.conjunction().describe_shape()
    }

    /// The joins whose sizes add up to the query's: one for each choice of labels and directions.
    pub fn joins(&self, labels: &Labels) -> Result<impl Iterator<Item = Join> + use<>> {
        self.check_plain().and_then(|()| self.conjunction().joins(labels))
    }

    /// The joins of its edges by name, also those with labels that `labels` lack.
    pub fn named_joins(&self, labels: &Labels) -> Result<Vec<Join<LabelName>>> {
        self.conjunction().named_joins(labels)
    }

    /// Its edges and vertex labels over the labels of one graph.
    pub fn motif(&self, labels: &Labels, semantics: Semantics) -> Motif {
        self.conjunction().motif(labels, semantics)
    }

    /// The patterns whose sizes add up to this one's, where a constant may be an id of any of `spaces`.
    pub fn readings(&self, spaces: &IdSpaces, may_exist: impl Fn(&str) -> bool) -> Result<Vec<Self>> {
        self.check_plain()?;
        if spaces.0.is_empty() && self.conjunction().constants.iter().all(|(_, name)| may_exist(name)) {
            return Ok(vec![self.clone()]);
        }
        Ok(self.conjunction().readings(spaces, may_exist)?.into_iter().map(|reading| self.of_part(reading)).collect())
    }
}

/// Writes the query so that [`Query::parse`] reads it: as it was written if it has operators, and else as a pattern.
/// With `{:#}`, other engines read the names in the pattern too.
impl fmt::Display for Query {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.text {
            _ if !self.has_operators() => {
                let mut tree = self.conjunction().to_tree();
                if self.meaning.has_id_property {
                    name_vertices(&mut tree);
                }
                f.write_str(&tree.on_one_line(f.alternate()))
            }
            Some(text) => f.write_str(text),
            None => f.write_str(&self.tree.on_one_line(f.alternate())),
        }
    }
}

impl From<&Join<LabelName>> for Query {
    fn from(join: &Join<LabelName>) -> Self {
        let atoms = join.edges().iter().map(|edge| Atom {
            src: edge.src.into(),
            dst: edge.dst.into(),
            labels: vec![edge.label.clone()],
            directed: true,
            clause: 0,
        });
        let mut atoms: Vec<Atom> = atoms.collect();
        atoms.sort_by_key(Atom::is_vertex_label);
        Self::of_conjunction(Conjunction {
            vars: (0..join.var_count()).map(|var| format!("v{var}")).collect(),
            atoms,
            constants: join.constants().iter().map(|(var, name)| (usize::from(*var), name.clone())).collect(),
            free: Vec::new(),
        })
    }
}
