//! Steps that only join and filter, and so may be taken in any order.

use cegstat_query::{Atom, Expression, Operator, Projection, Step, Values};

use super::edges::unchained;

/// The parts of some consecutive steps.
#[derive(Default)]
pub(crate) struct Run<'a> {
    /// The number of steps.
    pub length: usize,
    pub values: Vec<&'a Values>,
    /// They are [`unchained`].
    pub atoms: Vec<Atom>,
    /// The unions whose branches only join.
    pub unions: Vec<&'a Step>,
    pub conditions: Vec<&'a Expression>,
}

/// Whether a `WITH` only passes variables on, perhaps with a `WHERE`.
fn only_passes_on(projection: &Projection) -> bool {
    projection.goes_on
        && projection.items.iter().all(|item| item.value.variable() == Some(item.variable))
        && projection.only_filters()
}

impl<'a> Run<'a> {
    /// The longest run that `steps` start with. It may be empty.
    pub(crate) fn at_start_of(steps: &'a [Step]) -> Self {
        let mut run = Self::default();
        run.length = steps.iter().take_while(|step| run.add(step)).count();
        run
    }

    /// Whether `steps` have the same rows if they see those that they are joined with.
    pub(crate) fn is_monotone(steps: &[Step]) -> bool {
        steps.iter().all(|step| match &step.operator {
            Operator::Match(_) | Operator::Values(_) => true,
            Operator::Join(_) | Operator::Union { is_distinct: false, .. } => {
                step.operator.branches().iter().all(|branch| Self::is_monotone(branch))
            }
            _ => false,
        })
    }

    fn add(&mut self, step: &'a Step) -> bool {
        let is_monotone = || Self::is_monotone(std::slice::from_ref(step));
        match &step.operator {
            Operator::Match(atoms) => self.atoms.extend(unchained(atoms)),
            Operator::Values(values) => self.values.push(values),
            Operator::Filter(condition) => self.conditions.push(condition),
            Operator::Hint(_) => {}
            Operator::Project(projection) if only_passes_on(projection) => self.conditions.extend(&projection.filter),
            Operator::Join(steps) if is_monotone() => return steps.iter().all(|step| self.add(step)),
            Operator::Union { .. } if is_monotone() => self.unions.push(step),
            _ => return false,
        }
        true
    }
}
