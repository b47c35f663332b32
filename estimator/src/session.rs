//! One call's view of the statistics, and what it has to say besides its number.

use cegstat_stats::internal::{Degrees, Port, Sections, Sketch};
use cegstat_stats::{EdgeSet, Join, MaxJoin, Pattern, Var};

use crate::auto::{self, Memo};
use crate::error::{Error, Result};
use crate::estimator::{Estimator, Options};
use crate::method::Method;
use crate::query::Query;
use crate::{baselines, bounds, ceg, constants};

pub(crate) struct Session<'a> {
    pub estimator: &'a Estimator,
    pub sections: &'a Sections,
    pub options: &'a Options,
    pub query: &'a Query,
    pub notes: Vec<String>,
    pub explanation: Vec<String>,
    pub memo: Memo,
    /// That of the model that is not in use: cyclic and acyclic joins each have their own.
    pub other_memo: Memo,
    /// The query's variable for each of the join at hand, if they differ.
    former: Option<Vec<Var>>,
    explains: bool,
}

impl<'a> Session<'a> {
    pub(crate) fn new(estimator: &'a Estimator, query: &'a Query, options: &'a Options) -> Result<Self> {
        let sections = estimator.catalogue().sections();
        if options.max_join > Some(sections.recipe.max_join) {
            return Err(Error::NotCollected { what: "joins of 3 edges", flags: "--max-join 3" });
        }
        Ok(Self {
            estimator,
            sections,
            options,
            query,
            notes: Vec::new(),
            explanation: Vec::new(),
            memo: Memo::default(),
            other_memo: Memo::default(),
            former: None,
            explains: options.explain,
        })
    }

    pub(crate) fn note(&mut self, note: &str) {
        if !self.notes.iter().any(|earlier| earlier == note) {
            self.notes.push(note.into());
        }
    }

    /// Adds a line to the explanation, if one is wanted.
    pub(crate) fn explain(&mut self, line: impl FnOnce(&Self) -> String) {
        const MOST_LINES: usize = 400;
        if self.explains && self.explanation.len() <= MOST_LINES {
            self.explanation.push(if self.explanation.len() < MOST_LINES { line(self) } else { "...".into() });
        }
    }

    /// Some edges of `join` as a pattern, with the query's names.
    pub(crate) fn text(&self, join: &Join, set: EdgeSet) -> String {
        join.part(set).named(&self.sections.labels).to_pattern(|var| self.var_name(var))
    }

    pub(crate) fn var_name(&self, var: Var) -> String {
        self.query.var_name(self.original(var))
    }

    fn original(&self, var: Var) -> Var {
        self.former
            .as_ref()
            .map_or(var, |former| former.get(usize::from(var)).copied().unwrap_or(var.saturating_add(64)))
    }

    /// Runs `work` on a join whose variables stand for `former` ones.
    pub(crate) fn renamed<T>(&mut self, mut former: Vec<Var>, work: impl FnOnce(&mut Self) -> T) -> T {
        former.iter_mut().for_each(|var| *var = self.original(*var));
        let outer = self.former.replace(former);
        let result = work(self);
        self.former = outer;
        result
    }

    pub(crate) fn explains(&self) -> bool {
        self.explains
    }

    /// Runs `work` without explaining it.
    pub(crate) fn quietly<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let explains = std::mem::take(&mut self.explains);
        let result = work(self);
        self.explains = explains;
        result
    }

    /// The size of the largest joins that may be used.
    pub(crate) fn max_join(&self) -> MaxJoin {
        self.options.max_join.unwrap_or(self.sections.recipe.max_join)
    }

    /// A small join's exact size, if it is stored and may be used.
    #[inline]
    pub(crate) fn count(&self, pattern: Pattern) -> Option<f64> {
        let count =
            self.estimator.catalogue().count(pattern).filter(|_| pattern.shape().edges() <= self.max_join().edges())?;
        Some(u64::try_from(count).map_or_else(|_| wide(count), |count| count as f64))
    }

    /// The number of edges at `port`.
    pub(crate) fn size(&self, port: Port) -> f64 {
        self.count(Pattern::edge(port)).unwrap_or(0.0)
    }

    pub(crate) fn degrees(&self) -> Result<&'a Degrees> {
        self.sections.degrees.as_ref().ok_or(Error::NotCollected { what: "degrees", flags: "--stats counts,degrees" })
    }

    /// Whether no label of `join` has changed since the classes and the sketch were computed.
    pub(crate) fn is_fresh(&self, join: &Join) -> bool {
        join.edges().iter().all(|edge| !self.sections.age.changed.contains(&edge.label))
    }

    pub(crate) fn sketch(&mut self, join: &Join) -> Option<&'a Sketch> {
        let sketch = self.sections.sketch.as_ref().filter(|_| self.options.sketch)?;
        if !self.is_fresh(join) {
            self.note("the sketch is not used for labels that have changed since it was made");
            return None;
        }
        Some(sketch)
    }

    /// The sum over the query's joins of the product over their connected parts of what `part` gives.
    pub(crate) fn combine(
        &mut self,
        query: &Query,
        mut part: impl FnMut(&mut Self, &Join) -> Result<f64>,
    ) -> Result<f64> {
        let (mut sizes, vertices) = (Vec::new(), self.sections.vertices as f64);
        for join in query.joins(&self.sections.labels)? {
            if self.options.deadline.is_some_and(|deadline| std::time::Instant::now() > deadline) {
                return Err(Error::Limit("the query passed its time limit".into()));
            }
            let mut factors = join.parts().iter().map(|join| part(self, join)).collect::<Result<Vec<f64>>>()?;
            factors.sort_by(f64::total_cmp);
            sizes.push(if factors.contains(&0.0) { 0.0 } else { factors.iter().product() });
        }
        // In order of size, so that rounding does not depend on how the query is written.
        sizes.sort_by(f64::total_cmp);
        if sizes.len() > 1 {
            self.explain(|_| {
                format!("the query is the sum of {} joins, one for each choice of labels and directions", sizes.len())
            });
        }
        let total = sizes.iter().fold(0.0, |total, size| total + size) * vertices.powi(query.free_vars() as i32);
        if total.is_finite() { Ok(total) } else { Err(Error::Limit("the answer is beyond 1.8e308".into())) }
    }

    pub(crate) fn answer(&mut self, query: &Query) -> Result<f64> {
        let total = self.combine(query, Self::connected)?;
        Ok(if self.options.method.is_bound() { bounds::rounded_up(total) } else { total })
    }

    fn connected(&mut self, join: &Join) -> Result<f64> {
        match self.options.method {
            Method::Auto => auto::estimate(self, join),
            Method::Optimistic(hops, aggregate) => {
                constants::apply(self, join, |s, join| ceg::estimate(s, join, hops, aggregate, false))
            }
            Method::ClosingRates(hops, aggregate) => {
                constants::apply(self, join, |s, join| ceg::estimate(s, join, hops, aggregate, true))
            }
            Method::Molp => bounds::molp(self, join),
            Method::Bound => bounds::tightest(self, join),
            Method::Agm => bounds::agm(self, join),
            Method::Dbplp => bounds::dbplp(self, join),
            Method::Cbs => bounds::cbs(self, join),
            Method::CharacteristicSets => constants::apply(self, join, baselines::characteristic_sets),
            Method::SumRdf => constants::apply(self, join, baselines::sumrdf),
        }
    }
}

/// Kept apart, or the compiler would make this slow conversion for every count.
#[cold]
#[inline(never)]
fn wide(count: u128) -> f64 {
    count as f64
}

/// A number as explanations show it: whole from 100,000 on, and else to six digits.
pub(crate) fn shown(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    match value {
        1e5..1e15 => value.round().to_string(),
        0.0 | 1e-4..1e5 => rounded.to_string(),
        _ => format!("{rounded:e}"),
    }
}
