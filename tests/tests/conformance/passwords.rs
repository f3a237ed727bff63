use std::collections::HashMap;

use assize::password::{Algorithm, Hasher, Hashers};
use assize_tests::users::Member;
use serde::Deserialize;

use crate::conformance::vectors::{Outcome, expect};

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Options {
    algorithm: String,
    cost: Option<u32>,
    time_cost: Option<u32>,
    memory_cost: Option<u32>,
    hash_algorithm: Option<String>,
    iterations: Option<u32>,
    key_length: Option<usize>,
    encode_as_base64: Option<bool>,
    ignore_case: Option<bool>,
    #[serde(default)]
    migrate_from: Vec<String>,
}

#[derive(Deserialize)]
pub(crate) struct Case {
    hasher: Options,
    #[serde(default)]
    named_hashers: HashMap<String, Options>,
    password: String,
    salt: Option<String>,
    hash: String,
    verifies: bool,
    needs_rehash: bool,
}

fn hasher(options: &Options, named: &HashMap<String, Options>) -> Hasher {
    let algorithm = |name: &String| Algorithm::from_name(name).expect("a known algorithm");
    let mut hasher = Hasher::new(algorithm(&options.algorithm));
    macro_rules! set {
        ($($option:ident),*) => {$(
            if let Some(value) = options.$option {
                hasher = hasher.$option(value);
            }
        )*};
    }
    set!(
        cost,
        time_cost,
        memory_cost,
        iterations,
        key_length,
        encode_as_base64,
        ignore_case
    );
    if let Some(name) = &options.hash_algorithm {
        hasher = hasher.hash_algorithm(algorithm(name));
    }
    options.migrate_from.iter().fold(hasher, |main, name| {
        main.migrate_from(match named.get(name) {
            Some(older) => self::hasher(older, named),
            None => Hasher::new(algorithm(name)),
        })
    })
}

pub(crate) fn password(case: Case) -> Outcome {
    let builder = Hashers::builder().default(hasher(&case.hasher, &case.named_hashers));
    let hashers = builder.build().map_err(|error| error.to_string())?;
    let user = Member {
        salt: case.salt,
        ..Member::new("user", &case.hash)
    };
    let runtime = tokio::runtime::Builder::new_current_thread()
        .build()
        .unwrap();
    let verifies = runtime.block_on(hashers.verify(&user, &case.password));
    expect(
        "verifies",
        verifies.map_err(|error| error.to_string())?,
        case.verifies,
    )?;
    expect(
        "needs_rehash",
        hashers.needs_rehash(&user),
        case.needs_rehash,
    )
}
