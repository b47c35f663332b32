//! Cutting classes and closing rates down to a size.

use cegstat_stats::internal::closing::Lifts;
use cegstat_stats::internal::sections::Sections;
use cegstat_stats::internal::table::Table;

use cegstat_base::{Error, Result};
use cegstat_base::{Event, Progress};

/// Keeps the first `count` classes.
fn coarsen(sections: &mut Sections, count: usize) {
    if let (Some(classes), Some(refinement)) = (&mut sections.classes, &mut sections.refinement) {
        *refinement = refinement.coarsened(classes, count);
        *classes = classes.coarsened(count);
        refinement.trim(classes);
    }
}

/// Leaves only the lifts by length and by label.
fn drop_detail(lifts: &mut Lifts) {
    lifts.0 = Table::max(lifts.0.iter().filter(|(key, _)| key.tag() < 3).collect());
}

/// What to do if the exact statistics alone pass the budget.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Overrun {
    Refuse,
    /// In an update the graph has changed already, and its catalogue must follow.
    Pass,
}

pub(crate) fn note_overrun(budget: u64, progress: Progress) {
    progress(Event::Note(&format!(
        "the catalogue has outgrown its budget of {budget} bytes: build it again to give another"
    )));
}

/// The bytes that a statistic adds to a catalogue.
pub(crate) fn size_of(statistic: &impl serde::Serialize) -> u64 {
    /// A section's tag and length.
    const HEAD: u64 = 12;
    HEAD + crate::flow::encode(statistic).len() as u64
}

/// Makes the catalogue at most `budget` bytes, and leaves a third of the room to properties if there are any.
pub(crate) fn fit(
    sections: &mut Sections,
    budget: u64,
    has_properties: bool,
    overrun: Overrun,
    progress: Progress,
) -> Result<()> {
    let size = |sections: &Sections| sections.to_bytes().len() as u64;
    if size(sections) <= budget && !has_properties {
        return Ok(());
    }
    let sampled =
        (sections.classes.take(), sections.refinement.take(), sections.closing.take(), sections.closures.take());
    let exact = size(sections);
    if exact > budget && overrun == Overrun::Pass {
        note_overrun(budget, progress);
        return Ok(());
    }
    if exact > budget {
        return Err(Error::Refused(format!(
            "the exact statistics alone take {exact} bytes, more than the budget of {budget}: raise --budget, or use \
             --max-join 2 or --workload"
        )));
    }
    (sections.classes, sections.refinement, sections.closing, sections.closures) = sampled;
    let budget = if has_properties { budget - (budget - exact) / 3 } else { budget };
    // The rates get at most a quarter of the room.
    let mut lifts: Vec<_> =
        sections.closing.iter_mut().chain(sections.classes.as_mut().map(|c| &mut c.lifts)).collect();
    if lifts.iter().map(|lifts| lifts.0.encoded_len() as u64).sum::<u64>() > (budget - exact) / 4 {
        lifts.iter_mut().for_each(|lifts| drop_detail(lifts));
    }
    while size(sections) > budget {
        match sections.classes.as_ref().map(|classes| classes.tree.classes()) {
            Some(count @ 2..) => coarsen(sections, count * 3 / 4),
            Some(_) => {
                progress(Event::Note("the budget leaves no room for classes"));
                sections.classes = None;
                sections.closures = None;
                sections.refinement = None;
            }
            None => {
                progress(Event::Note("the budget leaves no room for closing rates"));
                sections.closing = None;
            }
        }
    }
    Ok(())
}
