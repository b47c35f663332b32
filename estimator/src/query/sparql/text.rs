//! From SPARQL's text to its parser's tree, within limits, and back to the user's words.

use cegstat_stats::internal::naming::{BASE, RDF_TYPE, iri_name};
use spargebra::SparqlParser;

use crate::error::{Error, Result};

/// The parser recurses, and backtracks within round and square brackets. So it is limited before it runs.
const DEEPEST: usize = 24;
const DEEPEST_ROUND: usize = 8;
const MOST_OPERATORS: usize = 512;

/// The text without most of its IRIs and strings. What might hide a bracket stays.
fn skeleton(text: &str) -> String {
    let (mut skeleton, mut rest) = (String::new(), text);
    while let Some(c) = rest.chars().next() {
        let after = &rest[c.len_utf8()..];
        let end = match c {
            '<' => {
                after.find(|c: char| c <= ' ' || "<>\"{}|^`([".contains(c)).filter(|&at| after[at..].starts_with('>'))
            }
            '"' | '\'' => after.find([c, '\\', '\n', '(', '[', '{']).filter(|&at| after[at..].starts_with(c)),
            _ => None,
        };
        skeleton.extend(end.is_none().then_some(c));
        rest = &after[end.map_or(0, |end| end + 1)..];
    }
    skeleton
}

fn check_size(text: &str) -> Result<()> {
    let mut open = Vec::new();
    let mut operators = 0;
    for c in skeleton(text).chars() {
        match c {
            '(' | '[' | '{' => open.push(c),
            ')' | ']' | '}' => _ = open.pop(),
            _ => {}
        }
        operators += usize::from("([{/|!^+-*&<".contains(c));
        if open.len() > DEEPEST
            || open.iter().filter(|&&c| c != '{').count() > DEEPEST_ROUND
            || operators > MOST_OPERATORS
        {
            return Err(Error::Limit(format!(
                "a SPARQL query nests at most {DEEPEST} deep, {DEEPEST_ROUND} in round and square brackets, and has at most {MOST_OPERATORS} operators"
            )));
        }
    }
    Ok(())
}

/// The text with what `write` makes of each of its comments, strings, IRIs, escapes and other characters.
fn rewritten(text: &str, write: impl Fn(&mut String, &str)) -> String {
    let mut rewritten = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(c) = rest.chars().next() {
        let quote = ["\"\"\"", "\'\'\'", "\"", "\'"].into_iter().find(|quote| rest.starts_with(quote));
        let length = match (c, quote) {
            ('#', _) => rest.find(['\n', '\r']).unwrap_or(rest.len()),
            ('\\', _) => rest.chars().take(2).map(char::len_utf8).sum(),
            // A comparison may look like the start of an IRI, so that is only copied, with its `#` and its quotes.
            ('<', _) => {
                let end = rest[1..].find(|c: char| c <= ' ' || "<>\"{}|^`".contains(c));
                end.filter(|&at| rest[1 + at..].starts_with('>')).map_or(1, |at| at + 2)
            }
            (_, Some(quote)) => {
                let mut is_escaped = false;
                let closes = |&(at, c): &(usize, char)| {
                    let was_escaped = is_escaped;
                    is_escaped = c == '\\' && !was_escaped;
                    !was_escaped && rest[at..].starts_with(quote)
                };
                rest.char_indices().skip(quote.len()).find(closes).map_or(rest.len(), |(at, _)| at + quote.len())
            }
            _ => c.len_utf8(),
        };
        write(&mut rewritten, &rest[..length]);
        rest = &rest[length..];
    }
    rewritten
}

/// The text with blanks for its comments and strings.
fn blanked(text: &str) -> String {
    rewritten(text, |blanked, piece| {
        blanked.push_str(if piece.starts_with(['#', '\\', '"', '\'']) { " " } else { piece })
    })
}

/// The text with each byte in its place, but with no keyword or bracket in a comment, a string or an IRI.
pub(crate) fn masked(text: &str) -> String {
    rewritten(text, |masked, piece| match piece.as_bytes() {
        [b'#', ..] => masked.push_str(&" ".repeat(piece.len())),
        [b'\\', ..] => masked.push_str(&"_".repeat(piece.len())),
        [b'"' | b'\'' | b'<', _, ..] => masked.push_str(&"\"".repeat(piece.len())),
        _ => masked.push_str(piece),
    })
}

/// What makes a whole query of a group or of bare triples.
fn frame(text: &str) -> [&'static str; 2] {
    match text.trim_start().chars().next() {
        Some('?' | '$' | '<' | ':') => ["SELECT * {", "\n}"],
        Some('{') => ["SELECT * ", ""],
        _ => ["", ""],
    }
}

pub(crate) fn completed(text: &str) -> String {
    frame(text).join(text)
}

pub(crate) fn parse(text: &str) -> Result<spargebra::Query> {
    let blanked = blanked(text);
    // Where it is unclear what is a string, or strings and comments seem to have very many brackets, all of the text counts.
    let is_unclear = blanked.contains('\'') || skeleton(text).matches(['(', '[', '{', '!']).count() > MOST_OPERATORS;
    check_size(if is_unclear { text } else { &blanked })?;

    // Unless it is declared, `:` stands for the base, so `:Paris` is the vertex `Paris`.
    let parser = SparqlParser::new().with_base_iri(BASE).and_then(|parser| {
        parser.with_prefix("", BASE)?.with_prefix("rdf", RDF_TYPE.trim_end_matches("type"))?.with_prefix("xsd", XSD)
    });
    let parser = parser.map_err(|cause| Error::Refused(cause.to_string()))?;
    parser.parse_query(&completed(text)).map_err(|error| {
        let mut words = blanked.split(|c: char| c.is_whitespace() || c == '{');
        match words.find(|word| ["INSERT", "DELETE", "LOAD", "CLEAR", "DROP"].contains(&word.to_uppercase().as_str())) {
            Some(word) => Error::Unsupported(format!("{}, which writes,", word.to_uppercase())),
            None => syntax(text, frame(text)[0].len(), &error.to_string()),
        }
    })
}

/// The parser says `error at LINE:COLUMN: expected ...`, with a long list of characters.
fn syntax(text: &str, added: usize, message: &str) -> Error {
    let place = message.strip_prefix("error at ").and_then(|rest| rest.split_once(": "));
    let column = place.and_then(|(place, _)| {
        let (line, column) = place.split_once(':')?;
        let (line, column): (usize, usize) = (line.parse().ok()?, column.parse().ok()?);
        let before: usize = text.lines().take(line - 1).map(|line| line.chars().count() + 1).sum();
        Some((before + column).saturating_sub(if line == 1 { added } else { 0 }))
    });
    let cause = place.map_or(message, |place| place.1);
    let cause = if cause.contains("Prefix not found") {
        "a prefix is not declared"
    } else {
        cause.lines().next().unwrap_or_default()
    };
    Error::Syntax {
        column: column.unwrap_or(1).max(1),
        cause: format!("in SPARQL, {}", cause.chars().take(120).collect::<String>()),
    }
}

const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

/// The prefixes of a query, each with its IRI.
pub(crate) struct Prefixes(pub Vec<(String, String)>);

impl Prefixes {
    pub(crate) fn of(text: &str) -> Self {
        let blanked = blanked(text);
        let declaration = |piece: &str| {
            let (before, iri) = piece.rsplit_once('<')?;
            let name = before.trim().get(6..).filter(|_| before.trim()[..6].eq_ignore_ascii_case("prefix"))?;
            Some((name.trim().to_owned(), iri.to_owned()))
        };
        Self(blanked.split('>').filter_map(declaration).collect())
    }

    fn iri(&self, iri: &str) -> String {
        let is_word = |rest: &&str| rest.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        let is_latest = |prefix: &&(String, String)| self.0.iter().rfind(|other| other.0 == prefix.0) == Some(prefix);
        let short = |(name, start): &(String, String)| {
            Some(format!("{name}{}", iri.strip_prefix(start.as_str()).filter(is_word)?))
        };
        let undeclared = || {
            Some(format!(":{}", iri.strip_prefix(BASE).filter(is_word)?))
                .filter(|_| self.0.iter().all(|prefix| prefix.0 != ":"))
        };
        self.0
            .iter()
            .rev()
            .filter(is_latest)
            .find_map(short)
            .or_else(undeclared)
            .unwrap_or_else(|| format!("<{}>", iri_name(iri)))
    }

    /// What the parser prints, with the query's own prefixes. Strings stay as they are.
    pub(crate) fn shorten(&self, printed: &impl ToString) -> String {
        let printed = printed.to_string();
        let mut words = String::new();
        let mut rest = printed.as_str();
        while let Some(at) = rest.find(['<', '"']) {
            words.push_str(&rest[..at]);
            rest = &rest[at..];
            let mut is_escaped = false;
            let ends_string = |c| {
                let ends = !is_escaped && c == '"';
                is_escaped = c == '\\' && !is_escaped;
                ends
            };
            let end =
                rest.strip_prefix('"').map_or_else(|| rest[1..].find(['>', ' ']), |string| string.find(ends_string));
            let (token, after) = rest.split_at(end.map_or(rest.len(), |end| end + 2));
            match token.strip_prefix('<').and_then(|token| token.strip_suffix('>')) {
                Some(iri) => words.push_str(&self.iri(iri)),
                None => words.push_str(token),
            }
            rest = after;
        }
        words + rest
    }
}
