//! A tree as text in its own language.

use std::fmt;

use crate::read::LONGEST;
use crate::tree::{Expression, Language, Step, Tree};
use crate::{cypher, sparql};

/// Writes a query that [`parse`](crate::parse) reads as this tree.
impl fmt::Display for Tree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&match self.language {
            Language::Cypher => cypher::Printer::new(self, true).query("\n"),
            Language::Sparql => indented(sparql::Printer::new(self).query()),
        })
    }
}

/// `text` with the lines between braces indented, unless that takes it past the limit on a query's length.
fn indented(text: String) -> String {
    let (mut lines, mut depth) = (Vec::new(), 0_usize);
    for line in text.split('\n') {
        depth = depth.saturating_sub(line.starts_with('}').into());
        lines.push("  ".repeat(depth) + line);
        depth += usize::from(line.ends_with('{'));
    }
    Some(lines.join("\n")).filter(|wide| wide.len() <= LONGEST).unwrap_or(text)
}

impl Tree {
    /// The query with no line breaks of its own. Unless it `is_strict`, a name may start with a digit or be a keyword,
    /// as only our own parser allows.
    pub fn on_one_line(&self, is_strict: bool) -> String {
        match self.language {
            Language::Cypher => cypher::Printer::new(self, is_strict).query(" "),
            Language::Sparql => sparql::Printer::new(self).query().replace('\n', " "),
        }
    }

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
