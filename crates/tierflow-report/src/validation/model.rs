//! What the calibration changed in the model, and how the model now responds.

use crate::page::{Block, Heading, Row, Section, TOP, capitalised, figure};
use serde_json::json;
use tierflow_fit::Family;
use tierflow_fit::internal::account::{Account, Movement};

pub(super) fn sections(account: &Account) -> Vec<Section> {
    let behaviour = "These say how people choose, so scenarios respond through them. The true value lies within two \
                     standard errors about 19 times in 20, if the model's form is right.";
    let classes = "Local corrections: factors on the times and capacities of whole classes of road.";
    let sections = [
        parameters(account, Family::Behaviour, "Behaviour", behaviour),
        parameters(account, Family::Network, "Classes of road", classes),
        corrections(account),
        Some(confounded(account)),
        Some(movement(&account.matrix)),
        elasticities(account),
    ];
    sections.into_iter().flatten().collect()
}

fn table(title: &str, note: &str, columns: Vec<Heading>, rows: Vec<Row>) -> Option<Section> {
    (!rows.is_empty()).then(|| Section::new(title, note, vec![Block::Table { columns, rows }]))
}

fn parameters(account: &Account, family: Family, title: &str, note: &str) -> Option<Section> {
    let is_own = |group: Family| (group == Family::Network) == (family == Family::Network);
    let rows = account.parameters.iter().filter(|parameter| is_own(parameter.group)).map(|parameter| {
        let text = |value: f64| figure(value, if parameter.value.abs() >= 1000.0 { 0 } else { 2 });
        let error = parameter.standard_error.map(text);
        json!([parameter.name, text(parameter.start), text(parameter.value), error, parameter.note]).into()
    });
    let mut columns = vec![Heading::text("Parameter")];
    columns.extend(["Start", "Fitted", "Standard error"].map(|name| Heading::number(name, 0)));
    columns.push(Heading::text(""));
    table(title, note, columns, rows.collect()).map(Section::wide)
}

fn corrections(account: &Account) -> Option<Section> {
    let rows = account.corrections.iter().map(|group| {
        json!([capitalised(group.name), group.parameters, 100.0 * group.strength, 100.0 * group.typical])
            .into()
    });
    let mut columns = vec![Heading::text("Group"), Heading::number("Number", 0)];
    columns.extend(["Allowed", "Used"].map(|name| Heading::number(name, 1).percent()));
    let note = "These mend the model's data and explain no behaviour. Allowed is the spread that best predicted one fitted \
                site from the others; used is the root mean square change. corrections.csv lists them.";
    table("Local corrections", note, columns, rows.collect())
}

fn confounded(account: &Account) -> Section {
    let title = "What the observations cannot tell apart";
    let idle = account.parameters.iter().filter(|parameter| parameter.note == "not informed").count();
    let idle = format!(
        "They say next to nothing about {idle} of the {} named parameters.",
        account.parameters.len()
    );
    let rows = account
        .confounded
        .iter()
        .take(TOP)
        .map(|pair| json!([pair.parameters.join(" and "), pair.correlation]).into());
    let columns = vec![Heading::text("Pair"), Heading::change("Correlation", 2)];
    let note = format!(
        "A change in one of each pair is nearly undone by one in the other, so trust only their joint effect. {idle}"
    );
    table(title, &note, columns, rows.collect()).unwrap_or_else(|| {
        Section::new(title, format!("No two parameters have a correlation beyond 0.9. {idle}"), Vec::new())
    })
}

fn movement(matrix: &Movement) -> Section {
    let lines = [
        ("Cells", matrix.cells),
        ("Trips from each zone", matrix.origins),
        ("Trips to each zone", matrix.destinations),
    ];
    let rows = lines.map(|(name, line)| {
        json!([name, line.map(|line| line.slope), line.map(|line| line.r_squared)]).into()
    });
    let columns =
        vec![Heading::text("Fitted against before"), Heading::number("Slope", 3), Heading::number("r²", 3)];
    let lengths = matrix
        .mean_km
        .map(|[before, after]| format!(", and their mean length from {before:.2} to {after:.2} km"));
    let [before, after] = matrix.trips.map(|trips| figure(trips, 0));
    let note = format!("Trips went from {before} to {after} an hour{}.", lengths.unwrap_or_default());
    Section::new("How far the matrix moved", note, vec![Block::Table { columns, rows: rows.into() }])
}

fn elasticities(account: &Account) -> Option<Section> {
    let rows = account
        .elasticities
        .iter()
        .map(|found| json!([capitalised(found.name), found.value, found.note]).into());
    let columns = vec![Heading::text("Response of"), Heading::change("Elasticity", 2), Heading::text("")];
    let note = "The percentage change for a rise of 1%, from solving the fitted model again with 10% more.";
    table("Elasticities", note, columns, rows.collect())
}
