//! Which variables some steps bind.

use crate::tree::{Atom, Operator, Path, Step, Variable};

fn of_atoms(atoms: &[Atom], variables: &mut Vec<Variable>) {
    for atom in atoms {
        match atom {
            Atom::Node(node) => variables.push(node.variable),
            Atom::Edge(edge) => {
                variables.extend(edge.ends[0].variable());
                variables.extend(if let Path::Variable(predicate) = edge.path {
                    Some(predicate)
                } else {
                    edge.variable
                });
                variables.extend(edge.ends[1].variable());
            }
            Atom::Chain { variable, atoms, .. } => {
                of_atoms(atoms, variables);
                variables.extend(variable);
            }
        }
    }
}

/// The variables that the rows of `steps` may bind, anonymous ones included, each once and in the order written.
pub fn in_scope(steps: &[Step]) -> Vec<Variable> {
    let mut variables = Vec::new();
    for step in steps {
        match &step.operator {
            Operator::Match(atoms) => of_atoms(atoms, &mut variables),
            Operator::Optional(steps)
            | Operator::Join(steps)
            | Operator::Lateral { steps, .. }
            | Operator::Service { steps, .. } => variables.extend(in_scope(steps)),
            Operator::Graph { name, steps } => variables.extend(name.variable().into_iter().chain(in_scope(steps))),
            Operator::Union { branches, columns, .. } if columns.is_empty() => {
                variables.extend(branches.iter().flat_map(|branch| in_scope(branch)));
            }
            Operator::Union { columns, .. } => variables.extend(columns),
            Operator::Values(values) => variables.extend(&values.variables),
            Operator::Bind { variable, .. } | Operator::Unwind { variable, .. } => variables.push(*variable),
            Operator::Project(projection) => variables = projection.columns().collect(),
            Operator::Filter(_) | Operator::Minus(_) | Operator::Hint(_) => {}
        }
    }
    let mut seen = std::collections::BTreeSet::new();
    variables.retain(|&variable| seen.insert(variable));
    variables
}

/// The columns of the `RETURN`, the `SELECT` or Cypher's `UNION` that ends `steps`.
pub fn returned(steps: &[Step]) -> Vec<Variable> {
    match steps.last().map(|step| &step.operator) {
        Some(Operator::Project(projection)) if !projection.goes_on => projection.columns().collect(),
        Some(Operator::Union { columns, .. }) => columns.clone(),
        _ => Vec::new(),
    }
}
