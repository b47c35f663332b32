//! A pattern with a factor, and what the query's variables are in its rows.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use cegstat_query::Variable;
use cegstat_stats::Semantics;
use cegstat_stats::internal::motif::{Link, Motif, Node, Test};
use cegstat_stats::internal::ports::Port;

use super::binding::{Binding, Column, NULL, Target};
use super::table::{Line, Table};
use crate::methods::auto::Closure;

/// The rows after a step.
#[derive(Clone)]
pub(crate) struct Rows {
    pub summands: Vec<Summand>,
    /// For a bound: a number that the rows do not exceed, whatever the summands add up to.
    pub ceiling: f64,
}

impl From<Vec<Summand>> for Rows {
    fn from(summands: Vec<Summand>) -> Self {
        Self { summands, ceiling: f64::INFINITY }
    }
}

/// Nodes, links and tables are only ever added, so their numbers hold in all summands that are made from this one.
#[derive(Debug, Clone)]
pub(crate) struct Summand {
    /// It is negative where rows are taken away.
    pub factor: f64,
    pub motif: Motif,
    /// The nodes that are one vertex.
    pub same: Vec<[usize; 2]>,
    pub closures: Vec<Closure>,
    /// Each row comes with one line of each.
    pub tables: Vec<Rc<Table>>,
    /// A variable that is missing is null.
    pub bindings: BTreeMap<Variable, Binding>,
}

/// A summand's motif with those of its nodes merged that are one vertex.
pub(crate) struct Merged {
    /// A link has only the labels that its table's lines ask for.
    pub motif: Motif,
    pub closures: Vec<Closure>,
    /// The number that each of the summand's nodes has now.
    pub numbers: Vec<usize>,
    /// The tables that test something, in the new numbers.
    pub tables: Vec<Rc<Table>>,
    /// The summand's factor, times the weights of the other tables.
    pub factor: f64,
}

fn test_bytes(test: &Test) -> usize {
    64 + match test {
        Test::Property { values, .. } => 160 * values.ranges().len(),
        Test::Named { ids, .. } => ids.iter().map(|id| 24 + id.len()).sum(),
        Test::All(tests) | Test::Any(tests) => tests.iter().map(test_bytes).sum(),
        _ => 0,
    }
}

impl Summand {
    /// One row.
    pub(crate) fn unit(semantics: Semantics) -> Self {
        Self {
            factor: 1.0,
            motif: Motif { semantics, ..Motif::default() },
            same: Vec::new(),
            closures: Vec::new(),
            tables: Vec::new(),
            bindings: BTreeMap::new(),
        }
    }

    pub(crate) fn times(mut self, factor: f64) -> Self {
        self.factor *= factor;
        self
    }

    pub(crate) fn get(&self, variable: Variable) -> &Binding {
        self.bindings.get(&variable).unwrap_or(&NULL)
    }

    pub(crate) fn add_node(&mut self) -> usize {
        self.motif.nodes.push(Node::default());
        self.motif.nodes.len() - 1
    }

    pub(crate) fn add_link(&mut self, ends: [usize; 2], ports: Vec<Port>, clause: usize) -> usize {
        self.motif.links.push(Link { ends, ports, clause, ..Link::default() });
        self.motif.links.len() - 1
    }

    /// Adds `length` links in a row, with new nodes between them.
    pub(crate) fn add_chain(&mut self, ends: [usize; 2], ports: &[Port], length: usize, clause: usize) {
        let mut from = ends[0];
        for hop in 1..=length {
            let to = if hop < length { self.add_node() } else { ends[1] };
            self.add_link([from, to], ports.to_vec(), clause);
            from = to;
        }
    }

    /// A test that contradicts an earlier one leaves no row.
    pub(crate) fn add_test(&mut self, target: Target, test: Test) {
        let tests = match (target, &test) {
            (Target::Link(link), Test::Kind { label, .. }) => {
                return self.motif.links[link].ports.retain(|port| port.label() == *label);
            }
            (Target::Node(node), _) => &mut self.motif.nodes[node].tests,
            (Target::Link(link), _) => &mut self.motif.links[link].tests,
        };
        if tests.iter().any(|earlier| earlier.excludes(&test)) {
            self.factor = 0.0;
        }
        tests.push(test);
    }

    /// Adds a table that is yet to get [its lines](Self::set_lines), and gives its number.
    pub(crate) fn add_table(&mut self) -> usize {
        self.tables.push(Table { lines: Vec::new() }.into());
        self.tables.len() - 1
    }

    fn rebind_columns(&mut self, table: usize, binding: impl Fn(usize) -> Binding) {
        for own in self.bindings.values_mut() {
            if let Binding::Column(column) = own
                && column.table == table
            {
                *own = binding(column.position);
            }
        }
    }

    /// The rows of one of a table's lines.
    pub(crate) fn with_line(&self, table: usize, line: &Line) -> Self {
        let mut summand = self.clone();
        summand.tables[table] = Table::unit().into();
        summand.rebind_columns(table, |position| line.cells[position].clone());
        summand.add_line(line.clone());
        summand
    }

    /// Takes in the weight and the tests of a line.
    pub(crate) fn add_line(&mut self, line: Line) {
        self.factor *= line.weight;
        for (target, test) in line.tests {
            match (target, test) {
                // As a vertex label, it has the exact counts of small joins.
                (Target::Node(node), Test::Kind { label, holds: true }) => {
                    self.motif.nodes[node].kinds.push(vec![label])
                }
                (_, test) => self.add_test(target, test),
            }
        }
    }

    /// A summand for each choice of lines that test something, if there are such choices and at most `most`.
    pub(crate) fn few_lines(&self, most: usize) -> Option<Vec<Self>> {
        let has_tests = |&table: &usize| self.tables[table].lines.iter().any(|line| !line.tests.is_empty());
        let tables: Vec<usize> = (0..self.tables.len()).filter(has_tests).collect();
        let choices =
            tables.iter().fold(1usize, |choices, &table| choices.saturating_mul(self.tables[table].lines.len()));
        let table = *tables.first().filter(|_| choices <= most)?;
        Some(self.tables[table].lines.iter().map(|line| self.with_line(table, line)).collect())
    }

    /// Gives a table other lines. One of a single line is taken into the pattern.
    pub(crate) fn set_lines(&mut self, table: usize, lines: Vec<Line>) {
        match &lines[..] {
            [] => {
                self.factor = 0.0;
                self.forget_columns(table);
                self.tables[table] = Table::unit().into();
            }
            [line] => *self = self.with_line(table, line),
            _ => self.tables[table] = Table { lines }.into(),
        }
    }

    /// Makes one table of two, with the pairs of lines that `agree`.
    pub(crate) fn join_tables(&mut self, [kept, gone]: [usize; 2], agree: impl Fn(&Line, &Line) -> bool) {
        let [ours, theirs] = [kept, gone].map(|table| Rc::clone(&self.tables[table]));
        let width = ours.lines.first().map_or(0, |line| line.cells.len());
        let mut lines = Vec::new();
        for line in &ours.lines {
            lines.extend(theirs.lines.iter().filter(|other| agree(line, other)).map(|other| line.beside(other)));
        }
        self.tables[gone] = Table::unit().into();
        self.rebind_columns(gone, |position| Binding::Column(Column { table: kept, position: width + position }));
        self.set_lines(kept, lines);
    }

    /// Takes the variables of a table's columns to be unknown. Its lines still count.
    pub(crate) fn forget_columns(&mut self, table: usize) {
        self.rebind_columns(table, |_| Binding::unknown("one of so many alternatives"));
    }

    /// The ascending tables that `variables` are columns of.
    pub(crate) fn tables_of(&self, variables: &[Variable]) -> Vec<usize> {
        let table =
            |&variable| if let Binding::Column(column) = self.get(variable) { Some(column.table) } else { None };
        variables.iter().filter_map(table).collect::<BTreeSet<_>>().into_iter().collect()
    }

    fn nodes_at(&self, target: Target) -> Vec<usize> {
        match target {
            Target::Node(node) => vec![node],
            Target::Link(link) => self.motif.links[link].ends.to_vec(),
        }
    }

    /// The nodes that a value follows from.
    pub(crate) fn nodes_of(&self, binding: &Binding) -> Vec<usize> {
        let mut nodes = match binding {
            Binding::Of(target) | Binding::Field(target, _) => self.nodes_at(*target),
            Binding::List(elements) => elements.iter().flat_map(|element| self.nodes_of(element)).collect(),
            Binding::Column(column) => {
                self.tables[column.table].targets().into_iter().flat_map(|target| self.nodes_at(target)).collect()
            }
            Binding::Unknown { nodes, .. } => nodes.clone(),
            Binding::Name(_) | Binding::Value(_) | Binding::Parameter(_) => Vec::new(),
        };
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    /// Forgets the variables that `base`, from which it was made, does not bind.
    pub(crate) fn with_variables_of(mut self, base: &Self) -> Self {
        self.bindings.retain(|variable, _| base.bindings.contains_key(variable));
        self.bindings
            .extend(base.bindings.iter().filter(|(_, own)| **own == NULL).map(|(&variable, _)| (variable, NULL)));
        self
    }

    /// Takes in the rows of `other` as a cross product, and gives its variables' bindings here.
    pub(crate) fn append(&mut self, other: &Self) -> Vec<(Variable, Binding)> {
        let (nodes, links, tables) = (self.motif.nodes.len(), self.motif.links.len(), self.tables.len());
        let shift = |ends: [usize; 2]| ends.map(|node| node + nodes);
        self.factor *= other.factor;
        self.motif.nodes.extend_from_slice(&other.motif.nodes);
        self.motif.links.extend(other.motif.links.iter().map(|link| Link { ends: shift(link.ends), ..link.clone() }));
        self.same.extend(other.same.iter().copied().map(shift));
        self.closures
            .extend(other.closures.iter().map(|closure| Closure { ends: shift(closure.ends), ..closure.clone() }));
        self.tables.extend(other.tables.iter().map(|table| retargeted(table, |target| target.shifted(nodes, links))));
        other.bindings.iter().map(|(&variable, binding)| (variable, binding.shifted(nodes, links, tables))).collect()
    }

    /// About the bytes that it takes beside what it shares with others.
    pub(crate) fn bytes(&self) -> usize {
        let tests = |tests: &[Test]| tests.iter().map(test_bytes).sum::<usize>();
        let nodes = self.motif.nodes.iter().map(|node| 96 + 48 * node.kinds.len() + tests(&node.tests));
        let links = self.motif.links.iter().map(|link| 112 + 4 * link.ports.len() + tests(&link.tests));
        let closures = self.closures.iter().map(|closure| 64 + 4 * closure.ports.len());
        let tables = self.tables.iter().map(|table| if Rc::strong_count(table) == 1 { table.bytes() } else { 8 });
        let parts = nodes.chain(links).chain(closures).chain(tables).chain(self.bindings.values().map(Binding::bytes));
        256 + 16 * self.same.len() + parts.sum::<usize>()
    }

    /// The motif in which the nodes that are one vertex are one node, and the number that each has there.
    fn merged_nodes(&self) -> (Motif, Vec<usize>) {
        let mut motif = self.motif.clone();
        let mut numbers: Vec<usize> = (0..motif.nodes.len()).collect();
        for pair in &self.same {
            let [a, b] = pair.map(|node| numbers[node]);
            let (kept, gone) = (a.min(b), a.max(b));
            if kept != gone {
                motif = motif.merged(kept, gone);
                for number in &mut numbers {
                    *number = if *number == gone { kept } else { *number - usize::from(*number > gone) };
                }
            }
        }
        (motif, numbers)
    }

    /// `None` if it can have no row.
    pub(crate) fn merged(&self) -> Option<Merged> {
        let (mut motif, numbers) = self.merged_nodes();
        let nodes = motif.nodes.iter_mut().map(|node| &mut node.tests);
        for tests in nodes.chain(motif.links.iter_mut().map(|link| &mut link.tests)).filter(|tests| !tests.is_empty()) {
            *tests = match Test::joined(std::mem::take(tests), true) {
                Test::All(tests) => tests,
                test => vec![test],
            };
        }
        for node in &mut motif.nodes {
            node.kinds.sort_unstable();
            node.kinds.dedup();
        }
        let mut factor = self.factor;
        let mut tables = Vec::new();
        for table in &self.tables {
            let targets = table.targets();
            for &target in &targets {
                let Target::Link(link) = target else { continue };
                if let Some(labels) =
                    table.lines.iter().map(|line| line.label_of(link)).collect::<Option<BTreeSet<_>>>()
                {
                    motif.links[link].ports.retain(|port| labels.contains(&port.label()));
                }
            }
            let moved = |target: Target| target.node().map_or(target, |node| Target::Node(numbers[node]));
            match targets.is_empty() {
                true => factor *= table.weight(),
                false => tables.push(retargeted(table, moved)),
            }
        }
        let moved = |closure: &Closure| Closure { ends: closure.ends.map(|node| numbers[node]), ..closure.clone() };
        let closures = self.closures.iter().map(moved).collect();
        (!motif.is_void() && factor != 0.0).then_some(Merged { motif, closures, numbers, tables, factor })
    }
}

/// The table with its tests `moved`.
pub(super) fn retargeted(table: &Rc<Table>, moved: impl Fn(Target) -> Target) -> Rc<Table> {
    let mut table = Rc::clone(table);
    if table.targets().into_iter().any(|target| moved(target) != target) {
        for (target, _) in Rc::make_mut(&mut table).lines.iter_mut().flat_map(|line| &mut line.tests) {
            *target = moved(*target);
        }
    }
    table
}
