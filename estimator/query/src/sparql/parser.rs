//! Groups and the operators in them.

use std::collections::HashMap;

use crate::cursor::Cursor;
use crate::error::{Error, Result};
use crate::infix::Infix;
use crate::tree::{Atom, Language, Operator, Step, Tree, Values, Variable};

/// The deepest that braces, brackets and signs may nest. A forced join order takes two levels for each of 64 edges.
const DEEPEST: usize = 140;
/// The most bytes of a tree, whose prefixed names and lists of objects are written out.
const LARGEST: usize = 1 << 22;

pub(super) struct Parser<'a> {
    pub cursor: Cursor<'a>,
    pub tree: Tree,
    /// The variables of the innermost `SELECT`, by their names. That of a blank node starts with `_:`.
    pub scope: HashMap<&'a str, Variable>,
    depth: usize,
    bytes: usize,
}

impl<'a> Infix<'a> for Parser<'a> {
    fn cursor(&mut self) -> &mut Cursor<'a> {
        &mut self.cursor
    }
}

impl<'a> Parser<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        let tree = Tree { language: Language::Sparql, ..Tree::default() };
        Self { cursor: Cursor::new(text, Language::Sparql), tree, scope: HashMap::new(), depth: 0, bytes: 0 }
    }

    pub(super) fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == DEEPEST {
            return Err(Error::Limit(format!("a SPARQL query nests at most {DEEPEST} deep")));
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    /// Notes that the tree takes more `bytes` than their text did.
    pub(super) fn grow(&mut self, bytes: usize) -> Result<()> {
        self.bytes += bytes;
        match self.bytes > LARGEST {
            true => Err(Error::Limit(format!(
                "a SPARQL query has at most {LARGEST} bytes when its triples are written out"
            ))),
            false => Ok(()),
        }
    }

    /// What `parse` gives between round brackets, of which the first has been taken.
    pub(super) fn bracketed<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let inner = self.nested(parse)?;
        self.cursor.expect(")").map(|()| inner)
    }

    /// What stands between braces.
    pub(super) fn group(&mut self) -> Result<Vec<Step>> {
        self.cursor.expect("{")?;
        let is_subquery = self.cursor.keyword("select");
        let steps = self.nested(if is_subquery { Self::subquery } else { Self::elements })?;
        self.cursor.expect("}").map(|()| steps)
    }

    /// The operators of a group. Its filters hold for all of it wherever they stand, so they come last.
    pub(super) fn elements(&mut self) -> Result<Vec<Step>> {
        let mut steps: Vec<Step> = Vec::new();
        let mut filters = Vec::new();
        let mut lacks_dot = false;
        while self.cursor.peek().is_some_and(|next| next != '}') {
            match self.operator()? {
                Some(filter @ Operator::Filter(_)) => filters.push(filter.into()),
                Some(operator) => steps.push(operator.into()),
                None if lacks_dot => return self.cursor.expected("`.` or `}`"),
                None => {
                    let triples = self.triples()?.into_iter().map(Atom::Edge);
                    match steps.last_mut() {
                        Some(Step { operator: Operator::Match(atoms), .. }) => atoms.extend(triples),
                        _ => steps.push(Operator::Match(triples.collect()).into()),
                    }
                    lacks_dot = !self.cursor.eat(".");
                    continue;
                }
            }
            self.cursor.eat(".");
            lacks_dot = false;
        }
        steps.extend(filters);
        Ok(steps)
    }

    /// The next element of a group, unless it is a triple.
    fn operator(&mut self) -> Result<Option<Operator>> {
        Ok(Some(if self.cursor.sees("{") {
            let mut branches = vec![self.group()?];
            while self.cursor.keyword("union") {
                branches.push(self.group()?);
            }
            match branches.len() {
                1 => Operator::Join(branches.swap_remove(0)),
                _ => Operator::Union { branches, columns: Vec::new(), is_distinct: false },
            }
        } else if self.cursor.keyword("filter") {
            Operator::Filter(self.constraint()?)
        } else if self.cursor.keyword("optional") {
            Operator::Optional(self.group()?)
        } else if self.cursor.keyword("minus") {
            Operator::Minus(self.group()?)
        } else if self.cursor.keyword("lateral") {
            Operator::Lateral { steps: self.group()?, imports: None }
        } else if self.cursor.keyword("graph") {
            Operator::Graph { name: self.variable_or_iri()?, steps: self.group()? }
        } else if self.cursor.keyword("service") {
            let is_silent = self.cursor.keyword("silent");
            Operator::Service { name: self.variable_or_iri()?, is_silent, steps: self.group()? }
        } else if self.cursor.keyword("bind") {
            self.cursor.expect("(")?;
            let item = self.bracketed(Self::named_expression)?;
            Operator::Bind { variable: item.variable, value: item.value }
        } else if self.cursor.keyword("values") {
            Operator::Values(self.values()?)
        } else {
            return Ok(None);
        }))
    }

    /// What follows `VALUES`.
    pub(super) fn values(&mut self) -> Result<Values> {
        let is_bracketed = self.cursor.eat("(");
        let mut variables = Vec::new();
        while if is_bracketed { !self.cursor.eat(")") } else { variables.is_empty() } {
            variables.push(self.variable()?);
        }
        self.cursor.expect("{")?;
        let mut lines = Vec::new();
        while !self.cursor.eat("}") {
            let cell = |parser: &mut Self| (!parser.cursor.keyword("undef")).then(|| parser.constant()).transpose();
            let line = |parser: &mut Self| variables.iter().map(|_| cell(parser)).collect::<Result<Vec<_>>>();
            if is_bracketed {
                self.cursor.expect("(")?;
                lines.push(self.bracketed(line)?);
            } else {
                lines.push(line(self)?);
            }
        }
        Ok(Values { variables, lines })
    }
}
