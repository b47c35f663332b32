//! The Gremlin CSV of Amazon Neptune: `~id` and `~label` for vertices, and `~from` and `~to` besides for edges.

use crate::source::Opening;
use crate::table::dialect::Dialect;
use crate::table::head::Head;
use crate::table::mapping::{EdgeColumns, Id, LabelColumn, Listing, NodeColumns, Plan};
use crate::table::properties::Typing;

pub(super) const DIALECT: Dialect = Dialect { is_header, recognise: |head, _| is_header(&head.names()), plan };

fn is_header(names: &[String]) -> bool {
    names.iter().any(|name| ["~id", "~from", "~to"].iter().any(|known| name.eq_ignore_ascii_case(known)))
}

fn plan(head: &Head, opening: &Opening) -> Result<Plan, String> {
    let at = |name| head.column(name).map(|column| column.at);
    match (at("~from"), at("~to"), at("~id")) {
        (Some(src), Some(dst), _) => {
            let default_label = Some(opening.default_label().into());
            let edges =
                EdgeColumns { src: Id::new(src, ""), dst: Id::new(dst, ""), label: at("~label"), default_label };
            Ok(Plan::typed(Some(edges), None, "Gremlin edges".into()).property_graph(Typing::Gremlin))
        }
        (None, None, Some(id)) => {
            let listing = Listing::Separated(opening.options.array_delimiter.unwrap_or(b';'));
            let lists = Vec::from_iter(at("~label").map(|at| LabelColumn { at, listing, removes: false }));
            let nodes = NodeColumns {
                id: Id::new(id, ""),
                labels: opening.input().vertex_labels(),
                lists,
                default_label: "vertex",
            };
            Ok(Plan::typed(None, Some(nodes), "Gremlin vertices".into()).property_graph(Typing::Gremlin))
        }
        _ => Err("Gremlin edges need both ~from and ~to".into()),
    }
}
