use std::io::{IsTerminal, Read};

use clap::Args;
use zeroize::Zeroizing;

use super::{Outcome, block_on};
use crate::BoxError;
use crate::authentication::MemoryUser;
use crate::password::{Algorithm, Hasher, Hashers, LONGEST_PASSWORD};

#[derive(Args, Debug)]
pub(super) struct HashPassword {
    #[arg(long, default_value = "argon2id", value_parser = ["argon2id", "argon2i", "bcrypt"])]
    algorithm: String,
    /// bcrypt's cost
    #[arg(long, default_value_t = 13)]
    cost: u32,
}

impl HashPassword {
    pub(super) fn run(self) -> Outcome {
        let algorithm = Algorithm::from_name(&self.algorithm).ok_or("unknown algorithm")?;
        let hashers = Hashers::builder()
            .default(Hasher::new(algorithm).cost(self.cost))
            .build()?;
        let password = if std::io::stdin().is_terminal() {
            prompted()?
        } else {
            piped()?
        };
        Ok(block_on(hashers.hash::<MemoryUser>(&password))?? + "\n")
    }
}

fn prompted() -> Result<Zeroizing<String>, BoxError> {
    let password = Zeroizing::new(rpassword::prompt_password("Password: ")?);
    if password != Zeroizing::new(rpassword::prompt_password("Again: ")?) {
        return Err("the two passwords differ".into());
    }
    Ok(password)
}

/// Without the end of its line.
fn piped() -> Result<Zeroizing<String>, BoxError> {
    let mut text = Zeroizing::new(String::new());
    let read = std::io::stdin()
        .take(2 * LONGEST_PASSWORD as u64)
        .read_to_string(&mut text);
    read.map_err(|error| format!("the password cannot be read: {error}"))?;
    let mut lines = text.trim_start_matches('\u{feff}').lines();
    let password = Zeroizing::new(lines.next().unwrap_or("").to_owned());
    if lines.any(|line| !line.is_empty()) {
        return Err("the input has more than one line".into());
    }
    Ok(password)
}
