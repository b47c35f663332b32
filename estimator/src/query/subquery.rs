//! Some edges of a tree, with the conditions that they alone decide.

use cegstat_query::visit::pruned;
use cegstat_query::visit::read::{self, Part};
use cegstat_query::{
    Atom, Expression, Form, Language, Operator, Projection, Step, Tree, Values, Variable, in_scope, visit,
};
use foldhash::HashMap;

use super::block::Block;
use super::edges::{EdgeKind, unchained};

/// What stands beside the chosen edges.
struct Gathered<'a> {
    language: Language,
    is_chosen: &'a dyn Fn(usize) -> bool,
    atoms: Vec<Atom>,
    values: Vec<Values>,
    conditions: Vec<Expression>,
}

impl Gathered<'_> {
    fn add(&mut self, steps: &[Step]) {
        let is_barrier = |step: &Step| match &step.operator {
            Operator::Project(projection) => !projection.only_filters(),
            _ => false,
        };
        for section in steps.split(is_barrier) {
            let own =
                |step: &Step| if let Operator::Match(atoms) = &step.operator { unchained(atoms) } else { Vec::new() };
            let atoms: Vec<Atom> = section.iter().flat_map(own).collect();
            if atoms.iter().any(|atom| matches!(atom, Atom::Edge(edge) if (self.is_chosen)(edge.origin.position))) {
                self.add_section(atoms, section);
            }
            section.iter().for_each(|step| self.add_branches(&step.operator));
        }
    }

    fn add_section(&mut self, atoms: Vec<Atom>, section: &[Step]) {
        let is_kept = |atom: &Atom| match atom {
            Atom::Edge(edge) => {
                (self.is_chosen)(edge.origin.position)
                    || matches!(EdgeKind::of(edge, self.language), EdgeKind::Class(_))
            }
            Atom::Node(_) => true,
            Atom::Chain { .. } => false,
        };
        let kept: Vec<Atom> = atoms.into_iter().filter(is_kept).collect();
        self.atoms.extend(kept);
        for step in section {
            if let Operator::Values(values) = &step.operator {
                self.values.push(values.clone());
            }
            self.conditions.extend(step.operator.condition().cloned());
        }
    }

    fn add_branches(&mut self, operator: &Operator) {
        operator.branches().iter().for_each(|branch| self.add(branch));
        operator.condition().into_iter().flat_map(subqueries).for_each(|steps| self.add(steps));
    }
}

/// The outermost subqueries of an expression.
fn subqueries(expression: &Expression) -> Vec<&[Step]> {
    let mut found = Vec::new();
    read::expression(
        expression,
        &mut pruned(|part| {
            let Part::Expression(Expression::Subquery(_, steps)) = *part else { return true };
            found.push(&steps[..]);
            false
        }),
    );
    found
}

/// A tree of some `steps` over the variables of `whole`, in which all nodes have different names.
pub(crate) fn standing_alone(whole: &Tree, mut steps: Vec<Step>) -> Tree {
    let mut names = whole.names.clone();
    let mut variables = visit::variables(&steps);
    variables.sort_unstable();
    variables.dedup();
    let mut taken: Vec<String> = Vec::new();
    for variable in variables {
        let is_free = |name: &String| !taken.contains(name);
        let mut generated = (variable.0..).map(|number| format!("_{number}"));
        let generated = || generated.find(|name| is_free(name) && !whole.names.contains(&Some(name.clone())));
        names[variable.0] = names[variable.0].take().filter(is_free).or_else(generated);
        taken.extend(names[variable.0].clone());
    }
    if whole.language == Language::Sparql {
        steps.push(Operator::Project(Projection::all(in_scope(&steps)).into()).into());
    }
    let form = if whole.language == Language::Sparql { Form::Select } else { Form::Pattern };
    let prologue = cegstat_query::Prologue { keyword: None, ..whole.prologue.clone() };
    Tree { language: whole.language, prologue, form, steps, names }
}

/// The join of the edges whose positions are chosen, with their nodes' labels and the filters that read nothing else.
pub(super) fn subquery(tree: &Tree, aliases: &HashMap<Variable, Variable>, is_chosen: &dyn Fn(usize) -> bool) -> Tree {
    let mut steps = tree.steps.clone();
    visit::rename(&mut steps, |variable| aliases.get(&variable).copied().unwrap_or(variable));
    let mut gathered =
        Gathered { language: tree.language, is_chosen, atoms: Vec::new(), values: Vec::new(), conditions: Vec::new() };
    gathered.add(&steps);
    let mut block = Block::new(tree.language, gathered.atoms, gathered.values, &gathered.conditions);
    let edges = block.edges.clone();
    standing_alone(tree, block.take_steps(edges))
}
