//! Filters as sums of terms: the rows of `a OR b` are those of `a`, and those of `b`, less those of both.

use cegstat_stats::Semantics;
use cegstat_stats::internal::literal;

use super::formula::Formula;
use super::term::Term;
use super::walk::{Default, Judge, Walk};
use crate::error::Result;
use crate::query::algebra::{Expr, Language};

impl<J: Judge> Walk<'_, J> {
    pub(super) fn filter(&mut self, term: Term, condition: &Expr) -> Result<Vec<Term>> {
        let formula = self.formula(&term, condition, true);
        self.apply(term, &formula)
    }

    fn apply(&mut self, mut term: Term, formula: &Formula) -> Result<Vec<Term>> {
        match formula {
            Formula::Truth(truth) => term.factor *= f64::from(*truth),
            Formula::Test(target, test) => term.add_test(*target, test.clone()),
            Formula::Unjudged(what, share) => term.factor *= self.judge.default(what, Default::Share(*share))?,
            Formula::Typical(what, target, test) => {
                self.judge.default(what, Default::Typical)?;
                term.add_test(*target, test.clone());
            }
            Formula::Fields(fields) => return J::compare(self, term, fields),
            Formula::Exists(steps, holds) => return J::exists(self, term, steps, *holds),
            Formula::Same(_, holds) if self.semantics == Semantics::Isomorphism => term.factor *= f64::from(!holds),
            // Literals such as 1 and 1.0 are equal, and are two vertices.
            Formula::Same(..)
                if J::IS_UPPER
                    && self.algebra.language == Language::Sparql
                    && self.judge.has_property(literal::VALUE) => {}
            Formula::Same(nodes, true) => term.same.push(*nodes),
            Formula::Same(_, false) if J::IS_UPPER => {}
            Formula::Same(nodes, false) => {
                let mut same = term.clone().times(-1.0);
                same.same.push(*nodes);
                return Ok(vec![term, same]);
            }
            Formula::All(parts) => {
                return parts
                    .iter()
                    .try_fold(vec![term], |terms, part| self.each(terms, |walk, term| walk.apply(term, part)));
            }
            Formula::Any(parts) => return self.any(term, parts),
        }
        Ok(vec![term])
    }

    fn any(&mut self, term: Term, parts: &[Formula]) -> Result<Vec<Term>> {
        let mut passing = Vec::new();
        let mut left = vec![term.clone()];
        for part in parts {
            let found = self.each(left.clone(), |walk, term| walk.apply(term, part))?;
            if !J::IS_UPPER {
                left.extend(found.iter().map(|term| term.clone().times(-1.0)));
            }
            passing.extend(found);
        }
        if J::IS_UPPER && self.size(&passing.clone().into())? >= self.judge.size(&term)? {
            return Ok(vec![term]);
        }
        Ok(passing)
    }
}
