//! Which columns of a plain list of edges hold the source, the label and the target.

use super::head::{Column, Head};
use super::names::{Role, has_ends, is_index, role, word};
use super::values::{Rival, is_number, rival};

#[derive(Debug, Clone, Copy)]
pub(super) struct Columns<'a> {
    pub src: &'a Column,
    pub label: Option<&'a Column>,
    pub dst: &'a Column,
    /// Whether nothing but their order told them apart.
    pub is_guessed: bool,
}

/// Whether `--columns` gives each column's role rather than each role's column.
pub(super) fn gives_roles(spec: &[String]) -> bool {
    spec.iter().all(|word| ["src", "label", "dst", "sign", "_", "-", ""].contains(&word.as_str()))
}

/// Whether `names` has every column that `--columns` asks for by name.
pub(super) fn is_named_header(spec: &[String], names: &[String]) -> bool {
    let has = |word: &String| names.iter().any(|name| name.eq_ignore_ascii_case(word));
    !gives_roles(spec) && !spec.iter().any(|word| is_number(word)) && spec.iter().all(has)
}

const CURE: &str = "say which with --columns, as in --columns src,dst,label (_ is a column with no role)";

impl<'a> Columns<'a> {
    fn new(src: &'a Column, label: Option<&'a Column>, dst: &'a Column) -> Self {
        Self { src, label, dst, is_guessed: false }
    }

    /// The columns that `--columns` asks for. It does not count a column of signs that it does not name.
    pub(super) fn given(spec: &[String], head: &'a Head) -> Result<Self, String> {
        let at = |index: usize| {
            head.columns
                .get(index)
                .ok_or_else(|| format!("--columns needs {} columns, but there are {}", index + 1, head.columns.len()))
        };
        let find = |word: &String| {
            let named = head.columns.iter().find(|column| column.name == *word).or_else(|| head.column(word));
            let numbered = || word.parse::<usize>().ok()?.checked_sub(1).map(at);
            named
                .map(Ok)
                .or_else(numbered)
                .unwrap_or_else(|| Err(format!("--columns names {word:?}, but there is no such column")))
        };
        let places = |role| {
            spec.iter()
                .filter(|word| *word != "sign")
                .enumerate()
                .filter(|(_, word)| *word == role)
                .map(|(at, _)| at)
                .collect::<Vec<_>>()
        };
        match (gives_roles(spec), spec) {
            (true, _) => match (&places("src")[..], &places("label")[..], &places("dst")[..]) {
                (&[src], label @ ([] | [_]), &[dst]) => {
                    Ok(Self::new(at(src)?, label.first().map(|&label| at(label)).transpose()?, at(dst)?))
                }
                _ => Err("--columns needs src and dst once each, and label at most once".into()),
            },
            (false, [src, dst]) => Ok(Self::new(find(src)?, None, find(dst)?)),
            (false, [src, label, dst]) => Ok(Self::new(find(src)?, Some(find(label)?), find(dst)?)),
            _ => Err("--columns takes the source, the label (if any) and the target".into()),
        }
    }

    /// The columns by their names, and by their order and values where the names do not tell.
    pub(super) fn detected(head: &'a Head) -> Result<Self, String> {
        let columns: Vec<&Column> =
            head.columns.iter().filter(|column| !head.has_names || !is_index(&column.name)).collect();
        let with = |wanted| -> Vec<&Column> {
            columns.iter().copied().filter(|column| role(&column.name) == wanted).collect()
        };
        let unclear = |what| Err(format!("cannot tell {what} among the columns {}: {CURE}", head.names().join(", ")));
        let mut others = with(None);
        others.retain(|column| !column.is_measure);
        let (sources, labels, targets) = (with(Some(Role::Src)), with(Some(Role::Label)), with(Some(Role::Dst)));
        if has_ends(&head.names()) {
            let (&[src], &[dst]) = (&sources[..], &targets[..]) else { return unclear("the source and the target") };
            return match labels[..] {
                [label] => Ok(Self::new(src, Some(label), dst)),
                [] if others.is_empty() => Ok(Self::new(src, None, dst)),
                _ => unclear("the label"),
            };
        }
        let is_in_usual_order = matches!(columns[..], [_, middle, _] if role(&middle.name) == Some(Role::Property) && middle.at < head.width);
        let is_pair = matches!(columns[..], [a, b] if [a, b].iter().all(|column| role(&column.name) != Some(Role::Property) || word(&column.name).contains("id")));
        let ends = [sources, others, targets].concat();
        match (&ends[..], &labels[..]) {
            _ if is_in_usual_order || (is_pair && ends.len() != 2) => Self::by_position(&columns),
            (&[src, dst], [] | [_]) => {
                Ok(Self { is_guessed: !head.has_names, ..Self::new(src, labels.first().copied(), dst) })
            }
            (_, []) if !head.has_names && ends.iter().all(|column| column.at < head.width) => Self::by_position(&ends),
            (_, []) if ends.len() == columns.len() && ends.iter().all(|column| column.at < head.width) => {
                Self::by_position(&columns)
            }
            _ => unclear("the source, the label and the target"),
        }
    }

    /// The usual order, unless the values speak against it.
    fn by_position(columns: &[&'a Column]) -> Result<Self, String> {
        let (src, label, dst) = match *columns {
            [src, dst] => (src, None, dst),
            [src, label, dst] => {
                let other = rival([src, label, dst]).map(|rival| match rival {
                    Rival::LabelLast => "source, target and label (--columns src,dst,label)",
                    Rival::ValueLast => "source, target and a weight or a time (--columns src,dst,_), or source, target and label (--columns src,dst,label)",
                    Rival::LabelFirst => "label, source and target (--columns label,src,dst)",
                });
                if let Some(other) = other {
                    return Err(format!(
                        "the columns may be source, label and target (--columns src,label,dst), or {other}"
                    ));
                }
                (src, Some(label), dst)
            }
            [] | [_] => return Err("expected 2 or 3 fields (source, label, target) but found 1".into()),
            _ => {
                return Err(format!(
                    "cannot tell the source, label and target among {} columns: {CURE}",
                    columns.len()
                ));
            }
        };
        Ok(Self { is_guessed: true, ..Self::new(src, label, dst) })
    }
}
