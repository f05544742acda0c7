//! Telling how far long work has come, on standard error so that the result stays clean.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use crate::output::remark;

/// Between lines where they cannot overwrite each other, as in a log.
const LOG_GAP: Duration = Duration::from_secs(5);
const ERASE_LINE: &str = "\r\x1b[K";

pub(super) struct Progress {
    is_terminal: bool,
    logged_at: Instant,
}

impl Progress {
    pub(super) fn new() -> Progress {
        Progress { is_terminal: std::io::stderr().is_terminal(), logged_at: Instant::now() }
    }

    pub(super) fn show(&mut self, text: &str) {
        if self.is_terminal {
            remark(format!("{ERASE_LINE}{text}"));
        } else if self.logged_at.elapsed() >= LOG_GAP {
            remark(format!("{text}\n"));
            self.logged_at = Instant::now();
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.is_terminal {
            remark(ERASE_LINE);
        }
    }
}
