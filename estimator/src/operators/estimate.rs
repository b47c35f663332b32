//! Estimates. What a step does to a vertex's rows becomes a weight for each class.

use std::collections::BTreeMap;

use cegstat_stats::internal::motif::{Motif, Node, Test};
use cegstat_stats::internal::ports::Port;

use super::formula::{DEFAULT_SHARE, Fields};
use super::matching::LISTED_LENGTH;
use super::term::{Binding, Closure, Target, Term};
use super::walk::{Default, Judge, Rows, Walk};
use crate::auto::{self, Memo, Shares};
use crate::error::Result;
use crate::query::Var;
use crate::query::algebra::{Comparison, Matches, Path, Step};
use crate::trace::{Trace, shown};
use crate::view::View;

/// Of more terms than this, the largest stand for all.
const MOST_TERMS: usize = 128;

pub(super) struct Estimating<'v, 'm, 't> {
    pub view: View<'v>,
    pub trace: &'m mut Trace<'t>,
    pub memo: &'m mut Memo,
}

/// A term with its closures turned into weights.
struct Flat {
    motif: Motif,
    factor: f64,
    /// The numbers of the nodes that were to be kept.
    kept: Vec<usize>,
}

/// What `matched` has beyond `term`, from which it was made, and the nodes of `term` that this touches.
fn beyond(term: &Term, matched: &Term) -> (Term, Vec<usize>) {
    let old = &term.motif;
    let mut branch = matched.clone().times(term.factor.recip());
    branch.motif.links.drain(..old.links.len());
    branch.same.drain(..term.same.len());
    branch.closures.drain(..term.closures.len());
    for (node, old) in branch.motif.nodes.iter_mut().zip(&old.nodes) {
        node.kinds.drain(..old.kinds.len());
        node.kinds.retain(|kind| !old.kinds.contains(kind));
        node.tests.drain(..old.tests.len());
    }
    let ends =
        branch.motif.links.iter().map(|link| link.ends).chain(branch.closures.iter().map(|closure| closure.ends));
    let touched: Vec<usize> = ends.chain(branch.same.iter().copied()).flatten().collect();
    let is_anchor = |node: &usize| touched.contains(node) || branch.motif.nodes[*node] != Node::default();
    let anchors = (0..old.nodes.len()).filter(is_anchor).collect();
    (branch, anchors)
}

impl<'t> Estimating<'_, '_, 't> {
    fn shares(&mut self) -> Result<Shares<'_, 't>> {
        Shares::new(self.view, self.trace, self.memo)
    }

    fn flat(&mut self, term: &Term, kept: &[usize]) -> Result<Option<Flat>> {
        let Some(mut merged) = term.merged() else { return Ok(None) };
        let mut kept: Vec<usize> = kept.iter().map(|&node| merged.numbers[node]).collect();
        let mut factor = term.factor;
        if !merged.closures.is_empty() {
            factor *= self.shares()?.close(&mut merged.motif, merged.closures, &mut kept)?;
        }
        Ok(Some(Flat { motif: merged.motif, factor, kept }))
    }

    /// For each class, the chance that a vertex of it is `node` in some row. It is known to have the ports `known`.
    fn presence(&mut self, term: &Term, node: usize, known: &[Vec<Port>]) -> Result<Option<Vec<f64>>> {
        let Some(flat) = self.flat(term, &[node])? else { return Ok(None) };
        self.shares()?.presence(&flat.motif, flat.kept[0], known, flat.factor).map(Some)
    }

    fn weighted(&mut self, mut term: Term, node: usize, weights: Vec<f64>) -> Term {
        term.add_test(Target::Node(node), self.memo.weighted(weights));
        term
    }

    /// The number of values that the keys have in a term.
    fn groups(&mut self, term: &Term, keys: &[Var]) -> Result<f64> {
        let nodes: Vec<usize> = keys.iter().flat_map(|&key| term.nodes_of(term.get(key))).collect();
        let Some(flat) = self.flat(term, &nodes)? else { return Ok(0.0) };
        let tuples = self.shares()?.tuples(&flat.motif, &flat.kept, flat.factor)?;
        // Vertices with one value of a property are one group.
        let mut values = 1.0;
        for &key in keys {
            values *= match term.get(key) {
                Binding::Field(Target::Node(node), key) if self.view.has_property(key) => {
                    self.shares()?.distinct_values(&Motif { links: Vec::new(), ..term.motif.induced(&[*node]) }, key)
                }
                Binding::Name(_) | Binding::Value(_) | Binding::Parameter(_) => 1.0,
                _ => f64::INFINITY,
            };
        }
        Ok(if values.is_finite() { tuples.min(values) } else { tuples })
    }
}

impl Judge for Estimating<'_, '_, '_> {
    fn has_property(&self, key: &str) -> bool {
        self.view.has_property(key)
    }

    fn default(&mut self, what: &str, default: Default) -> Result<f64> {
        let (factor, taken) = match default {
            Default::Share(1.0) => (1.0, "keep all rows".into()),
            Default::Share(share) => (share, format!("keep {:.0}% of the rows", 100.0 * share)),
            Default::Typical => (1.0, "be a typical value".into()),
            Default::Elements(count) => (count, format!("give {} rows for each", shown(count))),
        };
        self.trace.note(&format!("cannot judge {what}: by default it is taken to {taken}"));
        Ok(factor)
    }

    fn size(&mut self, term: &Term) -> Result<f64> {
        let Some(flat) = self.flat(term, &[])? else { return Ok(0.0) };
        Ok(flat.factor * auto::whole(self.view, self.trace, self.memo, &flat.motif)?)
    }

    fn tidy(walk: &mut Walk<Self>, terms: Vec<Term>) -> Result<Vec<Term>> {
        if terms.len() <= MOST_TERMS {
            return Ok(terms);
        }
        let mut sized =
            terms.into_iter().map(|term| Ok((walk.judge.size(&term)?, term))).collect::<Result<Vec<_>>>()?;
        let total: f64 = sized.iter().map(|entry| entry.0).sum();
        sized.retain(|entry| entry.0 > 0.0);
        sized.sort_by(|a, b| b.0.total_cmp(&a.0));
        sized.truncate(MOST_TERMS / 4);
        let kept: f64 = sized.iter().map(|entry| entry.0).sum();
        Ok(sized.into_iter().map(|(_, term)| term.times(total.max(1.0).min(kept * 1e12) / kept)).collect())
    }

    fn compare(walk: &mut Walk<Self>, mut term: Term, fields: &Fields) -> Result<Vec<Term>> {
        const WHAT: &str = "a comparison of two properties";
        let (target, key) = &fields.sides[0];
        let share = match fields.comparison {
            Comparison::Equal if walk.judge.has_property(key) => {
                term.add_test(*target, Test::Typical(key.clone()));
                Default::Typical
            }
            Comparison::Equal => Default::Share(DEFAULT_SHARE),
            Comparison::Unequal => Default::Share(1.0),
            _ => Default::Share(0.5),
        };
        Ok(vec![term.times(walk.judge.default(WHAT, share)?)])
    }

    fn exists(walk: &mut Walk<Self>, term: Term, steps: &[Step], holds: bool) -> Result<Vec<Term>> {
        let matched = walk.quietly(&term, steps)?;
        let judge = &mut walk.judge;
        let arms = term.motif.arms();
        // For each node that a branch hangs from, the chance in each class that none has a match.
        let mut absent: BTreeMap<usize, Vec<f64>> = BTreeMap::new();
        let mut joined = 0.0;
        for one in matched.iter() {
            let is_extension =
                one.motif.nodes.len() >= term.motif.nodes.len() && one.motif.links.starts_with(&term.motif.links);
            let (mut branch, anchors) = if is_extension { beyond(&term, one) } else { (one.clone(), Vec::new()) };
            let adds_no_node =
                is_extension && one.motif.nodes.len() == term.motif.nodes.len() && one.closures == term.closures;
            match anchors[..] {
                _ if adds_no_node && matched.len() == 1 && anchors.len() > 1 => {
                    let one = Term { bindings: term.bindings.clone(), ..one.clone() };
                    return Ok(if holds { vec![one] } else { vec![term, one.times(-1.0)] });
                }
                // What is taken away from a branch, as for `a <> b`, seldom takes a vertex's last match.
                [_] if branch.factor < 0.0 => {}
                [anchor] => {
                    branch.same.extend((0..term.motif.nodes.len()).map(|node| [anchor, node]));
                    let known: Vec<_> =
                        arms[anchor].iter().map(|arm| term.motif.links[arm.link].ports_at(arm.end)).collect();
                    if let Some(present) = judge.presence(&branch, anchor, &known)? {
                        let absent = absent.entry(anchor).or_insert_with(|| vec![1.0; present.len()]);
                        absent.iter_mut().zip(present).for_each(|(absent, present)| *absent *= 1.0 - present);
                    }
                }
                _ => joined += judge.size(one)?,
            }
        }
        // Branches that hang from several nodes, or from none, are taken to fall on the rows at random.
        let rows = if joined == 0.0 { 1.0 } else { judge.size(&term)? };
        let unmatched = if rows == 0.0 { 1.0 } else { (-(joined / rows).max(0.0)).exp() };
        if holds && unmatched == 1.0 && absent.len() <= 1 {
            let present = |(anchor, absent): (usize, Vec<f64>)| {
                judge.weighted(term, anchor, absent.iter().map(|absent| 1.0 - absent).collect())
            };
            return Ok(Vec::from_iter(absent.pop_first().map(present)));
        }
        let none = absent
            .into_iter()
            .fold(term.clone().times(unmatched), |none, (anchor, absent)| judge.weighted(none, anchor, absent));
        Ok(if holds { vec![term, none.times(-1.0)] } else { vec![none] })
    }

    fn path(walk: &mut Walk<Self>, term: Term, path: &Path) -> Result<Vec<Term>> {
        let mut terms = Vec::from_iter((path.least == 0).then(|| walk.chain(term.clone(), path, 0)).transpose()?);
        let longer = Path { least: path.least.max(1), ..path.clone() };
        if path.most.is_some_and(|most| most <= 1) {
            terms.extend(walk.chains(&term, &longer, path.most.unwrap_or(0))?);
            return Ok(terms);
        }
        let ports = walk.hops(path);
        let mut closed = term.clone();
        let ends = [walk.node(&mut closed, path.ends[0])?, walk.node(&mut closed, path.ends[1])?];
        closed.closures.push(Closure { ends, ports: ports.clone() });
        closed.factor *= f64::from(!ports.is_empty());
        if let Some(most) = path.most.filter(|&most| most <= LISTED_LENGTH) {
            let listed = walk.chains(&term, &longer, most)?;
            if walk.size(&listed.clone().into())?.abs() < walk.judge.size(&closed)?.abs() {
                terms.extend(listed);
                return Ok(terms);
            }
        } else if path.matches != Matches::Pairs || path.most.is_some() || path.least > 1 {
            walk.judge.trace.note(
                "cannot judge how many long paths link two vertices: by default it is taken to be one, of any length",
            );
        }
        terms.push(closed);
        Ok(terms)
    }

    fn group(walk: &mut Walk<Self>, rows: Rows, keys: &[Var]) -> Result<Rows> {
        let total = walk.size(&rows)?;
        let positive: Vec<&Term> = rows.terms.iter().filter(|term| term.factor > 0.0).collect();
        let unknown = positive
            .iter()
            .flat_map(|term| keys.iter().map(|&key| term.get(key)))
            .find(|key| matches!(key, Binding::Unknown { .. }));
        if let Some(what) = unknown.and_then(Binding::doubt) {
            walk.judge.trace.note(&format!(
                "cannot judge the distinct values of {what}: by default they are as many as those of its variables"
            ));
        }
        // Keys that are one vertex, and what follows from it, are a weight for each class, whichever term it is in.
        let vertex = |term: &Term| {
            let node = keys.iter().find_map(|&key| {
                if let Binding::Of(Target::Node(node)) = term.get(key) { Some(*node) } else { None }
            })?;
            let is_shared = |key: &Var| {
                term.nodes_of(term.get(*key)).iter().all(|&other| other == node)
                    && term.get(*key) == positive[0].get(*key)
            };
            (keys.len() == 1 || keys.iter().all(is_shared)).then_some(node)
        };
        if let Some(nodes) =
            positive.iter().map(|term| vertex(term)).collect::<Option<Vec<usize>>>().filter(|nodes| !nodes.is_empty())
        {
            let mut absent = vec![1.0; walk.judge.shares()?.classes()];
            for (term, &node) in positive.iter().zip(&nodes) {
                let present = walk.judge.presence(term, node, &[])?.unwrap_or_default();
                absent.iter_mut().zip(present).for_each(|(absent, present)| *absent *= 1.0 - present);
            }
            let mut one = Term::unit(walk.semantics);
            let node = one.add_node();
            one.bindings.extend(keys.iter().map(|&key| (key, positive[0].get(key).moved_to(node))));
            let one = walk.judge.weighted(one, node, absent.iter().map(|absent| 1.0 - absent).collect());
            let groups = walk.judge.size(&one)?;
            return Ok(vec![one.times(if groups > total { total / groups } else { 1.0 })].into());
        }
        let mut terms = Vec::new();
        let mut seen: Vec<Vec<&Binding>> = Vec::new();
        let all: f64 = positive.iter().map(|term| walk.judge.size(term)).sum::<Result<f64>>()?;
        for term in positive {
            let size = walk.judge.size(term)?;
            let values: Vec<&Binding> = keys.iter().map(|&key| term.get(key)).collect();
            let is_constant = values.iter().all(|value| matches!(value, Binding::Name(_) | Binding::Value(_)));
            if size > 0.0 && !(is_constant && seen.contains(&values)) {
                terms.push(term.clone().times((walk.judge.groups(term, keys)? / size).min(total / all)));
                seen.push(values);
            }
        }
        Ok(terms.into())
    }

    fn slice(walk: &mut Walk<Self>, rows: Rows, skip: f64, limit: f64) -> Result<Rows> {
        let total = walk.size(&rows)?;
        let share = if total > 0.0 { (total - skip).clamp(0.0, limit) / total } else { 0.0 };
        Ok(Rows { terms: rows.terms.into_iter().map(|term| term.times(share)).collect(), ceiling: limit })
    }
}
