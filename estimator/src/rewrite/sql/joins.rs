//! The `FROM` clause of a plan. Edge `n` is `en`, with its ends in `s` and `d`, and the properties of node `n` are in `vn`.

use std::collections::BTreeSet;

use cegstat_stats::internal::vars::vars_in;
use cegstat_stats::{EdgeSet, Join, LabelName, Semantics};

use super::tables::{Table, Tables, identifier, literal};
use crate::plan::Plan;
use crate::query::{Atom, Conjunction, Var};

pub(super) struct Joins<'a> {
    pub query: &'a Conjunction,
    shape: Join<()>,
    semantics: Semantics,
    tables: &'a Tables,
    /// The graph's labels, which say what tables there are if each has its own.
    pub labels: Vec<&'a LabelName>,
    pub has_parallels: bool,
    /// The nodes whose properties are read and not joined in yet.
    described: BTreeSet<Var>,
    /// The properties of edges that are read.
    properties: Vec<(usize, String)>,
}

impl<'a> Joins<'a> {
    pub(super) fn new(query: &'a Conjunction, semantics: Semantics, tables: &'a Tables) -> Self {
        Self {
            query,
            shape: query.shape(),
            semantics,
            tables,
            labels: Vec::new(),
            has_parallels: false,
            described: BTreeSet::new(),
            properties: Vec::new(),
        }
    }

    /// The column of a node's id in the join of some edges.
    fn column(&self, edges: EdgeSet, var: Var) -> Option<String> {
        let edge = edges.iter().find(|&edge| self.query.atoms.get(edge).is_some_and(|atom| atom.touches(var)))?;
        Some(format!("e{edge}.{}", if self.query.atoms[edge].src == var { 's' } else { 'd' }))
    }

    pub(super) fn id(&self, var: Var) -> Option<String> {
        self.column(self.shape.all(), var)
    }

    pub(super) fn node_property(&mut self, var: Var, key: &str) -> String {
        self.described.insert(var);
        format!("v{var}.{}", identifier(key))
    }

    pub(super) fn edge_property(&mut self, edge: usize, key: &str) -> String {
        self.properties.push((edge, key.into()));
        format!("e{edge}.p{}", self.properties.len() - 1)
    }

    /// The rows of `table` that have one of `labels`, or any if there are none. `columns` is given the label's.
    fn select(
        &self,
        table: &Table,
        labels: &[LabelName],
        columns: impl Fn(&str) -> String,
        conditions: &[String],
    ) -> String {
        let select = |name: &str, label: &str, first: Option<String>| {
            let conditions: Vec<&str> = first.iter().chain(conditions).map(String::as_str).collect();
            let keyword = if conditions.is_empty() { "" } else { " WHERE " };
            format!("SELECT {} FROM {}{keyword}{}", columns(label), table.name(name), conditions.join(" AND "))
        };
        if let Some(column) = &table.label {
            let names: Vec<String> = labels.iter().map(|label| literal(label.text())).collect();
            return select("", column, (!names.is_empty()).then(|| format!("{column} IN ({})", names.join(", "))));
        }
        let mut names: Vec<&LabelName> = self
            .labels
            .iter()
            .copied()
            .filter(|name| labels.contains(name) || (labels.is_empty() && !name.is_vertex()))
            .collect();
        if names.is_empty() {
            names.extend(labels);
        }
        names
            .iter()
            .map(|name| select(name.text(), &literal(name.text()), None))
            .collect::<Vec<_>>()
            .join(" UNION ALL ")
    }

    /// The condition that the id in `column` has one of `labels`.
    pub(super) fn has_label(&self, column: &str, labels: &[LabelName]) -> String {
        let table = &self.tables.labels;
        format!("{column} IN ({})", self.select(table, labels, |_| table.keys[0].clone(), &[]))
    }

    /// The rows of one edge that meet the labels and constants of its nodes.
    fn scan(&self, edge: usize, atom: &Atom) -> String {
        let table = &self.tables.edges;
        let [src, dst] = [&table.keys[0], &table.keys[1]];
        let select = |is_turned: bool| {
            let [from, to] = if is_turned { [dst, src] } else { [src, dst] };
            let mut conditions = Vec::from_iter((atom.src == atom.dst).then(|| format!("{src} = {dst}")));
            // Cypher matches a self-loop once, and not once for each direction.
            conditions.extend((self.semantics == Semantics::Cypher && is_turned).then(|| format!("{src} <> {dst}")));
            for (var, column) in [(atom.src, from), (atom.dst, to)] {
                let constants = self.query.constants.iter().filter(|constant| constant.0 == var);
                conditions.extend(constants.map(|(_, name)| format!("{column} = {}", literal(name))));
                let kinds = self.query.atoms.iter().filter(|kind| kind.is_vertex_label() && kind.src == var);
                conditions.extend(kinds.map(|kind| self.has_label(column, &kind.labels)));
            }
            let columns = |label: &str| {
                let mut columns = format!("{from} AS s, {to} AS d");
                if self.semantics == Semantics::Cypher {
                    columns += &format!(
                        ", {src} AS src, {label} AS label, {dst} AS dst{}",
                        if self.has_parallels { ", rowid AS copy" } else { "" }
                    );
                }
                for (number, (_, key)) in self.properties.iter().enumerate().filter(|(_, property)| property.0 == edge)
                {
                    columns += &format!(", {} AS p{number}", identifier(key));
                }
                columns
            };
            self.select(table, &atom.labels, columns, &conditions)
        };
        if atom.directed { select(false) } else { format!("{} UNION ALL {}", select(false), select(true)) }
    }

    /// The conditions that keep vertices or edges apart.
    pub(super) fn distinctness(&self) -> Vec<String> {
        let mut conditions = Vec::new();
        if self.semantics == Semantics::Isomorphism {
            let columns: Vec<String> = (0..self.query.vars.len()).filter_map(|var| self.id(var)).collect();
            for (at, later) in columns.iter().enumerate() {
                conditions.extend(columns[..at].iter().map(|earlier| format!("{earlier} <> {later}")));
            }
        } else if self.semantics == Semantics::Cypher {
            let edges = &self.query.atoms[..self.query.edges()];
            let identity = &["src", "label", "dst", "copy"][..3 + usize::from(self.has_parallels)];
            for (b, later) in edges.iter().enumerate() {
                for a in (0..b).filter(|&a| edges[a].clause == later.clause && edges[a].may_match_as(later)) {
                    let differences: Vec<String> =
                        identity.iter().map(|column| format!("e{a}.{column} <> e{b}.{column}")).collect();
                    conditions.push(format!("({})", differences.join(" OR ")));
                }
            }
        }
        conditions
    }

    /// An edge, with the properties of those of its nodes that no earlier one has brought.
    fn leaf(&mut self, edges: EdgeSet) -> String {
        let edge = edges.0.trailing_zeros() as usize;
        let Some(atom) = self.query.atoms.get(edge) else { return String::new() };
        let mut leaf = format!("({}) AS e{edge}", self.scan(edge, atom));
        let vertices = &self.tables.vertices;
        for (var, column) in [(atom.src, 's'), (atom.dst, 'd')] {
            if self.described.remove(&var) {
                leaf = format!(
                    "({leaf} LEFT JOIN {} AS v{var} ON v{var}.{} = e{edge}.{column})",
                    vertices.name(""),
                    vertices.keys[0]
                );
            }
        }
        leaf
    }

    /// The smaller input of each join is on the right, and is the first to get the properties of its nodes.
    pub(super) fn clause(&mut self, plan: &Plan, depth: usize) -> String {
        let indent = "  ".repeat(depth);
        let Some([first, second]) = plan.inputs.as_deref() else { return format!("{indent}{}", self.leaf(plan.edges)) };
        let [left, right] = if first.rows >= second.rows { [first, second] } else { [second, first] };
        let all = self.shape.all();
        let shared = vars_in(self.shape.vars(left.edges & all) & self.shape.vars(right.edges & all));
        let equal = |var| Some(format!("{} = {}", self.column(left.edges, var)?, self.column(right.edges, var)?));
        let conditions: Vec<String> = shared.map(Var::from).filter_map(equal).collect();
        let (kind, on) = match conditions.is_empty() {
            true => ("CROSS JOIN", String::new()),
            false => ("JOIN", format!("\n{indent}  ON {}", conditions.join(" AND "))),
        };
        let right = self.clause(right, depth + 1);
        format!("{indent}(\n{}\n{indent}  {kind}\n{right}{on}\n{indent})", self.clause(left, depth + 1))
    }
}
