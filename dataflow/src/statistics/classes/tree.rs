//! Learning the class tree: split the class and feature with the largest squared error, again and again.

use std::collections::BinaryHeap;

use cegstat_stats::internal::classes::{ClassTree, Split};

use super::sample::Example;
use crate::kernel::Features;

/// The weighted sum of one feature over a class, and that of its squares.
#[derive(Clone, Copy, Default)]
struct Moments {
    sum: f64,
    squares: f64,
}

#[derive(Default)]
struct Class {
    weight: f64,
    moments: Vec<(u32, Moments)>,
}

struct Learner<'a> {
    sample: &'a [Example],
    /// Scales each feature to unit length.
    scales: Vec<f64>,
    /// Each feature's values with their rows, largest first.
    columns: Vec<Vec<(u32, u32)>>,
    class_of: Vec<u32>,
    classes: Vec<Class>,
}

impl Learner<'_> {
    fn class(&self, rows: impl Iterator<Item = u32>) -> Class {
        let (mut weight, mut moments) = (0.0, vec![Moments::default(); self.scales.len()]);
        for example in rows.map(|row| &self.sample[row as usize]) {
            weight += example.weight;
            for &(feature, value) in &example.features {
                let (moments, value) = (&mut moments[feature as usize], f64::from(value));
                moments.sum += example.weight * value;
                moments.squares += example.weight * value * value;
            }
        }
        Class { weight, moments: (0..).zip(moments).filter(|entry| entry.1.sum > 0.0).collect() }
    }

    /// The largest squared error in a class, as bits that order like it, with the class and feature.
    fn worst(&self, class: u32) -> Option<(u64, u32, u32)> {
        let Class { weight, moments } = &self.classes[class as usize];
        let errors =
            moments.iter().map(|&(at, m)| ((m.squares - m.sum * m.sum / weight) * self.scales[at as usize], at));
        errors.filter(|error| error.0 > 1e-12).map(|(error, feature)| (error.to_bits(), class, feature)).max()
    }

    /// The threshold that takes most error away, and the rows above it.
    fn best_cut(&self, class: u32, feature: u32) -> Option<(u32, Vec<u32>)> {
        let members: Vec<_> =
            self.columns[feature as usize].iter().filter(|e| self.class_of[e.1 as usize] == class).collect();
        let weight_of = |row: u32| self.sample[row as usize].weight;
        let total: f64 = members.iter().map(|&&(value, row)| f64::from(value) * weight_of(row)).sum();
        let (mut sum, mut weight, mut best) = (0.0, 0.0, None::<(f64, u32, usize)>);
        for (at, &&(value, row)) in members.iter().enumerate() {
            (sum, weight) = (sum + f64::from(value) * weight_of(row), weight + weight_of(row));
            let (next, rest) =
                (members.get(at + 1).map_or(0, |next| next.0), self.classes[class as usize].weight - weight);
            let gain = sum * sum / weight + (total - sum) * (total - sum) / rest;
            if next < value && rest > 0.5 && best.is_none_or(|(most, ..)| gain > most) {
                best = Some((gain, next.midpoint(value), at));
            }
        }
        best.map(|(_, threshold, last)| (threshold, members[..=last].iter().map(|member| member.1).collect()))
    }

    fn split(&mut self, class: u32, rows: &[u32]) {
        let moved = self.class(rows.iter().copied());
        rows.iter().for_each(|&row| self.class_of[row as usize] = self.classes.len() as u32);
        let (left, mut gone) = (&mut self.classes[class as usize], moved.moments.iter().peekable());
        left.weight -= moved.weight;
        left.moments.retain_mut(|(feature, moments)| {
            while gone.next_if(|gone| gone.0 < *feature).is_some() {}
            if let Some((_, gone)) = gone.next_if(|gone| gone.0 == *feature) {
                (moments.sum, moments.squares) = (moments.sum - gone.sum, moments.squares - gone.squares);
            }
            moments.sum > 0.5
        });
        self.classes.push(moved);
    }
}

pub(super) fn learn(mut sample: Vec<Example>, squares: &[u128], features: Features, classes: usize) -> ClassTree {
    sample.sort_unstable_by_key(|example| example.id);
    let mut columns = vec![Vec::new(); squares.len()];
    for (example, row) in sample.iter().zip(0..) {
        example.features.iter().for_each(|&(feature, value)| columns[feature as usize].push((value, row)));
    }
    columns.iter_mut().for_each(|column| column.sort_by_key(|entry| std::cmp::Reverse(entry.0)));
    let scales = squares.iter().map(|&sum| 1.0 / sum.max(1) as f64).collect();
    let mut learner =
        Learner { sample: &sample, scales, columns, class_of: vec![0; sample.len()], classes: Vec::new() };
    learner.classes.push(learner.class(0..sample.len() as u32));

    let (mut tree, mut queue) = (ClassTree::default(), BinaryHeap::from_iter(learner.worst(0)));
    while let Some((_, class, feature)) = queue.pop().filter(|_| learner.classes.len() < classes) {
        if let Some((threshold, rows)) = learner.best_cut(class, feature) {
            learner.split(class, &rows);
            tree.0.push(Split { class, feature: features.feature(feature), threshold });
            queue.extend(learner.worst(tree.0.len() as u32));
        } else {
            // The error was one of rounding.
            learner.classes[class as usize].moments.retain(|entry| entry.0 != feature);
        }
        queue.extend(learner.worst(class));
    }
    tree
}
