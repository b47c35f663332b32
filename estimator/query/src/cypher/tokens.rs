//! Cypher's names, numbers and quoted texts.

use crate::cursor::{Cursor, unescape};
use crate::error::Result;
use crate::tree::Syntax;

impl<'a> Cursor<'a> {
    /// The text within the next `quote`s. A backtick is escaped by another, a quote by a backslash.
    fn quoted(&mut self, quote: char) -> Result<String> {
        let mut text = String::new();
        let mut chars = self.rest()[1..].chars();
        while let Some(c) = chars.next() {
            match c {
                '`' if quote == '`' && chars.as_str().starts_with('`') => text.extend(chars.next()),
                '\\' if quote != '`'
                    && self.syntax == Syntax::Ladybug
                    && chars.as_str().starts_with(['B', 'F', 'N', 'R', 'T']) =>
                {
                    text.extend(
                        chars.next().and_then(|letter| unescape(&mut letter.to_ascii_lowercase().to_string().chars())),
                    );
                }
                // Regular expressions are often written with single backslashes.
                '\\' if quote != '`' && unescape(&mut chars.clone()).is_some() => text.extend(unescape(&mut chars)),
                _ if c == quote => {
                    self.take(self.rest().len() - chars.as_str().len());
                    return Ok(text);
                }
                _ => text.push(c),
            }
        }
        self.take(self.rest().len());
        self.expected(&format!("a closing {quote}"))
    }

    pub(super) fn string(&mut self) -> Result<Option<String>> {
        self.peek().filter(|quote| ['\'', '"'].contains(quote)).map(|quote| self.quoted(quote)).transpose()
    }

    pub(super) fn name(&mut self) -> Result<Option<String>> {
        if self.sees("`") {
            return self.quoted('`').map(Some);
        }
        Ok(Some(self.word()).filter(|word| !word.is_empty()).map(|word| self.take(word.len()).into()))
    }

    pub(super) fn required_name(&mut self, what: &str) -> Result<String> {
        self.name()?.filter(|name| !name.is_empty()).map_or_else(|| self.expected(what), Ok)
    }

    /// The digits, the point and the exponent of a number. `1..2` is not one.
    pub(super) fn number(&mut self) -> &'a str {
        let bytes = self.rest().as_bytes();
        let belongs = |at: usize| match bytes[at] {
            b'.' => bytes.get(at + 1).is_some_and(u8::is_ascii_digit) && !bytes[..at].contains(&b'.'),
            b'+' | b'-' => at > 0 && bytes[at - 1].eq_ignore_ascii_case(&b'e') && !bytes.starts_with(b"0x"),
            byte => byte.is_ascii_alphanumeric() || byte == b'_',
        };
        self.take((0..bytes.len()).take_while(|&at| belongs(at)).count())
    }

    /// Passes one token, or all up to the end of a bracket or a `CASE`. `visit` gets each name that is no key, and
    /// whether it is called.
    pub(super) fn pass(&mut self, mut visit: impl FnMut(&str, bool)) -> Result<()> {
        let mut closers = Vec::new();
        loop {
            match self.peek() {
                None => return self.expected("more"),
                Some('\'' | '"') => _ = self.string()?,
                Some('.') if self.eat("..") => {}
                Some('.' | '$') => {
                    self.take(1);
                    self.name()?;
                }
                _ if self.keyword("case") => closers.push(None),
                _ if closers.last() == Some(&None) && self.keyword("end") => _ = closers.pop(),
                Some(c) if c == '`' || !self.word().is_empty() => {
                    visit(&self.name()?.unwrap_or_default(), self.sees("("))
                }
                Some(c) => {
                    if ")]}".contains(c) && closers.pop() != Some(Some(c)) {
                        return self.error(format!("{c:?} closes nothing"));
                    }
                    closers.extend("([{".find(c).map(|at| ")]}".chars().nth(at)));
                    self.take(c.len_utf8());
                }
            }
            if closers.is_empty() {
                return Ok(());
            }
        }
    }

    /// Whether a pattern with an edge comes next, and not an expression in brackets.
    pub(super) fn sees_pattern(mut self) -> bool {
        let is_node = self.sees("(") && self.pass(|_, _| ()).is_ok();
        self.eat("<");
        is_node && self.eat("-") && (self.sees("[") || (self.eat("-") && (self.sees(">") || self.sees("("))))
    }
}
