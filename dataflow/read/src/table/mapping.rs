//! From the rows of a table to records.

use std::collections::BTreeSet;

use cegstat_base::Result;
use cegstat_stats::internal::naming::IdSpaces;

use cegstat_stats::Value;
use cegstat_stats::internal::properties::PropertyList;

use super::properties::{PropertyColumn, Typing};
use super::sign::{Action, Sign};
use crate::record::{Mode, Record};
use crate::source::{Sink, Traits};

pub(crate) trait Row {
    fn field(&self, column: usize) -> &[u8];

    /// Whether an empty field is missing, rather than empty text.
    fn is_null(&self, column: usize) -> bool;

    /// Whether a quote that is left open may have put several lines into a field.
    fn may_span_lines(&self) -> bool {
        false
    }
}

/// The columns that name a vertex.
#[derive(Debug, Clone, Default)]
pub(super) struct Id {
    pub columns: Vec<usize>,
    pub space: String,
    /// Whether several columns are joined with nothing between them, rather than with `|`.
    pub is_concatenated: bool,
    /// Whether `007` is `7`.
    pub is_integer: bool,
}

impl Id {
    pub(super) fn new(column: usize, space: &str) -> Self {
        Self { columns: vec![column], space: space.into(), ..Self::default() }
    }
}

#[derive(Debug, Clone)]
pub(super) struct EdgeColumns {
    pub src: Id,
    pub dst: Id,
    pub label: Option<usize>,
    /// The label where there is no column, or its field is empty.
    pub default_label: Option<String>,
}

/// How a field lists vertex labels.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Listing {
    /// Between separators that the format or the user has chosen.
    Separated(u8),
    /// Between semicolons, unless the user meant another separator.
    Presumed,
    /// One label, whose first letter is made a capital.
    Capitalised,
}

#[derive(Debug, Clone)]
pub(super) struct LabelColumn {
    pub at: usize,
    pub listing: Listing,
    /// Whether the node loses these labels.
    pub removes: bool,
}

#[derive(Debug, Clone, Default)]
pub(super) struct NodeColumns {
    pub id: Id,
    /// The labels of all rows.
    pub labels: Vec<String>,
    /// That of a row that has no other.
    pub default_label: &'static str,
    pub lists: Vec<LabelColumn>,
}

/// A row is an edge or a node. If the table has both, it is an edge when it has a source.
#[derive(Debug, Clone, Default)]
pub(crate) struct Mapping {
    pub sign: Sign,
    /// Whether the header follows a format's rules, so that no column can be an unnoticed sign.
    pub is_typed: bool,
    pub(super) edges: Option<EdgeColumns>,
    pub(super) nodes: Option<NodeColumns>,
    /// The columns from `width` on are the same in all rows.
    pub(super) width: usize,
    pub(super) constants: Vec<String>,
    pub(super) typing: Typing,
    pub(super) properties: Vec<PropertyColumn>,
    /// Whether records carry the texts of their untyped values, as changes do.
    pub(super) keeps_spellings: bool,
    /// Whether each row is an edge of its own, even if it repeats another.
    pub(super) is_multigraph: bool,
    /// Whether a row that sets is a vertex, a key and a value.
    pub(super) sets_vertices: bool,
}

/// How to read a table.
pub(crate) struct Plan {
    pub mapping: Mapping,
    pub traits: Traits,
}

impl Plan {
    pub(super) fn typed(edges: Option<EdgeColumns>, nodes: Option<NodeColumns>, note: String) -> Self {
        Self { mapping: Mapping { is_typed: true, edges, nodes, ..Mapping::default() }, traits: Traits::noted(note) }
    }

    /// The same for a format of property graphs, in which relationships may be parallel.
    pub(super) fn property_graph(mut self, typing: Typing) -> Self {
        self.mapping.typing = typing;
        self.mapping.is_multigraph = true;
        self
    }
}

/// Room for names that are not simply a field.
#[derive(Default)]
pub(crate) struct Buffers {
    src: Vec<u8>,
    dst: Vec<u8>,
    values: Values,
}

/// Room for a row's properties, and for the texts of those that have no type.
#[derive(Default)]
struct Values {
    properties: Vec<u8>,
    spellings: Vec<u8>,
}

impl Values {
    fn clear(&mut self) {
        self.properties.clear();
        self.spellings.clear();
    }

    fn push_spelling(&mut self, key: &str, field: &[u8]) {
        PropertyList::push(key, &Value::Text(String::from_utf8_lossy(field).into()), &mut self.spellings);
    }

    fn added_to<'a>(&'a self, record: Record<'a>) -> Record<'a> {
        Record { properties: PropertyList(&self.properties), spellings: PropertyList(&self.spellings), ..record }
    }
}

impl Mapping {
    fn ids(&self) -> impl Iterator<Item = &Id> {
        self.edges.iter().flat_map(|edges| [&edges.src, &edges.dst]).chain(self.nodes.iter().map(|nodes| &nodes.id))
    }

    pub(super) fn id_spaces(&self) -> Vec<String> {
        self.ids().map(|id| id.space.clone()).filter(|space| !space.is_empty()).collect()
    }

    /// The file's columns that are read.
    pub(crate) fn columns(&self) -> BTreeSet<usize> {
        let mut columns: BTreeSet<usize> = self.ids().flat_map(|id| id.columns.clone()).collect();
        columns.extend(self.edges.iter().filter_map(|edges| edges.label));
        columns.extend(self.nodes.iter().flat_map(|nodes| &nodes.lists).map(|list| list.at));
        if let Sign::Column { at, .. } = self.sign {
            columns.insert(at);
        }
        columns.retain(|&column| column < self.width);
        columns
    }

    /// The file's columns that are read for their values alone.
    pub(crate) fn value_columns(&self) -> BTreeSet<usize> {
        let columns = self.properties.iter().map(|column| column.at).filter(|&column| column < self.width);
        &columns.collect() - &self.columns()
    }

    /// A row's properties. Only one that sets has nulls.
    #[inline]
    fn read_values(&self, row: &impl Row, action: Action, values: &mut Values) -> Result<(), String> {
        values.clear();
        for column in &self.properties {
            let field = self.field(row, column.at);
            let value = column.read(field, || column.at >= self.width || row.is_null(column.at))?;
            if !matches!(value, Value::Null) || action == Action::Set {
                PropertyList::push(&column.key, &value, &mut values.properties);
            }
            if self.keeps_spellings && column.is_untyped && !field.is_empty() {
                values.push_spelling(&column.key, field);
            }
        }
        Ok(())
    }

    /// `set,ann,age,42`. Without a value, or with `null`, it removes the property.
    fn setting<'a>(
        &'a self,
        row: &'a impl Row,
        edges: &'a EdgeColumns,
        buffers: &'a mut Buffers,
    ) -> Result<Record<'a>, String> {
        let last = edges.dst.columns[0];
        let key = String::from_utf8_lossy(self.required(row, edges.label.unwrap_or(last), "property's name")?);
        let field = edges.label.map(|_| self.field(row, last)).filter(|&field| !field.is_empty() && field != b"null");
        let value = field.map_or(Value::Null, |field| Value::guess(&String::from_utf8_lossy(field)));
        let Buffers { src, values, .. } = buffers;
        values.clear();
        PropertyList::push(&key, &value, &mut values.properties);
        field.into_iter().for_each(|field| values.push_spelling(&key, field));
        Ok(values.added_to(Record::setting(self.name(row, &edges.src, "vertex", src)?)))
    }

    #[inline(always)]
    fn field<'a>(&'a self, row: &'a impl Row, column: usize) -> &'a [u8] {
        if column < self.width { row.field(column) } else { self.constants[column - self.width].as_bytes() }
    }

    #[inline(always)]
    fn required<'a>(&'a self, row: &'a impl Row, column: usize, role: &str) -> Result<&'a [u8], String> {
        match self.field(row, column) {
            [] => Err(format!("the {role} is empty")),
            field if row.may_span_lines() && field.contains(&b'\n') => {
                Err(format!("the {role} spans lines: is a quote left open?"))
            }
            field => Ok(field),
        }
    }

    #[inline(always)]
    fn name<'a>(&'a self, row: &'a impl Row, id: &Id, role: &str, buffer: &'a mut Vec<u8>) -> Result<&'a [u8], String> {
        match id.columns[..] {
            [column] if id.space.is_empty() && !id.is_integer => self.required(row, column, role),
            _ => self.compose(row, id, role, buffer).map(|()| &buffer[..]),
        }
    }

    fn compose(&self, row: &impl Row, id: &Id, role: &str, name: &mut Vec<u8>) -> Result<(), String> {
        name.clear();
        IdSpaces::push_prefix(&id.space, name);
        let is_joined = id.columns.len() > 1 && !id.is_concatenated;
        for (part, &column) in id.columns.iter().enumerate() {
            let field = self.required(row, column, role)?;
            name.extend((is_joined && part > 0).then_some(b'|'));
            if id.is_integer && id.columns.len() == 1 {
                let number = str::from_utf8(field).ok().and_then(|text| text.parse::<i64>().ok());
                let number =
                    number.ok_or_else(|| format!("the {role} is no whole number, though its header says so"))?;
                name.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
            } else if is_joined {
                for &byte in field {
                    name.extend(b"|\\".contains(&byte).then_some(b'\\'));
                    name.push(byte);
                }
            } else {
                name.extend_from_slice(field);
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn edge<'a>(
        &'a self,
        row: &'a impl Row,
        edges: &'a EdgeColumns,
        buffers: &'a mut Buffers,
    ) -> Result<Record<'a>, String> {
        let action = self.sign.action(|column| row.field(column))?;
        if action == Action::Set && self.sets_vertices {
            return self.setting(row, edges, buffers);
        }
        let src = self.name(row, &edges.src, "source", &mut buffers.src)?;
        let label = match (edges.label, &edges.default_label) {
            (Some(column), default) if default.is_none() || !self.field(row, column).is_empty() => {
                self.required(row, column, "label")?
            }
            (_, default) => default.as_deref().unwrap_or_default().as_bytes(),
        };
        let mut record =
            Record::edge(action != Action::Delete, src, label, self.name(row, &edges.dst, "target", &mut buffers.dst)?);
        if !self.properties.is_empty() && record.dst.is_some() {
            self.read_values(row, action, &mut buffers.values)?;
            record = buffers.values.added_to(record);
        }
        record.mode = match action {
            Action::Set => Mode::Set,
            _ if self.is_multigraph => Mode::Parallel,
            _ => Mode::Single,
        };
        Ok(record)
    }

    /// A node's labels, each with whether it is inserted. A node that has none gets the default, or else the empty one.
    fn labels<'a>(
        &'a self,
        row: &'a impl Row,
        nodes: &'a NodeColumns,
        action: Action,
        buffer: &'a mut Vec<u8>,
    ) -> Result<Vec<(&'a [u8], bool)>, String> {
        let insert = action != Action::Delete;
        if !insert && matches!(self.sign, Sign::Column { .. }) {
            return Err("a node cannot be deleted as a whole: delete its relationships and its labels".into());
        }
        let mut labels: Vec<(&[u8], bool)> =
            nodes.labels.iter().filter(|_| action != Action::Set).map(|label| (label.as_bytes(), insert)).collect();
        buffer.clear();
        for list in &nodes.lists {
            let field = self.field(row, list.at);
            let separator = match list.listing {
                Listing::Separated(separator) => separator,
                Listing::Presumed => {
                    if let Some(&other) = field.iter().find(|byte| b"|,".contains(byte)) {
                        let (field, other) = (String::from_utf8_lossy(field), char::from(other));
                        return Err(format!(
                            "{field:?} may be several labels (--array-delimiter '{other}') or one (--array-delimiter ';')"
                        ));
                    }
                    b';'
                }
                Listing::Capitalised => {
                    buffer.extend(field.first().map(u8::to_ascii_uppercase).iter().chain(field.iter().skip(1)));
                    continue;
                }
            };
            let listed = field.split(|&byte| byte == separator).map(<[u8]>::trim_ascii);
            labels.extend(listed.map(|label| (label, insert && !list.removes)));
        }
        labels.push((buffer, insert));
        labels.retain(|(label, _)| !label.is_empty());
        if labels.is_empty() && action != Action::Set {
            labels.push((nodes.default_label.as_bytes(), insert));
        }
        Ok(labels)
    }

    fn emit_node(
        &self,
        row: &impl Row,
        nodes: &NodeColumns,
        line: u64,
        buffers: &mut Buffers,
        sink: &mut (impl Sink + ?Sized),
    ) -> Result<()> {
        let Buffers { src, dst, values } = buffers;
        let node = self.sign.action(|column| row.field(column)).and_then(|action| {
            let src = self.name(row, &nodes.id, "id", src)?;
            values.clear();
            if action != Action::Delete {
                self.read_values(row, action, values)?;
            }
            Ok((src, self.labels(row, nodes, action, dst)?))
        });
        let (src, labels) = match node {
            Ok(node) => node,
            Err(cause) => return sink.bad_line(line, cause),
        };
        for (label, insert) in labels {
            sink.record(Record { insert, src, label, ..Record::default() }, line)?;
        }
        if values.properties.is_empty() { Ok(()) } else { sink.record(values.added_to(Record::setting(src)), line) }
    }

    /// Hands `sink` the records of one row.
    #[inline(always)]
    pub(crate) fn emit(
        &self,
        row: &impl Row,
        line: u64,
        buffers: &mut Buffers,
        sink: &mut (impl Sink + ?Sized),
    ) -> Result<()> {
        match (&self.edges, &self.nodes) {
            (Some(edges), nodes) if nodes.is_none() || !self.field(row, edges.src.columns[0]).is_empty() => {
                match self.edge(row, edges, buffers) {
                    Ok(record) => sink.record(record, line),
                    Err(cause) => sink.bad_line(line, cause),
                }
            }
            (_, Some(nodes)) => self.emit_node(row, nodes, line, buffers, sink),
            _ => Ok(()),
        }
    }
}
