//! The error that every crate reports bad input with.

use std::fmt;
use std::path::{Path, PathBuf};

/// A result whose error names the file, the line, the cause and what to do.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What is wrong, where, and what to do about it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Error {
    cause: String,
    file: Option<PathBuf>,
    line: Option<u64>,
    advice: Option<String>,
}

impl Error {
    /// An error with this cause.
    pub fn new(cause: impl Into<String>) -> Self {
        Self { cause: cause.into(), file: None, line: None, advice: None }
    }

    /// Names the file at fault.
    #[must_use]
    pub fn file(mut self, path: impl AsRef<Path>) -> Self {
        self.file = Some(path.as_ref().to_owned());
        self
    }

    /// Names the line at fault, from 1. Zero means that it is not known.
    #[must_use]
    pub fn line(mut self, line: u64) -> Self {
        self.line = (line > 0).then_some(line);
        self
    }

    /// Says what to do.
    #[must_use]
    pub fn advice(mut self, advice: impl Into<String>) -> Self {
        self.advice = Some(advice.into());
        self
    }

    /// What is wrong.
    pub fn cause(&self) -> &str {
        &self.cause
    }

    /// The file at fault, if there is one.
    pub fn path(&self) -> Option<&Path> {
        self.file.as_deref()
    }

    /// The line at fault, if it is known.
    pub fn line_number(&self) -> Option<u64> {
        self.line
    }

    /// Puts the thing at fault before the cause.
    #[doc(hidden)]
    pub fn about(mut self, subject: &str) -> Self {
        self.cause = format!("{subject}: {}", self.cause);
        self
    }

    #[doc(hidden)]
    pub fn at(mut self, file: Option<&Path>, line: u64) -> Self {
        self.file = file.map(Path::to_owned);
        self.line(line)
    }
}

/// What the numbered parts of a file are called; its name may have a sheet's or layer's after it.
pub(crate) fn line_noun(file: &Path) -> &'static str {
    let name = file.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    // Frames from Python have names like `<zones>`.
    if name.ends_with('>') {
        return "row";
    }
    let noun = |ending: &str| match ending.split(':').next()? {
        "xlsx" | "xlsm" | "xlsb" | "xls" | "ods" | "parquet" | "geoparquet" | "dbf" => Some("row"),
        "gpkg" | "shp" | "geojson" => Some("feature"),
        _ => None,
    };
    name.split('.').skip(1).find_map(noun).unwrap_or("line")
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.file, self.line) {
            (Some(file), Some(line)) => write!(f, "{}, {} {line}: ", file.display(), line_noun(file))?,
            (Some(file), None) => write!(f, "{}: ", file.display())?,
            (None, Some(line)) => write!(f, "line {line}: ")?,
            (None, None) => {}
        }
        f.write_str(&self.cause)?;
        match &self.advice {
            Some(advice) => write!(f, "\n  help: {advice}"),
            None => Ok(()),
        }
    }
}

impl std::error::Error for Error {}

/// The error for a file that could not be written.
pub fn write_error(path: &Path, error: &std::io::Error) -> Error {
    let advice = "check that the disk has room and that you may write there";
    Error::new(format!("cannot write: {error}")).file(path).advice(advice)
}

/// The error for a file that could not be read.
pub fn read_error(path: &Path, error: &std::io::Error) -> Error {
    Error::new(format!("cannot read the file: {error}")).file(path)
}
