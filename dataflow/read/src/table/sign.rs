//! Whether a row is inserted or deleted, or sets properties.

pub(crate) const NO_SIGN: &str =
    "a change starts with + or - and the separator (for plain edges give --as insert or --as delete)";
pub(crate) const HAS_SIGNS: &str =
    "the lines have signs, so they are changes: give them to `cegstat update`, and without --as";

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Action {
    Insert,
    Delete,
    Set,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Sign {
    All(Action),
    Column { at: usize, vocabulary: Vocabulary },
}

impl Default for Sign {
    fn default() -> Self {
        Self::All(Action::Insert)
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
    /// What `field` says, if it is a sign. Every vocabulary has `set`.
    #[inline]
    pub(super) fn action(self, field: &[u8]) -> Option<Action> {
        let is_update = self == Self::Action && choose(field, "update u", "create") == Some(true);
        if is_update || field.eq_ignore_ascii_case(b"set") {
            return Some(Action::Set);
        }
        self.read(field).map(|inserts| if inserts { Action::Insert } else { Action::Delete })
    }

    /// Whether `field` says to insert, if it says that or to delete.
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
    pub(super) fn action<'a>(self, field: impl Fn(usize) -> &'a [u8]) -> Result<Action, String> {
        match self {
            Self::All(action) => Ok(action),
            Self::Column { at, vocabulary } => vocabulary.action(field(at)).ok_or_else(|| match at {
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
