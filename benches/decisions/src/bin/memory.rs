//! The memory of `build()`. A program apart, because the counting allocator would slow the peers.

use decisions::scaling::build;
use harness::{Target, print_ratio, print_ratio_header};

fn main() {
    let [small, large] = [400, 4_000].map(|voters| {
        let mut authorizer = None;
        let used = allocation_counter::measure(|| authorizer = Some(build(voters)));
        println!(
            "{voters} voters: {} KiB kept, {} KiB at the peak",
            used.bytes_current / 1024,
            used.bytes_max / 1024
        );
        used
    });
    print_ratio_header();
    let (kept, peak) = (
        large.bytes_current as f64 / small.bytes_current as f64,
        large.bytes_max as f64 / small.bytes_max as f64,
    );
    print_ratio(
        "`build()` memory kept, 4,000 voters / 400",
        kept,
        Target::AtMost(12.0),
    );
    print_ratio(
        "`build()` peak memory, 4,000 voters / 400",
        peak,
        Target::AtMost(12.0),
    );
}
