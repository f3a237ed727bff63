//! The memory of such a list. A program apart, because the counting allocator slows what it counts.

use harness::{Target, print_ratio, print_ratio_header};
use lists::{Members, boards, filter, memberships, security};

fn main() -> std::io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().build()?;
    let security = security(Members::InMemory(memberships(10_000)));
    let [few, many] = [1_000, 10_000].map(|count| {
        let boards = boards(count);
        let peak =
            allocation_counter::measure(|| runtime.block_on(filter(&security, &boards))).bytes_max;
        println!("{count} items: {} KiB at the peak", peak / 1024);
        peak as f64
    });
    print_ratio_header();
    print_ratio(
        "peak memory, 10,000 items / 1,000",
        many / few,
        Target::AtMost(11.0),
    );
    Ok(())
}
