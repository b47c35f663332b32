//! Batches of words between workers: the one place where abomonation is used.
//!
//! Abomonation is unsound for most types (RUSTSEC-2021-0120). Here it sees only vectors of `u32`,
//! which have no padding and no invalid values, from workers that have proved to be the same build.
//! It never reads a file or a user's bytes.
#![allow(unsafe_code)]

use std::io::Write;

use timely::Accountable;
use timely::bytes::arc::Bytes;
use timely::communication::Push;
use timely::dataflow::channels::pushers::exchange::Distributor;
use timely::dataflow::channels::{ContainerBytes, Message};
use timely::progress::Stamp;

/// Whole records for one worker.
#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Batch {
    pub to: usize,
    pub words: Vec<u32>,
}

impl Accountable for Batch {
    fn record_count(&self) -> i64 {
        self.words.len() as i64
    }
}

/// The encoded form is the number of words, then abomonation's bytes, padded to a multiple of eight.
const HEADER: usize = 8 + size_of::<Vec<u32>>();

fn decode(bytes: &[u8]) -> Option<Vec<u32>> {
    let length = usize::try_from(u64::from_le_bytes(*bytes.first_chunk()?)).ok()?;
    if length.checked_mul(4)?.checked_add(HEADER)?.checked_next_multiple_of(8)? != bytes.len() {
        return None;
    }
    // Timely's buffers are shared and promise no alignment, and decoding writes to its input.
    let mut aligned: Vec<u64> = bytemuck::pod_collect_to_vec(&bytes[8..]);
    // SAFETY: the bytes are aligned for `Vec<u32>`, have the length that their sender stated, and
    // were encoded from a `Vec<u32>` by the same build. The decoded vector is only read, never dropped.
    let (words, _) = unsafe { abomonation::decode::<Vec<u32>>(bytemuck::cast_slice_mut(&mut aligned)) }?;
    (words.len() == length).then(|| words.clone())
}

impl ContainerBytes for Batch {
    fn from_bytes(bytes: Bytes) -> Self {
        Self { to: 0, words: decode(&bytes).expect("a batch has the length that it states") }
    }

    fn length_in_bytes(&self) -> usize {
        (HEADER + 4 * self.words.len()).next_multiple_of(8)
    }

    fn into_bytes<W: Write>(&self, writer: &mut W) {
        let written = writer.write_all(&(self.words.len() as u64).to_le_bytes()).and_then(|()| {
            // SAFETY: neither `Vec<u32>` nor `u32` has padding, so every byte written is initialised.
            unsafe { abomonation::encode(&self.words, writer) }?;
            writer.write_all(&[0; 4][..4 * (self.words.len() % 2)])
        });
        written.expect("timely reserves the stated length");
    }
}

impl timely::communication::Bytesable for Batch {
    fn from_bytes(bytes: Bytes) -> Self {
        ContainerBytes::from_bytes(bytes)
    }

    fn length_in_bytes(&self) -> usize {
        ContainerBytes::length_in_bytes(self)
    }

    fn into_bytes<W: Write>(&self, writer: &mut W) {
        ContainerBytes::into_bytes(self, writer);
    }
}

/// Sends each batch whole to the worker that it names.
pub(super) struct Addressed;

impl Distributor<Batch> for Addressed {
    fn partition<T: Clone, P: Push<Message<T, Batch>>>(
        &mut self,
        batch: &mut Batch,
        stamp: &Stamp<T>,
        pushers: &mut [P],
    ) {
        let to = batch.to;
        Message::push_at(batch, stamp.clone(), &mut pushers[to]);
    }

    fn flush<T: Clone, P: Push<Message<T, Batch>>>(&mut self, _: &Stamp<T>, _: &mut [P]) {}
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn batches_survive_at_any_alignment_and_wrong_lengths_are_refused() {
        for length in 0..6 {
            let (batch, mut bytes) = (Batch { to: 0, words: (7..7 + length).collect() }, vec![0]);
            batch.into_bytes(&mut bytes);
            assert_eq!(bytes.len() - 1, batch.length_in_bytes());
            assert_eq!(decode(&bytes[1..]), Some(batch.words));
            assert_eq!(decode(&bytes[1..bytes.len() - 8]), None);
        }
    }
}
