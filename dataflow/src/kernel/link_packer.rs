//! Lists of links in as few bytes as a graph's ids and ports need.

use cegstat_store::Manifest;

use super::neighbourhood::{COPY_BITS, Link};

/// In place of a list's length: that follows in four bytes.
const LONG: u8 = u8::MAX;
/// Up to this many bytes are copied at this length and then cut, which takes no call.
const SHORT: usize = 32;

/// A list is its length, and then its links at one width.
#[derive(Clone, Copy)]
pub(crate) struct LinkPacker {
    id_bits: u32,
    /// The low bits of a link's second word, which are zero where no edges are parallel.
    spare_bits: u32,
    width: usize,
}

impl LinkPacker {
    pub(crate) fn new(manifest: &Manifest) -> Self {
        let has_parallels = manifest.property_graph.parallel.values().any(|&most| most > 1);
        Self::for_sizes(manifest.ids, 2 * manifest.sizes.len() as u32, has_parallels)
    }

    fn for_sizes(ids: u32, ports: u32, has_parallels: bool) -> Self {
        let bits = |count: u32| u32::BITS - count.saturating_sub(1).leading_zeros();
        let spare_bits = if has_parallels { 0 } else { COPY_BITS };
        let width = (bits(ids) + bits(ports) + COPY_BITS - spare_bits).div_ceil(8).max(1) as usize;
        Self { id_bits: bits(ids), spare_bits, width }
    }

    /// Makes `packed` the links of `list`, with some padding.
    #[inline(always)]
    pub(crate) fn pack(self, list: &[Link], packed: &mut Vec<u8>) {
        packed.resize(list.len() * self.width + SHORT, 0);
        for (at, &[to, port]) in list.iter().enumerate() {
            let link = u64::from(to) | u64::from(port >> self.spare_bits) << self.id_bits;
            packed[at * self.width..][..8].copy_from_slice(&link.to_le_bytes());
        }
    }

    /// Appends the list of the `packed` links from `first` on.
    #[inline(always)]
    pub(crate) fn push_from(self, packed: &[u8], first: usize, bytes: &mut Vec<u8>) {
        let padded = &packed[first * self.width..];
        let size = padded.len() - SHORT;
        let length = size as u32 / self.width as u32;
        if length < LONG.into() {
            bytes.push(length as u8);
        } else {
            bytes.push(LONG);
            bytes.extend(length.to_le_bytes());
        }
        let end = bytes.len() + size;
        if size <= SHORT {
            bytes.extend_from_slice(&padded[..SHORT])
        } else {
            bytes.extend_from_slice(padded)
        }
        bytes.truncate(end);
    }

    /// Appends the links of all lists in `bytes`, and each list's length.
    pub(crate) fn unpack_all(self, mut bytes: &[u8], links: &mut Vec<Link>, lengths: &mut Vec<usize>) {
        let all_bits = u64::MAX >> (64 - 8 * self.width);
        while let Some(&first) = bytes.split_off_first() {
            let mut length = usize::from(first);
            if let Some((long, rest)) = bytes.split_first_chunk().filter(|_| first == LONG) {
                (length, bytes) = (u32::from_le_bytes(*long) as usize, rest);
            }
            lengths.push(length);
            links.extend((0..length).map(|at| {
                let rest = &bytes[at * self.width..];
                let link = rest.first_chunk().map_or_else(|| padded(rest), |&word| u64::from_le_bytes(word)) & all_bits;
                [(link & ((1 << self.id_bits) - 1)) as u32, ((link >> self.id_bits) as u32) << self.spare_bits]
            }));
            bytes = &bytes[length * self.width..];
        }
    }
}

#[cold]
fn padded(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_ends_of_lists_come_back_at_every_width() {
        for (ids, ports, copies) in [(2, 2, 0), (1 << 23, 182, 0), (70_000, 6, 3), (u32::MAX, 1 << 19, 4095)] {
            let packer = LinkPacker::for_sizes(ids, ports, copies > 0);
            let list =
                Vec::from_iter((0..300).map(|n| [ids - 1 - n % ids, (ports - 1 - n % ports) << COPY_BITS | copies]));
            let (mut packed, mut bytes) = (Vec::new(), Vec::new());
            packer.pack(&list, &mut packed);
            let firsts = [0, 45, 46, 298];
            firsts.iter().for_each(|&first| packer.push_from(&packed, first, &mut bytes));
            let (mut links, mut lengths) = (Vec::new(), Vec::new());
            packer.unpack_all(&bytes, &mut links, &mut lengths);
            assert_eq!(lengths, [300, 255, 254, 2]);
            assert_eq!(links, firsts.map(|first| &list[first..]).concat());
        }
    }
}
