//! Which columns of a table hold the source, the label and the target.

use foldhash::HashSet;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Columns {
    pub src: usize,
    pub label: Option<usize>,
    pub dst: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Role {
    Src,
    Label,
    Dst,
    /// A well-known column that is none of those.
    Property,
}

const SOURCES: &str = "src source from subject subj head start s node1 vertex1 id1 origin";
const LABELS: &str = "label type predicate pred relation relationship rel edge p interaction link";
const TARGETS: &str = "dst target to object obj tail end o node2 vertex2 id2 dest destination tgt";
const PROPERTIES: &str = "weight time timestamp ts date value score rating count id index key";

fn role(name: &str) -> Option<Role> {
    let word: String = name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect();
    if ["edgeid", "linkid", "relationshipid"].contains(&word.as_str()) {
        return Some(Role::Property);
    }
    let mut stem = word.as_str();
    for suffix in ["id", "name", "node", "vertex", "entity"] {
        stem = stem.strip_suffix(suffix).filter(|rest| rest.len() > 1).unwrap_or(stem);
    }
    let kind = ["edge", "link", "relationship", "relation", "rel"].iter().find_map(|prefix| stem.strip_prefix(prefix));
    let stem = kind.filter(|kind| ["type", "label"].contains(kind)).unwrap_or(stem);
    let lists = [(SOURCES, Role::Src), (LABELS, Role::Label), (TARGETS, Role::Dst), (PROPERTIES, Role::Property)];
    lists.into_iter().find(|(words, _)| words.split(' ').any(|known| known == stem)).map(|list| list.1)
}

pub(super) fn is_number(text: &str) -> bool {
    let digits = text.strip_prefix('-').unwrap_or(text);
    !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether `names` has a source and a target column.
pub(super) fn is_header(names: &[String]) -> bool {
    [Role::Src, Role::Dst].iter().all(|&wanted| names.iter().any(|name| role(name) == Some(wanted)))
}

/// Whether `--columns` gives each column's role rather than each role's column.
fn gives_roles(spec: &[String]) -> bool {
    spec.iter().all(|word| ["src", "label", "dst", "_", "-", ""].contains(&word.as_str()))
}

/// Whether `names` has every column that `--columns` asks for by name.
pub(super) fn is_named_header(spec: &[String], names: &[String]) -> bool {
    let has = |word: &String| names.iter().any(|name| name.eq_ignore_ascii_case(word));
    !gives_roles(spec) && !spec.iter().any(|word| is_number(word)) && spec.iter().all(has)
}

const CURE: &str = "say which with --columns, as in --columns src,dst,label (_ skips a column)";

impl Columns {
    /// The columns that `--columns` asks for, in a table of `width` columns.
    pub(super) fn given(spec: &[String], header: Option<&[String]>, width: usize) -> Result<Self, String> {
        let find = |word: &String| {
            let exact = header.and_then(|names| names.iter().position(|name| name == word));
            let named = exact.or_else(|| header?.iter().position(|name| name.eq_ignore_ascii_case(word)));
            let numbered = || word.parse::<usize>().ok()?.checked_sub(1);
            named.or_else(numbered).ok_or_else(|| format!("--columns names {word:?}, but there is no such column"))
        };
        let places = |role| (0..spec.len()).filter(|&at| spec[at] == role).collect::<Vec<_>>();
        let columns = match (gives_roles(spec), spec) {
            (true, _) => match (&places("src")[..], &places("label")[..], &places("dst")[..]) {
                (&[src], label @ ([] | [_]), &[dst]) => Self { src, label: label.first().copied(), dst },
                _ => return Err("--columns needs src and dst once each, and label at most once".into()),
            },
            (false, [src, dst]) => Self { src: find(src)?, label: None, dst: find(dst)? },
            (false, [src, label, dst]) => Self { src: find(src)?, label: Some(find(label)?), dst: find(dst)? },
            _ => return Err("--columns takes the source, the label (if any) and the target".into()),
        };
        let needed = columns.src.max(columns.dst).max(columns.label.unwrap_or(0)) + 1;
        if needed > width {
            Err(format!("--columns needs {needed} columns, but there are {width}"))
        } else {
            Ok(columns)
        }
    }

    /// The columns that a header names.
    pub(super) fn named(names: &[String]) -> Result<Self, String> {
        let places = |wanted| {
            (0..names.len()).filter(|&at| role(&names[at]) == wanted && !names[at].is_empty()).collect::<Vec<_>>()
        };
        let unclear = |what| Err(format!("cannot tell {what} among the columns {}: {CURE}", names.join(", ")));
        let (&[src], &[dst]) = (&places(Some(Role::Src))[..], &places(Some(Role::Dst))[..]) else {
            return unclear("the source and the target");
        };
        match places(Some(Role::Label))[..] {
            [label] => Ok(Self { src, label: Some(label), dst }),
            [] if places(None).is_empty() => Ok(Self { src, label: None, dst }),
            _ => unclear("the label"),
        }
    }

    /// The usual order for `width` columns, unless the `sample` of rows speaks against it.
    pub(super) fn by_position(width: usize, sample: &[Vec<String>]) -> Result<Self, String> {
        match width {
            2 => Ok(Self { src: 0, label: None, dst: 1 }),
            3 if middle_looks_like_vertices(sample) => {
                Err(format!("the columns may be src,dst,label as well as src,label,dst: {CURE}"))
            }
            3 => Ok(Self { src: 0, label: Some(1), dst: 2 }),
            0 | 1 => Err("expected 2 or 3 fields (source, label, target) but found 1".into()),
            _ => Err(format!("cannot tell the source, label and target among {width} columns: {CURE}")),
        }
    }

    /// What a note says of the choice.
    pub(super) fn describe(self, header: Option<&[String]>, offset: usize, default_label: &str) -> String {
        let name = |at: usize| match header.and_then(|names| names.get(at)) {
            Some(name) => format!("column {} ({name})", at + offset + 1),
            None => format!("column {}", at + offset + 1),
        };
        let label = self.label.map_or(format!("{default_label:?} for all"), name);
        format!("source = {}, label = {label}, target = {}", name(self.src), name(self.dst))
    }
}

fn middle_looks_like_vertices(sample: &[Vec<String>]) -> bool {
    let rows = || sample.iter().filter(|row| row.len() == 3);
    let [first, middle, last] = [0, 1, 2].map(|at| rows().map(|row| row[at].as_str()).collect::<HashSet<_>>());
    let numbers = |column: &HashSet<&str>| column.iter().filter(|text| is_number(text)).count();
    let among_sources = |column: &HashSet<&str>| column.intersection(&first).count() as f64 / column.len() as f64;
    let few_last = last.len() <= middle.len();
    let by_kind = numbers(&first) == first.len() && numbers(&middle) == middle.len() && numbers(&last) == 0 && few_last;
    let by_overlap = among_sources(&middle) >= 0.3 && among_sources(&last) <= 0.02 && (few_last || middle.len() >= 500);
    let by_variety = middle.len() >= 50 && middle.len() > 5 * last.len() && middle.len() > first.len() / 20;
    !middle.is_empty() && (by_kind || (middle.len() > 1 && by_overlap) || by_variety)
}
