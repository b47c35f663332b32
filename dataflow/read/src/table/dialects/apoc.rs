//! APOC's CSV export, which has nodes and relationships in one table.

use crate::source::Opening;
use crate::table::dialect::Dialect;
use crate::table::head::Head;
use crate::table::mapping::{EdgeColumns, Id, LabelColumn, Listing, NodeColumns, Plan};
use crate::table::properties::Typing;

pub(super) const DIALECT: Dialect = Dialect { is_header, recognise: |head, _| is_header(&head.names()), plan };

fn is_header(names: &[String]) -> bool {
    let has_all =
        |wanted: &[&str]| wanted.iter().all(|wanted| names.iter().any(|name| name.eq_ignore_ascii_case(wanted)));
    has_all(&["_id", "_labels"]) || has_all(&["_start", "_end", "_type"])
}

fn plan(head: &Head, _: &Opening) -> Result<Plan, String> {
    let at = |name| head.column(name).map(|column| column.at);
    let edges = at("_start").zip(at("_end")).zip(at("_type")).map(|((src, dst), label)| EdgeColumns {
        src: Id::new(src, ""),
        dst: Id::new(dst, ""),
        label: Some(label),
        default_label: None,
    });
    let nodes = at("_id").zip(at("_labels")).map(|(id, at)| NodeColumns {
        id: Id::new(id, ""),
        lists: vec![LabelColumn { at, listing: Listing::Separated(b':'), removes: false }],
        ..NodeColumns::default()
    });
    Ok(Plan::typed(
        edges,
        nodes,
        "APOC export: nodes by _id and _labels, relationships by _start, _type and _end".into(),
    )
    .property_graph(Typing::Inferred))
}
