//! The records that batches append to a catalogue's file. See `docs/formats.md`.
//!
//! A header has a checksum of its own, so a damaged length is not taken for an append that has not finished.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::error::Damage;

const MAGIC: &[u8; 8] = b"CEGSTREV";
const VERSION: u32 = 1;
/// The magic string, the version and the body's length.
const HEADER: usize = 20;

/// Where a file's last whole record ends. Each checksum is seeded with the one before, so this one stands for them all.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct End {
    pub length: u64,
    pub checksum: u64,
}

impl End {
    /// The end of `bytes`, whose last 8 are a checksum.
    pub fn of(bytes: &[u8]) -> Self {
        Self {
            length: bytes.len() as u64,
            checksum: bytes.last_chunk().map_or(0, |&checksum| u64::from_le_bytes(checksum)),
        }
    }

    /// The record of `body` that may follow, and its own end.
    pub fn seal(self, body: &[u8]) -> (Vec<u8>, Self) {
        let header = [&MAGIC[..], &VERSION.to_le_bytes(), &(body.len() as u64).to_le_bytes()].concat();
        let seed = xxh3_64_with_seed(&header, self.checksum);
        let checksum = xxh3_64_with_seed(body, seed);
        let record = [&header[..], &seed.to_le_bytes(), body, &checksum.to_le_bytes()].concat();
        let end = Self { length: self.length + record.len() as u64, checksum };
        (record, end)
    }

    /// The body of the record at the start of `bytes`, unless they end too soon.
    fn unseal(self, bytes: &[u8]) -> Result<Option<(&[u8], Self)>, Damage> {
        if !bytes.starts_with(&MAGIC[..bytes.len().min(MAGIC.len())]) {
            return Err(Damage::Invalid("end".into()));
        }
        let Some(((header, &seed), rest)) = bytes
            .split_first_chunk::<HEADER>()
            .and_then(|(header, rest)| rest.split_first_chunk().map(|(seed, rest)| ((header, seed), rest)))
        else {
            return Ok(None);
        };
        let seed = u64::from_le_bytes(seed);
        if xxh3_64_with_seed(header, self.checksum) != seed {
            return Err(Damage::Checksum);
        }
        let found = u32::from_le_bytes(std::array::from_fn(|at| header[8 + at]));
        if found > VERSION {
            return Err(Damage::Newer { found, known: VERSION });
        }
        let length = u64::from_le_bytes(std::array::from_fn(|at| header[12 + at]));
        let Some((body, rest)) = rest.split_at_checked(length as usize).filter(|(_, rest)| rest.len() >= 8) else {
            return Ok(None);
        };
        let checksum = xxh3_64_with_seed(body, seed);
        if !rest.starts_with(&checksum.to_le_bytes()) {
            return Err(Damage::Checksum);
        }
        Ok(Some((body, Self { length: self.length + (HEADER + 16) as u64 + length, checksum })))
    }

    /// The bodies of the whole records in `rest`, which follows this end, and the end of the last.
    pub(crate) fn records(mut self, mut rest: &[u8]) -> Result<(Vec<&[u8]>, Self), Damage> {
        let mut bodies = Vec::new();
        loop {
            // After a power cut, some file systems show zeros for what was not written.
            let zeros = || rest.iter().rev().take_while(|&&byte| byte == 0).count();
            let record = self.unseal(rest).or_else(|damage| match zeros() {
                zeros if zeros >= rest.len().min(8) => self.unseal(&rest[..rest.len() - zeros]),
                _ => Err(damage),
            });
            let Some((body, end)) = record? else { return Ok((bodies, self)) };
            bodies.push(body);
            rest = &rest[(end.length - self.length) as usize..];
            self = end;
        }
    }
}
