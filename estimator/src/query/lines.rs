//! The query formats of research code: the paper's lines, G-CARE's files, and those of subgraph matching.

use cegstat_stats::LabelName;

use super::pattern::{Atom, Query, UNLABELLED};
use crate::error::{Error, Result};

/// An error at `piece`, which is a part of `text`.
fn syntax(text: &str, piece: &str, cause: impl ToString) -> Error {
    let offset = (piece.as_ptr() as usize).saturating_sub(text.as_ptr() as usize);
    Error::Syntax {
        column: text.get(..offset).map_or(0, |before| before.chars().count()) + 1,
        cause: cause.to_string(),
    }
}

fn is_number(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Takes a count off the end of a pattern, where it follows a tab or a comma.
pub(super) fn split_count(text: &str) -> (&str, Option<u128>) {
    let Some((query, count)) = text.rsplit_once(['\t', ',']).filter(|(_, count)| is_number(count.trim())) else {
        return (text, None);
    };
    let ends_query = text[query.len()..].starts_with('\t') || query.trim_end().ends_with([')', '}']);
    let is_listing = text.trim_start().starts_with("t ");
    match count.trim().parse() {
        Ok(count) if ends_query && !is_listing => (query, Some(count)),
        _ => (text, None),
    }
}

/// `0-1;1-2,A->B,42`, where the count may be left out.
pub(super) fn paper(text: &str) -> Result<Query> {
    let mut fields = text.split(',').map(str::trim);
    let (Some(shape), Some(labels)) = (fields.next(), fields.next()) else {
        return Err(syntax(text, &text[text.len()..], "expected a comma and labels, as in 0-1;1-2,A->B"));
    };
    let mut query = Query::default();
    if let Some(count) = fields.next().filter(|count| !count.is_empty()) {
        query.truth = Some(
            count.strip_suffix(".0").unwrap_or(count).parse().map_err(|_| syntax(text, count, "expected a count"))?,
        );
    }
    if let Some(extra) = fields.find(|field| !field.is_empty()) {
        return Err(syntax(text, extra, "expected the end of the line after the count"));
    }
    let (edges, names) = (shape.split(';').count(), labels.split("->").count());
    if edges != names {
        return Err(syntax(text, labels, format!("{edges} edges but {names} labels")));
    }
    for (edge, label) in shape.split(';').zip(labels.split("->").map(str::trim)) {
        let ends = edge
            .split_once('-')
            .map(|(src, dst)| [src.trim(), dst.trim()])
            .filter(|ends| ends.iter().all(|end| is_number(end)));
        let [src, dst] = ends.ok_or_else(|| syntax(text, edge, "expected an edge such as 0-1"))?;
        if label.is_empty() {
            return Err(syntax(text, label, "expected a label"));
        }
        let (src, dst) = (query.var(src)?, query.var(dst)?);
        query.add_edge(src, LabelName::Edge(label.into()), dst)?;
    }
    Ok(query)
}

/// `t # s 1`, then `v id label vertex` and `e src dst label` lines, with -1 for none.
pub(super) fn gcare(text: &str) -> Result<Query> {
    let (mut query, mut begun) = (Query::default(), false);
    for line in text.lines() {
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            [] | ["#", ..] => {}
            ["t", ..] if !begun => begun = true,
            ["v", id, label, ref vertex @ ..] if vertex.len() <= 1 => {
                let var = query.var(id)?;
                if label != "-1" {
                    query.add_edge(var, LabelName::Vertex(label.into()), var)?;
                }
                query.constants.extend(vertex.iter().filter(|&&name| name != "-1").map(|&name| (var, name.into())));
            }
            ["e", src, dst, label] => {
                let (src, dst) = (query.var(src)?, query.var(dst)?);
                let labels = (label != "-1").then(|| LabelName::Edge(label.into())).into_iter().collect();
                query.add(Atom { src, dst, labels, directed: true, clause: 0 })?;
            }
            _ => {
                return Err(syntax(
                    text,
                    line,
                    format!("expected `v id label vertex` or `e src dst label`, not {line:?}"),
                ));
            }
        }
    }
    Ok(query)
}

/// Whether `line` is the `t N M` that starts a query of the subgraph-matching literature.
pub(super) fn is_subgraph_head(line: &str) -> bool {
    matches!(line.split_whitespace().collect::<Vec<_>>()[..], ["t", n, m, ref rest @ ..] if is_number(n) && is_number(m) && rest.len() <= 1)
}

/// `t N M`, then `v id label [degree]` and `e a b [label]` lines. Edges have no direction.
pub(super) fn subgraph(text: &str) -> Result<Query> {
    let mut query = Query::default();
    let mut lines = text.lines().filter(|line| !line.trim().is_empty() && !line.starts_with('#'));
    lines.next();
    for line in lines {
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["v", id, label] | ["v", id, label, _] => {
                let var = query.var(id)?;
                query.add_edge(var, LabelName::Vertex(label.into()), var)?;
            }
            ["e", src, dst, ref label @ ..] if label.len() <= 1 => {
                let (src, dst) = (query.var(src)?, query.var(dst)?);
                let names = if label == [UNLABELLED[0]] { &UNLABELLED } else { label };
                let labels = names.iter().map(|&name| LabelName::Edge(name.into())).collect();
                query.add(Atom { src, dst, labels, directed: false, clause: 0 })?;
            }
            _ => return Err(syntax(text, line, format!("expected `v id label degree` or `e id id`, not {line:?}"))),
        }
    }
    Ok(query)
}
