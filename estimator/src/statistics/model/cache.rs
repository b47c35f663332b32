//! Results that queries share. They depend on the catalogue alone, so no answer depends on what is cached.

use std::borrow::Borrow;
use std::hash::Hash;
use std::sync::{PoisonError, RwLock};

use foldhash::HashMap;

pub(crate) struct Cache<K, V> {
    /// The entries, and their bytes.
    entries: RwLock<(HashMap<K, V>, usize)>,
}

/// A cache that passes this size starts afresh.
const MOST_BYTES: usize = 64 << 20;

impl<K, V> Default for Cache<K, V> {
    fn default() -> Self {
        Self { entries: RwLock::new((HashMap::default(), 0)) }
    }
}

impl<K: Hash + Eq, V: Clone> Cache<K, V> {
    /// The value of `key`. If it is not there, `make` gives it with its bytes.
    pub(crate) fn get<Q>(&self, key: &Q, make: impl FnOnce() -> (V, usize)) -> V
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ToOwned<Owned = K> + ?Sized,
    {
        if let Some(value) = self.entries.read().unwrap_or_else(PoisonError::into_inner).0.get(key) {
            return value.clone();
        }
        let (value, bytes) = make();
        let (entries, total) = &mut *self.entries.write().unwrap_or_else(PoisonError::into_inner);
        if *total > MOST_BYTES {
            entries.clear();
            *total = 0;
        }
        entries.insert(key.to_owned(), value.clone());
        *total += bytes;
        value
    }
}
