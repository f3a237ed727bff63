//! What voters and guards add to a user's build and binary. It reads CPU time from Linux's `/proc`.

mod programs;

use std::error::Error;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use harness::median;

use self::programs::Item;

type Outcome<T> = Result<T, Box<dyn Error>>;

const ROUNDS: usize = 3;

/// The CPU time of all child processes that have been waited for.
fn cpu_seconds() -> Outcome<f64> {
    let stat = fs::read_to_string("/proc/self/stat")?;
    let after_the_name = stat.rsplit(") ").next().unwrap_or_default();
    let ticks = after_the_name
        .split(' ')
        .skip(13)
        .take(2)
        .map(str::parse::<f64>);
    Ok(ticks.sum::<Result<f64, _>>()? / 100.0)
}

struct Package(PathBuf);

impl Package {
    fn new() -> Outcome<Self> {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../target/footprint");
        fs::create_dir_all(folder.join("src"))?;
        fs::write(
            folder.join("Cargo.toml"),
            r#"workspace = {}
            package = { name = "footprint", edition = "2024" }
            dependencies.assize.path = "../../../core"
            dependencies.serde = { version = "1", features = ["derive"] }
            dependencies.serde_json = "1"
            profile.release.strip = true"#,
        )?;
        Ok(Self(folder))
    }

    fn cargo(&self, arguments: &[&str]) -> Outcome<f64> {
        let start = cpu_seconds()?;
        let status = Command::new("cargo")
            .args(arguments)
            .arg("--quiet")
            .env_remove("CARGO_INCREMENTAL")
            .env("CARGO_TARGET_DIR", "target")
            .current_dir(&self.0)
            .status()?;
        if !status.success() {
            return Err(format!("cargo {arguments:?} failed").into());
        }
        Ok(cpu_seconds()? - start)
    }

    fn rebuild(&self, program: &str, command: &[&str]) -> Outcome<f64> {
        fs::write(self.0.join("src/main.rs"), program)?;
        self.cargo(command)
    }

    /// The seconds of a check, of a first debug build, and of the build after an edit.
    fn times(&self, item: Item, count: usize) -> Outcome<[f64; 3]> {
        self.cargo(&["clean", "--package", "footprint"])?;
        Ok([
            self.rebuild(&item.program(count, 0), &["check"])?,
            self.rebuild(&item.program(count, 0), &["build"])?,
            self.rebuild(&item.program(count, 1), &["build"])?,
        ])
    }

    fn release_size(&self, item: Item) -> Outcome<u64> {
        self.rebuild(&item.program(100, 0), &["build", "--release"])?;
        Ok(fs::metadata(self.0.join("target/release/footprint"))?.len())
    }
}

fn main() -> Outcome<()> {
    let package = Package::new()?;
    for command in ["check", "build"] {
        package.rebuild(&Item::Voter.program(0, 0), &[command])?;
    }
    let programs = [
        ("nothing", Item::Voter, 0),
        ("100 structs with serde", Item::Serde, 100),
        ("100 voters and guards", Item::Voter, 100),
        ("1,000 voters and guards", Item::Voter, 1000),
    ];
    let mut samples = programs.map(|_| Vec::new());
    for _ in 0..ROUNDS {
        for ((_, item, count), samples) in programs.iter().zip(&mut samples) {
            samples.push(package.times(*item, *count)?);
        }
    }
    let medians = samples.map(|rounds| {
        [0, 1, 2].map(|column| median(rounds.iter().map(|times| times[column]).collect()))
    });

    println!("| the program has | `cargo check` | debug build | after a one-line edit |");
    println!("| --- | --- | --- | --- |");
    for ((name, ..), [check, build, rebuild]) in programs.iter().zip(medians) {
        println!("| {name} | {check:.2} s | {build:.2} s | {rebuild:.2} s |");
    }
    let [nothing, serde, hundred, thousand] = medians.map(|[_, build, _]| build);
    println!(
        "\nwhat 100 voters add / what 100 structs add: {:.2} (at most 1)",
        (hundred - nothing) / (serde - nothing)
    );
    println!("1,000 voters / 100: {:.1} (at most 11)", thousand / hundred);
    let added = package.release_size(Item::Voter)? - package.release_size(Item::Direct)?;
    println!(
        "100 voters add {} KiB to a stripped release binary",
        added / 1024
    );
    Ok(())
}
