//! A plan as SQL.

mod expression;
mod joins;
mod select;
mod tables;

use cegstat_stats::internal::values::{Property, Temporal, Type};
use cegstat_stats::{LabelName, Semantics};

use self::joins::Joins;
use self::select::Select;
pub use self::tables::Tables;
use crate::base::error::Result;
use crate::plan::{Plan, Prepared};
use crate::query::Query;

/// What makes DuckDB keep the order of joins, and the side on which it builds a hash table.
const KEEP_ORDER: &str = "SET disabled_optimizers = 'join_order,build_side_probe_side';";

impl Plan {
    /// A statement that counts the query's rows by this plan, in a database that keeps the order of joins. It reads the
    /// default [`Tables`]. For a query that is more than a pattern with filters, it is a comment that says so.
    pub fn to_sql(&self, query: &Query) -> String {
        self.to_sql_under(query, Semantics::Join)
    }

    /// The same for the rows of other semantics.
    pub fn to_sql_under(&self, query: &Query, semantics: Semantics) -> String {
        let tables = Tables::default();
        let count = Select::new(query, Joins::new(query.conjunction(), semantics, &tables)).count(self);
        count.unwrap_or_else(|error| format!("-- {}", error.to_string().replace(char::is_control, " ")))
    }
}

/// The statements that return what the query does.
pub(crate) fn for_duckdb(prepared: &mut Prepared, tables: &Tables) -> Result<String> {
    let plan = prepared.plan()?;

    let catalogue = prepared.estimator.catalogue();
    let mut joins = Joins::new(prepared.query.conjunction(), prepared.options.semantics, tables);
    joins.labels = catalogue.labels().names().iter().filter(|name| **name != LabelName::BARE).collect();
    joins.has_parallels = catalogue.sections().parallels.is_some();
    let mut select = Select::new(&prepared.query, joins);
    let is_zoned = |own: &Property| own.domain.types.contains(&Type::Moment(Temporal::DateTime, true));
    let zoned = prepared.estimator.schema().properties.iter().filter(|(_, own)| is_zoned(own));
    select.expressions.zoned = zoned.map(|(key, _)| key.as_str()).collect();
    Ok(format!("{KEEP_ORDER}\n{}", select.rows(&plan)?))
}
