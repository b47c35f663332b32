//! Conditions as text. Cypher and SQL write their comparisons and their logic alike.

use super::algebra::{Comparison, Expr};

impl Comparison {
    const SIGNS: [(Self, &str); 6] = [
        (Self::Equal, "="),
        (Self::Unequal, "<>"),
        (Self::Less, "<"),
        (Self::AtMost, "<="),
        (Self::Greater, ">"),
        (Self::AtLeast, ">="),
    ];

    /// The comparison that Cypher and SQL write so.
    pub fn of_sign(sign: &str) -> Option<Self> {
        Self::SIGNS.into_iter().find(|entry| entry.1 == sign).map(|entry| entry.0)
    }
}

pub(crate) trait Dialect {
    type Error;

    /// Writes what the languages do not share.
    fn own(&mut self, expr: &Expr) -> Result<String, Self::Error>;

    fn list(&mut self, parts: &[Expr], separator: &str) -> Result<String, Self::Error> {
        Ok(parts.iter().map(|part| self.write(part)).collect::<Result<Vec<_>, _>>()?.join(separator))
    }

    /// Writes one side of a comparison.
    fn operand(&mut self, expr: &Expr) -> Result<String, Self::Error> {
        let is_loose =
            matches!(expr, Expr::Compare(..) | Expr::In(..) | Expr::StartsWith(..) | Expr::IsNull(_) | Expr::Not(_));
        self.write(expr).map(|text| if is_loose { format!("({text})") } else { text })
    }

    /// The text needs no brackets between `AND`s.
    fn write(&mut self, expr: &Expr) -> Result<String, Self::Error> {
        Ok(match expr {
            Expr::All(parts) | Expr::Any(parts) if parts.is_empty() => matches!(expr, Expr::All(_)).to_string(),
            Expr::All(parts) => format!("({})", self.list(parts, " AND ")?),
            Expr::Any(parts) => format!("({})", self.list(parts, " OR ")?),
            Expr::Not(inner) => format!("NOT {}", self.operand(inner)?),
            Expr::IsNull(inner) => format!("{} IS NULL", self.operand(inner)?),
            Expr::Compare(a, comparison, b) => {
                format!("{} {} {}", self.operand(a)?, Comparison::SIGNS[*comparison as usize].1, self.operand(b)?)
            }
            _ => self.own(expr)?,
        })
    }
}
