//! What the name of a column says.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Src,
    Label,
    Dst,
    /// A well-known column that is none of those.
    Property,
}

const SOURCES: &str = "src source from subject subj head start s node1 vertex1 id1 origin";
const LABELS: &str = "label type predicate pred relation relationship rel edge p interaction link";
const TARGETS: &str = "dst target to object obj tail end o node2 vertex2 id2 dest destination tgt";
const PROPERTIES: &str = "weight time timestamp ts date value score rating count id index key sign stars amount price \
                          cost distance dist length duration year month day hour dt since created createdat updatedat \
                          creationdate datetime unixts unixtime epoch probability confidence split part bucket batch";
/// Words that name a kind of vertex, as headers do and ids seldom do.
const KINDS: &str = "user friend follower followee followed following item movie product customer buyer seller sender \
                     receiver recipient parent child person author paper citing cited actor member group page account \
                     employee manager student course neighbor neighbour node vertex entity drug gene protein disease \
                     left right caller callee trustor trustee rater ratee city country book artist song tag category";

/// A name in lower case, without its punctuation.
pub(super) fn word(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

pub(super) fn role(name: &str) -> Option<Role> {
    let word = word(name);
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
    lists.into_iter().find(|(words, _)| words.split_whitespace().any(|known| known == stem)).map(|list| list.1)
}

/// Whether the column only numbers the rows, as pandas' index does.
pub(super) fn is_index(name: &str) -> bool {
    name.is_empty() || name.starts_with("__index_level_") || name.starts_with("Unnamed: ")
}

/// Whether `name` is a word that headers use, perhaps with `id`, a number or a letter after it.
pub(super) fn is_common(name: &str) -> bool {
    let word = word(name);
    let mut stems = vec![word.as_str()];
    stems.extend(
        ["id", "name", "s", "1", "2", "a", "b", "1id", "2id"].iter().filter_map(|suffix| word.strip_suffix(suffix)),
    );
    (word.len() > 1 && role(name).is_some())
        || stems.iter().any(|stem| KINDS.split_whitespace().any(|known| known == *stem))
}

/// Whether `names` has a source and a target column.
pub(super) fn has_ends(names: &[String]) -> bool {
    [Role::Src, Role::Dst].iter().all(|&wanted| names.iter().any(|name| role(name) == Some(wanted)))
}
