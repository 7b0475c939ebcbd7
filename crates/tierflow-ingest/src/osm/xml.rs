//! Streams the elements of an OSM XML file.

use std::borrow::Cow;
use std::io::BufRead;
use std::str::FromStr;

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};
use tierflow_city::geo::Point;

use super::element::{Element, Fault, Member, MemberKind, Pass};
use super::records::{Records, Visitor};
use super::tags::Tags;

const DAMAGED: &str = "export the extract again, as OSM XML in UTF-8 or as PBF";

/// The node, way or relation being read.
struct Open {
    kind: MemberKind,
    id: i64,
    point: Point,
    nodes: Vec<i64>,
    members: Vec<Member>,
    tags: Vec<(String, String)>,
}

struct Parser<'a> {
    pass: Pass,
    visit: Visitor<'a>,
    records: Records,
    depth: usize,
    has_root: bool,
    open: Option<Open>,
    /// The last element, with its version and whether it was visible.
    last: Option<(MemberKind, i64, Option<u32>, bool)>,
    in_remark: bool,
}

pub(super) fn scan(file: impl BufRead, pass: Pass, visit: Visitor) -> Result<(), Fault> {
    let mut reader = Reader::from_reader(file);
    let mut parser = Parser {
        pass,
        visit,
        records: Records::default(),
        depth: 0,
        has_root: false,
        open: None,
        last: None,
        in_remark: false,
    };
    let mut buffer = Vec::new();
    loop {
        buffer.clear();
        let step = match reader.read_event_into(&mut buffer) {
            Ok(Event::Start(tag)) => parser.start(&tag),
            Ok(Event::Empty(tag)) => parser.start(&tag).and_then(|()| parser.end()),
            Ok(Event::End(_)) => parser.end(),
            Ok(Event::Eof) if parser.has_root && parser.depth == 0 => return Ok(()),
            Ok(Event::Eof) => Err(Fault::new("the XML is cut short: it ends before </osm>", DAMAGED)),
            // Overpass ends a download that it had to break off in good form, with a remark.
            Ok(Event::Text(text)) if parser.in_remark && text.contains("error") => Err(Fault::new(
                "the download is incomplete: its <remark> reports an error of the server",
                "download it again, with a longer timeout or a smaller area",
            )),
            Ok(_) => Ok(()),
            Err(error) => Err(malformed(error)),
        };
        step.map_err(|fault| Fault { offset: Some(reader.buffer_position()), ..fault })?;
    }
}

impl Parser<'_> {
    fn start(&mut self, tag: &BytesStart) -> Result<(), Fault> {
        self.depth += 1;
        match (self.depth, tag.name().0, self.pass, &mut self.open) {
            (1, "osm", ..) => self.has_root = true,
            (1, "osmChange" | "osmAugmentedDiff", ..) | (2, "action", ..) => return Err(Fault::history()),
            (1, name, ..) => {
                let name: String = name.chars().take(40).collect();
                return Err(Fault::new(
                    format!("this is XML with the root <{name}>, not OpenStreetMap data"),
                    DAMAGED,
                ));
            }
            (2, "node", Pass::Nodes, _) => self.open = self.begin(tag, MemberKind::Node)?,
            (2, "way", Pass::WaysAndRelations, _) => self.open = self.begin(tag, MemberKind::Way)?,
            (2, "relation", Pass::WaysAndRelations, _) => {
                self.open = self.begin(tag, MemberKind::Relation)?
            }
            (2, "remark", ..) => self.in_remark = true,
            (3, "nd", _, Some(open)) => {
                let [node] = attributes(tag, ["ref"])?;
                open.nodes.push(number(tag, "ref", node)?);
            }
            (3, "member", _, Some(open)) => {
                let [kind, id, role] = attributes(tag, ["type", "ref", "role"])?;
                let kind = match kind.as_deref() {
                    Some("node") => MemberKind::Node,
                    Some("way") => MemberKind::Way,
                    _ => MemberKind::Relation,
                };
                open.members.push(Member::new(kind, number(tag, "ref", id)?, &role.unwrap_or_default()));
            }
            (3, "tag", _, Some(open)) => {
                if let [Some(key), Some(value)] = attributes(tag, ["k", "v"])? {
                    open.tags.push((key.into_owned(), value.into_owned()));
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn end(&mut self) -> Result<(), Fault> {
        (self.depth, self.in_remark) = (self.depth.saturating_sub(1), false);
        let Some(open) = self.open.take_if(|_| self.depth == 1) else { return Ok(()) };
        let tags: Vec<_> = open.tags.iter().map(|(key, value)| (key.as_str(), value.as_str())).collect();
        let element = match open.kind {
            MemberKind::Node => Element::Node(open.id, open.point),
            MemberKind::Way => Element::Way(open.id, &open.nodes),
            MemberKind::Relation => Element::Relation(open.id, &open.members),
        };
        self.records.add(element, Tags::new(&tags))?;
        (self.visit)(&mut self.records)
    }

    /// `None` for an element that an editor has marked as deleted.
    fn begin(&mut self, tag: &BytesStart, kind: MemberKind) -> Result<Option<Open>, Fault> {
        let [id, lon, lat, action, visible, version] =
            attributes(tag, ["id", "lon", "lat", "action", "visible", "version"])?;
        let (id, is_visible) = (number(tag, "id", id)?, visible.as_deref() != Some("false"));
        let version = version.and_then(|text| text.parse().ok());
        // A history lists the versions of each element one after another.
        if let Some((last_kind, last_id, last_version, was_visible)) =
            self.last.replace((kind, id, version, is_visible))
            && (last_kind, last_id) == (kind, id)
            && (was_visible != is_visible || last_version.zip(version).is_some_and(|(old, new)| old != new))
        {
            return Err(Fault::history());
        }
        if action.as_deref() == Some("delete") || !is_visible {
            return Ok(None);
        }
        let point = match kind {
            MemberKind::Node => Point::new(number(tag, "lon", lon)?, number(tag, "lat", lat)?),
            _ => Point::new(0.0, 0.0),
        };
        Ok(Some(Open { kind, id, point, nodes: Vec::new(), members: Vec::new(), tags: Vec::new() }))
    }
}

fn attributes<'a, const N: usize>(
    tag: &'a BytesStart,
    names: [&str; N],
) -> Result<[Option<Cow<'a, str>>; N], Fault> {
    let mut values = [const { None }; N];
    for attribute in tag.attributes().with_checks(false) {
        let attribute = attribute.map_err(malformed)?;
        if let Some(index) = names.iter().position(|&name| name == attribute.key.0) {
            values[index] = Some(attribute.normalized_value(XmlVersion::Implicit1_0).map_err(malformed)?);
        }
    }
    Ok(values)
}

fn number<T: FromStr>(tag: &BytesStart, name: &str, value: Option<Cow<str>>) -> Result<T, Fault> {
    let parsed = value.and_then(|text| text.trim().parse().ok());
    parsed.ok_or_else(|| Fault::new(format!("<{}> needs a number in `{name}`", tag.name().0), DAMAGED))
}

fn malformed(error: impl std::fmt::Display) -> Fault {
    let error: String = error.to_string().chars().take(200).collect();
    Fault::new(format!("the XML is cut short or damaged: {error}"), DAMAGED)
}
