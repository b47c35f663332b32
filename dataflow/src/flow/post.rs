//! An exchange of whole messages, in few sends.
//!
//! A build has hundreds of small steps, and for timely to track one costs a message between every two workers. So these
//! go through a channel that it does not track. Each worker tells one of them, the relay, whom it has written to, and
//! the relay tells each whom to wait for. Short messages go along with that.

use std::collections::BTreeMap;

use cegstat_base::Result;
use cegstat_cluster::Context;
use cegstat_store::names::{push_text, take_text};
use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

use super::exchange::{BATCH_WORDS, Flow};
use super::messages::{decode, encode};
use super::wire::Batch;

/// The most bytes that a worker sends by way of the relay.
const RELAYED_BYTES: usize = 1 << 15;

/// The way that a letter takes.
#[derive(Clone, Copy)]
enum Leg {
    ToRelay,
    FromRelay,
    Direct,
}

/// That there is a message from or to a worker.
#[derive(Serialize, Deserialize)]
struct Notice {
    worker: usize,
    /// There is none here if it goes directly.
    message: Option<ByteBuf>,
}

impl Flow<'_> {
    /// Sends a letter in batches, of which each says its post, its leg, its sender, and whether it is the last.
    fn send_letter(&mut self, leg: Leg, to: usize, letter: &[u8]) {
        let parts = letter.chunks(4 * BATCH_WORDS);
        let count = parts.len();
        for (number, part) in (1..).zip(parts) {
            let mut batch =
                Batch { to, words: vec![self.posts, leg as u32, self.worker() as u32, (number == count).into()] };
            push_text(part, &mut batch.words);
            self.count(&batch);
            self.letters.send(batch);
        }
    }

    /// Waits for so many letters of this post, and gives them by their senders.
    fn await_letters(&mut self, leg: Leg, mut count: usize) -> Result<BTreeMap<usize, Vec<u8>>> {
        let mut letters: BTreeMap<usize, Vec<u8>> = BTreeMap::new();
        self.context.step_now().map_err(cegstat_cluster::Error::from)?;
        loop {
            self.letters.receive();
            for words in self.letters.arrived.extract_if(.., |words| words[..2] == [self.posts, leg as u32]) {
                let Some((&[_, _, from, is_last], mut part)) = words.split_first_chunk() else { continue };
                letters.entry(from as usize).or_default().extend_from_slice(take_text(&mut part).unwrap_or_default());
                count -= is_last as usize;
            }
            if count == 0 {
                return Ok(letters);
            }
            self.waiting(Context::step)?;
        }
    }

    /// Sends each message to its worker, and gives those that this one gets by their senders. All workers must call it.
    /// No message is empty, and none has the same two workers as another.
    pub(super) fn post(&mut self, messages: &[(usize, &[u8])]) -> Result<BTreeMap<usize, Vec<u8>>> {
        self.check()?;
        self.posts = self.posts.wrapping_add(1);
        let (peers, relay) = (self.peers(), self.posts as usize % self.peers());
        let is_short = messages.iter().map(|(_, message)| message.len()).sum::<usize>() <= RELAYED_BYTES;
        let notice =
            |&(worker, message): &(usize, &[u8])| Notice { worker, message: is_short.then(|| message.to_vec().into()) };
        self.send_letter(Leg::ToRelay, relay, &encode(&Vec::from_iter(messages.iter().map(notice))));
        for &(to, message) in messages.iter().filter(|_| !is_short) {
            self.send_letter(Leg::Direct, to, message);
        }

        if self.worker() == relay {
            let mut outboxes: Vec<Vec<Notice>> = (0..peers).map(|_| Vec::new()).collect();
            for (from, letter) in self.await_letters(Leg::ToRelay, peers)? {
                for Notice { worker: to, message } in decode::<Vec<Notice>>(&letter)? {
                    outboxes[to].push(Notice { worker: from, message });
                }
            }
            for (to, notices) in outboxes.iter().enumerate() {
                self.send_letter(Leg::FromRelay, to, &encode(notices));
            }
        }

        let notices: Vec<Notice> = decode(&self.await_letters(Leg::FromRelay, 1)?[&relay])?;
        let mut received =
            self.await_letters(Leg::Direct, notices.iter().filter(|notice| notice.message.is_none()).count())?;
        received.extend(notices.into_iter().filter_map(|notice| Some((notice.worker, notice.message?.into_vec()))));
        Ok(received)
    }
}
