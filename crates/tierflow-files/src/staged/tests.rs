use super::{Output, Staged};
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

#[test]
fn a_changed_file_is_kept_whether_or_not_the_output_has_its_name() {
    let scratch = tempfile::tempdir().unwrap();
    let out = scratch.path().join("out");
    publish(&out, &[("edges", "1"), ("skims", "1"), ("model/model.toml", "1")]).unwrap();
    for name in ["skims", "model/model.toml"] {
        put(&out, name, "x");
    }
    let warnings = publish(&out, &[("edges", "2"), ("model/model.toml", "2")]).unwrap();
    assert!(warnings.len() == 2 && warnings.iter().all(|text| text.contains("was changed")), "{warnings:?}");
    put(&out, "model/model.toml", "y");
    publish(&out, &[("model/model.toml", "3")]).unwrap();
    let expected = "kept-skims=x model/kept-2-model.toml=y model/kept-model.toml=x model/model.toml=3";
    assert_eq!(contents(&out).join(" "), expected);
}

#[test]
fn a_marker_without_sums_tells_changes_by_their_time_and_the_kind_by_the_names() {
    let scratch = tempfile::tempdir().unwrap();
    let out = scratch.path();
    put(out, "edges.csv", "1");
    put(out, "zones.csv", "mine");
    let title = "tierflow wrote these files, and replaces them when it writes here again:";
    put(out, ".tierflow", &format!("{title}\nedges.csv\nzones.csv\n"));
    let later = std::time::SystemTime::now() + std::time::Duration::from_secs(60);
    std::fs::File::options().write(true).open(out.join("zones.csv")).unwrap().set_modified(later).unwrap();
    assert!(publish(out, &[("link.csv", "2")]).unwrap_err().cause().contains("the results of a solve"));
    publish(out, &[("edges.csv", "2")]).unwrap();
    assert_eq!(contents(out), ["edges.csv=2", "kept-zones.csv=mine"]);
}

#[test]
fn inputs_and_other_kinds_are_refused_before_any_work() {
    let scratch = tempfile::tempdir().unwrap();
    let out = scratch.path().join("out");
    publish(&out, &[("edges.csv", "1"), ("book.xlsx", "1"), ("model/model.toml", "1")]).unwrap();
    put(&out, "counts.csv", "mine");
    let results = |input: &str| Output::new(Output::RESULTS).inputs([out.join(input)]);
    for refused in [
        results("model/../edges.csv"),
        results("book.xlsx:Zones"),
        results(""),
        results("model").subfolder("model"),
    ] {
        assert!(refused.stage(&out).unwrap_err().cause().contains("an input of this command"), "{refused:?}");
    }
    assert!(results("counts.csv").stage(&out).is_ok() && results("model").stage(&out).is_ok());
    for kind in [Output::MODEL, Output::GMNS, "calibration"] {
        assert!(Output::new(kind).stage(&out).unwrap_err().cause().contains("holds the results"));
    }
    std::fs::remove_file(out.join("model/.tierflow")).unwrap();
    assert!(
        results("counts.csv").subfolder("model").stage(&out).unwrap_err().cause().contains("did not write")
    );
}

#[cfg(unix)]
#[test]
fn a_kill_at_any_step_of_replacing_in_place_leaves_one_output_whole() {
    let (old, new) = (
        [("a", "1"), ("gone", "1"), ("model/model.toml", "1")],
        [("a", "2"), ("b", "2"), ("model/model.toml", "2")],
    );
    let mut seen = Vec::new();
    for steps in 0.. {
        let scratch = tempfile::tempdir().unwrap();
        let out = scratch.path().join("out");
        publish(&out, &old).unwrap();
        put(&out, "notes", "mine");
        let staged = Staged::new(&out).unwrap().pin();
        new.iter().for_each(|(name, text)| put(staged.path(), name, text));
        let mut left = 0..steps;
        let is_done = staged
            .commit_by_steps(&mut || left.next().map(drop).ok_or(std::io::ErrorKind::Other.into()))
            .is_ok();
        staged.abandon();
        let read = |name: &str| Some(format!("{name}={}", std::fs::read_to_string(out.join(name)).ok()?));
        let visible: Vec<String> =
            ["a", "b", "gone", "model/model.toml", "notes"].into_iter().filter_map(read).collect();
        drop(Staged::new(&out).unwrap());
        assert_eq!(contents(&out), visible, "the next run clears up after {steps} steps");
        assert_eq!(publish(&out, &old).unwrap(), [""; 0], "no file seems changed");
        seen.push(visible.join(" "));
        if is_done {
            break;
        }
    }
    assert!(seen.len() > 10);
    seen.dedup();
    assert_eq!(seen, ["a=1 gone=1 model/model.toml=1 notes=mine", "a=2 b=2 model/model.toml=2 notes=mine"]);
}

#[test]
fn a_work_folder_that_was_killed_before_it_had_a_lock_is_cleared() {
    let scratch = tempfile::tempdir().unwrap();
    std::fs::create_dir(scratch.path().join(".tierflow-partial-early")).unwrap();
    publish(&scratch.path().join("out"), &[("edges", "1")]).unwrap();
    assert_eq!(std::fs::read_dir(scratch.path()).unwrap().count(), 1);
}
