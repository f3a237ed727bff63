//! Prints the times and their ratios. `--chart FILE` also draws them.
//!
//! `--only NAME` runs just that contender 1,000 times, for a profiler.

use std::error::Error;
use std::path::Path;

use assize::Authorizer;
use decisions::by_hand::{self, MATCH};
use decisions::ours::Ours;
use decisions::workload::{CHECKS, Workload};
use decisions::{chart, own_rules, rules, scaling};
use harness::Target::{AtLeast, AtMost};
use harness::{print_ratio, print_ratio_header, race};

const CONSTANT: &str = "assize constant";
const LITERAL: &str = "assize string";
const GUARDED_BY_CONSTANT: &str = "assize guard with a constant";
const GUARDED: &str = "assize guard with a string";
const WITH_VETO: &str = "assize with a veto too";
const NEW_SECURITY: &str = "assize new Security and check";

const RUN_TIME: &str = "assize run-time attribute";
const AWAITED: &str = "assize is_granted_async";
const EXPLAINED: &str = "assize decide";

fn main() -> Result<(), Box<dyn Error>> {
    let workload = Workload::generate();
    let ours = Ours::new(
        &workload,
        Authorizer::builder().without::<scaling::BanList>(),
    );
    let with_veto = Ours::new(&workload, Authorizer::builder());
    let mut contenders = vec![
        by_hand::plain_match(&workload),
        by_hand::erased_call(&workload),
        by_hand::match_with_a_ban(&workload),
        ours.constant(CONSTANT),
        ours.guarded_by_constant(GUARDED_BY_CONSTANT),
        ours.with_a_new_security(NEW_SECURITY),
        ours.literal(LITERAL),
        ours.guarded(GUARDED),
        ours.run_time(RUN_TIME),
        ours.awaited(AWAITED),
        with_veto.literal(WITH_VETO),
        ours.explained(EXPLAINED),
        by_hand::naive_scan(&workload),
    ];
    contenders.extend(rules::contenders(&workload, &ours));
    let first_peer = contenders.len();
    #[cfg(feature = "peers")]
    contenders.extend(decisions::peers::all(&workload)?);

    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let chart_path = match arguments.as_slice() {
        [] => None,
        [flag, path] if flag == "--chart" => Some(Path::new(path)),
        [flag, name] if flag == "--only" => {
            let contender = contenders
                .iter_mut()
                .find(|contender| contender.name == name)
                .ok_or("no such contender")?;
            (0..1_000).for_each(|_| (contender.run)());
            return Ok(());
        }
        _ => return Err("usage: decisions [--chart FILE | --only NAME]".into()),
    };

    let medians = race(&mut contenders);
    let times: Vec<_> = contenders
        .iter()
        .zip(medians)
        .map(|(contender, run)| (contender.name, run / CHECKS as f64))
        .collect();
    println!("| contender | ns a decision |\n| --- | --- |");
    for (name, time) in &times {
        println!("| {name} | {time:.1} |");
    }
    print_ratios(&times, &times[first_peer..], &workload, &ours);
    chart_path.map_or(Ok(()), |path| chart::draw(path, &times))
}

fn print_ratios(
    times: &[(&str, f64)],
    peers: &[(&str, f64)],
    workload: &Workload,
    ours: &Ours<'_>,
) {
    let time = |name: &str| {
        times
            .iter()
            .find(|(other, _)| other.starts_with(name))
            .map_or(f64::NAN, |found| found.1)
    };
    print_ratio_header();
    for (case, baseline, most) in [
        (CONSTANT, MATCH, 3.0),
        (GUARDED_BY_CONSTANT, MATCH, 3.0),
        (GUARDED, MATCH, 4.5),
        (LITERAL, MATCH, 6.0),
        (RUN_TIME, MATCH, 6.0),
        (WITH_VETO, by_hand::MATCH_WITH_A_BAN, 12.0),
        (NEW_SECURITY, LITERAL, 3.0),
        (rules::RULE, rules::BOOL, 3.0),
    ] {
        print_ratio(
            &format!("{case} / {baseline}"),
            time(case) / time(baseline),
            AtMost(most),
        );
    }
    let own = race(&mut own_rules::contenders(workload, ours));
    print_ratio(
        "own rules: constant / `match`",
        own[1] / own[0],
        AtMost(3.0),
    );
    print_ratio("own rules: string / `match`", own[2] / own[0], AtMost(6.0));

    print_ratio(
        "`is_granted_async` / `is_granted`",
        time(AWAITED) / time(LITERAL),
        AtMost(2.0),
    );
    if let Some(fastest) = peers.iter().map(|peer| peer.1).reduce(f64::min) {
        print_ratio(
            "fastest peer / constant",
            fastest / time(CONSTANT),
            AtLeast(25.0),
        );
        print_ratio(
            "gatehouse / `decide`",
            time("gatehouse") / time(EXPLAINED),
            AtLeast(1.0),
        );
    }
    print_ratio("4,000 routes / 40", scaling::routes(), AtMost(1.3));
    print_ratio(
        "`has_role`, 1,000 roles / 10",
        scaling::roles(),
        AtMost(1.3),
    );
    print_ratio(
        "throughput, two threads / one",
        // The threads share the authorizer and every `Security`.
        scaling::threads(|| [ours.literal(""), ours.guarded(""), ours.constant("")]),
        AtLeast(1.8),
    );
    // A control: if this misses its target too, the machine did not have two free cores.
    print_ratio(
        "the same without assize",
        scaling::threads(|| {
            [
                by_hand::erased_call(workload),
                by_hand::plain_match(workload),
            ]
        }),
        AtLeast(1.8),
    );
    print_ratio(
        "`build()` time, 4,000 voters / 400",
        scaling::build_time(),
        AtMost(12.0),
    );
}
