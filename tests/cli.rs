//! Usage, help and the standard streams.

use crate::harness::{Output, Sandbox};

#[test]
fn wrong_usage_exits_2_and_names_the_flag() {
    let sandbox = Sandbox::new();
    for (line, word) in [
        ("", "Usage"),
        ("solve model", "--out"),
        ("solve model --out a --gap -1", "--gap"),
        ("solve model --out a --gap nan", "--gap"),
        ("solve model --out a --threads 0", "--threads"),
        ("solve model --out a --method simplex", "accelerated"),
        ("solve model --out a --select-link 12", "road:12"),
        ("solve model --out a --skim", "--skims"),
        ("run --out a", "--osm"),
        ("import tntp net trips --out a --gamma -1", "--gamma"),
    ] {
        sandbox.run(line).exits(2).warns(&[word]);
    }
}

#[test]
fn every_command_has_an_example_in_its_help() {
    let sandbox = Sandbox::new();
    let commands =
        "demo,run,import city,import tntp,import gmns,check,solve,compare,export gmns,config,completions";
    for command in commands.split(',') {
        sandbox
            .run(&format!("{command} --help"))
            .ok()
            .says(&["Example", &format!("\n  tierflow {command} ")]);
    }
}

#[test]
fn completions_know_the_flags() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        Sandbox::new().run(&format!("completions {shell}")).ok().says(&["select-link", "branch-penalty"]);
    }
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = Output::from(Sandbox::new().command(&["config"]).stdout(writer).output().unwrap());
    assert_eq!(output.ok().stderr, "");
}

#[test]
fn no_text_steers_the_terminal() {
    let (sandbox, name) = (Sandbox::new(), "a\u{1b}[2J\u{7}\u{9b}\u{202e}b");
    let edges = format!("id,from,to,time,capacity,name\n{name},{name},b,1,5,{name}\n");
    sandbox.road_model("model", 1.0, &edges, &format!("{name},b,5\nb,{name},5\n"));
    sandbox.write("close.toml", "[[close]]\nstreet = \"a\"\n");
    for line in [
        "check model".to_owned(),
        "check model --scenario close.toml".to_owned(),
        format!("solve model --skip-unreachable --title {name} --out {name}"),
        format!("compare {name} {name} --out change"),
        format!("solve model --method {name} --out out"),
    ] {
        let output = sandbox.run(&line);
        let text = output.stdout + &output.stderr;
        assert!(text.len() > 40 && !text.contains(['\u{1b}', '\u{7}', '\u{9b}', '\u{202e}']), "{text:?}");
    }
}
