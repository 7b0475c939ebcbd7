//! The dBASE table of a Shapefile.
//!
//! Its fields are text of fixed width, and are kept as text: general readers round `F` fields to single precision,
//! and pass over deleted records without a word, after which attributes belong to the wrong shapes.

use super::book::damaged;
use crate::error::Result;
use crate::frame::Value;
use crate::sheet::{Form, Sheet};
use crate::text::decode;
use encoding_rs::Encoding;
use std::ops::Range;

const HEAD_BYTES: usize = 32;
const END_OF_FIELDS: u8 = 0x0D;

pub struct Dbf<'a> {
    /// Each one's name, type letter and place in a record.
    fields: Vec<(&'a [u8], u8, Range<usize>)>,
    records: Vec<&'a [u8]>,
    encoding: &'static Encoding,
    /// Whether the encoding is a code page that no file declares.
    pub is_guess: bool,
}

/// The encoding that a `.cpg` file names, as `UTF-8`, `1252`, `ANSI 1251` or `88591`.
fn declared(page: &[u8]) -> Option<&'static Encoding> {
    let name = String::from_utf8_lossy(page).trim().to_lowercase();
    let number = name.trim_start_matches(|c: char| !c.is_ascii_digit());
    let label = match number {
        "65001" => "utf-8".to_owned(),
        "932" => "shift_jis".to_owned(),
        "936" => "gbk".to_owned(),
        "949" => "euc-kr".to_owned(),
        "950" => "big5".to_owned(),
        _ => match number.strip_prefix("8859") {
            Some(part) => format!("iso-8859-{}", part.trim_start_matches(['-', '_'])),
            None => format!("cp{number}"),
        },
    };
    Encoding::for_label(name.as_bytes()).or_else(|| Encoding::for_label(label.as_bytes()))
}

impl<'a> Dbf<'a> {
    /// `page` is the content of the `.cpg` file.
    pub fn parse(bytes: &'a [u8], page: Option<&[u8]>) -> Result<Self> {
        let broken = |cause: &str| damaged(".dbf file", cause);
        let head = bytes.get(..HEAD_BYTES).ok_or_else(|| broken("it has no header"))?;
        let count = u32::from_le_bytes([head[4], head[5], head[6], head[7]]) as usize;
        let [start, width] = [8, 10].map(|at| usize::from(u16::from_le_bytes([head[at], head[at + 1]])));
        let list = bytes.get(HEAD_BYTES..start).ok_or_else(|| broken("its list of fields is incomplete"))?;
        // A record starts with the mark of whether it is deleted.
        let (mut fields, mut end) = (Vec::new(), 1);
        for field in list.chunks_exact(HEAD_BYTES).take_while(|field| field[0] != END_OF_FIELDS) {
            let name = field[..11].split(|&byte| byte == 0).next().unwrap_or_default();
            fields.push((name, field[11], end..end + usize::from(field[16])));
            end += usize::from(field[16]);
        }
        if end != width || fields.iter().any(|field| field.2.is_empty()) {
            return Err(broken("its fields do not fill a record"));
        }
        let body = count.checked_mul(width).and_then(|length| bytes[start..].get(..length));
        let body = body.ok_or_else(|| broken("it has fewer records than it declares"))?;
        crate::memory::ensure(16 * count as u64 + body.len() as u64, "the table")?;
        let records: Vec<&[u8]> = body.chunks_exact(width).collect();
        let texts = records.iter().flat_map(|record| {
            fields.iter().filter(|field| field.1 == b'C').map(|field| &record[field.2.clone()])
        });
        let texts = texts.chain(fields.iter().map(|field| field.0));
        let foreign: Vec<&[u8]> = texts.filter(|text| !text.is_ascii()).map(trim).take(2000).collect();
        let (encoding, is_guess) = match (page.and_then(declared), decode(foreign.join(&b'\n'))) {
            (Some(encoding), _) => (Some(encoding), false),
            (None, Ok((_, found))) => (Encoding::for_label(found.name().as_bytes()), found.is_guess()),
            (None, Err(_)) => (None, true),
        };
        Ok(Self { fields, records, encoding: encoding.unwrap_or(encoding_rs::UTF_8), is_guess })
    }

    pub fn encoding(&self) -> &'static str {
        self.encoding.name()
    }

    pub fn names(&self) -> Vec<String> {
        self.fields.iter().map(|field| self.encoding.decode_without_bom_handling(field.0).0.into()).collect()
    }

    /// The number of records, deleted ones included.
    pub fn len(&self) -> usize {
        self.records.len()
    }

    pub fn is_deleted(&self, record: usize) -> bool {
        self.records[record][0] == b'*'
    }

    /// Puts a record's fields into the last row of a sheet.
    pub fn put(&self, record: usize, sheet: &mut Sheet) -> Result<()> {
        for (column, (_, kind, place)) in self.fields.iter().enumerate() {
            let bytes = &self.records[record][place.clone()];
            let text = self.encoding.decode_without_bom_handling(trim(bytes)).0;
            match kind {
                b'C' => sheet.put(column, Value::Text(&text))?,
                // Stars and a question mark stand for no value.
                b'N' | b'F' | b'L' if text.bytes().all(|byte| b"*?".contains(&byte)) => {}
                b'N' | b'F' => match (text.parse(), text.parse()) {
                    (Ok(whole), _) => sheet.put(column, Value::Integer(whole))?,
                    (_, Ok(number)) if text.contains(['.', 'e', 'E']) => {
                        sheet.put(column, Value::Number(number))?
                    }
                    _ => sheet.put(column, Value::Text(&text))?,
                },
                b'L' => sheet.put(column, Value::Text(&text))?,
                b'D' => sheet.put_as(column, &text, Form::Other)?,
                _ => {
                    sheet.put_as(column, &format!("a field of type {}", kind.escape_ascii()), Form::Other)?
                }
            }
        }
        Ok(())
    }
}

fn trim(bytes: &[u8]) -> &[u8] {
    bytes.split(|&byte| byte == 0).next().unwrap_or_default().trim_ascii()
}
