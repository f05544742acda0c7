//! Progress messages, on standard error so that standard output holds only the result.
//!
//! Written by hand because `indicatif` prints nothing to a log, where a long run needs lines too.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use crate::output::print_to_stderr;

/// The time between lines when standard error is not a terminal, as in a log.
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
            print_to_stderr(format!("{ERASE_LINE}{text}"));
        } else if self.logged_at.elapsed() >= LOG_GAP {
            print_to_stderr(format!("{text}\n"));
            self.logged_at = Instant::now();
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.is_terminal {
            print_to_stderr(ERASE_LINE);
        }
    }
}
