//! What the parts and the subqueries of one query share.

use std::hash::BuildHasher;
use std::sync::Arc;

use cegstat_stats::Pattern;
use cegstat_stats::internal::motif::{Arm, Motif};
use cegstat_stats::internal::ports::Port;
use foldhash::HashMap;
use foldhash::quality::FixedState;

use crate::fit::fitted::Fitted;

/// Past this many, the kept messages are dropped.
const MOST_MESSAGES: usize = 1024;
/// Up to this many links, the estimate of a tree or of a cycle is never coarse.
const SMALL_TREE: usize = 8;
const SMALL_CYCLE: usize = 3;

/// The vectors that subtrees have sent, by a hash of all that they follow from. By default none is kept.
#[derive(Default)]
pub(super) struct Messages(Option<HashMap<u64, Vec<f64>>>);

impl Messages {
    /// What the weights `below` an arm come to at `node`.
    pub(super) fn send(&mut self, fitted: &Fitted, node: usize, arm: Arm, below: &[f64]) -> Vec<f64> {
        let send = || fitted.model.send(fitted.side(arm), fitted.alive(node), below);
        let Some(sent) = &mut self.0 else { return send() };
        if sent.len() == MOST_MESSAGES {
            sent.clear();
        }
        let key = FixedState::default().hash_one((
            fitted.ports(arm),
            fitted.alive(node),
            bytemuck::cast_slice::<f64, u8>(below),
        ));
        sent.entry(key).or_insert_with(send).clone()
    }
}

#[derive(Default)]
pub(crate) struct Memo {
    /// The sizes of small joins in the class model.
    pub(super) small: HashMap<Pattern, f64>,
    /// The messages of two-edge paths, by their ports.
    pub(super) reach: HashMap<[Port; 2], Arc<[f64]>>,
    pub(super) messages: Messages,
    /// Whether large motifs go without the exact small joins and the bound, and with few particles.
    pub is_coarse: bool,
}

impl Memo {
    pub(crate) fn for_subqueries() -> Self {
        Self { messages: Messages(Some(HashMap::default())), ..Self::default() }
    }

    pub(super) fn is_coarse_for(&self, motif: &Motif) -> bool {
        self.is_coarse
            && motif.links.len() > if motif.links.len() < motif.nodes.len() { SMALL_TREE } else { SMALL_CYCLE }
    }
}
