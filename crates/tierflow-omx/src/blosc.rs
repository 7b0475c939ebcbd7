//! Unpacks what the HDF5 filters Blosc and Blosc2 have packed. The crates that do so need CMake or a system library.
//!
//! A Blosc chunk is a header, the start of each block, and the blocks. A block is shuffled, then cut into one stream
//! for each byte of a value, and each stream is packed by a common codec. Blosc2 wraps such a chunk in a frame, and
//! may fill each block with a tile of the matrix. Numbers are little-endian in a chunk, and big-endian in a frame.

use std::io::Read;

pub const BLOSC: u16 = 32001;
pub const BLOSC2: u16 = 32026;

/// Tiles overhang a chunk by less than its own size in each of two directions.
const MOST_PADDING: usize = 4;

pub enum Fault {
    Damaged,
    /// A feature, by name.
    Unsupported(&'static str),
}

type Result<T> = std::result::Result<T, Fault>;

fn part(bytes: &[u8], at: usize, length: usize) -> Result<&[u8]> {
    bytes.get(at..).and_then(|rest| rest.get(..length)).ok_or(Fault::Damaged)
}

fn array<const N: usize>(bytes: &[u8], at: usize) -> Result<[u8; N]> {
    part(bytes, at, N)?.try_into().map_err(|_| Fault::Damaged)
}

fn little(bytes: &[u8], at: usize) -> Result<usize> {
    Ok(u32::from_le_bytes(array(bytes, at)?) as usize)
}

fn big(bytes: &[u8], at: usize) -> Result<usize> {
    Ok(u32::from_be_bytes(array(bytes, at)?) as usize)
}

/// The bytes of an HDF5 chunk of this many rows and columns, whose values are `width` bytes each.
pub fn unpack(filter: u16, packed: &[u8], shape: [usize; 2], width: usize) -> Result<Vec<u8>> {
    let length = shape[0] * shape[1] * width;
    let bytes = if filter == BLOSC { chunk(packed, length)? } else { frame(packed, shape, width)? };
    if bytes.len() == length { Ok(bytes) } else { Err(Fault::Damaged) }
}

fn frame(frame: &[u8], [rows, columns]: [usize; 2], width: usize) -> Result<Vec<u8>> {
    let length = rows * columns * width;
    if part(frame, 2, 7)? != b"b2frame" {
        return Err(Fault::Damaged);
    }
    let (head, body) = frame.split_at_checked(big(frame, 11)?).ok_or(Fault::Damaged)?;
    // After the chunks comes one that lists their starts. A negative start stands for a chunk of one value.
    let starts = chunk(body.get(big(head, 43)?..).ok_or(Fault::Damaged)?, 8)?;
    let bytes = match array::<8>(&starts, 0)? {
        [.., special @ 0x80..=0xFF] => return uniform(special & 7, &[], width, length),
        _ => chunk(body.get(little(&starts, 0)?..).ok_or(Fault::Damaged)?, MOST_PADDING * length)?,
    };
    let Some(name) = head.windows(5).position(|name| name == b"\xA4b2nd") else { return Ok(bytes) };
    // In MessagePack: a version, the number of sides, and those of the array, of a chunk and of a tile.
    let sides = big(head, name + 6)?.saturating_add(7);
    let [high, wide] = match part(head, sides, 1)? {
        [1] => return Ok(part(&bytes, 0, length)?.to_vec()),
        [2] => [big(head, sides + 33)?, big(head, sides + 38)?],
        _ => return Err(Fault::Damaged),
    };
    if !(1..=rows).contains(&high) || !(1..=columns).contains(&wide) {
        return Err(Fault::Damaged);
    }
    let mut untiled = Vec::with_capacity(length);
    for row in 0..rows {
        for tile in 0..columns.div_ceil(wide) {
            let start = ((row / high * columns.div_ceil(wide) + tile) * high + row % high) * wide;
            untiled.extend(part(&bytes, start * width, wide.min(columns - tile * wide) * width)?);
        }
    }
    Ok(untiled)
}

/// A chunk that is all zeros (1), NaN (2), the `given` value (3), or was never written (4).
fn uniform(kind: u8, given: &[u8], width: usize, length: usize) -> Result<Vec<u8>> {
    let value = match (kind, width) {
        (1 | 4, _) => return Ok(vec![0; length]),
        (2, 4) => &f32::NAN.to_le_bytes()[..],
        (2, 8) => &f64::NAN.to_le_bytes()[..],
        (3, 1..) => part(given, 0, width)?,
        _ => return Err(Fault::Damaged),
    };
    Ok(value.repeat(length / width))
}

fn chunk(chunk: &[u8], most: usize) -> Result<Vec<u8>> {
    let [version, _, flags, width] = array(chunk, 0)?;
    let (width, length, block) = (usize::from(width), little(chunk, 4)?, little(chunk, 8)?);
    // The flags of both shuffles at once mark the longer header of Blosc2, which lists its filters.
    let is_long = flags & 5 == 5;
    let (head, filters) =
        if is_long { (32, array(chunk, 16)?) } else { (16, [flags & 1, flags >> 1 & 2, 0, 0, 0, 0]) };
    let more = if is_long { part(chunk, 31, 1)?[0] } else { 0 };
    if length > most || width == 0 {
        return Err(Fault::Damaged);
    } else if more >> 4 & 7 != 0 {
        return uniform(more >> 4 & 7, &chunk[head..], width, length);
    } else if flags & 2 != 0 {
        return Ok(part(chunk, head, length)?.to_vec());
    } else if more & 1 != 0 {
        return Err(Fault::Unsupported("a dictionary"));
    } else if block == 0 {
        return Err(Fault::Damaged);
    }
    // Blosc 1 never cuts a small block or a wide value, whatever its flag says.
    let is_cut = flags & 0x10 == 0 && (version > 2 || (width <= 16 && block / width >= 128));
    let mut bytes = vec![0; length];
    for (index, out) in bytes.chunks_mut(block).enumerate() {
        let mut at = little(chunk, head + 4 * index)?;
        let streams = if is_cut && out.len() == block && block % width == 0 { width } else { 1 };
        for stream in out.chunks_mut(out.len() / streams) {
            at = read_stream(chunk, at, flags >> 5, stream)?;
        }
        for filter in filters.into_iter().rev() {
            match filter {
                // The fourth only rounds values before they are packed.
                0 | 4 => {}
                1 => unshuffle(out, width),
                2 if version <= 2 && out.len() / width % 8 != 0 => {}
                2 => unshuffle_bits(out, width),
                _ => return Err(Fault::Unsupported("a filter other than shuffling")),
            }
        }
    }
    Ok(bytes)
}

/// Fills `out` from the stream at `at`, and returns where the next one is.
fn read_stream(chunk: &[u8], at: usize, codec: u8, out: &mut [u8]) -> Result<usize> {
    let size = i32::from_le_bytes(array(chunk, at)?);
    if size <= 0 {
        // A run of one byte, with a mark after it unless the byte is 0.
        out.fill(size.unsigned_abs() as u8);
        return Ok(at + 4 + usize::from(size < 0));
    }
    let packed = part(chunk, at + 4, size as usize)?;
    let count = match codec {
        _ if packed.len() == out.len() => {
            out.copy_from_slice(packed);
            Some(out.len())
        }
        0 => blosclz(packed, out),
        1 => lz4_flex::block::decompress_into(packed, out).ok(),
        2 => snap::raw::Decoder::new().decompress(packed, out).ok(),
        3 => flate2::read::ZlibDecoder::new(packed).read_exact(out).ok().map(|()| out.len()),
        4 => zstd::bulk::decompress_to_buffer(packed, out).ok(),
        _ => return Err(Fault::Unsupported("a codec of its own")),
    };
    if count == Some(out.len()) { Ok(at + 4 + packed.len()) } else { Err(Fault::Damaged) }
}

/// Blosc's own codec. A token's top three bits are the length of a copy from earlier, or 0 for bytes that follow.
fn blosclz(packed: &[u8], out: &mut [u8]) -> Option<usize> {
    const FARTHEST_SHORT: usize = 8191;
    let (mut input, mut end) = (packed.iter().map(|&byte| usize::from(byte)), 0);
    let mut next = Some(input.next()? & 31);
    while let Some(token) = next {
        let mut length = token >> 5;
        if length == 0 {
            for byte in out.get_mut(end..=end + token)? {
                *byte = input.next()? as u8;
            }
            end += token + 1;
        } else {
            let mut goes_on = length == 7;
            while goes_on {
                let more = input.next()?;
                (length, goes_on) = (length + more, more == 255);
            }
            let mut back = (token & 31) << 8 | input.next()?;
            if back == FARTHEST_SHORT {
                back += input.next()? << 8 | input.next()?;
            }
            for _ in 0..length + 2 {
                *out.get_mut(end)? = out[end.checked_sub(back + 1)?];
                end += 1;
            }
        }
        next = input.next();
    }
    Some(end)
}

/// From all first bytes, then all second ones and so on, to whole values.
fn unshuffle(block: &mut [u8], width: usize) {
    let (planes, count) = (block.to_vec(), block.len() / width);
    for (index, value) in block.chunks_exact_mut(width).enumerate() {
        value.iter_mut().enumerate().for_each(|(plane, byte)| *byte = planes[plane * count + index]);
    }
}

/// The same by bits, for as many values as make whole bytes of each bit.
fn unshuffle_bits(block: &mut [u8], width: usize) {
    let (planes, eighths) = (block.to_vec(), block.len() / width / 8);
    for (index, value) in block.chunks_exact_mut(width).take(8 * eighths).enumerate() {
        for (place, byte) in value.iter_mut().enumerate() {
            let bit =
                |bit: usize| (planes[(8 * place + bit) * eighths + index / 8] >> (index % 8) & 1) << bit;
            *byte = (0..8).map(bit).sum();
        }
    }
}
