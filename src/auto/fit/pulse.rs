//! The progress callback of an automatic fit.

use crate::data::{ErrorKind, Result, ensure};
use crate::solver::{Progress, Watcher};

/// What [`Progress::start`] holds, in the order in which they come.
#[derive(Clone, Copy)]
pub(super) enum Stage {
    Seasons,
    Units,
    Rules,
    Factors,
    Weights,
    Errors,
}

pub(super) struct Pulse<'a> {
    watcher: Option<Watcher<'a>>,
    progress: Progress,
}

impl<'a> Pulse<'a> {
    pub(super) fn new(watcher: Option<Watcher<'a>>) -> Self {
        Self { watcher, progress: Progress { start: 0, iterations: 0, sse: f64::NAN } }
    }

    pub(super) fn enter(&mut self, stage: Stage) {
        self.progress.start = stage as u32;
    }

    /// Reports one more piece of work, and refuses to go on if the callback says so.
    #[inline(never)]
    pub(super) fn beat(&mut self) -> Result<()> {
        self.progress.iterations = self.progress.iterations.saturating_add(1);
        let cancelled = self.watcher.as_mut().is_some_and(|watch| watch(&self.progress).is_break());
        ensure(!cancelled, ErrorKind::Cancelled)
    }
}
