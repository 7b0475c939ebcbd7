//! The framing of a PBF file. osmpbf builds a whole block at once, in up to a hundred times its bytes, so each block
//! is unpacked and measured here before osmpbf sees it.

use std::io::{BufRead, Read};

use osmpbf::{Blob, BlobReader};
use tierflow_files::memory;

use super::element::Fault;

pub(super) const DAMAGED: &str = "download or export the extract again";

/// The format's limits on the bytes of a blob's header and of its content.
const MAX_HEADER: u64 = 64 << 10;
const MAX_CONTENT: u64 = 32 << 20;

/// The bytes that decoding takes for each byte of a block, and for each of its messages and strings.
const PER_BYTE: u64 = 24;
const PER_MESSAGE: u64 = 512;

/// The numbers of the fields that are read: of a header, of a blob, and of a block.
const KIND: u64 = 1;
const SIZE: u64 = 3;
const RAW: u64 = 1;
const ZLIB: u64 = 3;
const STRINGS: u64 = 1;
const GROUP: u64 = 2;

/// A blob as the file stores it.
pub(super) struct Packed {
    kind: Vec<u8>,
    bytes: Vec<u8>,
}

impl Packed {
    /// `None` at the end of the file.
    pub fn read(file: &mut impl BufRead) -> Result<Option<Self>, Fault> {
        if file.fill_buf()?.is_empty() {
            return Ok(None);
        }
        let mut take = |length: u64, most: u64| {
            let mut bytes = Vec::new();
            file.take(length.min(most)).read_to_end(&mut bytes)?;
            if bytes.len() as u64 == length { Ok(bytes) } else { Err(damaged()) }
        };
        let length = take(4, 4)?.iter().fold(0, |length, &byte| length << 8 | u64::from(byte));
        let header = take(length, MAX_HEADER)?;
        let field = |wanted| fields(&header).find(|field| field.0 == wanted).ok_or_else(damaged);
        Ok(Some(Self { kind: field(KIND)?.2.to_vec(), bytes: take(field(SIZE)?.1, MAX_CONTENT)? }))
    }

    pub fn is(&self, kind: &str) -> bool {
        self.kind == kind.as_bytes()
    }

    /// The blob with its content unpacked, if there is memory to decode that.
    pub fn unpack(&self) -> Result<Blob, Fault> {
        let mut content = Vec::new();
        match fields(&self.bytes).find(|field| matches!(field.0, RAW | ZLIB)) {
            Some((RAW, _, raw)) => content.extend(raw),
            Some((_, _, packed)) => {
                let mut unpacked = flate2::bufread::ZlibDecoder::new(packed).take(MAX_CONTENT);
                unpacked.read_to_end(&mut content).map_err(|_| damaged())?;
            }
            None => {
                return Err(Fault::new(
                    "a PBF block is empty, or is compressed with LZ4, zstd or LZMA; only zlib is read",
                    "rewrite the file with `osmium cat IN -o OUT.osm.pbf`",
                ));
            }
        }
        let lists = fields(&content).filter(|field| matches!(field.0, STRINGS | GROUP));
        let messages: u64 = lists.map(|list| 1 + fields(list.2).count() as u64).sum();
        memory::ensure(PER_BYTE * content.len() as u64 + PER_MESSAGE * messages, "a block of the extract")
            .map_err(|error| {
                Fault::new(
                    error.cause(),
                    "rewrite it in smaller blocks with `osmium cat IN -o OUT.osm.pbf`, or allow more memory",
                )
            })?;

        let start = [key(RAW, true), varint(content.len())].concat();
        let size = varint(start.len() + content.len());
        let header =
            [key(KIND, true), varint(self.kind.len()), self.kind.clone(), key(SIZE, false), size].concat();
        let frame = [&(header.len() as u32).to_be_bytes(), &header[..], &start].concat();
        BlobReader::new(frame.chain(&content[..])).next().and_then(Result::ok).ok_or_else(damaged)
    }
}

fn damaged() -> Fault {
    Fault::new("the PBF file is cut short or damaged", DAMAGED)
}

fn key(field: u64, has_bytes: bool) -> Vec<u8> {
    vec![(field as u8) << 3 | if has_bytes { 2 } else { 0 }]
}

fn varint(mut value: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    while value > 127 {
        bytes.push(value as u8 | 128);
        value >>= 7;
    }
    bytes.push(value as u8);
    bytes
}

/// The fields of a Protocol Buffers message as far as it is sound: the number of each, its integer, and its bytes.
fn fields(mut rest: &[u8]) -> impl Iterator<Item = (u64, u64, &[u8])> {
    fn integer(rest: &mut &[u8]) -> Option<u64> {
        let bytes = rest.split_off(..=rest.iter().take(10).position(|&byte| byte < 128)?)?;
        Some(bytes.iter().rev().fold(0, |value, &byte| value << 7 | u64::from(byte & 127)))
    }
    std::iter::from_fn(move || {
        let key = integer(&mut rest)?;
        let (value, length) = match key & 7 {
            0 => (integer(&mut rest)?, 0),
            1 => (0, 8),
            2 => (0, usize::try_from(integer(&mut rest)?).ok()?),
            5 => (0, 4),
            // The marks around a group, which has no length of its own.
            _ => (0, 0),
        };
        Some((key >> 3, value, rest.split_off(..length)?))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fields_are_read_until_one_is_cut() {
        let message =
            [&key(3, false)[..], &varint(300), &key(1, true), b"\x02ab", &key(2, true), b"\x05c"].concat();
        assert_eq!(fields(&message).collect::<Vec<_>>(), [(3, 300, &b""[..]), (1, 0, b"ab")]);
    }
}
