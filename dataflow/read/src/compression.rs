//! Files to streams of their unpacked bytes.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read};
use std::path::Path;
use std::sync::Arc;

use cegstat_base::{Error, Result};

pub(crate) type Stream = Box<dyn Read + Send>;

/// What messages call standard input.
pub(crate) const STDIN: &str = "standard input";
pub(crate) const EXTENSIONS: [&str; 7] = ["gz", "gzip", "zst", "zstd", "bz2", "xz", "bgz"];
/// The largest window of `zstd --long`, as a power of two.
const ZSTD_WINDOW: u32 = 31;

/// The bytes of `path`, where `-` is standard input, and what messages call it.
pub(crate) fn open(path: &Path) -> Result<(Arc<Path>, Stream)> {
    if path == Path::new("-") {
        return Ok((Path::new(STDIN).into(), Box::new(io::stdin())));
    }
    Ok((path.into(), Box::new(File::open(path).map_err(Error::io(path))?)))
}

/// The first `length` bytes, or all if there are fewer, and the stream as it was.
pub(crate) fn peek(mut stream: Stream, length: u64) -> io::Result<(Vec<u8>, Stream)> {
    let mut head = Vec::new();
    stream.by_ref().take(length).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(stream))))
}

/// The stream without its compression, and whether it had any.
pub(crate) fn decompress(stream: Stream) -> io::Result<(Stream, bool)> {
    let (magic, stream) = peek(stream, 4)?;
    let refuse = |kind| Err(io::Error::other(format!("{kind} is not read: unpack it, or use gzip, zstd, bzip2 or xz")));
    let unpacked: Stream = match magic[..] {
        [0x1f, 0x8b, ..] => Box::new(flate2::read::MultiGzDecoder::new(stream)),
        [0x28, 0xb5, 0x2f, 0xfd] | [0x50..=0x5f, 0x2a, 0x4d, 0x18] => {
            let mut decoder = zstd::Decoder::new(stream)?;
            decoder.window_log_max(ZSTD_WINDOW)?;
            Box::new(decoder)
        }
        [0xfd, b'7', b'z', b'X'] => Box::new(lzma_rust2::XzReader::new(BufReader::new(stream), true)),
        [b'B', b'Z', b'h', b'1'..=b'9'] => {
            // Text may start with those letters, so the mark of the first block, or of the end, decides.
            let (head, stream) = peek(stream, 10)?;
            if !head.ends_with(b"1AY&SY") && !head.ends_with(b"\x17\x72\x45\x38\x50\x90") {
                return Ok((stream, false));
            }
            Box::new(bzip2::read::MultiBzDecoder::new(stream))
        }
        [b'P', b'K', 3, 4] => return refuse("a zip archive or a spreadsheet"),
        [0x04, 0x22, 0x4d, 0x18] => return refuse("lz4"),
        [b'7', b'z', 0xbc, 0xaf] => return refuse("a 7z archive"),
        _ => return Ok((stream, false)),
    };
    Ok((unpacked, true))
}
