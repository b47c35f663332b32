//! The values of expressions, and the logic that both languages share.

use cegstat_query::{Comparison, Expression, Language, Literal, Predicate, Subquery, Term, Tree, Variable};
use cegstat_stats::Value;
use cegstat_stats::internal::motif::Test;
use cegstat_stats::internal::naming::NAME;

use super::context::Context;
use super::formula::{Fields, Formula};
use crate::operators::rows::{Binding, Line, NULL, Summand, Target};
use crate::query::id_of;

/// The rows that an expression is evaluated on: those of a summand, perhaps with just one line of one of its tables.
#[derive(Clone, Copy)]
pub(crate) struct Scope<'a> {
    pub context: Context<'a>,
    pub summand: &'a Summand,
    pub line: Option<(usize, &'a Line)>,
}

/// The id that a value is.
pub(super) fn id(binding: &Binding) -> Option<String> {
    match binding {
        Binding::Name(name) => Some(name.to_string()),
        Binding::Value(value) => id_of(value),
        _ => None,
    }
}

/// What notes call an expression that cannot be judged.
fn description(tree: &Tree, expression: &Expression) -> String {
    match expression {
        Expression::Call(call) if call.is_aggregate() => "an aggregate".into(),
        Expression::Call(call) => {
            let bare = cegstat_query::Call { arguments: Vec::new(), ..call.clone() };
            tree.expression_text(&Expression::Call(bare))
        }
        Expression::Arithmetic(..) | Expression::Signed(..) => "arithmetic".into(),
        Expression::Case { .. } => "CASE".into(),
        Expression::Xor(_) => "XOR".into(),
        Expression::Test(_, Predicate::EndsWith, _) => "ENDS WITH".into(),
        Expression::Test(_, Predicate::Contains, _) => "CONTAINS".into(),
        Expression::Test(_, Predicate::Matches, _) => "a regular expression".into(),
        Expression::Subquery(Subquery::Count, _) => "a COUNT subquery".into(),
        Expression::Subquery(Subquery::Collect, _) => "a COLLECT subquery".into(),
        Expression::Verbatim { text, .. } => {
            format!("`{}`", text.split_whitespace().take(8).collect::<Vec<_>>().join(" "))
        }
        _ => "a condition as a value".into(),
    }
}

impl<'a> Scope<'a> {
    pub(super) fn is_sparql(self) -> bool {
        self.context.tree.language == Language::Sparql
    }

    /// `binding`, or its cell if it is a column of the line at hand.
    pub(crate) fn cell<'b>(self, binding: &'b Binding) -> &'b Binding
    where
        'a: 'b,
    {
        match (binding, self.line) {
            (Binding::Column(column), Some((table, line))) if column.table == table => &line.cells[column.position],
            _ => binding,
        }
    }

    pub(super) fn get(self, variable: Variable) -> &'a Binding {
        self.cell(self.summand.get(variable))
    }

    /// A value that is only known to follow from the variables of `expression`.
    pub(super) fn unknown(self, what: String, expression: &Expression) -> Binding {
        let variables = expression.variables().into_iter();
        let mut nodes: Vec<usize> = variables.flat_map(|variable| self.summand.nodes_of(self.get(variable))).collect();
        nodes.sort_unstable();
        nodes.dedup();
        Binding::Unknown { what, nodes }
    }

    pub(crate) fn binding(self, expression: &Expression) -> Binding {
        let parameters = &self.context.meaning.parameters;
        let known = |variable| if let Binding::Value(value) = self.get(variable) { Some(value.clone()) } else { None };
        // Only a variable on its own stays a column.
        let part = |part: &Expression| match self.binding(part) {
            Binding::Column(_) => self.unknown("one of so many alternatives".into(), part),
            binding => binding,
        };
        match parameters.resolved(expression) {
            Expression::Term(Term::Variable(variable)) => self.get(*variable).clone(),
            Expression::Term(term) if self.is_sparql() => {
                self.context.meaning.name_of(term).map_or(NULL, |name| Binding::Name(name.into()))
            }
            Expression::Parameter(name) => Binding::Parameter(name.clone()),
            Expression::List(elements) => Binding::List(elements.iter().map(part).collect()),
            Expression::Property(owner, key) => match part(owner) {
                Binding::Of(target) => match self.context.key(target, key) {
                    Some(key) => Binding::Field(target, key),
                    None => self.unknown(format!("{key}, which the graph spells in several ways"), expression),
                },
                Binding::Value(Value::Null) => NULL,
                other => self.unknown(other.doubt().unwrap_or(format!("the field {key}")), expression),
            },
            Expression::Call(call) if (call.is("id") || call.is("elementid")) && call.arguments.len() == 1 => {
                match part(&call.arguments[0]) {
                    own @ Binding::Of(_) => own,
                    _ => self.unknown(description(self.context.tree, expression), expression),
                }
            }
            other => match parameters.value_given(other, &known).filter(|_| !self.is_sparql()) {
                Some(value) => Binding::Value(value),
                None => self.unknown(description(self.context.tree, other), other),
            },
        }
    }

    /// The node whose own name a value is.
    pub(super) fn named_node(self, binding: &Binding) -> Option<usize> {
        match binding {
            Binding::Field(Target::Node(node), key) if key == NAME => Some(*node),
            Binding::Of(Target::Node(node)) if self.is_sparql() => Some(*node),
            _ => None,
        }
    }

    /// The rows in which `left comparison right` is true, or else false.
    pub(super) fn compare<'e>(
        self,
        left: &Binding,
        comparison: Comparison,
        right: &Binding,
        holds: bool,
    ) -> Formula<'e> {
        use Binding::{Field, Name, Of, Parameter, Unknown};
        let is_identity = matches!(comparison, Comparison::Equal | Comparison::Unequal);
        let is_equal = is_identity && (comparison == Comparison::Equal) == holds;
        let rank = |side: &Binding| (matches!(side, Of(_) | Field(..)), !matches!(side, Binding::Value(_)));
        if rank(left) < rank(right) {
            return self.compare(right, comparison.turned(), left, holds);
        }
        let own = self.named_node(left).filter(|_| is_identity);
        let doubt = || right.doubt().unwrap_or_default();
        match (left, right, own) {
            _ if *left == NULL || *right == NULL => Formula::Truth(false),
            (Of(Target::Node(a)), Of(Target::Node(b)), _) if is_identity && a == b => Formula::Truth(is_equal),
            (Of(Target::Node(a)), Of(Target::Node(b)), _) if is_identity => Formula::Same([*a, *b], is_equal),
            (_, _, Some(node)) if id(right).is_some() => {
                Formula::Test(Target::Node(node), Test::Named { ids: Vec::from_iter(id(right)), holds: is_equal })
            }
            (Name(a), Name(b), _) if is_identity => Formula::Truth((a == b) == is_equal),
            (&Of(Target::Node(node)), Parameter(_) | Unknown { .. }, _)
            | (_, Parameter(_) | Unknown { .. }, Some(node))
                if is_equal =>
            {
                // One vertex for each row is not one for all rows, and one value may be several literals.
                let is_any = self.context.is_upper && matches!(right, Unknown { .. });
                Formula::Typical(doubt(), Target::Node(node), if is_any { Test::All(Vec::new()) } else { Test::Single })
            }
            (Field(target, key), Parameter(_) | Unknown { .. }, _)
                if is_equal && self.context.facts.property(key).is_some() =>
            {
                Formula::Typical(doubt(), *target, Test::Typical(key.clone()))
            }
            (Of(_), Binding::Value(_), _) => {
                Formula::unjudged([left, right], "an engine's own id of a node or an edge", is_equal)
            }
            (_, Binding::Value(value), _) => self.compare_with(left, comparison, value, holds),
            (Field(a, a_key), Field(b, b_key), _) => Formula::Fields(Fields {
                sides: [(*a, a_key.clone()), (*b, b_key.clone())],
                comparison,
                holds,
                are_terms: false,
            }),
            (Of(Target::Link(_)), Of(Target::Link(_)), _) if !is_equal => {
                Formula::Unjudged("a comparison of edges".into(), 1.0)
            }
            _ => Formula::unjudged([left, right], "this comparison", is_equal || !is_identity),
        }
    }

    /// What holds of the rows in which `condition` is true, or else false.
    pub(crate) fn formula<'e>(self, condition: &'e Expression, holds: bool) -> Formula<'e> {
        match condition {
            Expression::And(parts) | Expression::Or(parts) => {
                let is_all = matches!(condition, Expression::And(_)) == holds;
                Formula::joined(parts.iter().map(|part| self.formula(part, holds)), is_all)
            }
            Expression::Not(inner) => self.formula(inner, !holds),
            Expression::Subquery(Subquery::Exists | Subquery::Pattern, steps) => Formula::Exists(steps, holds),
            Expression::Term(Term::Literal(Literal::Boolean(truth))) => Formula::Truth(*truth == holds),
            _ if self.is_sparql() => self.sparql_formula(condition, holds),
            _ => self.cypher_formula(condition, holds),
        }
    }
}
