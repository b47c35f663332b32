//! Oxigraph stores `1.50` as `1.5`. In a graph that was not imported so, two vertices may be one literal to it.

use cegstat_query::visit::read::{self, Part};
use cegstat_query::{Edge, Expression, Literal, Operator, Path, Term, Tree, Variable};

use super::constants::name_of_iri;
use super::meaning::Meaning;

/// What a refusal ends in.
pub(crate) const RESPELLED: &str = "literals that Oxigraph spells otherwise: import the graph with --dialect oxigraph";

/// How far such literals bear on a query.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Respelling {
    #[default]
    None,
    /// Two triples may be one, so there may be fewer rows.
    Triples,
    /// It also has a constant that must be looked for by its value.
    Constants,
    /// It joins on them, so there may be more.
    Joins,
}

/// Whether a path may lead to such a literal, and whether it may go on from there.
fn reach(path: &Path, meaning: &Meaning) -> (bool, bool) {
    match path {
        Path::Label(iri) => (meaning.respelled.contains(&name_of_iri(iri)), false),
        Path::Any | Path::Variable(_) => (true, false),
        Path::Negated(members) => (true, members.iter().any(|(_, is_inverse)| *is_inverse)),
        Path::Inverse(inner) => {
            let (reaches, _) = reach(inner, meaning);
            (reaches, reaches)
        }
        Path::Repeated(inner, _) => reach(inner, meaning),
        Path::Sequence(paths) | Path::Alternative(paths) => {
            paths.iter().map(|path| reach(path, meaning)).fold((false, false), |a, b| (a.0 || b.0, a.1 || b.1))
        }
    }
}

impl Meaning {
    /// Whether the object of `edge` is a constant that the graph may spell in several ways.
    pub(crate) fn has_respelled_object(&self, edge: &Edge) -> bool {
        let is_typed = matches!(edge.ends[1], Term::Literal(Literal::Typed { .. }));
        !self.respelled.is_empty() && is_typed && reach(&edge.path, self).0
    }
}

impl Respelling {
    pub(super) fn of(tree: &Tree, meaning: &Meaning) -> Self {
        let mut found = Self::None;
        if meaning.respelled.is_empty() {
            return found;
        }
        // The variables that may be such a literal, and each place where a variable must be one term with something.
        let mut literals: Vec<Variable> = Vec::new();
        let mut uses: Vec<Variable> = Vec::new();
        read::steps(&tree.steps, &mut |part| match part {
            Part::Edge(edge) => {
                let (reaches, goes_on) = reach(&edge.path, meaning);
                let is_single = matches!(edge.path, Path::Label(_) | Path::Variable(_) | Path::Negated(_));
                found = found.max(match meaning.has_respelled_object(edge) {
                    _ if goes_on => Self::Joins,
                    true if is_single => Self::Constants,
                    true => Self::Joins,
                    false if reaches => Self::Triples,
                    false => Self::None,
                });
                literals.extend(edge.ends[1].variable().filter(|_| reaches));
                uses.extend(edge.ends[usize::from(is_single)..].iter().filter_map(Term::variable));
            }
            Part::Step(step) => match &step.operator {
                Operator::Values(values) => uses.extend(&values.variables),
                Operator::Bind { value, variable } => uses.extend(value.variable().into_iter().chain([*variable])),
                Operator::Project(projection) => {
                    uses.extend(projection.values.iter().flat_map(|values| &values.variables));
                    let renamed = projection.items.iter().filter(|item| item.value.variable() != Some(item.variable));
                    uses.extend(renamed.flat_map(|item| item.value.variable().into_iter().chain([item.variable])));
                }
                _ => {}
            },
            Part::Expression(Expression::Call(call)) if call.is("sameterm") => {
                uses.extend(call.arguments.iter().filter_map(Expression::variable));
            }
            _ => {}
        });
        let is_joined = |literal: &Variable| uses.iter().filter(|own| *own == literal).count() > 1;
        if literals.iter().any(is_joined) { Self::Joins } else { found }
    }
}
