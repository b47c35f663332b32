//! The rows after a step of a query, as a sum of patterns.

mod binding;
mod branch;
mod summand;
mod table;

pub(super) use self::binding::{Binding, Column, NULL, Target};
pub(super) use self::branch::{Branch, sum_of_links};
pub(super) use self::summand::{Merged, Rows, Summand};
pub(super) use self::table::{Line, Table};
