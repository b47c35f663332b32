//! The properties of one vertex or edge, as the bytes that readers, stores and logs share.

use std::collections::BTreeMap;

use super::value::Value;

/// Keys with their values, by ascending key. In a change, a null removes its key.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PropertyList<'a>(pub &'a [u8]);

impl<'a> PropertyList<'a> {
    /// Appends a property, whose key must be above those before it.
    pub fn push(key: &str, value: &Value, bytes: &mut Vec<u8>) {
        postcard::to_io(&(key, value.stored().as_ref().unwrap_or(value)), bytes).expect("a vector takes all bytes");
    }

    /// Whether there is no property.
    pub fn is_empty(self) -> bool {
        self.0.is_empty()
    }

    /// Each key with its value.
    pub fn iter(mut self) -> impl Iterator<Item = (&'a str, Value)> {
        std::iter::from_fn(move || {
            let property;
            (property, self.0) = postcard::take_from_bytes(self.0).ok()?;
            Some(property)
        })
    }

    /// The value of `key`, which is null if there is none.
    pub fn get(self, key: &str) -> Value {
        self.iter().find(|property| property.0 == key).map_or(Value::Null, |property| property.1)
    }

    /// The list after `changes`.
    pub fn updated(self, changes: PropertyList<'a>) -> Vec<u8> {
        let mut bytes = Vec::new();
        for (key, value) in self.iter().chain(changes.iter()).collect::<BTreeMap<_, _>>() {
            if value != Value::Null {
                Self::push(key, &value, &mut bytes);
            }
        }
        bytes
    }
}
