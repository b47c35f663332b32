//! What the constants of a query are in a graph: names of vertices, and values.

use std::collections::BTreeMap;

use cegstat_query::{Call, Expression, Literal, Term, Variable};
use cegstat_stats::Value;
use cegstat_stats::internal::literal;
use cegstat_stats::internal::naming::{BASE, iri_name};
use cegstat_stats::internal::values::{Moment, Opaque, Temporal, Type, Zone};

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
        self.0.insert(name.trim_start_matches('$').into(), written.unwrap_or_else(|| spelled(&Value::guess(value))));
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
            Expression::Call(call) => match (&call.arguments[..], call.function.to_ascii_lowercase()) {
                ([argument], function) if !call.is_iri => converted(&function, &value(argument)?),
                _ => None,
            },
            _ => None,
        }
    }
}

/// What one of Cypher's functions that read a value from its text gives.
fn converted(function: &str, argument: &Value) -> Option<Value> {
    let Value::Text(text) = argument else { return None };
    match function {
        "tofloat" => text.parse().ok().map(Value::float),
        _ => Moment::parse_as(function, text, &Zone::UTC).map(Value::Moment),
    }
}

fn computed(left: &Value, sign: char, right: &Value) -> Option<Value> {
    match (left, sign, right) {
        (Value::Text(a), '+', Value::Text(b)) if a.len() + b.len() <= LONGEST_TEXT => {
            Some(Value::Text([&a[..], b].concat()))
        }
        (Value::Int(0), '+', Value::Decimal(_)) => Some(right.clone()),
        (Value::Int(0), '-', Value::Decimal(_)) => match right.to_string() {
            digits if digits.starts_with('-') => Value::decimal(&digits[1..]),
            digits => Value::decimal(&format!("-{digits}")),
        },
        (Value::Int(a), '+', Value::Int(b)) => a.checked_add(*b).map(Value::Int),
        (Value::Int(a), '-', Value::Int(b)) => a.checked_sub(*b).map(Value::Int),
        (Value::Int(a), '*', Value::Int(b)) => a.checked_mul(*b).map(Value::Int),
        (Value::Float(_), _, Value::Int(_) | Value::Float(_)) | (Value::Int(_), _, Value::Float(_)) => {
            let (a, b) = left.magnitude().zip(right.magnitude())?;
            "+-*/".find(sign).map(|at| Value::float([a + b, a - b, a * b, a / b][at]))
        }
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
            let in_base = |prefix, base| i64::from_str_radix(digits.strip_prefix(prefix)?, base).ok().map(Value::Int);
            Value::number(&digits).or_else(|| in_base("0x", 16)).or_else(|| in_base("0o", 8))
        }
        Literal::Text(text) => Some(Value::Text(text.clone())),
        Literal::Typed { text, datatype } => {
            Some(literal::value(text, datatype)).filter(|value| *value != Value::Opaque(Opaque::Foreign))
        }
        Literal::Tagged { .. } => None,
    }
}

/// A value as Cypher writes it.
pub(super) fn spelled(value: &Value) -> Expression {
    let function = match value.kind() {
        Type::Moment(Temporal::Date, _) => "date",
        Type::Moment(Temporal::DateTime, false) => "localdatetime",
        Type::Moment(Temporal::DateTime, true) | Type::Instant => "datetime",
        Type::Moment(Temporal::TimeOfDay, false) => "localtime",
        Type::Moment(Temporal::TimeOfDay, true) => "time",
        Type::NaN => "toFloat",
        Type::Number | Type::Single => return Literal::Number(value.to_string()).into(),
        Type::Text => return Literal::Text(value.to_string()).into(),
        Type::Bool => return Literal::Boolean(*value == Value::Bool(true)).into(),
        _ => return Literal::Null.into(),
    };
    let arguments = vec![Literal::Text(value.to_string()).into()];
    Expression::Call(Call { function: function.into(), arguments, ..Call::default() })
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
