//! The headers and file names of Neo4j import files.

use std::path::Path;

use super::delimited::{LabelFrom, Layout};
use super::{ReadOptions, Signs};

/// The column of this kind, as in `name:START_ID(Person)`, and the prefix of its ids.
fn column(names: &[String], kind: &str) -> Option<(usize, String)> {
    names.iter().enumerate().find_map(|(at, name)| {
        let typed = name.split_once(':')?.1.split('{').next()?.trim();
        let (found, space) =
            typed.split_once('(').map_or((typed, ""), |(found, space)| (found, space.trim_end_matches(')')));
        found
            .eq_ignore_ascii_case(kind)
            .then(|| (at, if space.is_empty() { String::new() } else { format!("{space}:") }))
    })
}

pub(super) fn is_header(names: &[String]) -> bool {
    let has_id = names.iter().any(|name| name.contains(":ID")) && column(names, "ID").is_some();
    has_id || (column(names, "START_ID").is_some() && column(names, "END_ID").is_some())
}

/// The file's name without its extensions and part numbers, such as `_0_0`.
fn stem(path: &Path) -> Option<String> {
    let name = path.file_name()?.to_string_lossy();
    let mut stem = name.split('.').next()?;
    while let Some((rest, _)) = stem.rsplit_once('_').filter(|(_, part)| part.parse::<u32>().is_ok()) {
        stem = rest;
    }
    Some(stem.to_string()).filter(|_| name != super::STDIN)
}

/// `Person_knows_Person` gives `knows`.
fn relationship(stem: &str, [from, to]: &[String; 2]) -> String {
    let lower = |space: &str| space.trim_end_matches(':').to_ascii_lowercase();
    let inner = stem.to_ascii_lowercase();
    let inner = inner.strip_prefix(&(lower(from) + "_")).and_then(|rest| rest.strip_suffix(&format!("_{}", lower(to))));
    match (inner, &stem.split('_').collect::<Vec<_>>()[..]) {
        (Some(inner), _) if !from.is_empty() => stem[from.len()..from.len() + inner.len()].into(),
        (_, [_, middle, _]) if stem.chars().any(char::is_lowercase) => (*middle).into(),
        _ => stem.into(),
    }
}

/// The layout of a file with this header, and a note that describes it.
pub(super) fn layout(
    path: &Path,
    names: &[String],
    delimiter: u8,
    signs: Signs,
    options: &ReadOptions,
) -> Result<(Layout, String), String> {
    let (src, dst) = match (column(names, "START_ID"), column(names, "END_ID")) {
        (Some(src), Some(dst)) => (src, Some(dst)),
        _ => (column(names, "ID").ok_or("the header has no :ID column")?, None),
    };
    if names.iter().filter(|name| name.contains(":ID")).count() > 1 {
        return Err("ids made of several columns are not supported".into());
    }
    let spaces = [src.1, dst.clone().unwrap_or_default().1];
    let kind = if dst.is_some() { "TYPE" } else { "LABEL" };
    let from_name = stem(path).map(|stem| if dst.is_some() { relationship(&stem, &spaces) } else { stem });
    let (label, source) = match (column(names, kind), options.label.clone().or(from_name)) {
        (Some((column, _)), _) => (LabelFrom::Column(column), format!("from :{kind}")),
        (None, Some(label)) => (LabelFrom::Fixed(label.clone()), label),
        (None, None) => return Err(format!("no :{kind} column and no file name: give --label")),
    };
    let note = format!("Neo4j {} {source}", if dst.is_some() { "relationships, label" } else { "nodes, vertex label" });
    let (width, dst) = (names.len(), dst.map(|dst| dst.0));
    Ok((Layout { delimiter, width, signs, src: src.0, label, dst, spaces: Some(spaces), header: names.to_vec() }, note))
}
