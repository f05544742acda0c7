//! From a file to lines of text, whatever it is packed and encoded in.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Seek};

use aws_lc_rs::digest::{Context, SHA1_FOR_LEGACY_USE_ONLY};
use encoding_rs::{Encoding, GB18030, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;
use zip::ZipArchive;

use super::BillError;
use super::format::Formats;
use super::line::TRADE_NUMBER;

/// The header must be within this many bytes of the start.
const HEAD_BYTES: u64 = 16 << 10;
const MAX_LINE_BYTES: usize = 64 << 10;
const MAX_UNPACKED_BYTES: u64 = 4 << 30;
const MAX_ZIP_ENTRIES: usize = 1_000;
const WORKBOOK: &str = "this is a workbook: give the file as it was downloaded, or save it as CSV";

pub(super) struct Lines<'a> {
    text: Box<dyn BufRead + 'a>,
    line: Vec<u8>,
    after_return: bool,
    /// The number of the line last read, counting from 1.
    pub(super) number: usize,
}

struct Hashing<R>(R, Context);

impl<R: Read> Read for Hashing<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1.update(buffer.get(..count).unwrap_or_default());
        Ok(count)
    }
}

impl Lines<'_> {
    /// A line ends in LF, CR or both.
    pub(super) fn next(&mut self) -> Result<Option<&str>, BillError> {
        self.line.clear();
        self.number += 1;
        if self.after_return && self.text.fill_buf()?.first() == Some(&b'\n') {
            self.text.consume(1);
        }
        while self.line.len() <= MAX_LINE_BYTES {
            let buffer = self.text.fill_buf()?;
            if buffer.is_empty() && self.line.is_empty() {
                return Ok(None);
            }
            let end = buffer.iter().position(|byte| matches!(byte, b'\r' | b'\n'));
            let (part, rest) = buffer.split_at(end.unwrap_or(buffer.len()));
            let (used, is_whole) =
                (part.len() + rest.len().min(1), end.is_some() || part.is_empty());
            self.after_return = rest.first() == Some(&b'\r');
            self.line.extend_from_slice(part);
            self.text.consume(used);
            if is_whole {
                return Ok(Some(std::str::from_utf8(&self.line).map_err(io::Error::other)?));
            }
        }
        Err(BillError(format!("line {} is too long to be a bill's", self.number)))
    }
}

/// Gives what `read` made of each file with rows in `file`, and the SHA-1 of that file's bytes.
pub(super) fn with_lines<T>(
    mut file: File,
    formats: Formats<'_>,
    mut read: impl FnMut(&mut Lines) -> Result<T, BillError>,
) -> Result<Vec<(T, String)>, BillError> {
    file.rewind()?;
    let start = head(&mut file)?;
    file.rewind()?;
    match start.as_slice() {
        [] => Err(BillError("the file is empty".into())),
        [0xd0, 0xcf, 0x11, 0xe0, ..] => Err(BillError(WORKBOOK.into())),
        [0x1f, 0x8b, ..] => {
            Ok(vec![decode(MultiGzDecoder::new(file).take(MAX_UNPACKED_BYTES), formats, read)?])
        }
        [b'P', b'K', 3, 4, ..] => {
            let mut archive = ZipArchive::new(BufReader::new(file)).map_err(io::Error::other)?;
            let details = find_details(&mut archive, formats)?;
            let (count, mut bytes_left) = (details.len(), MAX_UNPACKED_BYTES);
            let read_entry = |(index, number): (usize, usize)| {
                let mut entry = archive.by_index(index).map_err(io::Error::other)?.take(bytes_left);
                let decoded = decode(&mut entry, formats, &mut read);
                bytes_left = entry.limit();
                decoded.map_err(|error| error.in_file(number, count))
            };
            details.into_iter().zip(1..).map(read_entry).collect()
        }
        _ => Ok(vec![decode(file.take(MAX_UNPACKED_BYTES), formats, read)?]),
    }
}

/// Entries are told apart by their contents, since their names come in no known encoding.
fn find_details(
    archive: &mut ZipArchive<BufReader<File>>,
    formats: Formats<'_>,
) -> Result<Vec<usize>, BillError> {
    if archive.len() > MAX_ZIP_ENTRIES {
        return Err(BillError(format!("a bill's zip may hold {MAX_ZIP_ENTRIES} files")));
    }
    let (mut details, mut summary_error) = (Vec::new(), None);
    for index in 0..archive.len() {
        let mut entry = archive.by_index(index).map_err(io::Error::other)?;
        if entry.name_raw() == b"[Content_Types].xml" {
            return Err(BillError(WORKBOOK.into()));
        }
        let head = head(&mut entry)?;
        details.extend(encoding_of(TRADE_NUMBER, &head).map(|_| index));
        summary_error = summary_error.or_else(|| summary_file_error(&head, formats));
    }
    if details.is_empty() {
        return Err(BillError(summary_error.unwrap_or("the zip holds no trade bill").into()));
    }
    Ok(details)
}

fn decode<T>(
    bytes: impl Read,
    formats: Formats<'_>,
    read: impl FnOnce(&mut Lines) -> Result<T, BillError>,
) -> Result<(T, String), BillError> {
    let mut bytes = Hashing(bytes, Context::new(&SHA1_FOR_LEGACY_USE_ONLY));
    let start = head(&mut bytes)?;
    let encoding = encoding_of(TRADE_NUMBER, &start).ok_or_else(|| not_a_bill(&start, formats))?;
    let whole = Cursor::new(start).chain(&mut bytes);
    let text = DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(whole);
    let text = Box::new(BufReader::new(text));
    let result = read(&mut Lines { text, line: Vec::new(), after_return: false, number: 0 })?;
    Ok((result, hex::encode(bytes.1.finish())))
}

fn head(bytes: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut head = Vec::new();
    bytes.take(HEAD_BYTES).read_to_end(&mut head)?;
    Ok(head)
}

/// If the file is a zipped bill's summary, gives the error for supplying it alone.
fn summary_file_error(head: &[u8], formats: Formats<'_>) -> Option<&'static str> {
    let mut archives = formats.iter().filter_map(|format| format.archive.as_ref());
    let has_word = |word: &&str| encoding_of(word, head).is_some();
    Some(archives.find(|it| it.summary_file_words.iter().any(has_word))?.summary_file_error)
}

/// The encoding in which `head` contains `word`.
fn encoding_of(word: &str, head: &[u8]) -> Option<&'static Encoding> {
    let reads = |it: &&'static Encoding| it.decode_without_bom_handling(head).0.contains(word);
    [UTF_8, GB18030, UTF_16LE, UTF_16BE].into_iter().find(reads)
}

fn not_a_bill(head: &[u8], formats: Formats<'_>) -> BillError {
    BillError(if let Some(error) = summary_file_error(head, formats) {
        error.into()
    } else if head.windows(4).any(|bytes| bytes == b"????") {
        "the file was saved in an encoding without Chinese: save it as UTF-8 or GBK".into()
    } else {
        format!("this is not a trade bill in UTF-8, GBK or UTF-16: no header names {TRADE_NUMBER}")
    })
}
