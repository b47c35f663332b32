//! What filters and constants leave of each class: for estimates a share, and for bounds a limit.

mod histogram;
mod limits;
mod placing;
mod shares;

pub(crate) use self::limits::{limited, most_passing};
pub(crate) use self::shares::{distinct_values, passing_shares, weigh};
