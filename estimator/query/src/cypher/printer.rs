//! A tree as Cypher.

use super::expression::{PREDICATES, SUBQUERIES};
use super::pattern::{SEARCH_FUNCTIONS, SEARCHES};
use crate::tree::{
    Atom, Call, Conditions, Direction, Duplicates, Edge, Expression, Form, Hint, Item, Literal, Node, Operator, Path,
    PathFilter, Projection, Repetition, Step, Subquery, Term, Tree, Variable,
};

/// Words that some engine takes for a name only in backticks.
const RESERVED: &str = "all and any as asc ascending by call case cast column contains create default delete desc \
    descending detach distinct else end ends exists false glob group hint in install is join limit macro match merge \
    multi_join none not null on only optional or order primary profile remove return set shortest single skip starts \
    table then true union unwind using when where with xor";

/// How tightly an expression binds, from `OR` up.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Precedence {
    Or,
    Xor,
    And,
    Not,
    Comparison,
    Predicate,
    Sum,
    Product,
    Power,
    Sign,
    /// Text that was kept as written, and a test of labels, after which no `.key` may stand.
    Loose,
    Atom,
}

fn precedence(expression: &Expression) -> Precedence {
    match expression {
        Expression::Or(_) => Precedence::Or,
        Expression::Xor(_) => Precedence::Xor,
        Expression::And(_) => Precedence::And,
        Expression::Not(inner) if matches!(**inner, Expression::IsNull(_)) => Precedence::Predicate,
        Expression::Not(_) => Precedence::Not,
        Expression::Compare(..) => Precedence::Comparison,
        Expression::Test(..) | Expression::IsNull(_) => Precedence::Predicate,
        Expression::Arithmetic(_, rest) => match rest.first() {
            Some(('+' | '-', _)) => Precedence::Sum,
            Some(('^', _)) => Precedence::Power,
            _ => Precedence::Product,
        },
        Expression::Signed(..) => Precedence::Sign,
        Expression::HasLabels(..) | Expression::Subquery(Subquery::Pattern, _) => Precedence::Loose,
        _ => Precedence::Atom,
    }
}

fn string(text: &str) -> String {
    format!("'{}'", text.replace('\\', "\\\\").replace('\'', "\\'"))
}

fn word_of<T: PartialEq>(words: &[(&'static str, T)], meaning: T) -> Option<&'static str> {
    words.iter().find(|word| word.1 == meaning).map(|word| word.0)
}

pub(crate) struct Printer<'a> {
    tree: &'a Tree,
    /// Whether other engines must read the names. Only our own patterns take one that starts with a digit.
    is_strict: bool,
}

impl<'a> Printer<'a> {
    pub(crate) fn new(tree: &'a Tree, is_strict: bool) -> Self {
        // In an expression, a name that starts with a digit would be a number.
        let has_expressions = tree.steps.iter().any(|step| !matches!(step.operator, Operator::Match(_)));
        Self { tree, is_strict: is_strict || has_expressions }
    }

    fn name(&self, name: &str) -> String {
        let is_word = !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || c == '_');
        let is_odd = || {
            name.starts_with(|c: char| c.is_ascii_digit())
                || RESERVED.split_whitespace().any(|word| word.eq_ignore_ascii_case(name))
        };
        if is_word && !(self.is_strict && is_odd()) { name.into() } else { format!("`{}`", name.replace('`', "``")) }
    }

    fn variable(&self, variable: Variable) -> String {
        self.tree.name(variable).map(|name| self.name(name)).unwrap_or_default()
    }

    fn labels(&self, groups: &[Vec<String>]) -> String {
        let choice = |labels: &Vec<String>| labels.iter().map(|label| self.name(label)).collect::<Vec<_>>().join("|");
        groups.iter().map(|labels| format!(":{}", choice(labels))).collect()
    }

    pub(crate) fn query(&self, separator: &str) -> String {
        let is_bare = self.tree.form == Form::Pattern;
        let text = self.steps(&self.tree.steps, separator);
        let text = text.strip_prefix("MATCH ").filter(|_| is_bare).unwrap_or(&text);
        self.tree.prologue.keyword.as_ref().map_or_else(|| text.into(), |keyword| format!("{keyword} {text}"))
    }

    fn steps(&self, steps: &[Step], separator: &str) -> String {
        steps.iter().map(|step| self.step(step, separator)).collect::<Vec<_>>().join(separator)
    }

    fn step(&self, step: &Step, separator: &str) -> String {
        match &step.operator {
            Operator::Optional(steps) => format!("OPTIONAL {}", self.steps(steps, separator)),
            Operator::Union { branches, .. } => {
                let branches: Vec<String> = branches.iter().map(|branch| self.steps(branch, separator)).collect();
                branches.join(&format!("{separator}{}{separator}", self.heading(step)))
            }
            Operator::Join(steps) | Operator::Lateral { steps, .. } => {
                format!("{} {{ {} }}", self.heading(step), self.steps(steps, " "))
            }
            _ => self.heading(step),
        }
    }

    pub(crate) fn heading(&self, step: &Step) -> String {
        match &step.operator {
            Operator::Match(atoms) => format!("MATCH {}", self.atoms(atoms)),
            Operator::Filter(condition) => format!("WHERE {}", self.expression(condition)),
            Operator::Optional(steps) => match steps.first().map(|step| &step.operator) {
                Some(Operator::Match(_)) => "OPTIONAL MATCH".into(),
                _ => "OPTIONAL".into(),
            },
            Operator::Union { is_distinct, .. } => if *is_distinct { "UNION" } else { "UNION ALL" }.into(),
            Operator::Lateral { imports: Some(imports), .. } => {
                format!("CALL ({})", imports.iter().map(|&import| self.variable(import)).collect::<Vec<_>>().join(", "))
            }
            Operator::Join(_) | Operator::Lateral { .. } => "CALL".into(),
            Operator::Unwind { variable, list } => {
                format!("UNWIND {} AS {}", self.expression(list), self.variable(*variable))
            }
            Operator::Bind { variable, value } => {
                format!("WITH *, {} AS {}", self.expression(value), self.variable(*variable))
            }
            Operator::Project(projection) => self.projection(projection),
            Operator::Hint(Hint::Using(text)) => text.clone(),
            Operator::Hint(hint) => format!("HINT {}", self.hint(hint)),
            Operator::Minus(_) | Operator::Values(_) | Operator::Graph { .. } | Operator::Service { .. } => {
                unreachable!("only SPARQL has this operator")
            }
        }
    }

    fn hint(&self, hint: &Hint) -> String {
        let input = |hint: &Hint| match hint {
            Hint::Scan(_) => self.hint(hint),
            _ => format!("({})", self.hint(hint)),
        };
        match hint {
            Hint::Scan(variable) => self.variable(*variable),
            Hint::Join(inputs) => inputs.each_ref().map(input).join(" JOIN "),
            Hint::MultiJoin(inputs) => inputs.iter().map(input).collect::<Vec<_>>().join(" MULTI_JOIN "),
            Hint::Using(text) => text.clone(),
        }
    }

    fn item(&self, item: &Item) -> String {
        let value = self.expression(&item.value);
        let is_own_name = item.value.variable() == Some(item.variable)
            || (item.value.variable().is_none() && self.tree.name(item.variable) == Some(&value));
        if is_own_name { value } else { format!("{value} AS {}", self.variable(item.variable)) }
    }

    fn projection(&self, projection: &Projection) -> String {
        let mut text = String::from(if projection.goes_on { "WITH " } else { "RETURN " });
        if projection.duplicates == Duplicates::Distinct {
            text += "DISTINCT ";
        }
        let star = projection.star.iter().map(|_| "*".into());
        text += &star.chain(projection.items.iter().map(|item| self.item(item))).collect::<Vec<_>>().join(", ");
        for condition in &projection.having {
            text += &format!(" WHERE {}", self.expression(condition));
        }
        for (at, key) in projection.order.iter().enumerate() {
            let direction = if key.is_descending { " DESC" } else { "" };
            text += &format!("{} {}{direction}", if at == 0 { " ORDER BY" } else { "," }, self.expression(&key.value));
        }
        for (word, value) in [("SKIP", &projection.skip), ("LIMIT", &projection.limit), ("WHERE", &projection.filter)] {
            text.extend(value.iter().map(|value| format!(" {word} {}", self.expression(value))));
        }
        text
    }

    /// `head` with the conditions that follow it in its brackets.
    fn bracketed(&self, head: String, conditions: &Conditions) -> String {
        let entry = |(key, value): &(String, Expression)| format!("{}: {}", self.name(key), self.expression(value));
        let entries: Vec<String> = conditions.properties.iter().map(entry).collect();
        let parts = [
            Some(head).filter(|head| !head.is_empty()),
            (!entries.is_empty()).then(|| format!("{{{}}}", entries.join(", "))),
            conditions.filter.as_ref().map(|condition| format!("WHERE {}", self.expression(condition))),
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join(" ")
    }

    fn node(&self, node: &Node) -> String {
        format!("({})", self.bracketed(self.variable(node.variable) + &self.labels(&node.labels), &node.conditions))
    }

    fn choice(&self, path: &Path) -> String {
        match path {
            Path::Label(label) => self.name(label),
            Path::Alternative(paths) => paths.iter().map(|path| self.choice(path)).collect::<Vec<_>>().join("|"),
            _ => String::new(),
        }
    }

    fn path_filter(&self, PathFilter { edge, node, condition, kept }: &PathFilter) -> String {
        let mut parts = vec![format!("{}, {}", self.variable(*edge), self.variable(*node))];
        parts.extend(condition.iter().map(|condition| format!("WHERE {}", self.expression(condition))));
        if let [edges, nodes] = &kept[..] {
            parts.push(format!("{}, {}", self.expression(edges), self.expression(nodes)));
        }
        format!(" ({})", parts.join(" | "))
    }

    fn edge(&self, edge: &Edge) -> String {
        let (path, repetition) = match &edge.path {
            Path::Repeated(path, repetition) => (&**path, Some(&**repetition)),
            path => (path, None),
        };
        let mut head = edge.variable.map(|variable| self.variable(variable)).unwrap_or_default();
        if *path != Path::Any {
            head += &format!(":{}", self.choice(path));
        }
        let mut quantifier = String::new();
        if let Some(Repetition { least, most, search, is_quantifier, filter }) = repetition {
            let most = most.map(|most| most.to_string()).unwrap_or_default();
            if *is_quantifier {
                quantifier = format!("{{{least},{most}}}");
            } else {
                let search = word_of(&SEARCHES, *search).map(|word| format!(" {word} ")).unwrap_or_default();
                head += &format!("*{search}{least}..{most}");
                head.extend(filter.iter().map(|filter| self.path_filter(filter)));
            }
        }
        let (left, right) = match edge.direction {
            Direction::Forward => ("", ">"),
            Direction::Backward => ("<", ""),
            Direction::Either => ("", ""),
        };
        format!("{left}-[{}]-{right}{quantifier}", self.bracketed(head, &edge.conditions))
    }

    /// An edge joins the mentions of its ends that stand beside it, and gets bare ones where there are none.
    fn atoms(&self, atoms: &[Atom]) -> String {
        let mut chains: Vec<String> = Vec::new();
        // The node that the last chain ends in.
        let mut end = None;
        let mut atoms = atoms.iter().peekable();
        while let Some(atom) = atoms.next() {
            match atom {
                Atom::Node(node) => {
                    chains.push(self.node(node));
                    end = Some(node.variable);
                }
                Atom::Edge(edge) => {
                    let [from, to] = edge.ends.each_ref().map(Term::variable);
                    let bare = |end: Option<Variable>| end.map(|end| self.node(&Node::bare(end))).unwrap_or_default();
                    let start = chains.pop_if(|_| end == from).unwrap_or_else(|| bare(from));
                    let next = atoms.next_if(|next| matches!(next, Atom::Node(node) if Some(node.variable) == to));
                    let next = if let Some(Atom::Node(node)) = next { self.node(node) } else { bare(to) };
                    chains.push(start + &self.edge(edge) + &next);
                    end = to;
                }
                Atom::Chain { variable, search, atoms } => {
                    let name = variable.map(|variable| format!("{} = ", self.variable(variable))).unwrap_or_default();
                    chains.push(match word_of(&SEARCH_FUNCTIONS, *search) {
                        Some(function) => format!("{name}{function}({})", self.atoms(atoms)),
                        None => name + &self.atoms(atoms),
                    });
                    end = None;
                }
            }
        }
        chains.join(", ")
    }

    /// `operand` in brackets, unless it binds more tightly than `outer`.
    fn operand(&self, operand: &Expression, outer: Precedence) -> String {
        let text = self.expression(operand);
        if precedence(operand) > outer { text } else { format!("({text})") }
    }

    fn listed(&self, parts: &[Expression]) -> String {
        parts.iter().map(|part| self.expression(part)).collect::<Vec<_>>().join(", ")
    }

    fn call(&self, call: &Call) -> String {
        let arguments = if call.has_star { "*".into() } else { self.listed(&call.arguments) };
        format!("{}({}{arguments})", call.function, if call.is_distinct { "DISTINCT " } else { "" })
    }

    pub(crate) fn expression(&self, expression: &Expression) -> String {
        let operand = |operand: &Expression| self.operand(operand, precedence(expression));
        let joined = |parts: &[Expression], word: &str| parts.iter().map(operand).collect::<Vec<_>>().join(word);
        match expression {
            Expression::Term(Term::Variable(variable)) => self.variable(*variable),
            Expression::Term(Term::Literal(Literal::Null)) => "null".into(),
            Expression::Term(Term::Literal(Literal::Boolean(truth))) => truth.to_string(),
            Expression::Term(Term::Literal(Literal::Number(digits))) => digits.clone(),
            Expression::Term(
                Term::Iri(text)
                | Term::Literal(Literal::Text(text) | Literal::Typed { text, .. } | Literal::Tagged { text, .. }),
            ) => string(text),
            Expression::Parameter(name) => format!("${}", Self { is_strict: false, ..*self }.name(name)),
            // These would be read as the start of a comprehension.
            Expression::List(elements) => match elements.split_first() {
                Some((first, rest)) if precedence(first) <= Precedence::Predicate || first.has_subquery() => {
                    format!(
                        "[({}){}{}]",
                        self.expression(first),
                        if rest.is_empty() { "" } else { ", " },
                        self.listed(rest)
                    )
                }
                _ => format!("[{}]", self.listed(elements)),
            },
            Expression::Property(owner, key) => {
                format!("{}.{}", self.operand(owner, Precedence::Loose), self.name(key))
            }
            Expression::HasLabels(variable, labels) => self.variable(*variable) + &self.labels(labels),
            Expression::And(parts) => joined(parts, " AND "),
            Expression::Or(parts) => joined(parts, " OR "),
            Expression::Xor(parts) => joined(parts, " XOR "),
            Expression::Not(inner) => match &**inner {
                Expression::IsNull(value) => format!("{} IS NOT NULL", operand(value)),
                _ => format!("NOT {}", self.operand(inner, Precedence::And)),
            },
            Expression::Compare(first, rest) => rest.iter().fold(operand(first), |text, (comparison, next)| {
                format!("{text} {} {}", comparison.sign(), operand(next))
            }),
            Expression::Test(left, predicate, right) => {
                format!("{} {} {}", operand(left), word_of(&PREDICATES, *predicate).unwrap_or_default(), operand(right))
            }
            Expression::IsNull(value) => format!("{} IS NULL", operand(value)),
            Expression::Arithmetic(first, rest) => {
                rest.iter().fold(operand(first), |text, (sign, next)| text + &format!(" {sign} {}", operand(next)))
            }
            Expression::Signed(sign, inner) => format!("{sign}{}", operand(inner)),
            Expression::Call(call) => self.call(call),
            Expression::Case { subject, arms, otherwise } => {
                let mut text = String::from("CASE");
                text.extend(subject.iter().map(|subject| format!(" {}", self.expression(subject))));
                for [condition, value] in arms {
                    text += &format!(" WHEN {} THEN {}", self.expression(condition), self.expression(value));
                }
                text.extend(otherwise.iter().map(|value| format!(" ELSE {}", self.expression(value))));
                text + " END"
            }
            Expression::Subquery(kind, steps) => {
                let text = self.steps(steps, " ");
                match word_of(&SUBQUERIES, *kind) {
                    Some(word) => format!("{word} {{ {text} }}"),
                    None => text.trim_start_matches("MATCH ").into(),
                }
            }
            Expression::Verbatim { text, .. } => text.clone(),
        }
    }
}
