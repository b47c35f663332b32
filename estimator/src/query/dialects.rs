//! Passes that give a tree the meaning which it has in one graph and one dialect.

use cegstat_query::visit::change::{self, Part};
use cegstat_query::{Expression, Node, Path, Tree, Variable};
use cegstat_stats::Labels;
use cegstat_stats::internal::naming::NAME;
use foldhash::HashMap;

fn each_node(tree: &mut Tree, mut change: impl FnMut(&mut Node)) {
    change::steps(&mut tree.steps, &mut |part| {
        if let Part::Node(node) = part {
            change(node);
        }
    });
}

/// Makes each `{id: ...}` mean the vertex's name, whatever properties the graph has.
pub(super) fn name_vertices(tree: &mut Tree) {
    each_node(tree, |node| {
        for (key, _) in node.conditions.properties.iter_mut().filter(|(key, _)| key == "id") {
            *key = NAME.into();
        }
    });
}

/// The graph's labels that have one of `names` in any case. A name that none has stays.
fn spelled(names: &[String], of_vertices: bool, labels: &Labels) -> Vec<String> {
    let mut found: Vec<String> = Vec::new();
    for name in names {
        let alike = labels.names().iter().filter(|own| own.is_vertex() == of_vertices);
        let alike: Vec<&str> = alike.map(|own| own.text()).filter(|own| own.eq_ignore_ascii_case(name)).collect();
        for text in if alike.is_empty() { vec![name.as_str()] } else { alike } {
            found.extend((!found.iter().any(|earlier| earlier == text)).then(|| text.into()));
        }
    }
    found
}

fn respell(path: &mut Path, labels: &Labels) {
    let label = |path: &Path| if let Path::Label(name) = path { Some(name.clone()) } else { None };
    let names: Vec<String> = match path {
        Path::Repeated(inner, _) => return respell(inner, labels),
        Path::Alternative(paths) => paths.iter().filter_map(label).collect(),
        _ => Vec::from_iter(label(path)),
    };
    *path = Path::choice(spelled(&names, false, labels));
}

/// In Ladybug a vertex is in one table. A node may be in any that one of its mentions names, and labels have no case.
/// `aliases` has the variables that only rename another.
pub(super) fn as_ladybug(tree: &mut Tree, aliases: &HashMap<Variable, Variable>, labels: &Labels) {
    let first = |variable: Variable| aliases.get(&variable).copied().unwrap_or(variable);
    let mut tables: HashMap<Variable, Vec<String>> = HashMap::default();
    each_node(tree, |node| tables.entry(first(node.variable)).or_default().extend(node.labels.concat()));
    tables.values_mut().for_each(|names| *names = spelled(names, true, labels));
    each_node(tree, |node| {
        if !node.labels.is_empty() {
            node.labels = vec![tables[&first(node.variable)].clone()];
        }
    });
    change::steps(&mut tree.steps, &mut |part| match part {
        Part::Edge(edge) => respell(&mut edge.path, labels),
        Part::Expression(Expression::HasLabels(_, groups)) => *groups = vec![spelled(&groups.concat(), true, labels)],
        _ => {}
    });
}

#[cfg(test)]
mod tests {
    use cegstat_stats::LabelName;

    use super::*;

    #[test]
    fn in_ladybug_all_labels_of_a_node_are_one_choice() {
        let names = [LabelName::Edge("hasTag".into()), LabelName::Vertex("Post".into())];
        let mut tree = cegstat_query::parse("MATCH (m:post:Comment)-[:HASTAG*1..2]->(t), (m:Note) RETURN m").unwrap();
        as_ladybug(&mut tree, &HashMap::default(), &Labels::from(names.to_vec()));
        let wanted = "MATCH (m:Post|Comment|Note)-[:hasTag*1..2]->(t), (m:Post|Comment|Note) RETURN m";
        assert_eq!(tree.on_one_line(false), wanted);
    }
}
