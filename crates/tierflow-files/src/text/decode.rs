//! From the bytes of a file to its text.

use crate::error::Error;
use crate::memory;
use std::path::Path;

/// The words of the warning about a guessed code page.
pub const GUESSED: &str = "the encoding is not UTF-8";

/// The encoding that a text was read in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding {
    name: &'static str,
    guess: bool,
}

impl Encoding {
    /// Its usual name, such as `UTF-8` or `windows-1252`.
    pub fn name(self) -> &'static str {
        self.name
    }

    /// Whether it is a legacy code page, which a file does not declare.
    pub fn is_guess(self) -> bool {
        self.guess
    }

    #[doc(hidden)]
    pub fn warning(self, path: &Path) -> Option<String> {
        self.guess.then(|| {
            format!(
                "{}: {GUESSED}, and was taken to be {}; if names look wrong, save it as UTF-8",
                path.display(),
                self.name
            )
        })
    }
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, or else the likeliest legacy code page.
///
/// Workbooks, archives and other binary files are refused by name.
pub fn decode(mut bytes: Vec<u8>) -> Result<(String, Encoding), Error> {
    refuse_known_binary(&bytes)?;
    if let Some(encoding) = utf16(&bytes) {
        memory::ensure(2 * bytes.len() as u64, "the text")?;
        let (text, _, damaged) = encoding.decode(&bytes);
        if damaged {
            return Err(Error::new("the file's UTF-16 encoding is damaged or cut short")
                .advice("save it again as UTF-8"));
        }
        return Ok((text.into_owned(), Encoding { name: encoding.name(), guess: false }));
    }
    let marks = bytes.chunks(3).take_while(|chunk| chunk == b"\xEF\xBB\xBF").count();
    bytes.drain(..3 * marks);
    match String::from_utf8(bytes) {
        Ok(text) => Ok((text, Encoding { name: "UTF-8", guess: false })),
        Err(error) => legacy(error.as_bytes()),
    }
}

fn refuse_known_binary(bytes: &[u8]) -> Result<(), Error> {
    const KINDS: [(&[u8], &str, &str); 6] = [
        (b"PK\x03\x04", "a workbook or zip archive", "save the sheet as CSV"),
        (b"\xD0\xCF\x11\xE0", "an Excel workbook", "save the sheet as CSV"),
        (b"\x1F\x8B", "a gzip archive", "unpack it first"),
        (b"\x89HDF", "an HDF5 or OMX file", "give a CSV table here"),
        (b"SQLite format 3\0", "a database or GeoPackage", "export the table as CSV"),
        (b"\xFF\xFE\0\0", "in the UTF-32 encoding", "save it as UTF-8"),
    ];
    match KINDS.iter().find(|kind| bytes.starts_with(kind.0)) {
        Some((_, kind, advice)) => Err(Error::new(format!("the file is {kind}")).advice(*advice)),
        None => Ok(()),
    }
}

/// Without a mark, UTF-16 shows as a zero in every other byte.
fn utf16(bytes: &[u8]) -> Option<&'static encoding_rs::Encoding> {
    let head = &bytes[..bytes.len().min(64)];
    let zeros = |offset: usize| head.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
    let mostly = |offset: usize| head.len() >= 4 && 4 * zeros(offset) > head.len() && zeros(1 - offset) == 0;
    if bytes.starts_with(b"\xFF\xFE") || mostly(1) {
        Some(encoding_rs::UTF_16LE)
    } else if bytes.starts_with(b"\xFE\xFF") || mostly(0) {
        Some(encoding_rs::UTF_16BE)
    } else {
        None
    }
}

fn legacy(bytes: &[u8]) -> Result<(String, Encoding), Error> {
    if bytes.iter().take(4096).filter(|&&byte| byte < 8).count() > 4 {
        return Err(Error::new("the file is not text").advice("check that it is the file you meant"));
    }
    memory::ensure(4 * bytes.len() as u64, "the text")?;
    let western = encoding_rs::WINDOWS_1252;
    let (mut whole, mut stray) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        whole += chunk.valid().bytes().filter(|&byte| byte >= 0xC0).count();
        stray += chunk.invalid().len();
    }
    if whole >= 2 * stray {
        let mut text = String::with_capacity(bytes.len() + stray);
        for chunk in bytes.utf8_chunks() {
            text.push_str(chunk.valid());
            text.push_str(&western.decode_without_bom_handling(chunk.invalid()).0);
        }
        return Ok((text, Encoding { name: "UTF-8 mixed with windows-1252", guess: true }));
    }
    // A few lone accents are too little for statistics, and most often Western European.
    let has_foreign_word = bytes.windows(3).any(|run| run.iter().all(|byte| !byte.is_ascii()));
    let encoding = if stray < 40 && !has_foreign_word { western } else { detect(bytes) };
    let text = encoding.decode_without_bom_handling(bytes).0.into_owned();
    Ok((text, Encoding { name: encoding.name(), guess: true }))
}

fn detect(bytes: &[u8]) -> &'static encoding_rs::Encoding {
    let mut detector = chardetng::EncodingDetector::new();
    let telling = bytes.split_inclusive(|byte| b"\n\r".contains(byte)).filter(|line| !line.is_ascii());
    for line in telling.take(2000) {
        detector.feed(&line[..line.len().min(4096)], false);
    }
    detector.feed(b"\n", true);
    detector.guess(None, false)
}
