//! An RDF literal is a vertex, named by its N-Triples form. What filters can test of it are its properties.

use super::list::PropertyList;
use super::value::Value;
use super::xsd;

/// A literal's language, in lower case. It is empty for a literal that has none, and null for an IRI or a blank node.
pub const LANGUAGE: &str = "@lang";
/// The text of a literal that has a language.
pub const TAGGED_TEXT: &str = "@text";
/// The value of any other literal.
pub const VALUE: &str = "@value";

fn unescaped(text: &str) -> Option<String> {
    let mut plain = String::with_capacity(text.len());
    let mut rest = text;
    while let Some((before, escape)) = rest.split_once('\\') {
        let (length, c) = match escape.chars().next()? {
            'u' => (5, char::from_u32(u32::from_str_radix(escape.get(1..5)?, 16).ok()?)?),
            letter => (1, "\"\\\n\r\t\u{8}\u{c}".chars().nth("\"\\nrtbf".find(letter)?)?),
        };
        plain.push_str(before);
        plain.push(c);
        rest = &escape[length..];
    }
    Some(plain + rest)
}

/// What stands within the quotes of a literal's name, and what follows them.
fn parts(name: &[u8]) -> Option<(&str, &str)> {
    str::from_utf8(name.strip_prefix(b"\"")?).ok()?.rsplit_once('"')
}

fn datatype(suffix: &str) -> Option<&str> {
    suffix.strip_prefix("^^<")?.strip_suffix('>')
}

/// The two properties of a literal, by ascending key.
fn fields(name: &[u8]) -> Option<[(&'static str, Value); 2]> {
    let (text, suffix) = parts(name)?;
    let text = unescaped(text)?;
    let (language, key, value) = match suffix.strip_prefix('@') {
        Some(language) => (language, TAGGED_TEXT, Value::Text(text)),
        None if suffix.is_empty() => ("", VALUE, Value::Text(text)),
        None => ("", VALUE, xsd::value(&text, datatype(suffix)?)),
    };
    Some([(LANGUAGE, Value::Text(language.to_ascii_lowercase())), (key, value)])
}

/// One property of the vertex `name`, which is null unless that is a literal.
pub fn field(name: &[u8], key: &str) -> Value {
    fields(name).into_iter().flatten().find(|field| field.0 == key).map_or(Value::Null, |field| field.1)
}

/// The properties of the vertex `name`, if it is a literal.
pub fn properties(name: &[u8]) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    for (key, value) in fields(name)? {
        PropertyList::push(key, &value, &mut bytes);
    }
    Some(bytes)
}

/// The name that Oxigraph would give a literal, unless it is this one.
#[inline]
pub fn respelled_name(name: &[u8]) -> Option<String> {
    let (text, suffix) = name.ends_with(b">").then(|| parts(name))??;
    xsd::respelled(text, datatype(suffix)?).map(|(text, datatype)| format!("\"{text}\"^^<{datatype}>"))
}
