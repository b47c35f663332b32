//! The exact counts of small joins.

use cegstat_stats::internal::shapes::Shape;
use cegstat_stats::internal::table::{Key, Table};
use serde::{Deserialize, Serialize};

use cegstat_base::Result;
use cegstat_stats::Recipe;
use cegstat_stats::internal::sections::Sections;

use super::statistic::{Launcher, Statistic, Worker, announce};

use crate::kernel::Counter;

pub(super) struct Counts;

/// The shapes that the scan has counted, and those that wait for the triangles.
const SHAPES: (&[Shape], &[Shape]) = Shape::ALL.split_at(Shape::Triangle as usize);

impl Statistic for Counts {
    fn is_wanted(&self, _: &Recipe) -> bool {
        true
    }

    /// A worker that is ahead hands over most of its counts in the time that it would wait.
    fn collect_early(&self, worker: &mut Worker) -> Result<()> {
        let part = worker.scan.counter.as_mut().map(|counter| CountPart::take(counter, SHAPES.0));
        worker.tell(&part);
        Ok(())
    }

    fn merge_early(&self, launcher: &mut Launcher, sections: &mut Sections) -> Result<()> {
        self.merge(launcher, sections)
    }

    fn collect(&self, worker: &mut Worker) -> Result<()> {
        announce(&worker.flow, "counting triangles");
        let mut part = None;
        if let Some((mut counter, forward)) = worker.scan.counter.take().zip(worker.scan.forward.take()) {
            forward.count(&mut worker.flow, worker.share, &worker.plan.triangles, &mut counter)?;
            part = Some(CountPart::take(&mut counter, SHAPES.1));
        }
        worker.tell(&part);
        Ok(())
    }

    fn merge(&self, launcher: &mut Launcher, sections: &mut Sections) -> Result<()> {
        launcher.gather(|part: Option<CountPart>| part.iter().for_each(|part| part.add_to(&mut sections.counts)))
    }

    fn ages(&self) -> bool {
        false
    }
}

/// One worker's counts on their way to the launcher: a few bytes each, and no table in between.
#[derive(Serialize, Deserialize)]
struct CountPart {
    /// For each count in turn, how far its key is above the last one, and its value.
    #[serde(with = "serde_bytes")]
    ascending: Vec<u8>,
    /// The counts that came out of turn.
    others: Table,
}

/// Postcard's own encoder copies each number through a buffer, which is slow for a million of them.
#[inline(always)]
fn push_varint(mut value: u64, bytes: &mut Vec<u8>) {
    while value >= 0x80 {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
}

impl CountPart {
    fn take(counter: &mut Counter, shapes: &[Shape]) -> Self {
        let (mut ascending, mut others, mut next) = (Vec::new(), Vec::new(), 0);
        counter.drain(shapes, |key, count| match (key.0.checked_sub(next), u64::try_from(count)) {
            (Some(gap), Ok(count)) => {
                [gap, count].into_iter().for_each(|value| push_varint(value, &mut ascending));
                next = key.0 + 1;
            }
            _ => others.push((key, count)),
        });
        Self { ascending, others: Table::sum(others) }
    }

    fn add_to(&self, counts: &mut Table) {
        let (mut bytes, mut next) = (&self.ascending[..], 0);
        counts.add(std::iter::from_fn(|| {
            let ((gap, count), rest): ((u64, u64), _) = postcard::take_from_bytes(bytes).ok()?;
            (bytes, next) = (rest, next + gap + 1);
            Some((Key(next - 1), count.into()))
        }));
        counts.add(self.others.iter());
    }
}
