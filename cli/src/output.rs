//! Printing that, unlike `print!`, tolerates a reader such as `head` closing the pipe early.

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};

/// Prints to standard output. Any failure but a closed pipe, such as a full disk, is an error.
pub(crate) fn print(text: impl Display) -> io::Result<()> {
    let mut stdout = io::stdout().lock();
    match write!(stdout, "{text}").and_then(|()| stdout.flush()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome,
    }
}

pub(crate) fn print_line(text: impl Display) -> io::Result<()> {
    print(format_args!("{text}\n"))
}

/// Ignores a failed write, because there is nowhere left to report it.
pub(crate) fn print_to_stderr(text: impl Display) {
    write!(io::stderr(), "{text}").ok();
}
