use super::Staged;
use std::path::Path;

fn put(folder: &Path, name: &str, text: &str) {
    let path = folder.join(name);
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    std::fs::write(path, text).unwrap();
}

fn publish(target: &Path, files: &[(&str, &str)]) -> crate::Result<Vec<String>> {
    let out = Staged::new(target)?;
    files.iter().for_each(|(name, text)| put(out.path(), name, text));
    out.commit()
}

/// Every file but the markers, as `path=text`.
fn contents(folder: &Path) -> Vec<String> {
    let mut found = Vec::new();
    for entry in std::fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        if entry.path().is_dir() {
            found.extend(contents(&entry.path()).iter().map(|inner| format!("{name}/{inner}")));
        } else if name != ".tierflow" {
            found.push(format!("{name}={}", std::fs::read_to_string(entry.path()).unwrap()));
        }
    }
    found.sort();
    found
}

#[test]
fn only_files_that_tierflow_wrote_are_replaced() {
    let scratch = tempfile::tempdir().unwrap();
    let out = scratch.path().join("out");
    publish(&out, &[("edges", "1"), ("skims", "1"), ("model/model.toml", "1"), ("model/walk", "1")]).unwrap();
    for name in ["counts", "maps/a", "model/notes"] {
        put(&out, name, "mine");
    }
    let warnings = publish(&out, &[("edges", "2"), ("counts", "2")]).unwrap();
    assert!(warnings[0].ends_with("is now kept-counts"), "{warnings:?}");
    let expected =
        "counts=2 edges=2 kept-counts=mine maps/a=mine model/model.toml=1 model/notes=mine model/walk=1";
    assert_eq!(contents(&out).join(" "), expected);

    publish(&out, &[("edges", "3"), ("model/model.toml", "3")]).unwrap();
    let expected =
        "out/edges=3 out/kept-counts=mine out/maps/a=mine out/model/model.toml=3 out/model/notes=mine";
    assert_eq!(contents(scratch.path()).join(" "), expected);
}

#[test]
fn foreign_folders_files_and_models_are_refused() {
    let scratch = tempfile::tempdir().unwrap();
    let root = scratch.path();
    put(root, "thesis/summary.json", "mine");
    publish(&root.join("run"), &[("model/model.toml", "1")]).unwrap();
    publish(&root.join("solved"), &[("edges", "1")]).unwrap();
    put(root, "solved/model/model.toml", "mine");
    let before = contents(root);
    for (target, words) in [
        ("thesis", "did not write it"),
        ("thesis/summary.json", "this is a file"),
        ("run/model", "is a model"),
        ("solved", "did not write it"),
    ] {
        let error = publish(&root.join(target), &[("model/model.toml", "2")]).unwrap_err();
        assert!(error.cause().contains(words), "{error}");
    }
    assert_eq!(contents(root), before);
}

#[test]
fn results_may_go_beside_an_imported_model() {
    let scratch = tempfile::tempdir().unwrap();
    let model = Staged::for_model(scratch.path().join("model")).unwrap();
    put(model.path(), "model.toml", "1");
    model.commit().unwrap();
    publish(scratch.path(), &[("edges", "2")]).unwrap();
    assert_eq!(contents(scratch.path()), ["edges=2", "model/model.toml=1"]);
}

#[test]
fn unfinished_output_changes_nothing_and_is_cleared_unless_still_in_use() {
    let scratch = tempfile::tempdir().unwrap();
    let out = scratch.path().join("out");
    publish(&out, &[("edges", "1")]).unwrap();
    put(scratch.path(), ".tierflow-partial-killed/lock", "");
    let (failed, running) = (Staged::new(&out).unwrap(), Staged::new(&out).unwrap());
    put(failed.path(), "edges", "half");
    drop(failed);
    assert_eq!(contents(&out), ["edges=1"]);
    put(running.path(), "edges", "2");
    drop(Staged::new(&out).unwrap());
    running.commit().unwrap();
    assert_eq!(contents(scratch.path()), ["out/edges=2"]);
}
