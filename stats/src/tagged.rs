//! The body of a catalogue's file: a list of tagged sections. See `docs/formats.md`.

use serde::{Deserialize, Serialize};

use crate::error::Damage;

/// The sections of a file, among which a reader skips the tags that it does not know.
pub(crate) struct Tagged<'a>(Vec<(&'a [u8], &'a [u8])>);

impl<'a> Tagged<'a> {
    pub(crate) fn split(mut body: &'a [u8]) -> Option<Self> {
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

    /// Passes a section over, and says whether it was there.
    pub(crate) fn remove(&mut self, tag: &str) -> bool {
        self.0.extract_if(.., |section| section.0 == tag.as_bytes()).count() > 0
    }

    pub(crate) fn optional<T: Deserialize<'a>>(
        &self,
        tag: &str,
        is_valid: impl Fn(&T) -> bool,
    ) -> Result<Option<T>, Damage> {
        let content = self.0.iter().find(|section| section.0 == tag.as_bytes());
        let decode = |content| postcard::from_bytes(content).ok().filter(&is_valid).ok_or_else(|| invalid(tag));
        content.map(|section| decode(section.1)).transpose()
    }

    pub(crate) fn required<T: Deserialize<'a>>(&self, tag: &str, is_valid: impl Fn(&T) -> bool) -> Result<T, Damage> {
        self.optional(tag, is_valid)?.ok_or_else(|| invalid(tag))
    }
}

pub(crate) fn invalid(tag: &str) -> Damage {
    Damage::Invalid(format!("section {tag}"))
}

/// A section's tag and content.
pub type Section = (&'static str, Vec<u8>);

pub(crate) fn section(tag: &'static str, value: &impl Serialize) -> Section {
    (tag, postcard::to_stdvec(value).expect("statistics serialise"))
}

/// The body that [`Tagged::split`] reads.
pub(crate) fn join(sections: &[Section]) -> Vec<u8> {
    let mut body = Vec::new();
    for (tag, content) in sections {
        body.extend_from_slice(tag.as_bytes());
        body.extend_from_slice(&(content.len() as u64).to_le_bytes());
        body.extend_from_slice(content);
    }
    body
}
