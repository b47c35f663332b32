//! One query's subqueries, which share their work.

use std::borrow::Cow;
use std::time::Instant;

use cegstat_stats::{EdgeSet, Join, JoinEdge, MAX_EDGES, Var};
use foldhash::HashMap;

use super::heuristic::explore;
use super::search::Search;
use super::tree::{Plan, Subplan};
use crate::answer::dispatch;
use crate::answer::estimator::Estimator;
use crate::base::error::{Error, Result};
use crate::base::method::Method;
use crate::base::options::{Interrupt, Options};
use crate::methods::auto::Memo;
use crate::methods::ceg;
use crate::query::Query;
use crate::statistics::markov::MarkovTable;
use crate::statistics::trace::Trace;

/// The most connected subqueries that are listed. A star of 14 edges has 16,383.
const MOST_SUBQUERIES: usize = 1 << 14;
/// The most joins that all subqueries together may stand for.
const MOST_JOINS: usize = 1 << 18;
/// A search is exhaustive if all connected subqueries together have at most this many edges. Those of a star of 9 have 2,304.
const SEARCH_BUDGET: usize = 2500;
/// The most work of the folds of one plan, in the units of a [`Budget`](crate::base::budget::Budget).
const MOST_WORK: usize = 30_000_000;

/// A query whose subqueries can be asked for one at a time. Each gets the number that it would get alone.
///
/// ```no_run
/// use cegstat_estimator::{Estimator, Options, Query};
///
/// let query = Query::builder().edge("a", "knows", "b").edge("b", "likes", "c").edge("d", "likes", "c").build()?;
/// let mut prepared = Estimator::load("graph.ceg")?.prepare(&query, &Options::default())?;
/// println!("the last two edges make {} rows", prepared.rows([1, 2].into_iter().collect())?);
/// # Ok::<(), cegstat_estimator::Error>(())
/// ```
pub struct Prepared {
    pub(crate) estimator: Estimator,
    /// As it reads in the catalogue.
    pub(crate) query: Query,
    /// As it was given, if that is another.
    pub(crate) asked: Option<Query>,
    /// The edges, and then the paths.
    pub(crate) shape: Join<()>,
    pub(crate) options: Options,
    memo: Memo,
    rows: HashMap<EdgeSet, f64>,
    coarse_rows: HashMap<EdgeSet, f64>,
    bounds: HashMap<EdgeSet, f64>,
    /// Whether the time to plan counts as much as the time to run.
    pub(crate) is_for_engine: bool,
    pub(crate) notes: Vec<String>,
    /// The work of the plan at hand so far.
    work: usize,
}

/// The edges of a query without their labels, and after them its paths.
pub(super) fn shape_with_paths(query: &Query) -> Result<Join<()>> {
    query.conjunction().check_size("a plan")?;
    let paths =
        query.index.paths.iter().map(|&(_, [src, dst])| JoinEdge { src: src as Var, label: (), dst: dst as Var });
    let edges: Vec<JoinEdge<()>> = query.shape().edges().iter().copied().chain(paths).collect();
    if edges.len() > MAX_EDGES {
        return Err(Error::Limit(format!("a plan takes at most {MAX_EDGES} edges and paths")));
    }
    Ok(Join::new(edges))
}

impl Prepared {
    pub(crate) fn new(estimator: &Estimator, query: &Query, options: &Options) -> Result<Self> {
        match estimator.interpret(query)? {
            Cow::Borrowed(_) => Self::of_interpreted(estimator, query.clone(), options),
            Cow::Owned(own) => {
                Ok(Self { asked: Some(query.clone()), ..Self::of_interpreted(estimator, own, options)? })
            }
        }
    }

    pub(crate) fn of_interpreted(estimator: &Estimator, query: Query, options: &Options) -> Result<Self> {
        let shape = shape_with_paths(&query)?;
        estimator.begin(query.conjunction(), options)?;
        if !matches!(options.method, Method::Auto | Method::Bound) {
            query.check_plain()?;
        }
        Ok(Self {
            estimator: estimator.clone(),
            query,
            asked: None,
            shape,
            options: Options { explain: false, ..options.clone() },
            memo: Memo::for_subqueries(),
            rows: HashMap::default(),
            coarse_rows: HashMap::default(),
            bounds: HashMap::default(),
            is_for_engine: false,
            notes: Vec::new(),
            work: 0,
        })
    }

    /// The query as it reads in the catalogue.
    #[doc(hidden)]
    pub fn query(&self) -> &Query {
        &self.query
    }

    pub(crate) fn note(&mut self, note: String) {
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    /// The answer for `query`, or else for some edges of the plain pattern.
    fn answer(&mut self, query: Option<&Query>, edges: EdgeSet, method: Method) -> Result<f64> {
        let options = Options { method, ..self.options.clone() };
        let (view, mut trace) = self.estimator.begin(query.unwrap_or(&self.query).conjunction(), &options)?;
        let rows = match query {
            Some(query) => dispatch::answer(view, &mut trace, &mut self.memo, query)?,
            None => dispatch::of_pattern(view, &mut trace, &mut self.memo, &self.query.conjunction().part(edges))?,
        };
        let Trace { notes, work, .. } = trace;
        self.work += work;
        if self.work > MOST_WORK {
            return Err(Error::Limit("the query's subqueries take too much work".into()));
        }
        if method == self.options.method {
            notes.into_iter().for_each(|note| self.note(note));
        }
        Ok(rows)
    }

    /// The rows of another query, by the method of the options.
    pub(super) fn rows_of_query(&mut self, query: &Query) -> Result<f64> {
        self.answer(Some(query), EdgeSet(0), self.options.method)
    }

    fn of_join(&mut self, edges: EdgeSet, method: Method) -> Result<f64> {
        self.answer(self.query.has_operators().then(|| self.query.join_of(edges)).as_ref(), edges, method)
    }

    /// The query's edges, without its paths.
    pub(crate) fn edges(&self) -> EdgeSet {
        (0..self.query.edges()).collect()
    }

    /// Begins a call that has its own budget of work.
    pub(super) fn begin(&mut self) {
        self.work = 0;
    }

    fn begin_with(&mut self, edges: EdgeSet) -> Result<()> {
        self.begin();
        if edges.is_empty() || !(edges - self.edges()).is_empty() {
            let count = self.query.edges();
            return Err(Error::Refused(format!("a subquery has some of the query's {count} edges, numbered from 0")));
        }
        Ok(())
    }

    /// The rows of [`Query::subquery`], by the method of the options.
    pub fn rows(&mut self, edges: EdgeSet) -> Result<f64> {
        self.begin_with(edges).and_then(|()| self.rows_of(edges))
    }

    /// A number of rows that the subquery does not exceed.
    pub fn bound(&mut self, edges: EdgeSet) -> Result<f64> {
        self.begin_with(edges).and_then(|()| self.bound_of(edges))
    }

    pub(super) fn rows_of(&mut self, edges: EdgeSet) -> Result<f64> {
        if let Some(&known) = self.rows.get(&edges) {
            return Ok(known);
        }
        let rows = self.of_join(edges, self.options.method)?;
        self.rows.insert(edges, rows);
        Ok(rows)
    }

    fn bound_of(&mut self, edges: EdgeSet) -> Result<f64> {
        if let Some(&known) = self.bounds.get(&edges) {
            return Ok(known);
        }
        let bound = self.of_join(edges, Method::Bound)?;
        self.bounds.insert(edges, bound);
        Ok(bound)
    }

    /// Replaces [`Options::deadline`]. What was estimated before a time-out is kept.
    pub fn set_deadline(&mut self, deadline: Option<Instant>) {
        self.options.deadline = deadline;
    }

    /// Replaces [`Options::interrupt`].
    pub fn set_interrupt(&mut self, interrupt: Option<Interrupt>) {
        self.options.interrupt = interrupt;
    }

    /// What the caller should know of the answers so far.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Refuses too much work for the paper's estimators. In a small plain tree, one CEG answers for all subqueries.
    fn start_on(&mut self, subqueries: usize) -> Result<()> {
        let (view, mut trace) = self.estimator.begin(self.query.conjunction(), &self.options)?;
        if self.query.has_operators()
            || (matches!(self.options.method, Method::Auto | Method::Bound) && view.classes().is_some())
        {
            return view.check_time();
        }
        let joins: Vec<Join> = self.query.joins(&view.sections.labels)?.collect();
        if joins.len() * subqueries > MOST_JOINS {
            return Err(Error::Limit(format!(
                "the subqueries' choices of labels and directions make more than {MOST_JOINS} joins"
            )));
        }
        if let (Method::Optimistic(hops, aggregate) | Method::ClosingRates(hops, aggregate), [join]) =
            (self.options.method, &joins[..])
        {
            let is_plain = join.constants().is_empty()
                && ceg::sketch(view, &mut trace, join).is_none()
                && join.edges().len() <= 12;
            if is_plain && join.cycles(join.all()) == 0 && join.components(join.all()).len() == 1 {
                let table = MarkovTable::for_ceg(view, &mut trace, join)?;
                if table.empty_part().is_none() && trace.notes.is_empty() {
                    self.rows.extend(ceg::all_subqueries(view, &mut trace, join, &table, hops, aggregate));
                }
            }
        }
        view.check_time()
    }

    /// The connected subsets of `edges`, unless there are more than `most`.
    fn connected_sets(&self, edges: EdgeSet, most: usize) -> Option<Vec<EdgeSet>> {
        let numbers: Vec<usize> = edges.iter().collect();
        let own: Vec<JoinEdge<()>> = numbers.iter().map(|&edge| self.shape.edges()[edge]).collect();
        let sets = Join::new(own).connected_sets(numbers.len(), most)?;
        Some(sets.into_iter().map(|set| set.iter().map(|edge| numbers[edge]).collect()).collect())
    }

    /// The size of every connected subquery, by number of edges.
    pub fn subplans(&mut self) -> Result<Vec<Subplan>> {
        let sets = self.connected_sets(self.edges(), MOST_SUBQUERIES);
        let sets = sets
            .ok_or_else(|| Error::Limit(format!("the query has more than {MOST_SUBQUERIES} connected subqueries")))?;
        self.begin();
        self.start_on(sets.len())?;
        sets.into_iter().map(|edges| Ok(Subplan { edges, rows: self.rows_of(edges)? })).collect()
    }

    /// The subqueries that greedy searches meet, and all that are known already.
    fn explored(&mut self, parts: &[EdgeSet]) -> Result<Search> {
        let shape = self.shape.clone();
        let is_left_deep = self.options.left_deep;
        parts.iter().try_for_each(|&part| explore(&shape, part, is_left_deep, &mut |edges| self.rows_of(edges)))?;
        Ok(Search::new(self.rows.iter().map(|(&edges, &rows)| Subplan { edges, rows }).collect(), is_left_deep))
    }

    fn exhaustive(&mut self, parts: &[EdgeSet], sets: &[EdgeSet]) -> Result<Search> {
        self.start_on(sets.len())?;
        Search::pruned(&self.explored(parts)?, parts, sets, &mut |edges| self.rows_of(edges))
    }

    fn heuristic(&mut self, parts: &[EdgeSet]) -> Result<Search> {
        self.note("the plan is a heuristic's, since not all join orders were tried".into());
        self.start_on(self.shape.edges().len())?;
        self.explored(parts)
    }

    /// Does `work` with coarse estimates, which are kept apart.
    fn coarsely<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        std::mem::swap(&mut self.rows, &mut self.coarse_rows);
        self.memo.is_coarse = true;
        let result = work(self);
        self.memo.is_coarse = false;
        std::mem::swap(&mut self.rows, &mut self.coarse_rows);
        result
    }

    /// The plan of some edges that may be joined in any order.
    pub(crate) fn join(&mut self, edges: EdgeSet) -> Result<Plan> {
        let parts = self.shape.components(edges);
        let is_affordable = |sets: &Vec<EdgeSet>| sets.iter().map(|set| set.len()).sum::<usize>() <= SEARCH_BUDGET;
        let sets = (!self.options.heuristic)
            .then(|| self.connected_sets(edges, SEARCH_BUDGET))
            .flatten()
            .filter(is_affordable);
        let is_heuristic = sets.is_none();
        let search = match sets {
            Some(sets) if self.is_for_engine => self.coarsely(|this| this.exhaustive(&parts, &sets))?,
            Some(sets) => self.exhaustive(&parts, &sets)?,
            None => self.coarsely(|this| this.heuristic(&parts))?,
        };
        let breaks_ties = self.options.method == Method::Auto && !is_heuristic;
        let mut bound = |edges| self.bound_of(edges).unwrap_or(f64::INFINITY);
        let plan = search.plan(&parts, if breaks_ties { Some(&mut bound) } else { None })?;
        self.estimator.begin(self.query.conjunction(), &self.options)?.0.check_time()?;
        Ok(Plan { is_heuristic, ..plan })
    }
}
