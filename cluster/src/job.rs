//! A running job, as its launcher sees it.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, channel};

use timely::CommunicationConfig;

use crate::config::{Cluster, Placement};
use crate::context::{Crew, Program};
use crate::control::{Order, Report, Usage};
use crate::launcher::Launcher;
use cegstat_cluster_error::Error;

/// A running job. Dropping it ends all its workers.
pub struct Job(Workers);

enum Workers {
    Threads(Crew, Receiver<Report>),
    Processes(Box<Launcher>),
}

fn message(report: Report) -> Result<Vec<u8>, Error> {
    match report {
        Report::Message(message) => Ok(message),
        Report::Failed(cause) => Err(Error::Task(cause)),
        _ => Err(Error::Task("a worker spoke out of turn".into())),
    }
}

impl Job {
    /// Starts `program` on every worker of `cluster`, with `spec` as its argument.
    pub fn start(cluster: &Cluster, program: Program, spec: Vec<u8>) -> Result<Self, Error> {
        cluster.check()?;
        if !matches!(cluster.placement, Placement::Threads) {
            return Ok(Self(Workers::Processes(Box::new(Launcher::start(cluster, program, spec)?))));
        }
        let (allocators, _) = CommunicationConfig::Process(cluster.workers).try_build().map_err(Error::Setup)?;
        let (sender, reports) = channel();
        let crew =
            Crew::start(allocators, program, spec.into(), None, Arc::new(move |report| drop(sender.send(report))));
        Ok(Self(Workers::Threads(crew.map_err(Error::setup("start the workers"))?, reports)))
    }

    /// Sends `command` to every worker.
    pub fn send(&self, command: Vec<u8>) {
        match &self.0 {
            Workers::Threads(crew, _) => crew.command(command),
            Workers::Processes(launcher) => launcher.order(&Order::Command(command)),
        }
    }

    /// Sends `command` to one worker.
    pub fn send_to(&self, worker: usize, command: Vec<u8>) {
        match &self.0 {
            Workers::Threads(crew, _) => crew.command_one(worker, command),
            Workers::Processes(launcher) => launcher.command_one(worker, command),
        }
    }

    /// Waits for the next message from any worker.
    pub fn receive(&mut self) -> Result<Vec<u8>, Error> {
        match &mut self.0 {
            Workers::Threads(_, reports) => {
                message(reports.recv().map_err(|_| Error::Task("the workers have ended".into()))?)
            }
            Workers::Processes(launcher) => launcher.receive(),
        }
    }

    /// Fails if a worker has been lost while no message was expected.
    pub fn check(&mut self) -> Result<(), Error> {
        match &mut self.0 {
            Workers::Threads(_, reports) => reports.try_recv().map_or(Ok(()), |report| message(report).map(drop)),
            Workers::Processes(launcher) => launcher.check(),
        }
    }

    /// Tells the workers that no command follows, waits for them, and says what each process used.
    pub fn finish(self) -> Result<Vec<Usage>, Error> {
        match self.0 {
            Workers::Threads(mut crew, reports) => {
                crew.close();
                // The channel closes when the last worker ends.
                reports.into_iter().try_for_each(|report| message(report).map(drop))?;
                Ok(vec![Usage::now(0)])
            }
            Workers::Processes(launcher) => launcher.finish(),
        }
    }
}
