//! Variables, IRIs, blank nodes and literals.

use super::parser::Parser;
use super::vocabulary::{RDF_TYPE, XSD, number, resolved};
use crate::cursor::unescape;
use crate::error::Result;
use crate::tree::{Literal, Term, Variable};

/// The characters that a backslash may escape in a local name.
const ESCAPED: &str = "_~.-!$&'()*+,;=/?#@%";

fn is_in_variable(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_' || (!c.is_ascii() && !c.is_whitespace())
}

/// The start of `text` that is a prefix or the label of a blank node. Neither ends in a dot.
fn dotted_name(text: &str) -> &str {
    text.split(|c| !is_in_variable(c) && !"-.".contains(c)).next().unwrap_or_default().trim_end_matches('.')
}

impl<'a> Parser<'a> {
    pub(super) fn sees_variable(&self) -> bool {
        self.cursor.rest().strip_prefix(['?', '$']).is_some_and(|name| name.starts_with(is_in_variable))
    }

    pub(super) fn variable(&mut self) -> Result<Variable> {
        if !self.sees_variable() {
            return self.cursor.expected("a variable");
        }
        let name = self.cursor.rest()[1..].split(|c| !is_in_variable(c)).next().unwrap_or_default();
        self.cursor.take(1 + name.len());
        Ok(*self.scope.entry(name).or_insert_with(|| self.tree.declare(Some(name.into()))))
    }

    /// The blank node with a label that may come next.
    pub(super) fn blank_node(&mut self) -> Option<Variable> {
        let label = Some(dotted_name(self.cursor.rest().strip_prefix("_:")?)).filter(|label| !label.is_empty())?;
        let name = self.cursor.take(2 + label.len());
        Some(*self.scope.entry(name).or_insert_with(|| self.tree.declare(None)))
    }

    /// The prefix that comes next, before its colon. It stays.
    pub(super) fn prefix(&self) -> Option<&'a str> {
        let prefix = dotted_name(self.cursor.rest());
        let starts_well = !prefix.starts_with(|c: char| c.is_ascii() && !c.is_ascii_alphabetic());
        (starts_well && self.cursor.rest()[prefix.len()..].starts_with(':')).then_some(prefix)
    }

    pub(super) fn sees_iri(&self) -> bool {
        self.cursor.sees("<") || self.prefix().is_some()
    }

    pub(super) fn bracketed_iri(&mut self) -> Result<String> {
        let Some((written, _)) = self.cursor.rest().strip_prefix('<').and_then(|rest| rest.split_once('>')) else {
            return self.cursor.expected("an IRI");
        };
        let mut iri = String::new();
        let mut chars = written.chars();
        while let Some(c) = chars.next() {
            iri.push(if c == '\\' { unescape(&mut chars).unwrap_or(c) } else { c });
        }
        let Some(absolute) = resolved(self.tree.prologue.base.as_deref().unwrap_or("x:/"), &iri) else {
            return self.cursor.error(format!("{:?} is no IRI", iri.chars().take(80).collect::<String>()));
        };
        self.grow(absolute.len())?;
        self.cursor.take(written.len() + 2);
        Ok(if self.tree.prologue.base.is_some() { absolute } else { iri })
    }

    /// What a prefix stands for. `rdf:` and `xsd:` need no declaration, and neither does `:`, for relative IRIs.
    fn namespace(&mut self, prefix: &str) -> Result<String> {
        let prefixes = &mut self.tree.prologue.prefixes;
        if let Some((_, namespace)) = prefixes.iter().find(|declared| declared.0 == prefix) {
            return Ok(namespace.clone());
        }
        let namespace = match prefix {
            "" => {
                self.tree.prologue.has_bare_prefix = true;
                return Ok(String::new());
            }
            "rdf" => RDF_TYPE.trim_end_matches("type"),
            "xsd" => XSD,
            _ => return self.cursor.error(format!("in SPARQL, the prefix {prefix}: is not declared")),
        };
        prefixes.push((prefix.into(), namespace.into()));
        Ok(namespace.into())
    }

    pub(super) fn iri(&mut self) -> Result<String> {
        let Some(prefix) = self.prefix() else { return self.bracketed_iri() };
        let mut iri = self.namespace(prefix)?;
        let local = &self.cursor.rest()[prefix.len() + 1..];
        let mut chars = local.chars();
        // The lengths of the IRI and of its local name so far, without any dots at their end.
        let (mut length, mut taken) = (iri.len(), 0);
        while let Some(c) = chars.next() {
            match c {
                '\\' => match chars.next().filter(|&escaped| ESCAPED.contains(escaped)) {
                    Some(escaped) => iri.push(escaped),
                    None => break,
                },
                '-' | '.' if taken > 0 => iri.push(c),
                ':' | '%' => iri.push(c),
                _ if is_in_variable(c) => iri.push(c),
                _ => break,
            }
            if c != '.' {
                (length, taken) = (iri.len(), local.len() - chars.as_str().len());
            }
        }
        iri.truncate(length);
        if resolved("x:/", &iri).is_none() {
            return self.cursor.error(format!("{:?} is no IRI", iri.chars().take(80).collect::<String>()));
        }
        self.grow(iri.len())?;
        self.cursor.take(prefix.len() + 1 + taken);
        Ok(iri)
    }

    pub(super) fn string(&mut self) -> Result<String> {
        let Some(quote) = ["\"\"\"", "'''", "\"", "'"].into_iter().find(|quote| self.cursor.sees(quote)) else {
            return self.cursor.expected("a string");
        };
        let mut text = String::new();
        let mut chars = self.cursor.rest()[quote.len()..].chars();
        while !chars.as_str().starts_with(quote) {
            match chars.next() {
                Some('\\') => match unescape(&mut chars) {
                    Some(c) => text.push(c),
                    None => return self.cursor.error("this string has an unknown escape"),
                },
                Some(c) if quote.len() > 1 || !"\n\r".contains(c) => text.push(c),
                _ => return self.cursor.error("this string is not closed"),
            }
        }
        self.cursor.take(self.cursor.rest().len() - chars.as_str().len() + quote.len());
        Ok(text)
    }

    fn quoted_literal(&mut self) -> Result<Literal> {
        let text = self.string()?;
        if let Some(tag) = self.cursor.rest().strip_prefix('@').filter(|tag| tag.starts_with(char::is_alphabetic)) {
            let language = tag.split(|c: char| !c.is_ascii_alphanumeric() && c != '-').next().unwrap_or_default();
            self.cursor.take(1 + language.len());
            return Ok(Literal::Tagged { text, language: language.to_ascii_lowercase() });
        }
        Ok(match self.cursor.eat("^^").then(|| self.iri()).transpose()? {
            Some(datatype) if datatype.strip_prefix(XSD) != Some("string") => Literal::Typed { text, datatype },
            _ => Literal::Text(text),
        })
    }

    pub(super) fn sees_literal(&self) -> bool {
        self.cursor.rest().starts_with(['"', '\''])
            || number(self.cursor.rest()).is_some()
            || self.cursor.sees_any("true false")
    }

    /// An IRI or a literal.
    pub(super) fn constant(&mut self) -> Result<Term> {
        let typed = |text: String, name: &str| Term::Literal(Literal::Typed { text, datatype: [XSD, name].concat() });
        if let Some((length, name)) = number(self.cursor.rest()) {
            Ok(typed(self.cursor.take(length).into(), name))
        } else if let Some(truth) = ["true", "false"].into_iter().find(|truth| self.cursor.keyword(truth)) {
            Ok(typed(truth.into(), "boolean"))
        } else if self.sees_literal() {
            self.quoted_literal().map(Term::Literal)
        } else if self.sees_iri() {
            self.iri().map(Term::Iri)
        } else {
            self.cursor.expected("a variable, an IRI or a literal")
        }
    }

    pub(super) fn variable_or_iri(&mut self) -> Result<Term> {
        if self.sees_variable() { self.variable().map(Term::Variable) } else { self.iri().map(Term::Iri) }
    }
}
