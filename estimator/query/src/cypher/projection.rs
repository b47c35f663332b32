//! `WITH` and `RETURN`.

use super::parser::{CLAUSES, Parser};
use crate::error::Result;
use crate::tree::{Duplicates, Expression, Item, Operator, Projection, SortKey};

impl Parser<'_> {
    fn ends_item(&self) -> bool {
        const WORDS: &str = "as asc ascending desc descending create merge delete detach set remove foreach";
        self.cursor.peek().is_none_or(|c| ",;}".contains(c))
            || self.cursor.sees_any(CLAUSES)
            || self.cursor.sees_any(WORDS)
    }

    /// An expression whose value changes no row, and which may therefore have any dialect's syntax.
    fn column(&mut self) -> Result<Expression> {
        let parsed = self.attempt(|parser| {
            let expression = parser.expression()?;
            if parser.ends_item() { Ok(expression) } else { parser.cursor.expected("a comma") }
        })?;
        match parsed {
            Some(expression) => Ok(expression),
            None if self.ends_item() => self.cursor.expected("what to return"),
            None => self.verbatim(self.cursor, Self::ends_item),
        }
    }

    /// A column is named by its alias, and else by its own text.
    fn item(&mut self) -> Result<Item> {
        let start = self.cursor.offset();
        let value = self.column()?;
        let written = self.cursor.since(start);
        let alias = self.cursor.keyword("as").then(|| self.cursor.required_name("a name")).transpose()?;
        let is_passed_on = |&variable: &_| alias.is_none() || alias.as_deref() == self.tree.name(variable);
        let passed_on = value.variable().filter(is_passed_on);
        let variable = passed_on.unwrap_or_else(|| self.tree.declare(alias.or(Some(written.into()))));
        Ok(Item { value, variable })
    }

    fn sort_key(&mut self) -> Result<SortKey> {
        let value = self.column()?;
        let direction = ["asc", "ascending", "desc", "descending"].into_iter().find(|word| self.cursor.keyword(word));
        Ok(SortKey { value, is_descending: direction.is_some_and(|word| word.starts_with('d')) })
    }

    /// What follows `WITH`, which `goes_on`, or `RETURN`.
    pub(super) fn projection(&mut self, goes_on: bool) -> Result<Operator> {
        let mut projection = Projection { goes_on, ..Projection::default() };
        if self.cursor.keyword("distinct") {
            projection.duplicates = Duplicates::Distinct;
        }
        loop {
            if self.cursor.eat("*") {
                projection.star = Some(self.visible());
            } else {
                projection.items.push(self.item()?);
            }
            if !self.cursor.eat(",") {
                break;
            }
        }
        self.scope.extend(projection.items.iter().map(|item| item.variable));
        self.modifiers(projection)
    }

    /// Ends `projection` with its filter, its order and its slice.
    pub(super) fn modifiers(&mut self, mut projection: Projection) -> Result<Operator> {
        let early_filter = self.filter()?;
        if self.cursor.keyword("order") {
            self.cursor.expect("BY")?;
            while projection.order.is_empty() || self.cursor.eat(",") {
                projection.order.push(self.sort_key()?);
            }
        }
        if self.cursor.keyword("skip") || self.cursor.keyword("offset") {
            projection.skip = Some(self.expression()?);
        }
        if self.cursor.keyword("limit") {
            projection.limit = Some(self.expression()?);
        }
        if projection.order.is_empty() && projection.skip.is_none() && projection.limit.is_none() {
            projection.filter = early_filter;
        } else {
            projection.having.extend(early_filter);
            projection.filter = self.filter()?;
        }
        self.scope = projection.columns().collect();
        Ok(Operator::Project(projection.into()))
    }
}
