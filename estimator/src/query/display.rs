//! A query as text.

use std::fmt;

use cegstat_stats::LabelName;

use super::pattern::{Query, Var};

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
