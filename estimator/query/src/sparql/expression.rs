//! Expressions and aggregates.

use super::parser::Parser;
use crate::error::Result;
use crate::infix::Infix;
use crate::tree::{Call, Comparison, Expression, Predicate, Subquery};

const FUNCTIONS: &str = "str lang langmatches datatype bound iri uri bnode rand abs ceil floor round concat substr \
    strlen replace ucase lcase encode_for_uri contains strstarts strends strbefore strafter year month day hours minutes \
    seconds timezone tz now uuid struuid md5 sha1 sha256 sha384 sha512 coalesce if strlang strdt sameterm isiri isuri \
    isblank isliteral isnumeric regex adjust count sum min max avg sample group_concat";

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Result<Expression> {
        self.joined("||", |parser| parser.joined("&&", Self::relation, Expression::And), Expression::Or)
    }

    /// What `FILTER` takes: an expression in brackets, or a call.
    pub(super) fn constraint(&mut self) -> Result<Expression> {
        let (before, is_bracketed) = (self.cursor, self.cursor.sees("("));
        match self.primary()? {
            Expression::Term(_) if !is_bracketed => before.expected("`(` or a function"),
            condition => Ok(condition),
        }
    }

    fn sum(&mut self) -> Result<Expression> {
        self.operations("+-", |parser| parser.operations("*/", Self::unary))
    }

    fn relation(&mut self) -> Result<Expression> {
        let left = self.sum()?;
        let mut signs = Comparison::SIGNS.into_iter().map(|(comparison, sign)| match comparison {
            Comparison::Unequal => (comparison, "!="),
            _ => (comparison, sign),
        });
        if let Some((comparison, _)) = signs.find(|(_, sign)| self.cursor.eat(sign)) {
            return Ok(left.compared(comparison, self.sum()?));
        }
        let is_negated = self.cursor.keyword("not in");
        if !is_negated && !self.cursor.keyword("in") {
            return Ok(left);
        }
        self.cursor.expect("(")?;
        let test =
            Expression::Test(left.into(), Predicate::In, Expression::List(self.bracketed(Self::arguments)?).into());
        Ok(if is_negated { Expression::Not(test.into()) } else { test })
    }

    fn unary(&mut self) -> Result<Expression> {
        match if self.sees_literal() { None } else { self.cursor.sign("!+-") } {
            Some('!') => Ok(Expression::Not(self.nested(Self::unary)?.into())),
            Some(sign) => Ok(Expression::Signed(sign, self.nested(Self::unary)?.into())),
            None => self.primary(),
        }
    }

    fn arguments(&mut self) -> Result<Vec<Expression>> {
        let mut arguments = Vec::new();
        while if arguments.is_empty() { !self.cursor.sees(")") } else { self.cursor.eat(",") } {
            arguments.push(self.expression()?);
        }
        Ok(arguments)
    }

    fn call(&mut self, function: String, is_iri: bool) -> Result<Expression> {
        self.cursor.expect("(")?;
        self.bracketed(|parser| {
            let mut call = Call { function, is_iri, is_distinct: parser.cursor.keyword("distinct"), ..Call::default() };
            call.has_star = call.is("count") && parser.cursor.eat("*");
            call.arguments = parser.arguments()?;
            if call.is("group_concat") && parser.cursor.eat(";") {
                parser.cursor.expect("SEPARATOR")?;
                parser.cursor.expect("=")?;
                call.separator = Some(parser.string()?);
            }
            Ok(Expression::Call(call))
        })
    }

    fn primary(&mut self) -> Result<Expression> {
        if self.cursor.eat("(") {
            self.bracketed(Self::expression)
        } else if self.sees_variable() {
            self.variable().map(Expression::from)
        } else if self.cursor.keyword("exists") {
            Ok(Expression::Subquery(Subquery::Exists, self.group()?))
        } else if self.cursor.keyword("not exists") {
            Ok(Expression::Not(Expression::Subquery(Subquery::Exists, self.group()?).into()))
        } else if self.cursor.sees_any(FUNCTIONS) {
            let function = self.cursor.take(self.cursor.word().len()).to_ascii_uppercase();
            self.call(function, false)
        } else {
            match self.constant()? {
                crate::tree::Term::Iri(function) if self.cursor.sees("(") => self.call(function, true),
                constant => Ok(Expression::Term(constant)),
            }
        }
    }
}
