//! What all small files share: a magic string, a version, a length and a checksum.

use xxhash_rust::xxh3::xxh3_64;

use crate::error::Damage;

const HEADER: usize = 20;

/// Wraps `body`.
pub fn seal(magic: &[u8; 8], version: u32, body: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(HEADER + body.len() + 8);
    for piece in [magic, &version.to_le_bytes()[..], &(body.len() as u64).to_le_bytes(), body] {
        bytes.extend_from_slice(piece);
    }
    bytes.extend_from_slice(&xxh3_64(&bytes).to_le_bytes());
    bytes
}

/// Checks the envelope at the start of `bytes`, and gives its body and the bytes after it.
pub fn unseal<'a>(
    bytes: &'a [u8],
    magic: &[u8; 8],
    known: u32,
    kind: &'static str,
) -> Result<(&'a [u8], &'a [u8]), Damage> {
    if !bytes.starts_with(&magic[..bytes.len().min(8)]) {
        return Err(Damage::Foreign(kind));
    }
    let (found, rest) = bytes.get(8..).and_then(<[u8]>::split_first_chunk).ok_or(Damage::Truncated)?;
    let found = u32::from_le_bytes(*found);
    if found > known {
        return Err(Damage::Newer { found, known });
    }
    let (length, rest) = rest.split_first_chunk().ok_or(Damage::Truncated)?;
    let length = usize::try_from(u64::from_le_bytes(*length)).map_err(|_| Damage::Truncated)?;
    let (body, rest) = rest.split_at_checked(length).ok_or(Damage::Truncated)?;
    let (checksum, rest) = rest.split_first_chunk().ok_or(Damage::Truncated)?;
    if xxh3_64(&bytes[..HEADER + length]) != u64::from_le_bytes(*checksum) {
        return Err(Damage::Checksum);
    }
    Ok((body, rest))
}
