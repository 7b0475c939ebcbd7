//! The link table, and the lines of `geometry.csv`.

use rustc_hash::FxHashMap;
use tierflow_city::ImportLog;
use tierflow_files::table::{Column, Row, Table, quoted};
use tierflow_files::{Crs, Error, Geometry, Ids, Result};

use super::folder::{Folder, amount, filled, number, optional_id};
use super::positions;
use super::records::{Direction, Link, Network, Node, Position};
use super::uses::Uses;

/// Shapefiles cut names to ten letters; the `vdf` columns are the dialect of DTALite and Path4GMNS.
const COLUMNS: [Column; 23] = [
    Column::required("link_id"),
    Column::required("from_node_id").or(&["from_node_", "from_node", "a_node"]),
    Column::required("to_node_id").or(&["to_node", "b_node"]),
    Column::optional("directed"),
    Column::optional("dir_flag"),
    Column::optional("direction").or(&["dir"]),
    Column::optional("length"),
    Column::optional("free_speed"),
    Column::optional("vdf_fftt1").or(&["vdf_fftt", "free_flow_time"]),
    Column::optional("vdf_length_mi"),
    Column::optional("vdf_free_speed_mph"),
    Column::optional("fixed_minutes"),
    Column::optional("capacity").or(&["lane_capacity"]),
    Column::optional("lanes").or(&["number_of_lanes"]),
    Column::optional("vdf_cap1").or(&["vdf_cap", "link_capacity"]),
    Column::optional("vdf_alpha1").or(&["vdf_alpha"]),
    Column::optional("vdf_beta1").or(&["vdf_beta"]),
    Column::optional("toll").or(&["vdf_toll"]),
    Column::optional("name"),
    Column::optional("facility_type").or(&["facility_t", "link_type_name"]),
    Column::optional("allowed_uses").or(&["allowed_us", "allowed_use"]),
    Column::optional("geometry"),
    Column::optional("geometry_id").or(&["geometry_i"]),
];
const SHAPE_COLUMNS: [Column; 2] =
    [Column::required("geometry_id").or(&["geometry_i"]), Column::required("geometry")];

/// More than this share of the links closed to cars is worth a warning.
const MANY_CLOSED: f64 = 0.05;

/// The places of the columns.
struct Layout {
    id: Option<usize>,
    ends: [Option<usize>; 2],
    directions: [Option<usize>; 3],
    /// Those from `length` to `toll`.
    numbers: [Option<usize>; 12],
    texts: [Option<usize>; 5],
}

impl Layout {
    fn new(table: &Table, log: &mut ImportLog) -> Self {
        let places = COLUMNS.map(|column| table.column(column.name()));
        let [id, from, to, directed, flag, direction, numbers @ .., name, facility, uses, line, line_id] =
            places;
        let is_blank = |column| table.rows().all(|row| filled(&row, column).is_none());
        let id = id.filter(|_| !is_blank(id));
        if id.is_none() {
            log.warn("No link has a `link_id`, so each goes by the number of its row, from 1.");
        }
        // A column of zeros is one that nobody filled in. In the other columns, 0 is a value.
        let [length, speed, time, miles, mph, fixed, capacity, lanes, total, b, power, toll] = numbers;
        let mut known = |column: Option<usize>| {
            let place = column.filter(|_| !is_blank(column))?;
            let is_zero =
                table.rows().all(|row| number(&row, column).is_ok_and(|x| x.is_none_or(|x| x == 0.0)));
            if is_zero {
                log.warn(format!(
                    "{} is 0 on every link, and was taken as not given.",
                    quoted(&table.header()[place])
                ));
            }
            column.filter(|_| !is_zero)
        };
        let [length, speed, time, miles, mph, capacity, lanes, total] =
            [length, speed, time, miles, mph, capacity, lanes, total].map(&mut known);
        Self {
            id,
            ends: [from, to],
            directions: [directed, flag, direction],
            numbers: [length, speed, time, miles, mph, fixed, capacity, lanes, total, b, power, toll],
            texts: [name, facility, uses, line, line_id],
        }
    }
}

/// Rows by the column that gave their direction, where that is not `directed`.
#[derive(Default)]
struct Hints {
    flagged_two_way: usize,
    flagged_against: usize,
    coded: usize,
}

impl Hints {
    /// `directed` decides. Where it is blank, `dir_flag` 0 is NeXTA's two-way link, and `direction` is as in TransCAD
    /// and AequilibraE: 1 forward, −1 backward and 0 both.
    fn direction(
        &mut self,
        row: &Row,
        [directed, flag, code]: [Option<usize>; 3],
    ) -> Result<Option<Direction>> {
        if filled(row, directed).is_some() {
            return Ok(Some(match row.id(directed)? {
                "-1" => Direction::Backward,
                _ if row.flag(directed)? == Some(false) => Direction::Both,
                _ => Direction::Forward,
            }));
        }
        let direction = match [code, flag].map(|column| row.id(column).unwrap_or_default()) {
            ["1", _] => Direction::Forward,
            ["-1", _] => Direction::Backward,
            ["0", _] => Direction::Both,
            [_, "0" | "2"] => {
                self.flagged_two_way += 1;
                return Ok(Some(Direction::Both));
            }
            [_, flag] => {
                self.flagged_against += usize::from(flag == "-1" && directed.is_none());
                return Ok((flag == "1" && directed.is_none()).then_some(Direction::Forward));
            }
        };
        self.coded += usize::from(direction != Direction::Forward);
        Ok(Some(direction))
    }

    fn tell(&self, log: &mut ImportLog) {
        for (count, what) in [
            (self.flagged_two_way, "have `dir_flag` 0 and no `directed`, and were taken as two-way"),
            (
                self.flagged_against,
                "have `dir_flag` -1 and no `directed`, and were taken to run from `from_node_id`",
            ),
            (
                self.coded,
                "have `direction` 0 or -1 and no `directed`, and were taken to run both ways or backward",
            ),
        ] {
            if count > 0 {
                log.warn(format!("{count} links {what}; fill in `directed` if that is wrong."));
            }
        }
    }
}

/// The points of a WKT line, or of several joined end to end.
fn points(wkt: &str) -> Option<Vec<Position>> {
    let line = Geometry::from_wkt(wkt).ok()?;
    Some(line.lines().iter().flatten().map(|&[x, y]| (x, y)).collect())
        .filter(|points: &Vec<_>| points.len() > 1)
}

/// The lines that links name by `geometry_id`.
fn shared_lines(
    folder: Folder,
    crs: Option<&Crs>,
    log: &mut ImportLog,
) -> Result<FxHashMap<String, Vec<Position>>> {
    let mut lines = FxHashMap::default();
    if let Some(table) = folder.optional("geometry", &SHAPE_COLUMNS, "its links are drawn straight", log) {
        let [id, line] = SHAPE_COLUMNS.map(|column| table.column(column.name()));
        for row in table.rows() {
            let (id, points) = (row.id(id).ok(), filled(&row, line).and_then(points));
            log.dropped("geometries that are no WKT line", usize::from(points.is_none()));
            lines.extend(id.map(str::to_owned).zip(points));
        }
        positions::convert(lines.values_mut().flatten().collect(), table.crs().or(crs), table.path(), log)?;
    }
    Ok(lines)
}

/// Reads the links, and parts those that cars may use from the others.
pub(super) fn read(
    folder: Folder,
    (nodes, is_geographic): (Vec<Node>, bool),
    crs: Option<&Crs>,
    log: &mut ImportLog,
) -> Result<(Network, Uses)> {
    let table = folder.required("link", &COLUMNS, log)?;
    log.read("links", table.rows().len());
    let layout = Layout::new(&table, log);
    let uses = Uses::read(folder, table.rows().map(|row| row.text(layout.texts[2])), log);
    let mut rows = read_rows(&table, &layout, &nodes, &uses, log)?;
    let points = rows.iter_mut().flat_map(|link| &mut link.geometry).collect();
    positions::convert(points, table.crs().or(crs), table.path(), log)?;
    let shared = shared_lines(folder, crs, log)?;
    for (link, row) in rows.iter_mut().zip(table.rows()).filter(|(link, _)| link.geometry.is_empty()) {
        link.geometry =
            optional_id(&row, layout.texts[4])?.and_then(|id| shared.get(id)).cloned().unwrap_or_default();
    }

    let mut network = Network { nodes, links: Vec::new(), paths: Vec::new(), is_geographic };
    let mut refused = [0; 2];
    for mut link in rows {
        let capacity = link.total_capacity.or(link.capacity);
        let is_path = capacity.map_or(link.lanes == Some(0.0), |capacity| capacity == 0.0);
        let refusal = match link.users {
            Some(users) => (!users.car).then_some(0),
            None => (is_path && !network.is_connector(&link)).then_some(1),
        };
        refusal.into_iter().for_each(|reason| refused[reason] += 1);
        link.lanes = link.lanes.filter(|&lanes| lanes > 0.0);
        if refusal.is_some() { &mut network.paths } else { &mut network.links }.push(link);
    }
    for (count, reason) in
        refused.into_iter().zip(["closed to cars by allowed_uses", "with no motor lane or no capacity"])
    {
        log.dropped(&format!("links {reason}"), count);
        if count as f64 > MANY_CLOSED * table.rows().len() as f64 {
            log.warn(format!(
                "{count} of the {} links are left out of the roads, as links {reason}.",
                table.rows().len()
            ));
        }
    }
    if network.links.is_empty() {
        return Err(Error::new("the table has no link that cars may use").file(table.path()));
    }
    positions::drop_stray_lines(&mut network, log);
    Ok((network, uses))
}

fn read_rows(
    table: &Table,
    layout: &Layout,
    nodes: &[Node],
    uses: &Uses,
    log: &mut ImportLog,
) -> Result<Vec<Link>> {
    let node_ids = Ids::new(nodes.iter().map(|node| &*node.id));
    let (mut links, mut places, mut hints) = (Vec::<Link>::new(), FxHashMap::default(), Hints::default());
    for row in table.rows() {
        let amount = |column| amount(table, &row, column);
        let mut node = |column| {
            let id = row.id(column)?;
            let unknown =
                || row.error(format!("node {} is not in node.csv", quoted(id))).advice("add the node");
            let node = node_ids.find(id).ok_or_else(unknown)?;
            log.assumed(
                "link ends matched to a node whose id is spelt otherwise",
                usize::from(nodes[node].id != id),
            );
            Ok::<_, Error>(node)
        };
        let (from, to) = (node(layout.ends[0])?, node(layout.ends[1])?);
        let id = layout
            .id
            .map_or_else(|| Ok((links.len() + 1).to_string()), |at| row.id(at).map(str::to_owned))?;
        let first = *places.entry(id.clone()).or_insert(links.len());
        let is_reverse = match links.get_mut(first) {
            None => None,
            Some(first) if first.is_reverse.is_none() && (first.from, first.to) == (to, from) => {
                first.is_reverse = Some(false);
                Some(true)
            }
            Some(_) => {
                return Err(row
                    .error(format!("link {} is listed twice", quoted(&id)))
                    .advice("give each its own id"));
            }
        };
        let [length, speed, time, miles, mph, fixed, capacity, lanes, total, b, power, toll] = layout.numbers;
        let [name, facility, allowed, line, _] = layout.texts;
        let geometry = filled(&row, line).map(points);
        log.dropped("geometries that are no WKT line", usize::from(geometry == Some(None)));
        let text = |column| filled(&row, column).map(|_| row.label(column)).unwrap_or_default().to_owned();
        let timed =
            amount(miles)?.zip(amount(mph)?.filter(|&mph| mph > 0.0)).map(|(miles, mph)| 60.0 * miles / mph);
        links.push(Link {
            id,
            from,
            to,
            direction: hints.direction(&row, layout.directions)?,
            is_reverse,
            length: amount(length)?,
            speed: amount(speed)?.filter(|&speed| speed > 0.0),
            time: amount(time)?.or(timed),
            fixed: number(&row, fixed)?.unwrap_or(0.0),
            capacity: amount(capacity)?,
            lanes: amount(lanes)?,
            total_capacity: amount(total)?,
            b: amount(b)?,
            power: amount(power)?,
            toll: number(&row, toll)?.unwrap_or(0.0),
            name: text(name),
            facility: text(facility),
            users: uses.users(row.text(allowed), log),
            geometry: geometry.flatten().unwrap_or_default(),
        });
    }
    hints.tell(log);
    Ok(links)
}
