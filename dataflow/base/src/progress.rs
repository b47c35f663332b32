//! What long operations tell their caller on the way.

/// News from an import, a build or an update.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A stage has begun.
    Stage(&'a str),
    /// Something that the user should know, such as the columns that were taken.
    Note(&'a str),
}

/// Receives events, perhaps from several threads. `&|_| ()` ignores them.
pub type Progress<'a> = &'a (dyn Fn(Event) + Sync);
