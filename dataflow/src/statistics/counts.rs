//! The exact counts of small joins.

use cegstat_base::Result;
use cegstat_stats::internal::sections::{Coverage, Sections};
use cegstat_stats::internal::shapes::Shape;
use cegstat_stats::internal::table::{Piece, Table};
use cegstat_stats::{Pattern, Recipe};

use super::launcher::Launcher;
use super::statistic::Statistic;
use super::worker::Worker;
use crate::flow::tables::{Reduction, Terms};
use crate::scan::pass::{Scan, Scanner};

pub(super) struct Counts;

/// The shapes that the scan counts, and those that wait for the triangles.
const SHAPES: (&[Shape], &[Shape]) = Shape::ALL.split_at(Shape::Triangle as usize);

impl Statistic for Counts {
    type Brief = ();
    type Part = Piece;

    fn is_wanted(&self, _: &Recipe) -> bool {
        true
    }

    /// The scan also serves the degrees and the classes.
    fn collect(&self, worker: &mut Worker, (): ()) -> Result<Piece> {
        let Worker { share, manifest, recipe, plan, halo, .. } = *worker;
        worker.begin("counting stars and paths");
        let coverage = Coverage::new(recipe, &manifest.labels, worker.focus.as_ref());
        let scanner = Scanner::new(share, manifest, recipe, coverage, plan);
        let Scan { mut counter, degrees, forward, roots, squares } =
            scanner.scan(&mut worker.flow, share, &manifest.labels, plan, halo)?;
        worker.survey = degrees;
        worker.roots = roots;
        worker.squares = squares;
        let mut terms = Terms::default();
        counter.drain(SHAPES.0, |key, count| terms.push(key, count));

        worker.begin("counting triangles");
        forward.count(&mut worker.flow, share, &plan.triangles, &mut counter)?;
        counter.drain(SHAPES.1, |key, count| terms.push(key, count));
        drop(counter);

        worker.begin("adding up counts");
        let counts = worker.flow.reduce(terms, Reduction::Sum)?;
        let [piece] = worker.flow.pieces([&counts])?;
        // The later statistics read no join of three edges.
        let is_small = |key| Pattern(key).shape() <= Shape::Wedge;
        worker.counts.add(counts.iter().take_while(|&(key, _)| is_small(key)));
        Ok(piece)
    }

    fn assemble(&self, _: &mut Launcher, pieces: Vec<Piece>, sections: &mut Sections) {
        sections.counts = Table::joined(&pieces);
    }

    fn ages(&self) -> bool {
        false
    }
}
