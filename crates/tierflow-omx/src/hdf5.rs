//! The few HDF5 structures that an OMX file needs, as bytes, in the format of HDF5 1.8.
//!
//! The library that reads HDF5 here can write it too, but holds several copies of every matrix until the file is
//! complete. With these, values go straight to the file and their description follows them.
//! Numbers are little-endian; addresses and lengths take 8 bytes.

const NOWHERE: [u8; 8] = [0xFF; 8];

/// The length of the [`superblock`], with which a file begins.
pub const SUPERBLOCK_BYTES: usize = 96;
/// The chunks that one node of a chunk index holds.
pub const MOST_CHUNKS: usize = 64;

/// The quickest, and what other writers of OMX use.
pub const DEFLATE_LEVEL: u32 = 1;

/// A part of an object's header: its type number and its body.
pub struct Message(u16, Vec<u8>);

/// The type of a value.
#[derive(Clone, Copy)]
pub enum Type {
    F32,
    F64,
    /// A signed integer of this many bytes.
    Integer(u8),
    /// UTF-8, padded with zeros to this many bytes.
    Text(u32),
    /// The same for ASCII, which Python reads as bytes.
    Ascii(u32),
}

impl Type {
    pub fn bytes(self) -> u32 {
        match self {
            Self::F32 => 4,
            Self::F64 => 8,
            Self::Integer(bytes) => bytes.into(),
            Self::Text(bytes) | Self::Ascii(bytes) => bytes,
        }
    }

    /// Version and class, three bytes of flags, the size, and then the place of each field of bits.
    fn encode(self) -> Vec<u8> {
        let (head, fields): ([u8; 4], &[u8]) = match self {
            Self::F32 => ([0x11, 0x20, 31, 0], &[0, 0, 32, 0, 23, 8, 0, 23, 127, 0, 0, 0]),
            Self::F64 => ([0x11, 0x20, 63, 0], &[0, 0, 64, 0, 52, 11, 0, 52, 0xFF, 3, 0, 0]),
            Self::Integer(bytes) => ([0x10, 0x08, 0, 0], &[0, 0, 8 * bytes, 0]),
            Self::Text(_) => ([0x13, 0x11, 0, 0], &[]),
            Self::Ascii(_) => ([0x13, 0x01, 0, 0], &[]),
        };
        [&head, &self.bytes().to_le_bytes(), fields].concat()
    }
}

fn words(values: &[u64]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

fn padded(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.resize(bytes.len().next_multiple_of(8), 0);
    bytes
}

fn short(length: usize) -> [u8; 2] {
    u16::try_from(length).expect("the writer bounds names and their number").to_le_bytes()
}

fn dataspace(shape: &[u64]) -> Vec<u8> {
    [vec![1, shape.len() as u8, 0, 0, 0, 0, 0, 0], words(shape)].concat()
}

fn object(messages: impl IntoIterator<Item = Message>) -> Vec<u8> {
    let (mut count, mut body) = (0, Vec::new());
    for Message(kind, bytes) in messages {
        let bytes = padded(bytes);
        body.extend([&kind.to_le_bytes()[..], &short(bytes.len()), &[0; 4], &bytes].concat());
        count += 1;
    }
    // Version, number of messages, number of links to the object, and length.
    [&[1, 0][..], &short(count), &1u32.to_le_bytes(), &words(&[body.len() as u64]), &body].concat()
}

/// The start of a file of `length` bytes whose root group is at `root`.
pub fn superblock(root: u64, length: u64) -> Vec<u8> {
    let versions_and_sizes = [0, 0, 0, 0, 0, 8, 8, 0, 4, 0, 16, 0, 0, 0, 0, 0];
    let addresses = words(&[0, u64::MAX, length, u64::MAX, 0, root, 0, 0, 0]);
    [&b"\x89HDF\r\n\x1A\n"[..], &versions_and_sizes, &addresses].concat()
}

pub fn attribute(name: &str, kind: Type, shape: &[u64], value: &[u8]) -> Message {
    let parts = [[name.as_bytes(), &[0]].concat(), kind.encode(), dataspace(shape)];
    let lengths = parts.iter().flat_map(|part| short(part.len()));
    let head: Vec<u8> = [1, 0].into_iter().chain(lengths).collect();
    Message(12, [&head, &parts.map(padded).concat(), value].concat())
}

/// A group, from the names and addresses of its members.
pub fn group(members: &[(String, u64)], attributes: Vec<Message>) -> Vec<u8> {
    let in_header = [Message(2, [&[0, 0][..], &NOWHERE, &NOWHERE].concat()), Message(10, vec![0, 0])];
    let link = |(name, address): &(String, u64)| {
        Message(6, [&[1, 0x11, 1][..], &short(name.len()), name.as_bytes(), &address.to_le_bytes()].concat())
    };
    object(in_header.into_iter().chain(members.iter().map(link)).chain(attributes))
}

fn dataset(kind: Type, shape: &[u64], layout: Vec<u8>, filters: Option<Message>) -> Vec<u8> {
    let no_fill_value = Message(5, vec![2, 2, 2, 0]);
    let messages =
        [Message(1, dataspace(shape)), Message(3, kind.encode()), no_fill_value, Message(8, layout)];
    object(messages.into_iter().chain(filters))
}

/// A list of `count` values that lie together at `address`.
pub fn list(kind: Type, count: u64, address: u64) -> Vec<u8> {
    dataset(kind, &[count], [vec![3, 1], words(&[address, count * u64::from(kind.bytes())])].concat(), None)
}

/// A square matrix in chunks of `height` whole rows, shuffled and deflated, whose [`chunk_index`] is at `index`.
pub fn matrix(kind: Type, side: u32, height: u32, index: u64) -> Vec<u8> {
    let chunk = [height, side, kind.bytes()].map(u32::to_le_bytes).concat();
    // A filter has its number, no name, the flag that it is optional, and one setting.
    let filter = |number: u64, setting: u32| [number | 1 << 32 | 1 << 48, setting.into()];
    let filters =
        [vec![1, 2, 0, 0, 0, 0, 0, 0], words(&filter(2, kind.bytes())), words(&filter(1, DEFLATE_LEVEL))];
    let layout = [vec![3, 2, 3], words(&[index]), chunk].concat();
    dataset(kind, &[side.into(), side.into()], layout, Some(Message(11, filters.concat())))
}

/// The index of such a matrix, from the address and the length of each chunk.
pub fn chunk_index(height: u32, chunks: &[(u64, u64)]) -> Vec<u8> {
    let mut node = [&b"TREE\x01\x00"[..], &short(chunks.len()), &NOWHERE, &NOWHERE].concat();
    // Each chunk has its size, its first row, column and byte, and its address. A last key closes the range.
    for (number, &(address, length)) in (0..).zip(chunks) {
        node.extend(words(&[length, number * u64::from(height), 0, 0, address]));
    }
    node.extend(words(&[0, chunks.len() as u64 * u64::from(height), 0, 0]));
    node.resize(24 + MOST_CHUNKS * 40 + 32, 0);
    node
}
