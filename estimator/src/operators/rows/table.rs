//! Many alternatives that share one pattern: the lines of `VALUES`, the classes of `?x a ?c`, the labels of `?s ?p ?o`.

use std::collections::BTreeMap;

use cegstat_stats::internal::motif::Test;
use cegstat_stats::{Label, Value};

use super::binding::{Binding, Target};

/// One alternative. It has `weight` times the rows of the pattern that pass its tests.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Line {
    /// Constants.
    pub cells: Vec<Binding>,
    /// On a link, [`Test::Kind`] asks for the label of its edge.
    pub tests: Vec<(Target, Test)>,
    pub weight: f64,
}

impl Line {
    pub(crate) fn of(cells: Vec<Binding>) -> Self {
        Self { cells, tests: Vec::new(), weight: 1.0 }
    }

    /// All that it asks of one node or link.
    pub(crate) fn test_of(&self, target: Target) -> Test {
        Test::joined(self.tests.iter().filter(|test| test.0 == target).map(|test| test.1.clone()), true)
    }

    /// The label that it gives a link.
    pub(crate) fn label_of(&self, link: usize) -> Option<Label> {
        self.tests.iter().find_map(|test| match test {
            (Target::Link(own), Test::Kind { label, .. }) if *own == link => Some(*label),
            _ => None,
        })
    }

    /// Both lines side by side.
    pub(crate) fn beside(&self, other: &Self) -> Self {
        Self {
            cells: [&self.cells[..], &other.cells].concat(),
            tests: [&self.tests[..], &other.tests].concat(),
            weight: self.weight * other.weight,
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Table {
    pub lines: Vec<Line>,
}

impl Table {
    /// A table that changes no row.
    pub(crate) fn unit() -> Self {
        Self { lines: vec![Line::of(Vec::new())] }
    }

    /// The ascending nodes and links that some line tests.
    pub(crate) fn targets(&self) -> Vec<Target> {
        let mut targets = Vec::new();
        for (target, _) in self.lines.iter().flat_map(|line| &line.tests) {
            targets.extend((!targets.contains(target)).then_some(*target));
        }
        targets.sort_unstable();
        targets
    }

    pub(crate) fn weight(&self) -> f64 {
        self.lines.iter().map(|line| line.weight).sum()
    }

    /// The most weight that one row of the pattern can get. Lines exclude each other where they ask for different
    /// labels of a link, values of a property, or ids. `has_spaces` says that two ids may name one vertex.
    pub(crate) fn most_weight(&self, has_spaces: bool) -> f64 {
        let choice = |(target, test): &(Target, Test)| match test {
            Test::Kind { label, .. } if target.node().is_none() => Some((String::new(), Value::Int(label.0.into()))),
            Test::Named { ids, holds: true } if ids.len() == 1 && !(has_spaces && ids[0].contains(':')) => {
                Some((String::new(), Value::Text(ids[0].clone())))
            }
            Test::Property { key, values } => match values.ranges() {
                [[low, high]] if low.value == high.value => Some((format!(".{key}"), low.value.clone())),
                _ => None,
            },
            _ => None,
        };
        let by_test = |position: usize| {
            let mut weights: BTreeMap<Value, f64> = BTreeMap::new();
            let mut subject = None;
            for line in &self.lines {
                let test = line.tests.get(position)?;
                let (key, value) = choice(test)?;
                let own = (test.0, key);
                (*subject.get_or_insert_with(|| own.clone()) == own).then_some(())?;
                *weights.entry(value).or_default() += line.weight;
            }
            weights.into_values().reduce(f64::max)
        };
        let positions = 0..self.lines.first().map_or(0, |line| line.tests.len());
        positions.filter_map(by_test).fold(self.weight(), f64::min)
    }

    /// About the bytes that it takes.
    pub(crate) fn bytes(&self) -> usize {
        let own = |line: &Line| 64 + line.cells.iter().map(Binding::bytes).sum::<usize>() + 160 * line.tests.len();
        self.lines.iter().map(own).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_vertex_has_one_id_but_may_have_several_labels() {
        let table = |tests: [Test; 3]| Table {
            lines: tests.map(|test| Line { tests: vec![(Target::Node(0), test)], ..Line::of(Vec::new()) }).into(),
        };
        assert_eq!(table(["a", "b", "a"].map(Test::named)).most_weight(false), 2.0);
        assert_eq!(table(["5", "Person:5", "6"].map(Test::named)).most_weight(true), 3.0);
        assert_eq!(
            table([0, 1, 2].map(|label| Test::Kind { label: Label(label), holds: true })).most_weight(false),
            3.0
        );
    }
}
