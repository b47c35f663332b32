//! What the columns of a table mean, whether it is delimited text or Parquet.
//!
//! A [`Dialect`] recognises a [`Head`] and gives the [`Mapping`] from rows to records.

mod columns;
mod dialect;
mod dialects;
pub(crate) mod head;
mod header;
pub(crate) mod kind;
pub(crate) mod layout;
pub(crate) mod mapping;
mod names;
pub(crate) mod properties;
pub(crate) mod sign;
mod signs;
pub(crate) mod values;

use self::dialect::Dialect;
use self::head::Head;
pub(crate) use self::mapping::Plan;
use self::sign::Sign;
use crate::source::{Opening, Purpose};

/// How to read a table, or why that is unclear.
pub(crate) fn plan(mut head: Head, opening: &Opening) -> Result<Plan, String> {
    let sign = signs::take(&mut head, opening)?;
    let constants = head.add_partitions(opening.input().partitions());
    // Columns that the user has chosen make any table a plain list of edges.
    let is_chosen = opening.options.columns.is_some();
    let dialect: Option<&Dialect> =
        dialects::DIALECTS.iter().find(|dialect| !is_chosen && (dialect.recognise)(&head, opening));
    let mut plan =
        dialect.map_or(dialects::edge_list::plan as fn(&Head, &Opening) -> _, |dialect| dialect.plan)(&head, opening)?;
    plan.mapping.sign = sign;
    plan.mapping.width = head.width;
    plan.mapping.constants = constants;
    let mut used = plan.mapping.columns();
    used.extend(plan.mapping.edges.iter().filter_map(|edges| edges.label));
    plan.mapping.properties = properties::all(&head, &used, plan.mapping.typing)?;
    plan.mapping.keeps_spellings = opening.purpose != Purpose::Edges;
    plan.traits.properties = plan.mapping.properties.iter().map(properties::PropertyColumn::named).collect();
    plan.mapping.properties.retain(|column| properties::is_kept(&column.key, opening.options));
    plan.mapping.sets_vertices = !plan.mapping.is_typed && plan.traits.properties.is_empty();
    if !plan.mapping.properties.is_empty() {
        let keys: Vec<&str> = plan.mapping.properties.iter().map(|column| column.key.as_str()).collect();
        plan.traits.note += &format!("; properties {}", keys.join(", "));
    }
    for column in plan.mapping.properties.iter().filter(|column| column.is_ambiguous) {
        plan.traits.note += &format!("; {} stays text, since its values can be read in several ways", column.key);
    }
    plan.traits.has_signs = matches!(sign, Sign::Column { .. });
    plan.traits.id_spaces = plan.mapping.id_spaces();
    if let Sign::Column { at: at @ 1.., .. } = sign {
        plan.traits.note += &format!(", sign = column {}", at + 1);
    }
    Ok(plan)
}
