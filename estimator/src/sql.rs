//! A plan as SQL, over the tables `edges(src, label, dst)` and `vertex_labels(vertex, label)`.

use cegstat_stats::internal::vars::vars_in;
use cegstat_stats::{EdgeSet, Semantics, Var};

use crate::plan::Plan;
use crate::query::{Atom, Query};

/// A standard SQL string, in which only the quote is special.
fn literal(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}

/// The rows of one edge that meet the conditions on its variables.
fn scan(query: &Query, atom: &Atom, semantics: Semantics) -> String {
    let labels = |atom: &Atom| atom.labels.iter().map(|label| literal(label.text())).collect::<Vec<_>>().join(", ");
    let select = |src: &str, dst: &str| {
        let mut conditions = Vec::from_iter((!atom.labels.is_empty()).then(|| format!("label IN ({})", labels(atom))));
        conditions.extend((atom.src == atom.dst).then(|| "src = dst".to_owned()));
        // Cypher matches a self-loop once, and not once for each direction.
        conditions.extend((semantics == Semantics::Cypher && src == "dst").then(|| "src <> dst".to_owned()));
        for (var, column) in [(atom.src, src), (atom.dst, dst)] {
            let constants = query.constants.iter().filter(|constant| constant.0 == var);
            conditions.extend(constants.map(|(_, name)| format!("{column} = {}", literal(name))));
            let kinds = query.atoms.iter().filter(|kind| kind.is_vertex_label() && kind.src == var);
            conditions.extend(kinds.map(|kind| {
                format!("{column} IN (SELECT vertex FROM vertex_labels WHERE label IN ({}))", labels(kind))
            }));
        }
        let keyword = if conditions.is_empty() { "" } else { " WHERE " };
        let identity = if semantics == Semantics::Cypher { ", src, label, dst" } else { "" };
        format!("SELECT {src} AS s, {dst} AS d{identity} FROM edges{keyword}{}", conditions.join(" AND "))
    };
    if atom.directed {
        select("src", "dst")
    } else {
        format!("{} UNION ALL {}", select("src", "dst"), select("dst", "src"))
    }
}

/// The conditions that keep vertices or edges apart.
fn distinctness(query: &Query, semantics: Semantics) -> Vec<String> {
    let edges: Vec<(usize, &Atom)> =
        query.atoms.iter().enumerate().filter(|(_, atom)| !atom.is_vertex_label()).collect();
    let column = |var: usize| {
        edges
            .iter()
            .find(|(_, atom)| atom.touches(var))
            .map(|(edge, atom)| format!("e{edge}.{}", if atom.src == var { 's' } else { 'd' }))
    };
    let mut conditions = Vec::new();
    if semantics == Semantics::Isomorphism {
        let columns: Vec<String> = (0..query.vars.len()).filter_map(column).collect();
        for (at, later) in columns.iter().enumerate() {
            conditions.extend(columns[..at].iter().map(|earlier| format!("{earlier} <> {later}")));
        }
    } else if semantics == Semantics::Cypher {
        for &(b, later) in &edges {
            let rivals =
                edges[..b].iter().filter(|(_, earlier)| earlier.clause == later.clause && earlier.may_match_as(later));
            conditions.extend(
                rivals.map(|(a, _)| {
                    format!("(e{a}.src <> e{b}.src OR e{a}.label <> e{b}.label OR e{a}.dst <> e{b}.dst)")
                }),
            );
        }
    }
    conditions
}

impl Plan {
    /// A statement that counts the query's rows by this plan, in a database that keeps the order of joins.
    pub fn to_sql(&self, query: &Query) -> String {
        self.to_sql_under(query, Semantics::Join)
    }

    /// The same for the rows of other semantics.
    pub fn to_sql_under(&self, query: &Query, semantics: Semantics) -> String {
        let conditions = distinctness(query, semantics);
        let keyword = if conditions.is_empty() { "" } else { "\nWHERE " };
        format!("SELECT count(*) FROM\n{}{keyword}{};", self.clause(query, semantics, 1), conditions.join("\n  AND "))
    }

    fn clause(&self, query: &Query, semantics: Semantics, depth: usize) -> String {
        let (indent, shape) = ("  ".repeat(depth), query.shape());
        let Some([left, right]) = self.inputs.as_deref() else {
            let edge = self.edges.0.trailing_zeros() as usize;
            return format!(
                "{indent}({}) AS e{edge}",
                query.atoms.get(edge).map_or(String::new(), |atom| scan(query, atom, semantics))
            );
        };
        let column = |edges: EdgeSet, var: Var| {
            let edge = (shape.touching(1 << var) & edges).0.trailing_zeros() as usize;
            format!("e{edge}.{}", if shape.edges()[edge].src == var { 's' } else { 'd' })
        };
        let shared = vars_in(shape.vars(left.edges & shape.all()) & shape.vars(right.edges & shape.all()));
        let conditions: Vec<String> =
            shared.map(|var| format!("{} = {}", column(left.edges, var), column(right.edges, var))).collect();
        let (kind, on) = if conditions.is_empty() {
            ("CROSS JOIN", String::new())
        } else {
            ("JOIN", format!("\n{indent}  ON {}", conditions.join(" AND ")))
        };
        format!(
            "{indent}(\n{}\n{indent}  {kind}\n{}{on}\n{indent})",
            left.clause(query, semantics, depth + 1),
            right.clause(query, semantics, depth + 1)
        )
    }
}
