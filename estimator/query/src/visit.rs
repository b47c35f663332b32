//! Walks over a tree, each part before those within it.

use crate::tree::{
    Atom, Conditions, Edge, Expression, Form, Hint, Node, Operator, Path, PathFilter, Projection, Step, Term, Tree,
    Variable,
};

/// Writes the walk once for shared references and once for exclusive ones.
macro_rules! walk {
    ($lent:lifetime $(, $mut:tt)?) => {
        use super::*;

        /// What a walk meets.
        #[allow(missing_docs)]
        pub enum Part<'a> {
            Step(&'a $($mut)? Step),
            Node(&'a $($mut)? Node),
            Edge(&'a $($mut)? Edge),
            Expression(&'a $($mut)? Expression),
            Variable(&'a $($mut)? Variable),
        }

        /// Visits steps.
        pub fn steps<'a>(list: &'a $($mut)? [Step], visit: &mut dyn FnMut(Part<$lent>)) {
            for step in list {
                visit(Part::Step(step));
                operator(&$($mut)? step.operator, visit);
            }
        }

        fn variables<'a>(list: impl IntoIterator<Item = &'a $($mut)? Variable>, visit: &mut dyn FnMut(Part<$lent>)) {
            for variable in list {
                visit(Part::Variable(variable));
            }
        }

        fn expressions<'a>(
            list: impl IntoIterator<Item = &'a $($mut)? Expression>,
            visit: &mut dyn FnMut(Part<$lent>),
        ) {
            for each in list {
                expression(each, visit);
            }
        }

        fn operator<'a>(operator: &'a $($mut)? Operator, visit: &mut dyn FnMut(Part<$lent>)) {
            match operator {
                Operator::Match(list) => atoms(list, visit),
                Operator::Filter(condition) => expression(condition, visit),
                Operator::Optional(inner) | Operator::Minus(inner) | Operator::Join(inner) => steps(inner, visit),
                Operator::Union { branches, columns, .. } => {
                    for branch in branches {
                        steps(branch, visit);
                    }
                    variables(columns, visit);
                }
                Operator::Lateral { steps: inner, imports } => {
                    if let Some(imports) = imports {
                        variables(imports, visit);
                    }
                    steps(inner, visit);
                }
                Operator::Values(values) => variables(&$($mut)? values.variables, visit),
                Operator::Bind { variable, value } | Operator::Unwind { variable, list: value } => {
                    expression(value, visit);
                    visit(Part::Variable(variable));
                }
                Operator::Project(inner) => projection(inner, visit),
                Operator::Graph { name, steps: inner } | Operator::Service { name, steps: inner, .. } => {
                    term(name, visit);
                    steps(inner, visit);
                }
                Operator::Hint(inner) => hint(inner, visit),
            }
        }

        fn projection<'a>(projection: &'a $($mut)? Projection, visit: &mut dyn FnMut(Part<$lent>)) {
            let Projection { keys, having, values, star, items, order, skip, limit, filter, .. } = projection;
            for item in [keys, items].into_iter().flatten() {
                expression(&$($mut)? item.value, visit);
                visit(Part::Variable(&$($mut)? item.variable));
            }
            if let Some(values) = values {
                variables(&$($mut)? values.variables, visit);
            }
            if let Some(star) = star {
                variables(star, visit);
            }
            expressions(having, visit);
            for key in order {
                expression(&$($mut)? key.value, visit);
            }
            expressions([skip, limit, filter].into_iter().flatten(), visit);
        }

        fn hint<'a>(part: &'a $($mut)? Hint, visit: &mut dyn FnMut(Part<$lent>)) {
            let inputs: &$($mut)? [Hint] = match part {
                Hint::Scan(variable) => return visit(Part::Variable(variable)),
                Hint::Using(_) => return,
                Hint::Join(inputs) => &$($mut)? inputs[..],
                Hint::MultiJoin(inputs) => inputs,
            };
            for input in inputs {
                hint(input, visit);
            }
        }

        /// Visits the atoms of a pattern.
        pub fn atoms<'a>(list: &'a $($mut)? [Atom], visit: &mut dyn FnMut(Part<$lent>)) {
            for atom in list {
                match atom {
                    Atom::Node(node) => {
                        visit(Part::Node(node));
                        visit(Part::Variable(&$($mut)? node.variable));
                        conditions(&$($mut)? node.conditions, visit);
                    }
                    Atom::Edge(inner) => edge(inner, visit),
                    Atom::Chain { variable, atoms: inner, .. } => {
                        atoms(inner, visit);
                        variables(variable, visit);
                    }
                }
            }
        }

        fn conditions<'a>(conditions: &'a $($mut)? Conditions, visit: &mut dyn FnMut(Part<$lent>)) {
            for (_, value) in &$($mut)? conditions.properties {
                expression(value, visit);
            }
            expressions(&$($mut)? conditions.filter, visit);
        }

        /// Visits an edge.
        pub fn edge<'a>(edge: &'a $($mut)? Edge, visit: &mut dyn FnMut(Part<$lent>)) {
            visit(Part::Edge(edge));
            let [source, target] = &$($mut)? edge.ends;
            term(source, visit);
            match &$($mut)? edge.path {
                Path::Variable(variable) => visit(Part::Variable(variable)),
                Path::Repeated(_, repetition) => {
                    if let Some(PathFilter { edge, node, condition, kept }) = &$($mut)? repetition.filter {
                        variables([edge, node], visit);
                        expressions(condition, visit);
                        expressions(kept, visit);
                    }
                }
                _ => {}
            }
            term(target, visit);
            variables(&$($mut)? edge.variable, visit);
            conditions(&$($mut)? edge.conditions, visit);
        }

        pub(super) fn term<'a>(term: &'a $($mut)? Term, visit: &mut dyn FnMut(Part<$lent>)) {
            if let Term::Variable(variable) = term {
                visit(Part::Variable(variable));
            }
        }

        /// Visits an expression.
        pub fn expression<'a>(whole: &'a $($mut)? Expression, visit: &mut dyn FnMut(Part<$lent>)) {
            use Expression::*;
            visit(Part::Expression(whole));
            match whole {
                Term(inner) => term(inner, visit),
                Parameter(_) => {}
                List(parts) | And(parts) | Or(parts) | Xor(parts) => expressions(parts, visit),
                Property(inner, _) | Not(inner) | IsNull(inner) | Signed(_, inner) => expression(inner, visit),
                HasLabels(variable, _) => visit(Part::Variable(variable)),
                Compare(first, rest) => {
                    expression(first, visit);
                    expressions(rest.into_iter().map(|(_, operand)| operand), visit);
                }
                Arithmetic(first, rest) => {
                    expression(first, visit);
                    expressions(rest.into_iter().map(|(_, operand)| operand), visit);
                }
                Test(left, _, right) => {
                    expression(left, visit);
                    expression(right, visit);
                }
                Call(call) => expressions(&$($mut)? call.arguments, visit),
                Case { subject, arms, otherwise } => {
                    expressions([subject, otherwise].into_iter().flatten().map(|part| &$($mut)? **part), visit);
                    expressions(arms.into_iter().flatten(), visit);
                }
                Subquery(_, inner) => steps(inner, visit),
                Verbatim { variables: list, .. } => variables(list, visit),
            }
        }
    };
}

/// The walk that reads.
#[allow(clippy::into_iter_on_ref, reason = "the same text serves exclusive references")]
pub mod read {
    walk!('a);
}

/// The walk that may change what it meets.
#[allow(clippy::into_iter_on_ref, clippy::needless_lifetimes, reason = "the same text serves shared references")]
pub mod change {
    walk!('_, mut);
}

/// A visitor that shows `enters` each part, but none within a step or an expression for which that has given false.
pub fn pruned<'a>(mut enters: impl FnMut(&read::Part<'a>) -> bool) -> impl FnMut(read::Part<'a>) {
    // How many of the next parts lie within one that is not entered.
    let mut passed_over = 0usize;
    move |part| {
        if passed_over > 0 {
            passed_over -= 1;
        } else if !enters(&part) {
            let mut parts = 0;
            match part {
                read::Part::Step(step) => read::steps(std::slice::from_ref(step), &mut |_| parts += 1),
                read::Part::Expression(whole) => read::expression(whole, &mut |_| parts += 1),
                read::Part::Node(_) | read::Part::Edge(_) | read::Part::Variable(_) => return,
            }
            passed_over = parts - 1;
        }
    }
}

/// The variables that a walk meets, once for each mention.
fn mentions<'a>(walk: impl FnOnce(&mut dyn FnMut(read::Part<'a>))) -> Vec<Variable> {
    let mut variables = Vec::new();
    walk(&mut |part| {
        if let read::Part::Variable(variable) = part {
            variables.push(*variable);
        }
    });
    variables
}

/// Each mention of a variable in `steps`.
pub fn variables(steps: &[Step]) -> Vec<Variable> {
    mentions(|visit| read::steps(steps, visit))
}

/// Puts `renamed` of each variable in its place.
pub fn rename(steps: &mut [Step], mut renamed: impl FnMut(Variable) -> Variable) {
    change::steps(steps, &mut |part| {
        if let change::Part::Variable(variable) = part {
            *variable = renamed(*variable);
        }
    });
}

impl Conditions {
    /// Takes out those that read more than the variables `own`, as expressions about their `owner`.
    pub fn take_reading_beyond(&mut self, owner: Variable, own: &[Variable]) -> Vec<Expression> {
        let reads_beyond = |value: &Expression| value.variables().iter().any(|variable| !own.contains(variable));
        let properties = self.properties.extract_if(.., |(_, value)| reads_beyond(value)).collect();
        Self { properties, filter: self.filter.take_if(|condition| reads_beyond(condition)) }.of(owner).collect()
    }
}

impl Expression {
    /// Each mention of a variable, also within subqueries.
    pub fn variables(&self) -> Vec<Variable> {
        mentions(|visit| read::expression(self, visit))
    }

    /// Whether `is_wanted` holds for it or for any expression within it.
    pub fn has(&self, is_wanted: impl Fn(&Self) -> bool) -> bool {
        let mut is_found = false;
        read::expression(self, &mut |part| is_found |= matches!(part, read::Part::Expression(part) if is_wanted(part)));
        is_found
    }

    /// Whether it has a subquery.
    pub fn has_subquery(&self) -> bool {
        self.has(|part| matches!(part, Self::Subquery(..)))
    }

    /// Whether it has an aggregate over the rows that it is itself evaluated on.
    pub fn has_aggregate(&self) -> bool {
        let is_aggregate = |part: &read::Part| match part {
            read::Part::Expression(Self::Call(call)) => call.is_aggregate(),
            read::Part::Expression(Self::Verbatim { has_aggregate, .. }) => *has_aggregate,
            _ => false,
        };
        let mut is_found = false;
        // The aggregates in a subquery are its own.
        read::expression(
            self,
            &mut pruned(|part| {
                is_found |= is_aggregate(part);
                !matches!(part, read::Part::Expression(Self::Subquery(..)))
            }),
        );
        is_found
    }
}

impl Projection {
    /// Whether it makes groups of its rows.
    pub fn is_grouping(&self) -> bool {
        let mut values = self
            .items
            .iter()
            .map(|item| &item.value)
            .chain(&self.having)
            .chain(self.order.iter().map(|key| &key.value));
        !self.keys.is_empty() || values.any(Expression::has_aggregate)
    }

    /// Whether it makes one row of each, before its `VALUES`, its slice and its `WHERE`.
    pub fn is_row_by_row(&self) -> bool {
        self.duplicates == crate::tree::Duplicates::Kept && self.having.is_empty() && !self.is_grouping()
    }

    /// Whether it has a `SKIP` or a `LIMIT`.
    pub fn is_sliced(&self) -> bool {
        self.skip.is_some() || self.limit.is_some()
    }

    /// Whether each row that passes its `WHERE` goes on, once.
    pub fn only_filters(&self) -> bool {
        !self.is_sliced() && self.values.is_none() && self.is_row_by_row()
    }

    /// Whether each row goes on, once.
    pub fn keeps_rows(&self) -> bool {
        self.filter.is_none() && self.only_filters()
    }
}

impl Tree {
    /// Numbers variables and edges as a walk meets them, so that two spellings of a query give equal trees.
    pub fn numbered(mut self) -> Self {
        let mut numbers = vec![None; self.names.len()];
        let mut names = Vec::with_capacity(self.names.len());
        let mut position = 0;
        let mut number = |part: change::Part| match part {
            change::Part::Variable(variable) => {
                *variable = *numbers[variable.0].get_or_insert_with(|| {
                    names.push(self.names[variable.0].take());
                    Variable(names.len() - 1)
                });
            }
            change::Part::Edge(edge) => {
                edge.origin.position = position;
                position += 1;
            }
            _ => {}
        };
        change::steps(&mut self.steps, &mut number);
        match &mut self.form {
            Form::Construct(template) => template.iter_mut().for_each(|edge| change::edge(edge, &mut number)),
            Form::Describe(terms) => terms.iter_mut().for_each(|term| change::term(term, &mut number)),
            _ => {}
        }
        self.names = names;
        self
    }
}
