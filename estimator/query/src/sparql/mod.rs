//! SPARQL 1.1's queries, and Oxigraph's `LATERAL`.

#[cfg(feature = "sparql")]
mod expression;
#[cfg(feature = "sparql")]
mod parser;
mod printer;
#[cfg(feature = "sparql")]
mod select;
#[cfg(feature = "sparql")]
mod terms;
#[cfg(feature = "sparql")]
mod triples;
mod vocabulary;

pub(crate) use self::printer::Printer;
pub use self::vocabulary::{RDF_TYPE, XSD, resolved};
use crate::error::Result;
use crate::tree::Tree;

#[cfg(feature = "sparql")]
pub(crate) fn parse(text: &str) -> Result<Tree> {
    parser::Parser::new(text).query()
}

#[cfg(not(feature = "sparql"))]
pub(crate) fn parse(_: &str) -> Result<Tree> {
    Err(crate::error::Error::Unsupported("SPARQL without the feature `sparql`".into()))
}
