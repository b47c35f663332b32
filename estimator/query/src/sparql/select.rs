//! The forms of a query, with their prologue and their modifiers.

use std::collections::HashMap;

use super::parser::Parser;
use crate::error::Result;
use crate::scope::in_scope;
use crate::tree::{Atom, Duplicates, Edge, Expression, Form, Item, Literal, Operator, Projection, SortKey, Step, Tree};
use crate::visit::rename;

const WRITES: &str = "insert delete load clear drop create add move copy with";
/// The words that end a list of keys or conditions.
const MODIFIERS: &str = "having order limit offset values";

impl Parser<'_> {
    /// A whole query. A group on its own, or bare triples, select all.
    pub(super) fn query(mut self) -> Result<Tree> {
        self.prologue()?;
        self.cursor.refuse_writes(WRITES)?;
        self.tree.form = Form::Select;
        let steps = if self.cursor.keyword("select") {
            self.select(true)?
        } else if self.cursor.keyword("construct") {
            self.construct()?
        } else if self.cursor.keyword("describe") {
            self.describe()?
        } else if self.cursor.keyword("ask") {
            self.tree.form = Form::Ask;
            self.dataset()?;
            self.where_clause(Projection::all(Vec::new()))?
        } else if self.cursor.sees("{") {
            self.where_clause(Projection::all(Vec::new()))?
        } else if self.cursor.word().is_empty() && self.cursor.peek().is_some() {
            let steps = self.elements()?;
            self.modifiers(steps, Projection::all(Vec::new()))?
        } else {
            return self.cursor.expected("SELECT, ASK, CONSTRUCT or DESCRIBE");
        };
        if self.cursor.peek().is_some() {
            return self.cursor.expected("a modifier or the end");
        }
        Ok(Tree { steps, ..self.tree })
    }

    fn prologue(&mut self) -> Result<()> {
        loop {
            if self.cursor.keyword("base") {
                self.tree.prologue.base = Some(self.bracketed_iri()?);
            } else if self.cursor.rest().get(..6).is_some_and(|word| word.eq_ignore_ascii_case("prefix")) {
                self.cursor.take(6);
                let Some(prefix) = self.prefix() else { return self.cursor.expected("a prefix and its colon") };
                self.cursor.take(prefix.len() + 1);
                let iri = self.bracketed_iri()?;
                self.tree.prologue.prefixes.retain(|earlier| earlier.0 != prefix);
                self.tree.prologue.prefixes.push((prefix.into(), iri));
            } else {
                return Ok(());
            }
        }
    }

    fn dataset(&mut self) -> Result<()> {
        while self.cursor.keyword("from") {
            let is_named = self.cursor.keyword("named");
            let graph = self.iri()?;
            let prologue = &mut self.tree.prologue;
            if is_named { &mut prologue.named_graphs } else { &mut prologue.default_graphs }.push(graph);
        }
        Ok(())
    }

    fn template(&mut self) -> Result<Vec<Edge>> {
        let mut triples = Vec::new();
        self.cursor.expect("{")?;
        while !self.cursor.eat("}") {
            triples.extend(self.triples()?);
            if !self.cursor.sees("}") {
                self.cursor.expect(".")?;
            }
        }
        Ok(triples)
    }

    fn construct(&mut self) -> Result<Vec<Step>> {
        if self.cursor.sees("{") {
            self.tree.form = Form::Construct(self.template()?);
            // The template's blank nodes are its own.
            self.scope.retain(|name, _| !name.starts_with("_:"));
            self.dataset()?;
            return self.where_clause(Projection::all(Vec::new()));
        }
        self.dataset()?;
        self.cursor.expect("WHERE")?;
        // The short form is read twice: as the pattern, and as the template.
        let start = self.cursor;
        let atoms: Vec<Atom> = self.template()?.into_iter().map(Atom::Edge).collect();
        self.scope.retain(|name, _| !name.starts_with("_:"));
        self.cursor = start;
        self.tree.form = Form::Construct(self.template()?);
        let steps = Vec::from_iter((!atoms.is_empty()).then(|| Operator::Match(atoms).into()));
        self.modifiers(steps, Projection::all(Vec::new()))
    }

    fn describe(&mut self) -> Result<Vec<Step>> {
        let mut terms = Vec::new();
        if !self.cursor.eat("*") {
            while terms.is_empty() || (self.cursor.word().is_empty() && self.cursor.peek().is_some_and(|c| c != '{')) {
                terms.push(self.variable_or_iri()?);
            }
        }
        self.tree.form = Form::Describe(terms);
        self.dataset()?;
        if self.cursor.sees("{") || self.cursor.sees_any("where") {
            self.where_clause(Projection::all(Vec::new()))
        } else {
            self.modifiers(Vec::new(), Projection::all(Vec::new()))
        }
    }

    /// What follows `SELECT`.
    fn select(&mut self, is_outermost: bool) -> Result<Vec<Step>> {
        let mut projection = Projection::default();
        if self.cursor.keyword("distinct") {
            projection.duplicates = Duplicates::Distinct;
        } else if self.cursor.keyword("reduced") {
            projection.duplicates = Duplicates::Reduced;
        }
        if self.cursor.eat("*") {
            projection.star = Some(Vec::new());
        }
        while projection.star.is_none()
            && (projection.items.is_empty() || self.sees_variable() || self.cursor.sees("("))
        {
            let item =
                if self.cursor.eat("(") { self.bracketed(Self::named_expression)? } else { self.variable()?.into() };
            projection.items.push(item);
        }
        if is_outermost {
            self.dataset()?;
        }
        self.where_clause(projection)
    }

    /// A `SELECT` within a group. Only the variables that it returns are those of their names outside it.
    pub(super) fn subquery(&mut self) -> Result<Vec<Step>> {
        let outer = std::mem::take(&mut self.scope);
        let mut steps = self.select(false)?;
        let inner = std::mem::replace(&mut self.scope, outer);
        let columns = in_scope(&steps);
        let shared = inner.into_iter().filter(|(_, variable)| columns.contains(variable));
        let renamed: HashMap<_, _> = shared.map(|(name, own)| (own, *self.scope.entry(name).or_insert(own))).collect();
        rename(&mut steps, |variable| renamed.get(&variable).copied().unwrap_or(variable));
        Ok(steps)
    }

    fn where_clause(&mut self, projection: Projection) -> Result<Vec<Step>> {
        self.cursor.keyword("where");
        let steps = self.group()?;
        let is_subquery = matches!(steps.last(), Some(Step { operator: Operator::Project(_), .. }));
        self.modifiers(if is_subquery { vec![Operator::Join(steps).into()] } else { steps }, projection)
    }

    pub(super) fn named_expression(&mut self) -> Result<Item> {
        let value = self.expression()?;
        self.cursor.expect("AS")?;
        Ok(Item { value, variable: self.variable()? })
    }

    fn group_key(&mut self) -> Result<Item> {
        let (value, name) = if self.cursor.eat("(") {
            self.bracketed(|parser| {
                Ok((parser.expression()?, parser.cursor.keyword("as").then(|| parser.variable()).transpose()?))
            })?
        } else {
            (self.variable_or_constraint()?, None)
        };
        let variable = name.or(value.variable()).unwrap_or_else(|| self.tree.declare(None));
        Ok(Item { value, variable })
    }

    fn variable_or_constraint(&mut self) -> Result<Expression> {
        if self.sees_variable() { self.variable().map(Expression::from) } else { self.constraint() }
    }

    fn sort_key(&mut self) -> Result<SortKey> {
        let is_descending = !self.cursor.keyword("asc") && self.cursor.keyword("desc");
        Ok(SortKey { value: self.variable_or_constraint()?, is_descending })
    }

    /// The list after `words`, if they come next.
    fn listed<T>(&mut self, words: &str, parse: fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut list = Vec::new();
        let mut goes_on = self.cursor.keyword(words);
        while goes_on {
            list.push(parse(self)?);
            goes_on = self.cursor.peek().is_some_and(|next| next != '}') && !self.cursor.sees_any(MODIFIERS);
        }
        Ok(list)
    }

    /// The number after `word`, if that comes next.
    fn amount(&mut self, word: &str) -> Result<Option<Expression>> {
        let letters = self.cursor.word().trim_end_matches(|c: char| c.is_ascii_digit());
        if !letters.eq_ignore_ascii_case(word) {
            return Ok(None);
        }
        self.cursor.take(word.len());
        match self.cursor.rest().bytes().take_while(u8::is_ascii_digit).count() {
            0 => self.cursor.expected("a number"),
            digits => Ok(Some(Literal::Number(self.cursor.take(digits).into()).into())),
        }
    }

    /// Ends `steps` with `projection` and the modifiers that follow.
    fn modifiers(&mut self, mut steps: Vec<Step>, mut projection: Projection) -> Result<Vec<Step>> {
        projection.keys = self.listed("group by", Self::group_key)?;
        projection.having = self.listed("having", Self::constraint)?;
        projection.order = self.listed("order by", Self::sort_key)?;
        projection.limit = self.amount("limit")?;
        projection.skip = self.amount("offset")?;
        if projection.limit.is_none() {
            projection.limit = self.amount("limit")?;
        }
        projection.values = self.cursor.keyword("values").then(|| self.values()).transpose()?;
        if let Some(star) = &mut projection.star {
            *star = in_scope(&steps);
            let listed = projection.values.iter().flat_map(|values| &values.variables);
            let listed: Vec<_> = listed.filter(|variable| !star.contains(variable)).collect();
            star.extend(listed);
            star.retain(|&variable| self.tree.name(variable).is_some());
        }
        steps.push(Operator::Project(projection.into()).into());
        Ok(steps)
    }
}
