#!/usr/bin/env bash
# Builds the examples and integration tests of each release against today's library, with warnings
# denied, and runs them. Under `tests/services.sh run`, it runs those that need a server too.
set -euo pipefail
cd "$(dirname "$0")/.."
checkout=$PWD

RELEASES=(696e0fd)

# Released tests whose expected value was itself a fault. Each has a successor in today's tests.
corrected_in_696e0fd=(
    # The request on which an impersonation lapsed ran as the real user.
    impersonation::s4_it_ends_with_the_right_the_real_login_or_the_other_account
    # `is_granted` of an attribute that no voter handles was false, which `not` made true.
    expressions
    # A firewall of Symfony's older system without `anonymous` did not load.
    mistakes::a5_each_kind_of_mistake_has_its_message
    # A mistake in the program answered 503, like an outage.
    rules::a_rule_that_needs_an_address_or_a_host_refuses_without_one
    throttling::l6_the_folded_name_is_counted_with_the_address_on_every_way_in
    tokens::a_claim_of_the_request_cannot_replace_a_fact_of_the_credentials
    # A synchronous guard behind a lazy firewall answered 500.
    refusals::a_lazy_firewall_loads_on_demand_and_takes_no_user_for_a_guest
    # A remember-me cookie that the logout would never see was accepted.
    remember_me::options_shape_the_cookie_and_say_when_it_is_given
    # Each guest who asked for a CSRF token took room in the session store.
    sessions::s9_floods_of_visitors_and_of_one_users_logins_log_nobody_else_out
)

export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$checkout/target}

# The release lies one folder down, so that cargo does not take its packages for today's and can
# still reuse the dependencies that it has built.
lay_out() {
    local release=$1 root=$2
    rm -rf "$root" && mkdir -p "$root/$release"
    git archive "$release" | tar -x -C "$root/$release"
    sed -e "s|^members = .*|members = [\"$release/examples/*\", \"$release/tests\", \"$release/tests/downstream/*\"]|" \
        -e "s#path = \"\(core\\|macros\)\", version = \"[^\"]*\"#path = \"$checkout/\1\"#" \
        -e "s|path = \"tests\"|path = \"$release/tests\"|" \
        -e 's|^\[workspace.lints.rust\]|&\nwarnings = "deny"|' \
        "$root/$release/Cargo.toml" >"$root/Cargo.toml"
    rm "$root/$release/Cargo.toml"
    # Some packages name the library by a relative path, and the layout test reads it.
    for shared in core macros docs tests/services.sh; do
        rm -r "${root:?}/$release/$shared"
        ln -s "$checkout/$shared" "$root/$release/$shared"
    done
    find "$root/$release" -name Cargo.toml -exec sed -i "s|path = \"[./]*/core\"|path = \"$checkout/core\"|" {} +
    cp Cargo.lock "$root"
}

for release in "${RELEASES[@]}"; do
    if ! git cat-file -e "$release^{commit}" 2>/dev/null; then
        echo "skipped: the history does not hold the release $release"
        continue
    fi
    root=$CARGO_TARGET_DIR/compatibility/$release
    lay_out "$release" "$root"
    declare -n corrected=corrected_in_$release
    run=(cargo test --manifest-path "$root/Cargo.toml" --workspace --all-features --tests --no-fail-fast
        -- --exact "${corrected[@]/#/--skip=}")
    "${run[@]}"
    # One at a time, because some tests stop a server.
    [ -z "${ASSIZE_SERVICES:-}" ] || "${run[@]}" --ignored --test-threads=1
done
