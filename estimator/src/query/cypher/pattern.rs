//! Nodes, edges and paths.

use cegstat_stats::{LabelName, Value};

use super::layout::{Element, Link};
use super::parser::Parser;
use crate::error::{Error, Result};
use crate::query::algebra::{Comparison, Edge, Expr, Kind, Matches, Path, Pattern, Step};
use crate::query::pattern::{Atom, Var};

/// What the patterns of one clause come to.
#[derive(Default)]
struct Parts {
    pattern: Pattern,
    /// Paths of variable length, and then the conditions in maps and brackets.
    paths: Vec<Step>,
    conditions: Vec<Step>,
}

/// What stands between an edge's square brackets.
#[derive(Default)]
struct Details {
    name: Option<String>,
    var: Option<Var>,
    labels: Vec<LabelName>,
    lengths: Option<(usize, Option<usize>)>,
    matches: Option<Matches>,
}

fn unsupported<T>(what: &str) -> Result<T> {
    Err(Error::Unsupported(what.into()))
}

impl Parser<'_> {
    /// `A|B|:C`, after the colon.
    pub(super) fn labels(&mut self, kind: fn(String) -> LabelName) -> Result<Vec<LabelName>> {
        let mut labels = Vec::new();
        while labels.is_empty() || self.scanner.eat("|:") || self.scanner.eat("|") {
            if self.scanner.peek().is_some_and(|c| "!%(".contains(c)) {
                return unsupported("a label expression with !, % or parentheses");
            }
            labels.push(kind(self.scanner.required_name("a label")?));
        }
        labels.sort_unstable();
        labels.dedup();
        Ok(labels)
    }

    /// The choices of labels of which a node has one each.
    pub(super) fn vertex_labels(&mut self) -> Result<Vec<Vec<LabelName>>> {
        let mut groups = Vec::new();
        let mut has_and = false;
        while self.scanner.eat(":") || (!groups.is_empty() && self.scanner.sees("&")) {
            has_and |= self.scanner.eat("&");
            groups.push(self.labels(LabelName::Vertex)?);
        }
        // In Cypher, & binds more tightly than |.
        if has_and && groups.iter().any(|labels| labels.len() > 1) {
            return unsupported("a label expression with both & and |");
        }
        Ok(groups)
    }

    /// `{key: value}` and `WHERE` within brackets. `id` fixes a node to one vertex.
    fn conditions(&mut self, var: Var, is_node: bool, parts: &mut Parts) -> Result<()> {
        while self.scanner.eat("{") {
            while !self.scanner.eat("}") {
                let start = self.scanner.offset();
                let key = self.scanner.required_name("a property's name")?;
                self.scanner.expect(":")?;
                let digits = Some(self.scanner.word()).filter(|word| word.bytes().all(|byte| byte.is_ascii_digit()));
                let begin = self.scanner.offset();
                // Ids are text, so these digits may be more than a number holds, or start with a zero.
                let id = match (self.expression()?, digits) {
                    (_, Some(digits)) if key == "id" && is_node && self.scanner.since(begin) == digits => {
                        Ok(digits.into())
                    }
                    (Expr::Value(Value::Text(id)), _) if key == "id" && is_node => Ok(id),
                    (Expr::Value(Value::Int(id)), _) if key == "id" && is_node => Ok(id.to_string()),
                    (value, _) => Err(Expr::Property(var, key).compare(Comparison::Equal, value)),
                };
                match id {
                    Ok(id) => parts.pattern.constants.push((var, id)),
                    Err(condition) => parts
                        .conditions
                        .push(Kind::Filter(condition).with_words(format!("{{{}}}", self.scanner.since(start)))),
                }
                if !self.scanner.eat(",") && !self.scanner.sees("}") {
                    return self.scanner.expected("a comma or `}`");
                }
            }
        }
        parts.conditions.extend(self.filter()?);
        Ok(())
    }

    fn node(&mut self, parts: &mut Parts) -> Result<Var> {
        self.scanner.expect("(")?;
        if self.scanner.sees("(") {
            return unsupported("a pattern in brackets of its own");
        }
        let offset = self.scanner.offset();
        let name = self.scanner.name()?;
        let var = name.as_ref().and_then(|name| self.find(name)).unwrap_or_else(|| self.declare(name.clone()));
        self.layout.nodes.push((var, Element { offset, name, is_bare: false }));
        parts.pattern.nodes.push(var);
        for labels in self.vertex_labels()? {
            parts.pattern.kinds.push(Atom { src: var, dst: var, labels, directed: true, clause: 0 });
        }
        self.conditions(var, true, parts)?;
        self.scanner.expect(")").map(|()| var)
    }

    fn length(&mut self) -> Result<Option<usize>> {
        if !self.scanner.peek().is_some_and(|c| c.is_ascii_digit()) {
            return Ok(None);
        }
        self.scanner.number().parse().map(Some).or_else(|_| self.scanner.expected("a length"))
    }

    /// `2`, `1..3` or `..3`, with `separator` between the lengths.
    fn lengths(&mut self, separator: &str, least: usize) -> Result<(usize, Option<usize>)> {
        let first = self.length()?;
        Ok((first.unwrap_or(least), if self.scanner.eat(separator) { self.length()? } else { first }))
    }

    fn details(&mut self, parts: &mut Parts) -> Result<Details> {
        let name = self.scanner.name()?;
        if name.as_ref().is_some_and(|name| self.find(name).is_some()) {
            return unsupported("a relationship variable that is used twice");
        }
        let var = self.declare(name.clone());
        let mut details = Details { name, var: Some(var), ..Details::default() };
        if self.scanner.eat(":") {
            details.labels = self.labels(LabelName::Edge)?;
        }
        if self.scanner.eat("*") {
            details.matches = self.scanner.keyword("shortest").then_some(Matches::Pairs);
            details.matches = details.matches.or(self.scanner.keyword("all shortest").then_some(Matches::Shortest));
            details.lengths = Some(self.lengths("..", 1)?);
        }
        self.conditions(var, false, parts)?;
        self.scanner.expect("]").map(|()| details)
    }

    fn quantifier(&mut self) -> Result<Option<(usize, Option<usize>)>> {
        if self.scanner.eat("{") {
            let lengths = self.lengths(",", 0)?;
            return self.scanner.expect("}").map(|()| Some(lengths));
        }
        Ok(["*", "+"].into_iter().position(|sign| self.scanner.eat(sign)).map(|least| (least, None)))
    }

    fn chain(&mut self, matches: Matches, parts: &mut Parts) -> Result<()> {
        let mut start = self.scanner.offset();
        let mut from = self.node(parts)?;
        while self.scanner.sees("-") || (self.scanner.sees("<") && !self.scanner.sees("<>")) {
            let leftwards = self.scanner.eat("<");
            self.scanner.expect("-")?;
            let is_bare = !self.scanner.eat("[");
            let offset = self.scanner.offset();
            let details = if is_bare { Details::default() } else { self.details(parts)? };
            self.scanner.expect("-")?;
            let rightwards = self.scanner.eat(">");
            let lengths =
                details.lengths.or(self.quantifier()?).or((matches != Matches::Paths).then_some((1, Some(1))));
            let next = self.scanner.offset();
            let to = self.node(parts)?;
            let (src, dst) = if leftwards && !rightwards { (to, from) } else { (from, to) };
            let atom =
                Atom { src, dst, labels: details.labels, directed: leftwards != rightwards, clause: self.clauses };
            match lengths {
                None => {
                    self.layout
                        .links
                        .push(Link { element: Element { offset, name: details.name, is_bare }, ends: [src, dst] });
                    parts.pattern.edges.push(Edge { var: details.var, ..atom.into() });
                }
                Some((least, most)) => {
                    let mut labels: Vec<_> = atom.labels.into_iter().map(Some).collect();
                    labels.resize(labels.len().max(1), None);
                    let directions = &[true, false][..if atom.directed { 1 } else { 2 }];
                    let hops = directions
                        .iter()
                        .flat_map(|&along| labels.iter().map(move |label| (label.clone(), along)))
                        .collect();
                    let matches = details.matches.unwrap_or(matches);
                    let path = Path { ends: [src, dst], hops, least, most, matches, clause: atom.clause };
                    parts.paths.push(Kind::Path(path).with_words(self.scanner.since(start)));
                    parts.paths.extend(details.var.map(|var| whole_path(var, &[src, dst])));
                }
            }
            (from, start) = (to, next);
        }
        Ok(())
    }

    fn path(&mut self, parts: &mut Parts) -> Result<()> {
        let before = self.scanner;
        let name = self.scanner.name()?.filter(|_| self.scanner.eat("="));
        if name.is_none() {
            self.scanner = before;
        }
        let first = parts.pattern.nodes.len();
        let functions = [("shortestpath", Matches::Pairs), ("allshortestpaths", Matches::Shortest)];
        match functions.into_iter().find(|function| self.scanner.keyword(function.0)) {
            Some((_, matches)) => {
                self.scanner.expect("(")?;
                self.chain(matches, parts)?;
                self.scanner.expect(")")?;
            }
            None => self.chain(Matches::Paths, parts)?,
        }
        if name.is_some() {
            let var = self.declare(name);
            parts.paths.push(whole_path(var, &parts.pattern.nodes[first..]));
        }
        Ok(())
    }

    /// The steps of one path, or of several with commas between them. Their text begins at `start`.
    pub(super) fn patterns(&mut self, start: usize, may_be_several: bool) -> Result<Vec<Step>> {
        let mut parts = Parts::default();
        self.path(&mut parts)?;
        while may_be_several && self.scanner.eat(",") {
            self.path(&mut parts)?;
        }
        self.clauses += 1;
        // The clause's words stand for all its steps, at the last of them.
        let mut steps = [vec![Kind::Match(parts.pattern).with_words("")], parts.paths, parts.conditions].concat();
        let last = steps.iter().rposition(|step| !matches!(step.kind, Kind::Bind { .. })).unwrap_or(0);
        steps.iter_mut().for_each(|step| step.words.clear());
        steps[last].words = Kind::Answer.with_words(self.scanner.since(start)).words;
        Ok(steps)
    }
}

/// Binds the variable of a path, which is known only by its nodes.
fn whole_path(var: Var, nodes: &[Var]) -> Step {
    Kind::Bind { var, value: Expr::Unknown { what: "a condition on a whole path".into(), vars: nodes.to_vec() } }
        .with_words("")
}
