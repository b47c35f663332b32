//! The names of IRIs, which data and queries must agree on.

/// The predicate that gives its subject a vertex label.
pub const RDF_TYPE: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type";

/// What relative IRIs resolve against where no base is declared. It is deep, so that `<y>` and `<../y>` stay apart.
pub const BASE: &str = "cegstat:/~/~/~/~/~/~/~/~/";
const SCHEME: &str = "cegstat:";
const STEP: &str = "~/";

/// The name of a resolved IRI: its text, or its shortest relative form if it came from [`BASE`].
pub fn name(iri: &str) -> std::borrow::Cow<'_, str> {
    let Some(absolute) = iri.strip_prefix(SCHEME).filter(|rest| rest.starts_with('/')) else { return iri.into() };
    let mut rest = &absolute[1..];
    let depth = BASE.matches(STEP).count();
    let mut ups = depth;
    while let Some(below) = rest.strip_prefix(STEP).filter(|_| ups > 0) {
        rest = below;
        ups -= 1;
    }
    match (ups, rest) {
        (0, "") => "./".into(),
        (0, _) => rest.into(),
        _ if ups == depth => absolute.into(),
        _ => ("../".repeat(ups) + rest).into(),
    }
}
