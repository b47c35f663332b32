//! Whether a row is inserted or deleted.

pub(crate) const NO_SIGN: &str =
    "a change starts with + or - and the separator (for plain edges give --as insert or --as delete)";
pub(crate) const HAS_SIGNS: &str =
    "the lines have signs, so they are changes: give them to `cegstat update`, and without --as";

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Sign {
    All { insert: bool },
    Column { at: usize, vocabulary: Vocabulary },
}

impl Default for Sign {
    fn default() -> Self {
        Self::All { insert: true }
    }
}

/// How a column spells its signs.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Vocabulary {
    /// `+` and `-`.
    Symbols,
    /// Those, or words such as `insert` and `delete`.
    Words,
    /// Those, their initials, or 1 and -1. Only a column's name tells these from data.
    Codes,
    /// Whether the row is inserted.
    Inserted,
    /// Whether the row is deleted.
    Deleted,
    /// Neo4j's `:ACTION`.
    Action,
}

impl Vocabulary {
    /// Whether `field` says to insert, if it is a sign.
    pub(super) fn read(self, field: &[u8]) -> Option<bool> {
        let (inserts, deletes) = match self {
            Self::Symbols => ("+", "-"),
            Self::Words => ("+ insert inserted add added create", "- delete deleted remove removed del"),
            Self::Codes => return Self::Words.read(field).or_else(|| choose(field, "i a c ins 1 +1", "d -1")),
            Self::Inserted => ("true 1 t yes", "false 0 f no"),
            Self::Deleted => ("false 0 f no", "true 1 t yes"),
            Self::Action if field.is_empty() => return Some(true),
            Self::Action => ("create c update u", "delete d"),
        };
        choose(field, inserts, deletes)
    }
}

fn choose(field: &[u8], inserts: &str, deletes: &str) -> Option<bool> {
    let is_among = |words: &str| words.split(' ').any(|word| word.as_bytes().eq_ignore_ascii_case(field));
    is_among(inserts).then_some(true).or_else(|| is_among(deletes).then_some(false))
}

impl Sign {
    #[inline(always)]
    pub(super) fn inserts<'a>(self, field: impl Fn(usize) -> &'a [u8]) -> Result<bool, String> {
        match self {
            Self::All { insert } => Ok(insert),
            Self::Column { at, vocabulary } => vocabulary.read(field(at)).ok_or_else(|| match at {
                0 if vocabulary == Vocabulary::Symbols => NO_SIGN.into(),
                _ => format!(
                    "{:?} in column {} says neither to insert nor to delete",
                    String::from_utf8_lossy(field(at)),
                    at + 1
                ),
            }),
        }
    }
}
