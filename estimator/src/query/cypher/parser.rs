//! The clauses of a query, and the variables that they see.

use super::layout::{Clause, Layout};
use super::scanner::Scanner;
use crate::error::{Error, Result};
use crate::query::algebra::{Expr, Kind, Step, for_each_row};
use crate::query::parameters::Parameters;
use crate::query::pattern::Var;

/// The deepest that brackets, subqueries and signs may nest.
const DEEPEST: usize = 40;
const WRITES: &str = "create merge delete detach set remove foreach insert load copy drop alter";
pub(super) const CLAUSES: &str = "match optional with return unwind call union where order skip offset limit";

pub(super) type Scope = Vec<(String, Var)>;

pub(super) struct Parser<'a> {
    pub scanner: Scanner<'a>,
    pub parameters: &'a Parameters,
    pub names: Vec<Option<String>>,
    /// The latest of a name counts.
    pub scope: Scope,
    /// The number of `MATCH` clauses and patterns in conditions so far.
    pub clauses: usize,
    /// Whether an aggregate has been called since this was reset.
    pub has_aggregate: bool,
    /// The aggregates that are `count(*)`.
    pub counts: Vec<Var>,
    pub layout: Layout,
    depth: usize,
}

impl<'a> Parser<'a> {
    pub(super) fn new(text: &'a str, parameters: &'a Parameters) -> Self {
        Self {
            scanner: Scanner::new(text),
            parameters,
            names: Vec::new(),
            scope: Vec::new(),
            clauses: 0,
            has_aggregate: false,
            counts: Vec::new(),
            layout: Layout::default(),
            depth: 0,
        }
    }

    pub(super) fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == DEEPEST {
            return Err(Error::Limit(format!("a Cypher query nests at most {DEEPEST} deep")));
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    pub(super) fn find(&self, name: &str) -> Option<Var> {
        self.scope.iter().rev().find(|entry| entry.0 == name).map(|entry| entry.1)
    }

    /// A new variable, which hides any other of its name.
    pub(super) fn declare(&mut self, name: Option<String>) -> Var {
        self.scope.extend(name.clone().map(|name| (name, self.names.len())));
        self.names.push(name);
        self.names.len() - 1
    }

    /// Queries joined by `UNION`. Afterwards the scope has what they return.
    pub(super) fn query(&mut self, is_outermost: bool) -> Result<Vec<Step>> {
        let outer = self.scope.clone();
        let mut first = self.clauses_of_one()?;
        if !self.scanner.sees_any("union") {
            first.retain(|step| is_outermost || step.kind != Kind::Answer);
            return Ok(first);
        }
        let mut branches = vec![(first, std::mem::replace(&mut self.scope, outer.clone()))];
        let mut is_distinct = false;
        while self.scanner.keyword("union") {
            is_distinct |= !self.scanner.keyword("all");
            self.scanner.keyword("distinct");
            branches.push((self.clauses_of_one()?, std::mem::replace(&mut self.scope, outer.clone())));
        }
        self.scope.clear();
        let columns: Vec<Var> = branches[0].1.iter().map(|(name, _)| self.declare(Some(name.clone()))).collect();
        let branch = |(mut steps, returned): (Vec<Step>, Scope)| {
            steps.retain(|step| step.kind != Kind::Answer);
            let bind =
                |(&var, (_, own)): (&Var, (String, Var))| Kind::Bind { var, value: Expr::Var(own) }.with_words("");
            steps.extend(columns.iter().zip(returned).map(bind));
            steps
        };
        let mut steps = vec![Kind::Union(branches.into_iter().map(branch).collect()).with_words("UNION ALL")];
        steps.extend(is_distinct.then(|| Kind::Group { keys: columns, aggregates: Vec::new() }.with_words("UNION")));
        Ok(steps)
    }

    /// Whether patterns come without their `MATCH`.
    fn sees_bare_pattern(&self) -> bool {
        let mut ahead = self.scanner;
        ahead.sees("(") || (ahead.name().is_ok_and(|name| name.is_some()) && ahead.sees("="))
    }

    fn clauses_of_one(&mut self) -> Result<Vec<Step>> {
        let mut steps = Vec::new();
        if self.sees_bare_pattern() {
            let start = self.scanner.offset();
            steps = self.matching(start, false)?;
        }
        loop {
            let start = self.scanner.offset();
            if self.scanner.keyword("match") {
                steps.extend(self.matching(start, false)?);
            } else if self.scanner.keyword("optional match") {
                let start = self.scanner.offset();
                steps.push(Kind::Optional(self.matching(start, true)?).with_words("OPTIONAL MATCH"));
            } else if self.scanner.keyword("unwind") {
                let list = self.expression()?;
                if !self.scanner.keyword("as") {
                    return self.scanner.expected("AS");
                }
                let name = self.scanner.required_name("a variable")?;
                steps.push(Kind::Unwind { var: self.declare(Some(name)), list }.with_words(self.scanner.since(start)));
            } else if self.scanner.keyword("with") {
                self.projection(start, false, &mut steps)?;
            } else if self.scanner.keyword("return") {
                self.projection(start, true, &mut steps)?;
                return self.refuse_writes().map(|()| steps);
            } else if self.scanner.keyword("call") {
                steps.extend(self.subquery()?);
            } else if self.scanner.keyword("optional call") {
                steps.push(Kind::Optional(self.subquery()?).with_words("OPTIONAL CALL"));
            } else {
                return self.refuse_writes().map(|()| steps);
            }
        }
    }

    fn refuse_writes(&mut self) -> Result<()> {
        match self.scanner.sees_any(WRITES) {
            true => Err(Error::Unsupported(format!("{}, which writes,", self.scanner.word().to_uppercase()))),
            false => Ok(()),
        }
    }

    /// The `WHERE` that may follow.
    pub(super) fn filter(&mut self) -> Result<Option<Step>> {
        let start = self.scanner.offset();
        let condition = self.scanner.keyword("where").then(|| self.expression()).transpose()?;
        Ok(condition.map(|condition| Kind::Filter(condition).with_words(self.scanner.since(start))))
    }

    /// Passes a hint to an engine, which changes no row.
    fn pass_hints(&mut self) -> Result<bool> {
        let has_hints = self.scanner.sees_any("using hint");
        if has_hints {
            while self.scanner.peek().is_some_and(|c| !";}".contains(c)) && !self.scanner.sees_any(CLAUSES) {
                self.refuse_writes()?;
                self.scanner.pass(|_, _| ())?;
            }
        }
        Ok(has_hints)
    }

    fn matching(&mut self, start: usize, is_optional: bool) -> Result<Vec<Step>> {
        let first = self.scanner.offset();
        let mut steps = self.patterns(start, true)?;
        let patterns = first..self.scanner.offset();
        let mut has_hints = self.pass_hints()?;
        let keyword = self.scanner.offset();
        let filter = self.filter()?;
        let condition = filter.is_some().then(|| keyword + "where".len()..self.scanner.offset());
        steps.extend(filter);
        has_hints |= self.pass_hints()?;
        let is_simple =
            |step: &Step| matches!(step.kind, Kind::Match(_) | Kind::Filter(_)) && step.kind.inner().is_empty();
        let is_simple = !has_hints && steps.iter().all(is_simple);
        self.layout.clauses.push(Clause {
            whole: start..self.scanner.offset(),
            patterns,
            condition,
            is_simple,
            is_optional,
        });
        Ok(steps)
    }

    /// What follows `CALL`.
    fn subquery(&mut self) -> Result<Vec<Step>> {
        let has_imports = self.scanner.sees("(");
        if has_imports {
            self.scanner.pass(|_, _| ())?;
        }
        if !self.scanner.eat("{") {
            return Err(Error::Unsupported("a call of a procedure".into()));
        }
        let is_correlated = has_imports || self.scanner.sees_any("with");
        let outer = self.scope.clone();
        if !is_correlated {
            self.scope.clear();
        }
        let steps = self.nested(|parser| parser.query(false))?;
        self.scanner.expect("}")?;
        self.scope = [outer, std::mem::take(&mut self.scope)].concat();
        Ok(if is_correlated { for_each_row(steps) } else { vec![Kind::Apart(steps).with_words("CALL")] })
    }
}
