//! SPARQL's operators.

use spargebra::algebra::{AggregateExpression, GraphPattern};
use spargebra::term::{GroundTerm, NamedNodePattern, Variable};

use super::lowering::{Lowering, literal_name, plain};
use crate::error::{Error, Result};
use crate::query::algebra::{Expr, Kind, Step};

/// Wikidata's service that adds a label to each row.
const LABEL_SERVICE: &str = "http://wikiba.se/ontology#label";

/// Whether a pattern has the same rows if it sees those that it is joined with.
fn is_monotone(pattern: &GraphPattern) -> bool {
    match pattern {
        GraphPattern::Bgp { .. }
        | GraphPattern::Path { .. }
        | GraphPattern::Values { .. }
        | GraphPattern::Service { .. } => true,
        GraphPattern::Join { left, right } | GraphPattern::Union { left, right } => {
            is_monotone(left) && is_monotone(right)
        }
        _ => false,
    }
}

fn visible(pattern: &GraphPattern) -> Vec<&Variable> {
    let mut variables = Vec::new();
    pattern.on_in_scope_variable(|variable| variables.push(variable));
    variables
}

impl Lowering {
    /// The steps of a whole query. If it ends in one row, as with `COUNT(*)`, its answer is the rows before that.
    pub(super) fn outermost(&mut self, pattern: &GraphPattern) -> Result<Vec<Step>> {
        let mut steps = self.branch(pattern)?;
        let mut below = pattern;
        let mut projections = 0;
        let is_one_row = loop {
            projections += usize::from(matches!(below, GraphPattern::Project { .. }));
            below = match below {
                GraphPattern::Group { variables, .. } => break variables.is_empty() && projections == 1,
                GraphPattern::Slice { inner, .. }
                | GraphPattern::Distinct { inner }
                | GraphPattern::Project { inner, .. }
                | GraphPattern::OrderBy { inner, .. }
                | GraphPattern::Extend { inner, .. }
                | GraphPattern::Filter { inner, .. } => inner,
                _ => break false,
            };
        };
        let last = steps.iter().rposition(|step| matches!(&step.kind, Kind::Group { keys, .. } if keys.is_empty()));
        if let Some(at) = last.filter(|_| is_one_row) {
            steps.insert(at, Kind::Answer.with_words(""));
        }
        Ok(steps)
    }

    pub(super) fn branch(&mut self, pattern: &GraphPattern) -> Result<Vec<Step>> {
        let outer = std::mem::take(&mut self.constants);
        let mut steps = Vec::new();
        self.add(pattern, &mut steps)?;
        self.constants = outer;
        Ok(steps)
    }

    /// The steps that join a pattern with the rows before them.
    fn joined(&mut self, pattern: &GraphPattern) -> Result<Vec<Step>> {
        let steps = self.branch(pattern)?;
        Ok(if is_monotone(pattern) { steps } else { vec![Kind::Apart(steps).with_words("{ }")] })
    }

    fn alternatives(&mut self, pattern: &GraphPattern, branches: &mut Vec<Vec<Step>>) -> Result<()> {
        match pattern {
            GraphPattern::Union { left, right } => {
                self.alternatives(left, branches).and_then(|()| self.alternatives(right, branches))
            }
            _ => self.branch(pattern).map(|steps| branches.push(steps)),
        }
    }

    fn add(&mut self, pattern: &GraphPattern, steps: &mut Vec<Step>) -> Result<()> {
        let step = match pattern {
            GraphPattern::Bgp { patterns } => {
                patterns.iter().for_each(|triple| self.triple(triple, steps));
                return Ok(());
            }
            GraphPattern::Path { subject, path, object } => return self.path(subject, path, object, steps),
            GraphPattern::Join { left, right } => {
                self.add(left, steps)?;
                return if is_monotone(right) {
                    self.add(right, steps)
                } else {
                    self.joined(right).map(|more| steps.extend(more))
                };
            }
            GraphPattern::Project { inner, variables } => {
                let shown = variables.iter().map(|variable| (variable.to_string(), self.var(variable))).collect();
                let outer = std::mem::replace(&mut self.scope, shown);
                self.add(inner, steps)?;
                self.scope = outer;
                return Ok(());
            }
            GraphPattern::Union { .. } => {
                let mut branches = Vec::new();
                self.alternatives(pattern, &mut branches)?;
                Kind::Union(branches).with_words("UNION")
            }
            GraphPattern::Values { variables, bindings } => {
                let name = |term: &GroundTerm| match term {
                    GroundTerm::NamedNode(iri) => Expr::Name(plain(iri)),
                    GroundTerm::Literal(literal) => Expr::Name(literal_name(literal)),
                };
                let lines =
                    bindings.iter().map(|line| line.iter().map(|term| term.as_ref().map(name)).collect()).collect();
                let vars = variables.iter().map(|variable| self.var(variable)).collect();
                let words: Vec<String> = variables.iter().map(Variable::to_string).collect();
                Kind::Values { vars, lines }.with_words(format!("VALUES {}", words.join(" ")))
            }
            GraphPattern::Service { name: NamedNodePattern::NamedNode(iri), .. } if iri.as_str() == LABEL_SERVICE => {
                Kind::Keep { unjudged: Some("Wikidata's label service".into()) }
                    .with_words(format!("SERVICE {}", self.words(iri)))
            }
            GraphPattern::Service { name, .. } => return Err(Error::Unsupported(format!("the remote SERVICE {name}"))),
            GraphPattern::Graph { .. } => return Err(Error::Unsupported("GRAPH".into())),
            GraphPattern::LeftJoin { left: inner, .. }
            | GraphPattern::Minus { left: inner, .. }
            | GraphPattern::Filter { inner, .. }
            | GraphPattern::Extend { inner, .. }
            | GraphPattern::OrderBy { inner, .. }
            | GraphPattern::Distinct { inner }
            | GraphPattern::Reduced { inner }
            | GraphPattern::Slice { inner, .. }
            | GraphPattern::Group { inner, .. } => {
                self.add(inner, steps)?;
                self.modifier(pattern, inner)?
            }
        };
        steps.push(step);
        Ok(())
    }

    fn filter(&mut self, condition: &spargebra::algebra::Expression) -> Result<Step> {
        Ok(Kind::Filter(self.condition(condition)?).with_words(format!("FILTER {}", self.words(condition))))
    }

    /// The step that `pattern` adds to `inner`.
    fn modifier(&mut self, pattern: &GraphPattern, inner: &GraphPattern) -> Result<Step> {
        let list = |variables: &[&Variable]| variables.iter().map(ToString::to_string).collect::<Vec<_>>().join(" ");
        Ok(match pattern {
            GraphPattern::LeftJoin { right, expression, .. } => {
                let mut branch = self.joined(right)?;
                branch.extend(expression.as_ref().map(|condition| self.filter(condition)).transpose()?);
                Kind::Optional(branch).with_words("OPTIONAL")
            }
            GraphPattern::Minus { right, .. }
                if visible(right).iter().any(|variable| visible(inner).contains(variable)) =>
            {
                Kind::Filter(Expr::Exists(self.joined(right)?).negated())
                    .with_words(format!("MINUS {{ {} }}", self.words(right)))
            }
            GraphPattern::Minus { right, .. } => {
                self.branch(right).map(|_| Kind::Keep { unjudged: None }.with_words("MINUS"))?
            }
            GraphPattern::Filter { expr, .. } => self.filter(expr)?,
            GraphPattern::Extend { variable, expression, .. } => {
                Kind::Bind { value: self.term_of(expression)?, var: self.var(variable) }.with_words("")
            }
            GraphPattern::Distinct { .. } => {
                let keys = visible(inner);
                // With no variable, there is one row if there is any.
                let kind = match keys.is_empty() {
                    true => Kind::Slice { skip: 0, limit: Some(1) },
                    false => {
                        Kind::Group { keys: keys.iter().map(|key| self.var(key)).collect(), aggregates: Vec::new() }
                    }
                };
                kind.with_words(format!("DISTINCT {}", list(&keys)))
            }
            GraphPattern::Reduced { .. } => Kind::Keep { unjudged: Some("REDUCED".into()) }.with_words("REDUCED"),
            GraphPattern::Slice { start, length, .. } => {
                let words = [
                    Some(*start).filter(|&start| start > 0).map(|start| format!("OFFSET {start}")),
                    length.map(|length| format!("LIMIT {length}")),
                ];
                Kind::Slice { skip: *start as u64, limit: length.map(|length| length as u64) }
                    .with_words(words.map(Option::unwrap_or_default).join(" "))
            }
            GraphPattern::Group { variables, aggregates, .. } => {
                let words = match variables.is_empty() {
                    true => aggregates.iter().map(|(_, aggregate)| self.words(aggregate)).collect::<Vec<_>>().join(" "),
                    false => self.words(&format!("GROUP BY {}", list(&variables.iter().collect::<Vec<_>>()))),
                };
                for (variable, _) in aggregates
                    .iter()
                    .filter(|(_, aggregate)| *aggregate == AggregateExpression::CountSolutions { distinct: false })
                {
                    let var = self.var(variable);
                    self.counts.push(var);
                }
                let keys = variables.iter().map(|key| self.var(key)).collect();
                Kind::Group { keys, aggregates: aggregates.iter().map(|(variable, _)| self.var(variable)).collect() }
                    .with_words(words)
            }
            _ => Kind::Keep { unjudged: None }.with_words("ORDER BY"),
        })
    }
}
