//! A worker's view of its job, and the threads that workers run on.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use timely::WorkerConfig;
use timely::communication::Allocator;
use timely::communication::allocator::AllocatorBuilder;
use timely::worker::Worker;

use crate::control::Report;
use crate::siblings::Siblings;

/// How long a waiting worker sleeps before it looks whether the job has been stopped.
const NAP: Duration = Duration::from_millis(50);

/// What the workers of a job run.
#[derive(Debug, Clone, Copy)]
pub struct Program {
    /// Identifies the code. Processes of different builds refuse each other.
    pub build: &'static str,
    /// Runs on every worker, with the bytes that the job was started with.
    pub task: fn(&mut Context, &[u8]) -> Result<(), String>,
}

/// The job was stopped while a worker waited for the others.
#[derive(Debug, Clone, Copy, thiserror::Error)]
#[error("the job was stopped")]
pub struct Stopped;

impl From<Stopped> for cegstat_cluster_error::Error {
    fn from(stopped: Stopped) -> Self {
        Self::Task(stopped.to_string())
    }
}

type Reporter = Arc<dyn Fn(Report) + Send + Sync>;

/// One worker of a job.
pub struct Context {
    /// The timely worker.
    pub worker: Worker,
    commands: Receiver<Arc<[u8]>>,
    report: Reporter,
    stop: Arc<AtomicBool>,
    folder: Option<PathBuf>,
    siblings: Siblings,
}

impl Context {
    /// Sends `message` to the launcher.
    pub fn send(&self, message: Vec<u8>) {
        (self.report)(Report::Message(message));
    }

    /// Waits for the launcher's next command. `None` ends the job.
    pub fn receive(&mut self) -> Option<Arc<[u8]>> {
        loop {
            match self.commands.recv_timeout(NAP) {
                Ok(command) => return Some(command),
                Err(RecvTimeoutError::Timeout) => drop(self.worker.step()),
                Err(RecvTimeoutError::Disconnected) => return None,
            }
        }
    }

    /// The number of workers in each process. Workers are numbered process by process.
    pub fn threads(&self) -> usize {
        self.siblings.len()
    }

    /// Hands `value` to a thread of this process, without copying it.
    pub fn hand<T: Send + Sync + 'static>(&self, thread: usize, value: Arc<T>) {
        self.siblings.hand(thread, value);
    }

    /// Waits for the next value that a thread of this process [hands](Self::hand) this one, which must be a `T`.
    pub fn take<T: Send + Sync + 'static>(&mut self, thread: usize) -> Result<Arc<T>, Stopped> {
        loop {
            match self.siblings.take(thread, NAP) {
                Some(value) => return Ok(value.downcast().expect("the threads of a process run the same steps")),
                None => self.step_now()?,
            }
        }
    }

    /// Runs the dataflows once, or waits a moment if they have nothing to do.
    pub fn step(&mut self) -> Result<(), Stopped> {
        self.step_within(NAP)
    }

    /// Runs the dataflows once, without waiting.
    pub fn step_now(&mut self) -> Result<(), Stopped> {
        self.step_within(Duration::ZERO)
    }

    fn step_within(&mut self, wait: Duration) -> Result<(), Stopped> {
        if self.stop.load(Ordering::Relaxed) {
            return Err(Stopped);
        }
        self.worker.step_or_park(Some(wait));
        Ok(())
    }

    /// Where this host keeps its own copy of the job's data, if it does.
    pub fn folder(&self) -> Option<&Path> {
        self.folder.as_deref()
    }

    fn run(&mut self, program: Program, spec: &[u8]) -> Result<(), String> {
        (program.task)(self, spec)?;
        while self.worker.has_dataflows() {
            self.step().map_err(|stopped| stopped.to_string())?;
        }
        Ok(())
    }
}

/// Timely keeps its own version of this private.
fn build(builder: AllocatorBuilder) -> Allocator {
    match builder {
        AllocatorBuilder::Thread(_) => Allocator::Thread(Default::default()),
        AllocatorBuilder::Process(builder) => Allocator::Process(builder.build()),
        AllocatorBuilder::Tcp(builder) => Allocator::Tcp(builder.build()),
    }
}

/// The worker threads of one process. Dropping it stops them and waits for them.
pub(crate) struct Crew {
    commands: Vec<Sender<Arc<[u8]>>>,
    threads: Vec<JoinHandle<bool>>,
    stop: Arc<AtomicBool>,
}

impl Crew {
    pub(crate) fn start(
        allocators: Vec<AllocatorBuilder>,
        program: Program,
        spec: Arc<[u8]>,
        folder: Option<PathBuf>,
        report: Reporter,
    ) -> std::io::Result<Self> {
        let mut crew = Self { commands: Vec::new(), threads: Vec::new(), stop: Arc::default() };
        let all_siblings = Siblings::of(allocators.len());
        for (allocator, siblings) in allocators.into_iter().zip(all_siblings) {
            let (sender, commands) = channel();
            let (spec, folder, report, stop) = (spec.clone(), folder.clone(), report.clone(), crew.stop.clone());
            let work = move || {
                let outcome = catch_unwind(AssertUnwindSafe(|| {
                    let worker = Worker::new(WorkerConfig::default(), build(allocator), Some(Instant::now()));
                    let mut context = Context { worker, commands, report: report.clone(), stop, folder, siblings };
                    // Report before the worker is dropped, or its peers would notice first and take the blame.
                    context.run(program, &spec).map_err(|cause| report(Report::Failed(cause))).is_ok()
                }));
                outcome.unwrap_or_else(|panic| {
                    let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
                    report(Report::Failed(format!("internal error: {}", text.unwrap_or("a worker panicked"))));
                    false
                })
            };
            crew.threads.push(std::thread::Builder::new().name("cegstat-worker".into()).spawn(work)?);
            crew.commands.push(sender);
        }
        Ok(crew)
    }

    pub(crate) fn command(&self, command: Vec<u8>) {
        let command: Arc<[u8]> = command.into();
        // A worker that is gone has reported why.
        self.commands.iter().for_each(|worker| drop(worker.send(command.clone())));
    }

    pub(crate) fn command_one(&self, thread: usize, command: Vec<u8>) {
        drop(self.commands[thread].send(command.into()));
    }

    /// Tells the workers that no command follows.
    pub(crate) fn close(&mut self) {
        self.commands.clear();
    }

    /// Waits for the workers, and says whether all succeeded.
    pub(crate) fn join(&mut self) -> bool {
        self.close();
        let outcomes: Vec<bool> = self.threads.drain(..).map(|thread| thread.join().unwrap_or(false)).collect();
        !outcomes.contains(&false)
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        self.stop.store(true, Ordering::Relaxed);
        self.join();
    }
}
