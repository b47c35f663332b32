//! The content of a catalogue. Every optional statistic is registered here, once.

use std::path::Path;

use crate::baselines::{CharacteristicSets, SumRdf};
use crate::classes::Classes;
use crate::closing::Lifts;
use crate::closures::Closures;
use crate::degrees::Degrees;
use crate::directory::Directory;
use crate::durable::write_atomically;
use crate::envelope::seal;
use crate::error::{Damage, Error};
use crate::focus::Focus;
use crate::hierarchies::Hierarchies;
use crate::label::Labels;
use crate::properties::{Parallels, Properties};
use crate::recipe::Recipe;
use crate::refinement::Refinement;
use crate::sketch::{NamedBuckets, Sketch};
use crate::spaces::IdSpaces;
use crate::statistic::Statistic;
use crate::table::Table;
use crate::tagged::{self, Section, Tagged, invalid, section};
use crate::values::schema::Schema;
use crate::version::{Age, Fingerprint};

/// The first bytes of a catalogue's file.
pub const MAGIC: &[u8; 8] = b"CEGSTCAT";
pub(crate) const VERSION: u32 = 3;
pub(crate) const DIALECT: &str = "DIAL";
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

            pub(crate) fn decode_statistics(&mut self, file: &Tagged) -> Result<(), Damage> {
                $(self.$field = file.optional(<$statistic>::TAG, |_: &$statistic| true)?;)*
                Ok(())
            }

            pub(crate) fn check_statistics(&self) -> Result<(), Damage> {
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
    schema: Schema,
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
        sections.extend(self.recipe.dialect.iter().map(|dialect| section(DIALECT, dialect)));
        self.encode_statistics(&mut sections);
        sections
    }

    /// The bytes of the file.
    pub fn to_bytes(&self) -> Vec<u8> {
        seal(MAGIC, self.version(), &tagged::join(&self.encode()))
    }

    /// The first version whose readers skip no section that bounds depend on.
    fn version(&self) -> u32 {
        if self.recipe.dialect.is_some() || self.schema.as_ref().is_some_and(|schema| !schema.properties.is_empty()) {
            VERSION
        } else if self.parallels.is_some() || self.focus.is_some() {
            2
        } else {
            1
        }
    }

    /// Replaces the file at `path` atomically, and gives its size.
    pub fn save(&self, path: &Path) -> Result<u64, Error> {
        let bytes = self.to_bytes();
        write_atomically(path, &bytes).map_err(|cause| Error::Io { path: path.into(), cause })?;
        Ok(bytes.len() as u64)
    }
}
