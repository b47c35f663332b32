//! What the RDF formats share: the names of terms.
//!
//! An IRI's name is its text without the angle brackets, and a literal's is its N-Triples form.

use std::borrow::Cow;

use cegstat_stats::internal::naming::{BASE, iri_name};
use oxiri::Iri;
use oxrdf::{Literal, NamedNode, TermRef};

use crate::source::{Opening, Purpose};

/// Whether an IRI starts with a scheme, and so needs no base.
pub(super) fn is_absolute(iri: &[u8]) -> bool {
    let scheme = iri.iter().take_while(|byte| byte.is_ascii_alphanumeric() || b"+-.".contains(byte)).count();
    scheme > 0 && iri.get(scheme) == Some(&b':')
}

/// Whether a line starts as a triple does, perhaps after a sign.
pub(super) fn starts_as_triple(line: &str) -> bool {
    let line = line.trim_start_matches(['+', '-', ' ', '\t', ',']);
    line.starts_with('<') || line.starts_with("_:")
}

/// The name of an IRI, which resolves as it would in a query.
pub(super) fn iri(iri: &str) -> Cow<'_, str> {
    if is_absolute(iri.as_bytes()) {
        return iri_name(iri);
    }
    iri_name(&Iri::parse_unchecked(BASE).resolve_unchecked(iri)).into_owned().into()
}

/// Names the terms of one file.
#[derive(Clone, Copy)]
pub(super) struct Terms {
    /// In an import, blank nodes are local to their file, so those of every file but the first get its number. In
    /// changes, they are the graph's.
    file: usize,
}

impl Terms {
    pub(super) fn new(opening: &Opening) -> Self {
        Self { file: if opening.purpose == Purpose::Edges { opening.file } else { 0 } }
    }

    pub(super) fn name(self, term: TermRef<'_>) -> Cow<'_, str> {
        match term {
            TermRef::NamedNode(node) => iri(node.as_str()),
            TermRef::BlankNode(node) if self.file > 0 => format!("{node}/{}", self.file).into(),
            TermRef::Literal(literal) if iri(literal.datatype().as_str()) != literal.datatype().as_str() => {
                let datatype = NamedNode::new_unchecked(iri(literal.datatype().as_str()));
                Literal::new_typed_literal(literal.value(), datatype).to_string().into()
            }
            other => other.to_string().into(),
        }
    }
}
