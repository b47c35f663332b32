//! Which classes to cut in a round, and where, learnt from a sample.
//!
//! Each class's examples go to one worker, which finds its best cut. All workers hear what each cut would gain, and so
//! choose the same classes to cut.

use std::collections::BinaryHeap;
use std::sync::Arc;

use cegstat_base::Result;
use cegstat_stats::internal::classes::{ClassId, ClassTree};
use cegstat_store::VertexId;
use serde::{Deserialize, Serialize};

use crate::flow::Flow;
use crate::kernel::{Branch, Cut, CutTree, Cutter, Fork, Point};

/// Of the classes that can be cut, and of those that are still wanted, one in this many is cut in a step.
const AT_ONCE: usize = 4;
/// A step costs a message between every two workers, so the last ones cut at least one class in this many.
const AT_LEAST: usize = 16;
/// A class is worth moving to another worker if it has more than one in this many of a worker's fair load.
const WORTH_MOVING: usize = 4;

/// A sampled vertex.
#[derive(Serialize, Deserialize)]
pub(super) struct Example {
    pub id: VertexId,
    pub class: ClassId,
    pub point: Point,
}

/// The work of finding the cut of some examples.
fn load(examples: &[Example]) -> usize {
    examples.iter().map(|example| example.point.row.len()).sum()
}

/// What a class's worker tells the others of it.
#[derive(Serialize, Deserialize)]
struct Offer {
    class: usize,
    load: usize,
    /// What its best cut would gain, if it has one.
    gain: Option<f64>,
}

/// The vertices of `class` that are above `cut` move to the class `above`.
#[derive(Serialize, Deserialize)]
struct Move {
    class: ClassId,
    above: ClassId,
    cut: Cut,
    /// About how many vertices the class had.
    vertices: f32,
}

/// The tree whose roots are the classes before all workers' `moves`, and whose leaves are the `classes` after them.
fn cut_tree(mut moves: Vec<Move>, classes: usize) -> CutTree {
    moves.sort_unstable_by_key(|step| std::cmp::Reverse(step.above));
    let mut first: Vec<Branch> = (0..classes).map(|class| Branch::Leaf(class as ClassId)).collect();
    let mut forks = Vec::new();
    for Move { class, above, cut, vertices } in &moves {
        let next = [class, above].map(|&side| first[usize::from(side)]);
        first[usize::from(*class)] = Branch::Fork(forks.len());
        forks.push(Fork { cut, traffic: *vertices, next });
    }
    CutTree::new(&forks, &first[..classes - moves.len()])
}

/// What a worker knows of a class.
#[derive(Default)]
struct Class {
    worker: usize,
    load: usize,
    /// Only its own worker has these. They ascend by id.
    examples: Vec<Example>,
    cut: Option<Cut>,
}

struct Learner {
    classes: Vec<Class>,
    /// The sum of each worker's classes' loads.
    loads: Vec<usize>,
    /// Those that this worker has made.
    moves: Vec<Move>,
}

impl Learner {
    /// Deals `count` classes to the workers, the largest first.
    fn new(flow: &mut Flow, sample: Vec<Example>, count: usize) -> Result<Self> {
        let mut own_loads = vec![0; count];
        for example in &sample {
            own_loads[usize::from(example.class)] += example.point.row.len();
        }
        let classes = flow.sums(own_loads)?.into_iter().map(|load| Class { load, ..Class::default() }).collect();
        let mut this = Self { classes, loads: vec![0; flow.peers()], moves: Vec::new() };
        let mut order = Vec::from_iter(0..count);
        order.sort_by_key(|&class| std::cmp::Reverse(this.classes[class].load));
        for class in order {
            let worker = this.idlest();
            this.classes[class].worker = worker;
            this.loads[worker] += this.classes[class].load;
        }
        this.deliver(flow, sample)?;
        Ok(this)
    }

    fn idlest(&self) -> usize {
        (0..self.loads.len()).min_by_key(|&worker| self.loads[worker]).unwrap_or(0)
    }

    /// Sends all examples of some classes to those classes' workers.
    fn deliver(&mut self, flow: &mut Flow, examples: Vec<Example>) -> Result<()> {
        let mut outboxes = flow.outboxes();
        for example in examples {
            outboxes[self.classes[usize::from(example.class)].worker].push(example);
        }
        let mut examples = flow.shuffle(outboxes)?;
        examples.sort_unstable_by_key(|example| example.id);
        for example in examples {
            self.classes[usize::from(example.class)].examples.push(example);
        }
        Ok(())
    }

    /// Finds the best cuts of the `changed` classes, each at its worker.
    fn offers(&mut self, flow: &mut Flow, changed: &[usize]) -> Result<Arc<Vec<Offer>>> {
        let mut cutter = Cutter::default();
        let mut own = Vec::new();
        for &class in changed {
            let Class { worker, examples, cut, .. } = &mut self.classes[class];
            if *worker == flow.worker() {
                let gain;
                (gain, *cut) = cutter.best(&Vec::from_iter(examples.iter().map(|example| &example.point))).unzip();
                own.push(Offer { class, load: load(examples), gain });
            }
        }
        let offers = flow.pool(own)?;
        for offer in offers.iter() {
            let Class { worker, load, .. } = &mut self.classes[offer.class];
            self.loads[*worker] = self.loads[*worker] - *load + offer.load;
            *load = offer.load;
        }
        Ok(offers)
    }

    /// Cuts a class. If the new one goes to another worker, it gives the examples that this worker has of it.
    fn cut(&mut self, class: usize, above: ClassId) -> Option<Vec<Example>> {
        let (idlest, fair_load) = (self.idlest(), self.loads.iter().sum::<usize>() / self.loads.len());
        let parent = &mut self.classes[class];
        // Until they are reported, each side is taken to have half the load.
        let mut child = Class { worker: parent.worker, load: parent.load / 2, ..Class::default() };
        parent.load -= child.load;
        if let Some(cut) = parent.cut.take() {
            let vertices = parent.examples.iter().map(|example| example.point.weight).sum();
            child.examples = parent.examples.extract_if(.., |example| cut.is_above(&example.point.row)).collect();
            child.examples.iter_mut().for_each(|example| example.class = above);
            self.moves.push(Move { class: class as ClassId, above, cut, vertices });
        }
        let leaves =
            2 * child.load * WORTH_MOVING > fair_load && self.loads[idlest] + child.load < self.loads[child.worker];
        if leaves {
            self.loads[child.worker] -= child.load;
            self.loads[idlest] += child.load;
            child.worker = idlest;
        }
        let leaving = leaves.then(|| std::mem::take(&mut child.examples));
        self.classes.push(child);
        leaving
    }
}

/// Cuts the classes with most to gain until `tree` has `goal` classes. `sample` is this worker's part.
pub(super) fn learn(flow: &mut Flow, sample: Vec<Example>, tree: &mut ClassTree, goal: usize) -> Result<Arc<CutTree>> {
    let mut learner = Learner::new(flow, sample, tree.classes())?;
    let mut queue = BinaryHeap::new();
    let mut changed: Vec<usize> = (0..tree.classes()).collect();
    while tree.classes() < goal && !changed.is_empty() {
        for offer in learner.offers(flow, &std::mem::take(&mut changed))?.iter() {
            // The bits of positive floats order as the floats do.
            queue.extend(offer.gain.map(|gain| (gain.to_bits(), offer.class)));
        }
        let wanted = goal - tree.classes();
        let batch = wanted.div_ceil(AT_ONCE).min(queue.len().div_ceil(AT_ONCE)).max(wanted.min(queue.len() / AT_LEAST));
        let mut leaving: Option<Vec<Example>> = None;
        for (_, class) in std::iter::from_fn(|| queue.pop()).take(batch) {
            let above = tree.cut(class as ClassId);
            changed.extend([class, above.into()]);
            if let Some(examples) = learner.cut(class, above) {
                leaving.get_or_insert_default().extend(examples);
            }
        }
        if let Some(examples) = leaving {
            learner.deliver(flow, examples)?;
        }
    }
    flow.agree(learner.moves, |moves| cut_tree(moves.into_iter().flatten().collect(), tree.classes()))
}
