//! A condition as it stands for the rows of one term: tests of single nodes and links where it can be, with no `NOT`.

use cegstat_stats::Value;
use cegstat_stats::internal::literal;
use cegstat_stats::internal::motif::Test;
use cegstat_stats::internal::properties::{Cut, PropertyList, ValueSet};

use super::term::{Binding, NULL, Target, Term};
use super::walk::{Judge, Walk};
use crate::query::algebra::{Comparison, Expr, Language, Step};

/// The share of the rows that meet a condition which cannot be judged.
pub(super) const DEFAULT_SHARE: f64 = 1.0 / 3.0;

/// A comparison of two properties.
#[derive(Clone)]
pub(super) struct Fields {
    pub sides: [(Target, String); 2],
    pub comparison: Comparison,
}

#[derive(Clone)]
pub(super) enum Formula<'a> {
    Truth(bool),
    Test(Target, Test),
    /// Two nodes are one vertex, or are not.
    Same([usize; 2], bool),
    Fields(Fields),
    Exists(&'a [Step], bool),
    /// What cannot be judged, with its default share.
    Unjudged(String, f64),
    /// What cannot be judged, with a test for a typical value in its place.
    Typical(String, Target, Test),
    All(Vec<Self>),
    Any(Vec<Self>),
}

/// The values that stand in `comparison` to `value`.
pub(super) fn compared(comparison: Comparison, value: &Value) -> ValueSet {
    let [low, high] = ValueSet::ends_of_type(value);
    let [before, after] = [Cut::before, Cut::after].map(|cut| cut(value.clone()));
    match comparison {
        _ if *value == Value::Null => ValueSet::default(),
        Comparison::Equal => ValueSet::between(before, after),
        Comparison::Unequal => ValueSet::present().without(&ValueSet::between(before, after)),
        _ if *value == Value::Other => ValueSet::default(),
        Comparison::Less => ValueSet::between(low, before),
        Comparison::AtMost => ValueSet::between(low, after),
        Comparison::Greater => ValueSet::between(after, high),
        Comparison::AtLeast => ValueSet::between(before, high),
    }
}

impl Formula<'_> {
    /// The parts joined by `AND`, or else by `OR`. The tests of one target become one.
    fn joined(parts: impl IntoIterator<Item = Self>, is_all: bool) -> Self {
        let mut tests: std::collections::BTreeMap<Target, Vec<Test>> = std::collections::BTreeMap::new();
        let mut others = Vec::new();
        let mut waiting: Vec<Self> = parts.into_iter().collect();
        while let Some(part) = waiting.pop() {
            match part {
                Self::Truth(truth) if truth == is_all => {}
                Self::Truth(truth) => return Self::Truth(truth),
                Self::Test(target, test) => tests.entry(target).or_default().push(test),
                Self::All(parts) if is_all => waiting.extend(parts),
                Self::Any(parts) if !is_all => waiting.extend(parts),
                other => others.push(other),
            }
        }
        let mut parts: Vec<Self> =
            tests.into_iter().map(|(target, tests)| Self::Test(target, Test::joined(tests, is_all))).collect();
        parts.extend(others.into_iter().rev());
        match parts.len() {
            0 => Self::Truth(is_all),
            1 => parts.swap_remove(0),
            _ if is_all => Self::All(parts),
            _ => Self::Any(parts),
        }
    }
}

fn unjudged<'e>(sides: [&Binding; 2], what: &str, holds: bool) -> Formula<'e> {
    let what = sides.into_iter().find_map(Binding::doubt).unwrap_or(what.into());
    Formula::Unjudged(what, if holds { DEFAULT_SHARE } else { 1.0 - DEFAULT_SHARE })
}

/// The id that a value is.
fn id(binding: &Binding) -> Option<String> {
    match binding {
        Binding::Value(Value::Text(id)) | Binding::Name(id) => Some(id.clone()),
        Binding::Value(Value::Int(id)) => Some(id.to_string()),
        _ => None,
    }
}

impl<J: Judge> Walk<'_, J> {
    pub(super) fn binding(&self, term: &Term, expr: &Expr) -> Binding {
        let unknown = |what: &str| {
            let mut vars = Vec::new();
            expr.vars(&mut vars);
            Binding::Unknown {
                what: what.into(),
                nodes: vars.into_iter().flat_map(|var| term.nodes_of(term.get(var))).collect(),
            }
        };
        match expr {
            Expr::Value(value) => Binding::Value(value.clone()),
            Expr::Name(name) => Binding::Name(name.clone()),
            Expr::Var(var) => term.get(*var).clone(),
            Expr::Parameter(name) => Binding::Parameter(name.clone()),
            Expr::List(elements) => Binding::List(elements.iter().map(|element| self.binding(term, element)).collect()),
            Expr::Property(var, key) => match term.get(*var) {
                Binding::Of(target) => Binding::Field(*target, key.clone()),
                Binding::Name(name) => Binding::Value(
                    literal::properties(name.as_bytes()).map_or(Value::Null, |list| PropertyList(&list).get(key)),
                ),
                Binding::Value(Value::Null) => NULL,
                other => unknown(&other.doubt().unwrap_or(format!("the field {key}"))),
            },
            Expr::Unknown { what, .. } => unknown(what),
            _ => unknown("a condition as a value"),
        }
    }

    /// The node whose own name a value is.
    fn named_node(&self, binding: &Binding) -> Option<usize> {
        match binding {
            Binding::Field(Target::Node(node), key) if key == "id" && !self.judge.has_id_property() => Some(*node),
            Binding::Of(Target::Node(node)) if self.algebra.language == Language::Sparql => Some(*node),
            _ => None,
        }
    }

    /// Whether `value` is one of `values`.
    fn member<'e>(&self, value: &Binding, values: ValueSet, holds: bool) -> Formula<'e> {
        match value {
            Binding::Value(value) => Formula::Truth(values.contains(value)),
            Binding::Field(target, key) if self.judge.has_property(key) => {
                Formula::Test(*target, Test::Property { key: key.clone(), values })
            }
            Binding::Field(_, key) if key.starts_with('@') => {
                unjudged([value; 2], "the values of literals, which the catalogue lacks", holds)
            }
            Binding::Field(_, key) => {
                unjudged([value; 2], &format!("the property {key}, which the catalogue lacks"), holds)
            }
            Binding::Parameter(_) | Binding::Unknown { .. } => unjudged([value; 2], "", holds),
            _ => Formula::Truth(values.contains(&Value::Other)),
        }
    }

    fn compare<'e>(&self, left: &Binding, comparison: Comparison, right: &Binding) -> Formula<'e> {
        use Binding::{Field, Name, Of, Parameter, Unknown};
        let is_equal = comparison == Comparison::Equal;
        let is_identity = is_equal || comparison == Comparison::Unequal;
        let rank =
            |side: &Binding| matches!(side, Of(_) | Field(..)) as u8 * 2 + u8::from(!matches!(side, Binding::Value(_)));
        if rank(left) < rank(right) {
            return self.compare(right, comparison.turned(), left);
        }
        let same = |a: usize, b: usize| if a == b { Formula::Truth(is_equal) } else { Formula::Same([a, b], is_equal) };
        let own = self.named_node(left).filter(|_| is_identity);
        match (left, right, own) {
            _ if *left == NULL || *right == NULL => Formula::Truth(false),
            (Of(Target::Node(a)), Of(Target::Node(b)), _) if is_identity => same(*a, *b),
            (_, _, Some(node)) if id(right).is_some() => {
                Formula::Test(Target::Node(node), Test::Named { ids: Vec::from_iter(id(right)), holds: is_equal })
            }
            (Name(a), Name(b), _) if is_identity => Formula::Truth((a == b) == is_equal),
            (&Of(Target::Node(node)), Parameter(_) | Unknown { .. }, _)
            | (_, Parameter(_) | Unknown { .. }, Some(node))
                if is_equal =>
            {
                // One vertex for each row is not one for all rows.
                let test =
                    if J::IS_UPPER && matches!(right, Unknown { .. }) { Test::All(Vec::new()) } else { Test::Single };
                Formula::Typical(right.doubt().unwrap_or_default(), Target::Node(node), test)
            }
            (Field(target, key), Parameter(_) | Unknown { .. }, _) if is_equal && self.judge.has_property(key) => {
                Formula::Typical(right.doubt().unwrap_or_default(), *target, Test::Typical(key.clone()))
            }
            (Of(_), Binding::Value(_), _) => {
                unjudged([left, right], "an engine's own id of a node or an edge", is_equal)
            }
            (_, Binding::Value(value), _) => {
                self.member(left, compared(comparison, value), comparison != Comparison::Unequal)
            }
            (Field(a, a_key), Field(b, b_key), _) => {
                Formula::Fields(Fields { sides: [(*a, a_key.clone()), (*b, b_key.clone())], comparison })
            }
            (Of(Target::Link(_)), Of(Target::Link(_)), _) if !is_equal => {
                Formula::Unjudged("a comparison of edges".into(), 1.0)
            }
            _ => unjudged([left, right], "this comparison", comparison != Comparison::Unequal),
        }
    }

    fn among<'e>(&self, value: &Binding, list: &Binding, holds: bool) -> Formula<'e> {
        let Binding::List(elements) = list else {
            return if *list == NULL {
                Formula::Truth(false)
            } else {
                unjudged([list, value], "IN a property's list", holds)
            };
        };
        let constant = |element: &Binding| if let Binding::Value(value) = element { Some(value.clone()) } else { None };
        let constants = elements.iter().map(constant).collect::<Option<Vec<Value>>>();
        let constants = constants.filter(|values| !values.is_empty() && !values.contains(&Value::Null));
        match (self.named_node(value), elements.iter().map(id).collect::<Option<Vec<String>>>(), constants) {
            (Some(node), Some(mut ids), _) => {
                ids.sort_unstable();
                ids.dedup();
                Formula::Test(Target::Node(node), Test::Named { ids, holds })
            }
            (None, _, Some(values)) if matches!(value, Binding::Field(..)) => {
                let values = ValueSet::of(values);
                self.member(value, if holds { values } else { ValueSet::present().without(&values) }, holds)
            }
            _ => {
                let comparison = if holds { Comparison::Equal } else { Comparison::Unequal };
                Formula::joined(elements.iter().map(|element| self.compare(value, comparison, element)), !holds)
            }
        }
    }

    /// What holds of the rows in which `condition` is true, or else false.
    pub(super) fn formula<'e>(&self, term: &Term, condition: &'e Expr, holds: bool) -> Formula<'e> {
        let binding = |expr| self.binding(term, expr);
        match condition {
            Expr::All(parts) | Expr::Any(parts) => {
                let is_all = matches!(condition, Expr::All(_)) == holds;
                Formula::joined(parts.iter().map(|part| self.formula(term, part, holds)), is_all)
            }
            Expr::Not(inner) => self.formula(term, inner, !holds),
            Expr::Exists(steps) => Formula::Exists(steps, holds),
            Expr::Compare(a, comparison, b) => {
                self.compare(&binding(a), if holds { *comparison } else { comparison.negated() }, &binding(b))
            }
            Expr::In(value, list) => self.among(&binding(value), &binding(list), holds),
            Expr::IsNull(value) => self.member(
                &binding(value),
                if holds { ValueSet::of([Value::Null]) } else { ValueSet::present() },
                holds,
            ),
            Expr::StartsWith(value, prefix) => match binding(prefix) {
                Binding::Value(Value::Text(prefix)) => {
                    let starting = ValueSet::starting_with(&prefix);
                    self.member(
                        &binding(value),
                        if holds { starting } else { ValueSet::starting_with("").without(&starting) },
                        holds,
                    )
                }
                Binding::Value(_) => Formula::Truth(false),
                other => unjudged([&other; 2], "a prefix that is no constant", holds),
            },
            Expr::HasLabel(var, name) => match (term.get(*var), self.labels.get(name)) {
                (Binding::Of(target @ Target::Node(_)), Some(label)) => {
                    Formula::Test(*target, Test::Kind { label, holds })
                }
                (Binding::Of(Target::Node(_)), None) => Formula::Truth(!holds),
                (Binding::Value(Value::Null), _) => Formula::Truth(false),
                (other, _) => unjudged([other; 2], "the label of an edge as a condition", holds),
            },
            _ => self.member(&binding(condition), ValueSet::of([Value::Bool(holds)]), holds),
        }
    }
}
