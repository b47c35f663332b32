//! Gephi's tables. An edge's `Type` is its direction and a node's `Label` its caption, so neither is a label.
//!
//! Any other table of ids and attributes is read as Gephi's nodes are.

use crate::source::Opening;
use crate::table::dialect::Dialect;
use crate::table::head::{Column, Head};
use crate::table::mapping::{EdgeColumns, Id, NodeColumns, Plan};
use crate::table::names::{Role, has_ends, role, word};
use crate::table::values::Values;

pub(super) const DIALECT: Dialect = Dialect { is_header, recognise, plan };

const IDS: [&str; 3] = ["id", "nodeid", "vertexid"];
const CAPTIONS: [&str; 7] = ["label", "labels", "name", "title", "type", "caption", "description"];

fn is_header(names: &[String]) -> bool {
    let is_end = |name: &String| matches!(role(name), Some(Role::Src | Role::Dst));
    let has = |words: &[&str]| names.iter().any(|name| words.contains(&word(name).as_str()));
    has(&IDS) && has(&CAPTIONS) && !names.iter().any(is_end)
}

/// The source and the target, if a `Type` beside them gives directions.
fn ends(head: &Head) -> Option<[&Column; 2]> {
    let is_direction = |value: &String| ["directed", "undirected", "mixed", "mutual"].contains(&word(value).as_str());
    head.column("type").filter(|kind| !kind.values.is_empty() && kind.values.iter().all(is_direction))?;
    Some([head.column("source")?, head.column("target")?])
}

fn id(head: &Head) -> Option<&Column> {
    head.columns.iter().find(|column| IDS.contains(&word(&column.name).as_str()))
}

fn recognise(head: &Head, opening: &Opening) -> bool {
    let name = opening.input().table_name().unwrap_or_default().to_lowercase();
    let is_named_nodes =
        ["node", "vertex", "vertices"].iter().any(|word| name.contains(word)) && !name.contains("edge");
    let is_nodes =
        head.has_names && !has_ends(&head.names()) && (is_header(&head.names()) || is_named_nodes || head.width == 1);
    ends(head).is_some() || (is_nodes && id(head).is_some())
}

fn plan(head: &Head, opening: &Opening) -> Result<Plan, String> {
    if let Some([src, dst]) = ends(head) {
        let label = head.column("kind").filter(|kind| !kind.values.is_empty()).or_else(|| head.column("label"));
        let default_label = Some(opening.default_label().into());
        let edges = EdgeColumns {
            src: Id::new(src.at, ""),
            dst: Id::new(dst.at, ""),
            label: label.map(|column| column.at),
            default_label,
        };
        return Ok(Plan::typed(
            Some(edges),
            None,
            "Gephi edges; an undirected one is stored once, so ask for (a)--(b)".into(),
        ));
    }
    let id = id(head).ok_or("a table of nodes needs an id")?;
    let is_reference = |column: &&Column| {
        let name = word(&column.name);
        column.at != id.at
            && !CAPTIONS.contains(&name.as_str())
            && (name.ends_with("id") || name == "parent")
            && Values::of(column).overlap(&Values::of(id)) >= 0.5
    };
    if let Some(other) = head.columns.iter().find(is_reference).filter(|_| opening.input().label.is_none()) {
        let (id, other) = (&id.name, &other.name);
        return Err(format!("the rows may be nodes (name the file as LABEL=FILE) or edges (--columns {id},{other})"));
    }
    let nodes =
        NodeColumns { id: Id::new(id.at, ""), labels: opening.input().vertex_labels(), ..NodeColumns::default() };
    let note = format!("a table of nodes, with ids in {}; to label them, name the file as LABEL=FILE", id.describe());
    Ok(Plan::typed(None, Some(nodes), note))
}
