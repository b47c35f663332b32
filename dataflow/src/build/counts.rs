//! One worker's counts on their way to the launcher: a few bytes each, and no table in between.

use cegstat_stats::internal::{Key, Shape, Table};
use serde::{Deserialize, Serialize};

use crate::kernel::Counter;

#[derive(Serialize, Deserialize)]
pub(super) struct CountPart {
    /// For each count in turn, how far its key is above the last one, and its value.
    #[serde(with = "serde_bytes")]
    ascending: Vec<u8>,
    /// The counts that came out of turn.
    others: Table,
}

/// Postcard's own encoder copies each number through a buffer, which is slow for a million of them.
#[inline(always)]
fn push_varint(mut value: u64, bytes: &mut Vec<u8>) {
    while value >= 0x80 {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
}

impl CountPart {
    pub(super) fn take(counter: &mut Counter, shapes: &[Shape]) -> Self {
        let (mut ascending, mut others, mut next) = (Vec::new(), Vec::new(), 0);
        counter.drain(shapes, |key, count| match (key.0.checked_sub(next), u64::try_from(count)) {
            (Some(gap), Ok(count)) => {
                [gap, count].into_iter().for_each(|value| push_varint(value, &mut ascending));
                next = key.0 + 1;
            }
            _ => others.push((key, count)),
        });
        Self { ascending, others: Table::sum(others) }
    }

    pub(super) fn add_to(&self, counts: &mut Table) {
        let (mut bytes, mut next) = (&self.ascending[..], 0);
        counts.add(std::iter::from_fn(|| {
            let ((gap, count), rest): ((u64, u64), _) = postcard::take_from_bytes(bytes).ok()?;
            (bytes, next) = (rest, next + gap + 1);
            Some((Key(next - 1), count.into()))
        }));
        counts.add(self.others.iter());
    }
}
