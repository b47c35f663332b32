//! The two forms of a message: any value as bytes, and lists of words as records.

use cegstat_base::{Error, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;

pub(crate) fn encode(value: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(value).expect("plain data serialises")
}

pub(crate) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    postcard::from_bytes(bytes).map_err(|cause| Error::Refused(format!("a job's message is garbled: {cause}")))
}

/// The records of a batch, each `HEAD` words and then a list with its length before it.
#[inline(always)]
pub(crate) fn records<const HEAD: usize>(mut words: &[u32]) -> impl Iterator<Item = ([u32; HEAD], &[u32])> + Clone {
    std::iter::from_fn(move || {
        let (head, rest) = words.split_first_chunk()?;
        let (&length, rest) = rest.split_first()?;
        let list;
        (list, words) = rest.split_at(length as usize);
        Some((*head, list))
    })
}

/// Appends a record that [`records`] reads.
#[inline(always)]
pub(crate) fn push_record<const HEAD: usize>(words: &mut Vec<u32>, head: [u32; HEAD], list: &[u32]) {
    words.extend(head);
    words.push(list.len() as u32);
    words.extend_from_slice(list);
}
