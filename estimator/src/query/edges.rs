//! What the edges of a tree are to a graph, in which `rdf:type` gives a vertex a label.

use cegstat_query::{Atom, Direction, Edge, Language, Path, RDF_TYPE, Repetition, Search, Term};

use super::constants::{name_of, name_of_iri};

/// What an edge of the tree matches.
#[derive(Debug, PartialEq)]
pub(crate) enum EdgeKind {
    /// One edge of one of these labels, or of any if there are none.
    Labelled(Vec<String>),
    /// A triple whose predicate is a variable or none of some IRIs, and may be `rdf:type`.
    Open,
    /// `?x a C`, with the name of the class.
    Class(String),
    /// `?x a ?c`.
    Typing,
    /// Any other path.
    Path,
}

impl EdgeKind {
    pub(crate) fn of(edge: &Edge, language: Language) -> Self {
        match &edge.path {
            Path::Label(iri) if language == Language::Sparql && iri == RDF_TYPE => {
                name_of(&edge.ends[1]).map_or(Self::Typing, Self::Class)
            }
            Path::Variable(_) => Self::Open,
            Path::Negated(members) if members.iter().all(|(_, is_inverse)| !is_inverse) => Self::Open,
            path => choice(path, language).map_or(Self::Path, Self::Labelled),
        }
    }

    /// Whether it has a number in an [`EdgeSet`](crate::EdgeSet).
    pub(crate) fn is_numbered(&self) -> bool {
        matches!(self, Self::Labelled(_) | Self::Open)
    }
}

/// The ascending labels of a path that is one edge. None stands for any.
pub(crate) fn choice(path: &Path, language: Language) -> Option<Vec<String>> {
    match (path, language) {
        (Path::Any, _) => Some(Vec::new()),
        (Path::Label(label), Language::Cypher) => Some(vec![label.clone()]),
        (Path::Label(iri), Language::Sparql) => (iri != RDF_TYPE).then(|| vec![name_of_iri(iri)]),
        (Path::Alternative(paths), _) => {
            let mut labels = paths.iter().map(|path| choice(path, language)).collect::<Option<Vec<_>>>()?.concat();
            let written = labels.len();
            labels.sort_unstable();
            labels.dedup();
            // In SPARQL, a predicate that is there twice gives each row twice.
            (language == Language::Cypher || labels.len() == written).then_some(labels)
        }
        _ => None,
    }
}

/// The source and the target of an edge.
pub(crate) fn oriented(edge: &Edge) -> [&Term; 2] {
    let [first, second] = &edge.ends;
    if edge.direction == Direction::Backward { [second, first] } else { [first, second] }
}

/// The atoms with those of their chains taken out, so that each stands by itself. A search goes to the chain's edges,
/// and a chain that has a name stays with just its nodes.
pub(crate) fn unchained(atoms: &[Atom]) -> Vec<Atom> {
    let mut flat = Vec::with_capacity(atoms.len());
    for atom in atoms {
        let Atom::Chain { variable, search, atoms } = atom else {
            flat.push(atom.clone());
            continue;
        };
        let mut nodes = Vec::new();
        for mut atom in atoms.iter().cloned() {
            match &mut atom {
                Atom::Node(node) => nodes.push(Atom::Node(cegstat_query::Node::bare(node.variable))),
                Atom::Edge(edge) if *search != Search::All => edge.path = searched(edge.path.clone(), *search),
                _ => {}
            }
            flat.push(atom);
        }
        flat.extend(variable.map(|_| Atom::Chain { variable: *variable, search: Search::All, atoms: nodes }));
    }
    flat
}

fn searched(path: Path, search: Search) -> Path {
    match path {
        Path::Repeated(inner, repetition) => Path::Repeated(inner, Repetition { search, ..*repetition }.into()),
        edge => {
            Path::Repeated(edge.into(), Repetition { least: 1, most: Some(1), search, ..Repetition::default() }.into())
        }
    }
}
