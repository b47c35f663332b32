//! Graph queries as one tree of operators, with no statistics in it.
//!
//! [`parse`] makes a [`Tree`] of Cypher, SPARQL or a format of research code. A tree is a list of [`Step`]s, each an
//! [`Operator`] that makes new rows from those before it. It keeps all that an engine needs, so it prints as a query
//! that has the same rows and reads back as the same tree.
//!
//! ```
//! use cegstat_query::{Operator, parse};
//!
//! let tree = parse("match (a)-[:knows]->(b) where b.age + 1 < 30 return a order by a.name desc")?;
//! assert!(matches!(tree.steps[1].operator, Operator::Filter(_)));
//! assert_eq!(tree.to_string(), "MATCH (a)-[:knows]->(b)\nWHERE b.age + 1 < 30\nRETURN a ORDER BY a.name DESC");
//! assert_eq!(parse(&tree.to_string())?, tree);
//! # Ok::<(), cegstat_query::Error>(())
//! ```
//!
//! Only what `cegstat-estimator` exports of this crate is a stable interface.
#![forbid(unsafe_code)]

mod cursor;
mod cypher;
mod error;
mod infix;
mod lines;
mod read;
mod scope;
mod sparql;
mod text;
mod tree;
pub mod visit;

pub use self::cypher::parse_expression;
pub use self::error::Error;
pub use self::lines::{UNLABELLED, split_count};
pub use self::read::{parse, parse_as};
pub use self::scope::{in_scope, returned};
pub use self::sparql::{RDF_TYPE, XSD, resolved};
pub use self::tree::*;
