//! An RDF literal is a vertex, named by its N-Triples form. What filters can test of it are its properties.

use crate::property_list::PropertyList;
use crate::value::Value;

/// A literal's language, in lower case. It is empty for a literal that has none, and null for an IRI or a blank node.
pub const LANGUAGE: &str = "@lang";
/// The text of a literal that has a language.
pub const TAGGED_TEXT: &str = "@text";
/// The value of any other literal.
pub const VALUE: &str = "@value";

const XSD: &str = "http://www.w3.org/2001/XMLSchema#";
const NUMBERS: &str = "integer decimal double float long int short byte nonNegativeInteger positiveInteger \
    nonPositiveInteger negativeInteger unsignedLong unsignedInt unsignedShort unsignedByte";

/// The value of a literal that has no language.
pub fn value(text: &str, datatype: &str) -> Value {
    let value = match datatype.strip_prefix(XSD).unwrap_or_default() {
        "string" => Some(Value::Text(text.into())),
        "boolean" if ["0", "1"].contains(&text) => Some(Value::Bool(text == "1")),
        "boolean" => Value::boolean(text),
        "date" | "dateTime" | "dateTimeStamp" => Value::time(text),
        name if NUMBERS.split_whitespace().any(|number| number == name) => Value::number(text),
        _ => None,
    };
    value.unwrap_or(Value::Other)
}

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

/// The properties of the vertex `name`, if it is a literal.
pub fn properties(name: &[u8]) -> Option<Vec<u8>> {
    let (text, suffix) = str::from_utf8(name.strip_prefix(b"\"")?).ok()?.rsplit_once('"')?;
    let text = unescaped(text)?;
    let (language, key, value) = match suffix.strip_prefix('@') {
        Some(language) => (language, TAGGED_TEXT, Value::Text(text)),
        None if suffix.is_empty() => ("", VALUE, Value::Text(text)),
        None => ("", VALUE, value(&text, suffix.strip_prefix("^^<")?.strip_suffix('>')?)),
    };
    let mut bytes = Vec::new();
    PropertyList::push(LANGUAGE, &Value::Text(language.to_ascii_lowercase()), &mut bytes);
    PropertyList::push(key, &value, &mut bytes);
    Some(bytes)
}
