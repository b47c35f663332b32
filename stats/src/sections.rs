//! The content of a catalogue. Every optional statistic is registered here, once.

use std::path::Path;

use crate::baselines::{CharacteristicSets, SumRdf};
use crate::classes::Classes;
use crate::closing::Lifts;
use crate::closures::Closures;
use crate::counts;
use crate::degrees::Degrees;
use crate::directory::Directory;
use crate::durable::write_atomically;
use crate::envelope::{seal, unseal};
use crate::error::{Damage, Error};
use crate::focus::Focus;
use crate::hierarchies::Hierarchies;
use crate::join::Join;
use crate::label::{Labels, MAX_LABELS};
use crate::properties::{Parallels, Properties};
use crate::recipe::Recipe;
use crate::records::End;
use crate::refinement::Refinement;
use crate::revision::{Revision, revise};
use crate::sketch::{NamedBuckets, Sketch};
use crate::spaces::IdSpaces;
use crate::statistic::Statistic;
use crate::table::Table;
use crate::tagged::{self, Section, Tagged, invalid, section};
use crate::version::{Age, Fingerprint};

/// The first bytes of a catalogue's file.
pub const MAGIC: &[u8; 8] = b"CEGSTCAT";
/// A reader of version 1 would skip the sections of parallel edges and of the focus, and give bounds that are too low.
const VERSION: u32 = 2;
const FEW_LABELS: usize = 256;

/// Declares [`Sections`] with a field for each [`Statistic`], and all that goes through those fields.
macro_rules! sections {
    ($($field:ident: $statistic:ty,)*) => {
        /// The content of a catalogue.
        #[derive(Debug, Clone, Default, PartialEq)]
        #[allow(missing_docs)]
        pub struct Sections {
            pub fingerprint: Fingerprint,
            pub vertices: u64,
            pub edges: u64,
            pub labels: Labels,
            pub recipe: Recipe,
            pub age: Age,
            pub counts: Table,
            $(pub $field: Option<$statistic>,)*
        }

        impl Sections {
            fn encode_statistics(&self, sections: &mut Vec<Section>) {
                $(sections.extend(self.$field.iter().map(|value| section(<$statistic>::TAG, value)));)*
            }

            fn decode_statistics(&mut self, file: &Tagged) -> Result<(), Damage> {
                $(self.$field = file.optional(<$statistic>::TAG, |_: &$statistic| true)?;)*
                Ok(())
            }

            fn check_statistics(&self) -> Result<(), Damage> {
                let labels = self.labels.names().len();
                $(self.$field.as_ref().is_none_or(|value| value.is_valid(labels)).then_some(()).ok_or_else(|| invalid(<$statistic>::TAG))?;)*
                Ok(())
            }

            /// The figures that the statistics give of themselves.
            pub fn describe(&self) -> Vec<(&'static str, u64)> {
                [$(self.$field.as_ref().map(Statistic::describe),)*].into_iter().flatten().flatten().collect()
            }

            /// Whether updates have passed some statistic by.
            pub fn has_stale_statistics(&self) -> bool {
                $(self.$field.as_ref().is_some_and(|value| value.is_stale(&self.age)))||*
            }

            /// Builds the indexes that the first estimate would otherwise wait for. Where labels are many, a query reads
            /// little of the tables, and they stay packed.
            pub fn prepare(&self) {
                if !self.has_few_labels() {
                    return;
                }
                self.counts.prepare();
                $(self.$field.iter().for_each(Statistic::prepare);)*
            }
        }
    };
}

sections! {
    degrees: Degrees,
    closing: Lifts,
    classes: Classes,
    sketch: Sketch,
    named_buckets: NamedBuckets,
    characteristic_sets: CharacteristicSets,
    sumrdf: SumRdf,
    id_spaces: IdSpaces,
    refinement: Refinement,
    directory: Directory,
    closures: Closures,
    properties: Properties,
    parallels: Parallels,
    focus: Focus,
    hierarchies: Hierarchies,
}

impl Sections {
    /// Whether it is worth unpacking all tables when the catalogue is loaded.
    pub fn has_few_labels(&self) -> bool {
        self.labels.names().len() <= FEW_LABELS
    }

    /// Each section's tag and content.
    pub fn encode(&self) -> Vec<Section> {
        let mut sections = vec![
            section("GRPH", &(self.fingerprint, self.vertices, self.edges)),
            section("LABL", &self.labels),
            section("RCPE", &self.recipe),
            section("AGES", &self.age),
            section("CNTS", &self.counts),
        ];
        self.encode_statistics(&mut sections);
        sections
    }

    /// The bytes of the file.
    pub fn to_bytes(&self) -> Vec<u8> {
        seal(
            MAGIC,
            if self.parallels.is_some() || self.focus.is_some() { VERSION } else { 1 },
            &tagged::join(&self.encode()),
        )
    }

    /// Replaces the file at `path` atomically, and gives its size.
    pub fn save(&self, path: &Path) -> Result<u64, Error> {
        let bytes = self.to_bytes();
        write_atomically(path, &bytes).map_err(|cause| Error::Io { path: path.into(), cause })?;
        Ok(bytes.len() as u64)
    }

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
