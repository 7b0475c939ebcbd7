//! Damages a file in the ways that editors, exports and broken downloads do, and at random.

use fastrand::Rng;

/// Text that parsers treat specially.
const TOKENS: &str = "\"|\"\"|,|;|\t|\n|\r|\r\n| |\0|\u{FEFF}|\u{A0}|é|e\u{301}|道|.|-|:|~|<|>|/>|&#0;|[|]|{|}|=|\\|(|)|Total|true";
const NUMBERS: &str = "||0|1|-1|-0|0.5|1.0|1,5|1.500|1e-320|1e15|1e308|-1e308|1e999|NaN|inf|90|180|255|65536|24999|\
                       2147483647|4294967295|4294967296|9223372036854775807|-9223372036854775808|\
                       18446744073709551615|99:99:99|00000000|99991231";
/// Inputs stay this small, so that a second of work or a gigabyte of memory is out of all proportion.
const MOST_BYTES: usize = 1 << 18;

fn pick<'a>(rng: &mut Rng, list: &'a str) -> &'a [u8] {
    rng.choice(list.split('|').collect::<Vec<_>>()).unwrap_or_default().as_bytes()
}

/// The run of bytes around a random place that all pass `belongs`.
fn run(rng: &mut Rng, bytes: &[u8], belongs: fn(&u8) -> bool) -> std::ops::Range<usize> {
    let at = rng.usize(..=bytes.len());
    let before = bytes[..at].iter().rev().take_while(|byte| belongs(byte)).count();
    at - before..at + bytes[at..].iter().take_while(|byte| belongs(byte)).count()
}

fn word(rng: &mut Rng, bytes: &[u8]) -> std::ops::Range<usize> {
    run(rng, bytes, |byte| byte.is_ascii_alphanumeric() || b"._-".contains(byte))
}

fn line(rng: &mut Rng, bytes: &[u8]) -> std::ops::Range<usize> {
    let text = run(rng, bytes, |&byte| byte != b'\n');
    text.start..bytes.len().min(text.end + 1)
}

/// Applies one to four changes. Binary files mostly keep their length, as they are full of offsets.
pub fn mutate(rng: &mut Rng, bytes: &mut Vec<u8>) {
    let is_binary = bytes.iter().take(64).filter(|&&byte| byte < 9).count() > 2;
    for _ in 0..rng.u8(1..=4).min(rng.u8(1..=4)) {
        let at = rng.usize(..=bytes.len());
        let span = |length: usize| at..bytes.len().min(at + length);
        let (range, new) = match if is_binary { rng.u8(..8) } else { rng.u8(4..20) } {
            0..=2 => {
                let extreme = [0, 1, 0x7F, 0x80, 0xFF][rng.usize(..5)];
                let range = span(1 << rng.u8(..4));
                (range.clone(), vec![extreme; range.len()])
            }
            3 | 4 => (span(1), vec![rng.u8(..)]),
            5 => (span(1), bytes[span(1)].iter().map(|byte| byte ^ (1 << rng.u8(..8))).collect()),
            6 if rng.bool() => (at..bytes.len(), Vec::new()),
            6 => (span(rng.usize(..32)), Vec::new()),
            7 => {
                let piece: Vec<u8> = bytes.iter().skip(rng.usize(..=bytes.len())).take(8).copied().collect();
                (span(piece.len()), piece)
            }
            8 | 9 => (span(rng.usize(..2)), pick(rng, TOKENS).to_vec()),
            10..=13 => (word(rng, bytes), pick(rng, NUMBERS).to_vec()),
            14..=16 => (word(rng, bytes), bytes[word(rng, bytes)].to_vec()),
            17 => (line(rng, bytes), Vec::new()),
            18 => {
                let start = line(rng, bytes).start;
                (start..start, bytes[line(rng, bytes)].repeat(if rng.u8(..20) == 0 { 300 } else { 1 }))
            }
            _ => (at..at, pick(rng, TOKENS).repeat(1 << rng.u8(..13))),
        };
        bytes.splice(range, new);
        bytes.truncate(MOST_BYTES);
    }
}
