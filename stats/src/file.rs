//! The catalogue's file format: tagged sections in one envelope. See `docs/formats.md`.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::baselines::CharacteristicSets;
use crate::catalogue::{Catalogue, Sections};
use crate::classes::{Classes, Summary};
use crate::degrees::Degrees;
use crate::envelope::{seal, unseal, write_atomically};
use crate::error::{Damage, Error};
use crate::join::Join;
use crate::label::{Labels, MAX_LABELS, Port};
use crate::pattern::Shape;
use crate::recipe::Recipe;
use crate::sketch::Sketch;
use crate::table::Table;

const MAGIC: &[u8; 8] = b"CEGSTCAT";
const VERSION: u32 = 1;

fn section<T: Serialize>(tag: &'static str, value: Option<&T>) -> Option<(&'static str, Vec<u8>)> {
    Some((tag, postcard::to_stdvec(value?).expect("statistics serialise")))
}

/// The sections of a file, among which a reader skips the tags that it does not know.
struct Tagged<'a>(Vec<(&'a [u8], &'a [u8])>);

impl<'a> Tagged<'a> {
    fn split(mut body: &'a [u8]) -> Option<Self> {
        let mut sections = Vec::new();
        while !body.is_empty() {
            let (tag, rest) = body.split_at_checked(4)?;
            let (length, rest) = rest.split_first_chunk()?;
            let (content, rest) = rest.split_at_checked(u64::from_le_bytes(*length).try_into().ok()?)?;
            sections.push((tag, content));
            body = rest;
        }
        Some(Self(sections))
    }

    fn optional<T: Deserialize<'a>>(&self, tag: &str, is_valid: impl Fn(&T) -> bool) -> Result<Option<T>, Damage> {
        let content = self.0.iter().find(|section| section.0 == tag.as_bytes());
        let decode = |content| postcard::from_bytes(content).ok().filter(&is_valid).ok_or_else(|| invalid(tag));
        content.map(|section| decode(section.1)).transpose()
    }

    fn required<T: Deserialize<'a>>(&self, tag: &str, is_valid: impl Fn(&T) -> bool) -> Result<T, Damage> {
        self.optional(tag, is_valid)?.ok_or_else(|| invalid(tag))
    }
}

fn invalid(tag: &str) -> Damage {
    Damage::Invalid(format!("section {tag}"))
}

impl Sections {
    /// Each section's tag and content.
    pub fn encode(&self) -> Vec<(&'static str, Vec<u8>)> {
        let sections = [
            section("GRPH", Some(&(self.fingerprint, self.vertices, self.edges))),
            section("LABL", Some(&self.labels)),
            section("RCPE", Some(&self.recipe)),
            section("AGES", Some(&self.age)),
            section("CNTS", Some(&self.counts)),
            section("DEGS", self.degrees.as_ref()),
            section("CLOS", self.closing.as_ref()),
            section("CLAS", self.classes.as_ref()),
            section("SKCH", self.sketch.as_ref()),
            section("CSET", self.characteristic_sets.as_ref()),
            section("SRDF", self.sumrdf.as_ref()),
        ];
        sections.into_iter().flatten().collect()
    }

    /// The bytes of the file.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut body = Vec::new();
        for (tag, content) in self.encode() {
            body.extend_from_slice(tag.as_bytes());
            body.extend_from_slice(&(content.len() as u64).to_le_bytes());
            body.extend_from_slice(&content);
        }
        seal(MAGIC, VERSION, &body)
    }

    /// Replaces the file at `path` atomically, and gives its size.
    pub fn save(&self, path: &Path) -> Result<u64, Error> {
        let bytes = self.to_bytes();
        write_atomically(path, &bytes).map_err(|cause| Error::Io { path: path.into(), cause })?;
        Ok(bytes.len() as u64)
    }

    fn decode(file: &Tagged) -> Result<Self, Damage> {
        let (fingerprint, vertices, edges) = file.required("GRPH", |_| true)?;
        let labels = file.required("LABL", |labels: &Labels| labels.names().len() <= MAX_LABELS)?;
        let known = labels.names().len();
        Ok(Self {
            fingerprint,
            vertices,
            edges,
            labels,
            recipe: file.required("RCPE", |r: &Recipe| r.workload.iter().flatten().all(Join::is_valid))?,
            age: file.required("AGES", |_| true)?,
            counts: file.required("CNTS", |counts: &Table| {
                counts.iter().all(|(key, _)| {
                    usize::from(key.tag()) < Shape::ALL.len()
                        && key.fields().into_iter().all(|port| (Port(port).label().0 as usize) < known)
                })
            })?,
            degrees: file.optional("DEGS", |degrees: &Degrees| degrees.is_valid(known))?,
            closing: file.optional("CLOS", |_| true)?,
            classes: file.optional("CLAS", |classes: &Classes| classes.is_valid(known))?,
            sketch: file.optional("SKCH", Sketch::is_valid)?,
            characteristic_sets: file.optional("CSET", |s: &CharacteristicSets| s.is_valid(known))?,
            sumrdf: file.optional("SRDF", |summary: &Summary| summary.is_valid(known))?,
        })
    }
}

impl Catalogue {
    /// Reads the catalogue at `path`.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let mut bytes = Vec::new();
        let read = File::open(path).and_then(|mut file| {
            // An edge file given by mistake may be huge, so stop after the magic string if it is wrong.
            (&mut file).take(MAGIC.len() as u64).read_to_end(&mut bytes)?;
            if bytes == MAGIC { file.read_to_end(&mut bytes) } else { Ok(0) }
        });
        read.map_err(|cause| Error::Io { path: path.into(), cause })?;
        Self::from_bytes(&bytes).map_err(|damage| Error::Damaged { path: path.into(), damage })
    }

    /// Decodes the content of a catalogue file.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Damage> {
        let (body, rest) = unseal(bytes, MAGIC, VERSION, "catalogue")?;
        let file = Tagged::split(body).filter(|_| rest.is_empty()).ok_or_else(|| invalid("list"))?;
        Sections::decode(&file).map(Self::from_sections)
    }

    /// The content of the catalogue's file.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.sections().to_bytes()
    }

    /// Replaces the file at `path` atomically, and gives its size in bytes.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<u64, Error> {
        self.sections().save(path.as_ref())
    }
}
