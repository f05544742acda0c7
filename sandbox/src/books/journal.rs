//! Keeps the books across `kill -9`: one JSON line for each call that changed them.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, BufWriter, ErrorKind, Seek, SeekFrom, Write};
use std::path::Path;

use super::record::Record;
use crate::error::Error;

pub(super) struct Journal {
    file: File,
    /// Where the last whole line ends.
    length: u64,
    unwritten: Vec<Record>,
}

impl Journal {
    /// Applies every stored record. A last line without a newline is dropped: its write was cut
    /// short, so its request never got a reply.
    pub(super) fn replay(path: &Path, mut apply: impl FnMut(Record)) -> Result<(), Error> {
        let mut reader = match File::open(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
            file => BufReader::new(file?),
        };
        let (mut bytes, mut line) = (Vec::new(), 1);
        while reader.read_until(b'\n', &mut bytes)? > 0 && bytes.ends_with(b"\n") {
            let records: Vec<Record> = serde_json::from_slice(&bytes)
                .map_err(|source| Error::DamagedJournal { line, source })?;
            records.into_iter().for_each(&mut apply);
            bytes.clear();
            line += 1;
        }
        Ok(())
    }

    /// Replaces the file, in one step, with one that holds only `records`, unless `check` then
    /// says that some were lost.
    pub(super) fn rewrite(
        path: &Path,
        records: impl Iterator<Item = Record>,
        check: impl FnOnce() -> io::Result<()>,
    ) -> io::Result<Journal> {
        let temporary = path.with_added_extension("draft");
        let mut writer = BufWriter::new(File::create(&temporary)?);
        for record in records {
            writer.write_all(&line(&[record])?)?;
        }
        let mut file = writer.into_inner()?;
        check()?;
        fs::rename(temporary, path)?;
        Ok(Journal { length: file.stream_position()?, file, unwritten: Vec::new() })
    }

    pub(super) fn queue(&mut self, record: Record) {
        self.unwritten.push(record);
    }

    /// Writes the queued records as one line. After a failure they stay queued, and the next flush
    /// overwrites the partial line.
    pub(super) fn flush(&mut self) -> io::Result<()> {
        if self.unwritten.is_empty() {
            return Ok(());
        }
        self.file.seek(SeekFrom::Start(self.length))?;
        self.file.write_all(&line(&self.unwritten)?)?;
        self.length = self.file.stream_position()?;
        self.unwritten.clear();
        Ok(())
    }
}

fn line(records: &[Record]) -> io::Result<Vec<u8>> {
    let mut line = serde_json::to_vec(records)?;
    line.push(b'\n');
    Ok(line)
}
