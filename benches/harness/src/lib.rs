//! Times contenders in alternating rounds, so that a noisy moment falls on all of them alike.

use std::fmt;
use std::time::{Duration, Instant};

const ROUNDS: usize = 101;
const SLICE: Duration = Duration::from_millis(4);

pub struct Contender<'a> {
    pub name: &'static str,
    pub run: Box<dyn FnMut() + 'a>,
}

impl<'a> Contender<'a> {
    pub fn new(name: &'static str, run: impl FnMut() + 'a) -> Self {
        Self {
            name,
            run: Box::new(run),
        }
    }

    fn seconds(&mut self, repeats: u32) -> f64 {
        let start = Instant::now();
        for _ in 0..repeats {
            (self.run)();
        }
        start.elapsed().as_secs_f64() / f64::from(repeats)
    }
}

/// The median nanoseconds of one run of each contender.
pub fn race(contenders: &mut [Contender<'_>]) -> Vec<f64> {
    let repeats: Vec<u32> = contenders
        .iter_mut()
        .map(|contender| (SLICE.as_secs_f64() / contender.seconds(3)).ceil() as u32)
        .collect();
    let mut samples = vec![Vec::new(); contenders.len()];
    for _ in 0..ROUNDS {
        for (index, contender) in contenders.iter_mut().enumerate() {
            samples[index].push(contender.seconds(repeats[index]) * 1e9);
        }
    }
    samples.into_iter().map(median).collect()
}

pub fn median(mut samples: Vec<f64>) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[samples.len() / 2]
}

#[derive(Clone, Copy)]
pub enum Target {
    AtMost(f64),
    AtLeast(f64),
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::AtMost(bound) => write!(f, "at most {bound}"),
            Self::AtLeast(bound) => write!(f, "at least {bound}"),
        }
    }
}

pub fn print_ratio_header() {
    println!("\n| case | ratio | target | |\n| --- | --- | --- | --- |");
}

pub fn print_ratio(case: &str, ratio: f64, target: Target) {
    let is_met = match target {
        Target::AtMost(bound) => ratio <= bound,
        Target::AtLeast(bound) => ratio >= bound,
    };
    println!(
        "| {case} | {ratio:.2} | {target} | {} |",
        if is_met { "met" } else { "missed" }
    );
}
