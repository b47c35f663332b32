//! Patterns, alone or in Cypher's `MATCH` clauses. The parser does not recurse.

use cegstat_stats::LabelName;

use super::pattern::{Atom, Query, Var};
use crate::error::{Error, Result};

/// Words that would change the number of rows, with what messages call them.
const UNSUPPORTED: [(&str, &str); 17] = [
    ("where", "a filter (WHERE)"),
    ("optional", "OPTIONAL MATCH"),
    ("with", "WITH"),
    ("unwind", "UNWIND"),
    ("union", "UNION"),
    ("call", "CALL"),
    ("distinct", "DISTINCT"),
    ("limit", "LIMIT"),
    ("skip", "SKIP"),
    ("offset", "OFFSET"),
    ("create", "CREATE"),
    ("merge", "MERGE"),
    ("delete", "DELETE"),
    ("set", "SET"),
    ("remove", "REMOVE"),
    ("shortestpath", "a variable-length path (shortestPath)"),
    ("allshortestpaths", "a variable-length path (allShortestPaths)"),
];

struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
    query: Query,
    edge_names: Vec<String>,
    /// The number of the `MATCH` clause at hand.
    clause: usize,
}

fn unsupported<T>(what: &str) -> Result<T> {
    Err(Error::Unsupported(what.into()))
}

pub(super) fn parse(text: &str) -> Result<Query> {
    let mut parser = Parser { text, rest: text, query: Query::default(), edge_names: Vec::new(), clause: 0 };
    parser.keyword("match");
    loop {
        parser.path()?;
        if parser.keyword("match") {
            parser.clause += 1;
        } else if !parser.eat(",") {
            break;
        }
    }
    if parser.keyword("return") {
        parser.projection()?;
    }
    parser.eat(";");
    parser.skip();
    if parser.rest.is_empty() {
        Ok(parser.query)
    } else {
        parser.expected("an edge, a comma, MATCH, RETURN or the end")
    }
}

impl<'a> Parser<'a> {
    /// Skips blanks and comments.
    fn skip(&mut self) {
        loop {
            self.rest = self.rest.trim_start();
            self.rest = match self.rest.get(..2) {
                Some("//") => self.rest.split_once('\n').map_or("", |(_, rest)| rest),
                Some("/*") if self.rest.contains("*/") => self.rest.split_once("*/").map_or("", |(_, rest)| rest),
                _ => return,
            };
        }
    }

    fn sees(&mut self, token: &str) -> bool {
        self.skip();
        self.rest.starts_with(token)
    }

    fn eat(&mut self, token: &str) -> bool {
        self.sees(token).then(|| self.rest = &self.rest[token.len()..]).is_some()
    }

    fn word(&mut self) -> &'a str {
        self.skip();
        self.rest.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap_or_default()
    }

    fn keyword(&mut self, keyword: &str) -> bool {
        self.word().eq_ignore_ascii_case(keyword).then(|| self.rest = &self.rest[keyword.len()..]).is_some()
    }

    fn refuse_keyword(&mut self) -> Result<()> {
        let word = self.word();
        UNSUPPORTED.iter().find(|entry| entry.0.eq_ignore_ascii_case(word)).map_or(Ok(()), |entry| unsupported(entry.1))
    }

    fn expected<T>(&mut self, what: &str) -> Result<T> {
        self.refuse_keyword()?;
        let column = self.text[..self.text.len() - self.rest.len()].chars().count() + 1;
        let found = self.rest.chars().next().map_or("the end".into(), |c| format!("{c:?}"));
        Err(Error::Syntax { column, cause: format!("expected {what}, found {found}") })
    }

    fn expect(&mut self, token: &str) -> Result<()> {
        if self.eat(token) { Ok(()) } else { self.expected(&format!("`{token}`")) }
    }

    /// The rest of a text that `quote` has opened. A backtick is escaped by another, a quote by a backslash.
    fn quoted(&mut self, quote: char) -> Result<String> {
        let (mut text, mut chars) = (String::new(), self.rest.chars());
        while let Some(c) = chars.next() {
            match c {
                '`' if quote == '`' && chars.as_str().starts_with('`') => text.extend(chars.next()),
                '\\' if quote != '`' => match chars.next() {
                    Some(c @ ('\\' | '\'' | '"')) => text.push(c),
                    Some('n') => text.push('\n'),
                    Some('t') => text.push('\t'),
                    _ => return unsupported("an escape other than \\\\, \\', \\\", \\n and \\t"),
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

    fn name(&mut self) -> Result<Option<String>> {
        if self.eat("`") {
            return self.quoted('`').map(Some);
        }
        let word = self.word();
        self.rest = &self.rest[word.len()..];
        Ok((!word.is_empty()).then(|| word.into()))
    }

    /// `A|B|:C`, after the colon.
    fn labels(&mut self, kind: fn(String) -> LabelName) -> Result<Vec<LabelName>> {
        let mut labels = Vec::new();
        while labels.is_empty() || self.eat("|:") || self.eat("|") {
            if self.sees("!") || self.sees("%") || self.sees("(") {
                return unsupported("a label expression with !, % or parentheses");
            }
            let Some(name) = self.name()?.filter(|name| !name.is_empty()) else { return self.expected("a label") };
            labels.push(kind(name));
        }
        Ok(labels)
    }

    fn node(&mut self) -> Result<Var> {
        self.expect("(")?;
        if self.sees("(") {
            return unsupported("a nested or variable-length pattern");
        }
        let var = match self.name()? {
            Some(name) => self.query.var(&name)?,
            None => self.query.anonymous()?,
        };
        let mut groups = Vec::new();
        let mut has_and = false;
        while self.eat(":") || (!groups.is_empty() && self.sees("&")) {
            has_and |= self.eat("&");
            groups.push(self.labels(LabelName::Vertex)?);
        }
        // In Cypher, & binds more tightly than |.
        if has_and && groups.iter().any(|labels| labels.len() > 1) {
            return unsupported("a label expression with both & and |");
        }

        groups
            .into_iter()
            .try_for_each(|labels| self.query.add(Atom { src: var, dst: var, labels, directed: true, clause: 0 }))?;
        while self.eat("{") {
            let name = self.constant()?;
            if !self.query.constants.contains(&(var, name.clone())) {
                self.query.constants.push((var, name));
            }
        }
        self.expect(")").map(|()| var)
    }

    /// `id: 'name'}`, which fixes a node to one vertex.
    fn constant(&mut self) -> Result<String> {
        const FILTER: &str = "a filter on a property other than {id: 'vertex'}";
        if self.name()?.as_deref() != Some("id") || !self.eat(":") {
            return unsupported(FILTER);
        }
        let name = match ['\'', '"'].into_iter().find(|quote| self.eat(&quote.to_string())) {
            Some(quote) => Some(self.quoted(quote)?),
            None => self.name()?.filter(|number| number.bytes().all(|byte| byte.is_ascii_digit())),
        };
        name.filter(|_| self.eat("}")).map_or_else(|| unsupported(FILTER), Ok)
    }

    /// What is between an edge's square brackets.
    fn details(&mut self) -> Result<Vec<LabelName>> {
        if let Some(name) = self.name()? {
            if self.edge_names.contains(&name) {
                return unsupported("a relationship variable that is used twice");
            }
            self.edge_names.push(name);
        }
        let labels = if self.eat(":") { self.labels(LabelName::Edge)? } else { Vec::new() };
        if self.sees("*") {
            return unsupported("a variable-length relationship (*)");
        }
        if self.sees("{") {
            return unsupported("a filter on a relationship's properties");
        }
        self.expect("]").map(|()| labels)
    }

    fn path(&mut self) -> Result<()> {
        let start = self.rest;
        if self.name()?.is_none() || !self.eat("=") {
            self.rest = start;
        }
        let mut from = self.node()?;
        while self.sees("-") || self.sees("<") {
            let leftwards = self.eat("<");
            self.expect("-")?;
            let labels = if self.eat("[") { self.details()? } else { Vec::new() };
            self.expect("-")?;
            let rightwards = self.eat(">");
            if self.sees("{") || self.sees("+") || self.sees("*") {
                return unsupported("a variable-length relationship");
            }
            let to = self.node()?;
            let (src, dst) = if leftwards && !rightwards { (to, from) } else { (from, to) };
            self.query.add(Atom { src, dst, labels, directed: leftwards != rightwards, clause: self.clause })?;
            from = to;
        }
        Ok(())
    }

    /// Skips what is returned, which leaves the number of matches as it is, but for the refused words.
    fn projection(&mut self) -> Result<()> {
        if self.word().is_empty() && (self.rest.is_empty() || self.sees(";")) {
            return self.expected("what to return");
        }
        while !self.sees(";") && !self.rest.is_empty() {
            if self.eat(".") || self.keyword("as") {
                self.name()?;
            } else if let Some(quote) = ['\'', '"'].into_iter().find(|quote| self.eat(&quote.to_string())) {
                self.quoted(quote)?;
            } else if self.keyword("match") || ["-[", "--", "->", "<-", "{"].iter().any(|token| self.sees(token)) {
                return unsupported("a pattern or subquery after RETURN");
            } else {
                self.refuse_keyword()?;
                if self.name()?.is_none() {
                    self.rest = &self.rest[self.rest.chars().next().map_or(0, char::len_utf8)..];
                }
            }
        }
        Ok(())
    }
}
