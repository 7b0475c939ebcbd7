//! Text: from a file's bytes, into lines and settings, and back into messages.

mod decode;
mod lines;
mod read;
mod settings;
mod suggest;

pub use decode::{Encoding, GUESSED, decode};
pub use lines::{is_padding, lines};
pub use read::{check_size, read_all, read_bytes, read_text};
pub use settings::{line_at, parse_toml, read_toml, tidy};
pub use suggest::{extends, fold, listed, printable, quoted, slips, suggest};
