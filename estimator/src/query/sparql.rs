//! SPARQL basic graph patterns, with sequence, inverse and simple alternative paths.

use cegstat_stats::LabelName;
use cegstat_stats::internal::naming::{BASE, RDF_TYPE as TYPE, iri_name};
use spargebra::SparqlParser;
use spargebra::algebra::{AggregateExpression, GraphPattern, PropertyPathExpression as Path};
use spargebra::term::{Literal, NamedNode, NamedNodePattern, TermPattern};

use super::pattern::{Atom, Query, Var};
use crate::error::{Error, Result};

/// The parser recurses and backtracks, so nesting and operators are limited before it runs.
const DEEPEST: usize = 6;
const MOST_OPERATORS: usize = 512;

fn unsupported<T>(what: &str) -> Result<T> {
    Err(Error::Unsupported(what.into()))
}

/// The text without its IRIs, strings and comments.
fn skeleton(text: &str) -> String {
    let (mut skeleton, mut rest) = (String::new(), text);
    while let Some(c) = rest.chars().next() {
        let after = &rest[c.len_utf8()..];
        let end = match c {
            '<' => {
                after.find(|c: char| c <= ' ' || "<>\"{}|^`([".contains(c)).filter(|&at| after[at..].starts_with('>'))
            }
            '"' | '\'' => after.find([c, '\\', '\n', '(', '[', '{']).filter(|&at| after[at..].starts_with(c)),
            _ => None,
        };
        skeleton.extend(end.is_none().then_some(c));
        rest = &after[end.map_or(0, |end| end + 1)..];
    }
    skeleton
}

fn check_size(text: &str) -> Result<()> {
    let (mut depth, mut operators, mut brackets) = (0usize, 0, 0);
    for c in skeleton(text).chars() {
        match c {
            '(' | '[' | '{' => (depth, brackets) = (depth + 1, brackets + 1),
            ')' | ']' | '}' => depth = depth.saturating_sub(1),
            '/' | '|' | '!' | '^' | '+' | '-' | '*' | '&' | '<' => operators += 1,
            _ => {}
        }
        if depth > DEEPEST || operators + brackets > MOST_OPERATORS {
            return Err(Error::Limit(format!(
                "a SPARQL query nests at most {DEEPEST} deep and has at most {MOST_OPERATORS} operators"
            )));
        }
    }
    Ok(())
}

pub(super) fn parse(text: &str) -> Result<Query> {
    check_size(text)?;
    let skeleton = skeleton(text).to_ascii_uppercase();
    for word in skeleton.split(|c: char| !c.is_alphanumeric() && !"?$:_-".contains(c)) {
        if ["FILTER", "OPTIONAL", "BIND", "HAVING"].contains(&word) && !skeleton.contains('#') {
            return unsupported(word);
        }
    }
    let (before, after) = match text.trim_start().chars().next() {
        Some('?' | '$' | '<' | ':') => ("SELECT * {", "\n}"),
        Some('{') => ("SELECT * ", ""),
        _ => ("", ""),
    };
    // Unless it is declared, `:` stands for the base, so `:Paris` is the vertex `Paris`.
    let parser = SparqlParser::new()
        .with_base_iri(BASE)
        .and_then(|parser| parser.with_prefix("", BASE)?.with_prefix("rdf", TYPE.trim_end_matches("type")));
    let parsed =
        parser.map_err(|cause| Error::Refused(cause.to_string()))?.parse_query(&format!("{before}{text}{after}"));
    match parsed.map_err(|error| syntax(text, before.len(), &error.to_string()))? {
        spargebra::Query::Select { dataset: Some(_), .. } => unsupported("FROM"),
        spargebra::Query::Select { pattern, .. } => {
            let mut query = Query::default();
            add_pattern(&mut query, matches(&pattern)?).map(|()| rename_blanks(query))
        }
        _ => unsupported("a SPARQL query other than SELECT"),
    }
}

/// The parser says `error at LINE:COLUMN: expected ...`, with a long list of characters.
fn syntax(text: &str, added: usize, message: &str) -> Error {
    let place = message.strip_prefix("error at ").and_then(|rest| rest.split_once(": "));
    let column = place.and_then(|(place, _)| {
        let (line, column) = place.split_once(':')?;
        let (line, column): (usize, usize) = (line.parse().ok()?, column.parse().ok()?);
        let before: usize = text.lines().take(line - 1).map(|line| line.chars().count() + 1).sum();
        Some((before + column).saturating_sub(if line == 1 { added } else { 0 }))
    });
    let cause = place.map_or(message, |place| place.1);
    let cause = if cause.contains("Prefix not found") {
        "a prefix is not declared"
    } else {
        cause.lines().next().unwrap_or_default()
    };
    Error::Syntax {
        column: column.unwrap_or(1).max(1),
        cause: format!("in SPARQL, {}", cause.chars().take(120).collect::<String>()),
    }
}

/// The pattern below the projection, the order and a plain `COUNT`.
fn matches(mut pattern: &GraphPattern) -> Result<&GraphPattern> {
    while let GraphPattern::OrderBy { inner, .. } = pattern {
        pattern = inner;
    }
    let GraphPattern::Project { inner, .. } = pattern else { return Ok(pattern) };
    pattern = inner;
    loop {
        match pattern {
            GraphPattern::OrderBy { inner, .. } | GraphPattern::Extend { inner, .. } => pattern = inner,
            GraphPattern::Group { variables, .. } if !variables.is_empty() => return unsupported("GROUP BY"),
            GraphPattern::Group { inner, aggregates, .. } => {
                let is_distinct = |aggregate: &AggregateExpression| {
                    matches!(
                        aggregate,
                        AggregateExpression::CountSolutions { distinct: true }
                            | AggregateExpression::FunctionCall { distinct: true, .. }
                    )
                };
                return if aggregates.iter().any(|entry| is_distinct(&entry.1)) {
                    unsupported("DISTINCT")
                } else {
                    Ok(inner)
                };
            }
            _ => return Ok(pattern),
        }
    }
}

fn add_pattern(query: &mut Query, pattern: &GraphPattern) -> Result<()> {
    match pattern {
        GraphPattern::Bgp { patterns } => patterns.iter().try_for_each(|triple| match &triple.predicate {
            NamedNodePattern::NamedNode(iri) => add_triple(query, &triple.subject, iri, &triple.object),
            NamedNodePattern::Variable(_) => unsupported("a variable predicate"),
        }),
        GraphPattern::Path { subject, path, object } => {
            let (src, dst) = (var(query, subject)?, var(query, object)?);
            add_path(query, src, path, dst)
        }
        GraphPattern::Join { left, right } => add_pattern(query, left).and_then(|()| add_pattern(query, right)),
        GraphPattern::LeftJoin { .. } => unsupported("OPTIONAL"),
        GraphPattern::Filter { .. } => unsupported("FILTER"),
        GraphPattern::Union { .. } => unsupported("UNION"),
        GraphPattern::Minus { .. } => unsupported("MINUS"),
        GraphPattern::Graph { .. } => unsupported("GRAPH"),
        GraphPattern::Extend { .. } => unsupported("BIND"),
        GraphPattern::Values { .. } => unsupported("VALUES"),
        GraphPattern::Service { .. } => unsupported("SERVICE"),
        GraphPattern::Distinct { .. } => unsupported("DISTINCT"),
        GraphPattern::Reduced { .. } => unsupported("REDUCED"),
        GraphPattern::Slice { .. } => unsupported("LIMIT or OFFSET"),
        _ => unsupported("a subquery"),
    }
}

fn plain(iri: &NamedNode) -> String {
    iri_name(iri.as_str()).into()
}

/// The name of the vertex that a term stands for, if it is no variable.
fn constant(term: &TermPattern) -> Option<String> {
    match term {
        TermPattern::NamedNode(iri) => Some(plain(iri)),
        TermPattern::Literal(literal) if literal.datatype().as_str().starts_with("cegstat:") => Some(
            Literal::new_typed_literal(
                literal.value(),
                NamedNode::new_unchecked(iri_name(literal.datatype().as_str())),
            )
            .to_string(),
        ),
        TermPattern::Literal(literal) => Some(literal.to_string()),
        _ => None,
    }
}

fn var(query: &mut Query, term: &TermPattern) -> Result<Var> {
    if let TermPattern::Variable(variable) = term {
        return query.var(variable.as_str());
    }
    // Blank nodes have random names, which `rename_blanks` replaces.
    let var = query.var(&term.to_string())?;
    query
        .constants
        .extend(constant(term).map(|name| (var, name)).filter(|constant| !query.constants.contains(constant)));
    Ok(var)
}

fn add_triple(query: &mut Query, subject: &TermPattern, predicate: &NamedNode, object: &TermPattern) -> Result<()> {
    let src = var(query, subject)?;
    if predicate.as_str() == TYPE {
        let Some(class) = constant(object) else { return unsupported("rdf:type with a variable class") };
        return query.add_edge(src, LabelName::Vertex(class), src);
    }
    let dst = var(query, object)?;
    query.add_edge(src, LabelName::Edge(plain(predicate)), dst)
}

fn alternatives(path: &Path, labels: &mut Vec<LabelName>) -> Result<()> {
    match path {
        Path::NamedNode(iri) if iri.as_str() == TYPE => unsupported("rdf:type inside this kind of path"),
        Path::NamedNode(iri) if !labels.contains(&LabelName::Edge(plain(iri))) => {
            labels.push(LabelName::Edge(plain(iri)));
            Ok(())
        }
        Path::Alternative(left, right) => alternatives(left, labels).and_then(|()| alternatives(right, labels)),
        Path::ZeroOrMore(_) | Path::OneOrMore(_) | Path::ZeroOrOne(_) => {
            unsupported("a variable-length path (*, + or ?)")
        }
        Path::NegatedPropertySet(_) => unsupported("a negated property set (!)"),
        _ => unsupported("an alternative of anything but distinct predicates"),
    }
}

fn add_path(query: &mut Query, src: Var, path: &Path, dst: Var) -> Result<()> {
    match path {
        Path::Reverse(path) => add_path(query, dst, path, src),
        Path::Sequence(first, second) => {
            let middle = query.anonymous()?;
            add_path(query, src, first, middle).and_then(|()| add_path(query, middle, second, dst))
        }
        _ => {
            let mut labels = Vec::new();
            alternatives(path, &mut labels)?;
            query.add(Atom { src, dst, labels, directed: true, clause: 0 })
        }
    }
}

/// Numbers the variables that stand for blank nodes and constants.
fn rename_blanks(mut query: Query) -> Query {
    for (number, name) in
        query.vars.iter_mut().enumerate().filter(|(_, name)| name.starts_with(['<', '"']) || name.starts_with("_:"))
    {
        *name = format!("#{number}");
    }
    query
}
