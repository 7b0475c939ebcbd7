//! What a user should look into: observations that contradict each other, inform nothing, or look wrong.

use tierflow_files::table::quoted;

use super::account::{Account, Observation};
use super::fit::Fitted;
use super::jacobian::{Jacobian, Subject};
use super::observe::Evidence;
use crate::geh;

const CONTRADICTED: &str = "contradicts another count of the same traffic";
const IDLE: &str = "informs nothing: the model has no traffic there that could change";
const OUTLIER: &str = "far from what the other observations allow, so it was given little weight";

/// Two counts differ, and a count is far off, above this GEH.
const FAR: f64 = 10.0;
/// A site with less trust than this is over three standard deviations off.
const LOW_TRUST: f64 = 0.4;
/// A row is idle if all parameters at their usual strengths move it by less than this.
const IDLE_DEVIATION: f64 = 0.01;
/// A target is missed beyond this many standard errors.
const MISSED: f64 = 3.0;
/// Counts are in another unit if their sum is this many times the model's, or the model's theirs.
const OTHER_UNIT: f64 = 4.0;
const NAMED: usize = 3;

/// Whether nothing that may move has an effect, for each row of the Jacobian.
fn idle_rows(jacobian: &Jacobian, usual: &[f64]) -> Vec<bool> {
    let variance = |row: usize| -> f64 {
        jacobian.kernels.iter().zip(usual).map(|(kernel, usual)| usual * usual * kernel[(row, row)]).sum()
    };
    (0..jacobian.rows.len()).map(|row| variance(row) < IDLE_DEVIATION.powi(2)).collect()
}

/// Notes the counts among `rows`, which has the counts and then the targets, and the targets that inform nothing.
pub(super) fn annotate(
    rows: &mut [Observation],
    evidence: &Evidence,
    fitted: &Fitted,
    jacobian: Option<&Jacobian>,
    usual: &[f64],
) {
    let counts = evidence.counts.len();
    for (site, members) in evidence.sites.iter().enumerate() {
        for row in members.iter().filter(|_| fitted.loss.trust[site] < LOW_TRUST) {
            let row = &mut rows[*row];
            row.note = if geh(row.observed, row.after) > FAR { OUTLIER } else { "" };
        }
    }
    // Flows that are equal both before and after are the same traffic: on one link, or with no junction between.
    let mut order: Vec<usize> = (0..counts).filter(|&at| rows[at].before > 1.0).collect();
    order.sort_by(|&a, &b| rows[a].before.total_cmp(&rows[b].before));
    let is_equal = |a: f64, b: f64| (a - b).abs() <= 1e-9 * a;
    let alike: Vec<&[usize]> = order.chunk_by(|&a, &b| is_equal(rows[a].before, rows[b].before)).collect();
    for group in alike {
        for &at in group {
            let row = &rows[at];
            let mut same = group.iter().map(|&at| &rows[at]).filter(|other| is_equal(row.after, other.after));
            if same.any(|other| geh(row.observed, other.observed) > FAR) {
                rows[at].note = CONTRADICTED;
            }
        }
    }
    let Some(jacobian) = jacobian else { return };
    let idle = idle_rows(jacobian, usual);
    for (subject, own) in &jacobian.subjects {
        for member in (0..own.len()).filter(|member| idle[own.start + member]) {
            match *subject {
                Subject::Site(site) => rows[evidence.sites[site][member]].note = IDLE,
                Subject::Aim(aim) => rows[counts + aim].note = IDLE,
                Subject::Statistic(_) => {}
            }
        }
    }
}

pub(super) fn warnings(account: &Account) -> Vec<String> {
    let mut warnings = Vec::new();
    let list = |names: Vec<String>| {
        let more =
            if names.len() > NAMED { format!(" and {} more", names.len() - NAMED) } else { String::new() };
        (!names.is_empty()).then(|| format!("{}{more}", names[..names.len().min(NAMED)].join(", ")))
    };
    for (note, words) in [
        (CONTRADICTED, "these counts contradict each other, since the model has the same traffic on them"),
        (IDLE, "these observations inform nothing, since nothing that may move changes them"),
        (OUTLIER, "these counts look wrong, and were given little weight"),
    ] {
        let rows = account.observations.iter().filter(|row| row.note == note);
        let names = rows.map(|row| format!("{} ({:.0})", quoted(&row.id), row.observed)).collect();
        warnings.extend(list(names).map(|names| format!("{words}: {names}")));
    }
    let missed = account
        .targets
        .iter()
        .filter(|target| (target.fitted - target.observed).abs() > MISSED * target.error);
    let missed = missed.map(|target| {
        format!("{} {} ({:.3}, not {})", target.kind, quoted(&target.name), target.fitted, target.observed)
    });
    let words = "these targets were missed, so they contradict other observations or need more to move";
    warnings.extend(
        list(missed.collect())
            .filter(|_| account.stopped_by.is_none())
            .map(|names| format!("{words}: {names}")),
    );
    let shares: f64 = account
        .targets
        .iter()
        .filter(|target| target.kind == "mode_share")
        .map(|target| target.observed)
        .sum();
    warnings.extend(
        (shares > 1.02).then(|| format!("the mode shares contradict each other: they add up to {shares:.2}")),
    );
    let ratio = account.counts.as_ref().and_then(|counts| counts.agreement.before.modelled_over_observed());
    if let Some(ratio) = ratio.filter(|ratio| *ratio > 0.0 && ratio.max(ratio.recip()) > OTHER_UNIT) {
        warnings.push(format!(
            "the counts add up to {:.2} times the model's flows before fitting; if they are not per hour, give --count-factor",
            ratio.recip()
        ));
    }
    if let Some(stages) = account.counts.as_ref().map(|counts| &counts.agreement)
        && stages.held_out.as_ref().is_some_and(|held| {
            held.sites() == stages.before.sites()
                && held.rmse() > 1.02 * stages.before.rmse()
                && held.mean_geh() > 1.0
        })
    {
        warnings.push("fitting made the counts that it did not see worse: prefer the model as it was, or give more counts".into());
    }
    warnings
}
