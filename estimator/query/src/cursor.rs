//! A place in the text of a query, from which a parser takes words and signs.

use crate::error::{Error, Result};
use crate::tree::{Language, Syntax};

#[derive(Clone, Copy)]
pub(crate) struct Cursor<'a> {
    text: &'a str,
    language: Language,
    pub syntax: Syntax,
    /// What is left, from the next token on.
    rest: &'a str,
    /// Where the last token has ended.
    end: usize,
}

impl<'a> Cursor<'a> {
    pub(crate) fn new(text: &'a str, language: Language) -> Self {
        let mut cursor = Self { text, language, syntax: Syntax::Standard, rest: text, end: 0 };
        cursor.take(0);
        cursor
    }

    pub(crate) fn rest(&self) -> &'a str {
        self.rest
    }

    /// Takes a token of `length` bytes, and the blanks and comments after it.
    pub(crate) fn take(&mut self, length: usize) -> &'a str {
        let token;
        (token, self.rest) = self.rest.split_at(length);
        self.end = self.offset();
        let line_comment = if self.language == Language::Sparql { "#" } else { "//" };
        loop {
            self.rest = self.rest.trim_start();
            let block_comment = self.rest.strip_prefix("/*").filter(|_| self.language == Language::Cypher);
            if self.rest.starts_with(line_comment) {
                self.rest = self.rest.split_once(['\n', '\r']).map_or("", |(_, rest)| rest);
            } else if let Some((_, rest)) = block_comment.and_then(|comment| comment.split_once("*/")) {
                self.rest = rest;
            } else {
                return token;
            }
        }
    }

    /// Where the next token starts.
    pub(crate) fn offset(&self) -> usize {
        self.text.len() - self.rest.len()
    }

    /// The text from `start` to the end of the last token.
    pub(crate) fn since(&self, start: usize) -> &'a str {
        self.text.get(start..self.end).unwrap_or_default()
    }

    pub(crate) fn peek(&self) -> Option<char> {
        self.rest.chars().next()
    }

    pub(crate) fn sees(&self, token: &str) -> bool {
        self.rest.starts_with(token)
    }

    pub(crate) fn eat(&mut self, token: &str) -> bool {
        self.sees(token).then(|| self.take(token.len())).is_some()
    }

    /// Takes one of `signs`.
    pub(crate) fn sign(&mut self, signs: &str) -> Option<char> {
        self.peek().filter(|&next| signs.contains(next)).inspect(|sign| _ = self.take(sign.len_utf8()))
    }

    /// The next word, which stays. In SPARQL, the start of a prefixed name is none.
    pub(crate) fn word(&self) -> &'a str {
        let is_in_word = |c: char| c.is_alphanumeric() || c == '_';
        let is_prefix = || self.rest.trim_start_matches(|c| is_in_word(c) || "-.".contains(c)).starts_with(':');
        if self.language == Language::Sparql && is_prefix() {
            return "";
        }
        self.rest.split(|c| !is_in_word(c)).next().unwrap_or_default()
    }

    /// Whether the next word is one of `words`, in any case.
    pub(crate) fn sees_any(&self, words: &str) -> bool {
        let next = self.word();
        words.split_whitespace().any(|word| word.eq_ignore_ascii_case(next))
    }

    /// Takes all of `words`, or none.
    pub(crate) fn keyword(&mut self, words: &str) -> bool {
        let mut ahead = *self;
        for word in words.split(' ') {
            let starts_so = ahead.rest.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word));
            if !starts_so || ahead.word().len() != word.len() {
                return false;
            }
            ahead.take(word.len());
        }
        *self = ahead;
        true
    }

    pub(crate) fn error<T>(&self, cause: impl Into<String>) -> Result<T> {
        Err(Error::Syntax { column: self.text[..self.offset()].chars().count() + 1, cause: cause.into() })
    }

    pub(crate) fn expected<T>(&self, what: &str) -> Result<T> {
        let found = self.peek().map_or("the end".into(), |c| format!("{c:?}"));
        self.error(format!("expected {what}, found {found}"))
    }

    /// Takes a sign or a keyword, if it comes next.
    pub(crate) fn accept(&mut self, token: &str) -> bool {
        if token.starts_with(char::is_alphabetic) { self.keyword(token) } else { self.eat(token) }
    }

    /// Takes a sign or a keyword that must come next.
    pub(crate) fn expect(&mut self, token: &str) -> Result<()> {
        if self.accept(token) { Ok(()) } else { self.expected(&format!("`{token}`")) }
    }

    /// The error for a statement that writes, if the next word is one of `writes`.
    pub(crate) fn refuse_writes(&self, writes: &str) -> Result<()> {
        match self.sees_any(writes) {
            true => Err(Error::Unsupported(format!("{}, which writes,", self.word().to_uppercase()))),
            false => Ok(()),
        }
    }
}

/// The character of the escape that follows a backslash. Two UTF-16 escapes may make one.
pub(crate) fn unescape(chars: &mut std::str::Chars) -> Option<char> {
    let code = |chars: &mut std::str::Chars, digits: usize| {
        (0..digits).try_fold(0u32, |code, _| Some(code * 16 + chars.next()?.to_digit(16)?))
    };
    match chars.next()? {
        'U' => char::from_u32(code(chars, 8)?),
        'u' => {
            let first = code(chars, 4)?;
            char::from_u32(first).or_else(|| {
                *chars = chars.as_str().strip_prefix("\\u")?.chars();
                char::decode_utf16([first as u16, code(chars, 4)? as u16]).next()?.ok()
            })
        }
        letter => "\\'\"\n\t\r\u{8}\u{c}".chars().nth("\\'\"ntrbf".find(letter)?),
    }
}
