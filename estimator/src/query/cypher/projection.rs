//! `WITH` and `RETURN`.

use cegstat_stats::Value;

use super::parser::{CLAUSES, Parser, Scope};
use crate::error::{Error, Result};
use crate::query::algebra::{Expr, Kind, Step};

impl Parser<'_> {
    fn ends_item(&mut self) -> bool {
        const WORDS: &str = "as asc ascending desc descending create merge delete detach set remove foreach";
        self.scanner.peek().is_none_or(|c| ",;}".contains(c))
            || self.scanner.sees_any(CLAUSES)
            || self.scanner.sees_any(WORDS)
    }

    /// An expression whose value changes no row, and which may therefore have any dialect's syntax.
    fn item(&mut self) -> Result<Expr> {
        let before = self.scanner;
        let scope = self.scope.len();
        match self.expression() {
            Ok(expr) if self.ends_item() => return Ok(expr),
            Err(error) if !matches!(error, Error::Syntax { .. }) => return Err(error),
            _ => self.scanner = before,
        }
        self.scope.truncate(scope);
        if self.ends_item() {
            return self.scanner.expected("what to return");
        }
        let mut parts = Vec::new();
        while !self.ends_item() {
            parts.push(self.opaque("")?);
        }
        Ok(Expr::unknown("an expression", &parts))
    }

    /// The number after `SKIP` or `LIMIT`, if it is known.
    fn amount(&mut self) -> Result<Option<u64>> {
        Ok(if let Expr::Value(Value::Int(amount)) = self.expression()? { amount.try_into().ok() } else { None })
    }

    pub(super) fn projection(&mut self, start: usize, is_return: bool, steps: &mut Vec<Step>) -> Result<()> {
        self.layout.has_return |= is_return;
        let is_distinct = self.scanner.keyword("distinct");
        let mut shown = Scope::new();
        let mut keys = Vec::new();
        let mut aggregates = Vec::new();
        loop {
            let begin = self.scanner.offset();
            if self.scanner.eat("*") {
                self.layout.has_star = true;
                shown.extend(self.scope.iter().filter(|(name, var)| self.find(name) == Some(*var)).cloned());
                keys.extend(shown.iter().map(|entry| entry.1));
            } else {
                self.has_aggregate = false;
                let value = self.item()?;
                let written = self.scanner.since(begin).trim_matches('`').to_owned();
                let is_count = written.replace(char::is_whitespace, "").eq_ignore_ascii_case("count(*)");
                let name = if self.scanner.keyword("as") { self.scanner.required_name("a name")? } else { written };
                let var = if let Expr::Var(var) = value { var } else { self.declare(None) };
                if self.has_aggregate {
                    aggregates.push(var);
                    self.counts.extend(is_count.then_some(var));
                } else {
                    steps.extend((value != Expr::Var(var)).then(|| Kind::Bind { var, value }.with_words("")));
                    keys.push(var);
                }
                shown.push((name, var));
            }
            if !self.scanner.eat(",") {
                break;
            }
        }
        if is_return && !aggregates.is_empty() {
            steps.push(Kind::Answer.with_words(""));
        }
        if is_distinct || !aggregates.is_empty() {
            steps.push(Kind::Group { keys, aggregates }.with_words(self.scanner.since(start)));
        }
        self.scope.extend(shown.iter().cloned());
        let filter = self.filter()?;
        steps.extend(filter);
        self.order_and_slice(steps)?;
        let filter = self.filter()?;
        steps.extend(filter);
        self.scope = shown;
        Ok(())
    }

    fn order_and_slice(&mut self, steps: &mut Vec<Step>) -> Result<()> {
        let start = self.scanner.offset();
        if self.scanner.keyword("order by") {
            loop {
                self.item()?;
                _ = ["asc", "ascending", "desc", "descending"].iter().any(|word| self.scanner.keyword(word));
                if !self.scanner.eat(",") {
                    break;
                }
            }
            steps.push(Kind::Keep { unjudged: None }.with_words(self.scanner.since(start)));
        }
        loop {
            let start = self.scanner.offset();
            let slice = if self.scanner.keyword("skip") || self.scanner.keyword("offset") {
                self.amount()?.map(|skip| Kind::Slice { skip, limit: None })
            } else if self.scanner.keyword("limit") {
                self.amount()?.map(|limit| Kind::Slice { skip: 0, limit: Some(limit) })
            } else {
                return Ok(());
            };
            let words = self.scanner.since(start);
            steps.push(slice.unwrap_or(Kind::Keep { unjudged: Some(words.into()) }).with_words(words));
        }
    }
}
