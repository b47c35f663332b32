//! Operands with signs or words between them, as both languages write them.

use crate::cursor::Cursor;
use crate::error::Result;
use crate::tree::Expression;

pub(crate) trait Infix<'a> {
    fn cursor(&mut self) -> &mut Cursor<'a>;

    /// What `join` makes of the parts that have `separator` between them, unless there is just one.
    fn joined<T>(
        &mut self,
        separator: &str,
        part: impl Fn(&mut Self) -> Result<T>,
        join: fn(Vec<T>) -> T,
    ) -> Result<T> {
        let mut parts = vec![part(self)?];
        while self.cursor().accept(separator) {
            parts.push(part(self)?);
        }
        Ok(if parts.len() == 1 { parts.swap_remove(0) } else { join(parts) })
    }

    /// Operands with any of `signs` between them.
    fn operations(&mut self, signs: &str, operand: impl Fn(&mut Self) -> Result<Expression>) -> Result<Expression> {
        let first = operand(self)?;
        let mut rest = Vec::new();
        while let Some(sign) = self.cursor().sign(signs) {
            rest.push((sign, operand(self)?));
        }
        Ok(if rest.is_empty() { first } else { Expression::Arithmetic(first.into(), rest) })
    }
}
