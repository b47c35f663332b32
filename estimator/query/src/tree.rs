//! The types of the tree. Operators, patterns and expressions hold each other, so they are declared together.

/// A whole query.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Tree {
    /// The language whose meaning it has, and in which it prints.
    pub language: Language,
    /// What comes before the query proper.
    pub prologue: Prologue,
    /// What it makes of its rows.
    pub form: Form,
    /// The first starts from one row that binds nothing.
    pub steps: Vec<Step>,
    /// The user's name for each variable. Variables of different scopes may have one name, and blank nodes have none.
    pub names: Vec<Option<String>>,
}

/// A query language. Bare patterns and the formats of research code have Cypher's meaning.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Language {
    #[default]
    Cypher,
    Sparql,
}

/// Whose spelling of Cypher a text has.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Syntax {
    /// That of all engines together.
    #[default]
    Standard,
    /// Variables have no case, and neither have the letters of escapes.
    Ladybug,
}

/// The declarations of a query.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Prologue {
    /// Cypher's `EXPLAIN` or `PROFILE`.
    pub keyword: Option<String>,
    /// SPARQL's `BASE`. Without it, relative IRIs stay relative.
    pub base: Option<String>,
    /// Each prefix without its colon, and its IRI.
    pub prefixes: Vec<(String, String)>,
    /// Whether `:` is used with no declaration. Its IRIs are then relative here, and an engine may have a default.
    pub has_bare_prefix: bool,
    /// The graphs after `FROM`.
    pub default_graphs: Vec<String>,
    /// The graphs after `FROM NAMED`.
    pub named_graphs: Vec<String>,
}

/// What a query makes of its rows.
#[derive(Debug, Clone, Default, PartialEq)]
pub enum Form {
    /// It is a pattern without its `MATCH`.
    #[default]
    Pattern,
    /// It returns them.
    Select,
    /// It says whether there is one.
    Ask,
    /// It makes these triples of each.
    Construct(Vec<Edge>),
    /// It returns the triples about these terms, or about all variables if there are none.
    Describe(Vec<Term>),
}

/// A variable, as a position in [`Tree::names`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Variable(pub usize);

/// An operator, applied to the rows of the steps before it.
#[derive(Debug, Clone, PartialEq)]
pub struct Step {
    /// What it does.
    pub operator: Operator,
    /// In a plan, the estimated rows after it.
    pub rows: Option<f64>,
}

/// How a step makes its rows.
#[derive(Debug, Clone, PartialEq)]
#[allow(missing_docs)]
pub enum Operator {
    /// Each row with each match that agrees with it: Cypher's `MATCH`, or a basic graph pattern with paths.
    Match(Vec<Atom>),
    /// The rows for which a condition is true. SPARQL's filters stand at the end of their group.
    Filter(Expression),
    /// Each row with what the steps make of it, or else alone: a left join.
    Optional(Vec<Step>),
    /// The rows that agree with no row of the steps.
    Minus(Vec<Step>),
    /// The rows of all branches. In Cypher, what they return becomes `columns`.
    Union { branches: Vec<Vec<Step>>, columns: Vec<Variable>, is_distinct: bool },
    /// Each row with each agreeing row of steps that do not see it: a group, a subquery or an uncorrelated `CALL`.
    Join(Vec<Step>),
    /// What the steps make of each row by itself: `LATERAL` or a correlated `CALL`, perhaps with a list of `imports`.
    Lateral { steps: Vec<Step>, imports: Option<Vec<Variable>> },
    /// Each row with each agreeing line of a table.
    Values(Values),
    /// Each row with a further variable.
    Bind { variable: Variable, value: Expression },
    /// Each row with each element of a list.
    Unwind { variable: Variable, list: Expression },
    /// `SELECT`, `WITH` or `RETURN`, with their modifiers.
    Project(Box<Projection>),
    /// The steps within a named graph.
    Graph { name: Term, steps: Vec<Step> },
    /// The steps at another endpoint.
    Service { name: Term, is_silent: bool, steps: Vec<Step> },
    /// Advice to an engine on the `MATCH` before it, which changes no row.
    Hint(Hint),
}

/// A table that is written out. `None` agrees with all.
#[derive(Debug, Clone, PartialEq)]
#[allow(missing_docs)]
pub struct Values {
    pub variables: Vec<Variable>,
    pub lines: Vec<Vec<Option<Term>>>,
}

/// The columns that go on, and what is done with the rows on the way, in the order of the fields.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Projection {
    /// SPARQL's `GROUP BY`. In Cypher, the items without an aggregate are the keys.
    pub keys: Vec<Item>,
    /// SPARQL's `HAVING`, or a `WHERE` before Cypher's `ORDER BY`.
    pub having: Vec<Expression>,
    /// The `VALUES` after a SPARQL query.
    pub values: Option<Values>,
    /// What `*` stands for, if it is there.
    pub star: Option<Vec<Variable>>,
    /// The other columns.
    pub items: Vec<Item>,
    /// What becomes of repeated rows.
    pub duplicates: Duplicates,
    /// The sort keys.
    pub order: Vec<SortKey>,
    /// `SKIP` or `OFFSET`.
    pub skip: Option<Expression>,
    /// `LIMIT`.
    pub limit: Option<Expression>,
    /// The `WHERE` that ends Cypher's `WITH`. It still sees the variables before it.
    pub filter: Option<Expression>,
    /// Whether it is a `WITH`.
    pub goes_on: bool,
}

/// An expression and the variable that takes its value. A variable that is passed on is both.
#[derive(Debug, Clone, PartialEq)]
#[allow(missing_docs)]
pub struct Item {
    pub value: Expression,
    pub variable: Variable,
}

/// What becomes of repeated rows.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Duplicates {
    #[default]
    Kept,
    Distinct,
    Reduced,
}

/// An expression after `ORDER BY`.
#[derive(Debug, Clone, PartialEq)]
#[allow(missing_docs)]
pub struct SortKey {
    pub value: Expression,
    pub is_descending: bool,
}

/// A join order for an engine.
#[derive(Debug, Clone, PartialEq)]
pub enum Hint {
    /// Ladybug's scan of a node or an edge.
    Scan(Variable),
    /// Ladybug's `JOIN`.
    Join(Box<[Hint; 2]>),
    /// Ladybug's `MULTI_JOIN` of a first input with edges.
    MultiJoin(Vec<Hint>),
    /// Neo4j's `USING ...`, as written.
    Using(String),
}

/// A part of a pattern. Cypher's are in the order written: a node, an edge, a node and so on.
#[derive(Debug, Clone, PartialEq)]
#[allow(missing_docs)]
pub enum Atom {
    Node(Node),
    Edge(Edge),
    /// A chain of nodes and edges that has a name, or is within `shortestPath`.
    Chain {
        variable: Option<Variable>,
        search: Search,
        atoms: Vec<Atom>,
    },
}

/// A mention of a node in Cypher.
#[derive(Debug, Clone, PartialEq)]
#[allow(missing_docs)]
pub struct Node {
    pub variable: Variable,
    /// It has a label from each of these lists.
    pub labels: Vec<Vec<String>>,
    pub conditions: Conditions,
}

/// The map and the `WHERE` within the brackets of a node or an edge.
#[derive(Debug, Clone, Default, PartialEq)]
#[allow(missing_docs)]
pub struct Conditions {
    pub properties: Vec<(String, Expression)>,
    pub filter: Option<Expression>,
}

/// A triple, a relationship or a path between two terms.
#[derive(Debug, Clone, PartialEq)]
#[allow(missing_docs)]
pub struct Edge {
    /// In the order written.
    pub ends: [Term; 2],
    pub path: Path,
    pub direction: Direction,
    /// Cypher's variable for the edge itself.
    pub variable: Option<Variable>,
    pub conditions: Conditions,
    /// Where it was written, which stays when a pass moves it.
    pub origin: Origin,
}

/// The place of an edge in the query that was read.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Origin {
    /// How many edges and paths come before it.
    pub position: usize,
    /// The number of its `MATCH` clause.
    pub clause: usize,
}

/// Which way an edge goes between its ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Direction {
    Forward,
    Backward,
    Either,
}

/// What leads from one end of an edge to the other.
#[derive(Debug, Clone, PartialEq)]
#[allow(missing_docs)]
pub enum Path {
    /// One edge of any label.
    Any,
    /// One edge of this label or IRI.
    Label(String),
    /// One edge whose predicate is this variable.
    Variable(Variable),
    /// One edge of none of these IRIs. It is followed backwards for those that are marked `true`.
    Negated(Vec<(String, bool)>),
    Inverse(Box<Path>),
    Sequence(Vec<Path>),
    Alternative(Vec<Path>),
    Repeated(Box<Path>, Box<Repetition>),
}

/// How often a path is repeated.
#[derive(Debug, Clone, Default, PartialEq)]
#[allow(missing_docs)]
pub struct Repetition {
    pub least: usize,
    pub most: Option<usize>,
    pub search: Search,
    /// Whether it is Cypher's `{1,3}` after the edge, and not `*1..3` within it.
    pub is_quantifier: bool,
    pub filter: Option<PathFilter>,
}

/// Ladybug's `(edge, node | WHERE ...)`, which holds for each edge of a path and each node between its ends.
#[derive(Debug, Clone, PartialEq)]
#[allow(missing_docs)]
pub struct PathFilter {
    pub edge: Variable,
    pub node: Variable,
    pub condition: Option<Expression>,
    /// The properties that the path keeps of each, as in `{edge.since}, {node.name}`.
    pub kept: Vec<Expression>,
}

/// Which of the paths between two vertices are rows in Cypher.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Search {
    #[default]
    All,
    Shortest,
    AllShortest,
    /// Those that have no edge twice.
    Trail,
    /// Those that have no vertex twice between their ends.
    Acyclic,
}

/// A variable or a constant.
#[derive(Debug, Clone, PartialEq)]
#[allow(missing_docs)]
pub enum Term {
    Variable(Variable),
    Iri(String),
    Literal(Literal),
}

/// A constant in its own spelling. What it is worth is for an evaluator to say.
#[derive(Debug, Clone, PartialEq)]
#[allow(missing_docs)]
pub enum Literal {
    Null,
    /// Cypher's. SPARQL's booleans and numbers are typed.
    Boolean(bool),
    Number(String),
    Text(String),
    Typed {
        text: String,
        datatype: String,
    },
    Tagged {
        text: String,
        language: String,
    },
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

/// A condition on two values that is written as words between them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Predicate {
    In,
    StartsWith,
    EndsWith,
    Contains,
    /// A regular expression.
    Matches,
}

/// What an expression makes of the rows of a subquery.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Subquery {
    Exists,
    /// A pattern on its own as a condition.
    Pattern,
    Count,
    Collect,
}

/// A value for each row. Conditions have three values: where one side is null, a comparison is neither true nor false.
#[derive(Debug, Clone, PartialEq)]
#[allow(missing_docs)]
pub enum Expression {
    Term(Term),
    Parameter(String),
    List(Vec<Expression>),
    Property(Box<Expression>, String),
    /// A node has a label from each list.
    HasLabels(Variable, Vec<Vec<String>>),
    And(Vec<Expression>),
    Or(Vec<Expression>),
    Xor(Vec<Expression>),
    Not(Box<Expression>),
    /// A chain such as `a < b <= c`.
    Compare(Box<Expression>, Vec<(Comparison, Expression)>),
    Test(Box<Expression>, Predicate, Box<Expression>),
    IsNull(Box<Expression>),
    /// Operations of one precedence, from left to right.
    Arithmetic(Box<Expression>, Vec<(char, Expression)>),
    /// A unary `+` or `-`.
    Signed(char, Box<Expression>),
    Call(Call),
    Case {
        subject: Option<Box<Expression>>,
        arms: Vec<[Expression; 2]>,
        otherwise: Option<Box<Expression>>,
    },
    Subquery(Subquery, Vec<Step>),
    /// Cypher that is kept as written, such as a comprehension or one engine's own syntax, with the variables in it.
    Verbatim {
        text: String,
        variables: Vec<Variable>,
        has_aggregate: bool,
    },
}

/// A call of a function or an aggregate.
#[derive(Debug, Clone, Default, PartialEq)]
#[allow(missing_docs)]
pub struct Call {
    /// As written. In SPARQL it is a keyword in upper case, or an IRI.
    pub function: String,
    pub is_distinct: bool,
    /// Whether its argument is `*`.
    pub has_star: bool,
    pub arguments: Vec<Expression>,
    /// That of `GROUP_CONCAT`.
    pub separator: Option<String>,
    pub is_iri: bool,
}

const AGGREGATES: &str = "count sum avg min max sample group_concat collect collect_list stdev stdevp stddev_samp \
    stddev_pop percentilecont percentiledisc percentile_cont percentile_disc";

pub(crate) fn is_aggregate(function: &str) -> bool {
    AGGREGATES.split_whitespace().any(|name| name.eq_ignore_ascii_case(function))
}

impl Tree {
    /// Adds a variable.
    pub fn declare(&mut self, name: Option<String>) -> Variable {
        self.names.push(name);
        Variable(self.names.len() - 1)
    }

    /// The user's name for a variable. Those that a fold makes up for itself have none.
    pub fn name(&self, variable: Variable) -> Option<&str> {
        self.names.get(variable.0)?.as_deref()
    }
}

impl From<Operator> for Step {
    fn from(operator: Operator) -> Self {
        Self { operator, rows: None }
    }
}

impl From<Variable> for Expression {
    fn from(variable: Variable) -> Self {
        Self::Term(Term::Variable(variable))
    }
}

impl From<Literal> for Expression {
    fn from(literal: Literal) -> Self {
        Self::Term(Term::Literal(literal))
    }
}

impl Operator {
    /// Its `WHERE` or its `FILTER`.
    pub fn condition(&self) -> Option<&Expression> {
        match self {
            Self::Filter(condition) => Some(condition),
            Self::Project(projection) => projection.filter.as_ref(),
            _ => None,
        }
    }

    /// The steps within it, but not those within its expressions or at another endpoint.
    pub fn branches(&self) -> &[Vec<Step>] {
        match self {
            Self::Optional(steps) | Self::Minus(steps) | Self::Join(steps) => std::slice::from_ref(steps),
            Self::Lateral { steps, .. } | Self::Graph { steps, .. } => std::slice::from_ref(steps),
            Self::Union { branches, .. } => branches,
            _ => &[],
        }
    }

    /// The same, to be changed.
    pub fn branches_mut(&mut self) -> &mut [Vec<Step>] {
        match self {
            Self::Optional(steps) | Self::Minus(steps) | Self::Join(steps) => std::slice::from_mut(steps),
            Self::Lateral { steps, .. } | Self::Graph { steps, .. } => std::slice::from_mut(steps),
            Self::Union { branches, .. } => branches,
            _ => &mut [],
        }
    }
}

impl Node {
    /// A mention with no condition.
    pub fn bare(variable: Variable) -> Self {
        Self { variable, labels: Vec::new(), conditions: Conditions::default() }
    }
}

impl Conditions {
    /// They as expressions about their `owner`.
    pub fn of(&self, owner: Variable) -> impl Iterator<Item = Expression> {
        let equality = move |(key, value): &(String, Expression)| {
            Expression::Property(Box::new(owner.into()), key.clone()).compared(Comparison::Equal, value.clone())
        };
        self.properties.iter().map(equality).chain(self.filter.clone())
    }
}

impl Edge {
    /// An edge that goes forward, with no variable or condition.
    pub fn new(source: Term, path: Path, target: Term) -> Self {
        Self {
            ends: [source, target],
            path,
            direction: Direction::Forward,
            variable: None,
            conditions: Conditions::default(),
            origin: Origin::default(),
        }
    }
}

impl Path {
    /// One edge of one of `labels`, or of any label if there are none.
    pub fn choice(mut labels: Vec<String>) -> Self {
        match labels.len() {
            0 => Self::Any,
            1 => Self::Label(labels.swap_remove(0)),
            _ => Self::Alternative(labels.into_iter().map(Self::Label).collect()),
        }
    }
}

impl Term {
    /// The variable that it is.
    pub fn variable(&self) -> Option<Variable> {
        if let Self::Variable(variable) = self { Some(*variable) } else { None }
    }
}

impl Projection {
    /// `SELECT *` over `variables`.
    pub fn all(variables: Vec<Variable>) -> Self {
        Self { star: Some(variables), ..Self::default() }
    }

    /// The variables that go on.
    pub fn columns(&self) -> impl Iterator<Item = Variable> {
        self.star.iter().flatten().copied().chain(self.items.iter().map(|item| item.variable))
    }
}

impl From<Variable> for Item {
    fn from(variable: Variable) -> Self {
        Self { value: variable.into(), variable }
    }
}

impl Expression {
    /// The variable that it is.
    pub fn variable(&self) -> Option<Variable> {
        if let Self::Term(term) = self { term.variable() } else { None }
    }

    /// The condition that it stands in `comparison` to `other`.
    pub fn compared(self, comparison: Comparison, other: Self) -> Self {
        Self::Compare(self.into(), vec![(comparison, other)])
    }

    /// The conditions that must all be true for it to be.
    pub fn conjuncts(&self) -> Vec<&Self> {
        match self {
            Self::And(parts) => parts.iter().flat_map(Self::conjuncts).collect(),
            _ => vec![self],
        }
    }

    /// `parts` joined by `connective`, unless there is just one.
    pub fn joined(mut parts: Vec<Self>, connective: fn(Vec<Self>) -> Self) -> Self {
        if parts.len() == 1 { parts.swap_remove(0) } else { connective(parts) }
    }
}

impl Call {
    /// Whether it calls the built-in function of this name.
    pub fn is(&self, function: &str) -> bool {
        !self.is_iri && self.function.eq_ignore_ascii_case(function)
    }

    /// Whether it makes one value of many rows.
    pub fn is_aggregate(&self) -> bool {
        self.is_distinct || (!self.is_iri && is_aggregate(&self.function))
    }
}

impl Comparison {
    pub(crate) const SIGNS: [(Self, &str); 6] = [
        (Self::Unequal, "<>"),
        (Self::AtMost, "<="),
        (Self::AtLeast, ">="),
        (Self::Less, "<"),
        (Self::Greater, ">"),
        (Self::Equal, "="),
    ];

    /// The comparison that Cypher and SQL write so.
    pub fn of_sign(sign: &str) -> Option<Self> {
        Self::SIGNS.into_iter().find(|entry| entry.1 == sign).map(|entry| entry.0)
    }

    /// How Cypher and SQL write it.
    #[doc(hidden)]
    pub fn sign(self) -> &'static str {
        Self::SIGNS.into_iter().find(|entry| entry.0 == self).map_or("", |entry| entry.1)
    }

    /// The one that is true where this one is false.
    #[doc(hidden)]
    pub fn negated(self) -> Self {
        use Comparison::*;
        [Unequal, Equal, AtLeast, Greater, AtMost, Less][self as usize]
    }

    /// The same with its sides changed over.
    #[doc(hidden)]
    pub fn turned(self) -> Self {
        use Comparison::*;
        [Equal, Unequal, Greater, AtLeast, Less, AtMost][self as usize]
    }
}
