//! Reading a catalogue's file: its sections, then the records that updates have appended.

use crate::counts;
use crate::directory::Directory;
use crate::envelope::unseal;
use crate::error::Damage;
use crate::join::Join;
use crate::label::MAX_LABELS;
use crate::properties::Properties;
use crate::recipe::Recipe;
use crate::records::End;
use crate::refinement::Refinement;
use crate::revision::{Revision, revise};
use crate::sections::{DIALECT, MAGIC, Sections, VERSION};
use crate::statistic::Statistic;
use crate::table::Table;
use crate::tagged::{Tagged, invalid};

impl Sections {
    /// Decodes a file with its records, and says where its first part and its last whole record end. Unless it
    /// `is_whole`, it has only what a writer needs: no counts, no directory, and an empty summary of properties.
    pub fn read(bytes: &[u8], is_whole: bool) -> Result<(Self, [End; 2]), Damage> {
        let (body, rest) = unseal(bytes, MAGIC, VERSION, "catalogue")?;
        let mut file = Tagged::split(body).ok_or_else(|| invalid("list"))?;
        let has_unread_properties = !is_whole && file.remove(Properties::TAG);
        if !is_whole {
            file.remove(Directory::TAG);
        }
        let (fingerprint, vertices, edges) = file.required("GRPH", |_| true)?;
        let mut sections = Self {
            fingerprint,
            vertices,
            edges,
            labels: file.required("LABL", |_| true)?,
            recipe: file.required("RCPE", |recipe: &Recipe| recipe.workload.iter().flatten().all(Join::is_valid))?,
            age: file.required("AGES", |_| true)?,
            counts: if is_whole { file.required("CNTS", |_| true)? } else { Table::default() },
            ..Self::default()
        };
        sections.recipe.dialect = file.optional(DIALECT, |_| true)?;
        sections.decode_statistics(&file)?;
        if has_unread_properties {
            sections.properties = Some(Properties::default());
        }
        let first = End::of(&bytes[..bytes.len() - rest.len()]);
        let (bodies, last) = first.records(rest)?;
        sections.take_up(&bodies, is_whole).map(|()| (sections, [first, last]))
    }

    /// Applies the bodies of some records, and checks that no estimator can go out of range on the result.
    pub(crate) fn take_up(&mut self, bodies: &[&[u8]], is_whole: bool) -> Result<(), Damage> {
        if !bodies.is_empty() {
            let revisions = bodies.iter().map(|body| Revision::from_bytes(body, is_whole));
            revise(self, revisions).ok_or_else(|| Damage::Invalid("record".into()))?;
        }
        self.check_statistics()?;
        let labels = self.labels.names().len();
        let classes = self.classes.as_ref().map_or(0, |classes| classes.summary.sizes.len());
        let checks = [
            ("LABL", labels <= MAX_LABELS),
            ("CNTS", counts::is_valid(&self.counts, labels)),
            (Refinement::TAG, self.refinement.as_ref().is_none_or(|refinement| refinement.fits(classes))),
            (Directory::TAG, self.directory.as_ref().is_none_or(|directory| directory.fits(classes))),
            (Properties::TAG, self.properties.as_ref().is_none_or(|properties| properties.fits(classes))),
        ];
        checks.into_iter().find(|check| !check.1).map_or(Ok(()), |(tag, _)| Err(invalid(tag)))
    }
}
