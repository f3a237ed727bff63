//! After changing a message, run with `TRYBUILD=overwrite` and read the new `.stderr` files.

use std::fs;
use std::path::Path;

#[test]
fn mistakes_do_not_compile_and_odd_shapes_do() {
    let cases = trybuild::TestCases::new();
    cases.compile_fail("fail/*.rs");
    // Here the compiler adds errors of its own, before a macro of ours can speak.
    cases.compile_fail("foreign/*.rs");
    cases.pass("pass/*.rs");
}

#[test]
fn one_mistake_gives_one_error() {
    for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("fail")).unwrap() {
        let path = entry.unwrap().path();
        if path
            .extension()
            .is_some_and(|extension| extension == "stderr")
        {
            let text = fs::read_to_string(&path).unwrap();
            assert_eq!(
                text.lines()
                    .filter(|line| line.starts_with("error"))
                    .count(),
                1,
                "{}",
                path.display()
            );
        }
    }
}
