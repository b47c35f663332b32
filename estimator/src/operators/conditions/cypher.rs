//! Cypher's conditions.

use cegstat_query::{Comparison, Expression, Predicate};
use cegstat_stats::internal::motif::Test;
use cegstat_stats::{LabelName, Value};

use super::formula::Formula;
use super::scope::{Scope, id};
use crate::comparing::{Question, Rules};
use crate::operators::rows::{Binding, NULL, Target};

impl Scope<'_> {
    fn among<'e>(self, value: &Binding, list: &Binding, holds: bool) -> Formula<'e> {
        // Ladybug passes over the nulls in a list, and has no answer for a null even in an empty one.
        let is_ladybug = self.context.rules == Rules::Ladybug;
        let elements: Vec<&Binding> = match list {
            Binding::List(elements) => elements.iter().filter(|element| !is_ladybug || **element != NULL).collect(),
            _ if *list == NULL => return Formula::Truth(false),
            _ => return Formula::unjudged([list, value], "IN a property's list", holds),
        };
        if is_ladybug && elements.is_empty() && !holds {
            return self.is_null(value, false);
        }
        let constant =
            |element: &&Binding| if let Binding::Value(value) = element { Some(value.clone()) } else { None };
        let constants = elements.iter().map(constant).collect::<Option<Vec<Value>>>();
        let constants = constants.filter(|values| !values.is_empty() && !values.contains(&Value::Null));
        match (self.named_node(value), elements.iter().copied().map(id).collect::<Option<Vec<String>>>(), constants) {
            (Some(node), Some(mut ids), _) => {
                ids.sort_unstable();
                ids.dedup();
                Formula::Test(Target::Node(node), Test::Named { ids, holds })
            }
            (None, _, Some(values)) if matches!(value, Binding::Field(..)) => self.is_among(value, &values, holds),
            _ => Formula::joined(
                elements.iter().map(|element| self.compare(value, Comparison::Equal, element, holds)),
                !holds,
            ),
        }
    }

    fn has_label<'e>(self, node: &Binding, name: &str, holds: bool) -> Formula<'e> {
        match (node, self.context.labels.get(&LabelName::Vertex(name.into()))) {
            (Binding::Of(target @ Target::Node(_)), Some(label)) => Formula::Test(*target, Test::Kind { label, holds }),
            (Binding::Of(Target::Node(_)), None) => Formula::Truth(!holds),
            (Binding::Value(Value::Null), _) => Formula::Truth(false),
            (other, _) => Formula::unjudged([other; 2], "the label of an edge as a condition", holds),
        }
    }

    pub(super) fn cypher_formula<'e>(self, condition: &'e Expression, holds: bool) -> Formula<'e> {
        match condition {
            Expression::Compare(first, rest) => {
                let mut left = self.binding(first);
                let links = rest.iter().map(|(comparison, right)| {
                    let before = std::mem::replace(&mut left, self.binding(right));
                    self.compare(&before, *comparison, &left, holds)
                });
                Formula::joined(links, holds)
            }
            Expression::Test(value, Predicate::In, list) => {
                self.among(&self.binding(value), &self.binding(list), holds)
            }
            Expression::Test(value, Predicate::StartsWith, prefix) => match self.binding(prefix) {
                Binding::Value(Value::Text(prefix)) => self.starts_with(&self.binding(value), &prefix, holds),
                Binding::Value(other) if other == Value::Null || !self.context.rules.casts() => Formula::Truth(false),
                other => Formula::unjudged([&other; 2], "a prefix that is no constant text", holds),
            },
            Expression::IsNull(value) => self.is_null(&self.binding(value), holds),
            Expression::HasLabels(variable, groups) => {
                let any = |labels: &Vec<String>| {
                    Formula::joined(labels.iter().map(|name| self.has_label(self.get(*variable), name, holds)), !holds)
                };
                Formula::joined(groups.iter().map(any), holds)
            }
            Expression::Call(call) if call.is("exists") && call.arguments.len() == 1 => match &call.arguments[0] {
                pattern @ Expression::Subquery(..) => self.formula(pattern, holds),
                property => self.is_null(&self.binding(property), !holds),
            },
            _ => {
                let value = self.binding(condition);
                self.member(&value, holds, |question| {
                    Question { constant: &Value::Bool(holds), holds: true, ..question }.passing()
                })
            }
        }
    }
}
