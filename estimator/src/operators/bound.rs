//! Bounds. The terms have at least the query's rows, since whatever could only lower them is left out.

use cegstat_stats::Semantics;
use cegstat_stats::internal::motif::{Motif, Test, reversed};
use cegstat_stats::internal::ports::Port;

use super::formula::Fields;
use super::term::{Binding, NULL, Target, Term};
use super::walk::{Default, Judge, Rows, Walk};
use crate::error::{Error, Result};
use crate::query::Var;
use crate::query::algebra::{Language, Matches, Path, Step};
use crate::trace::Trace;
use crate::view::View;
use crate::{bounds, parts};

/// More terms than this become one number.
const MOST_TERMS: usize = 512;
/// The longest paths that are bounded length by length.
const LONGEST_PATH: usize = 32;

pub(super) struct Bounding<'v, 'm, 't> {
    pub view: View<'v>,
    pub trace: &'m mut Trace<'t>,
}

fn unbounded<T>(what: &str) -> Result<T> {
    Err(Error::Refused(format!("there is no bound for {what}")))
}

impl Bounding<'_, '_, '_> {
    /// A number that the vertices with an edge at one of `ports` do not exceed.
    fn holders(&self, ports: &[Port]) -> Result<f64> {
        let degrees = self.view.degrees()?;
        Ok((ports.iter().map(|&port| degrees.sequence(port).distinct()).sum::<u64>()).min(self.view.sections.vertices)
            as f64)
    }

    /// A number that the values of a node do not exceed.
    fn values(&mut self, motif: &Motif, node: usize) -> Result<f64> {
        let mut most = self.of_motif(Motif { links: Vec::new(), ..motif.induced(&[node]) })?;
        for arm in &motif.arms()[node] {
            most = most.min(self.holders(&motif.links[arm.link].ports_at(arm.end))?);
        }
        Ok(most)
    }

    fn of_motif(&mut self, mut motif: Motif) -> Result<f64> {
        let view = self.view;
        // The bounds know the degrees of the heaviest constants.
        for node in motif.nodes.iter_mut().filter(|_| view.sections.id_spaces.is_none()) {
            let single = |test: &Test| {
                if let Test::Named { ids, holds: true } = test {
                    <&[_; 1]>::try_from(&ids[..]).ok().map(|[id]| id.clone())
                } else {
                    None
                }
            };
            node.constants.extend(node.tests.iter().find_map(single));
        }
        // The other semantics are of whole rows, and parts of a term may be the rows of different subqueries.
        motif.semantics = if motif.semantics == Semantics::Cypher { Semantics::Cypher } else { Semantics::Join };
        parts::product(view, self.trace, &motif, |trace, part| bounds::of_term(view, trace, part))
    }
}

impl Judge for Bounding<'_, '_, '_> {
    const IS_UPPER: bool = true;

    fn has_property(&self, key: &str) -> bool {
        self.view.has_property(key)
    }

    fn default(&mut self, what: &str, default: Default) -> Result<f64> {
        if matches!(default, Default::Elements(_)) {
            return unbounded(what);
        }
        self.trace.note(&format!("cannot judge {what}: the bound holds whatever it does"));
        Ok(1.0)
    }

    fn size(&mut self, term: &Term) -> Result<f64> {
        let Some(merged) = term.merged() else { return Ok(0.0) };
        let rows = self.of_motif(merged.motif)?;
        Ok(if rows == 0.0 { 0.0 } else { bounds::rounded_up(term.factor * rows) })
    }

    fn tidy(walk: &mut Walk<Self>, terms: Vec<Term>) -> Result<Vec<Term>> {
        if terms.len() <= MOST_TERMS {
            return Ok(terms);
        }
        let mut one = Term::unit(walk.semantics);
        let unknown = Binding::Unknown { what: "a variable of so many alternatives".into(), nodes: Vec::new() };
        one.bindings.extend(terms.iter().flat_map(|term| term.bindings.keys()).map(|&var| (var, unknown.clone())));
        Ok(vec![one.times(walk.size(&terms.into())?)])
    }

    fn compare(walk: &mut Walk<Self>, term: Term, _: &Fields) -> Result<Vec<Term>> {
        walk.judge.default("a comparison of two properties", Default::Share(1.0)).map(|_| vec![term])
    }

    /// The rows that have a match are at most the matches.
    fn exists(walk: &mut Walk<Self>, term: Term, steps: &[Step], holds: bool) -> Result<Vec<Term>> {
        let is_simple = holds && steps.iter().all(|step| matches!(step.kind, crate::query::algebra::Kind::Match(_)));
        if is_simple {
            let mut matched = walk.quietly(&term, steps)?;
            matched.iter_mut().for_each(|matched| matched.bindings.clone_from(&term.bindings));
            if walk.size(&matched.clone().into())? < walk.judge.size(&term)? {
                return Ok(matched);
            }
        }
        Ok(vec![term])
    }

    fn path(walk: &mut Walk<Self>, term: Term, path: &Path) -> Result<Vec<Term>> {
        let ports = walk.hops(path);
        let mut terms = Vec::new();
        if path.least == 0 {
            terms.push(walk.chain(term.clone(), path, 0)?);
            // In RDF, the classes are nodes too.
            if walk.algebra.language == Language::Sparql
                && path.ends.iter().all(|&end| !matches!(term.get(end), Binding::Of(_) | Binding::Name(_)))
            {
                let mut classes =
                    term.clone().times(walk.labels.names().iter().filter(|name| name.is_vertex()).count() as f64);
                classes
                    .bindings
                    .extend(path.ends.map(|end| (end, Binding::Unknown { what: "a class".into(), nodes: Vec::new() })));
                terms.push(classes);
            }
        }
        // Paths end where the statistics prove that there is no longer one.
        let alone = Path { ends: [usize::MAX - 1, usize::MAX], ..path.clone() };
        let mut longest = path.most.filter(|&most| most <= LONGEST_PATH);
        for length in (0..=LONGEST_PATH.ilog2()).map(|power| 1 << power) {
            let chain = walk.chain(Term::unit(walk.semantics), &alone, length)?;
            if longest.is_none_or(|longest| length <= longest) && walk.judge.size(&chain)? == 0.0 {
                longest = Some(length - 1);
            }
        }
        let listed = longest
            .map(|most| walk.chains(&term, &Path { least: path.least.max(1), ..path.clone() }, most))
            .transpose()?;
        if path.matches != Matches::Pairs {
            terms.extend(
                listed.map_or_else(|| unbounded(&format!("paths that may have more than {LONGEST_PATH} edges")), Ok)?,
            );
            return Ok(terms);
        }
        // Any source with any target. An end that is new is only counted.
        let mut pairs = term;
        for (end, ports) in path.ends.into_iter().zip([ports.clone(), reversed(&ports)]) {
            if *pairs.get(end) == NULL && walk.algebra.mentions[end] == 1 {
                pairs.factor *= walk.judge.holders(&ports)?;
            } else {
                walk.node(&mut pairs, end)?;
            }
        }
        let pairs = vec![pairs];
        terms.extend(match listed {
            Some(listed) if walk.size(&listed.clone().into())? <= walk.size(&pairs.clone().into())? => listed,
            _ => pairs,
        });
        Ok(terms)
    }

    fn group(walk: &mut Walk<Self>, rows: Rows, keys: &[Var]) -> Result<Rows> {
        let mut ceiling = 0.0;
        for (term, merged) in rows.terms.iter().filter_map(|term| Some((term, term.merged()?))) {
            let mut groups = 1.0;
            for &key in keys {
                groups *= match term.get(key) {
                    Binding::Of(Target::Node(node)) | Binding::Field(Target::Node(node), _) => {
                        walk.judge.values(&merged.motif, merged.numbers[*node])?
                    }
                    Binding::Name(_) | Binding::Value(_) | Binding::Parameter(_) => 1.0,
                    _ => f64::INFINITY,
                };
            }
            ceiling += walk.judge.size(term)?.min(bounds::rounded_up(groups));
        }
        Ok(Rows { ceiling: rows.ceiling.min(bounds::rounded_up(ceiling)), ..rows })
    }

    fn slice(walk: &mut Walk<Self>, rows: Rows, skip: f64, limit: f64) -> Result<Rows> {
        Ok(Rows { ceiling: bounds::rounded_up((walk.size(&rows)? - skip).max(0.0)).min(limit), ..rows })
    }
}
