//! A tree as SPARQL.

use super::vocabulary::{RDF_TYPE, XSD, number, quoted};
use crate::tree::{
    Atom, Call, Comparison, Duplicates, Edge, Expression, Form, Item, Literal, Operator, Path, Projection, Step, Term,
    Tree, Values, Variable,
};

/// How tightly an expression binds, from `||` up.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Precedence {
    Or,
    And,
    Relation,
    Sum,
    Product,
    Unary,
    Primary,
}

fn precedence(expression: &Expression) -> Precedence {
    match expression {
        Expression::Or(_) => Precedence::Or,
        Expression::And(_) => Precedence::And,
        Expression::Compare(..) | Expression::Test(..) => Precedence::Relation,
        Expression::Arithmetic(_, rest) if matches!(rest.first(), Some(('+' | '-', _))) => Precedence::Sum,
        Expression::Arithmetic(..) => Precedence::Product,
        Expression::Not(inner) => match **inner {
            Expression::Test(..) => Precedence::Relation,
            Expression::Subquery(..) => Precedence::Primary,
            _ => Precedence::Unary,
        },
        Expression::Signed(..) => Precedence::Unary,
        _ => Precedence::Primary,
    }
}

/// A relative IRI as a local name.
fn with_bare_prefix(iri: &str) -> String {
    let mut text = String::from(":");
    for (at, c) in iri.char_indices() {
        if "~.!$&'()*+,;=/?#@%".contains(c) || (at, c) == (0, '-') {
            text.push('\\');
        }
        text.push(c);
    }
    text
}

/// Lines between braces.
fn braced(lines: Vec<String>) -> String {
    match &lines[..] {
        [] => "{ }".into(),
        [line] if !line.contains('\n') => format!("{{ {line} }}"),
        _ => format!("{{\n{}\n}}", lines.join("\n")),
    }
}

pub(crate) struct Printer<'a> {
    tree: &'a Tree,
}

impl<'a> Printer<'a> {
    pub(crate) fn new(tree: &'a Tree) -> Self {
        Self { tree }
    }

    pub(crate) fn query(&self) -> String {
        let prologue = &self.tree.prologue;
        // The prefixes come first, since a relative one would be resolved against the base.
        let mut text: String =
            prologue.prefixes.iter().map(|(name, iri)| format!("PREFIX {name}: <{iri}>\n")).collect();
        text.extend(prologue.base.iter().map(|base| format!("BASE <{base}>\n")));
        let all = Projection::all(Vec::new());
        let (steps, projection) = split(&self.tree.steps);
        let projection = projection.unwrap_or(&all);
        text += &match &self.tree.form {
            Form::Pattern | Form::Select => self.columns(projection),
            Form::Ask => "ASK".into(),
            Form::Construct(template) => {
                format!("CONSTRUCT {}", braced(template.iter().map(|edge| self.triple(edge) + " .").collect()))
            }
            Form::Describe(terms) if terms.is_empty() => "DESCRIBE *".into(),
            Form::Describe(terms) => {
                terms.iter().fold(String::from("DESCRIBE"), |text, term| text + " " + &self.term(term))
            }
        };
        text.extend(prologue.default_graphs.iter().map(|graph| format!(" FROM {}", self.iri(graph))));
        text.extend(prologue.named_graphs.iter().map(|graph| format!(" FROM NAMED {}", self.iri(graph))));
        format!("{text} WHERE {}{}", self.group(steps), self.modifiers(projection))
    }

    fn group(&self, steps: &[Step]) -> String {
        match split(steps) {
            (steps, Some(projection)) => {
                format!("{{ {} {}{} }}", self.columns(projection), self.group(steps), self.modifiers(projection))
            }
            (steps, None) => braced(steps.iter().map(|step| self.step(step)).collect()),
        }
    }

    fn step(&self, step: &Step) -> String {
        match &step.operator {
            Operator::Match(atoms) => self.triples(atoms).join(" .\n") + " .",
            Operator::Join(steps) => self.group(steps),
            Operator::Union { branches, .. } => {
                branches.iter().map(|branch| self.group(branch)).collect::<Vec<_>>().join(" UNION ")
            }
            Operator::Optional(steps)
            | Operator::Minus(steps)
            | Operator::Lateral { steps, .. }
            | Operator::Graph { steps, .. }
            | Operator::Service { steps, .. } => format!("{} {}", self.heading(step), self.group(steps)),
            Operator::Values(values) => self.values(values),
            _ => self.heading(step),
        }
    }

    pub(crate) fn heading(&self, step: &Step) -> String {
        match &step.operator {
            Operator::Match(atoms) => self.triples(atoms).join(" . "),
            Operator::Filter(condition) => format!("FILTER {}", self.constraint(condition)),
            Operator::Optional(_) => "OPTIONAL".into(),
            Operator::Minus(_) => "MINUS".into(),
            Operator::Union { .. } => "UNION".into(),
            Operator::Join(_) => "{ }".into(),
            Operator::Lateral { .. } => "LATERAL".into(),
            Operator::Values(values) => format!("VALUES {}", self.variables(&values.variables)),
            Operator::Bind { variable, value } => {
                format!("BIND ({} AS {})", self.expression(value), self.variable(*variable))
            }
            Operator::Project(projection) => self.columns(projection) + &self.modifiers(projection),
            Operator::Graph { name, .. } => format!("GRAPH {}", self.term(name)),
            Operator::Service { name, is_silent, .. } => {
                format!("SERVICE {}{}", if *is_silent { "SILENT " } else { "" }, self.term(name))
            }
            Operator::Unwind { .. } | Operator::Hint(_) => unreachable!("only Cypher has this operator"),
        }
    }

    fn item(&self, item: &Item) -> String {
        let value = self.expression(&item.value);
        match self.tree.name(item.variable) {
            _ if item.value.variable() == Some(item.variable) => value,
            Some(name) => format!("({value} AS ?{name})"),
            None => format!("({value})"),
        }
    }

    fn columns(&self, projection: &Projection) -> String {
        let keyword = match projection.duplicates {
            Duplicates::Kept => "SELECT",
            Duplicates::Distinct => "SELECT DISTINCT",
            Duplicates::Reduced => "SELECT REDUCED",
        };
        let star = projection.star.iter().map(|_| "*".into());
        star.chain(projection.items.iter().map(|item| self.item(item)))
            .fold(String::from(keyword), |text, item: String| text + " " + &item)
    }

    fn modifiers(&self, projection: &Projection) -> String {
        let direction = |is_descending| if is_descending { "DESC" } else { "ASC" };
        let order = projection.order.iter().map(|key| match key.value.variable() {
            Some(variable) if !key.is_descending => self.variable(variable),
            _ => format!("{}({})", direction(key.is_descending), self.expression(&key.value)),
        });
        let lists: [(&str, Vec<String>); 5] = [
            ("GROUP BY", projection.keys.iter().map(|key| self.item(key)).collect()),
            ("HAVING", projection.having.iter().map(|condition| self.constraint(condition)).collect()),
            ("ORDER BY", order.collect()),
            ("OFFSET", projection.skip.iter().map(|skip| self.expression(skip)).collect()),
            ("LIMIT", projection.limit.iter().map(|limit| self.expression(limit)).collect()),
        ];
        let lists = lists.into_iter().filter(|(_, list)| !list.is_empty());
        let values = projection.values.iter().map(|values| format!(" {}", self.values(values)));
        lists.map(|(words, list)| format!(" {words} {}", list.join(" "))).chain(values).collect()
    }

    fn variables(&self, variables: &[Variable]) -> String {
        variables.iter().map(|&variable| self.variable(variable)).collect::<Vec<_>>().join(" ")
    }

    fn values(&self, values: &Values) -> String {
        let enclosed = |text: String| if values.variables.len() == 1 { text } else { format!("({text})") };
        let cell = |cell: &Option<Term>| cell.as_ref().map_or("UNDEF".into(), |term| self.term(term));
        let line = |line: &Vec<Option<Term>>| enclosed(line.iter().map(cell).collect::<Vec<_>>().join(" ")) + " ";
        let lines: String = values.lines.iter().map(line).collect();
        format!("VALUES {} {{ {lines}}}", enclosed(self.variables(&values.variables)))
    }

    fn triples(&self, atoms: &[Atom]) -> Vec<String> {
        atoms
            .iter()
            .filter_map(|atom| if let Atom::Edge(edge) = atom { Some(self.triple(edge)) } else { None })
            .collect()
    }

    fn triple(&self, edge: &Edge) -> String {
        format!("{} {} {}", self.term(&edge.ends[0]), self.path(&edge.path), self.term(&edge.ends[1]))
    }

    fn predicate(&self, iri: &str) -> String {
        if iri == RDF_TYPE { "a".into() } else { self.iri(iri) }
    }

    fn path(&self, path: &Path) -> String {
        let rank = |path: &Path| match path {
            Path::Alternative(_) => 0,
            Path::Sequence(_) => 1,
            Path::Inverse(_) => 2,
            Path::Repeated(..) => 3,
            _ => 4,
        };
        let part =
            |part: &Path| if rank(part) > rank(path) { self.path(part) } else { format!("({})", self.path(part)) };
        match path {
            Path::Any => "!()".into(),
            Path::Label(iri) => self.predicate(iri),
            Path::Variable(variable) => self.variable(*variable),
            Path::Negated(members) => {
                let member =
                    |(iri, is_inverse): &(String, bool)| "^".repeat(usize::from(*is_inverse)) + &self.predicate(iri);
                format!("!({})", members.iter().map(member).collect::<Vec<_>>().join("|"))
            }
            Path::Inverse(inner) => format!("^{}", part(inner)),
            Path::Sequence(parts) => parts.iter().map(part).collect::<Vec<_>>().join("/"),
            Path::Alternative(parts) => parts.iter().map(part).collect::<Vec<_>>().join("|"),
            Path::Repeated(inner, repetition) if repetition.most.is_some() => part(inner) + "?",
            Path::Repeated(inner, repetition) => part(inner) + if repetition.least == 0 { "*" } else { "+" },
        }
    }

    fn variable(&self, variable: Variable) -> String {
        self.tree.name(variable).map_or_else(|| format!("_:b{}", variable.0), |name| format!("?{name}"))
    }

    /// An IRI with the longest prefix after which it needs no escape.
    fn iri(&self, iri: &str) -> String {
        let is_plain = |local: &str| {
            !local.starts_with('-') && local.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c))
        };
        let prefixes = self.tree.prologue.prefixes.iter();
        let short = prefixes.filter_map(|(name, namespace)| Some((name, iri.strip_prefix(namespace.as_str())?)));
        match short.filter(|(_, local)| is_plain(local)).min_by_key(|(_, local)| local.len()) {
            Some((name, local)) => format!("{name}:{local}"),
            None if self.tree.prologue.has_bare_prefix && !iri.contains(':') => with_bare_prefix(iri),
            None => format!("<{iri}>"),
        }
    }

    fn term(&self, term: &Term) -> String {
        let is_bare = |text: &str, datatype: &str| match datatype.strip_prefix(XSD) {
            Some("boolean") => ["true", "false"].contains(&text),
            name => name.is_some_and(|name| number(text) == Some((text.len(), name))),
        };
        match term {
            Term::Variable(variable) => self.variable(*variable),
            Term::Iri(iri) => self.iri(iri),
            Term::Literal(Literal::Typed { text, datatype }) if is_bare(text, datatype) => text.clone(),
            Term::Literal(literal) => literal.to_ntriples(|datatype| self.iri(datatype)),
        }
    }

    fn constraint(&self, condition: &Expression) -> String {
        let is_exists = precedence(condition) == Precedence::Primary
            && !matches!(condition, Expression::Term(_) | Expression::Call(_));
        if is_exists { self.expression(condition) } else { format!("({})", self.expression(condition)) }
    }

    fn listed(&self, parts: &[Expression]) -> String {
        parts.iter().map(|part| self.expression(part)).collect::<Vec<_>>().join(", ")
    }

    fn call(&self, call: &Call) -> String {
        let function = if call.is_iri { self.iri(&call.function) } else { call.function.clone() };
        let arguments = if call.has_star { "*".into() } else { self.listed(&call.arguments) };
        let separator = call.separator.as_ref().map(|text| format!("; SEPARATOR = {}", quoted(text)));
        let distinct = if call.is_distinct { "DISTINCT " } else { "" };
        format!("{function}({distinct}{arguments}{})", separator.unwrap_or_default())
    }

    pub(crate) fn expression(&self, expression: &Expression) -> String {
        let operand = |operand: &Expression| match precedence(operand) > precedence(expression) {
            true => self.expression(operand),
            false => format!("({})", self.expression(operand)),
        };
        match expression {
            Expression::Term(term) => self.term(term),
            Expression::List(elements) => format!("({})", self.listed(elements)),
            Expression::And(parts) => parts.iter().map(operand).collect::<Vec<_>>().join(" && "),
            Expression::Or(parts) => parts.iter().map(operand).collect::<Vec<_>>().join(" || "),
            Expression::Not(inner) => match &**inner {
                Expression::Test(value, _, list) => format!("{} NOT IN {}", operand(value), operand(list)),
                Expression::Subquery(..) => format!("NOT {}", self.expression(inner)),
                _ => format!("!{}", operand(inner)),
            },
            Expression::Compare(first, rest) => rest.iter().fold(operand(first), |text, (comparison, next)| {
                let sign = if *comparison == Comparison::Unequal { "!=" } else { comparison.sign() };
                format!("{text} {sign} {}", operand(next))
            }),
            Expression::Test(value, _, list) => format!("{} IN {}", operand(value), operand(list)),
            Expression::Arithmetic(first, rest) => {
                rest.iter().fold(operand(first), |text, (sign, next)| text + &format!(" {sign} {}", operand(next)))
            }
            // The sign must not become that of a number.
            Expression::Signed(sign, inner) if matches!(**inner, Expression::Term(Term::Literal(_))) => {
                format!("{sign}({})", self.expression(inner))
            }
            Expression::Signed(sign, inner) => format!("{sign}{}", operand(inner)),
            Expression::Call(call) => self.call(call),
            Expression::Subquery(_, steps) => format!("EXISTS {}", self.group(steps)),
            _ => unreachable!("only Cypher has this expression"),
        }
    }
}

/// The steps of a `WHERE`, and the projection after them if they are a `SELECT`.
fn split(steps: &[Step]) -> (&[Step], Option<&Projection>) {
    match steps.split_last() {
        Some((Step { operator: Operator::Project(projection), .. }, steps)) => (steps, Some(projection)),
        _ => (steps, None),
    }
}
