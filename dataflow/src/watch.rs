//! Keeping a process to its memory.
//!
//! A thread looks at the resident size. Near the limit it hands back the mapped pages, and if the rest passes the limit,
//! the work stops with an error.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::Duration;

use cegstat_base::{Error, Result};
use cegstat_store::memory::trim_heap;
use cegstat_store::{available_memory, release_mapped_pages};
use serde::{Deserialize, Serialize};

/// Pages are taken to be mapped at up to this many bytes a second, which says how long the thread may sleep.
const MAPPING_RATE: f64 = 20e9;

/// The memory that a build may use on each machine.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Memory {
    /// What the machine or the container has.
    #[default]
    Available,
    /// This many bytes. A build that cannot keep to them fails.
    AtMost(u64),
    /// This many bytes if the build can keep to them, and else more.
    Preferably(u64),
}

impl Memory {
    /// The bytes to plan for.
    pub(crate) fn aim(self) -> u64 {
        match self {
            Self::Available => available_memory() / 3 * 2,
            Self::AtMost(bytes) | Self::Preferably(bytes) => bytes.min(available_memory()),
        }
    }

    fn limit(self) -> u64 {
        let most = available_memory() / 20 * 19;
        if let Self::AtMost(bytes) = self { bytes.min(most) } else { most }
    }
}

pub(crate) struct Watch {
    aim: u64,
    limit: u64,
    /// The most that the process has held beside mapped files.
    peak: AtomicU64,
}

/// All resident bytes, and those that are of no file.
fn resident(report: &File) -> Option<(u64, u64)> {
    let mut bytes = [0; 128];
    let length = report.read_at(&mut bytes, 0).ok()?;
    let fields = str::from_utf8(&bytes[..length]).ok()?.split(' ').skip(1);
    let mut sizes = fields.map_while(|pages| Some(pages.parse::<u64>().ok()? * rustix::param::page_size() as u64));
    sizes.next().zip(sizes.next()).map(|(all, of_files)| (all, all.saturating_sub(of_files)))
}

impl Watch {
    /// The watch of this process, which is one of `processes` on its machine. It ends with its last holder.
    pub(crate) fn start(memory: Memory, processes: usize) -> Arc<Self> {
        static LATEST: Mutex<Weak<Watch>> = Mutex::new(Weak::new());
        let (aim, limit) = (memory.aim() / processes as u64, memory.limit());
        let mut latest = LATEST.lock().unwrap_or_else(PoisonError::into_inner);
        latest.upgrade().filter(|watch| (watch.aim, watch.limit) == (aim, limit)).unwrap_or_else(|| {
            let watch = Arc::new(Self { aim, limit, peak: 0.into() });
            *latest = Arc::downgrade(&watch);
            let watched = latest.clone();
            // Without the thread or the report, the plan alone keeps the memory down.
            drop(std::thread::Builder::new().name("cegstat-watch".into()).spawn(move || Self::run(&watched)));
            watch
        })
    }

    fn run(watched: &Weak<Self>) -> Option<()> {
        let report = File::open("/proc/self/statm").ok()?;
        loop {
            let watch = watched.upgrade()?;
            let (mut all, mut own) = resident(&report)?;
            let mark = watch.aim / 10 * 7;
            // Where little is mapped, handing it back would only slow the work.
            if all > mark && all - own > watch.aim / 10 {
                release_mapped_pages();
            }
            if own > (mark / 4 * 3).max(watch.peak.load(Relaxed)) {
                trim_heap();
                (all, own) = resident(&report)?;
            }
            watch.peak.fetch_max(own, Relaxed);
            drop(watch);
            std::thread::sleep(Duration::from_secs_f64(
                (mark.saturating_sub(all) as f64 / MAPPING_RATE).clamp(0.0005, 0.2),
            ));
        }
    }

    pub(crate) fn aim(&self) -> u64 {
        self.aim
    }

    #[inline]
    pub(crate) fn check(&self) -> Result<()> {
        if self.peak.load(Relaxed) <= self.limit {
            return Ok(());
        }
        Err(Error::Refused(format!(
            "out of memory: the tables alone need more than {} MB; allow more --memory, or use fewer --workers, fewer \
             --classes or --max-join 2",
            self.limit / 1_000_000
        )))
    }
}
