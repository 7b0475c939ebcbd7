//! The data of a map: layers of lines or dots on an integer grid, with their fields.

use super::heading::Heading;
use crate::table::{Point, is_geographic};
use rustc_hash::FxHashMap;
use serde::{Serialize, Serializer};

#[derive(Serialize)]
pub(crate) struct Map {
    /// Metres per grid step, if the coordinates are geographic.
    metres: Option<f64>,
    /// The coordinates of the grid's origin, and their change per step.
    origin: Point,
    step: Point,
    /// Whether OpenStreetMap is to be credited.
    osm: bool,
    /// The first is also the backdrop of the others.
    layers: Vec<Layer>,
}

impl Map {
    /// Puts the layers on one grid, with y pointing down. Without a layer there is no map.
    pub fn new(mut layers: Vec<Layer>, osm: bool) -> Option<Self> {
        const METRES_PER_DEGREE: f64 = 111_195.0;
        // Half a metre across a city of 50 km: finer than a lane, in few digits.
        const GRID: f64 = 100_000.0;
        let (mut low, mut high) = ([f64::INFINITY; 2], [f64::NEG_INFINITY; 2]);
        for point in &layers.first()?.points {
            low = [low[0].min(point[0]), low[1].min(point[1])];
            high = [high[0].max(point[0]), high[1].max(point[1])];
        }
        let geographic = is_geographic(low) && is_geographic(high);
        let narrowing = if geographic { ((low[1] + high[1]) / 2.0).to_radians().cos() } else { 1.0 };
        let extent = ((high[0] - low[0]) * narrowing).max(high[1] - low[1]);
        let step = if extent > 0.0 { extent / GRID } else { 1.0 };
        let step = if geographic { step.min(1.0 / METRES_PER_DEGREE) } else { step };
        for layer in &mut layers {
            let mut last = [0_i64; 2];
            for [x, y] in std::mem::take(&mut layer.points) {
                let here =
                    [(x - low[0]) * narrowing / step, (high[1] - y) / step].map(|v| i64::from(v as i32));
                layer.steps.extend([here[0] - last[0], here[1] - last[1]]);
                last = here;
            }
        }
        let metres = geographic.then_some(step * METRES_PER_DEGREE);
        Some(Self { metres, origin: [low[0], high[1]], step: [step / narrowing, -step], osm, layers })
    }
}

/// Features that are shown together. Field 0 is a feature's name, and field 1 its id.
#[derive(Default, Serialize)]
pub(crate) struct Layer {
    pub name: String,
    /// A line for the legend.
    pub note: String,
    dots: bool,
    /// Whether dots are drawn smaller than usual, as they lie close together.
    pub small: bool,
    /// Whether it is also drawn on the first layer.
    pub pinned: bool,
    /// Whether the map opens on it, and not on the first.
    pub opens: bool,
    /// For dots: the direction, in degrees from north, to whose right each is moved.
    bearings: Vec<Option<i16>>,
    /// Whether names are written on the map.
    pub named: bool,
    /// Whether lines are drawn wider than usual, as few of them are large.
    pub bold: bool,
    /// The field that sets the width.
    pub width: usize,
    /// Lines no wider than this, in the units of that field, show only in the backdrop.
    pub least: f64,
    pub colour: Colouring,
    /// The features that are marked as closed.
    pub closed: Vec<usize>,
    pub fields: Vec<Field>,
    /// Points per feature.
    sizes: Vec<usize>,
    #[serde(skip)]
    points: Vec<Point>,
    /// The points on the grid, each as its difference from the one before.
    steps: Vec<i64>,
}

impl Layer {
    /// A layer of these shapes, with no field yet.
    pub fn new<'a>(name: &str, shapes: impl Iterator<Item = &'a [Point]>) -> Self {
        let mut layer = Self { name: name.into(), named: true, ..Self::default() };
        for shape in shapes {
            layer.sizes.push(shape.len());
            layer.points.extend_from_slice(shape);
        }
        layer
    }

    /// A layer of these points, with no field yet.
    pub fn dots<'a>(name: &str, points: impl Iterator<Item = &'a [Point]>) -> Self {
        Self { dots: true, named: false, ..Self::new(name, points) }
    }

    /// Moves each dot that has a direction, as (east, north), to the right of it.
    pub fn directions(&mut self, directions: impl Iterator<Item = Option<Point>>) {
        self.bearings =
            directions.map(|to| to.map(|[east, north]| east.atan2(north).to_degrees() as i16)).collect();
    }

    /// Adds a field of numbers, rounded as they are shown, and returns its index. NaN is no value.
    pub fn numbers(&mut self, heading: Heading, values: impl Iterator<Item = f64>) -> usize {
        let scale = 10_f64.powi(heading.digits.unwrap_or(0).into());
        let values = Values::Numbers(values.map(|value| Short((value * scale).round() / scale)).collect());
        self.fields.push(Field { heading, texts: None, values });
        self.fields.len() - 1
    }

    /// Adds the field that says which features are `closed` or `new`.
    pub fn states(&mut self, states: impl Iterator<Item = &'static str>) {
        let states: Vec<&str> = states.collect();
        self.closed = (0..states.len()).filter(|&at| states[at] == "closed").collect();
        self.texts("State", states.into_iter());
    }

    /// Adds a field of text that differs from feature to feature.
    pub fn ids<'a>(&mut self, label: &str, ids: impl Iterator<Item = &'a str>) {
        let values = Values::Ids(ids.map(str::to_owned).collect());
        self.fields.push(Field { heading: Heading::text(label), texts: None, values });
    }

    /// Adds a field of text that repeats; each text is stored once.
    pub fn texts<'a>(&mut self, label: &str, values: impl Iterator<Item = &'a str>) {
        let (mut texts, mut known) = (Vec::new(), FxHashMap::default());
        let index = |text: &'a str| {
            *known.entry(text).or_insert_with(|| {
                texts.push(text.to_owned());
                texts.len() - 1
            })
        };
        let values = Values::Indices(values.map(index).collect());
        self.fields.push(Field { heading: Heading::text(label), texts: Some(texts), values });
    }
}

/// Colours by class of a field's value.
#[derive(Default, Serialize)]
pub(crate) struct Colouring {
    field: usize,
    /// The lower end of every class but the first.
    breaks: Vec<f64>,
    /// Label and colour.
    classes: Vec<(String, &'static str)>,
    /// The colour of a feature with no value.
    plain: &'static str,
}

impl Colouring {
    pub fn plain(plain: &'static str) -> Self {
        Self { plain, ..Self::default() }
    }

    /// Classes labelled by their ends; there is one more colour than there are breaks.
    pub fn ranges(field: usize, breaks: &[f64], colours: &[&'static str]) -> Self {
        let label = |class: usize| match (class.checked_sub(1).map(|below| breaks[below]), breaks.get(class))
        {
            (Some(low), Some(high)) => format!("{low} to {high}"),
            (Some(low), None) => format!("{low} or more"),
            (None, Some(high)) => format!("under {high}"),
            (None, None) => "any".into(),
        };
        let classes = colours.iter().enumerate().map(|(class, &colour)| (label(class), colour)).collect();
        Self { field, breaks: breaks.to_vec(), classes, plain: "#8d99a6" }
    }

    pub fn labelled(field: usize, breaks: &[f64], classes: &[(&str, &'static str)]) -> Self {
        let classes = classes.iter().map(|&(label, colour)| (label.to_owned(), colour)).collect();
        Self { classes, ..Self::ranges(field, breaks, &[]) }
    }

    /// Classes that hold about equally many of the values, with ends rounded to tenths.
    pub fn quantiles(field: usize, values: impl Iterator<Item = f64>, colours: &[&'static str]) -> Self {
        let mut values: Vec<f64> = values.filter(|value| value.is_finite()).collect();
        values.sort_by(f64::total_cmp);
        let end =
            |class: usize| Some((values.get(class * values.len() / colours.len())? * 10.0).round() / 10.0);
        let mut breaks: Vec<f64> = (1..colours.len()).filter_map(end).collect();
        breaks.dedup();
        Self::ranges(field, &breaks, &colours[..=breaks.len()])
    }
}

#[derive(Serialize)]
pub(crate) struct Field {
    #[serde(flatten)]
    heading: Heading,
    texts: Option<Vec<String>>,
    values: Values,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Values {
    Numbers(Vec<Short>),
    Ids(Vec<String>),
    Indices(Vec<usize>),
}

/// A number written without `.0` when it is whole.
struct Short(f64);

impl Serialize for Short {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let whole = self.0 as i64;
        if whole as f64 == self.0 {
            serializer.serialize_i64(whole)
        } else {
            serializer.serialize_f64(self.0)
        }
    }
}
