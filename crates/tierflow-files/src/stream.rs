//! Opens files that may be packed with gzip or bzip2, which is told by their content.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

const BUFFER_BYTES: usize = 1 << 16;

enum Packing {
    Gzip,
    Bzip2,
}

fn packing(start: &[u8]) -> Option<Packing> {
    match start {
        [0x1F, 0x8B, ..] => Some(Packing::Gzip),
        // The signature is plain text, so the mark of a first block, or of an empty stream's end, must follow.
        [b'B', b'Z', b'h', b'1'..=b'9', 0x31, 0x41, 0x59, ..] | [b'B', b'Z', b'h', _, 0x17, 0x72, ..] => {
            Some(Packing::Bzip2)
        }
        _ => None,
    }
}

/// The unpacked bytes of a file. Streams that follow one another, as parallel packers write them, are all read.
pub fn open(path: &Path) -> io::Result<Box<dyn BufRead + Send>> {
    fn buffered(reader: impl Read + Send + 'static) -> Box<dyn BufRead + Send> {
        Box::new(BufReader::with_capacity(BUFFER_BYTES, reader))
    }
    let mut file = BufReader::with_capacity(BUFFER_BYTES, File::open(path)?);
    Ok(match packing(file.fill_buf()?) {
        Some(Packing::Gzip) => buffered(flate2::bufread::MultiGzDecoder::new(file)),
        Some(Packing::Bzip2) => buffered(bzip2::bufread::MultiBzDecoder::new(file)),
        None => Box::new(file),
    })
}

/// Whether [`open`] unpacks this file.
pub fn is_packed(path: &Path) -> bool {
    packing(&start(path)).is_some()
}

/// The first bytes of a plain file as they are stored. A pipe gives none, since looking would use them up.
pub(crate) fn start(path: &Path) -> Vec<u8> {
    let mut bytes = Vec::new();
    if path.is_file() {
        // Whoever reads the file reports why it cannot be read.
        let _ = File::open(path).and_then(|file| file.take(16).read_to_end(&mut bytes));
    }
    bytes
}
