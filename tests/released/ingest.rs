//! `tierflow-ingest`.
#![allow(dead_code)]

use crate::{any, implements, typed};
use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::path::PathBuf;
use std::str::FromStr;
use tierflow_ingest::{
    BoundingBox, CityImporter, Date, DemoTown, Gmns, Import, ImportLog, Importer, Tntp, Window,
    default_config, export_gmns,
};
use tierflow_model::{Model, Result};

struct Own;

impl Importer for Own {
    fn build(&self, _log: &mut ImportLog) -> Result<Model> {
        any()
    }

    fn import(&self) -> Result<Import> {
        any()
    }
}

fn traits() {
    implements! {
        CityImporter: Importer, Debug, Clone, Default, Send, Sync;
        DemoTown: Importer, Debug, Copy, Default, Send, Sync;
        Gmns: Importer, Debug, Clone, Send, Sync;
        Tntp: Importer, Debug, Clone, Send, Sync;
        Import: Debug, Clone, Send, Sync;
        ImportLog: Debug, Clone, Default, PartialEq, serde::Serialize;
        BoundingBox: Debug, Copy, PartialEq, FromStr, Display;
        Date: Debug, Copy, Ord, Hash, FromStr, Display;
        Window: Debug, Copy, Eq, Hash, FromStr, Display;
    }
}

fn importers(importer: &dyn Importer, model: &Model, x: f64) {
    typed! {
        "a".parse() => Result<Date>;
        "a".parse() => Result<Window>;
        "a".parse() => Result<BoundingBox, String>;
        CityImporter::new().osm("a").gtfs(PathBuf::new()).zones("a").demand("a").config("a") => CityImporter;
        CityImporter::new().date(any::<Date>()).window(any::<Window>()).bbox(any::<BoundingBox>()) => CityImporter;
        default_config() => String;
        DemoTown::new().write_inputs("a") => Result<()>;
        Gmns::new("a").demand("a").gamma(x).branch_penalty(true).toll_weight(x) => Gmns;
        Gmns::new(PathBuf::new()).movements(true).length_unit("a").speed_unit("a") => Gmns;
        export_gmns(model, Some("a"), "b") => Result<Vec<String>>;
        Tntp::new("a", PathBuf::new()).gamma(x).branch_penalty(true).nodes("a").length_unit("a") => Tntp;
        Tntp::without_trips("a").distance_weight(x).distance_weight(None).toll_weight(x).toll_weight(None) => Tntp;
        importer.build(&mut ImportLog::new()) => Result<Model>;
        importer.import() => Result<Import>;
    }
}

fn imports(import: &Import, log: &mut ImportLog, count: usize) {
    log.read("a", count);
    log.assumed("a", count);
    log.dropped("a", count);
    log.note("a");
    log.warn(String::new());
    log.feed("a", "b", count, count);
    log.merge(ImportLog::new());
    typed! {
        [log.read_counts(), log.assumed_counts(), log.dropped_counts()] => [&BTreeMap<String, u64>; 3];
        [log.notes(), log.warnings()] => [&[String]; 2];
        log.to_json() => String;
        (import.model(), import.log()) => (&Model, &ImportLog);
        import.clone().into_parts() => (Model, ImportLog);
        [import.write("a"), import.write_into(PathBuf::new())] => [Result<()>; 2];
    }
}
