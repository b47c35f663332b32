//! Cypher's reading clauses, and patterns on their own.

mod expression;
mod parser;
mod pattern;
mod printer;
mod projection;
mod tokens;

use self::parser::Parser;
pub(crate) use self::printer::Printer;
use crate::error::Result;
use crate::tree::{Expression, Form, Syntax, Tree};

pub(crate) fn parse(text: &str, syntax: Syntax) -> Result<Tree> {
    let mut parser = Parser::new(text);
    parser.cursor.syntax = syntax;
    let keyword = ["EXPLAIN", "PROFILE"].into_iter().find(|word| parser.cursor.keyword(word));
    parser.tree.prologue.keyword = keyword.map(String::from);
    parser.tree.form = if parser.sees_bare_pattern() { Form::Pattern } else { Form::Select };
    let steps = parser.query()?;
    parser.cursor.eat(";");
    if parser.cursor.peek().is_some() || steps.is_empty() {
        return parser.cursor.expected(if steps.is_empty() { "`(`" } else { "an edge, a comma, a clause or the end" });
    }
    Ok(Tree { steps, ..parser.tree })
}

/// Reads a Cypher expression that has no variables, such as the value of a parameter.
pub fn parse_expression(text: &str) -> Result<Expression> {
    let mut parser = Parser::new(text);
    let expression = parser.expression()?;
    if parser.cursor.peek().is_none() && parser.tree.names.is_empty() {
        Ok(expression)
    } else {
        parser.cursor.expected("the end of a constant")
    }
}
