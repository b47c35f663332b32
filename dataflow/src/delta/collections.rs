//! The differential dataflow that keeps the statistics. Its output differences are the change to the catalogue.
//!
//! The graph stays in its shards, so the collections hold only what has changed since the workers started: a changed
//! degree is the retraction of the old one and the insertion of the new. Sums need no more than that. For maxima and the
//! heaviest vertices, the catalogue's own values come in as seeds when a batch first brings a rival.

use std::cell::RefCell;
use std::rc::Rc;

use cegstat_base::Result;
use cegstat_cluster::Context;
use cegstat_stats::internal::classes::{ClassId, Classes};
use cegstat_stats::internal::degrees::{HEAVY_VERTICES, NameHash};
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::revision::Entry;
use cegstat_stats::internal::table::Key;
use differential_dataflow::VecCollection;
use differential_dataflow::input::InputSession;
use timely::dataflow::ProbeHandle;

type Collection<'scope, D> = VecCollection<'scope, u64, D, i128>;

/// A vertex's edges at one port.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Degree {
    pub port: Port,
    pub degree: u32,
    pub class: Option<ClassId>,
}

/// A port, and the degree and name of a vertex that may be among its heaviest.
pub(super) type Contender = (Port, (u32, NameHash));

/// This worker's changes to each collection.
pub(super) struct Inputs {
    pub degrees: InputSession<u64, Degree, i128>,
    /// The edges, by their cells.
    pub edges: InputSession<u64, Key, i128>,
    /// The vertices, by their classes.
    pub vertices: InputSession<u64, ClassId, i128>,
    /// Values that may be the largest of an entry, and those that the catalogue has.
    pub candidates: InputSession<u64, (Entry, u64), i128>,
    pub known_maxima: InputSession<u64, (Entry, u64), i128>,
    pub contenders: InputSession<u64, Contender, i128>,
    pub known_heaviest: InputSession<u64, Contender, i128>,
}

pub(super) struct Collections {
    pub inputs: Inputs,
    probe: ProbeHandle<u64>,
    output: Rc<RefCell<Vec<(Entry, i128)>>>,
}

/// By how much the largest candidate of each entry is above the known one.
fn maxima<'s>(candidates: Collection<'s, (Entry, u64)>, known: Collection<'s, (Entry, u64)>) -> Collection<'s, Entry> {
    let largest = candidates.concat(known.clone()).reduce(|_, values, largest| {
        largest.extend(values.iter().rev().find(|(_, count)| *count > 0).map(|(value, _)| (**value, 1i128)));
    });
    largest.concat(known.negate()).explode(|(entry, value)| Some((entry, i128::from(value))))
}

/// How each port's heaviest vertices differ from the known ones.
fn heaviest<'s>(contenders: Collection<'s, Contender>, known: Collection<'s, Contender>) -> Collection<'s, Entry> {
    let heaviest = contenders.concat(known.clone()).reduce(|_, vertices, heaviest| {
        let present = vertices.iter().rev().filter(|(_, count)| *count > 0);
        heaviest.extend(present.take(HEAVY_VERTICES).map(|(vertex, _)| (**vertex, 1i128)));
    });
    heaviest.concat(known.negate()).map(|(port, (degree, name))| Entry::Heavy(port, degree, name))
}

/// The sum of d(d − 1) in each class.
fn wedges(degrees: Collection<Degree>) -> Collection<Entry> {
    degrees.explode(|Degree { port, degree, class }| {
        Some((Entry::Wedges(Classes::max_key(port, class?.into())), i128::from(degree) * i128::from(degree - 1)))
    })
}

impl Collections {
    pub(super) fn new(context: &mut Context) -> Self {
        let inputs = Inputs {
            degrees: InputSession::new(),
            edges: InputSession::new(),
            vertices: InputSession::new(),
            candidates: InputSession::new(),
            known_maxima: InputSession::new(),
            contenders: InputSession::new(),
            known_heaviest: InputSession::new(),
        };
        let mut this = Self { inputs, probe: ProbeHandle::new(), output: Rc::default() };
        let (inputs, output) = (&mut this.inputs, this.output.clone());
        context.worker.dataflow::<u64, _, _>(|scope| {
            let degrees = inputs.degrees.to_collection(scope);
            let frequencies = degrees.clone().map(|Degree { port, degree, .. }| Entry::Frequency(port, degree));
            frequencies
                .concat(wedges(degrees))
                .concat(inputs.edges.to_collection(scope).map(Entry::Cell))
                .concat(inputs.vertices.to_collection(scope).map(Entry::ClassSize))
                .concat(maxima(inputs.candidates.to_collection(scope), inputs.known_maxima.to_collection(scope)))
                .concat(heaviest(inputs.contenders.to_collection(scope), inputs.known_heaviest.to_collection(scope)))
                .consolidate()
                .inspect(move |&(entry, _, change)| output.borrow_mut().push((entry, change)))
                .probe_with(&this.probe);
        });
        this
    }

    /// Ends a batch, and gives this worker's part of the differences. Nobody holds a trace back, so all are compacted to
    /// the next batch, and what has been retracted takes no room.
    pub(super) fn differences(&mut self, context: &mut Context) -> Result<Vec<(Entry, i128)>> {
        fn advance<D: differential_dataflow::Data>(input: &mut InputSession<u64, D, i128>) {
            input.advance_to(input.time() + 1);
            input.flush();
        }
        let Inputs { degrees, edges, vertices, candidates, known_maxima, contenders, known_heaviest } =
            &mut self.inputs;
        advance(degrees);
        advance(edges);
        advance(vertices);
        [candidates, known_maxima].into_iter().for_each(advance);
        [contenders, known_heaviest].into_iter().for_each(advance);
        while self.probe.less_than(degrees.time()) {
            context.step().map_err(cegstat_cluster::Error::from)?;
        }
        Ok(self.output.take())
    }
}
