//! SPARQL's conditions. A literal is a vertex, and its value one of that vertex's properties.

use cegstat_query::{Call, Comparison, Expression, Predicate, Term};
use cegstat_stats::Value;
use cegstat_stats::internal::literal::{self, LANGUAGE, TAGGED_TEXT, VALUE};
use cegstat_stats::internal::properties::ValueSet;
use cegstat_stats::internal::values::{Opaque, Type};

use super::formula::{Fields, Formula};
use super::scope::Scope;
use crate::comparing::{Certainty, Rules};
use crate::operators::rows::{Binding, NULL, Target};

/// An expression as comparisons see it.
struct Operand {
    /// The term that it is, unless it is computed.
    term: Option<Binding>,
    /// Null for an IRI, a blank node or a literal with a language.
    value: Binding,
}

impl Operand {
    /// Whether it is an error, as an unbound variable is.
    fn is_error(&self) -> bool {
        self.term.as_ref().unwrap_or(&self.value) == &NULL
    }

    /// Whether it is a constant that is equal only to the same term.
    fn is_only_itself(&self) -> bool {
        let has_no_value = matches!(self.value, Binding::Value(Value::Null | Value::Opaque(Opaque::Foreign)));
        matches!(self.term, Some(Binding::Name(_))) && has_no_value
    }
}

/// One of the properties that a term has as a literal.
fn field(term: &Binding, key: &str) -> Binding {
    match term {
        Binding::Of(target) => Binding::Field(*target, key.into()),
        Binding::Name(name) => Binding::Value(literal::field(name.as_bytes(), key)),
        other => other.clone(),
    }
}

impl Scope<'_> {
    fn operand(self, expression: &Expression) -> Operand {
        let computed = |value| Operand { term: None, value };
        match (expression, self.context.meaning.parameters.value(expression)) {
            (Expression::Call(call), _) if call.is("lang") && call.arguments.len() == 1 => {
                computed(field(&self.binding(&call.arguments[0]), LANGUAGE))
            }
            (Expression::Arithmetic(..) | Expression::Signed(..), Some(value)) if value.kind() == Type::Number => {
                computed(Binding::Value(value))
            }
            _ => {
                let term = self.binding(expression);
                Operand { value: field(&term, VALUE), term: Some(term) }
            }
        }
    }

    /// Whether a node may be a literal. No subject is one.
    fn may_be_literal(self, node: usize) -> bool {
        let motif = &self.summand.motif;
        let is_subject =
            motif.links.iter().any(|link| link.ends[0] == node && link.ports.iter().all(|port| port.is_outgoing()));
        self.context.facts.schema().has_literals && !is_subject && motif.nodes[node].kinds.is_empty()
    }

    /// Literals such as 1 and 1.0 are equal and are two vertices, and NaN is unequal to itself.
    fn equal_nodes<'e>(self, nodes: [usize; 2], holds: bool) -> Formula<'e> {
        let terms = nodes.map(Binding::of_node);
        let same = || self.compare(&terms[0], Comparison::Equal, &terms[1], holds);
        if !nodes.iter().all(|&node| self.may_be_literal(node)) {
            same()
        } else if nodes[0] == nodes[1] && self.context.facts.property(VALUE).is_some() {
            let nan = ValueSet::of([Value::NaN]).with(&ValueSet::of_type(Type::Other));
            let others = ValueSet::of([Value::Null]).with(&ValueSet::present()).without(&ValueSet::of([Value::NaN]));
            let is_coarse = self.context.facts.is_summary();
            let values = if holds {
                others
            } else if is_coarse {
                nan
            } else {
                ValueSet::of([Value::NaN])
            };
            self.member(&field(&terms[0], VALUE), holds, |_| values.clone().into())
        } else if !self.context.facts.is_summary() {
            let sides = nodes.map(|node| (Target::Node(node), VALUE.into()));
            Formula::Fields(Fields { sides, comparison: Comparison::Equal, holds, are_terms: true })
        } else if self.context.is_upper {
            Formula::Truth(true)
        } else {
            same()
        }
    }

    fn equal<'e>(self, a: &Operand, b: &Operand, holds: bool) -> Formula<'e> {
        if a.is_error() || b.is_error() {
            return Formula::Truth(false);
        }
        if a.is_only_itself() && !b.is_only_itself() {
            return self.equal(b, a, holds);
        }
        let lacks_value =
            |side: &Operand| side.term.as_ref().map_or(Formula::Truth(false), |_| self.is_null(&side.value, true));
        match (&a.term, &b.term) {
            (Some(Binding::Of(Target::Node(a))), Some(Binding::Of(Target::Node(b)))) => {
                self.equal_nodes([*a, *b], holds)
            }
            (Some(Binding::Unknown { .. }), Some(other)) | (Some(other), Some(Binding::Unknown { .. })) => {
                let unknown =
                    [a, b].into_iter().find(|side| side.value.doubt().is_some()).map_or(other, |side| &side.value);
                self.compare(other, Comparison::Equal, unknown, holds)
            }
            (Some(ours), Some(theirs)) if b.is_only_itself() => {
                let same = self.compare(ours, Comparison::Equal, theirs, holds);
                // Whether two literals differ is an error if one has a type that is not known.
                if holds || b.value == NULL { same } else { lacks_value(a) }
            }
            _ if holds => self.compare(&a.value, Comparison::Equal, &b.value, true),
            // An IRI has no value, and is still unequal to every literal.
            _ => {
                let has_term = [a, b].map(|side| side.term.is_some() || matches!(side.value, Binding::Value(_)));
                let is_present = |side: &Operand| self.is_null(&side.value, false);
                let termless = [(a, b, has_term[1]), (b, a, has_term[0])].map(|(side, other, is_known)| {
                    Formula::joined([lacks_value(side)].into_iter().chain((!is_known).then(|| is_present(other))), true)
                });
                let unequal = self.compare(&a.value, Comparison::Equal, &b.value, false);
                Formula::joined(termless.into_iter().chain([unequal]), false)
            }
        }
    }

    /// Oxigraph also orders texts of one language, and takes any term to be level with itself.
    fn order<'e>(self, a: &Operand, comparison: Comparison, b: &Operand, holds: bool) -> Formula<'e> {
        if a.is_error() || b.is_error() {
            return Formula::Truth(false);
        }
        let is_odd = |side: &Operand| side.is_only_itself() || side.value == Binding::Value(Value::NaN);
        let is_tagged = |side: &Operand| {
            side.term.as_ref().is_some_and(|term| matches!(field(term, TAGGED_TEXT), Binding::Value(Value::Text(_))))
        };
        let is_oxigraph = self.context.rules == Rules::Oxigraph;
        if [a, b].into_iter().any(|side| is_tagged(side) || (is_oxigraph && is_odd(side))) {
            return Formula::unjudged([&a.value, &b.value], "the order of terms that have no value", holds);
        }
        let by_value = self.compare(&a.value, comparison, &b.value, holds);
        let (Some(ours @ Binding::Of(_)), Some(theirs @ Binding::Of(_))) = (&a.term, &b.term) else { return by_value };
        if !is_oxigraph || self.context.facts.is_summary() {
            return by_value;
        }
        self.context.doubt.get_or_init(|| "the order of terms that have no value".into());
        if self.context.certainty != Certainty::Possible {
            return by_value;
        }
        let are_tagged =
            Formula::joined([ours, theirs].map(|term| self.is_null(&field(term, TAGGED_TEXT), false)), true);
        let admits_level = matches!(comparison, Comparison::AtMost | Comparison::AtLeast) == holds;
        let same = admits_level.then(|| self.compare(ours, Comparison::Equal, theirs, true));
        Formula::joined([by_value, are_tagged].into_iter().chain(same), false)
    }

    fn function<'e>(self, call: &Call, holds: bool) -> Option<Formula<'e>> {
        let first = call.arguments.first()?;
        let text = || match call.arguments.get(1)? {
            Expression::Term(Term::Literal(cegstat_query::Literal::Text(text))) => Some(text),
            _ => None,
        };
        let term = self.binding(first);
        if call.is("bound") {
            Some(self.is_null(&term, !holds))
        } else if call.is("sameterm") {
            Some(self.compare(&term, Comparison::Equal, &self.binding(call.arguments.get(1)?), holds))
        } else if call.is("isliteral") {
            Some(if term == NULL { Formula::Truth(false) } else { self.is_null(&field(&term, LANGUAGE), !holds) })
        } else if call.is("strstarts") && first.variable().is_some() {
            let prefix = text()?;
            let either = [TAGGED_TEXT, VALUE].map(|key| self.starts_with(&field(&term, key), prefix, holds));
            let schema = self.context.facts.schema();
            let lacks_tags = schema.properties.contains_key(VALUE) && !schema.properties.contains_key(TAGGED_TEXT);
            Some(Formula::joined(either.into_iter().skip(usize::from(lacks_tags && term.node().is_some())), false))
        } else if call.is("langmatches") && matches!(first, Expression::Call(inner) if inner.is("lang")) {
            let (language, range) = (self.operand(first).value, text()?.to_ascii_lowercase());
            let is =
                |text: &str, holds| self.compare_with(&language, Comparison::Equal, &Value::Text(text.into()), holds);
            if range == "*" {
                return Some(is("", !holds));
            }
            Some(Formula::joined([is(&range, holds), self.starts_with(&language, &format!("{range}-"), holds)], !holds))
        } else {
            None
        }
    }

    pub(super) fn sparql_formula<'e>(self, condition: &'e Expression, holds: bool) -> Formula<'e> {
        let judged = match condition {
            Expression::Compare(left, rest) => rest.first().map(|(comparison, right)| {
                let [left, right] = [&**left, right].map(|side| self.operand(side));
                match comparison {
                    Comparison::Equal => self.equal(&left, &right, holds),
                    Comparison::Unequal => self.equal(&left, &right, !holds),
                    _ => self.order(&left, *comparison, &right, holds),
                }
            }),
            Expression::Test(value, Predicate::In, list) => match &**list {
                Expression::List(elements) => {
                    let value = self.operand(value);
                    let each = elements.iter().map(|element| self.equal(&value, &self.operand(element), holds));
                    Some(Formula::joined(each, !holds))
                }
                _ => None,
            },
            Expression::Call(call) => self.function(call, holds),
            _ => match self.operand(condition).value {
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
