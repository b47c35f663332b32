//! Expressions. What the statistics cannot judge is passed over, and kept by its name and its variables.

use cegstat_stats::Value;

use super::parser::Parser;
use crate::error::Result;
use crate::query::algebra::{Comparison, Expr, for_each_row};

const AGGREGATES: &str = "count sum avg min max collect collect_list stdev stdevp stddev_samp stddev_pop \
    percentilecont percentiledisc percentile_cont percentile_disc";
const TIMES: &str = "date datetime localdatetime timestamp";
const COMPARISONS: [(&str, Comparison); 7] = [
    ("<>", Comparison::Unequal),
    ("!=", Comparison::Unequal),
    ("<=", Comparison::AtMost),
    (">=", Comparison::AtLeast),
    ("<", Comparison::Less),
    (">", Comparison::Greater),
    ("=", Comparison::Equal),
];

fn is_among(words: &str, name: &str) -> bool {
    words.split_whitespace().any(|word| word.eq_ignore_ascii_case(name))
}

/// The result of arithmetic on constants.
fn computed(left: &Expr, sign: char, right: &Expr) -> Option<Value> {
    let (Expr::Value(left), Expr::Value(right)) = (left, right) else { return None };
    match (left, sign, right) {
        (Value::Text(a), '+', Value::Text(b)) => Some(Value::Text([&a[..], b].concat())),
        (Value::Int(a), '+', Value::Int(b)) => a.checked_add(*b).map(Value::Int),
        (Value::Int(a), '-', Value::Int(b)) => a.checked_sub(*b).map(Value::Int),
        (Value::Int(a), '*', Value::Int(b)) => a.checked_mul(*b).map(Value::Int),
        (Value::Int(0), '-', Value::Float(b)) => Some(Value::Float(-b)),
        _ => None,
    }
}

fn one_or(mut parts: Vec<Expr>, join: fn(Vec<Expr>) -> Expr) -> Expr {
    if parts.len() == 1 { parts.swap_remove(0) } else { join(parts) }
}

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Result<Expr> {
        self.nested(|parser| {
            let conjunction = |parser: &mut Self| parser.list_of("and", Self::negation, Expr::All);
            let exclusion =
                |parser: &mut Self| parser.list_of("xor", conjunction, |parts| Expr::unknown("XOR", &parts));
            parser.list_of("or", exclusion, Expr::Any)
        })
    }

    fn list_of(
        &mut self,
        word: &str,
        part: impl Fn(&mut Self) -> Result<Expr>,
        join: fn(Vec<Expr>) -> Expr,
    ) -> Result<Expr> {
        let mut parts = vec![part(self)?];
        while self.scanner.keyword(word) {
            parts.push(part(self)?);
        }
        Ok(one_or(parts, join))
    }

    fn negation(&mut self) -> Result<Expr> {
        if self.scanner.keyword("not") {
            return self.nested(Self::negation).map(Expr::negated);
        }
        let mut left = self.predicate()?;
        let mut chain = Vec::new();
        while let Some(&(_, comparison)) = COMPARISONS.iter().find(|(sign, _)| self.scanner.eat(sign)) {
            let right = self.predicate()?;
            // The middle of `a < b < c` is there twice, so it must not hold another such chain.
            let kept = match right {
                Expr::Value(_) | Expr::Var(_) | Expr::Property(..) | Expr::Parameter(_) => right.clone(),
                _ => Expr::unknown("an expression", [&right]),
            };
            chain.push(std::mem::replace(&mut left, kept).compare(comparison, right));
        }
        Ok(if chain.is_empty() { left } else { one_or(chain, Expr::All) })
    }

    fn predicate(&mut self) -> Result<Expr> {
        let left = self.arithmetic()?;
        for (words, what) in [("ends with", "ENDS WITH"), ("contains", "CONTAINS"), ("=~", "a regular expression")] {
            if self.scanner.keyword(words) || (words == "=~" && self.scanner.eat(words)) {
                return Ok(Expr::unknown(what, [&left, &self.arithmetic()?]));
            }
        }
        Ok(if self.scanner.keyword("is null") {
            Expr::IsNull(left.into())
        } else if self.scanner.keyword("is not null") {
            left.not_null()
        } else if self.scanner.keyword("in") {
            Expr::In(left.into(), self.arithmetic()?.into())
        } else if self.scanner.keyword("starts with") {
            Expr::StartsWith(left.into(), self.arithmetic()?.into())
        } else {
            left
        })
    }

    fn arithmetic(&mut self) -> Result<Expr> {
        let product = |parser: &mut Self| parser.operations("*/%^", Self::signed);
        self.operations("+-", product)
    }

    fn operations(&mut self, signs: &str, operand: impl Fn(&mut Self) -> Result<Expr>) -> Result<Expr> {
        let mut left = operand(self)?;
        while let Some(sign) = signs.chars().find(|sign| self.scanner.eat(sign.encode_utf8(&mut [0; 1]))) {
            let right = operand(self)?;
            left =
                computed(&left, sign, &right).map_or_else(|| Expr::unknown("arithmetic", [&left, &right]), Expr::Value);
        }
        Ok(left)
    }

    fn signed(&mut self) -> Result<Expr> {
        if self.scanner.eat("-") {
            let operand = self.nested(Self::signed)?;
            let negative = computed(&Expr::Value(Value::Int(0)), '-', &operand);
            return Ok(negative.map_or_else(|| Expr::unknown("arithmetic", [&operand]), Expr::Value));
        }
        self.scanner.eat("+");
        let mut expr = self.atom()?;
        loop {
            expr = match (self.scanner.peek(), expr) {
                (Some('.'), expr) if !self.scanner.sees("..") => {
                    self.scanner.eat(".");
                    let key = self.scanner.required_name("a property's name")?;
                    if let Expr::Var(var) = expr {
                        Expr::Property(var, key)
                    } else {
                        Expr::unknown(format!("the field {key}"), [&expr])
                    }
                }
                (Some(':'), Expr::Var(var)) => {
                    let any = |labels: Vec<_>| {
                        Expr::Any(labels.into_iter().map(|label| Expr::HasLabel(var, label)).collect())
                    };
                    Expr::All(self.vertex_labels()?.into_iter().map(any).collect())
                }
                (Some('[' | '{'), expr) => Expr::unknown("a part of a list or a map", [&expr, &self.opaque("")?]),
                (_, expr) => return Ok(expr),
            };
        }
    }

    /// Passes the next token or bracket.
    pub(super) fn opaque(&mut self, what: &str) -> Result<Expr> {
        let mut vars = Vec::new();
        let mut has_aggregate = false;
        let mut scanner = self.scanner;
        scanner.pass(|name, is_called| match is_called {
            true => has_aggregate |= is_among(AGGREGATES, name),
            false => vars.extend(self.find(name)),
        })?;
        self.scanner = scanner;
        self.has_aggregate |= has_aggregate;
        Ok(Expr::Unknown { what: what.into(), vars })
    }

    /// A condition with variables of its own.
    fn exists(&mut self, is_subquery: bool) -> Result<Expr> {
        let (outer, has_aggregate) = (self.scope.clone(), self.has_aggregate);
        let start = self.scanner.offset();
        let steps =
            self.nested(|parser| if is_subquery { parser.query(false) } else { parser.patterns(start, false) })?;
        (self.scope, self.has_aggregate) = (outer, has_aggregate);
        Ok(Expr::Exists(for_each_row(steps)))
    }

    fn list(&mut self) -> Result<Expr> {
        let mut ahead = self.scanner;
        ahead.eat("[");
        if ahead.sees_pattern() || (ahead.name()?.is_some() && (ahead.sees_any("in") || ahead.sees("="))) {
            return self.opaque("a list comprehension");
        }
        self.scanner.eat("[");
        let mut elements = Vec::new();
        while !self.scanner.eat("]") {
            if !elements.is_empty() {
                self.scanner.expect(",")?;
            }
            elements.push(self.expression()?);
        }
        Ok(Expr::List(elements))
    }

    fn call(&mut self, name: &str) -> Result<Expr> {
        let mut ahead = self.scanner;
        ahead.eat("(");
        if is_among(TIMES, name)
            && let Some(time) = ahead.string()?.as_deref().and_then(Value::time).filter(|_| ahead.eat(")"))
        {
            self.scanner = ahead;
            return Ok(Expr::Value(time));
        }
        if is_among("exists id elementid", name) {
            return Ok(match (self.atom()?, name.eq_ignore_ascii_case("exists")) {
                (exists @ Expr::Exists(_), true) | (exists @ Expr::Var(_), false) => exists,
                (property, true) => property.not_null(),
                (other, false) => Expr::unknown(format!("{name}()"), [&other]),
            });
        }
        self.has_aggregate |= is_among(AGGREGATES, name);
        self.opaque(&format!("{name}()"))
    }

    fn named(&mut self) -> Result<Expr> {
        let mut before = self.scanner;
        let is_quoted = self.scanner.sees("`");
        let mut name = self.scanner.required_name("a value")?;
        let mut ahead = self.scanner;
        while self.find(&name).is_none() && ahead.eat(".") {
            name = format!("{name}.{}", ahead.name()?.unwrap_or_default());
        }
        if ahead.sees("(") {
            self.scanner = ahead;
            return self.call(&name);
        }
        if let Some(var) = self.find(&name) {
            return Ok(Expr::Var(var));
        }
        match name.to_ascii_lowercase().as_str() {
            _ if is_quoted => {}
            "null" => return Ok(Expr::Value(Value::Null)),
            word @ ("true" | "false") => return Ok(Expr::Value(Value::Bool(word == "true"))),
            "exists" if self.scanner.eat("{") => {
                let exists = self.exists(true)?;
                return self.scanner.expect("}").map(|()| exists);
            }
            word @ ("count" | "collect") if self.scanner.sees("{") => {
                let has_aggregate = self.has_aggregate;
                let subquery = self.opaque(&format!("a {} subquery", word.to_uppercase()));
                self.has_aggregate = has_aggregate;
                return subquery;
            }
            _ => {}
        }
        before.error(format!("the variable {} is not defined", name.split('.').next().unwrap_or_default()))
    }

    fn atom(&mut self) -> Result<Expr> {
        if let Some(text) = self.scanner.string()? {
            return Ok(Expr::Value(Value::Text(text)));
        }
        match self.scanner.peek() {
            Some('(') if self.scanner.sees_pattern() => self.exists(false),
            Some('(') => {
                self.scanner.eat("(");
                let inner = self.expression()?;
                self.scanner.expect(")").map(|()| inner)
            }
            Some('[') => self.list(),
            Some('{') => self.opaque("a map"),
            Some('$') => {
                self.scanner.eat("$");
                let name = self.scanner.required_name("a parameter's name")?;
                Ok(self.parameters.0.get(&name).cloned().unwrap_or(Expr::Parameter(name)))
            }
            Some('0'..='9' | '.') => {
                let mut before = self.scanner;
                let text = self.scanner.number().replace('_', "");
                let hexadecimal = || i64::from_str_radix(text.strip_prefix("0x")?, 16).ok().map(Value::Int);
                Value::number(&text)
                    .or_else(hexadecimal)
                    .map_or_else(|| before.expected("a number"), |number| Ok(Expr::Value(number)))
            }
            _ if self.scanner.sees_any("case") => self.opaque("CASE"),
            _ => self.named(),
        }
    }
}
