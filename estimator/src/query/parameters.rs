//! The values of Cypher's `$name`.

use std::collections::BTreeMap;

use cegstat_stats::Value;

use super::algebra::Expr;
use super::cypher;

/// Values for [`Query::parse_with`](super::Query::parse_with).
#[derive(Debug, Clone, Default)]
pub struct Parameters(pub(super) BTreeMap<String, Expr>);

impl Parameters {
    /// Gives `name` a value as Cypher writes it, such as `5`, `'5'`, `[1, 2]` or `date('2020-01-31')`. An ISO date is a
    /// date, and anything else is text as it stands.
    pub fn insert(&mut self, name: &str, value: &str) {
        let value = cypher::literal(value).unwrap_or_else(|| Expr::Value(Value::infer(value)));
        self.0.insert(name.trim_start_matches('$').into(), value);
    }
}
