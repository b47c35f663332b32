//! The pass for Oxigraph, which reorders the joins of a group but looks neither into a subquery nor across `LATERAL`.
//!
//! The triples at the start of a group become their plan, in which `LATERAL` looks a triple up for each row before it
//! and two subqueries make a hash join. That keeps the rows, since it only reorders inner joins, and moves a filter
//! only to rows that bind all its variables.

use cegstat_query::visit::read::{self, Part};
use cegstat_query::{Atom, Edge, Expression, Item, Operator, Projection, Step, Tree, Variable, in_scope};
use cegstat_stats::EdgeSet;

use super::lookups::Lookups;
use crate::base::error::Result;
use crate::plan::{Plan, Prepared};
use crate::query::edges::EdgeKind;
use crate::query::{Block, Condition, Query, bound_by, steps_of};

/// Functions that give another value each time, so that it matters how often they are called.
const VOLATILE: [&str; 4] = ["rand", "uuid", "struuid", "bnode"];

fn is_movable(condition: &Expression, bound: &[Variable]) -> bool {
    let is_fixed = |part: &Expression| match part {
        Expression::Call(call) => VOLATILE.iter().any(|name| call.is(name)),
        other => matches!(other, Expression::Subquery(..)),
    };
    let variables = condition.variables();
    !condition.has(is_fixed) && !variables.is_empty() && variables.iter().all(|variable| bound.contains(variable))
}

/// A subquery that returns `columns`, or all its variables.
fn subquery(mut steps: Vec<Step>, columns: Option<Vec<Variable>>) -> Step {
    let projection = match columns {
        Some(columns) => Projection { items: columns.into_iter().map(Item::from).collect(), ..Projection::default() },
        None => Projection::all(in_scope(&steps)),
    };
    steps.push(Operator::Project(projection.into()).into());
    Operator::Join(steps).into()
}

fn lateral(steps: Vec<Step>) -> Step {
    Operator::Lateral { steps, imports: None }.into()
}

/// Writes the plan of one block. `is_lookup` says whether its second input is looked up for each row of its first.
struct Writer<'a> {
    block: Block,
    is_lookup: &'a dyn Fn(&Plan, &Plan) -> bool,
    /// The variable of an edge whose class is better read first.
    small_class: &'a dyn Fn(usize) -> Option<Variable>,
}

impl Writer<'_> {
    fn edges(&self, edges: EdgeSet) -> Vec<Edge> {
        edges.iter().map(|edge| self.block.edges[edge].clone()).collect()
    }

    /// The classes and filters that `edges` decide, and none of `inputs` alone.
    fn conditions(&self, edges: EdgeSet, inputs: &[EdgeSet]) -> Vec<Operator> {
        let decides = |edges: EdgeSet, condition: &Condition| {
            let edges = self.edges(edges);
            condition.is_decided(&edges, &bound_by(&edges))
        };
        let is_new = |condition: &&Condition| {
            !matches!(condition.operator, Operator::Values(_))
                && decides(edges, condition)
                && !inputs.iter().any(|&input| decides(input, condition))
        };
        self.block.conditions.iter().filter(is_new).map(|condition| condition.operator.clone()).collect()
    }

    /// One edge after the edges `before` it, with the conditions that it decides.
    fn scan(&mut self, edge: EdgeSet, before: EdgeSet) -> Vec<Step> {
        let own = self.edges(edge);
        let bound = bound_by(&own);
        // Each table is written once, since its lines may repeat.
        let is_own_table = |condition: &mut Condition| {
            matches!(condition.operator, Operator::Values(_)) && condition.is_decided(&own, &bound)
        };
        let mut steps: Vec<Step> =
            self.block.conditions.extract_if(.., is_own_table).map(|table| table.operator.into()).collect();
        let (mut classes, filters): (Vec<_>, Vec<_>) = self
            .conditions(edge | before, &[before])
            .into_iter()
            .partition(|operator| matches!(operator, Operator::Match(_)));
        let start = edge.iter().next().filter(|_| steps.is_empty() && before.is_empty()).and_then(self.small_class);
        let is_start = |class: &Operator| start.is_some_and(|start| in_scope(&[class.clone().into()]) == [start]);
        steps.extend(classes.iter().position(is_start).map(|at| classes.remove(at).into()));
        let triple = Operator::Match(own.into_iter().map(Atom::Edge).collect()).into();
        steps.push(if steps.is_empty() || !before.is_empty() { triple } else { lateral(vec![triple]) });
        steps.extend(classes.into_iter().map(|class| lateral(vec![class.into()])));
        steps.extend(filters.into_iter().map(Step::from));
        steps
    }

    /// The steps of a group whose filters come last.
    fn group(&mut self, plan: &Plan) -> Vec<Step> {
        let Some([first, second]) = plan.inputs.as_deref() else { return self.scan(plan.edges, EdgeSet(0)) };
        let [small, large] = if first.rows <= second.rows { [first, second] } else { [second, first] };
        if let Some([outer, inner]) =
            [[small, large], [large, small]].into_iter().find(|[outer, inner]| (self.is_lookup)(outer, inner))
        {
            let mut steps = self.group(outer);
            if steps.last().is_some_and(|step| matches!(step.operator, Operator::Filter(_))) {
                steps = vec![Operator::Join(steps).into()];
            }
            steps.push(lateral(self.scan(inner.edges, outer.edges)));
            return steps;
        }
        let mut steps: Vec<Step> = [small, large].map(|input| subquery(self.group(input), None)).into();
        steps.extend(self.conditions(plan.edges, &[small.edges, large.edges]).into_iter().map(Step::from));
        steps
    }
}

struct Pass<'a> {
    prepared: &'a mut Prepared,
    /// The whole query without its steps.
    tree: Tree,
    /// Whether some aggregate tells rows apart by their blank nodes too, as Oxigraph's `COUNT(DISTINCT *)` does.
    sees_blank_nodes: bool,
}

impl Pass<'_> {
    /// Why the triples of `block` must stay as they are.
    fn obstacle(&self, block: &Block) -> Option<&'static str> {
        let bound = bound_by(&block.edges);
        let blank_nodes = bound.iter().filter(|&&variable| self.tree.name(variable).is_none()).count();
        if !block.edges.iter().all(|edge| EdgeKind::of(edge, self.tree.language).is_numbered()) {
            Some("a path of variable length or a variable class")
        } else if block.edges.len() < 2 {
            None
        } else if blank_nodes == bound.len()
            || !block.conditions.iter().all(|class| class.is_decided(&block.edges, &bound))
        {
            Some("no variable, or one that is on no edge,")
        } else if blank_nodes > 0 && self.sees_blank_nodes {
            Some("blank nodes under COUNT(DISTINCT *)")
        } else {
            None
        }
    }

    /// A subquery with the rows of `block`. Its blank nodes become variables that it does not return.
    fn planned(&mut self, block: Block) -> Result<Step> {
        let conditions = block.conditions.iter().map(|condition| condition.operator.clone()).collect();
        let steps = steps_of(block.edges.iter().cloned().map(Atom::Edge).collect(), conditions);
        let query = Query::of_tree(Tree { steps, ..self.tree.clone() }, self.prepared.query.meaning.clone())?;
        let mut prepared = self.prepared.for_query(query.clone(), false)?;
        let plan = prepared.join(prepared.edges())?;
        prepared.notes.into_iter().for_each(|note| self.prepared.note(note));

        let (shown, hidden): (Vec<_>, Vec<_>) =
            bound_by(&block.edges).into_iter().partition(|&own| self.tree.name(own).is_some());
        for &variable in &hidden {
            let mut names = (1..).map(|marks| Some(format!("{}{}", "_".repeat(marks), variable.0)));
            self.tree.names[variable.0] = names.find(|name| !self.tree.names.contains(name)).flatten();
        }
        let lookups = Lookups::new(self.prepared.estimator.catalogue(), &query);
        let is_lookup = &|outer: &Plan, inner: &Plan| lookups.is_cheaper(outer, inner);
        let steps = Writer { block, is_lookup, small_class: &|edge| lookups.small_class(edge) }.group(&plan);
        Ok(subquery(steps, (!hidden.is_empty()).then_some(shown)))
    }

    /// Replaces the triples at the start of a group, with the tables among them and the filters that read nothing else.
    fn reorder_start(&mut self, steps: &mut Vec<Step>) -> Result<()> {
        let leading =
            steps.iter().take_while(|step| matches!(step.operator, Operator::Match(_) | Operator::Values(_))).count();
        let triples =
            |step: &Step| if let Operator::Match(atoms) = &step.operator { atoms.clone() } else { Vec::new() };
        let atoms: Vec<Atom> = steps[..leading].iter().flat_map(triples).collect();
        let block = Block::new(self.tree.language, atoms.clone(), Vec::new(), &[]);
        if let Some(obstacle) = self.obstacle(&block) {
            self.prepared.note(format!("a group with {obstacle} stays as written"));
            return Ok(());
        } else if block.edges.len() < 2 {
            return Ok(());
        }
        let bound = bound_by(&block.edges);
        let (mut tables, mut filters, mut rest) = (Vec::new(), Vec::new(), Vec::new());
        for (at, step) in std::mem::take(steps).into_iter().enumerate() {
            match step.operator {
                Operator::Match(_) if at < leading => {}
                Operator::Values(values)
                    if at < leading
                        && matches!(values.variables[..], [variable] if bound.contains(&variable))
                        && values.lines.iter().flatten().all(Option::is_some) =>
                {
                    tables.push(values);
                }
                Operator::Filter(condition) if is_movable(&condition, &bound) => filters.push(condition),
                operator => rest.push(operator.into()),
            }
        }
        let mut block = Block::new(self.tree.language, atoms, tables, &filters);
        let constant_filters = std::mem::take(&mut block.rest);
        let end =
            rest.iter().position(|step: &Step| matches!(step.operator, Operator::Project(_))).unwrap_or(rest.len());
        rest.splice(end..end, constant_filters.into_iter().map(Step::from));
        steps.push(self.planned(block)?);
        steps.extend(rest);
        Ok(())
    }

    /// A group `is_alone` if no rows come into it. Others an engine may look up for each row, so they have no plan.
    fn group(&mut self, steps: &mut Vec<Step>, is_alone: bool) -> Result<()> {
        let is_alone = is_alone || steps.last().is_some_and(|step| matches!(step.operator, Operator::Project(_)));
        let mut is_leading = is_alone;
        for (at, step) in steps.iter_mut().enumerate() {
            let has_triples = match &step.operator {
                Operator::Match(_) => !is_leading,
                Operator::Filter(condition) => condition.has_subquery(),
                _ => false,
            };
            if has_triples {
                let which = "triples that follow other parts of a group, or are in OPTIONAL, MINUS or EXISTS,";
                self.prepared.note(format!("{which} stay as written"));
            }
            is_leading &= matches!(step.operator, Operator::Match(_) | Operator::Values(_));
            let starts_alone =
                is_alone && at == 0 && matches!(step.operator, Operator::Join(_) | Operator::Union { .. });
            step.operator.branches_mut().iter_mut().try_for_each(|branch| self.group(branch, starts_alone))?;
        }
        if is_alone { self.reorder_start(steps) } else { Ok(()) }
    }
}

/// The query with the order of its leading triples forced.
pub(super) fn forced(prepared: &mut Prepared) -> Result<Tree> {
    let mut tree = (*prepared.query.tree).clone();
    let mut steps = std::mem::take(&mut tree.steps);
    let mut sees_blank_nodes = false;
    read::steps(&steps, &mut |part| {
        sees_blank_nodes |=
            matches!(part, Part::Expression(Expression::Call(call)) if call.is_distinct && call.has_star);
    });
    let mut pass = Pass { prepared, tree, sees_blank_nodes };
    pass.group(&mut steps, true)?;
    Ok(Tree { steps, ..pass.tree })
}

#[cfg(all(test, feature = "sparql"))]
mod tests {
    use super::*;
    use crate::plan::Subplan;

    fn written(is_lookup: bool) -> String {
        let query = Query::parse("?a :r ?b . ?b :s ?c . ?a a :A FILTER (?a != ?c)").unwrap();
        let run = crate::query::Run::at_start_of(&query.tree.steps);
        let block = Block::new(query.tree.language, run.atoms, Vec::new(), &[run.conditions[0].clone()]);
        let sizes = [(1, 5.0), (2, 90.0), (3, 9.0)].map(|(edges, rows)| Subplan { edges: EdgeSet(edges), rows });
        let plan = Plan::cheapest(&query, &sizes).unwrap();
        let mut steps = Writer { block, is_lookup: &|_, _| is_lookup, small_class: &|_| None }.group(&plan);
        steps.push(Operator::Project(Projection::all(Vec::new()).into()).into());
        Tree { steps, prologue: Default::default(), ..(*query.tree).clone() }.on_one_line(true)
    }

    #[test]
    fn a_plan_becomes_lookups_or_subqueries_with_each_condition_where_it_is_decided() {
        assert_eq!(
            written(true),
            "SELECT * WHERE { ?a <r> ?b . LATERAL { ?a a <A> . } LATERAL { ?b <s> ?c . FILTER (?a != ?c) } }"
        );
        assert_eq!(
            written(false),
            "SELECT * WHERE { { SELECT * { ?a <r> ?b . LATERAL { ?a a <A> . } } } { SELECT * { ?b <s> ?c . } } FILTER (?a != ?c) }"
        );
    }
}
