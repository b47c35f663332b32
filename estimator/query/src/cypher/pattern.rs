//! Nodes, edges and paths.

use super::parser::Parser;
use crate::error::{Error, Result};
use crate::tree::{Atom, Conditions, Direction, Edge, Node, Operator, Path, PathFilter, Repetition, Search, Term};

/// Ladybug's words after the `*` of an edge.
pub(super) const SEARCHES: [(&str, Search); 4] = [
    ("SHORTEST", Search::Shortest),
    ("ALL SHORTEST", Search::AllShortest),
    ("TRAIL", Search::Trail),
    ("ACYCLIC", Search::Acyclic),
];
/// Neo4j's functions around a chain.
pub(super) const SEARCH_FUNCTIONS: [(&str, Search); 2] =
    [("shortestPath", Search::Shortest), ("allShortestPaths", Search::AllShortest)];

fn unsupported<T>(what: &str) -> Result<T> {
    Err(Error::Unsupported(what.into()))
}

impl Parser<'_> {
    /// `A|B|:C`, after the colon.
    fn labels(&mut self) -> Result<Vec<String>> {
        let mut labels = Vec::new();
        while labels.is_empty() || self.cursor.eat("|:") || self.cursor.eat("|") {
            if self.cursor.peek().is_some_and(|c| "!%(".contains(c)) {
                return unsupported("a label expression with !, % or parentheses");
            }
            labels.push(self.cursor.required_name("a label")?);
        }
        Ok(labels)
    }

    /// The choices of labels of which a node has one each.
    pub(super) fn vertex_labels(&mut self) -> Result<Vec<Vec<String>>> {
        let mut groups = Vec::new();
        let mut has_and = false;
        while self.cursor.eat(":") || (!groups.is_empty() && self.cursor.sees("&")) {
            has_and |= self.cursor.eat("&");
            groups.push(self.labels()?);
        }
        // In Cypher, & binds more tightly than |.
        if has_and && groups.iter().any(|labels| labels.len() > 1) {
            return unsupported("a label expression with both & and |");
        }
        Ok(groups)
    }

    fn conditions(&mut self) -> Result<Conditions> {
        let mut properties = Vec::new();
        while self.cursor.eat("{") {
            while !self.cursor.eat("}") {
                let key = self.cursor.required_name("a property's name")?;
                self.cursor.expect(":")?;
                properties.push((key, self.expression()?));
                if !self.cursor.eat(",") && !self.cursor.sees("}") {
                    return self.cursor.expected("a comma or `}`");
                }
            }
        }
        Ok(Conditions { properties, filter: self.filter()? })
    }

    fn node(&mut self) -> Result<Node> {
        self.cursor.expect("(")?;
        if self.cursor.sees("(") {
            return unsupported("a pattern in brackets of its own");
        }
        let name = self.cursor.name()?;
        let variable = name.as_ref().and_then(|name| self.find(name)).unwrap_or_else(|| self.declare(name));
        let node = Node { variable, labels: self.vertex_labels()?, conditions: self.conditions()? };
        self.cursor.expect(")").map(|()| node)
    }

    fn length(&mut self) -> Result<Option<usize>> {
        if !self.cursor.peek().is_some_and(|c| c.is_ascii_digit()) {
            return Ok(None);
        }
        self.cursor.number().parse().map(Some).or_else(|_| self.cursor.expected("a length"))
    }

    /// `2`, `1..3` or `..3`, with `separator` between the lengths.
    fn lengths(&mut self, separator: &str, least: usize) -> Result<Repetition> {
        let first = self.length()?;
        let most = if self.cursor.eat(separator) { self.length()? } else { first };
        Ok(Repetition { least: first.unwrap_or(least), most, ..Repetition::default() })
    }

    /// What follows the bracket of Ladybug's `(edge, node | WHERE ... | {...}, {...})`.
    fn path_filter(&mut self) -> Result<PathFilter> {
        let outer = self.scope.len();
        let mut variable = |closer| {
            let name = self.cursor.required_name("a variable")?;
            self.cursor.expect(closer).map(|()| self.declare(Some(name)))
        };
        let (edge, node) = (variable(",")?, variable("|")?);
        let condition = self.filter()?;
        let mut kept = Vec::new();
        if condition.is_none() || self.cursor.eat("|") {
            kept.push(self.expression()?);
            self.cursor.expect(",")?;
            kept.push(self.expression()?);
        }
        self.scope.truncate(outer);
        self.cursor.expect(")").map(|()| PathFilter { edge, node, condition, kept })
    }

    /// What stands between an edge's square brackets.
    fn details(&mut self, edge: &mut Edge) -> Result<()> {
        if let Some(name) = self.cursor.name()? {
            if self.find(&name).is_some() {
                return unsupported("a relationship variable that is used twice");
            }
            edge.variable = Some(self.declare(Some(name)));
        }
        if self.cursor.eat(":") {
            edge.path = Path::choice(self.labels()?);
        }
        if self.cursor.eat("*") {
            let search = SEARCHES.into_iter().find(|search| self.cursor.keyword(search.0));
            let mut repetition = self.lengths("..", 1)?;
            repetition.search = search.map_or(Search::All, |search| search.1);
            repetition.filter = self.cursor.eat("(").then(|| self.path_filter()).transpose()?;
            edge.path = Path::Repeated(std::mem::replace(&mut edge.path, Path::Any).into(), repetition.into());
        }
        edge.conditions = self.conditions()?;
        self.cursor.expect("]")
    }

    fn quantifier(&mut self) -> Result<Option<Repetition>> {
        let repetition = match self.cursor.sign("{*+") {
            None => return Ok(None),
            Some('{') => {
                let lengths = self.lengths(",", 0)?;
                self.cursor.expect("}")?;
                lengths
            }
            Some(sign) => Repetition { least: usize::from(sign == '+'), ..Repetition::default() },
        };
        Ok(Some(Repetition { is_quantifier: true, ..repetition }))
    }

    fn chain(&mut self, atoms: &mut Vec<Atom>) -> Result<()> {
        let mut node = self.node()?;
        while self.cursor.sees("-") || (self.cursor.sees("<") && !self.cursor.sees("<>")) {
            let from = Term::Variable(node.variable);
            let mut edge = Edge::new(from.clone(), Path::Any, from);
            edge.origin.clause = self.clauses;
            let is_leftwards = self.cursor.eat("<");
            self.cursor.expect("-")?;
            if self.cursor.eat("[") {
                self.details(&mut edge)?;
            }
            self.cursor.expect("-")?;
            edge.direction = match (is_leftwards, self.cursor.eat(">")) {
                (false, true) => Direction::Forward,
                (true, false) => Direction::Backward,
                _ => Direction::Either,
            };
            if let Some(repetition) = self.quantifier()?.filter(|_| !matches!(edge.path, Path::Repeated(..))) {
                edge.path = Path::Repeated(edge.path.into(), repetition.into());
            }
            let next = self.node()?;
            edge.ends[1] = Term::Variable(next.variable);
            atoms.extend([Atom::Node(std::mem::replace(&mut node, next)), Atom::Edge(edge)]);
        }
        atoms.push(Atom::Node(node));
        Ok(())
    }

    fn path(&mut self, atoms: &mut Vec<Atom>) -> Result<()> {
        let before = self.cursor;
        let name = self.cursor.name()?.filter(|_| self.cursor.eat("="));
        if name.is_none() {
            self.cursor = before;
        }
        let function = SEARCH_FUNCTIONS.into_iter().find(|function| self.cursor.keyword(function.0));
        if name.is_none() && function.is_none() {
            return self.chain(atoms);
        }
        let mut chain = Vec::new();
        function.map(|_| self.cursor.expect("(")).transpose()?;
        self.chain(&mut chain)?;
        function.map(|_| self.cursor.expect(")")).transpose()?;
        let variable = name.map(|name| self.declare(Some(name)));
        atoms.push(Atom::Chain { variable, search: function.map_or(Search::All, |function| function.1), atoms: chain });
        Ok(())
    }

    /// One path, or several with commas between them.
    pub(super) fn patterns(&mut self, may_be_several: bool) -> Result<Operator> {
        let mut atoms = Vec::new();
        self.path(&mut atoms)?;
        while may_be_several && self.cursor.eat(",") {
            self.path(&mut atoms)?;
        }
        self.clauses += 1;
        Ok(Operator::Match(atoms))
    }
}
