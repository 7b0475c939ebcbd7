//! The spellings of speeds, counts, heights and durations in tags.

const KMH_PER_MPH: f64 = 1.609344;
const KMH_PER_KNOT: f64 = 1.852;

/// Zone codes that differ from the usual urban 50, rural 90, trunk 110 and motorway 130 km/h.
const NATIONAL_SPEEDS: [(&str, f64); 27] = [
    ("at:rural", 100.0),
    ("at:trunk", 100.0),
    ("be:motorway", 120.0),
    ("be-bru:urban", 30.0),
    ("be-vlg:rural", 70.0),
    ("by:urban", 60.0),
    ("ch:motorway", 120.0),
    ("ch:rural", 80.0),
    ("ch:trunk", 100.0),
    ("de:living_street", 7.0),
    ("de:rural", 100.0),
    ("dk:rural", 80.0),
    ("fr:rural", 80.0),
    ("gb:motorway", 70.0 * KMH_PER_MPH),
    ("gb:nsl_dual", 70.0 * KMH_PER_MPH),
    ("gb:nsl_restricted", 30.0 * KMH_PER_MPH),
    ("gb:nsl_single", 60.0 * KMH_PER_MPH),
    ("gb:rural", 60.0 * KMH_PER_MPH),
    ("gb:urban", 30.0 * KMH_PER_MPH),
    ("nl:rural", 80.0),
    ("nl:trunk", 100.0),
    ("no:rural", 80.0),
    ("pl:motorway", 140.0),
    ("ro:trunk", 100.0),
    ("ru:living_street", 20.0),
    ("ru:motorway", 110.0),
    ("ru:urban", 60.0),
];

/// Splits `12.5 mph` into its number and the rest.
fn leading_number(text: &str) -> Option<(f64, &str)> {
    let end = text.find(|letter: char| !letter.is_ascii_digit() && letter != '.').unwrap_or(text.len());
    Some((text[..end].parse().ok()?, text[end..].trim()))
}

/// The lowest limit of a list, in km/h. Zero, absurd and unreadable items count as absent.
pub(super) fn maxspeed_kmh(value: &str) -> Option<f64> {
    let speeds = value.split([';', '|']).filter_map(|item| one_speed(&item.trim().to_ascii_lowercase()));
    speeds.filter(|speed| (1.0..=300.0).contains(speed)).reduce(f64::min)
}

fn one_speed(text: &str) -> Option<f64> {
    if let Some((number, unit)) = leading_number(text) {
        return match unit {
            "" | "km/h" | "kmh" | "kph" => Some(number),
            "mph" => Some(number * KMH_PER_MPH),
            "knots" => Some(number * KMH_PER_KNOT),
            _ => None,
        };
    }
    let code = text.strip_prefix("uk:").map_or_else(|| text.to_owned(), |zone| format!("gb:{zone}"));
    if let Some(&(_, speed)) = NATIONAL_SPEEDS.iter().find(|(name, _)| *name == code) {
        return Some(speed);
    }
    let (country, zone) = code.split_once(':').unwrap_or(("", &code));
    match zone {
        "urban" => Some(50.0),
        "rural" => Some(90.0),
        "trunk" => Some(110.0),
        "motorway" => Some(130.0),
        "none" => Some(140.0),
        "walk" => Some(5.0),
        "living_street" => Some(10.0),
        // `DE:zone30`, `DE:zone:30` and `DE:30`.
        _ => {
            let number: u8 = zone.trim_start_matches("zone").trim_start_matches(':').parse().ok()?;
            Some(f64::from(number) * if country == "gb" { KMH_PER_MPH } else { 1.0 })
        }
    }
}

/// The lowest count of a list. The widest toll plazas have some fifty lanes.
pub(super) fn lane_count(value: &str) -> Option<f64> {
    let counts = value.split(';').filter_map(|item| item.trim().parse().ok());
    counts.filter(|count| (0.0..=50.0).contains(count)).reduce(f64::min)
}

/// `2.1`, `2.1 m`, `7 ft` or `6'6"`, in metres.
pub(super) fn metres(value: &str) -> Option<f64> {
    let (number, unit) = leading_number(value)?;
    match unit {
        "" | "m" => Some(number),
        "ft" => Some(number * 0.3048),
        _ => {
            let inches = leading_number(unit.strip_prefix('\'')?.trim()).map_or(0.0, |(inches, _)| inches);
            Some(number * 0.3048 + inches * 0.0254)
        }
    }
}

/// Minutes, `H:MM`, `H:MM:SS` or ISO 8601, in minutes; at most a week.
pub(super) fn duration_minutes(value: &str) -> Option<f64> {
    let minutes = if let Some(period) = value.strip_prefix('P') {
        let (days, time) = period.split_once('T').unwrap_or((period, ""));
        units(days, &[('D', 1440.0)])? + units(time, &[('H', 60.0), ('M', 1.0), ('S', 1.0 / 60.0)])?
    } else {
        let parts: Vec<f64> = value.split(':').map(|part| part.trim().parse().ok()).collect::<Option<_>>()?;
        match parts[..] {
            [minutes] => minutes,
            [hours, minutes] => hours * 60.0 + minutes,
            [hours, minutes, seconds] => hours * 60.0 + minutes + seconds / 60.0,
            _ => return None,
        }
    };
    (minutes > 0.0 && minutes <= 7.0 * 1440.0).then_some(minutes)
}

fn units(mut text: &str, scales: &[(char, f64)]) -> Option<f64> {
    let mut total = 0.0;
    for &(letter, scale) in scales {
        if let Some((number, rest)) = text.split_once(letter) {
            total += number.parse::<f64>().ok()? * scale;
            text = rest;
        }
    }
    text.is_empty().then_some(total)
}
