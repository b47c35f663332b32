//! The pass for Ladybug, whose `HINT` joins the named nodes and edges of one connected `MATCH`.
//!
//! The first `MATCH` clauses become one. That keeps the rows, since Ladybug lets a match take an edge twice.

use cegstat_query::visit::read::{self, Part};
use cegstat_query::{Atom, Call, Edge, Expression, Form, Hint, Item, Operator, Path, Projection, Step, Tree, Variable};
use cegstat_stats::EdgeSet;

use crate::base::error::Result;
use crate::plan::Prepared;
use crate::query::edges::oriented;

/// The first clauses of a query, as far as they may become one.
#[derive(Default)]
struct Leading {
    /// The number of their steps.
    length: usize,
    atoms: Vec<Atom>,
    conditions: Vec<Expression>,
}

impl Leading {
    fn of(steps: &[Step]) -> Self {
        let mut leading = Self::default();
        let continues_clause = |_: &Step, next: &Step| matches!(next.operator, Operator::Filter(_) | Operator::Hint(_));
        for clause in steps.chunk_by(continues_clause) {
            let Operator::Match(atoms) = &clause[0].operator else { break };
            let mut is_simple = !atoms.iter().any(|atom| matches!(atom, Atom::Chain { .. }));
            let mut is_last = false;
            read::steps(clause, &mut |part| match part {
                Part::Step(Step { operator: Operator::Hint(_), .. })
                | Part::Edge(Edge { path: Path::Repeated(..), .. })
                | Part::Expression(Expression::Subquery(..)) => is_simple = false,
                // It may declare variables, which a later clause could capture once the clauses are one.
                Part::Expression(Expression::Verbatim { .. }) => is_last = true,
                _ => {}
            });
            if !is_simple {
                break;
            }
            leading.length += clause.len();
            leading.atoms.extend_from_slice(atoms);
            leading.conditions.extend(clause.iter().filter_map(|step| step.operator.condition().cloned()));
            if is_last {
                break;
            }
        }
        leading
    }

    /// Each edge's variable, with those of its source and its target.
    fn edges(&self) -> Vec<(Option<Variable>, [Variable; 2])> {
        let edge = |atom: &Atom| match atom {
            Atom::Edge(edge) => {
                let [source, target] = oriented(edge).map(|end| end.variable());
                Some((edge.variable, [source?, target?]))
            }
            _ => None,
        };
        self.atoms.iter().filter_map(edge).collect()
    }

    fn nodes(&self) -> Vec<Variable> {
        let node = |atom: &Atom| if let Atom::Node(node) = atom { Some(node.variable) } else { None };
        let mut nodes: Vec<Variable> = self.atoms.iter().filter_map(node).collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    /// Why Ladybug would take no hint, or a wrong one.
    fn obstacle(&self, tree: &Tree, parts: usize) -> Option<&'static str> {
        let (nodes, edges) = (self.nodes(), self.edges());
        let variables = nodes.iter().copied().map(Some).chain(edges.iter().map(|edge| edge.0));
        let mut names: Vec<Option<String>> =
            variables.map(|variable| Some(tree.name(variable?)?.to_lowercase())).collect();
        names.sort_unstable();
        let mut has_star = false;
        read::steps(&tree.steps, &mut |part| {
            has_star |= matches!(part, Part::Step(Step { operator: Operator::Project(projection), .. }) if projection.star.is_some());
        });
        if edges.len() < 2 {
            Some("it does not start with a MATCH of several single edges, without a hint or a subquery")
        } else if parts > 1 || nodes.iter().any(|node| !edges.iter().any(|edge| edge.1.contains(node))) {
            Some("its pattern is not connected")
        } else if edges.iter().any(|(_, [source, target])| source == target) {
            Some("an edge goes from a node to itself")
        } else if has_star && names.contains(&None) {
            Some("a hint needs names for all nodes and edges, which * would return")
        } else if names.windows(2).any(|pair| pair[0].is_some() && pair[0] == pair[1]) {
            Some("two names differ only in case, which Ladybug ignores")
        } else {
            None
        }
    }

    /// Gives a name to each node and edge that has none. `text` has all names that are taken.
    fn name_all(&mut self, tree: &mut Tree, text: &str) {
        let mut prefix = String::from("_j");
        while text.to_lowercase().contains(&prefix) {
            prefix.push('j');
        }
        let mut names = (0..).map(|number| format!("{prefix}{number}"));
        for atom in &mut self.atoms {
            let variable = match atom {
                Atom::Node(node) => node.variable,
                Atom::Edge(edge) => *edge.variable.get_or_insert_with(|| tree.declare(None)),
                Atom::Chain { .. } => continue,
            };
            if tree.name(variable).is_none() {
                tree.names[variable.0] = names.next();
            }
        }
    }

    /// The nodes that a condition reads.
    fn filtered(&self) -> Vec<Variable> {
        let own = |atom: &Atom| match atom {
            Atom::Node(node) if node.conditions != Default::default() => Some(node.variable),
            _ => None,
        };
        self.atoms.iter().filter_map(own).chain(self.conditions.iter().flat_map(Expression::variables)).collect()
    }

    /// Each edge is followed by the node that it brings. Ladybug hashes the right side of a join, and then scans only
    /// those edges on the left that have a partner there. So the rows so far stay on the right.
    fn hint(&self, order: &[usize]) -> Option<Hint> {
        let join = |left, right| Hint::Join(Box::new([left, right]));
        let (edges, filtered) = (self.edges(), self.filtered());
        let (first, ends) = edges[order[0]];
        let mut placed = ends.to_vec();
        placed.sort_by_key(|end| (!filtered.contains(end), !edges[order[1]].1.contains(end)));
        let mut hint = join(join(Hint::Scan(placed[0]), Hint::Scan(first?)), Hint::Scan(placed[1]));
        for &(edge, ends) in order[1..].iter().map(|&edge| &edges[edge]) {
            hint = join(Hint::Scan(edge?), hint);
            if let Some(new) = ends.into_iter().find(|end| !placed.contains(end)) {
                hint = join(hint, Hint::Scan(new));
                placed.push(new);
            }
        }
        Some(hint)
    }
}

/// The tree as a whole statement: a pattern on its own is counted.
fn completed(mut tree: Tree) -> Tree {
    let returns = |step: &Step| match &step.operator {
        Operator::Project(projection) => !projection.goes_on,
        other => matches!(other, Operator::Union { .. }),
    };
    if !tree.steps.last().is_some_and(returns) {
        let value = Expression::Call(Call { function: "count".into(), has_star: true, ..Call::default() });
        let items = vec![Item { value, variable: tree.declare(Some("count(*)".into())) }];
        tree.steps.push(Operator::Project(Projection { items, ..Projection::default() }.into()).into());
    }
    Tree { form: Form::Select, ..tree }
}

/// The query with a hint on its first clauses.
pub(super) fn hinted(prepared: &mut Prepared) -> Result<Tree> {
    let mut tree = completed((*prepared.query.tree).clone());
    let mut leading = Leading::of(&tree.steps);
    let edges: EdgeSet = (0..leading.edges().len()).collect();
    if let Some(obstacle) = leading.obstacle(&tree, prepared.shape.components(edges).len()) {
        prepared.note(format!("the query stays as written: {obstacle}"));
        return Ok(tree);
    }
    if edges.len() < prepared.query.edges() {
        prepared.note("only the first MATCH clauses are reordered, and the later edges stay as written".into());
    }
    let text = tree.to_string();
    leading.name_all(&mut tree, &text);
    let hint = leading.hint(&prepared.join(edges)?.scans()).map(Operator::Hint);
    let filter = (!leading.conditions.is_empty())
        .then(|| Operator::Filter(Expression::joined(leading.conditions, Expression::And)));
    let clause = [Operator::Match(leading.atoms)].into_iter().chain(filter).chain(hint);
    tree.steps.splice(..leading.length, clause.map(Step::from));
    Ok(tree)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_clauses_get_names_and_a_left_deep_hint() {
        let text = "MATCH (a)-[:r]->(b) WHERE a.x = 1 MATCH (b)<-[e:s]-() OPTIONAL MATCH (b)-->(c) RETURN c";
        let mut tree = cegstat_query::parse(text).unwrap();
        let mut leading = Leading::of(&tree.steps);
        assert_eq!((leading.length, leading.obstacle(&tree, 1)), (3, None));
        leading.name_all(&mut tree, text);
        let hint = Operator::Hint(leading.hint(&[0, 1]).unwrap());
        assert_eq!(tree.heading(&hint.into()), "HINT (e JOIN ((a JOIN _j0) JOIN b)) JOIN _j1");
    }

    #[test]
    fn no_clause_is_merged_into_one_whose_condition_could_capture_its_names() {
        for (condition, steps) in [("COUNT { (y)-->(z) } > 1", 0), ("any(z IN y.list WHERE z > 1)", 2), ("y.k > 1", 3)]
        {
            let tree =
                cegstat_query::parse(&format!("MATCH (x)-->(y) WHERE {condition} MATCH (y)-->(z) RETURN z")).unwrap();
            assert_eq!(Leading::of(&tree.steps).length, steps, "{condition}");
        }
    }
}
