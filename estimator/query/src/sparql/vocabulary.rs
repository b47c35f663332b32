//! The IRIs that the syntax itself uses, and the spelling of constants.

use crate::tree::Literal;

/// The predicate that `a` stands for.
pub const RDF_TYPE: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type";
/// The namespace of the datatypes.
pub const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

/// `iri` resolved against `base`, unless one of them is malformed.
pub fn resolved(base: &str, iri: &str) -> Option<String> {
    #[cfg(feature = "sparql")]
    return Some(oxiri::IriRef::parse(base).ok()?.resolve(iri).ok()?.into_inner());
    #[cfg(not(feature = "sparql"))]
    return [base, iri].concat().into();
}

/// The length and the datatype of the number that starts `text`, perhaps with a sign.
pub(super) fn number(text: &str) -> Option<(usize, &'static str)> {
    let bytes = text.as_bytes();
    let past_sign = |at: usize| at + usize::from(matches!(bytes.get(at), Some(b'+' | b'-')));
    let past_digits = |at: usize| at + bytes.iter().skip(at).take_while(|byte| byte.is_ascii_digit()).count();
    let start = past_sign(0);
    let whole = past_digits(start);
    let fraction = if bytes.get(whole) == Some(&b'.') { past_digits(whole + 1) } else { whole };
    if whole == start && fraction <= whole + 1 {
        return None;
    }
    let exponent = matches!(bytes.get(fraction), Some(b'e' | b'E')).then(|| past_sign(fraction + 1));
    Some(match exponent.filter(|&exponent| past_digits(exponent) > exponent) {
        Some(exponent) => (past_digits(exponent), "double"),
        None if fraction > whole + 1 => (fraction, "decimal"),
        None => (whole, "integer"),
    })
}

/// `text` in quotes, with the escapes of canonical N-Triples.
pub(super) fn quoted(text: &str) -> String {
    let mut quoted = String::from('"');
    for c in text.chars() {
        match "\"\\\n\r\t\u{8}\u{c}".find(c) {
            Some(at) => quoted.extend(['\\', char::from(b"\"\\nrtbf"[at])]),
            None if c.is_ascii_control() || matches!(c, '\u{fffe}' | '\u{ffff}') => {
                quoted += &format!("\\u{:04X}", u32::from(c));
            }
            None => quoted.push(c),
        }
    }
    quoted + "\""
}

impl Literal {
    /// Its form in N-Triples. `written` spells its datatype.
    pub fn to_ntriples(&self, written: impl FnOnce(&str) -> String) -> String {
        match self {
            Self::Null => "UNDEF".into(),
            Self::Boolean(truth) => truth.to_string(),
            Self::Number(digits) => digits.clone(),
            Self::Text(text) => quoted(text),
            Self::Typed { text, datatype } => format!("{}^^{}", quoted(text), written(datatype)),
            Self::Tagged { text, language } => format!("{}@{language}", quoted(text)),
        }
    }
}
