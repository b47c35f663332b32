//! What the constants of a query are in a graph: names of vertices, and values.

use std::collections::BTreeMap;

use cegstat_query::{Call, Expression, Literal, Node, Term, Variable};
use cegstat_stats::Value;
use cegstat_stats::internal::literal;
use cegstat_stats::internal::naming::{BASE, iri_name};

/// Cypher's functions that read a time from its text.
const TIMES: [&str; 4] = ["date", "datetime", "localdatetime", "timestamp"];
/// A longer text that is put together from others is taken to be unknown, since each `WITH` could double it.
const LONGEST_TEXT: usize = 1 << 16;

/// Values for [`Query::parse_with`](crate::Query::parse_with).
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Parameters(BTreeMap<String, Expression>);

impl Parameters {
    /// Gives `name` a value as Cypher writes it, such as `5`, `'5'`, `[1, 2]` or `date('2020-01-31')`. An ISO date is a
    /// date, and anything else is text as it stands.
    pub fn insert(&mut self, name: &str, value: &str) {
        fn is_constant(expression: &Expression) -> bool {
            match expression {
                Expression::List(elements) => elements.iter().all(is_constant),
                _ => Parameters::default().value(expression).is_some(),
            }
        }
        // `2020-01-31` is no subtraction here, and `007` no number.
        let is_bare = !value.contains(['\'', '"', '[']) && !value.eq_ignore_ascii_case("null");
        let written = if is_bare { None } else { cegstat_query::parse_expression(value).ok().filter(is_constant) };
        self.0.insert(name.trim_start_matches('$').into(), written.unwrap_or_else(|| spelled(&Value::infer(value))));
    }

    /// What a parameter stands for, if it has a value, and else `expression` itself.
    pub(crate) fn resolved<'a>(&'a self, expression: &'a Expression) -> &'a Expression {
        if let Expression::Parameter(name) = expression { self.0.get(name).unwrap_or(expression) } else { expression }
    }

    /// The value of an expression that has no variable.
    pub(crate) fn value(&self, expression: &Expression) -> Option<Value> {
        self.value_given(expression, &|_| None)
    }

    /// The value of an expression, if it follows from those that `known` has for its variables.
    pub(crate) fn value_given(
        &self,
        expression: &Expression,
        known: &dyn Fn(Variable) -> Option<Value>,
    ) -> Option<Value> {
        let value = |part| self.value_given(part, known);
        match self.resolved(expression) {
            Expression::Term(Term::Variable(variable)) => known(*variable),
            Expression::Term(Term::Literal(literal)) => literal_value(literal),
            Expression::Signed(sign, inner) => computed(&Value::Int(0), *sign, &value(inner)?),
            Expression::Arithmetic(first, rest) => {
                rest.iter().try_fold(value(first)?, |left, (sign, right)| computed(&left, *sign, &value(right)?))
            }
            Expression::Call(call) if TIMES.iter().any(|name| call.is(name)) => match &call.arguments[..] {
                [argument] => {
                    if let Value::Text(text) = value(argument)? {
                        Value::time(&text)
                    } else {
                        None
                    }
                }
                _ => None,
            },
            _ => None,
        }
    }

    /// The ids that the map of a node gives it.
    pub(crate) fn ids(&self, node: &Node) -> impl Iterator<Item = String> {
        node.conditions.properties.iter().filter(|(key, _)| key == "id").filter_map(|(_, value)| self.id(value))
    }

    /// All other conditions within its brackets.
    pub(crate) fn conditions_beside_ids(&self, node: &Node) -> Vec<Expression> {
        let mut conditions = node.conditions.clone();
        conditions.properties.retain(|(key, value)| key != "id" || self.id(value).is_none());
        conditions.of(node.variable).collect()
    }

    /// The id that Cypher's `{id: ...}` gives. Ids are text, so digits may be more than a number holds, or start with 0.
    fn id(&self, expression: &Expression) -> Option<String> {
        match (self.resolved(expression), self.value(expression)?) {
            (Expression::Term(Term::Literal(Literal::Number(digits))), _)
                if digits.bytes().all(|byte| byte.is_ascii_digit()) =>
            {
                Some(digits.clone())
            }
            (_, Value::Text(id)) => Some(id),
            (_, Value::Int(id)) => Some(id.to_string()),
            _ => None,
        }
    }
}

fn computed(left: &Value, sign: char, right: &Value) -> Option<Value> {
    match (left, sign, right) {
        (Value::Text(a), '+', Value::Text(b)) if a.len() + b.len() <= LONGEST_TEXT => {
            Some(Value::Text([&a[..], b].concat()))
        }
        (Value::Int(a), '+', Value::Int(b)) => a.checked_add(*b).map(Value::Int),
        (Value::Int(a), '-', Value::Int(b)) => a.checked_sub(*b).map(Value::Int),
        (Value::Int(a), '*', Value::Int(b)) => a.checked_mul(*b).map(Value::Int),
        (Value::Int(0), '-', Value::Float(b)) => Some(Value::Float(-b)),
        (Value::Int(0), '+', Value::Float(b)) => Some(Value::Float(*b)),
        _ => None,
    }
}

/// The value of a literal, if it is compared by its value.
fn literal_value(literal: &Literal) -> Option<Value> {
    match literal {
        Literal::Null => Some(Value::Null),
        Literal::Boolean(truth) => Some(Value::Bool(*truth)),
        Literal::Number(digits) => {
            let digits = digits.replace('_', "");
            Value::number(&digits).or_else(|| i64::from_str_radix(digits.strip_prefix("0x")?, 16).ok().map(Value::Int))
        }
        Literal::Text(text) => Some(Value::Text(text.clone())),
        Literal::Typed { text, datatype } => {
            Some(literal::value(text, datatype)).filter(|value| *value != Value::Other)
        }
        Literal::Tagged { .. } => None,
    }
}

/// A value as Cypher writes it.
pub(super) fn spelled(value: &Value) -> Expression {
    match value {
        Value::Bool(truth) => Literal::Boolean(*truth).into(),
        Value::Int(_) | Value::Float(_) => Literal::Number(value.to_string()).into(),
        Value::Text(text) => Literal::Text(text.clone()).into(),
        Value::Time(_) => {
            let arguments = vec![Literal::Text(value.to_string()).into()];
            Expression::Call(Call { function: "datetime".into(), arguments, ..Call::default() })
        }
        _ => Literal::Null.into(),
    }
}

/// The name that an IRI has in a graph, as a vertex or a label.
pub(crate) fn name_of_iri(iri: &str) -> String {
    let has_scheme = iri.split(['/', '?', '#']).next().is_some_and(|start| start.contains(':'));
    let resolved = if has_scheme { None } else { cegstat_query::resolved(BASE, iri) };
    resolved.map_or_else(|| iri.into(), |resolved| iri_name(&resolved).into())
}

/// The name of the vertex that a term of SPARQL stands for, if it is no variable.
pub(crate) fn name_of(term: &Term) -> Option<String> {
    match term {
        Term::Variable(_) => None,
        Term::Iri(iri) => Some(name_of_iri(iri)),
        Term::Literal(literal) => Some(literal.to_ntriples(|datatype| format!("<{}>", name_of_iri(datatype)))),
    }
}
