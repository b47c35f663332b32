//! A query as text.

use std::fmt;

use cegstat_stats::{LabelName, Value};

use super::algebra::{Algebra, Expr, Kind};
use super::dialect::Dialect;
use super::pattern::{Query, Var};

/// A name as Cypher writes it.
pub(crate) fn identifier(name: &str) -> String {
    strict(LabelName::Edge(name.into()).to_string())
}

/// Only our own patterns take a name that starts with a digit.
fn strict(name: String) -> String {
    if name.starts_with(|c: char| c.is_ascii_digit()) { format!("`{name}`") } else { name }
}

fn string(text: &str) -> String {
    format!("'{}'", text.replace('\\', "\\\\").replace('\'', "\\'"))
}

struct Cypher<'a> {
    query: &'a Query,
    algebra: &'a Algebra,
}

impl Cypher<'_> {
    fn name(&self, var: Var) -> String {
        let Some(name) = &self.algebra.names[var] else { return format!("_e{var}") };
        self.query
            .vars
            .iter()
            .position(|own| own == name)
            .map_or_else(|| identifier(name), |own| strict(self.query.var_name(own)))
    }
}

impl Dialect for Cypher<'_> {
    type Error = fmt::Error;

    fn own(&mut self, expr: &Expr) -> Result<String, fmt::Error> {
        Ok(match expr {
            Expr::Value(Value::Text(text)) | Expr::Name(text) => string(text),
            Expr::Value(time @ Value::Time(_)) => format!("datetime('{time}')"),
            Expr::Value(value) => value.to_string(),
            Expr::Var(var) => self.name(*var),
            Expr::Property(var, key) => format!("{}.{}", self.name(*var), identifier(key)),
            Expr::Parameter(name) => format!("${}", identifier(name)),
            Expr::List(elements) => format!("[{}]", self.list(elements, ", ")?),
            Expr::In(value, list) => format!("{} IN {}", self.operand(value)?, self.operand(list)?),
            Expr::StartsWith(value, prefix) => {
                format!("{} STARTS WITH {}", self.operand(value)?, self.operand(prefix)?)
            }
            Expr::HasLabel(var, label) => format!("{}:{label}", self.name(*var)),
            Expr::Unknown { what, vars } => {
                let vars: Vec<String> = vars.iter().map(|&var| self.name(var)).collect();
                format!("{}({})", identifier(what.trim_end_matches("()")), vars.join(", "))
            }
            _ => "`a subquery`()".into(),
        })
    }
}

/// Writes the query so that [`Query::parse`] reads it: as it was written if it has operators, and else as a pattern.
/// With `{:#}`, other engines read the names in the pattern too.
impl fmt::Display for Query {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(algebra) = self.algebra.as_deref().filter(|_| self.has_operators) else {
            return self.write_pattern(f, &[]);
        };
        if let Some(written) = &algebra.written {
            return f.write_str(&written.text);
        }
        let mut cypher = Cypher { query: self, algebra };
        let mut edge_names = Vec::new();
        let mut conditions = Vec::new();
        for step in &algebra.steps {
            match &step.kind {
                Kind::Match(pattern) => {
                    let name =
                        |var: Option<Var>| var.filter(|&var| algebra.mentions[var] > 1).map(|var| cypher.name(var));
                    edge_names.extend(pattern.edges.iter().map(|edge| name(edge.var).unwrap_or_default()));
                }
                Kind::Filter(condition) => conditions.push(cypher.write(condition)?),
                Kind::Values { vars, lines } => {
                    conditions.push(cypher.write(&Expr::among(vars, lines, |var| Expr::Property(var, "id".into())))?)
                }
                _ => {}
            }
        }
        self.write_pattern(f, &edge_names)?;
        if conditions.is_empty() { Ok(()) } else { write!(f, " WHERE {}", conditions.join(" AND ")) }
    }
}

impl Query {
    fn write_pattern(&self, f: &mut fmt::Formatter<'_>, edge_names: &[String]) -> fmt::Result {
        let quoted = if f.alternate() { strict } else { std::convert::identity };
        let node = |var: Var, labels: &str| {
            let constants = self.constants.iter().filter(|constant| constant.0 == var);
            let ids: String = constants.map(|(_, name)| format!(" {{id: {}}}", string(name))).collect();
            format!("({}{labels}{ids})", quoted(self.var_name(var)))
        };
        let atoms = self.atoms.iter().enumerate().map(|(at, atom)| {
            let name = edge_names.get(at).map_or("", String::as_str);
            let labels = atom.labels.iter().map(LabelName::to_string).map(quoted).collect::<Vec<_>>().join("|");
            let (colon, head) = (if labels.is_empty() { "" } else { ":" }, if atom.directed { ">" } else { "" });
            match atom.is_vertex_label() {
                true => node(atom.src, &format!(":{labels}")),
                false => format!("{}-[{name}{colon}{labels}]-{head}{}", node(atom.src, ""), node(atom.dst, "")),
            }
        });
        // Cypher's semantics keep the edges of each MATCH apart, so the clauses are written where that can matter.
        let edges = || self.atoms.iter().filter(|atom| !atom.is_vertex_label());

        let has_clauses = edges().any(|a| edges().any(|b| a.clause != b.clause && a.may_match_as(b)));
        let mut clause = None;
        let pieces =
            atoms.zip(&self.atoms).map(|(text, atom)| (text, (!atom.is_vertex_label()).then_some(atom.clause)));
        for (at, (text, own)) in pieces.chain(self.free.iter().map(|&var| (node(var, ""), None))).enumerate() {
            let starts_clause = has_clauses && own.is_some() && std::mem::replace(&mut clause, own) != own;
            f.write_str(match (at, starts_clause) {
                (0, false) => "",
                (0, true) => "MATCH ",
                (_, false) => ", ",
                (_, true) => " MATCH ",
            })?;
            f.write_str(&text)?;
        }
        Ok(())
    }
}
