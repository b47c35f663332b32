//! The groups of a valid SPARQL query that start with triples, found in its masked text.

use std::ops::Range;

/// Places in the text.
#[derive(Default)]
pub(super) struct Group {
    /// The triples that only filters and `VALUES` come before.
    pub triples: Vec<Range<usize>>,
    /// The `VALUES` among those triples, and all filters, which hold for the whole group wherever they stand.
    pub conditions: Vec<Range<usize>>,
}

#[derive(Default)]
pub(super) struct Found {
    /// Where the declarations end.
    pub prologue: usize,
    pub groups: Vec<Group>,
    /// Whether there are triples that an engine may look up for each row before them, so that they have no plan of their own.
    pub has_later_triples: bool,
}

const KEYWORDS: [&str; 8] = ["filter", "values", "bind", "optional", "minus", "service", "union", "select"];

struct Scanner<'a> {
    text: &'a [u8],
    at: usize,
    found: Found,
}

fn is_in_name(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || !byte.is_ascii() || b"_:?$-%@".contains(&byte)
}

impl Scanner<'_> {
    /// Takes a name, a keyword or one sign. Only a prefixed name has dots, and never at its end.
    fn token(&mut self) -> Range<usize> {
        self.at += self.text[self.at..].iter().take_while(|byte| byte.is_ascii_whitespace()).count();
        let start = self.at;
        let rest = &self.text[start..];
        let dotted = rest.iter().take_while(|&&byte| is_in_name(byte) || byte == b'.').count();
        let is_prefixed = rest.first().is_some_and(|first| !b"?$.@".contains(first)) && rest[..dotted].contains(&b':');
        let length = if is_prefixed { dotted } else { rest.iter().take_while(|&&byte| is_in_name(byte)).count() };
        self.at += length.max(1).min(rest.len());
        start..self.at
    }

    fn keyword(&self, token: &Range<usize>, words: &[&'static str]) -> Option<&'static str> {
        words.iter().copied().find(|word| word.as_bytes().eq_ignore_ascii_case(&self.text[token.clone()]))
    }

    /// Passes all up to the first of `openers`, and what that encloses.
    fn pass(&mut self, openers: &[u8]) {
        self.at += self.text[self.at..].iter().take_while(|byte| !openers.contains(byte)).count();
        let mut depth = 0;
        while let Some(byte) = self.text.get(self.at) {
            depth += i32::from(b"({".contains(byte)) - i32::from(b")}".contains(byte));
            self.at += 1;
            if depth == 0 {
                break;
            }
        }
    }

    /// What follows `SELECT` or `ASK`, up to the end of its group.
    fn select(&mut self) {
        loop {
            let token = self.token();
            match self.text.get(token.start) {
                Some(b'{') => return self.group(true),
                Some(b'(') => {
                    self.at = token.start;
                    self.pass(b"(");
                }
                Some(_) => {}
                None => return,
            }
        }
    }

    /// What follows `{`. A group `is_alone` if no rows come into it.
    fn group(&mut self, is_alone: bool) {
        let mut group = Group::default();
        let mut is_leading = is_alone;
        let mut in_subquery = false;
        let mut triples: Option<Range<usize>> = None;
        // Whether the branches of the union at hand are alone.
        let mut are_branches_alone = None;
        loop {
            let token = self.token();
            let sign = self.text.get(token.start).copied().unwrap_or(b'}');
            let keyword = self.keyword(&token, &KEYWORDS);
            if keyword.is_none() && !b"{}".contains(&sign) {
                if !in_subquery && (triples.is_some() || sign != b'.') {
                    triples.get_or_insert(token.clone()).end = token.end;
                }
                continue;
            }
            self.found.has_later_triples |= triples.is_some() && !is_leading;
            group.triples.extend(triples.take().filter(|_| is_leading));
            let is_first = is_leading && group.triples.is_empty() && group.conditions.is_empty();
            match keyword {
                None if sign == b'}' => break,
                None => self.group(*are_branches_alone.get_or_insert(is_first)),
                Some("union") => continue,
                Some("select") => {
                    self.select();
                    in_subquery = true;
                }
                Some(word @ ("filter" | "values")) => {
                    self.pass(if word == "filter" { b"({" } else { b"{" });
                    let has_group = word == "filter" && self.text[token.start..self.at].contains(&b'{');
                    self.found.has_later_triples |= has_group;
                    if !has_group && (word == "filter" || is_leading) {
                        let dot = self.text[self.at..].iter().position(|byte| !byte.is_ascii_whitespace());
                        self.at += dot.filter(|&dot| self.text[self.at + dot] == b'.').map_or(0, |dot| dot + 1);
                        group.conditions.push(token.start..self.at);
                    }
                    are_branches_alone = Some(false).filter(|_| !is_first);
                    continue;
                }
                Some("bind") => self.pass(b"("),
                Some("service") => self.pass(b"{"),
                Some(_) => are_branches_alone = Some(false),
            }
            is_leading = false;
            let after = self.at;
            let next = self.token();
            self.at = after;
            are_branches_alone = are_branches_alone.filter(|_| self.keyword(&next, &["union"]).is_some());
        }
        self.found.groups.extend((!group.triples.is_empty()).then_some(group));
    }
}

pub(super) fn groups(masked: &str) -> Found {
    let mut scanner = Scanner { text: masked.as_bytes(), at: 0, found: Found::default() };
    while scanner.at < masked.len() {
        let token = scanner.token();
        if scanner.keyword(&token, &["select", "ask"]).is_some() {
            scanner.found.prologue = token.start;
            scanner.select();
            break;
        }
    }
    scanner.found
}
