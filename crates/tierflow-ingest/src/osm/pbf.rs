//! Streams the elements of a PBF file, decoding its blocks in parallel and visiting them in file order.

use std::borrow::Cow;
use std::cell::Cell;
use std::collections::BTreeMap;
use std::io::BufRead;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use osmpbf::{Blob, PrimitiveBlock, RelMemberType};
use rayon::prelude::*;
use tierflow_city::geo::Point;

use super::blob::{DAMAGED, Packed};
use super::element::{Element, Fault, Member, MemberKind, Pass};
use super::records::{Records, Visitor};
use super::tags::Tags;

/// Blocks decoded at once. This, not the size of the file, bounds the memory of a pass.
const BATCH: usize = 16;

/// Blocks kept between the passes; each has some 8,000 elements.
const KEPT: usize = 64;

/// Remembers what each block holds, so that a second pass decodes only those it needs.
#[derive(Default)]
pub(super) struct Pbf {
    /// Per data block that is not kept: whether it has nodes, and whether it has ways or relations.
    contents: Vec<[bool; 2]>,
    /// What the first blocks hold for the second pass, which spares a city's extract from being decoded twice.
    kept: Vec<Records>,
}

impl Pbf {
    pub fn scan(&mut self, mut file: impl BufRead + Send, pass: Pass, visit: Visitor) -> Result<(), Fault> {
        let header = Packed::read(&mut file)?.filter(|blob| blob.is("OSMHeader"));
        check_features(&header.ok_or_else(|| Fault::new("the file has no PBF header", DAMAGED))?.unpack()?)?;
        self.kept.drain(..).try_for_each(|mut records| visit(&mut records))?;
        let (mut batch, mut count) = (Vec::new(), 0);
        while let Some(blob) = Packed::read(&mut file)? {
            if !blob.is("OSMData") {
                continue;
            }
            if self.contents.get(count).is_none_or(|holds| holds[pass as usize]) {
                batch.push((count, blob));
            }
            count += 1;
            if batch.len() == BATCH {
                self.visit_batch(&mut batch, pass, visit)?;
            }
        }
        self.visit_batch(&mut batch, pass, visit)
    }

    fn visit_batch(
        &mut self,
        batch: &mut Vec<(usize, Packed)>,
        pass: Pass,
        visit: Visitor,
    ) -> Result<(), Fault> {
        let decode = |(index, blob): (usize, Packed)| {
            let block = blob.unpack()?.to_primitiveblock().map_err(explain)?;
            let holds = [
                block.groups().any(|group| group.nodes().len() + group.dense_nodes().len() > 0),
                block.groups().any(|group| group.ways().len() + group.relations().len() > 0),
            ];
            let mut records = Records::default();
            for part in
                [Pass::Nodes, Pass::WaysAndRelations].into_iter().filter(|&part| part == pass || index < KEPT)
            {
                guarded(|| read_block(&block, part, &mut records))?;
            }
            Ok((index, holds, records))
        };
        // Ways come last in a file and take longest, so they are started first.
        let decoded = batch.drain(..).rev().par_bridge().map(|blob| (blob.0, decode(blob)));
        for decoded in decoded.collect::<BTreeMap<_, Result<_, Fault>>>().into_values() {
            let (index, holds, mut records) = decoded?;
            visit(&mut records)?;
            if index < KEPT {
                self.contents.push([false; 2]);
                self.kept.push(records);
            } else if index == self.contents.len() {
                self.contents.push(holds);
            }
        }
        Ok(())
    }
}

fn check_features(header: &Blob) -> Result<(), Fault> {
    for feature in header.to_headerblock().map_err(explain)?.required_features() {
        match feature.as_str() {
            "OsmSchema-V0.6" | "DenseNodes" => {}
            "HistoricalInformation" => return Err(Fault::history()),
            _ => {
                let cause =
                    format!("the file needs the PBF feature {feature:?}, which tierflow does not read");
                return Err(Fault::new(cause, "rewrite it with `osmium cat IN -o OUT.osm.pbf`"));
            }
        }
    }
    Ok(())
}

fn explain(error: osmpbf::Error) -> Fault {
    Fault::new(format!("the PBF file is cut short or damaged ({error})"), DAMAGED)
}

fn read_block(block: &PrimitiveBlock, pass: Pass, records: &mut Records) -> Result<(), Fault> {
    // osmpbf's own tag iterator stops at the first bad string, which would hide an `access=no` behind it.
    let strings: Vec<Cow<str>> =
        block.raw_stringtable().iter().map(|bytes| String::from_utf8_lossy(bytes)).collect();
    let string = |index: i64| {
        let found = usize::try_from(index).ok().and_then(|index| strings.get(index));
        found
            .map(|text| &**text)
            .ok_or_else(|| Fault::new("a PBF block names a string that it lacks", DAMAGED))
    };
    let mut tags = Vec::new();
    let point = |lon: i64, lat: i64| Point::new(lon as f64 / 1e9, lat as f64 / 1e9);
    for group in block.groups() {
        if pass == Pass::Nodes {
            records.nodes.reserve(group.nodes().len() + group.dense_nodes().len());
            for node in group.nodes() {
                let point = point(node.nano_lon(), node.nano_lat());
                records
                    .add(Element::Node(node.id(), point), look_up(node.raw_tags(), &string, &mut tags)?)?;
            }
            for node in group.dense_nodes() {
                let point = point(node.nano_lon(), node.nano_lat());
                records
                    .add(Element::Node(node.id(), point), look_up(node.raw_tags(), &string, &mut tags)?)?;
            }
            continue;
        }
        let mut nodes = Vec::new();
        records.ways.reserve(group.ways().len());
        let mut last: Option<osmpbf::Way> = None;
        for way in group.ways() {
            // A history need not say so in its header, but it lists the versions of each way one after another.
            if last
                .replace(way.clone())
                .is_some_and(|last| last.id() == way.id() && last.info().version() != way.info().version())
            {
                return Err(Fault::history());
            }
            nodes.clear();
            nodes.extend(way.refs());
            records.add(Element::Way(way.id(), &nodes), look_up(way.raw_tags(), &string, &mut tags)?)?;
        }
        for relation in group.relations() {
            let members = relation.members().map(|member| {
                let kind = match member.member_type {
                    RelMemberType::Node => MemberKind::Node,
                    RelMemberType::Way => MemberKind::Way,
                    RelMemberType::Relation => MemberKind::Relation,
                };
                Ok(Member::new(kind, member.member_id, string(member.role_sid.into())?))
            });
            let members = members.collect::<Result<Vec<_>, Fault>>()?;
            records.add(
                Element::Relation(relation.id(), &members),
                look_up(relation.raw_tags(), &string, &mut tags)?,
            )?;
        }
    }
    Ok(())
}

fn look_up<'text: 'list, 'list, Index: Into<i64>>(
    indices: impl Iterator<Item = (Index, Index)>,
    string: &impl Fn(i64) -> Result<&'text str, Fault>,
    list: &'list mut Vec<(&'text str, &'text str)>,
) -> Result<Tags<'list>, Fault> {
    list.clear();
    for (key, value) in indices {
        list.push((string(key.into())?, string(value.into())?));
    }
    Ok(Tags::new(list))
}

thread_local! {
    static GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// osmpbf panics on a relation member of unknown type and on deltas that overflow, and offers no way to test for
/// either. This turns such a panic into an error. The hook keeps it off standard error, and passes on all others.
fn guarded(work: impl FnOnce() -> Result<(), Fault>) -> Result<(), Fault> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let previous = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !GUARDED.get() {
                previous(info);
            }
        }));
    });
    GUARDED.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(work));
    GUARDED.set(false);
    outcome.unwrap_or_else(|_| Err(Fault::new("a PBF block holds a damaged element", DAMAGED)))
}
