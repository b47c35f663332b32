//! SPARQL's conditions. A literal is a vertex, and its value one of that vertex's properties.

use cegstat_stats::Value;
use cegstat_stats::internal::literal::{self, LANGUAGE, TAGGED_TEXT, VALUE};
use spargebra::algebra::{Expression, Function};

use super::lowering::{Lowering, literal_name, plain};
use crate::error::Result;
use crate::query::algebra::{Comparison, Expr, for_each_row};

/// The value of a literal that is compared by its value.
fn constant_value(expression: &Expression) -> Option<Value> {
    match expression {
        Expression::Literal(literal) if literal.language().is_none() => {
            Some(literal::value(literal.value(), literal.datatype().as_str())).filter(|value| *value != Value::Other)
        }
        Expression::UnaryPlus(inner) => constant_value(inner),
        Expression::UnaryMinus(inner) => match constant_value(inner)? {
            Value::Int(number) => number.checked_neg().map(Value::Int),
            Value::Float(number) => Some(Value::Float(-number)),
            _ => None,
        },
        _ => None,
    }
}

impl Lowering {
    fn unknown<'a>(
        &mut self,
        what: impl Into<String>,
        parts: impl IntoIterator<Item = &'a Expression>,
    ) -> Result<Expr> {
        let parts = parts.into_iter().map(|part| self.term_of(part)).collect::<Result<Vec<_>>>()?;
        Ok(Expr::unknown(what, &parts))
    }

    /// An expression as the term that it gives.
    pub(super) fn term_of(&mut self, expression: &Expression) -> Result<Expr> {
        use Expression as E;
        match expression {
            E::NamedNode(iri) => Ok(Expr::Name(plain(iri))),
            E::Literal(literal) => Ok(Expr::Name(literal_name(literal))),
            E::Variable(variable) => Ok(Expr::Var(self.var(variable))),
            E::FunctionCall(function, arguments) => self.unknown(format!("{}()", self.words(function)), arguments),
            E::Add(a, b) | E::Subtract(a, b) | E::Multiply(a, b) | E::Divide(a, b) => {
                self.unknown("arithmetic", [&**a, b])
            }
            E::UnaryPlus(a) | E::UnaryMinus(a) => self.unknown("arithmetic", [&**a]),
            E::If(a, b, c) => self.unknown("IF()", [&**a, b, c]),
            E::Coalesce(parts) => self.unknown("COALESCE()", parts),
            condition => Ok(Expr::unknown("a condition as a value", [&self.condition(condition)?])),
        }
    }

    /// An expression as the value that comparisons see.
    fn value_of(&mut self, expression: &Expression) -> Result<Expr> {
        Ok(match (constant_value(expression), expression) {
            (Some(value), _) => Expr::Value(value),
            (_, Expression::Variable(variable)) => Expr::Property(self.var(variable), VALUE.into()),
            (_, Expression::FunctionCall(Function::Lang, arguments)) => match &arguments[..] {
                [Expression::Variable(variable)] => Expr::Property(self.var(variable), LANGUAGE.into()),
                _ => self.term_of(expression)?,
            },
            _ => match self.term_of(expression)? {
                Expr::Name(_) => Expr::unknown(format!("the order of {}", self.words(expression)), []),
                other => other,
            },
        })
    }

    fn equal(&mut self, a: &Expression, b: &Expression) -> Result<Expr> {
        let is_term = |side: &Expression| {
            matches!(side, Expression::Variable(_) | Expression::NamedNode(_) | Expression::Literal(_))
                && constant_value(side).is_none()
        };
        if is_term(a) && is_term(b) {
            return Ok(self.term_of(a)?.compare(Comparison::Equal, self.term_of(b)?));
        }
        // An IRI has no value, and is still unequal to every literal.
        let sides = [self.value_of(a)?, self.value_of(b)?];
        let present = sides.iter().filter(|side| matches!(side, Expr::Property(_, key) if key == VALUE));
        let mut conditions: Vec<Expr> = present.map(|side| side.clone().not_null()).collect();
        let [a, b] = sides;
        conditions.push(a.compare(Comparison::Equal, b));
        Ok(Expr::All(conditions))
    }

    fn function(&mut self, function: &Function, arguments: &[Expression]) -> Option<Expr> {
        let text = arguments.get(1).and_then(constant_value).filter(|value| matches!(value, Value::Text(_)));
        match (function, arguments.first()?, text) {
            (Function::IsLiteral, Expression::Variable(variable), _) => {
                Some(Expr::Property(self.var(variable), LANGUAGE.into()).not_null())
            }
            (Function::StrStarts, Expression::Variable(variable), Some(prefix)) => {
                let var = self.var(variable);
                let starts = |key: &str| {
                    Expr::StartsWith(Expr::Property(var, key.into()).into(), Expr::Value(prefix.clone()).into())
                };
                let is_tagged = || Expr::Property(var, TAGGED_TEXT.into()).not_null();
                Some(Expr::Any(vec![
                    Expr::All(vec![is_tagged(), starts(TAGGED_TEXT)]),
                    Expr::All(vec![is_tagged().negated(), starts(VALUE)]),
                ]))
            }
            (
                Function::LangMatches,
                language @ Expression::FunctionCall(Function::Lang, _),
                Some(Value::Text(range)),
            ) => {
                let language = self.value_of(language).ok()?;
                let text = |text: String| Expr::Value(Value::Text(text.to_ascii_lowercase()));
                if range == "*" {
                    return Some(language.compare(Comparison::Unequal, text(String::new())));
                }
                let narrower = Expr::StartsWith(language.clone().into(), text(format!("{range}-")).into());
                Some(Expr::Any(vec![language.compare(Comparison::Equal, text(range)), narrower]))
            }
            _ => None,
        }
    }

    pub(super) fn condition(&mut self, expression: &Expression) -> Result<Expr> {
        use Expression as E;
        let mut compare = |a, comparison, b| Ok(self.value_of(a)?.compare(comparison, self.value_of(b)?));
        match expression {
            E::Less(a, b) => compare(a, Comparison::Less, b),
            E::LessOrEqual(a, b) => compare(a, Comparison::AtMost, b),
            E::Greater(a, b) => compare(a, Comparison::Greater, b),
            E::GreaterOrEqual(a, b) => compare(a, Comparison::AtLeast, b),
            E::Equal(a, b) => self.equal(a, b),
            E::SameTerm(a, b) => Ok(self.term_of(a)?.compare(Comparison::Equal, self.term_of(b)?)),
            E::In(a, list) => list.iter().map(|b| self.equal(a, b)).collect::<Result<_>>().map(Expr::Any),
            E::And(a, b) => Ok(Expr::All(vec![self.condition(a)?, self.condition(b)?])),
            E::Or(a, b) => Ok(Expr::Any(vec![self.condition(a)?, self.condition(b)?])),
            E::Not(inner) => self.condition(inner).map(Expr::negated),
            E::Bound(variable) => Ok(Expr::Var(self.var(variable)).not_null()),
            E::Exists(pattern) => self.branch(pattern).map(for_each_row).map(Expr::Exists),
            E::FunctionCall(function, arguments) => {
                self.function(function, arguments).map_or_else(|| self.term_of(expression), Ok)
            }
            _ => match constant_value(expression) {
                Some(value @ Value::Bool(_)) => Ok(Expr::Value(value)),
                _ => self.unknown("the truth of a value", [expression]),
            },
        }
    }
}
