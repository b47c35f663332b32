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
use crate::join::Join;
use crate::label::{Labels, MAX_LABELS};
use crate::properties::{Parallels, Properties};
use crate::recipe::Recipe;
use crate::refinement::Refinement;
use crate::sketch::Sketch;
use crate::spaces::IdSpaces;
use crate::statistic::Statistic;
use crate::table::Table;
use crate::tagged::{self, Section, Tagged, invalid, section};
use crate::version::{Age, Fingerprint};

/// The first bytes of a catalogue's file.
pub const MAGIC: &[u8; 8] = b"CEGSTCAT";
/// A reader of version 1 would skip the section of parallel edges, and give bounds that are too low.
const VERSION: u32 = 2;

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
                let labels = self.labels.names().len();
                $(self.$field = file.optional(<$statistic>::TAG, |value: &$statistic| value.is_valid(labels))?;)*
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

            /// Builds the indexes that the first estimate would otherwise wait for.
            pub fn prepare(&self) {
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
    characteristic_sets: CharacteristicSets,
    sumrdf: SumRdf,
    id_spaces: IdSpaces,
    refinement: Refinement,
    directory: Directory,
    closures: Closures,
    properties: Properties,
    parallels: Parallels,
}

impl Sections {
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
        seal(MAGIC, if self.parallels.is_some() { VERSION } else { 1 }, &tagged::join(&self.encode()))
    }

    /// Replaces the file at `path` atomically, and gives its size.
    pub fn save(&self, path: &Path) -> Result<u64, Error> {
        let bytes = self.to_bytes();
        write_atomically(path, &bytes).map_err(|cause| Error::Io { path: path.into(), cause })?;
        Ok(bytes.len() as u64)
    }

    pub(crate) fn from_bytes(bytes: &[u8]) -> Result<Self, Damage> {
        let (body, rest) = unseal(bytes, MAGIC, VERSION, "catalogue")?;
        let file = Tagged::split(body).filter(|_| rest.is_empty()).ok_or_else(|| invalid("list"))?;
        let (fingerprint, vertices, edges) = file.required("GRPH", |_| true)?;
        let labels = file.required("LABL", |labels: &Labels| labels.names().len() <= MAX_LABELS)?;
        let mut sections = Self {
            fingerprint,
            vertices,
            edges,
            recipe: file.required("RCPE", |recipe: &Recipe| recipe.workload.iter().flatten().all(Join::is_valid))?,
            age: file.required("AGES", |_| true)?,
            counts: file.required("CNTS", |table| counts::is_valid(table, labels.names().len()))?,
            labels,
            ..Self::default()
        };
        sections.decode_statistics(&file)?;
        let classes = sections.classes.as_ref().map_or(0, |classes| classes.summary.sizes.len());
        if sections.refinement.as_ref().is_some_and(|refinement| !refinement.fits(classes)) {
            return Err(invalid(Refinement::TAG));
        }
        if sections.directory.as_ref().is_some_and(|directory| !directory.fits(classes)) {
            return Err(invalid(Directory::TAG));
        }
        if sections.properties.as_ref().is_some_and(|properties| !properties.fits(classes)) {
            return Err(invalid(Properties::TAG));
        }
        Ok(sections)
    }
}
