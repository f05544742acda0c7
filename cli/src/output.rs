//! Printing. Unlike `print!`, it lets a reader such as `head` close the pipe early.

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};

/// To standard output. Any other failure, such as a full disk, is an error.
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

/// To standard error, where a failure could be told to nobody.
pub(crate) fn remark(text: impl Display) {
    write!(io::stderr(), "{text}").ok();
}
