//! A query's filters and what it returns, as SQL. Each variable is replaced by what it stands for.

use cegstat_stats::Value;
use foldhash::HashMap;

use super::joins::Joins;
use super::tables::{identifier, literal};
use crate::error::{Error, Result};
use crate::plan::Plan;
use crate::query::Var;
use crate::query::algebra::{Expr, Kind, Pattern, Step};
use crate::query::dialect::Dialect;

/// What a variable of the steps stands for.
#[derive(Clone)]
pub(super) enum Meaning {
    /// The query's node.
    Node(Var),
    Edge(usize),
    Sql(String),
}

pub(super) struct Select<'a> {
    pub joins: Joins<'a>,
    pub has_id_property: bool,
    pub meanings: HashMap<Var, Result<Meaning>>,
    pub conditions: Vec<String>,
}

fn refuse<T>(what: &str) -> Result<T> {
    Err(Error::Unsupported(format!("SQL for {what}")))
}

fn refuse_step<T>(step: &Step) -> Result<T> {
    match &step.kind {
        Kind::Path(_) => refuse("a path of variable length"),
        _ if step.words.is_empty() => refuse("this kind of pattern"),
        _ => refuse(&format!("`{}`", step.words)),
    }
}

impl Dialect for Select<'_> {
    type Error = Error;

    fn own(&mut self, expr: &Expr) -> Result<String> {
        match expr {
            Expr::Value(Value::Text(text)) | Expr::Name(text) => Ok(literal(text)),
            Expr::Value(time @ Value::Time(_)) => Ok(format!("TIMESTAMP '{time}'")),
            Expr::Value(value) => Ok(value.to_string()),
            Expr::Parameter(name) if name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') => {
                Ok(format!("${name}"))
            }
            Expr::Var(var) => match self.meaning(*var)? {
                Meaning::Node(node) => self.joins.id(node).map_or_else(|| refuse("a node that has no edge"), Ok),
                Meaning::Edge(_) => refuse("a whole edge as a value"),
                Meaning::Sql(sql) => Ok(sql),
            },
            Expr::Property(_, key) if key.starts_with('@') => refuse("the value of an RDF literal"),
            Expr::Property(var, key) => match self.meaning(*var)? {
                Meaning::Node(_) if key == "id" && !self.has_id_property => self.own(&Expr::Var(*var)),
                Meaning::Node(node) => Ok(self.joins.node_property(node, key)),
                Meaning::Edge(edge) => Ok(self.joins.edge_property(edge, key)),
                Meaning::Sql(_) => refuse("a field of a value"),
            },
            Expr::In(value, list) => match &**list {
                Expr::List(elements) if elements.is_empty() => Ok("false".into()),
                Expr::List(elements) => Ok(format!("{} IN ({})", self.operand(value)?, self.list(elements, ", ")?)),
                _ => refuse("IN a list that is not written out"),
            },
            Expr::StartsWith(value, prefix) => {
                Ok(format!("starts_with({}, {})", self.write(value)?, self.write(prefix)?))
            }
            Expr::HasLabel(var, label) => {
                let column = self.own(&Expr::Var(*var))?;
                Ok(format!("({})", self.joins.has_label(&column, std::slice::from_ref(label))))
            }
            Expr::Unknown { what, .. } => refuse(what),
            _ => refuse("a list, a subquery or an odd parameter as a value"),
        }
    }
}

impl<'a> Select<'a> {
    pub(super) fn new(joins: Joins<'a>) -> Self {
        Self { conditions: joins.distinctness(), joins, has_id_property: false, meanings: HashMap::default() }
    }

    /// What cannot be written is only refused where it is used.
    fn meaning(&self, var: Var) -> Result<Meaning> {
        match self.meanings.get(&var) {
            Some(Ok(meaning)) => Ok(meaning.clone()),
            Some(Err(Error::Unsupported(what))) => Err(Error::Unsupported(what.clone())),
            _ => refuse("a variable that no pattern binds"),
        }
    }

    fn bind(&mut self, var: Var, value: &Expr) {
        let meaning =
            if let Expr::Var(other) = value { self.meaning(*other) } else { self.operand(value).map(Meaning::Sql) };
        self.meanings.insert(var, meaning);
    }

    fn pattern(&mut self, pattern: &Pattern) -> Result<()> {
        if !pattern.types.is_empty() || pattern.edges.iter().any(|edge| edge.predicate.is_some()) {
            return refuse("a variable predicate or class");
        }
        for edge in &pattern.edges {
            let own = &self.joins.query.atoms[edge.number];
            for (var, node) in [(edge.atom.src, own.src), (edge.atom.dst, own.dst)] {
                if !matches!(self.meanings.insert(var, Ok(Meaning::Node(node))), None | Some(Ok(Meaning::Node(_)))) {
                    return refuse("a computed value as a node");
                }
            }
            self.meanings.extend(edge.var.map(|var| (var, Ok(Meaning::Edge(edge.number)))));
        }
        Ok(())
    }

    /// Takes in the patterns and filters at the start of `steps`, and gives the rest.
    fn filtered<'s>(&mut self, steps: &'s [Step]) -> Result<&'s [Step]> {
        if self.joins.query.vars_outside_edges() {
            return refuse("a node that has no edge");
        }
        let mut listed = Vec::new();
        let is_plain = |step: &&Step| {
            matches!(step.kind, Kind::Match(_) | Kind::Filter(_) | Kind::Bind { .. } | Kind::Values { .. })
        };
        let (plain, rest) = steps.split_at(steps.iter().take_while(is_plain).count());
        for step in plain {
            match &step.kind {
                Kind::Match(pattern) => self.pattern(pattern)?,
                Kind::Bind { var, value } => self.bind(*var, value),
                Kind::Filter(condition) if condition.inner().is_empty() => {
                    let condition = self.write(condition)?;
                    self.conditions.push(condition);
                }
                // Lines that cannot both agree with a row are a filter.
                Kind::Values { vars, lines }
                    if (0..lines.len()).all(|at| !lines[at].contains(&None) && !lines[..at].contains(&lines[at])) =>
                {
                    listed.push(Expr::among(vars, lines, Expr::Var))
                }
                _ => return refuse_step(step),
            }
        }
        for condition in listed {
            let condition = self.write(&condition)?;
            self.conditions.push(condition);
        }
        Ok(rest)
    }

    fn statement(mut self, plan: &Plan, columns: &str) -> String {
        let keyword = if self.conditions.is_empty() { "" } else { "\nWHERE " };
        format!("SELECT {columns} FROM\n{}{keyword}{}", self.joins.clause(plan, 1), self.conditions.join("\n  AND "))
    }

    /// The statement that gives the number that is estimated.
    pub(super) fn count(mut self, plan: &Plan) -> Result<String> {
        let query = self.joins.query;
        if let Some(algebra) = query.algebra.as_ref().filter(|_| query.has_operators) {
            let rest = self.filtered(algebra.counted())?;
            rest.iter().find(|step| step.kind != Kind::Keep { unjudged: None }).map_or(Ok(()), refuse_step)?;
        }
        Ok(self.statement(plan, "count(*)") + ";")
    }

    /// The statement that returns what the query does, with a node as its id. A pattern on its own is counted.
    pub(super) fn rows(mut self, plan: &Plan) -> Result<String> {
        let algebra = self.joins.query.algebra.as_deref();
        let Some((algebra, written)) = algebra.and_then(|algebra| {
            Some((algebra, algebra.written.as_ref().filter(|written| !written.columns.is_empty())?))
        }) else {
            return self.count(plan);
        };
        let mut groups = None;
        let (mut skipped, mut most) = (0u64, None::<u64>);
        for step in self.filtered(&algebra.steps)? {
            match &step.kind {
                Kind::Answer => {}
                Kind::Bind { var, value } => self.bind(*var, value),
                Kind::Group { keys, aggregates } if groups.is_none() && skipped == 0 && most.is_none() => {
                    if !aggregates.iter().all(|var| written.counts.contains(var)) {
                        return refuse("an aggregate other than count(*)");
                    }
                    self.meanings.extend(aggregates.iter().map(|&var| (var, Ok(Meaning::Sql("count(*)".into())))));
                    let keys = self.list(&keys.iter().copied().map(Expr::Var).collect::<Vec<_>>(), ", ")?;
                    groups =
                        Some(if keys.is_empty() { "\nGROUP BY ()".into() } else { format!("\nGROUP BY ({keys})") });
                }
                Kind::Slice { skip, limit } => {
                    most = most.map(|most| most.saturating_sub(*skip)).into_iter().chain(*limit).min();
                    skipped = skipped.saturating_add(*skip);
                }
                _ => return refuse_step(step),
            }
        }
        let column =
            |(name, var): &(String, Var)| Ok(format!("{} AS {}", self.own(&Expr::Var(*var))?, identifier(name)));
        let columns = written.columns.iter().map(column).collect::<Result<Vec<_>>>()?;
        let limit = most.map(|most| format!("\nLIMIT {most}")).unwrap_or_default();
        let offset = if skipped > 0 { format!("\nOFFSET {skipped}") } else { String::new() };
        Ok(format!("{}{}{limit}{offset};", self.statement(plan, &columns.join(", ")), groups.unwrap_or_default()))
    }
}
