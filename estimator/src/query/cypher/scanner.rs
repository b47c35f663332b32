//! The words, names and quoted texts of a Cypher query.

use crate::error::{Error, Result};

#[derive(Clone, Copy)]
pub(super) struct Scanner<'a> {
    pub text: &'a str,
    rest: &'a str,
}

impl<'a> Scanner<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Self { text, rest: text }
    }

    /// Skips blanks and comments.
    fn skip(&mut self) {
        loop {
            self.rest = self.rest.trim_start();
            self.rest = match self.rest.get(..2) {
                Some("//") => self.rest.split_once('\n').map_or("", |(_, rest)| rest),
                Some("/*") if self.rest[2..].contains("*/") => {
                    self.rest[2..].split_once("*/").map_or("", |(_, rest)| rest)
                }
                _ => return,
            };
        }
    }

    /// Where the next token starts.
    pub(super) fn offset(&mut self) -> usize {
        self.skip();
        self.text.len() - self.rest.len()
    }

    /// The text from `start` to the next token.
    pub(super) fn since(&self, start: usize) -> &'a str {
        self.text.get(start..self.text.len() - self.rest.len()).unwrap_or_default().trim_end()
    }

    pub(super) fn peek(&mut self) -> Option<char> {
        self.skip();
        self.rest.chars().next()
    }

    pub(super) fn sees(&mut self, token: &str) -> bool {
        self.skip();
        self.rest.starts_with(token)
    }

    pub(super) fn eat(&mut self, token: &str) -> bool {
        self.sees(token).then(|| self.rest = &self.rest[token.len()..]).is_some()
    }

    /// The next word, which stays.
    pub(super) fn word(&mut self) -> &'a str {
        self.skip();
        self.rest.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap_or_default()
    }

    /// Whether the next word is one of `words`, which are in lower case.
    pub(super) fn sees_any(&mut self, words: &str) -> bool {
        let next = self.word();
        words.split_whitespace().any(|word| word.eq_ignore_ascii_case(next))
    }

    /// Takes all of `words`, or none.
    pub(super) fn keyword(&mut self, words: &str) -> bool {
        let mut ahead = *self;
        let is_there =
            words.split(' ').all(|word| ahead.sees_any(word).then(|| ahead.rest = &ahead.rest[word.len()..]).is_some());
        if is_there {
            *self = ahead;
        }
        is_there
    }

    pub(super) fn error<T>(&mut self, cause: String) -> Result<T> {
        Err(Error::Syntax { column: self.text[..self.offset()].chars().count() + 1, cause })
    }

    pub(super) fn expected<T>(&mut self, what: &str) -> Result<T> {
        let found = self.peek().map_or("the end".into(), |c| format!("{c:?}"));
        self.error(format!("expected {what}, found {found}"))
    }

    pub(super) fn expect(&mut self, token: &str) -> Result<()> {
        if self.eat(token) { Ok(()) } else { self.expected(&format!("`{token}`")) }
    }

    fn escape(chars: &mut std::str::Chars) -> Option<char> {
        let digits = match chars.next()? {
            'u' => 4,
            'U' => 8,
            letter => return "\\'\"\n\t\r\u{8}\u{c}".chars().nth("\\'\"ntrbf".find(letter)?),
        };
        char::from_u32(u32::from_str_radix(&chars.take(digits).collect::<String>(), 16).ok()?)
    }

    /// The rest of a text that `quote` has opened. A backtick is escaped by another, a quote by a backslash.
    fn quoted(&mut self, quote: char) -> Result<String> {
        let mut text = String::new();
        let mut chars = self.rest.chars();
        while let Some(c) = chars.next() {
            match c {
                '`' if quote == '`' && chars.as_str().starts_with('`') => text.extend(chars.next()),
                // Regular expressions are often written with single backslashes.
                '\\' if quote != '`' => match Self::escape(&mut chars.clone()) {
                    Some(_) => text.extend(Self::escape(&mut chars)),
                    None => text.push(c),
                },
                _ if c == quote => {
                    self.rest = chars.as_str();
                    return Ok(text);
                }
                _ => text.push(c),
            }
        }
        self.rest = "";
        self.expected(&format!("a closing {quote}"))
    }

    pub(super) fn string(&mut self) -> Result<Option<String>> {
        let quote = ['\'', '"'].into_iter().find(|quote| self.eat(quote.encode_utf8(&mut [0; 1])));
        quote.map(|quote| self.quoted(quote)).transpose()
    }

    pub(super) fn name(&mut self) -> Result<Option<String>> {
        if self.eat("`") {
            return self.quoted('`').map(Some);
        }
        let word = self.word();
        self.rest = &self.rest[word.len()..];
        Ok((!word.is_empty()).then(|| word.into()))
    }

    pub(super) fn required_name(&mut self, what: &str) -> Result<String> {
        self.name()?.filter(|name| !name.is_empty()).map_or_else(|| self.expected(what), Ok)
    }

    /// The digits, the point and the exponent of a number. `1..2` is not one.
    pub(super) fn number(&mut self) -> &'a str {
        self.skip();
        let bytes = self.rest.as_bytes();
        let belongs = |at: usize| match bytes[at] {
            b'.' => bytes.get(at + 1).is_some_and(u8::is_ascii_digit) && !bytes[..at].contains(&b'.'),
            b'+' | b'-' => at > 0 && bytes[at - 1].eq_ignore_ascii_case(&b'e') && !self.rest.starts_with("0x"),
            byte => byte.is_ascii_alphanumeric() || byte == b'_',
        };
        let number;
        (number, self.rest) = self.rest.split_at((0..bytes.len()).take_while(|&at| belongs(at)).count());
        number
    }

    /// Passes one token, or all up to the end of a bracket or a `CASE`. `visit` gets each name that is no key, and
    /// whether it is called.
    pub(super) fn pass(&mut self, mut visit: impl FnMut(&str, bool)) -> Result<()> {
        let mut closers = Vec::new();
        loop {
            match self.peek() {
                None => return self.expected("more"),
                Some('\'' | '"') => _ = self.string()?,
                Some('.' | '$') => {
                    self.rest = &self.rest[1..];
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
                    self.rest = &self.rest[c.len_utf8()..];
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
