//! The variables of a SPARQL query, scope by scope.

use cegstat_stats::internal::naming::iri_name;
use foldhash::HashMap;
use spargebra::term::{Literal, NamedNode, TermPattern, Variable};

use super::text::Prefixes;
use crate::query::pattern::Var;

pub(super) struct Lowering {
    pub prefixes: Prefixes,
    pub names: Vec<Option<String>>,
    /// By their text, blank nodes included.
    pub scope: HashMap<String, Var>,
    /// A constant is one node within a group, and joins no groups.
    pub constants: HashMap<String, Var>,
    /// The aggregates that are `COUNT(*)`.
    pub counts: Vec<Var>,
}

pub(super) fn plain(iri: &NamedNode) -> String {
    iri_name(iri.as_str()).into()
}

/// The name of a literal's vertex.
pub(super) fn literal_name(literal: &Literal) -> String {
    match literal.datatype().as_str() {
        relative if relative.starts_with("cegstat:") => {
            Literal::new_typed_literal(literal.value(), NamedNode::new_unchecked(iri_name(relative))).to_string()
        }
        _ => literal.to_string(),
    }
}

/// The name of the vertex that a term stands for, if it is no variable.
pub(super) fn constant(term: &TermPattern) -> Option<String> {
    match term {
        TermPattern::NamedNode(iri) => Some(plain(iri)),
        TermPattern::Literal(literal) => Some(literal_name(literal)),
        _ => None,
    }
}

impl Lowering {
    pub(super) fn new(prefixes: Prefixes) -> Self {
        Self {
            prefixes,
            names: Vec::new(),
            scope: HashMap::default(),
            constants: HashMap::default(),
            counts: Vec::new(),
        }
    }

    pub(super) fn fresh(&mut self, name: Option<&str>) -> Var {
        self.names.push(name.map(String::from));
        self.names.len() - 1
    }

    fn scoped(&mut self, text: String, name: Option<&str>) -> Var {
        let var = self.scope.get(&text).copied().unwrap_or_else(|| self.fresh(name));
        self.scope.insert(text, var);
        var
    }

    pub(super) fn var(&mut self, variable: &Variable) -> Var {
        self.scoped(variable.to_string(), Some(variable.as_str()))
    }

    pub(super) fn term(&mut self, term: &TermPattern) -> Var {
        match (term, constant(term)) {
            (TermPattern::Variable(variable), _) => self.var(variable),
            (_, None) => self.scoped(term.to_string(), None),
            (_, Some(name)) => {
                let var = self.constants.get(&name).copied().unwrap_or_else(|| self.fresh(None));
                self.constants.insert(name, var);
                var
            }
        }
    }

    /// Something of the parser's in the user's words. Its blank nodes have random names, which are left out.
    pub(super) fn words(&self, printed: &impl ToString) -> String {
        let is_random = |word: &str| {
            word.len() > 24 && word.trim_start_matches(['_', ':', '?']).bytes().all(|byte| byte.is_ascii_hexdigit())
        };
        let words = self.prefixes.shorten(printed);
        words.split(' ').map(|word| if is_random(word) { "[]" } else { word }).collect::<Vec<_>>().join(" ")
    }
}
