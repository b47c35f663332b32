//! A tree as text in its own language.

use std::fmt;

use crate::tree::{Expression, Language, Step, Tree};
use crate::{cypher, sparql};

/// Writes a query that [`parse`](crate::parse) reads as this tree.
impl fmt::Display for Tree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&match self.language {
            Language::Cypher => cypher::Printer::new(self, f.alternate()).query(),
            Language::Sparql => sparql::Printer::new(self).query(),
        })
    }
}

impl Tree {
    /// One line for a step of this tree. It leaves out the steps within, except those of a condition.
    pub fn heading(&self, step: &Step) -> String {
        let text = match self.language {
            Language::Cypher => cypher::Printer::new(self, false).heading(step),
            Language::Sparql => sparql::Printer::new(self).heading(step),
        };
        text.lines().map(str::trim).collect::<Vec<_>>().join(" ")
    }

    /// An expression of this tree as text.
    pub fn expression_text(&self, expression: &Expression) -> String {
        match self.language {
            Language::Cypher => cypher::Printer::new(self, false).expression(expression),
            Language::Sparql => sparql::Printer::new(self).expression(expression),
        }
    }
}
