//! The clauses of a query, and the variables that they see.

use crate::cursor::Cursor;
use crate::error::{Error, Result};
use crate::infix::Infix;
use crate::scope::returned;
use crate::tree::{Expression, Hint, Language, Operator, Projection, Step, Syntax, Tree, Variable};

/// The deepest that brackets, subqueries and signs may nest.
pub(super) const DEEPEST: usize = 40;
/// A hint nests twice for each edge of a left-deep plan.
const DEEPEST_HINT: usize = 160;
const WRITES: &str = "create merge delete detach set remove foreach insert load copy drop alter";
pub(super) const CLAUSES: &str = "match optional with return unwind call union where order skip offset limit";

pub(super) struct Parser<'a> {
    pub cursor: Cursor<'a>,
    pub tree: Tree,
    /// The latest of a name counts.
    pub scope: Vec<Variable>,
    /// The number of `MATCH` clauses and patterns in conditions so far.
    pub clauses: usize,
    pub depth: usize,
}

pub(super) fn too_deep<T>() -> Result<T> {
    Err(Error::Limit(format!("a Cypher query nests at most {DEEPEST} deep")))
}

impl<'a> Infix<'a> for Parser<'a> {
    fn cursor(&mut self) -> &mut Cursor<'a> {
        &mut self.cursor
    }
}

impl<'a> Parser<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Self {
            cursor: Cursor::new(text, Language::Cypher),
            tree: Tree::default(),
            scope: Vec::new(),
            clauses: 0,
            depth: 0,
        }
    }

    pub(super) fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth >= DEEPEST {
            return too_deep();
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    /// What `parse` gives, unless it finds an error of syntax. Nothing is taken then.
    pub(super) fn attempt<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<Option<T>> {
        let (cursor, declared, clauses) = (self.cursor, self.scope.len(), self.clauses);
        match parse(self) {
            Err(Error::Syntax { .. }) => {
                (self.cursor, self.clauses) = (cursor, clauses);
                self.scope.truncate(declared);
                Ok(None)
            }
            parsed => parsed.map(Some),
        }
    }

    /// Steps whose new variables nothing after them sees.
    pub(super) fn enclosed(&mut self, parse: impl FnOnce(&mut Self) -> Result<Vec<Step>>) -> Result<Vec<Step>> {
        let outer = self.scope.clone();
        let steps = self.nested(parse);
        self.scope = outer;
        steps
    }

    pub(super) fn find(&self, name: &str) -> Option<Variable> {
        let is_same =
            |own: &str| own == name || (self.cursor.syntax == Syntax::Ladybug && own.eq_ignore_ascii_case(name));
        self.scope.iter().rev().copied().find(|&variable| self.tree.name(variable).is_some_and(is_same))
    }

    fn known_variable(&mut self) -> Result<Variable> {
        let before = self.cursor;
        let name = self.cursor.required_name("a variable")?;
        self.find(&name).map_or_else(|| before.error(format!("the variable {name} is not defined")), Ok)
    }

    /// A new variable, which hides any other of its name.
    pub(super) fn declare(&mut self, name: Option<String>) -> Variable {
        let is_named = name.is_some();
        let variable = self.tree.declare(name);
        self.scope.extend(is_named.then_some(variable));
        variable
    }

    /// The named variables that no other hides.
    pub(super) fn visible(&self) -> Vec<Variable> {
        let mut seen = std::collections::HashSet::new();
        let mut visible: Vec<Variable> =
            self.scope.iter().rev().copied().filter(|&variable| seen.insert(self.tree.name(variable))).collect();
        visible.reverse();
        visible
    }

    /// Queries joined by `UNION`. Afterwards the scope has what they return.
    pub(super) fn query(&mut self) -> Result<Vec<Step>> {
        let outer = self.scope.clone();
        let first = self.single_query()?;
        if !self.cursor.sees_any("union") {
            return Ok(first);
        }
        let mut branches = vec![first];
        let mut is_distinct = false;
        while self.cursor.keyword("union") {
            is_distinct |= !self.cursor.keyword("all");
            self.cursor.keyword("distinct");
            self.scope.clone_from(&outer);
            branches.push(self.single_query()?);
        }
        self.scope.clear();
        let columns = returned(&branches[0]).iter().map(|own| self.declare(self.tree.names[own.0].clone())).collect();
        Ok(vec![Operator::Union { branches, columns, is_distinct }.into()])
    }

    /// Whether patterns come without their `MATCH`.
    pub(super) fn sees_bare_pattern(&self) -> bool {
        let mut ahead = self.cursor;
        ahead.sees("(") || (ahead.name().is_ok_and(|name| name.is_some()) && ahead.sees("="))
    }

    fn single_query(&mut self) -> Result<Vec<Step>> {
        let mut steps = if self.sees_bare_pattern() { self.matching()? } else { Vec::new() };
        loop {
            let operator = if self.cursor.keyword("match") {
                steps.extend(self.matching()?);
                continue;
            } else if self.cursor.keyword("optional match") {
                Operator::Optional(self.matching()?)
            } else if self.cursor.keyword("unwind") {
                let list = self.expression()?;
                self.cursor.expect("AS")?;
                let name = self.cursor.required_name("a variable")?;
                Operator::Unwind { variable: self.declare(Some(name)), list }
            } else if self.cursor.keyword("with") {
                self.projection(true)?
            } else if self.cursor.sees_any("order skip offset limit") {
                self.modifiers(Projection { goes_on: true, ..Projection::all(self.visible()) })?
            } else if self.cursor.keyword("call") {
                self.subquery()?
            } else if self.cursor.keyword("optional call") {
                Operator::Optional(vec![self.subquery()?.into()])
            } else {
                break;
            };
            steps.push(operator.into());
        }
        if self.cursor.keyword("return") {
            steps.push(self.projection(false)?.into());
            // A SKIP after the LIMIT takes its rows from those that are left.
            while self.cursor.sees_any("skip offset limit") {
                if let Some(Step { operator: Operator::Project(earlier), .. }) = steps.last_mut() {
                    earlier.goes_on = true;
                }
                steps.push(self.modifiers(Projection::all(self.visible()))?.into());
            }
        }
        self.cursor.refuse_writes(WRITES).map(|()| steps)
    }

    /// The `WHERE` that may follow.
    pub(super) fn filter(&mut self) -> Result<Option<Expression>> {
        self.cursor.keyword("where").then(|| self.expression()).transpose()
    }

    /// Ladybug's joins, which associate to the left.
    fn join_order(&mut self, depth: usize) -> Result<Hint> {
        if depth > DEEPEST_HINT {
            return Err(Error::Limit(format!("a hint nests at most {DEEPEST_HINT} deep")));
        }
        let input = |parser: &mut Self, depth: usize| {
            if !parser.cursor.eat("(") {
                return parser.known_variable().map(Hint::Scan);
            }
            let inner = parser.join_order(depth + 1)?;
            parser.cursor.expect(")").map(|()| inner)
        };
        let mut hint = input(self, depth)?;
        for depth in depth..=DEEPEST_HINT {
            if self.cursor.keyword("join") {
                hint = Hint::Join(Box::new([hint, input(self, depth)?]));
            } else if self.cursor.sees_any("multi_join") {
                let mut inputs = vec![hint];
                while self.cursor.keyword("multi_join") {
                    inputs.push(Hint::Scan(self.known_variable()?));
                }
                hint = Hint::MultiJoin(inputs);
            } else {
                break;
            }
        }
        Ok(hint)
    }

    fn hint(&mut self) -> Result<Option<Operator>> {
        if self.cursor.keyword("hint") {
            return self.join_order(0).map(|hint| Some(Operator::Hint(hint)));
        }
        let start = self.cursor.offset();
        if !self.cursor.sees_any("using") {
            return Ok(None);
        }
        while self.cursor.peek().is_some_and(|c| !";}".contains(c)) && !self.cursor.sees_any(CLAUSES) {
            self.cursor.refuse_writes(WRITES)?;
            self.cursor.pass(|_, _| ())?;
        }
        Ok(Some(Operator::Hint(Hint::Using(self.cursor.since(start).into()))))
    }

    /// What follows `MATCH`.
    fn matching(&mut self) -> Result<Vec<Step>> {
        let operators = [Some(self.patterns(true)?), self.hint()?, self.filter()?.map(Operator::Filter), self.hint()?];
        Ok(operators.into_iter().flatten().map(Step::from).collect())
    }

    fn imports(&mut self) -> Result<Vec<Variable>> {
        let mut imports = if self.cursor.eat("*") { self.visible() } else { Vec::new() };
        while !self.cursor.eat(")") {
            if !imports.is_empty() {
                self.cursor.expect(",")?;
            }
            imports.push(self.known_variable()?);
        }
        Ok(imports)
    }

    /// What follows `CALL`.
    fn subquery(&mut self) -> Result<Operator> {
        let imports = self.cursor.eat("(").then(|| self.imports()).transpose()?;
        if !self.cursor.eat("{") {
            return Err(Error::Unsupported("a call of a procedure".into()));
        }
        let is_correlated = imports.is_some() || self.cursor.sees_any("with");
        let steps = self.enclosed(|parser| {
            match &imports {
                Some(imports) => parser.scope.clone_from(imports),
                None if is_correlated => {}
                None => parser.scope.clear(),
            }
            parser.query()
        })?;
        self.cursor.expect("}")?;
        self.scope.extend(returned(&steps));
        Ok(if is_correlated { Operator::Lateral { steps, imports } } else { Operator::Join(steps) })
    }
}
