//! Expressions. What only some engine knows is kept as written, with the variables in it.

use super::parser::{DEEPEST, Parser, too_deep};
use crate::cursor::Cursor;
use crate::error::Result;
use crate::infix::Infix;
use crate::tree::{Call, Comparison, Expression, Literal, Predicate, Subquery, Term, is_aggregate};

pub(super) const PREDICATES: [(&str, Predicate); 5] = [
    ("IN", Predicate::In),
    ("STARTS WITH", Predicate::StartsWith),
    ("ENDS WITH", Predicate::EndsWith),
    ("CONTAINS", Predicate::Contains),
    ("=~", Predicate::Matches),
];
pub(super) const SUBQUERIES: [(&str, Subquery); 3] =
    [("EXISTS", Subquery::Exists), ("COUNT", Subquery::Count), ("COLLECT", Subquery::Collect)];
/// Functions whose brackets declare a variable, and so hold no list of expressions.
const BINDERS: &str = "all any none single reduce filter extract";

impl<'a> Parser<'a> {
    pub(super) fn expression(&mut self) -> Result<Expression> {
        self.nested(|parser| {
            let conjunction = |parser: &mut Self| parser.joined("and", Self::negation, Expression::And);
            let exclusion = |parser: &mut Self| parser.joined("xor", conjunction, Expression::Xor);
            parser.joined("or", exclusion, Expression::Or)
        })
    }

    fn comparison(&mut self) -> Option<Comparison> {
        let mut signs = Comparison::SIGNS.into_iter().chain([(Comparison::Unequal, "!=")]);
        signs.find(|(_, sign)| self.cursor.eat(sign)).map(|(comparison, _)| comparison)
    }

    fn negation(&mut self) -> Result<Expression> {
        if self.cursor.keyword("not") {
            return Ok(Expression::Not(self.nested(Self::negation)?.into()));
        }
        let first = self.predicate()?;
        let mut rest = Vec::new();
        while let Some(comparison) = self.comparison() {
            rest.push((comparison, self.predicate()?));
        }
        Ok(if rest.is_empty() { first } else { Expression::Compare(first.into(), rest) })
    }

    fn predicate(&mut self) -> Result<Expression> {
        let left = self.arithmetic()?;
        Ok(match PREDICATES.into_iter().find(|(words, _)| self.cursor.accept(words)) {
            Some((_, predicate)) => Expression::Test(left.into(), predicate, self.arithmetic()?.into()),
            None if self.cursor.keyword("is null") => Expression::IsNull(left.into()),
            None if self.cursor.keyword("is not null") => Expression::Not(Expression::IsNull(left.into()).into()),
            None => left,
        })
    }

    fn arithmetic(&mut self) -> Result<Expression> {
        let power = |parser: &mut Self| parser.operations("^", Self::signed);
        let product = |parser: &mut Self| parser.operations("*/%", power);
        self.operations("+-", product)
    }

    fn signed(&mut self) -> Result<Expression> {
        if let Some(sign) = self.cursor.sign("+-") {
            return Ok(Expression::Signed(sign, self.nested(Self::signed)?.into()));
        }
        let start = self.cursor;
        let mut expression = self.atom()?;
        for _ in self.depth..=DEEPEST {
            expression = match (self.cursor.peek(), expression.variable()) {
                (Some('.'), _) if !self.cursor.sees("..") => {
                    self.cursor.eat(".");
                    Expression::Property(expression.into(), self.cursor.required_name("a property's name")?)
                }
                (Some(':'), Some(variable)) => Expression::HasLabels(variable, self.vertex_labels()?),
                (Some('[' | '{'), _) => {
                    let bracket = self.cursor.offset();
                    self.verbatim(start, |parser| parser.cursor.offset() > bracket)?
                }
                _ => return Ok(expression),
            };
        }
        too_deep()
    }

    /// The tokens and brackets from `start` up to where `is_end` holds, at least one.
    pub(super) fn verbatim(&mut self, start: Cursor<'a>, is_end: impl Fn(&Self) -> bool) -> Result<Expression> {
        let mut variables = Vec::new();
        let mut has_aggregate = false;
        let mut cursor = start;
        loop {
            // The aggregates in a subquery are its own.
            let is_subquery = SUBQUERIES.iter().any(|(word, _)| {
                let mut ahead = cursor;
                ahead.keyword(word) && ahead.sees("{") && cursor.keyword(word)
            });
            cursor.pass(|name, is_called| match is_called {
                true => has_aggregate |= !is_subquery && is_aggregate(name),
                false => variables.extend(self.find(name)),
            })?;
            self.cursor = cursor;
            if is_end(self) {
                return Ok(Expression::Verbatim {
                    text: cursor.since(start.offset()).into(),
                    variables,
                    has_aggregate,
                });
            }
        }
    }

    /// Expressions with commas between them, up to `closer`.
    fn listed(&mut self, closer: &str) -> Result<Vec<Expression>> {
        let mut elements = Vec::new();
        while !self.cursor.eat(closer) {
            if !elements.is_empty() {
                self.cursor.expect(",")?;
            }
            elements.push(self.expression()?);
        }
        Ok(elements)
    }

    fn list(&mut self) -> Result<Expression> {
        let mut ahead = self.cursor;
        ahead.eat("[");
        if ahead.sees_pattern() || (ahead.name()?.is_some() && (ahead.sees_any("in") || ahead.sees("="))) {
            return self.verbatim(self.cursor, |_| true);
        }
        self.cursor.eat("[");
        self.listed("]").map(Expression::List)
    }

    /// The brackets after a function's name, which begins at `start`.
    fn call(&mut self, start: Cursor<'a>) -> Result<Expression> {
        let (function, bracket) = (self.cursor.since(start.offset()), self.cursor.offset());
        let call = |parser: &mut Self| {
            parser.cursor.expect("(")?;
            let is_distinct = parser.cursor.keyword("distinct");
            let has_star = parser.cursor.eat("*");
            let arguments = if has_star { parser.cursor.expect(")").map(|()| Vec::new()) } else { parser.listed(")") }?;
            Ok(Expression::Call(Call {
                function: function.into(),
                is_distinct,
                has_star,
                arguments,
                ..Call::default()
            }))
        };
        let parsed = if start.sees_any(BINDERS) { None } else { self.attempt(call)? };
        parsed.map_or_else(|| self.verbatim(start, |parser| parser.cursor.offset() > bracket), Ok)
    }

    fn case(&mut self) -> Result<Expression> {
        self.cursor.expect("CASE")?;
        let subject = (!self.cursor.sees_any("when")).then(|| self.expression()).transpose()?;
        let mut arms = Vec::new();
        while self.cursor.keyword("when") {
            let condition = self.expression()?;
            self.cursor.expect("THEN")?;
            arms.push([condition, self.expression()?]);
        }
        let otherwise = self.cursor.keyword("else").then(|| self.expression()).transpose()?;
        self.cursor.expect("END")?;
        Ok(Expression::Case { subject: subject.map(Box::new), arms, otherwise: otherwise.map(Box::new) })
    }

    fn named(&mut self) -> Result<Expression> {
        let start = self.cursor;
        let name = self.cursor.required_name("a value")?;
        let variable = self.find(&name);
        let mut ahead = self.cursor;
        while variable.is_none() && ahead.eat(".") {
            ahead.name()?;
        }
        if ahead.sees("(") {
            self.cursor = ahead;
            return self.call(start);
        }
        if let Some(variable) = variable {
            return Ok(variable.into());
        }
        if let Some((_, kind)) = SUBQUERIES.into_iter().find(|(word, _)| start.sees_any(word) && self.cursor.eat("{")) {
            let steps = self.enclosed(Self::query)?;
            return self.cursor.expect("}").map(|()| Expression::Subquery(kind, steps));
        }
        match start.word().to_ascii_lowercase().as_str() {
            "null" => Ok(Literal::Null.into()),
            word @ ("true" | "false") => Ok(Literal::Boolean(word == "true").into()),
            "nan" | "inf" | "infinity" => Ok(Literal::Number(name).into()),
            _ => start.error(format!("the variable {name} is not defined")),
        }
    }

    fn number(&mut self) -> Result<Expression> {
        let before = self.cursor;
        let written = self.cursor.number();
        let digits = written.replace('_', "");
        let is_in_base =
            |prefix, base| digits.strip_prefix(prefix).is_some_and(|own| i64::from_str_radix(own, base).is_ok());
        if is_in_base("0x", 16) || is_in_base("0o", 8) || digits.parse::<f64>().is_ok() {
            Ok(Expression::Term(Term::Literal(Literal::Number(written.into()))))
        } else {
            before.expected("a number")
        }
    }

    fn atom(&mut self) -> Result<Expression> {
        if let Some(text) = self.cursor.string()? {
            return Ok(Literal::Text(text).into());
        }
        match self.cursor.peek() {
            Some('(') if self.cursor.sees_pattern() => {
                let steps = self.enclosed(|parser| Ok(vec![parser.patterns(false)?.into()]))?;
                Ok(Expression::Subquery(Subquery::Pattern, steps))
            }
            Some('(') => {
                self.cursor.eat("(");
                let inner = self.expression()?;
                self.cursor.expect(")").map(|()| inner)
            }
            Some('[') => self.list(),
            Some('{') => self.verbatim(self.cursor, |_| true),
            Some('$') => {
                self.cursor.eat("$");
                self.cursor.required_name("a parameter's name").map(Expression::Parameter)
            }
            Some('0'..='9' | '.') => self.number(),
            _ if self.cursor.sees_any("case") => {
                self.attempt(Self::case)?.map_or_else(|| self.verbatim(self.cursor, |_| true), Ok)
            }
            _ => self.named(),
        }
    }
}
