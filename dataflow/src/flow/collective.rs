//! Steps that all workers take together, with values of any type. Each is one [post](Flow::post).

use std::ops::AddAssign;
use std::sync::Arc;

use cegstat_base::Result;
use cegstat_store::random::{below, mix};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::exchange::Flow;
use super::messages::{decode, encode};

impl Flow<'_> {
    /// An empty list for each worker, to [`shuffle`](Self::shuffle).
    pub(crate) fn outboxes<T>(&self) -> Vec<Vec<T>> {
        (0..self.peers()).map(|_| Vec::new()).collect()
    }

    /// Sends each worker its list, and gives the items that this one gets.
    pub(crate) fn shuffle<T: Serialize + DeserializeOwned>(&mut self, mut outboxes: Vec<Vec<T>>) -> Result<Vec<T>> {
        let worker = self.worker();
        let own = std::mem::take(&mut outboxes[worker]);
        let lists = outboxes.into_iter().enumerate().filter(|(_, list)| !list.is_empty());
        let messages: Vec<(usize, Vec<u8>)> = lists.map(|(to, list)| (to, encode(&list))).collect();
        // Each starts with the next worker, so that they do not all send to one.
        let (earlier, later) = messages.split_at(messages.partition_point(|message| message.0 < worker));
        let received =
            self.post(&Vec::from_iter(later.iter().chain(earlier).map(|(to, message)| (*to, &message[..]))))?;
        drop(messages);
        let mut items = own;
        for message in received.into_values() {
            items.extend(decode::<Vec<T>>(&message)?);
        }
        Ok(items)
    }

    /// Sends each worker its words, and gives those that this one gets, by their senders.
    pub(crate) fn exchange_words(&mut self, mut outboxes: Vec<Vec<u32>>) -> Result<Vec<Vec<u32>>> {
        let (worker, peers) = (self.worker(), self.peers());
        let others = (1..peers).map(|step| (worker + step) % peers).filter(|&to| !outboxes[to].is_empty());
        let received = self.post(&Vec::from_iter(others.map(|to| (to, bytemuck::cast_slice(&outboxes[to])))))?;
        let mut inboxes = self.outboxes();
        inboxes[worker] = outboxes.swap_remove(worker);
        drop(outboxes);
        for (from, bytes) in received {
            inboxes[from] = bytemuck::pod_collect_to_vec(&bytes);
        }
        Ok(inboxes)
    }

    /// Sends each item to the worker that its key hashes to, and gives those that this one gets.
    pub(crate) fn route<T: Serialize + DeserializeOwned>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        key: impl Fn(&T) -> u64,
    ) -> Result<Vec<T>> {
        let mut outboxes = self.outboxes();
        for item in items {
            outboxes[below(mix(0, key(&item)), self.peers())].push(item);
        }
        self.shuffle(outboxes)
    }

    /// What `combine` makes of every worker's `value`, in their order. It runs once in each process, whose threads
    /// share the result.
    pub(crate) fn agree<T: Serialize + DeserializeOwned, U: Send + Sync + 'static>(
        &mut self,
        value: T,
        combine: impl FnOnce(Vec<T>) -> U,
    ) -> Result<Arc<U>> {
        let (worker, peers) = (self.worker(), self.peers());
        if peers == 1 {
            return Ok(Arc::new(combine(vec![value])));
        }
        // The first byte keeps the message from being empty.
        let message = encode(&(0u8, &value));
        let first_threads = (0..peers).step_by(self.context.threads()).filter(|&to| to != worker);
        let received = self.post(&Vec::from_iter(first_threads.map(|to| (to, &message[..]))))?;
        self.once_in_process(|| {
            let mut values = received.values().map(|message| decode(&message[1..])).collect::<Result<Vec<T>>>()?;
            values.insert(worker, value);
            Ok(combine(values))
        })
    }

    /// Every worker's `items`, in the workers' order.
    pub(crate) fn pool<T: Serialize + DeserializeOwned + Send + Sync + 'static>(
        &mut self,
        items: Vec<T>,
    ) -> Result<Arc<Vec<T>>> {
        self.agree(items, |lists| lists.into_iter().flatten().collect())
    }

    /// The sums of the workers' `terms`, place by place. All have equally many.
    pub(crate) fn sums<T>(&mut self, terms: Vec<T>) -> Result<Vec<T>>
    where
        T: AddAssign + Clone + Serialize + DeserializeOwned + Send + Sync + 'static,
    {
        let add = |mut sums: Vec<T>, terms: Vec<T>| {
            for (sum, term) in sums.iter_mut().zip(terms) {
                *sum += term;
            }
            sums
        };
        self.agree(terms, |all| all.into_iter().reduce(add).unwrap_or_default()).map(Arc::unwrap_or_clone)
    }

    /// What the first thread of this process makes for all its threads.
    pub(crate) fn once_in_process<T: Send + Sync + 'static>(
        &mut self,
        make: impl FnOnce() -> Result<T>,
    ) -> Result<Arc<T>> {
        let threads = self.context.threads();
        if !self.worker().is_multiple_of(threads) {
            return self.waiting(|context| context.take(0));
        }
        let value = Arc::new(make()?);
        for thread in 1..threads {
            self.context.hand(thread, value.clone());
        }
        Ok(value)
    }

    /// The `value` of each thread of this process.
    pub(crate) fn share_in_process<T: Send + Sync + 'static>(&mut self, value: T) -> Result<Vec<Arc<T>>> {
        let (value, threads) = (Arc::new(value), self.context.threads());
        for thread in 0..threads {
            self.context.hand(thread, value.clone());
        }
        (0..threads).map(|thread| self.waiting(|context| context.take(thread))).collect()
    }

    /// Whether `vote` is true at every worker.
    pub(crate) fn all_agree(&mut self, vote: bool) -> Result<bool> {
        Ok(*self.agree(vote, |votes| !votes.contains(&false))?)
    }
}
