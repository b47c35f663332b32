//! Expressions as SQL. Each variable is replaced by what it stands for.

use cegstat_query::{Comparison, Expression, Language, Predicate, Term, Variable};
use cegstat_stats::internal::values::{Moment, Temporal};
use cegstat_stats::{LabelName, Value};
use foldhash::HashMap;

use super::joins::Joins;
use super::tables::literal;
use crate::base::error::{Error, Result};
use crate::query::{Query, Var};

/// The longest SQL that a variable may stand for, since each `WITH` could double it.
const LONGEST: usize = 1 << 18;

/// What a variable of the tree stands for.
#[derive(Clone)]
pub(super) enum Meaning {
    Node(Var),
    Edge(usize),
    Sql(String),
    /// What cannot be written, which is only refused where it is used.
    Unsupported(String),
}

pub(super) struct Expressions<'a> {
    pub query: &'a Query,
    pub joins: Joins<'a>,
    /// The properties that are instants with a zone.
    pub zoned: Vec<&'a str>,
    pub meanings: HashMap<Variable, Meaning>,
}

pub(super) fn refuse<T>(what: &str) -> Result<T> {
    Err(Error::Unsupported(format!("SQL for {what}")))
}

fn in_utc(moment: Moment) -> Moment {
    Moment::at(Temporal::DateTime, false, moment.total_nanos())
}

impl Expressions<'_> {
    fn meaning(&self, variable: Variable) -> Result<Meaning> {
        match self.meanings.get(&variable) {
            Some(Meaning::Unsupported(what)) => Err(Error::Unsupported(what.clone())),
            Some(meaning) => Ok(meaning.clone()),
            None => refuse("a variable that no pattern binds"),
        }
    }

    pub(super) fn bind(&mut self, variable: Variable, value: &Expression) -> Result<()> {
        let meaning = match value.variable() {
            Some(other) => self.meaning(other),
            None => self.operand(value).map(Meaning::Sql),
        };
        let meaning = match meaning {
            Err(Error::Unsupported(what)) => Meaning::Unsupported(what),
            meaning => meaning?,
        };
        self.meanings.insert(variable, meaning);
        Ok(())
    }

    pub(super) fn list(&mut self, parts: &[Expression], separator: &str) -> Result<String> {
        let mut text = String::new();
        for part in parts {
            text += if text.is_empty() { "" } else { separator };
            text += &self.write(part)?;
        }
        Ok(text)
    }

    /// Writes one side of a comparison.
    fn operand(&mut self, expression: &Expression) -> Result<String> {
        use Expression::{Compare, IsNull, Not, Test};
        let is_loose = matches!(expression, Compare(..) | Test(..) | IsNull(_) | Not(_));
        self.write(expression).map(|text| if is_loose { format!("({text})") } else { text })
    }

    fn variable(&mut self, variable: Variable) -> Result<String> {
        match self.meaning(variable)? {
            Meaning::Node(node) => self.joins.id(node).map_or_else(|| refuse("a node that has no edge"), Ok),
            Meaning::Sql(sql) => Ok(sql),
            _ => refuse("a whole edge as a value"),
        }
    }

    /// Whether an expression is the id of a node, which is text.
    fn is_id(&self, expression: &Expression) -> bool {
        matches!(expression, Expression::Property(owner, key) if self.query.meaning.is_name(key)
            && owner.variable().is_some_and(|owner| matches!(self.meanings.get(&owner), Some(Meaning::Node(_)))))
    }

    fn is_zoned(&self, expression: &Expression) -> bool {
        matches!(expression, Expression::Property(_, key) if self.zoned.iter().any(|own| own.eq_ignore_ascii_case(key)))
    }

    /// Writes `side` as it is compared with `other`.
    fn compared(&mut self, side: &Expression, other: &Expression, is_identity: bool) -> Result<String> {
        let parameters = &self.query.meaning.parameters;
        if self.query.tree.language == Language::Sparql && (!is_identity || parameters.value(side).is_some()) {
            return refuse("the value of an RDF literal");
        }
        match parameters.value(side) {
            Some(id @ (Value::Int(_) | Value::Decimal(_))) if is_identity && self.is_id(other) => {
                Ok(literal(&id.to_string()))
            }
            // A bare timestamp would be read in the zone of the connection.
            Some(Value::Moment(moment)) if moment.is_on_calendar() && self.is_zoned(other) => {
                Ok(format!("TIMESTAMPTZ '{}+00'", in_utc(moment)))
            }
            _ => self.operand(side),
        }
    }

    fn comparisons(&mut self, first: &Expression, rest: &[(Comparison, Expression)]) -> Result<String> {
        let mut links = Vec::new();
        let mut left = first;
        for (comparison, right) in rest {
            let is_identity = matches!(comparison, Comparison::Equal | Comparison::Unequal);
            let sides = [self.compared(left, right, is_identity)?, self.compared(right, left, is_identity)?];
            links.push(sides.join(&format!(" {} ", comparison.sign())));
            left = right;
        }
        Ok(if links.len() > 1 { format!("({})", links.join(" AND ")) } else { links.concat() })
    }

    fn property(&mut self, owner: &Expression, key: &str) -> Result<String> {
        let Some(owner) = owner.variable() else { return refuse("a field of a value") };
        match self.meaning(owner)? {
            Meaning::Node(_) if self.query.meaning.is_name(key) => self.variable(owner),
            Meaning::Node(node) => Ok(self.joins.node_property(node, key)),
            Meaning::Edge(edge) => Ok(self.joins.edge_property(edge, key)),
            _ => refuse("a field of a value"),
        }
    }

    /// The text needs no brackets between `AND`s.
    pub(super) fn write(&mut self, expression: &Expression) -> Result<String> {
        let query = self.query;
        let expression = query.meaning.parameters.resolved(expression);
        let value = query.meaning.parameters.value(expression).filter(|_| query.tree.language == Language::Cypher);
        let text = match (value, expression) {
            (Some(Value::Text(text)), _) => literal(&text),
            (Some(Value::Moment(moment)), _) if moment.is_on_calendar() => format!("TIMESTAMP '{}'", in_utc(moment)),
            (Some(Value::Moment(moment)), _) => {
                format!("{} '{moment}'", if moment.is_zoned { "TIMETZ" } else { "TIME" })
            }
            (Some(Value::NaN), _) => "CAST('NaN' AS DOUBLE)".into(),
            (Some(value), _) => value.to_string(),
            (_, Expression::Term(Term::Variable(variable))) => self.variable(*variable)?,
            (_, Expression::Term(term)) => literal(&query.meaning.name_of(term).unwrap_or_default()),
            (_, Expression::Parameter(name)) if name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') => {
                format!("${name}")
            }
            (_, Expression::And(parts)) => format!("({})", self.list(parts, " AND ")?),
            (_, Expression::Or(parts)) => format!("({})", self.list(parts, " OR ")?),
            (_, Expression::Not(inner)) => format!("NOT {}", self.operand(inner)?),
            (_, Expression::IsNull(inner)) => format!("{} IS NULL", self.operand(inner)?),
            (_, Expression::Compare(first, rest)) => self.comparisons(first, rest)?,
            (_, Expression::Property(owner, key)) => self.property(owner, key)?,
            (_, Expression::Test(value, Predicate::In, list)) => match query.meaning.parameters.resolved(list) {
                Expression::List(elements) if elements.is_empty() => "false".into(),
                Expression::List(elements) => {
                    let elements = elements
                        .iter()
                        .map(|element| self.compared(element, value, true))
                        .collect::<Result<Vec<_>>>()?;
                    format!("{} IN ({})", self.operand(value)?, elements.join(", "))
                }
                _ => return refuse("IN a list that is not written out"),
            },
            (_, Expression::Test(value, Predicate::StartsWith, prefix)) => {
                format!("starts_with({}, {})", self.write(value)?, self.write(prefix)?)
            }
            (_, Expression::HasLabels(variable, groups)) => {
                let column = self.variable(*variable)?;
                let names = |labels: &Vec<String>| labels.iter().cloned().map(LabelName::Vertex).collect::<Vec<_>>();
                let each: Vec<String> =
                    groups.iter().map(|labels| self.joins.has_label(&column, &names(labels))).collect();
                format!("({})", each.join(" AND "))
            }
            (_, Expression::Call(call)) => match &call.arguments[..] {
                [own] if (call.is("id") || call.is("elementid")) && own.variable().is_some() => self.write(own)?,
                [inner] if call.is("exists") || call.is("bound") => format!("({} IS NOT NULL)", self.operand(inner)?),
                [a, b] if call.is("sameterm") => format!("({} = {})", self.operand(a)?, self.operand(b)?),
                _ => return refuse(&format!("{}()", call.function)),
            },
            (_, other) => return refuse(&format!("`{}`", query.tree.expression_text(other))),
        };
        if text.len() > LONGEST {
            return Err(Error::Limit(format!("an expression has at most {LONGEST} bytes in SQL")));
        }
        Ok(text)
    }
}
