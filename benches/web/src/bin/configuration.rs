//! How the time to load a `security.yaml` and build its layer grows with its rules.

use assize::Authorizer;
use assize::config::{Bindings, Loader};
use harness::{Contender, Target, print_ratio, print_ratio_header, race};

fn main() {
    let sized = |count: usize| {
        let rules: String = (0..count)
            .map(|n| {
                format!("    - {{ path: '^/area{n}/[0-9]+/edit$', roles: [ROLE_A, '%role%'] }}\n")
            })
            .collect();
        let file = format!("parameters: {{ role: ROLE_B }}\nsecurity:\n  access_control:\n{rules}");
        Contender::new("load", move || {
            let config = Loader::new()
                .load("security.yaml", &file)
                .expect("a sound file");
            let layer = config
                .layer(Authorizer::builder(), &Bindings::new())
                .expect("nothing to bind")
                .build();
            assert_eq!(layer.expect("a sound set-up").rules().len(), count);
        })
    };
    let times = race(&mut [sized(200), sized(2_000)]);
    println!(
        "200 rules: {:.0} ms; 2,000 rules: {:.0} ms",
        times[0] / 1e6,
        times[1] / 1e6
    );
    print_ratio_header();
    print_ratio(
        "2,000 rules / 200",
        times[1] / times[0],
        Target::AtMost(12.0),
    );
}
