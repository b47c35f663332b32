//! The CSV of LDBC's generators: a table for each kind of node and of edge, with an id space for each kind of node.

use crate::source::Opening;
use crate::table::dialect::Dialect;
use crate::table::head::{Column, Head};
use crate::table::mapping::{EdgeColumns, Id, LabelColumn, Listing, NodeColumns, Plan};
use crate::table::names::{has_ends, word};
use crate::table::properties::Typing;

pub(super) const DIALECT: Dialect = Dialect { is_header, recognise, plan };

/// The kinds of the social network, which its file names spell in lower case, each with its id space.
const KINDS: [(&str, &str); 13] = [
    ("Person", "Person"),
    ("Forum", "Forum"),
    ("Post", "Post"),
    ("Comment", "Comment"),
    ("Tag", "Tag"),
    ("TagClass", "TagClass"),
    ("Place", "Place"),
    ("City", "Place"),
    ("Country", "Place"),
    ("Continent", "Place"),
    ("Organisation", "Organisation"),
    ("Company", "Organisation"),
    ("University", "Organisation"),
];

/// The columns in which the layouts with merged foreign keys keep edges.
const FOREIGN_KEYS: &str = "creator moderator place forumid replyofpost replyofcomment ispartof hastype issubclassof \
                            creatorpersonid moderatorpersonid locationcityid locationplaceid partofplaceid \
                            typetagclassid subclassoftagclassid";

/// A kind's label and id space, however its name is capitalised.
fn kind(name: &str) -> (String, String) {
    let lower = name.to_lowercase();
    let capitalised: String = lower.chars().take(1).flat_map(char::to_uppercase).chain(lower.chars().skip(1)).collect();
    let known = KINDS.iter().find(|(label, _)| label.eq_ignore_ascii_case(name));
    known.map_or((capitalised.clone(), capitalised), |&(label, space)| (label.into(), space.into()))
}

/// `Person` for `Person.id`, and for `Person.id.1`, as pandas renames a second one.
fn dotted(name: &str) -> Option<&str> {
    name.trim_end_matches(".1").strip_suffix(".id").filter(|kind| kind.starts_with(char::is_uppercase))
}

fn is_header(names: &[String]) -> bool {
    let has = |wanted: &str| names.iter().any(|name| name == wanted);
    let ids = names.iter().filter(|name| name.len() > 2 && name.ends_with("Id")).count();
    names.iter().any(|name| dotted(name).is_some())
        || (has("creationDate") && (has("id") || ids == 2))
        || (has("id") && has("url"))
}

/// The two ends with their id spaces. Newer generators write `Person1Id|Person2Id` in the table `Person_knows_Person`.
fn ends<'a>(head: &'a Head, table: &str) -> Option<[(&'a Column, String); 2]> {
    let marked = head.columns.iter().filter_map(|column| Some((column, kind(dotted(&column.name)?).1)));
    if let Ok(ends) = <[_; 2]>::try_from(marked.collect::<Vec<_>>()) {
        return Some(ends).filter(|_| head.column("id").is_none());
    }
    let [from, _, to] = table.split('_').collect::<Vec<_>>()[..] else { return None };
    let ids = head.columns.iter().filter(|column| column.name.len() > 2 && column.name.ends_with("Id"));
    let [src, dst] = ids.collect::<Vec<_>>()[..] else { return None };
    let is_known = |name: &str| KINDS.iter().any(|(label, _)| *label == name);
    (is_known(from) && is_known(to)).then(|| [(src, kind(from).1), (dst, kind(to).1)])
}

/// Whether it is a table of nodes: one of the social network's, or one that some table of edges refers to.
fn is_nodes(head: &Head, table: &str, opening: &Opening) -> bool {
    let reference = format!("{}.id", table.to_lowercase());
    let is_known = head.delimiter != Some(b',') && KINDS.iter().any(|(label, _)| label.eq_ignore_ascii_case(table));
    let is_referred_to = || {
        opening
            .survey
            .first_lines()
            .any(|line| line.to_lowercase().split(['|', ',', '\t', ';']).any(|name| name == reference))
    };
    let has_company = || opening.survey.tables.iter().any(|name| name.split('_').count() == 3);
    head.column("id").is_some()
        && !has_ends(&head.names())
        && ((is_known && (head.delimiter == Some(b'|') || has_company())) || is_referred_to())
}

fn recognise(head: &Head, opening: &Opening) -> bool {
    let table = opening.input().table_name().unwrap_or_default();
    head.has_names
        && (head.columns.iter().any(|column| dotted(&column.name).is_some())
            || ends(head, &table).is_some()
            || is_nodes(head, &table, opening))
}

fn plan(head: &Head, opening: &Opening) -> Result<Plan, String> {
    let table = opening.input().table_name().unwrap_or_default();
    if let Some([(src, from), (dst, to)]) = ends(head, &table) {
        let parts: Vec<&str> = table.split('_').collect();
        let named = if parts.len() > 2 && kind(parts[0]).1 == from {
            parts[1..parts.len() - 1].join("_")
        } else {
            table.clone()
        };
        let label = opening.given_label().map(String::from).or(Some(named).filter(|name| !name.is_empty()));
        let label = label.ok_or("LDBC's edges take their label from the file's name: give --label")?;
        let note = format!("LDBC edges from {from} to {to}, label {label}");
        let edges = EdgeColumns {
            src: Id::new(src.at, &from),
            dst: Id::new(dst.at, &to),
            label: None,
            default_label: Some(label),
        };
        return Ok(Plan::typed(Some(edges), None, note).property_graph(Typing::Inferred));
    }
    let Some(id) = head.column("id") else {
        if head.columns.iter().filter(|column| dotted(&column.name).is_some()).count() > 1 {
            return Err("more than two columns refer to nodes: choose two with --columns".into());
        }
        return Ok(Plan::typed(None, None, "LDBC attributes, which hold no edges".into()));
    };
    let is_key = |column: &&Column| {
        dotted(&column.name).is_some() || FOREIGN_KEYS.split_whitespace().any(|key| key == word(&column.name))
    };
    if let Some(key) = head.columns.iter().find(is_key) {
        return Err(format!(
            "{} holds edges, as in LDBC's layouts with merged foreign keys: use one with a file for each kind of edge",
            key.describe()
        ));
    }
    let (label, space) = kind(&table);
    let subtype = head.column("type").filter(|_| ["Place", "Organisation"].contains(&label.as_str()));
    let lists = Vec::from_iter(subtype.map(|column| LabelColumn {
        at: column.at,
        listing: Listing::Capitalised,
        removes: false,
    }));
    let mut labels = opening.input().vertex_labels();
    if labels.is_empty() {
        labels.push(label);
    }
    let note = format!("LDBC nodes, vertex label {}", labels.join(":"));
    Ok(Plan::typed(None, Some(NodeColumns { id: Id::new(id.at, &space), labels, lists, default_label: "" }), note))
}
