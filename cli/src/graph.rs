//! Graphs on the command line: a store, or edge files and how to read them.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;
use cegstat_dataflow::{Format, ImportOptions, ReadOptions, Sampler, Store, import};
use cegstat_estimator::{Dialect, Estimator};

use crate::output::{Output, parse_size};
use crate::scratch::Scratch;

#[derive(clap::Args, Default)]
#[command(next_help_heading = "Reading files")]
pub(crate) struct ReadArgs {
    /// csv, ntriples, nquads, turtle, parquet, gcare, subgraph, mtx or konect [default: detected]
    #[arg(long)]
    format: Option<Format>,
    /// Each column's role (src, label, dst, sign, or _ for none), or the names or numbers of the source, label and target
    #[arg(long, value_delimiter = ',', value_name = "src,label,dst")]
    columns: Option<Vec<String>>,
    /// The character between fields, or `tab` or `space` [default: detected]
    #[arg(long, value_parser = parse_delimiter)]
    delimiter: Option<u8>,
    /// The character between the labels of a node [default: ;]
    #[arg(long, value_parser = parse_delimiter, value_name = "DELIMITER")]
    array_delimiter: Option<u8>,
    /// The first row is a header
    #[arg(long, conflicts_with = "no_header")]
    header: bool,
    /// The first row is an edge
    #[arg(long)]
    no_header: bool,
    /// The text encoding, such as windows-1250 [default: detected]
    #[arg(long)]
    encoding: Option<String>,
    /// The label of edges that have none [default: edge]
    #[arg(long)]
    label: Option<String>,
    /// Keep repeated edges apart in every format, as in those of property graphs
    #[arg(long)]
    multigraph: bool,
    /// Keep only these properties
    #[arg(long, value_delimiter = ',', value_name = "NAMES")]
    properties: Option<Vec<String>>,
    /// Leave these properties out
    #[arg(long, value_delimiter = ',', value_name = "NAMES")]
    drop_properties: Vec<String>,
    /// Keep no property, and no value of an RDF literal
    #[arg(long, conflicts_with_all = ["properties", "drop_properties"])]
    no_properties: bool,
    /// The memory to work within [default: 1GiB to import or fold, and the machine's or the container's to build]
    #[arg(long, value_parser = parse_size, value_name = "SIZE")]
    pub memory: Option<u64>,
}

fn parse_delimiter(text: &str) -> Result<u8, String> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        b"space" => Ok(b' '),
        &[byte] if !b"\"\r\n".contains(&byte) => Ok(byte),
        _ => Err("expected one ASCII character, `tab` or `space`".into()),
    }
}

impl ReadArgs {
    pub(crate) fn options(&self, threads: Option<usize>) -> ImportOptions {
        let mut read = ReadOptions::default();
        read.format = self.format;
        read.columns.clone_from(&self.columns);
        read.delimiter = self.delimiter;
        read.array_delimiter = self.array_delimiter;
        read.encoding.clone_from(&self.encoding);
        read.label.clone_from(&self.label);
        read.header = (self.header || self.no_header).then_some(self.header);
        read.multigraph = self.multigraph;
        read.properties = self.no_properties.then(Vec::new).or(self.properties.clone());
        read.dropped_properties.clone_from(&self.drop_properties);
        let mut options = ImportOptions::default();
        options.read = read;
        options.threads = threads.unwrap_or(options.threads);
        options.memory = self.memory.unwrap_or(options.memory);
        options
    }
}

/// A store, which is temporary if it was made from edge files.
pub(crate) struct Graph {
    pub store: Store,
    root: PathBuf,
    _folder: Option<Scratch>,
}

impl Graph {
    pub(crate) fn open(inputs: &[PathBuf], mut options: ImportOptions, out: &Output) -> Result<Self> {
        match inputs.iter().find(|input| Store::exists(input)) {
            Some(root) if inputs.len() == 1 => {
                return Ok(Self { store: Store::open(root)?, root: root.clone(), _folder: None });
            }
            Some(root) => anyhow::bail!("{}: a graph store cannot be combined with other inputs", root.display()),
            None => options.durable = false,
        }
        let folder = Scratch::new()?;
        let root = folder.path().join("graph");
        let (store, imported) = import(inputs, &root, &options, &|event| out.event(event))?;
        if imported.repeats > 0 {
            out.note(format_args!("{} repeated lines collapsed", imported.repeats));
        }
        for (name, key) in store.manifest().typing.keys.iter().filter(|(_, key)| key.misfits > 0) {
            out.note(format_args!("{} cells of {name} are not of the type that was guessed for it", key.misfits));
        }
        Ok(Self { store, root, _folder: Some(folder) })
    }

    /// A sampler of the store as it is now.
    pub(crate) fn sampler(&self, estimator: Arc<Estimator>, out: &Output) -> Result<Sampler> {
        Ok(Sampler::new(Store::open(&self.root)?, estimator, &|event| out.event(event))?)
    }

    /// `dialect` is for the import of edge files.
    pub(crate) fn at(path: &Path, dialect: Option<Dialect>, out: &Output) -> Result<Self> {
        let mut options = ImportOptions::default();
        options.read.dialect = dialect;
        Self::open(&[path.into()], options, out)
    }
}
