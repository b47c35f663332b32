//! The query formats of research code: the paper's lines, G-CARE's files, and those of subgraph matching.

use std::collections::HashMap;

use crate::error::{Error, Result};
use crate::tree::{Atom, Direction, Edge, Literal, Node, Operator, Path, Term, Tree, Variable};

/// Subgraph-matching queries write the label 0 where their graph has none, and its edges have the default label.
pub const UNLABELLED: [&str; 2] = ["0", "edge"];

/// An error at `piece`, which is a part of `text`.
fn syntax(text: &str, piece: &str, cause: impl ToString) -> Error {
    let offset = (piece.as_ptr() as usize).saturating_sub(text.as_ptr() as usize);
    Error::Syntax {
        column: text.get(..offset).map_or(0, |before| before.chars().count()) + 1,
        cause: cause.to_string(),
    }
}

fn is_number(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Takes a true count off the end of a query, where it follows a tab or a comma.
pub fn split_count(text: &str) -> (&str, Option<u128>) {
    let is_paper = text.trim_start().starts_with(|c: char| c.is_ascii_digit());
    let line = if is_paper { text.trim_end_matches([',', ' ']) } else { text };
    let Some((query, count)) = line.rsplit_once(['\t', ',']) else { return (text, None) };
    let count = if is_paper { count.trim().strip_suffix(".0").unwrap_or(count) } else { count }.trim();
    let last_word = query.trim_end().rsplit(|c: char| c.is_whitespace() || c == '}').next().unwrap_or_default();
    let ends_query = if line[query.len()..].starts_with('\t') {
        let wants_a_number = ["limit", "offset", "skip"].iter().any(|word| word.eq_ignore_ascii_case(last_word));
        !wants_a_number && !["=", "<", ">", "<=", ">=", "<>"].contains(&last_word)
    } else if is_paper {
        query.contains(',')
    } else {
        query.trim_end().ends_with([')', '}'])
    };
    match count.parse() {
        Ok(rows) if ends_query && is_number(count) && !text.trim_start().starts_with("t ") => (query, Some(rows)),
        _ => (text, None),
    }
}

/// A pattern whose nodes are known by their names.
#[derive(Default)]
struct Listing<'a> {
    tree: Tree,
    variables: HashMap<&'a str, Variable>,
    atoms: Vec<Atom>,
}

impl<'a> Listing<'a> {
    fn variable(&mut self, name: &'a str) -> Variable {
        *self.variables.entry(name).or_insert_with(|| self.tree.declare(Some(name.into())))
    }

    fn node(&mut self, name: &'a str, label: Option<&str>, vertex: Option<&str>) {
        let mut node = Node::bare(self.variable(name));
        node.labels.extend(label.map(|label| vec![label.into()]));
        node.conditions.properties.extend(vertex.map(|id| ("id".into(), Literal::Text(id.into()).into())));
        self.atoms.push(Atom::Node(node));
    }

    fn edge(&mut self, ends: [&'a str; 2], labels: &[&str], direction: Direction) {
        let [source, target] = ends.map(|name| self.variable(name));
        let path = Path::choice(labels.iter().map(|&label| label.into()).collect());
        let edge = Edge { direction, ..Edge::new(Term::Variable(source), path, Term::Variable(target)) };
        self.atoms.extend([Atom::Node(Node::bare(source)), Atom::Edge(edge), Atom::Node(Node::bare(target))]);
    }

    fn finish(mut self) -> Result<Tree> {
        if self.atoms.is_empty() {
            return Err(Error::Syntax { column: 1, cause: "the query is empty".into() });
        }
        self.tree.steps.push(Operator::Match(self.atoms).into());
        Ok(self.tree)
    }
}

/// `0-1;1-2,A->B`.
pub(crate) fn paper(text: &str) -> Result<Tree> {
    let mut fields = text.split(',').map(str::trim);
    let (Some(shape), Some(labels)) = (fields.next(), fields.next()) else {
        return Err(syntax(text, &text[text.len()..], "expected a comma and labels, as in 0-1;1-2,A->B"));
    };
    if let Some(extra) = fields.find(|field| !field.is_empty()) {
        return Err(syntax(text, extra, "expected a count, and then the end of the line"));
    }
    let (edges, names) = (shape.split(';').count(), labels.split("->").count());
    if edges != names {
        return Err(syntax(text, labels, format!("{edges} edges but {names} labels")));
    }
    let mut listing = Listing::default();
    for (edge, label) in shape.split(';').zip(labels.split("->").map(str::trim)) {
        let ends = edge
            .split_once('-')
            .map(|(src, dst)| [src.trim(), dst.trim()])
            .filter(|ends| ends.iter().all(|end| is_number(end)));
        let ends = ends.ok_or_else(|| syntax(text, edge, "expected an edge such as 0-1"))?;
        if label.is_empty() {
            return Err(syntax(text, label, "expected a label"));
        }
        listing.edge(ends, &[label], Direction::Forward);
    }
    listing.finish()
}

/// `t # s 1`, then `v id label vertex` and `e src dst label` lines, with -1 for none.
pub(crate) fn gcare(text: &str) -> Result<Tree> {
    let mut listing = Listing::default();
    let mut has_begun = false;
    let given = |field| Some(field).filter(|&field| field != "-1");
    for line in text.lines() {
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            [] | ["#", ..] => {}
            ["t", ..] if !has_begun => has_begun = true,
            ["v", id, label] => listing.node(id, given(label), None),
            ["v", id, label, vertex] => listing.node(id, given(label), given(vertex)),
            ["e", src, dst, label] => listing.edge([src, dst], given(label).as_slice(), Direction::Forward),
            _ => {
                let cause = format!("expected `v id label vertex` or `e src dst label`, not {line:?}");
                return Err(syntax(text, line, cause));
            }
        }
    }
    listing.finish()
}

/// Whether `line` is the `t N M` that starts a query of the subgraph-matching literature.
pub(crate) fn is_subgraph_head(line: &str) -> bool {
    matches!(line.split_whitespace().collect::<Vec<_>>()[..], ["t", n, m, ref rest @ ..] if is_number(n) && is_number(m) && rest.len() <= 1)
}

/// `t N M`, then `v id label [degree]` and `e a b [label]` lines. Edges have no direction.
pub(crate) fn subgraph(text: &str) -> Result<Tree> {
    let mut listing = Listing::default();
    for line in text.lines().filter(|line| !line.trim().is_empty() && !line.starts_with('#')).skip(1) {
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["v", id, label] | ["v", id, label, _] => listing.node(id, Some(label), None),
            ["e", src, dst, ref label @ ..] if label.len() <= 1 => {
                let labels = if label == [UNLABELLED[0]] { &UNLABELLED } else { label };
                listing.edge([src, dst], labels, Direction::Either);
            }
            _ => return Err(syntax(text, line, format!("expected `v id label degree` or `e id id`, not {line:?}"))),
        }
    }
    listing.finish()
}

#[cfg(test)]
mod tests {
    use super::split_count;

    #[test]
    fn a_count_is_told_from_a_querys_last_number() {
        assert_eq!(split_count("0-1,7,42.0,"), ("0-1,7", Some(42)));
        assert_eq!(split_count("(a)-->(b) RETURN a LIMIT 3\t2"), ("(a)-->(b) RETURN a LIMIT 3", Some(2)));
        for text in ["0-1,7", "SELECT * { ?a ?p ?b } LIMIT\t3", "(a) WHERE a.age >\t3"] {
            assert_eq!(split_count(text), (text, None));
        }
    }
}
