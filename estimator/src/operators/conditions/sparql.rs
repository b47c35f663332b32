//! SPARQL's conditions. A literal is a vertex, and its value one of that vertex's properties.

use cegstat_query::{Call, Comparison, Expression, Predicate};
use cegstat_stats::Value;
use cegstat_stats::internal::literal::{self, LANGUAGE, TAGGED_TEXT, VALUE};
use cegstat_stats::internal::properties::PropertyList;

use super::formula::Formula;
use super::scope::Scope;
use crate::operators::rows::{Binding, NULL};

impl Scope<'_> {
    /// One of the properties that the term of `expression` has as a literal.
    fn field(self, expression: &Expression, key: &str) -> Binding {
        match self.binding(expression) {
            Binding::Of(target) => Binding::Field(target, key.into()),
            Binding::Name(name) => Binding::Value(
                literal::properties(name.as_bytes()).map_or(Value::Null, |list| PropertyList(&list).get(key)),
            ),
            other => other,
        }
    }

    /// An expression as the value that comparisons see.
    fn value(self, expression: &Expression) -> Binding {
        match (self.context.parameters.value(expression), expression) {
            (Some(value), _) => Binding::Value(value),
            (_, Expression::Call(call)) if call.is("lang") && call.arguments.len() == 1 => {
                self.field(&call.arguments[0], LANGUAGE)
            }
            (_, Expression::Term(term)) if term.variable().is_none() => {
                Binding::unknown(&format!("the order of {}", self.context.tree.expression_text(expression)))
            }
            _ => self.field(expression, VALUE),
        }
    }

    fn equal<'e>(self, a: &Expression, b: &Expression, holds: bool) -> Formula<'e> {
        let comparison = if holds { Comparison::Equal } else { Comparison::Unequal };
        let is_term =
            |side: &Expression| matches!(side, Expression::Term(_)) && self.context.parameters.value(side).is_none();
        if is_term(a) && is_term(b) {
            return match self.compare(&self.binding(a), comparison, &self.binding(b)) {
                // Literals such as 1 and 1.0 are equal, and are two vertices.
                Formula::Same(..) if self.context.is_upper && (self.context.has_property)(VALUE) => {
                    Formula::Truth(true)
                }
                formula => formula,
            };
        }
        // An IRI has no value, and is still unequal to every literal.
        let variables = [a, b].into_iter().filter(|side| side.variable().is_some());
        let present = variables.map(|side| self.is_null(&self.value(side), !holds));
        Formula::joined(present.chain([self.compare(&self.value(a), comparison, &self.value(b))]), holds)
    }

    fn function<'e>(self, call: &Call, holds: bool) -> Option<Formula<'e>> {
        let first = call.arguments.first()?;
        let text = || match self.context.parameters.value(call.arguments.get(1)?)? {
            Value::Text(text) => Some(text),
            _ => None,
        };
        let comparison = if holds { Comparison::Equal } else { Comparison::Unequal };
        if call.is("bound") {
            Some(self.is_null(&self.binding(first), !holds))
        } else if call.is("sameterm") {
            Some(self.compare(&self.binding(first), comparison, &self.binding(call.arguments.get(1)?)))
        } else if call.is("isliteral") {
            Some(self.is_null(&self.field(first, LANGUAGE), !holds))
        } else if call.is("strstarts") && first.variable().is_some() {
            let prefix = text()?;
            let either = [TAGGED_TEXT, VALUE].map(|key| self.starts_with(&self.field(first, key), &prefix, holds));
            let lacks_tags = !(self.context.has_property)(TAGGED_TEXT) && (self.context.has_property)(VALUE);
            let is_node = self.binding(first).node().is_some();
            Some(Formula::joined(either.into_iter().skip(usize::from(lacks_tags && is_node)), false))
        } else if call.is("langmatches") && matches!(first, Expression::Call(inner) if inner.is("lang")) {
            let (language, range) = (self.value(first), text()?.to_ascii_lowercase());
            if range == "*" {
                return Some(self.compare(
                    &language,
                    comparison.negated(),
                    &Binding::Value(Value::Text(String::new())),
                ));
            }
            let narrower = self.starts_with(&language, &format!("{range}-"), holds);
            Some(Formula::joined(
                [self.compare(&language, comparison, &Binding::Value(Value::Text(range))), narrower],
                !holds,
            ))
        } else {
            None
        }
    }

    pub(super) fn sparql_formula<'e>(self, condition: &'e Expression, holds: bool) -> Formula<'e> {
        let judged = match condition {
            Expression::Compare(left, rest) => rest.first().map(|(comparison, right)| match comparison {
                Comparison::Equal => self.equal(left, right, holds),
                Comparison::Unequal => self.equal(left, right, !holds),
                _ => {
                    let comparison = if holds { *comparison } else { comparison.negated() };
                    self.compare(&self.value(left), comparison, &self.value(right))
                }
            }),
            Expression::Test(value, Predicate::In, list) => match &**list {
                Expression::List(elements) => {
                    Some(Formula::joined(elements.iter().map(|element| self.equal(value, element, holds)), !holds))
                }
                _ => None,
            },
            Expression::Call(call) => self.function(call, holds),
            _ => match self.value(condition) {
                Binding::Value(Value::Bool(truth)) => Some(Formula::Truth(truth == holds)),
                _ => None,
            },
        };
        judged.unwrap_or_else(|| match self.binding(condition) {
            unbound if unbound == NULL => Formula::Truth(false),
            value => Formula::unjudged([&value; 2], "the truth of a value", holds),
        })
    }
}
