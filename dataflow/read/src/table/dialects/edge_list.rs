//! A plain list of edges.

use crate::source::{Opening, Traits};
use crate::table::columns::Columns;
use crate::table::head::{Column, Head};
use crate::table::mapping::{EdgeColumns, Id, Mapping, Plan};
use crate::table::values::written_two_ways;

pub(in crate::table) fn plan(head: &Head, opening: &Opening) -> Result<Plan, String> {
    let Columns { src, label, dst, is_guessed } = match &opening.options.columns {
        Some(spec) => Columns::given(spec, head)?,
        None => Columns::detected(head)?,
    };
    if let (Some(column), Some(given)) = (label, &opening.input().label) {
        return Err(format!(
            "the label may be {} (leave out `{given}=`) or {given:?} (--columns src,dst)",
            column.describe()
        ));
    }
    if let Some(id) = written_two_ways([src, dst]).filter(|_| opening.options.columns.is_none()) {
        return Err(format!(
            "{id}.0 and {id} may be two vertices (give --columns), or one that was saved as a float (save ids as integers)"
        ));
    }
    let default_label = opening.default_label();
    let described = label.map_or(format!("{default_label:?} for all"), Column::describe);
    let note = format!("source = {}, label = {described}, target = {}", src.describe(), dst.describe());
    let edges = EdgeColumns {
        src: Id::new(src.at, ""),
        dst: Id::new(dst.at, ""),
        label: label.map(|column| column.at),
        default_label: label.is_none().then(|| default_label.into()),
    };
    let is_guessed = is_guessed && (label.is_some() || opening.given_label().is_none());
    Ok(Plan {
        mapping: Mapping { edges: Some(edges), ..Mapping::default() },
        traits: Traits { is_guessed, may_lack_spaces: opening.options.columns.is_none(), ..Traits::noted(note) },
    })
}
