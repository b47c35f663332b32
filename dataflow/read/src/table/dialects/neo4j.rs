//! The files of `neo4j-admin database import`.

use crate::source::Opening;
use crate::survey::Survey;
use crate::table::dialect::Dialect;
use crate::table::head::Head;
use crate::table::mapping::{EdgeColumns, Id, LabelColumn, Listing, NodeColumns, Plan};
use crate::table::properties::{Typing, option};

pub(super) const DIALECT: Dialect = Dialect { is_header, recognise: |head, _| is_header(&head.names()), plan };

/// A field of a header, as in `name:START_ID(Person){id-type:long}`.
struct Field<'a> {
    /// In upper case.
    kind: String,
    space: &'a str,
    options: &'a str,
}

impl<'a> Field<'a> {
    fn parse(name: &'a str) -> Option<Self> {
        let (name, options) = name.split_once('{').unwrap_or((name, ""));
        let (name, space) = name.split_once('(').filter(|(name, _)| name.contains(':')).unwrap_or((name, ""));
        let kind = name.rsplit_once(':')?.1.trim().to_ascii_uppercase();
        Some(Self { kind, space: space.trim().trim_end_matches(')'), options })
    }

    fn option(&self, key: &str) -> Option<&'a str> {
        option(self.options, key)
    }

    fn is_integer(&self) -> bool {
        self.option("id-type").is_some_and(|kind| ["int", "integer", "long"].contains(&kind.to_lowercase().as_str()))
    }
}

fn is_header(names: &[String]) -> bool {
    // An id such as `urn:id` is data, unless something else in the row speaks of a header.
    let kinds: Vec<String> =
        names.iter().filter(|name| !name.contains('/')).filter_map(|name| Some(Field::parse(name)?.kind)).collect();
    let has = |wanted: &str| kinds.iter().any(|kind| kind == wanted);
    let is_triple =
        names.len() == 3 && kinds.len() == 3 && !has("LABEL") && !names.iter().any(|name| name.contains(":ID"));
    has("START_ID") || has("END_ID") || (has("ID") && !is_triple)
}

fn names_in(line: &str) -> impl Iterator<Item = &str> {
    let mut is_in_options = false;
    let names = line.split(move |c| {
        is_in_options = (is_in_options || c == '{') && c != '}';
        !is_in_options && ",|;\t".contains(c)
    });
    names.map(|name| name.trim().trim_matches('"'))
}

/// The id fields of every input's header, a list for each.
fn all_ids(survey: &Survey) -> impl Iterator<Item = Vec<Field<'_>>> {
    let ids = |line| names_in(line).filter_map(Field::parse).filter(|field| field.kind.ends_with("ID")).collect();
    survey.first_lines().map(ids)
}

/// Whether the nodes of some input have a property `id` that does not name them.
fn has_id_property(survey: &Survey) -> bool {
    let is_id = |name: &str| Field::parse(name).is_some_and(|field| field.kind == "ID");
    let is_property = |name: &str| name.split(':').next() == Some("id") && !is_id(name);
    survey.first_lines().any(|line| names_in(line).any(is_id) && names_in(line).any(is_property))
}

fn id(fields: &[(usize, Field)], kind: &str, survey: &Survey) -> Option<Id> {
    let own: Vec<&(usize, Field)> = fields.iter().filter(|(_, field)| field.kind == kind).collect();
    let space = own.first()?.1.space;
    let mut id = Id { columns: own.iter().map(|(at, _)| *at).collect(), space: space.into(), ..Id::default() };
    id.is_integer = own.iter().all(|(_, field)| field.is_integer());
    for header in all_ids(survey) {
        let of_kind = |kind: &str| header.iter().filter(|field| field.space == space && field.kind == kind).count();
        // Before 2025, a relationship named a node of several id columns by their texts run together.
        id.is_concatenated |= of_kind("START_ID") == 1 || of_kind("END_ID") == 1;
        id.is_integer |= of_kind("ID") == 1 && header.iter().any(|field| field.space == space && field.is_integer());
    }
    Some(id)
}

/// `Person_knows_Person` gives `knows`, and `is_part_of` stays whole.
fn relationship(table: &str, [from, to]: [&str; 2], survey: &Survey) -> String {
    let lower = table.to_ascii_lowercase();
    let inner = lower
        .strip_prefix(&format!("{}_", from.to_ascii_lowercase()))
        .and_then(|rest| rest.strip_suffix(&format!("_{}", to.to_ascii_lowercase())));
    if let Some(inner) = inner.filter(|inner| !from.is_empty() && !inner.is_empty()) {
        return table[from.len() + 1..][..inner.len()].into();
    }
    let [first, ref middle @ .., last] = table.split('_').collect::<Vec<_>>()[..] else { return table.into() };
    let is_kind = |word: &str| {
        survey.tables.contains(&word.to_lowercase()) || [from, to].iter().any(|space| space.eq_ignore_ascii_case(word))
    };
    let is_capitalised = |word: &str| word.starts_with(char::is_uppercase) && word.contains(char::is_lowercase);
    let stand_out = is_capitalised(first) && is_capitalised(last) && !middle.iter().any(|word| is_capitalised(word));
    let are_kinds = stand_out || first == last || (is_kind(first) && (is_kind(last) || is_capitalised(last)));
    if are_kinds && !middle.is_empty() { middle.join("_") } else { table.into() }
}

fn plan(head: &Head, opening: &Opening) -> Result<Plan, String> {
    let fields: Vec<(usize, Field)> =
        head.columns.iter().filter_map(|column| Some((column.at, Field::parse(&column.name)?))).collect();
    let [node, src, dst] = ["ID", "START_ID", "END_ID"].map(|kind| id(&fields, kind, opening.survey));
    let mut plan = match (node, src, dst) {
        (_, Some(src), Some(dst)) => relationships(head, &fields, [src, dst], opening)?,
        (Some(id), None, None) => nodes(&fields, id, opening),
        _ => return Err("a Neo4j header has :ID, or both :START_ID and :END_ID".into()),
    };
    plan.traits.is_neo4j = true;
    Ok(plan.property_graph(Typing::Neo4j { keeps_ids: has_id_property(opening.survey) }))
}

fn relationships(
    head: &Head,
    fields: &[(usize, Field)],
    [src, dst]: [Id; 2],
    opening: &Opening,
) -> Result<Plan, String> {
    let types: Vec<usize> = fields.iter().filter(|(_, field)| field.kind == "TYPE").map(|(at, _)| *at).collect();
    if types.len() > 1 {
        return Err("a relationship has one :TYPE".into());
    }
    let is_key = |name: &&str| head.column(name).is_some_and(|column| column.at >= head.width);
    let label = types.first().copied().or_else(|| Some(head.column(["type", "label"].into_iter().find(is_key)?)?.at));
    let named = || Some(relationship(&opening.input().table_name()?, [&src.space, &dst.space], opening.survey));
    let default_label = opening.given_label().map(String::from).or_else(|| label.is_none().then(named).flatten());
    let source = match (label, &default_label) {
        (Some(_), _) => "from :TYPE",
        (None, Some(label)) => label,
        (None, None) => return Err("no :TYPE column and no file name: give --label".into()),
    };
    let note = format!("Neo4j relationships, label {source}");
    Ok(Plan::typed(Some(EdgeColumns { src, dst, label, default_label }), None, note))
}

fn nodes(fields: &[(usize, Field)], id: Id, opening: &Opening) -> Plan {
    let listing = opening.options.array_delimiter.map_or(Listing::Presumed, Listing::Separated);
    let lists = fields.iter().filter(|(_, field)| ["LABEL", "+LABEL", "-LABEL"].contains(&field.kind.as_str()));
    let lists: Vec<_> =
        lists.map(|(at, field)| LabelColumn { at: *at, listing, removes: field.kind == "-LABEL" }).collect();
    let mut labels = opening.input().vertex_labels();
    labels.extend(
        fields
            .iter()
            .filter(|(_, field)| field.kind == "ID")
            .filter_map(|(_, field)| field.option("label"))
            .map(String::from),
    );
    if labels.is_empty() && lists.is_empty() {
        labels.extend(opening.options.label.clone().or_else(|| opening.input().table_name()));
    }
    let sources: Vec<&str> =
        labels.iter().map(String::as_str).chain((!lists.is_empty()).then_some("from :LABEL")).collect();
    let note =
        format!("Neo4j nodes, vertex label {}", if sources.is_empty() { "none".into() } else { sources.join(" and ") });
    Plan::typed(None, Some(NodeColumns { id, labels, lists, default_label: "" }), note)
}
