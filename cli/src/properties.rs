//! The types of a store's properties, as `import` and `inspect` show them.

use anyhow::Result;
use cegstat_dataflow::Store;
use cegstat_stats::internal::values::Origin;
use serde_json::{Value, json};

use crate::output::table;

/// An object for each property of the user's own.
pub(crate) fn described(store: &Store) -> Result<Vec<Value>> {
    let mut objects = Vec::new();
    for (name, key) in store.typing()?.keys.iter().filter(|(name, _)| !name.starts_with('@')) {
        let mut types: Vec<String> = key.domain().types.iter().map(ToString::to_string).collect();
        types.dedup();
        let is_guessed = key.origin == Origin::Guessed;
        objects.push(json!({"property": name, "types": types, "guessed": is_guessed, "misfits": key.misfits}));
    }
    Ok(objects)
}

/// Those objects as a table after an empty line, if there are any.
pub(crate) fn shown(objects: &[Value]) -> String {
    let row = |object: &Value| {
        let types: Vec<&str> = object["types"].as_array().into_iter().flatten().filter_map(Value::as_str).collect();
        let guessed = if object["guessed"] == true { " (guessed)" } else { "" };
        vec![
            object["property"].as_str().unwrap_or_default().into(),
            types.join(", ") + guessed,
            object["misfits"].to_string(),
        ]
    };
    match objects {
        [] => String::new(),
        _ => format!("\n\n{}", table(&["property", "type", "cells that do not fit"], 2, objects.iter().map(row))),
    }
}
