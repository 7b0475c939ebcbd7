//! Runs the binary in a fresh folder, and reads what it wrote.

use serde_json::Value;
use std::collections::{BTreeMap, HashMap};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

/// The root of the workspace.
pub fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// A file or folder under `TIERFLOW_DATA`, or `None` if that is not set.
pub fn data(name: &str) -> Option<String> {
    let folder = std::env::var_os("TIERFLOW_DATA").filter(|folder| !folder.is_empty())?;
    let path = root().join(folder).join(name);
    assert!(path.exists(), "TIERFLOW_DATA has no {}", path.display());
    Some(path.display().to_string())
}

/// Asserts that two numbers differ by at most `tolerance`, relative to the expected one where that is above 1.
#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance * expected.abs().max(1.0),
        "found {found}, expected {expected}"
    );
}

/// A temporary folder, which is the current directory of the commands. Names are relative to it.
pub struct Sandbox(tempfile::TempDir);

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Writes a file, and the folders above it.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
        self
    }

    /// Writes a model of one level, `road`, from its edge table and the rows of its demand.
    pub fn road_model(&self, folder: &str, gamma: f64, edges: &str, demand: &str) -> &Self {
        let level = format!("[[levels]]\nname = \"road\"\ngamma = {gamma:?}\nedges = \"road.csv\"\n");
        self.write(&format!("{folder}/model.toml"), format!("format = 1\ndemand = \"demand.csv\"\n{level}"))
            .write(&format!("{folder}/road.csv"), edges)
            .write(&format!("{folder}/demand.csv"), format!("origin,destination,trips\n{demand}"))
    }

    /// Copies the files of a folder under `fixtures/` to a folder here.
    pub fn fixture(&self, name: &str, folder: &str) -> &Self {
        for entry in fs::read_dir(root().join("fixtures").join(name)).unwrap().map(Result::unwrap) {
            self.write(&format!("{folder}/{}", entry.file_name().display()), fs::read(entry.path()).unwrap());
        }
        self
    }

    /// Replaces a piece of text that a file has.
    #[track_caller]
    pub fn edit(&self, name: &str, old: &str, new: &str) -> &Self {
        let text = self.read(name);
        assert!(text.contains(old), "{name} has no {old}");
        self.write(name, text.replace(old, new))
    }

    /// The names and contents of the files in a folder.
    pub fn files(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let entries = fs::read_dir(self.path(folder)).unwrap().map(Result::unwrap);
        let files = entries.filter(|entry| entry.path().is_file());
        files.map(|file| (file.file_name().display().to_string(), fs::read(file.path()).unwrap())).collect()
    }

    /// The data that a folder's `report.html` lays out.
    pub fn page(&self, folder: &str) -> Value {
        let html = self.read(&format!("{folder}/report.html"));
        let data = html.split_once(r#"type="application/json">"#).unwrap().1;
        serde_json::from_str(data.split_once("</script>").unwrap().0).unwrap()
    }

    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tierflow"));
        command.args(args).current_dir(self.0.path());
        command
    }

    /// Runs `tierflow` with the words of `line`.
    pub fn run(&self, line: &str) -> Output {
        self.run_args(&line.split_whitespace().collect::<Vec<_>>())
    }

    pub fn run_args(&self, args: &[&str]) -> Output {
        self.command(args).output().unwrap().into()
    }

    /// As [`Self::run`], from a shell that has run `limits`.
    #[cfg(unix)]
    pub fn run_limited(&self, limits: &str, line: &str) -> Output {
        let script = format!("{limits}; exec \"$0\" {line}");
        let mut command = Command::new("sh");
        command.args(["-c", &script, env!("CARGO_BIN_EXE_tierflow")]).current_dir(self.0.path());
        command.output().unwrap().into()
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    #[track_caller]
    pub fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    /// The number at a JSON pointer, such as `/trips/total`, in a result folder's `summary.json`.
    #[track_caller]
    pub fn summary(&self, folder: &str, pointer: &str) -> f64 {
        let summary = self.json(&format!("{folder}/summary.json"));
        summary
            .pointer(pointer)
            .and_then(Value::as_f64)
            .unwrap_or_else(|| panic!("no number at {pointer}: {summary}"))
    }

    #[track_caller]
    pub fn csv(&self, name: &str) -> Vec<Row> {
        csv::Reader::from_reader(self.read(name).as_bytes())
            .deserialize()
            .map(|row| Row(row.unwrap()))
            .collect()
    }

    /// The rows of a result folder's `edges.csv`, by `LEVEL:ID`.
    #[track_caller]
    pub fn edges(&self, folder: &str) -> HashMap<String, Row> {
        let key = |row: Row| (format!("{}:{}", row.text("level"), row.text("id")), row);
        self.csv(&format!("{folder}/edges.csv")).into_iter().map(key).collect()
    }
}

/// A row of a CSV file.
#[derive(Debug, PartialEq)]
pub struct Row(HashMap<String, String>);

impl Row {
    #[track_caller]
    pub fn text(&self, column: &str) -> &str {
        self.0.get(column).unwrap_or_else(|| panic!("no column {column} in {self:?}"))
    }

    #[track_caller]
    pub fn number(&self, column: &str) -> f64 {
        self.text(column).parse().unwrap_or_else(|_| panic!("{column} is no number in {self:?}"))
    }
}

/// How a command ended.
#[derive(Debug)]
#[must_use]
pub struct Output {
    /// `None` if a signal ended it.
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<std::process::Output> for Output {
    fn from(output: std::process::Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { code: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }
}

impl Output {
    /// Asserts the exit status.
    #[track_caller]
    pub fn exits(&self, code: i32) -> &Self {
        assert_eq!(self.code, Some(code), "\n{}{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn ok(&self) -> &Self {
        self.exits(0)
    }

    /// Asserts exit status 1, with each of `words` on standard error.
    #[track_caller]
    pub fn fails(&self, words: &[&str]) -> &Self {
        self.exits(1).warns(words)
    }

    /// Asserts that each of `words` is on standard error.
    #[track_caller]
    pub fn warns(&self, words: &[&str]) -> &Self {
        assert!(
            words.iter().all(|word| self.stderr.contains(word)),
            "not all of {words:?} in:\n{}",
            self.stderr
        );
        self
    }

    /// Asserts that each of `words` is on standard output.
    #[track_caller]
    pub fn says(&self, words: &[&str]) -> &Self {
        assert!(
            words.iter().all(|word| self.stdout.contains(word)),
            "not all of {words:?} in:\n{}",
            self.stdout
        );
        self
    }
}
