//! Elements with their tags understood. A reader makes these a block at a time, on any thread.

use tierflow_city::streets::{Node, Restriction, Rule, Via, Way};

use super::element::{Element, Fault, Member, MemberKind, Role};
use super::tags::{self, Refusal, Tags};

/// A highway, or another way that cars or walkers may use.
pub(super) struct WayRecord {
    /// Its `nodes` are still empty.
    pub way: Way,
    pub node_ids: Vec<i64>,
    pub is_highway: bool,
    /// Why cars may not use it, if it is a road.
    pub refusal: Option<Refusal>,
}

#[derive(Default)]
pub(super) struct Records {
    pub nodes: Vec<Node>,
    pub ways: Vec<WayRecord>,
    /// Buildings and all else included.
    pub way_count: usize,
    pub restrictions: Vec<(i64, Result<Restriction, Refusal>)>,
}

/// Takes from the records those that its pass is for.
pub(super) type Visitor<'a> = &'a mut dyn FnMut(&mut Records) -> Result<(), Fault>;

impl Records {
    pub fn add(&mut self, element: Element, tags: Tags) -> Result<(), Fault> {
        match element {
            Element::Node(id, point) if !point.is_on_earth() => {
                let cause = format!(
                    "node {id} lies at longitude {}, latitude {}: off the Earth",
                    point.lon, point.lat
                );
                return Err(Fault::new(cause, "the extract must be whole and in degrees of WGS 84"));
            }
            Element::Node(id, point) => self.nodes.push(Node { id, point, passage: tags::passage(tags) }),
            Element::Way(id, nodes) => {
                self.way_count += 1;
                let (car, foot, is_highway) =
                    (tags::car_way(tags), tags::foot_way(tags), tags.get("highway").is_some());
                let bike = tags::bike_way(tags);
                if is_highway || bike.is_some() || car != Ok(None) || foot != [false; 2] {
                    let (refusal, car) = (car.as_ref().err().copied(), car.ok().flatten());
                    let name = tags.get("name").or_else(|| tags.get("ref")).unwrap_or("").into();
                    let way = Way {
                        id,
                        offset: 0,
                        nodes: Vec::new(),
                        name,
                        car,
                        foot,
                        bike,
                        ferry: tags::ferry(tags),
                    };
                    self.ways.push(WayRecord { way, node_ids: nodes.to_vec(), is_highway, refusal });
                }
            }
            Element::Relation(id, members) => {
                let matched = |rule| restriction(rule, members).ok_or("turn restrictions with wrong members");
                self.restrictions
                    .extend(tags::turn_rule(tags).transpose().map(|rule| (id, rule.and_then(matched))));
            }
        }
        Ok(())
    }
}

fn restriction(rule: Rule, members: &[Member]) -> Option<Restriction> {
    let ids = |role, kind| -> Vec<i64> {
        members
            .iter()
            .filter(|member| member.role == role && member.kind == kind)
            .map(|member| member.id)
            .collect()
    };
    let (from, to) = (ids(Role::From, MemberKind::Way), ids(Role::To, MemberKind::Way));
    let via = match (&ids(Role::Via, MemberKind::Node)[..], ids(Role::Via, MemberKind::Way)) {
        (&[node], ways) if ways.is_empty() => Via::Node(node),
        ([], ways) if !ways.is_empty() => Via::Ways(ways),
        _ => return None,
    };
    let fits = |ways: &[i64], several| ways.len() == 1 || (rule == several && !ways.is_empty());
    // No junction has this many ways; the bound keeps the matching quick on damaged files.
    let sound = members.len() <= 64 && fits(&from, Rule::NoEntry) && fits(&to, Rule::NoExit);
    sound.then_some(Restriction { rule, from, via, to })
}
