//! Truth tables of the tag rules.

use tierflow_city::streets::{Access, Class, Rule, Space};

use crate::osm::tags::{self, Tags};
use crate::osm::values::{duration_minutes, maxspeed_kmh};

/// Applies a rule to tags written as `key=value, key=value`; a bare word is the `highway`.
fn with<T>(text: &str, rule: impl Fn(Tags) -> T) -> T {
    let pairs: Vec<_> = text.split(", ").map(|tag| tag.split_once('=').unwrap_or(("highway", tag))).collect();
    rule(Tags::new(&pairs))
}

/// For cars and then walkers, forward and backward: `x` open, `l` local traffic only, `-` closed.
fn access(tags: Tags) -> String {
    let sides = tags::car_way(tags).ok().flatten().map_or([None; 2], |way| way.sides);
    let car = sides.map(|side| side.map_or('-', |side| if side.local { 'l' } else { 'x' }));
    car.into_iter()
        .chain([' '])
        .chain(tags::foot_way(tags).map(|open| if open { 'x' } else { '-' }))
        .collect()
}

#[test]
fn who_may_use_a_way() {
    let table = "
        xx xx | residential
        xx xx | primary_link
        xx xx | service
        xx -- | trunk
        xx xx | trunk, foot=yes
        xx -- | primary, motorroad=yes, foot=yes
        x- -- | motorway
        x- -- | motorway, access=yes
        xx -- | motorway, oneway=no
        xx -- | motorway_link
        -- xx | service, service=emergency_access
        -- xx | track
        xx xx | track, motor_vehicle=yes
        xx xx | track, access=permissive
        -- xx | track, motor_vehicle=agricultural
        -- xx | footway, access=yes
        ll xx | pedestrian, motor_vehicle=destination
        -- xx | steps, motorcar=yes
        -- -- | construction, access=yes
        -- -- | proposed, foot=yes
        -- -- | cycleway
        -- xx | cycleway, foot=designated
        -- xx | railway=platform
        -- xx | man_made=pier
        -- -- | building=yes, access=yes
        -- -- | residential, access=no
        xx -- | residential, access=no, vehicle=yes
        -- xx | residential, access=yes, motor_vehicle=no
        xx xx | residential, motor_vehicle=no, motorcar=yes
        -- xx | residential, access=no, foot=yes
        -- xx | residential, vehicle=psv
        -x xx | residential, motor_vehicle:forward=no
        -x xx | residential, motorcar=no, motorcar:backward=yes
        xx xx | residential, motorcar=yes, vehicle:forward=no
        ll xx | residential, motor_vehicle=agricultural;destination
        xx xx | residential, motor_vehicle=delivery; yes
        ll -- | residential, access=private
        ll xx | residential, access=customers
        xx xx | residential, access=unknown
        xx -- | primary, foot=use_sidepath
        x- xx | residential, oneway=yes
        x- xx | residential, oneway=true
        -x xx | residential, oneway=-1
        -- xx | residential, oneway=reversible
        xx xx | residential, oneway=alternating
        xx xx | residential, oneway=yes, oneway:vehicle=no
        x- xx | residential, oneway:vehicle=no, oneway:motorcar=1
        -- x- | footway, oneway:foot=yes
        x- xx | tertiary, junction=roundabout
        x- xx | tertiary, junction=circular
        xx xx | tertiary, junction=roundabout, oneway=no
        -- xx | service, area=yes
        xx xx | trunk, sidewalk=both
        xx xx | trunk, sidewalk:left=yes, sidewalk:right=no, maxspeed=100
        xx xx | trunk, maxspeed=30 mph
        xx -- | trunk, maxspeed=30 mph, sidewalk=separate
        xx -- | trunk, maxspeed=70 mph
        xx -- | trunk, sidewalk=both, foot=no
        -- xx | cycleway, segregated=yes
        -- -- | motorway, hov=designated, hov:minimum=3
        -- -- | motorway, hov:lanes=designated|designated
        x- -- | motorway, hov=designated, hov:lanes=designated||
        x- -- | motorway, hov=lane
        -- xx | residential, maxheight=1.7
        -- xx | residential, smoothness=impassable
        -- xx | route=ferry, foot=yes
        -- xx | route=ferry, ferry=footway
        xx xx | route=ferry, foot=yes, ferry=primary
        xx xx | route=ferry, foot=yes, motorcar=yes
        xx xx | route=ferry
        -- xx | route=ferry, motor_vehicle=no";
    for (expected, tags) in table.lines().filter_map(|row| row.trim().split_once(" | ")) {
        assert_eq!(with(tags, access), expected, "{tags}");
    }
}

#[test]
fn fault_15_lanes_count_both_directions() {
    for (tags, expected) in [
        ("lanes=4", [2.0, 2.0]),
        ("lanes=3", [1.5, 1.5]),
        ("lanes=1", [0.5, 0.5]),
        ("oneway=alternating", [0.5, 0.5]),
        ("lanes=3, oneway=yes, hov:lanes=designated||", [2.0, 0.0]),
        ("lanes=4, oneway=yes", [4.0, 0.0]),
        ("lanes=3, oneway=-1", [0.0, 3.0]),
        ("lanes=2, junction=roundabout", [2.0, 0.0]),
        ("lanes=4, lanes:forward=3", [3.0, 1.0]),
        ("lanes=5, lanes:both_ways=1", [2.0, 2.0]),
        ("lanes:forward=2, lanes:backward=3", [2.0, 3.0]),
        ("lanes=6, lanes:bus=2", [2.0, 2.0]),
        ("lanes=6, lanes:psv:backward=1", [3.0, 2.0]),
        ("lanes=3, oneway=yes, lanes:bus=1, lanes:taxi=1", [2.0, 0.0]),
        ("lanes=3, oneway=yes, bus:lanes=yes|yes|designated", [2.0, 0.0]),
        ("lanes=3, oneway=yes, lanes:bus:backward=1", [2.0, 0.0]),
        ("lanes=1, oneway=yes, lanes:bus=1", [1.0, 0.0]),
        ("lanes=many", [0.0, 0.0]),
    ] {
        let way = with(&format!("primary, {tags}"), tags::car_way).unwrap().unwrap();
        assert_eq!(way.sides.map(|side| side.and_then(|side| side.lanes).unwrap_or(0.0)), expected, "{tags}");
    }
}

fn assert_speeds(table: &[(&str, f64)]) {
    for &(text, expected) in table {
        assert!(
            (maxspeed_kmh(text).unwrap_or(0.0) - expected).abs() < 0.05,
            "{text}: {:?}",
            maxspeed_kmh(text)
        );
    }
}

#[test]
fn fault_13_a_list_of_speeds_gives_the_lowest() {
    assert_speeds(&[
        ("70|100", 70.0),
        ("100;70", 70.0),
        ("50; 20 mph", 32.2),
        ("0|60", 60.0),
        ("70100", 0.0),
    ]);
}

#[test]
fn fault_14_zone_codes_are_speeds() {
    assert_speeds(&[
        ("RO:urban", 50.0),
        ("RO:rural", 90.0),
        ("DE:rural", 100.0),
        ("RU:urban", 60.0),
        ("IT:motorway", 130.0),
    ]);
    assert_speeds(&[
        ("GB:nsl_single", 96.6),
        ("UK:nsl_dual", 112.7),
        ("DE:living_street", 7.0),
        ("DE:zone:30", 30.0),
    ]);
}

#[test]
fn speeds_and_durations_in_every_spelling() {
    assert_speeds(&[
        ("50", 50.0),
        ("50 km/h", 50.0),
        ("30mph", 48.3),
        ("10 knots", 18.5),
        ("none", 140.0),
        ("walk", 5.0),
    ]);
    assert_speeds(&[("signals", 0.0), ("0", 0.0), ("-5", 0.0), ("inf", 0.0), ("fast", 0.0), ("", 0.0)]);
    let way = with("primary, maxspeed=60, maxspeed:backward=40", tags::car_way).unwrap().unwrap();
    assert_eq!(way.sides.map(|side| side.unwrap().maxspeed), [Some(60.0), Some(40.0)]);
    let durations = ["25", "1:05", "0:10:30", "PT1H15M", "P1DT30S", "soon", "0", "PT"].map(duration_minutes);
    assert_eq!(durations, [Some(25.0), Some(65.0), Some(10.5), Some(75.0), Some(1440.5), None, None, None]);
}

#[test]
fn who_may_pass_a_node() {
    use Access::{Closed, Local, Open};
    for (tags, expected) in [
        ("barrier=bollard", (Closed, false, true)),
        ("barrier=bollard, bollard=rising", (Open, false, true)),
        ("barrier=bollard, motorcar=yes", (Open, false, true)),
        ("barrier=gate", (Open, true, true)),
        ("barrier=lift_gate", (Open, true, true)),
        ("barrier=swing_gate", (Open, true, true)),
        ("barrier=sliding_gate", (Open, true, true)),
        ("barrier=gate, locked=yes", (Closed, true, false)),
        ("barrier=gate, locked=yes, access=private, foot=yes", (Closed, false, true)),
        ("barrier=gate, access=no", (Closed, false, false)),
        ("barrier=gate, access=private, foot=yes", (Local, false, true)),
        ("barrier=toll_booth", (Open, false, true)),
        ("barrier=cattle_grid", (Open, false, true)),
        ("barrier=kerb", (Closed, false, true)),
        ("barrier=kerb, kerb=lowered", (Open, false, true)),
        ("barrier=kerb, crossing", (Open, false, true)),
        ("barrier=height_restrictor, maxheight=1.7", (Closed, false, true)),
        ("barrier=height_restrictor, maxheight=7'2\"", (Open, false, true)),
        ("barrier=wall", (Closed, false, false)),
        ("barrier=fence, foot=yes", (Closed, false, true)),
    ] {
        let passage = with(tags, tags::passage);
        assert_eq!((passage.car, passage.gate, passage.foot), expected, "{tags}");
    }
}

#[test]
fn which_restrictions_bind_cars() {
    for (tags, expected) in [
        ("restriction=no_left_turn", Some(Rule::Ban)),
        ("restriction=only_straight_on", Some(Rule::Only)),
        ("restriction:motorcar=no_u_turn", Some(Rule::Ban)),
        ("restriction=no_entry, except=bicycle;psv", Some(Rule::NoEntry)),
        ("restriction=no_left_turn, except=psv; motorcar", None),
        ("restriction:hgv=no_left_turn", None),
        ("restriction:conditional=no_left_turn @ (07:00-09:00)", None),
        ("restriction=no_right_turn_on_red", None),
        ("restriction=no_parking", None),
        ("restriction=no_left_turn, hour_on=16:00, hour_off=18:00", None),
    ] {
        assert_eq!(
            with(&format!("type=restriction, {tags}"), tags::turn_rule).ok().flatten(),
            expected,
            "{tags}"
        );
    }
}

#[test]
fn where_cyclists_may_go_and_what_they_ride_on() {
    let (street, main) = (Space::Shared(Class::Residential), Space::Shared(Class::Primary));
    for (tags, expected) in [
        ("residential", Some(("xx", street))),
        ("primary, oneway=yes", Some(("x-", main))),
        ("primary, oneway=-1, oneway:bicycle=no", Some(("xx", main))),
        ("residential, oneway=yes, cycleway=opposite", Some(("xx", street))),
        ("residential, oneway=yes, bicycle:backward=yes", Some(("xx", street))),
        ("primary, oneway=yes, cycleway:left=opposite_track", Some(("xx", Space::Apart))),
        (
            "primary, oneway=yes, cycleway:left=lane, cycleway:left:oneway=-1",
            Some(("xx", Space::Lane(Class::Primary))),
        ),
        (
            "primary, oneway=yes, cycleway:right=lane, cycleway:right:oneway=yes",
            Some(("x-", Space::Lane(Class::Primary))),
        ),
        ("primary, junction=roundabout", Some(("x-", main))),
        ("residential, motor_vehicle=no", Some(("xx", street))),
        ("cycleway, oneway=yes", Some(("x-", Space::Apart))),
        ("footway, bicycle=yes", Some(("xx", Space::Apart))),
        ("pedestrian, bicycle=dismount", Some(("xx", Space::Pushed))),
        ("footway, access=yes", None),
        ("motorway", None),
        ("trunk, motorroad=yes", None),
        ("primary, bicycle=use_sidepath", None),
        ("residential, vehicle=no", None),
    ] {
        let expected = expected.map(|(open, space)| ([open.starts_with('x'), open.ends_with('x')], space));
        assert_eq!(with(tags, tags::bike_way).map(|way| (way.open, way.space)), expected, "{tags}");
    }
}
