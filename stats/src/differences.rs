//! Changes to a table of counts, which are most of a batch's record.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::table::{Key, Table};
use crate::varint;

/// What is added at some keys. In a file, each is the step from the key before and the value, in zigzag varints.
#[derive(Debug, Clone, Default)]
pub struct Differences(pub Vec<(Key, i128)>);

#[inline(always)]
fn push(number: i128, bytes: &mut Vec<u8>) {
    varint::push((number << 1 ^ number >> 127) as u128, bytes);
}

#[inline(always)]
fn take(bytes: &mut &[u8]) -> Option<i128> {
    varint::take(bytes).map(|zigzag| (zigzag >> 1) as i128 ^ -((zigzag & 1) as i128))
}

impl Differences {
    /// Sorts them, and adds up those of one key.
    pub fn consolidate(&mut self) {
        // The stable sort merges runs, and there are mostly a few long ones.
        self.0.sort_by_key(|entry| entry.0);
        self.0.dedup_by(|next, kept| {
            kept.1 = kept.1.wrapping_add(if next.0 == kept.0 { next.1 } else { 0 });
            next.0 == kept.0
        });
        self.0.retain(|entry| entry.1 != 0);
    }

    pub(crate) fn add_to(mut self, table: &mut Table) {
        self.consolidate();
        table.add(self.0.into_iter().map(|(key, change)| (key, change as u128)));
    }
}

impl Serialize for Differences {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut bytes = Vec::with_capacity(4 * self.0.len());
        let mut last = 0;
        for &(Key(key), change) in &self.0 {
            push((key.wrapping_sub(std::mem::replace(&mut last, key)) as i64).into(), &mut bytes);
            push(change, &mut bytes);
        }
        serializer.serialize_bytes(&bytes)
    }
}

impl<'de> Deserialize<'de> for Differences {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut bytes = <&[u8]>::deserialize(deserializer)?;
        let mut entries = Vec::with_capacity(bytes.len() / 2);
        let mut key = 0u64;
        while !bytes.is_empty() {
            let (step, change) =
                take(&mut bytes).zip(take(&mut bytes)).ok_or_else(|| serde::de::Error::custom("bad differences"))?;
            key = key.wrapping_add(step as u64);
            entries.push((Key(key), change));
        }
        Ok(Self(entries))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_keys_and_values_come_back() {
        let entries = vec![(Key(u64::MAX), i128::MIN), (Key(3), -1), (Key(4), i128::MAX), (Key(1 << 63), 64)];
        let bytes = postcard::to_stdvec(&Differences(entries.clone())).unwrap();
        assert_eq!(postcard::from_bytes::<Differences>(&bytes).unwrap().0, entries);
    }
}
