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

fn main() -> std::io::Result<()> {
    let mut hasher = DefaultHasher::new();
    absorb(Path::new("src"), &mut hasher)?;
    // Batches travel in the memory layout of one compiler and target.
    std::env::var("TARGET").ok().hash(&mut hasher);
    std::process::Command::new(std::env::var("RUSTC").unwrap_or("rustc".into()))
        .arg("-V")
        .output()?
        .stdout
        .hash(&mut hasher);
    println!("cargo::rerun-if-changed=src");
    println!("cargo::rustc-env=CEGSTAT_BUILD={}-{:016x}", env!("CARGO_PKG_VERSION"), hasher.finish());
    Ok(())
}
