//! Signs of life on standard error: a spinner on a terminal, and elsewhere a line now and then.

use std::io::{self, IsTerminal, Write};
use std::sync::{Arc, Mutex, MutexGuard, Once, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

/// How long a command may be silent where standard error is no terminal.
const SILENCE: Duration = Duration::from_secs(10);

enum Shown {
    Spinner(ProgressBar),
    Lines { stage: String, silent_since: Instant },
}

pub(crate) struct Progress {
    shown: Arc<Mutex<Option<Shown>>>,
    is_terminal: bool,
    /// Whether a program shows the progress, and wants a line for each stage.
    is_followed: bool,
    ticker: Once,
}

impl Default for Progress {
    fn default() -> Self {
        Self {
            shown: Arc::default(),
            is_terminal: io::stderr().is_terminal(),
            is_followed: std::env::var_os("CEGSTAT_PROGRESS").is_some(),
            ticker: Once::new(),
        }
    }
}

fn lock(shown: &Mutex<Option<Shown>>) -> MutexGuard<'_, Option<Shown>> {
    shown.lock().unwrap_or_else(PoisonError::into_inner)
}

fn tick(shown: &Mutex<Option<Shown>>) {
    loop {
        std::thread::sleep(SILENCE / 10);
        if let Some(Shown::Lines { stage, silent_since }) = &mut *lock(shown)
            && silent_since.elapsed() >= SILENCE
        {
            drop(writeln!(io::stderr(), "progress: {stage}"));
            *silent_since = Instant::now();
        }
    }
}

impl Progress {
    pub(crate) fn show(&self, now: &str) {
        if self.is_followed {
            return drop(writeln!(io::stderr(), "progress: {now}"));
        }
        match &mut *lock(&self.shown) {
            Some(Shown::Spinner(spinner)) => spinner.set_message(now.to_owned()),
            Some(Shown::Lines { stage, .. }) => now.clone_into(stage),
            nothing if self.is_terminal => {
                let style = ProgressStyle::with_template("{spinner} {msg} ({elapsed})").expect("a valid template");
                let spinner = ProgressBar::new_spinner().with_style(style).with_message(now.to_owned());
                spinner.enable_steady_tick(Duration::from_millis(100));
                *nothing = Some(Shown::Spinner(spinner));
            }
            nothing => {
                *nothing = Some(Shown::Lines { stage: now.into(), silent_since: Instant::now() });
                let shown = self.shown.clone();
                self.ticker.call_once(|| drop(std::thread::Builder::new().spawn(move || tick(&shown))));
            }
        }
    }

    pub(crate) fn clear(&self) {
        if let Some(Shown::Spinner(spinner)) = lock(&self.shown).take() {
            spinner.finish_and_clear();
        }
    }
}
