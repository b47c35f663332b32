//! The schema of a catalogue. One of an earlier format has none, and its summaries must tell what they can.

use cegstat_stats::internal::literal::{LANGUAGE, VALUE};
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::sections::Sections;
use cegstat_stats::internal::values::{Origin, Property, Schema, Type};

use super::model::Model;

/// The labels of the edges that may lead to a literal which is no text.
fn typed_labels(sections: &Sections, classes: Option<&Model>) -> Vec<String> {
    let histogram = sections.properties.as_ref().map(|summaries| summaries.0.get(VALUE).and_then(|own| own.get(&None)));
    let typed = histogram.map(|histogram| {
        let buckets = histogram.iter().flat_map(|own| own.buckets()).filter(|bucket| bucket.low.kind() != Type::Text);
        let mut classes: Vec<usize> = buckets.flat_map(|own| &own.counts).map(|count| count.0.class().into()).collect();
        classes.sort_unstable();
        classes.dedup();
        classes
    });
    let leads_there = |label| match (&typed, classes) {
        (Some(typed), Some(model)) => typed.iter().any(|&class| model.side(Port::incoming(label)).total[class] > 0.0),
        _ => true,
    };
    let labels = sections.labels.iter().filter(|&(label, name)| !name.is_vertex() && leads_there(label));
    labels.map(|(_, name)| name.text().into()).collect()
}

pub(super) fn of(sections: &Sections, classes: Option<&Model>) -> Schema {
    let summaries = sections.properties.as_ref().map(|summaries| &summaries.0);
    let is_whole =
        |schema: &&Schema| summaries.iter().flat_map(|all| all.keys()).all(|key| schema.properties.contains_key(key));
    if let Some(schema) = sections.schema.as_ref().filter(is_whole) {
        return schema.clone();
    }
    let mut schema = Schema { is_coarse: true, ..Schema::default() };
    for (key, histograms) in summaries.into_iter().flatten() {
        let origin = if key.starts_with('@') { Origin::Typed } else { Origin::Guessed };
        let mut property = Property { origin, is_on_vertices: histograms.contains_key(&None), ..Property::default() };
        for bucket in histograms.values().flat_map(|histogram| histogram.buckets()) {
            property.domain.add(&bucket.low);
            property.domain.add(&bucket.high);
        }
        schema.properties.insert(key.clone(), property);
    }
    schema.has_literals = summaries.is_none_or(|summaries| summaries.contains_key(LANGUAGE));
    if schema.has_literals {
        schema.respelled.extend(typed_labels(sections, classes));
    }
    schema
}
