//! What both parsers give: steps, each of which makes new rows from the rows before it.

use cegstat_stats::{EdgeSet, LabelName, MAX_EDGES, Value};

use super::pattern::{Atom, Var};

/// A step with the words that the user wrote for it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Step {
    pub words: String,
    pub kind: Kind,
}

/// The first step starts from one row that binds nothing, or in a branch from the rows outside it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Each row with each match that agrees with it.
    Match(Pattern),
    /// Each row with each path of variable length that agrees with it.
    Path(Path),
    /// The rows for which a condition is true.
    Filter(Expr),
    /// Each row with what a branch makes of it, or else alone.
    Optional(Vec<Step>),
    /// What all branches make of the rows.
    Union(Vec<Vec<Step>>),
    /// Each row with each agreeing row of a branch that does not see it.
    Apart(Vec<Step>),
    /// Each row with each agreeing line of a table. `None` agrees with all.
    #[cfg_attr(not(feature = "sparql"), allow(dead_code, reason = "only SPARQL has it"))]
    Values { vars: Vec<Var>, lines: Vec<Vec<Option<Expr>>> },
    /// Each row with a further variable.
    Bind { var: Var, value: Expr },
    /// Each row with each element of a list.
    Unwind { var: Var, list: Expr },
    /// One row for each value of the keys, or just one if there are none. `DISTINCT` is this without aggregates.
    Group { keys: Vec<Var>, aggregates: Vec<Var> },
    /// `OFFSET` and `LIMIT`.
    Slice { skip: u64, limit: Option<u64> },
    /// The same rows. If it has a name, that is only an upper limit and a default.
    Keep { unjudged: Option<String> },
    /// The rows here are the query's answer. Later steps are only shown.
    Answer,
}

/// An edge of a pattern.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Edge {
    pub atom: Atom,
    /// Its number among the query's edges.
    pub number: usize,
    /// Cypher's variable for the edge itself.
    pub var: Option<Var>,
    /// SPARQL's variable for its label. It then matches vertex labels too, as `rdf:type`.
    pub predicate: Option<Var>,
    /// The labels that the predicate must not be.
    pub excluded: Vec<String>,
}

impl Edge {
    pub(crate) fn vars(&self) -> impl Iterator<Item = Var> {
        [self.atom.src, self.atom.dst].into_iter().chain(self.var).chain(self.predicate)
    }
}

impl From<Atom> for Edge {
    fn from(atom: Atom) -> Self {
        Self { atom, number: 0, var: None, predicate: None, excluded: Vec::new() }
    }
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Pattern {
    /// The variables that must be vertices, whether or not they are on an edge.
    pub nodes: Vec<Var>,
    pub edges: Vec<Edge>,
    /// The conditions on vertex labels.
    pub kinds: Vec<Atom>,
    pub constants: Vec<(Var, String)>,
    /// Each `?x a ?type`.
    pub types: Vec<[Var; 2]>,
}

impl Pattern {
    pub(crate) fn edge_set(&self) -> EdgeSet {
        self.edges.iter().map(|edge| edge.number).filter(|&number| number < MAX_EDGES).collect()
    }
}

/// What a path of variable length has a row for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Matches {
    /// Each path, as in Cypher.
    Paths,
    /// Each pair of ends, as in SPARQL and `shortestPath`.
    Pairs,
    /// Each of the shortest paths between two ends.
    Shortest,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Path {
    pub ends: [Var; 2],
    /// The labels that a hop may follow, or any if `None`, each with whether it goes along the edge.
    pub hops: Vec<(Option<LabelName>, bool)>,
    pub least: usize,
    pub most: Option<usize>,
    pub matches: Matches,
    pub clause: usize,
}

/// How one value must stand to another.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Comparison {
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

impl Comparison {
    /// The one that is true where this one is false.
    pub(crate) fn negated(self) -> Self {
        use Comparison::*;
        [Unequal, Equal, AtLeast, Greater, AtMost, Less][self as usize]
    }

    /// The same with its sides changed over.
    pub(crate) fn turned(self) -> Self {
        use Comparison::*;
        [Equal, Unequal, Greater, AtLeast, Less, AtMost][self as usize]
    }
}

/// Conditions have three values, as in both languages: where one side is null, a comparison is neither true nor false.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Expr {
    Value(Value),
    /// The name of an IRI or of an RDF literal.
    #[cfg_attr(not(feature = "sparql"), allow(dead_code, reason = "only SPARQL has it"))]
    Name(String),
    Var(Var),
    Property(Var, String),
    /// A parameter that has no value.
    Parameter(String),
    List(Vec<Expr>),
    Compare(Box<Expr>, Comparison, Box<Expr>),
    In(Box<Expr>, Box<Expr>),
    StartsWith(Box<Expr>, Box<Expr>),
    IsNull(Box<Expr>),
    HasLabel(Var, LabelName),
    All(Vec<Expr>),
    Any(Vec<Expr>),
    Not(Box<Expr>),
    Exists(Vec<Step>),
    /// What the statistics cannot judge, by its name in notes, and the variables that it depends on.
    Unknown {
        what: String,
        vars: Vec<Var>,
    },
}

impl Expr {
    pub(crate) fn compare(self, comparison: Comparison, other: Self) -> Self {
        Self::Compare(self.into(), comparison, other.into())
    }

    pub(crate) fn negated(self) -> Self {
        Self::Not(self.into())
    }

    pub(crate) fn not_null(self) -> Self {
        Self::IsNull(self.into()).negated()
    }

    /// The condition that `vars`, each as `side` reads it, agree with one of `lines`.
    pub(crate) fn among(vars: &[Var], lines: &[Vec<Option<Self>>], side: impl Fn(Var) -> Self) -> Self {
        let listed = lines.iter().map(|line| line.first().cloned().flatten()).collect::<Option<Vec<Self>>>();
        if let (&[var], Some(listed)) = (vars, listed) {
            return Self::In(side(var).into(), Self::List(listed).into());
        }
        let equal = |(&var, value): (&Var, &Option<Self>)| Some(side(var).compare(Comparison::Equal, value.clone()?));
        Self::Any(lines.iter().map(|line| Self::All(vars.iter().zip(line).filter_map(equal).collect())).collect())
    }

    /// What cannot be judged, and is made of `parts`.
    pub(crate) fn unknown<'a>(what: impl Into<String>, parts: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut vars = Vec::new();
        parts.into_iter().for_each(|part| part.vars(&mut vars));
        vars.sort_unstable();
        vars.dedup();
        Self::Unknown { what: what.into(), vars }
    }

    /// Appends the variables that it reads.
    pub(crate) fn vars(&self, vars: &mut Vec<Var>) {
        match self {
            Self::Value(_) | Self::Name(_) | Self::Parameter(_) => {}
            Self::Var(var) | Self::Property(var, _) | Self::HasLabel(var, _) => vars.push(*var),
            Self::List(parts) | Self::All(parts) | Self::Any(parts) => parts.iter().for_each(|part| part.vars(vars)),
            Self::Compare(a, _, b) | Self::In(a, b) | Self::StartsWith(a, b) => {
                [a, b].iter().for_each(|part| part.vars(vars))
            }
            Self::IsNull(part) | Self::Not(part) => part.vars(vars),
            Self::Exists(steps) => steps.iter().for_each(|step| step.kind.vars(vars)),
            Self::Unknown { vars: own, .. } => vars.extend(own),
        }
    }

    /// The branches of its `EXISTS` conditions.
    pub(crate) fn inner(&self) -> Vec<&[Step]> {
        match self {
            Self::All(parts) | Self::Any(parts) => parts.iter().flat_map(Self::inner).collect(),
            Self::Not(part) => part.inner(),
            Self::Exists(steps) => vec![steps],
            _ => Vec::new(),
        }
    }

    fn branches(&mut self) -> Vec<&mut Vec<Step>> {
        match self {
            Self::All(parts) | Self::Any(parts) => parts.iter_mut().flat_map(Self::branches).collect(),
            Self::Not(part) => part.branches(),
            Self::Exists(steps) => vec![steps],
            _ => Vec::new(),
        }
    }
}

impl Kind {
    /// Appends each mention of a variable.
    pub(crate) fn vars(&self, vars: &mut Vec<Var>) {
        match self {
            Self::Match(pattern) => {
                vars.extend(pattern.edges.iter().flat_map(Edge::vars));
                vars.extend(pattern.kinds.iter().map(|kind| kind.src));
                vars.extend(pattern.constants.iter().map(|constant| constant.0));
                vars.extend(pattern.types.as_flattened().iter().chain(&pattern.nodes));
            }
            Self::Path(path) => vars.extend(path.ends),
            Self::Filter(condition) => condition.vars(vars),
            Self::Optional(steps) | Self::Apart(steps) => steps.iter().for_each(|step| step.kind.vars(vars)),
            Self::Union(branches) => branches.iter().flatten().for_each(|step| step.kind.vars(vars)),
            Self::Values { vars: own, .. } => vars.extend(own),
            Self::Bind { var, value } | Self::Unwind { var, list: value } => {
                vars.push(*var);
                value.vars(vars);
            }
            Self::Group { keys, aggregates } => vars.extend(keys.iter().chain(aggregates)),
            Self::Slice { .. } | Self::Keep { .. } | Self::Answer => {}
        }
    }

    /// Whether a join or a filter after it must not be made before it.
    pub(crate) fn is_barrier(&self) -> bool {
        matches!(self, Self::Group { .. } | Self::Slice { .. })
    }

    /// The steps within it.
    pub(crate) fn inner(&self) -> Vec<&[Step]> {
        match self {
            Self::Filter(condition) => condition.inner(),
            Self::Optional(steps) | Self::Apart(steps) => vec![steps],
            Self::Union(branches) => branches.iter().map(Vec::as_slice).collect(),
            _ => Vec::new(),
        }
    }

    pub(crate) fn branches(&mut self) -> Vec<&mut Vec<Step>> {
        match self {
            Self::Filter(condition) => condition.branches(),
            Self::Optional(steps) | Self::Apart(steps) => vec![steps],
            Self::Union(branches) => branches.iter_mut().collect(),
            _ => Vec::new(),
        }
    }

    pub(crate) fn with_words(self, words: impl AsRef<str>) -> Step {
        Step { words: words.as_ref().split_whitespace().collect::<Vec<_>>().join(" "), kind: self }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Language {
    Cypher,
    Sparql,
}

/// A whole query.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Algebra {
    pub steps: Vec<Step>,
    /// Each variable's name, unless it has none. Variables of different scopes may have one name.
    pub names: Vec<Option<String>>,
    /// How often each variable is mentioned.
    pub mentions: Vec<usize>,
    pub language: Language,
    pub written: Option<Written>,
}

/// What only a rewriting needs of a query's text.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Written {
    pub text: String,
    /// What it returns, by name.
    pub columns: Vec<(String, Var)>,
    /// The aggregates that count rows.
    pub counts: Vec<Var>,
}

impl Algebra {
    pub(crate) fn new(steps: Vec<Step>, names: Vec<Option<String>>, language: Language) -> Self {
        let mut vars = Vec::new();
        steps.iter().for_each(|step| step.kind.vars(&mut vars));
        let mut mentions = vec![0; names.len()];
        vars.into_iter().for_each(|var| mentions[var] += 1);
        Self { steps, names, mentions, language, written: None }
    }

    /// Other steps over the same variables.
    pub(crate) fn with_steps(&self, steps: Vec<Step>) -> Self {
        Self::new(steps, self.names.clone(), self.language)
    }

    /// Whether `method` has rows to show for more than a pattern.
    pub(crate) fn is_worth_showing(&self, query: &super::Query, method: crate::Method) -> bool {
        let has_groups =
            self.steps.iter().any(|step| matches!(&step.kind, Kind::Group { keys, .. } if !keys.is_empty()));
        (query.has_operators || has_groups) && matches!(method, crate::Method::Auto | crate::Method::Bound)
    }

    /// The steps that lead to the answer.
    pub(crate) fn counted(&self) -> &[Step] {
        self.steps.split(|step| step.kind == Kind::Answer).next().unwrap_or_default()
    }
}

/// Makes steps fit to run for each outer row. Groups and limits would be that row's own, and only lower the rows.
pub(crate) fn for_each_row(steps: Vec<Step>) -> Vec<Step> {
    let mut kept = Vec::new();
    for Step { words, kind } in steps {
        let unjudged = Some("grouping, DISTINCT or LIMIT in a subquery for each row".into());
        let step = |kind| Step { words: words.clone(), kind };
        match kind {
            Kind::Group { keys, aggregates } => {
                match keys.is_empty() {
                    true => kept.clear(),
                    false => kept.push(step(Kind::Keep { unjudged })),
                }
                let value = || Expr::Unknown { what: "an aggregate".into(), vars: keys.clone() };
                kept.extend(aggregates.into_iter().map(|var| Kind::Bind { var, value: value() }.with_words("")));
            }
            Kind::Slice { .. } => kept.push(step(Kind::Keep { unjudged })),
            Kind::Union(branches) => kept.push(step(Kind::Union(branches.into_iter().map(for_each_row).collect()))),
            kind => kept.push(step(kind)),
        }
    }
    kept
}
