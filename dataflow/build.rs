//! Names this build by a hash of its sources, so that workers of different builds refuse each other.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

fn absorb(path: &Path, hasher: &mut DefaultHasher) -> std::io::Result<()> {
    if path.is_file() {
        std::fs::read(path)?.hash(hasher);
        return Ok(());
    }
    let mut entries = path.read_dir()?.map(|entry| Ok(entry?.path())).collect::<std::io::Result<Vec<_>>>()?;
    entries.sort();
    entries.iter().try_for_each(|entry| absorb(entry, hasher))
}

/// All that a worker runs, and the versions of its dependencies. A published crate has only the first.
const SOURCES: [&str; 9] = [
    "src",
    "base/src",
    "exact/src",
    "read/src",
    "store/src",
    "../cluster/src",
    "../cluster/error/src",
    "../stats/src",
    "../Cargo.lock",
];

fn main() -> std::io::Result<()> {
    let mut hasher = DefaultHasher::new();
    for source in SOURCES.into_iter().filter(|source| Path::new(source).exists()) {
        absorb(Path::new(source), &mut hasher)?;
        println!("cargo::rerun-if-changed={source}");
    }
    // Batches travel in the memory layout of one compiler and target.
    std::env::var("TARGET").ok().hash(&mut hasher);
    std::process::Command::new(std::env::var("RUSTC").unwrap_or("rustc".into()))
        .arg("-V")
        .output()?
        .stdout
        .hash(&mut hasher);

    println!("cargo::rustc-env=CEGSTAT_BUILD={}-{:016x}", env!("CARGO_PKG_VERSION"), hasher.finish());
    Ok(())
}
