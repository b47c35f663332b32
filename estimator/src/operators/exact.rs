//! A pattern with filters as motifs whose exact counts add up to its own.

use cegstat_stats::internal::motif::{Motif, Test};
use cegstat_stats::{Labels, Semantics, Value};

use super::formula::{Fields, compared};
use super::term::Term;
use super::walk::{Default, Judge, Rows, Walk};
use crate::error::{Error, Result};
use crate::query::algebra::{Comparison, Kind, Path, Step};
use crate::query::{Query, Var};

struct Listing<'a> {
    has_id_property: bool,
    values: &'a dyn Fn(&str) -> Vec<Value>,
}

fn refuse<T>(what: &str) -> Result<T> {
    Err(Error::Refused(format!("count and sample take patterns with filters, and not {what}")))
}

impl Judge for Listing<'_> {
    fn has_property(&self, _: &str) -> bool {
        true
    }

    fn has_id_property(&self) -> bool {
        self.has_id_property
    }

    fn default(&mut self, what: &str, _: Default) -> Result<f64> {
        refuse(what)
    }

    fn size(&mut self, _: &Term) -> Result<f64> {
        refuse("a step that needs the rows before it")
    }

    /// A term for each value of one side.
    fn compare(walk: &mut Walk<Self>, term: Term, fields: &Fields) -> Result<Vec<Term>> {
        let values = (walk.judge.values)(&fields.sides[1].1);
        if values.contains(&Value::Other) && matches!(fields.comparison, Comparison::Equal | Comparison::Unequal) {
            return refuse("a comparison of lists");
        }
        let with = |value: Value| {
            let mut term = term.clone();
            for ((target, key), comparison) in fields.sides.iter().zip([fields.comparison, Comparison::Equal]) {
                term.add_test(*target, Test::Property { key: key.clone(), values: compared(comparison, &value) });
            }
            term
        };
        Ok(values.into_iter().map(with).collect())
    }

    fn exists(_: &mut Walk<Self>, _: Term, _: &[Step], _: bool) -> Result<Vec<Term>> {
        refuse("EXISTS, MINUS or a pattern as a condition")
    }

    fn path(_: &mut Walk<Self>, _: Term, _: &Path) -> Result<Vec<Term>> {
        refuse("a path of variable length, unless it is Cypher's and has at most 8 edges")
    }

    fn group(_: &mut Walk<Self>, _: Rows, _: &[Var]) -> Result<Rows> {
        refuse("DISTINCT or grouping")
    }

    fn slice(_: &mut Walk<Self>, _: Rows, _: f64, _: f64) -> Result<Rows> {
        refuse("LIMIT or OFFSET")
    }

    fn admit(&self, step: &Step) -> Result<()> {
        if matches!(step.kind, Kind::Optional(_)) { refuse("OPTIONAL") } else { Ok(()) }
    }
}

#[doc(hidden)]
impl Query {
    /// The motifs whose rows add up to those of a query that has operators, each with whether it is taken away.
    /// `values` gives all values that the graph has of a property.
    pub fn motifs(
        &self,
        labels: &Labels,
        semantics: Semantics,
        has_id_property: bool,
        values: &dyn Fn(&str) -> Vec<Value>,
    ) -> Result<Vec<(Motif, bool)>> {
        let Some(algebra) = &self.algebra else { return Ok(vec![(self.motif(labels, semantics), false)]) };
        let rows = Walk::over(Listing { has_id_property, values }, labels, semantics, algebra).answer()?;
        Ok(rows.terms.iter().filter_map(|term| Some((term.merged()?.motif, term.factor < 0.0))).collect())
    }
}
