//! The keys of tables.

use serde::{Deserialize, Serialize};

pub(crate) const FIELD: u32 = 20;
pub(crate) const FIELD_MASK: u64 = (1 << FIELD) - 1;

/// A four-bit tag and three fields of 20 bits, ordered as written.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Key(pub u64);

impl Key {
    /// Packs a tag below 16 and fields below 2^20.
    #[inline]
    pub fn new(tag: u8, fields: [u32; 3]) -> Self {
        Self(fields.into_iter().fold(u64::from(tag), |key, field| key << FIELD | u64::from(field)))
    }

    /// The tag.
    #[inline]
    pub fn tag(self) -> u8 {
        (self.0 >> (3 * FIELD)) as u8
    }

    /// The fields.
    #[inline]
    pub fn fields(self) -> [u32; 3] {
        [2, 1, 0].map(|place| (self.0 >> (place * FIELD) & FIELD_MASK) as u32)
    }

    /// The least key that differs from this one in the last field alone.
    #[inline]
    pub fn row_start(self) -> Self {
        Self(self.0 & !FIELD_MASK)
    }

    /// All but the last field.
    #[inline]
    pub(crate) fn row(self) -> u64 {
        self.0 >> FIELD
    }
}
