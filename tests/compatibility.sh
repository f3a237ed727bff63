#!/usr/bin/env bash
# Builds the examples and integration tests of each release against today's library, with warnings
# denied, and runs them.
#
#   tests/compatibility.sh             the tests that need no server
#   tests/compatibility.sh --servers   the others too, each release on new servers
set -euo pipefail
cd "$(dirname "$0")/.."
checkout=$PWD

RELEASES=(696e0fd 59556f6)

# Released tests that expected a bug, which the comment above each describes. Each has a corrected
# version in today's tests.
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
    # A browser got a refusal as bare text.
    refusals::a_rule_a_guard_and_a_handler_get_one_treatment
    # Each guest who asked for a CSRF token took room in the session store.
    sessions::s9_floods_of_visitors_and_of_one_users_logins_log_nobody_else_out
)
corrected_in_59556f6=(
    # A login from code was accepted while impersonating, and made the impersonator that user.
    fixation::no_id_from_before_a_login_is_logged_in_after_it
    # A password without its code ended the login that the user had.
    model::memory_with_a_second_factor
    # htmx was redirected to the login page, which it swapped into a part of the page.
    browsers::requests::a_redirect_never_repeats_an_unsafe_method
    # A browser got a refusal as bare text.
    refusals::a_rule_a_guard_and_a_handler_get_one_treatment
    # A login that had passed no factor outlasted the set-up of one in another browser.
    second_factor::a_factor_is_set_up_used_and_asked_for_again_and_another_browser_is_ended
    # An access token whose `nbf` was five seconds ahead was refused.
    tokens::only_a_token_that_is_right_in_every_way_logs_in
)

export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$checkout/target}

# table NAME FILE: the lines of a table in a manifest.
table() { sed -n "/^\[$1\]/,/^\[/{/^\[/!p}" "$2"; }

# Cargo builds a dependency again for each set of its features. These empty packages depend on what
# today's packages do, so the sets are those that `cargo test` has built already.
add_stand_ins() {
    local root=$1 manifest name features
    for manifest in {tests,ui-tests,examples/*}/Cargo.toml; do
        name=stand-in-$(basename "$(dirname "$manifest")")
        mkdir -p "$root/stand-ins/$name/src"
        touch -r Cargo.toml "$root/stand-ins/$name/src/lib.rs"
        {
            printf '[package]\nname = "%s"\nedition.workspace = true\n[lib]\ntest = false\n' "$name"
            for kind in dependencies dev-dependencies build-dependencies; do
                echo "[$kind]" && table $kind "$manifest"
            done
        } >"$root/stand-ins/$name/Cargo.toml"
    done
    features=$(table features core/Cargo.toml | sed -n 's|^\([a-z0-9_-]*\) = .*|"assize/\1",|p')
    printf '[features]\nall = [%s]\n' "$features" >>"$root/stand-ins/stand-in-tests/Cargo.toml"
}

# Makes a workspace of today's library and the release's packages. The library keeps its place in
# the workspace and the release lies one folder down, so cargo reuses the one and not the other.
lay_out() {
    local release=$1 root=$2
    rm -rf "$root" && mkdir -p "$root/$release"
    git archive "$release" | tar -x -C "$root/$release"
    ln -s "$checkout"/{core,macros,README.md} "$root"
    ln -sf "$checkout/tests/services.sh" "$root/$release/tests"
    # These two test the repository's layout and manual, not the library.
    rm -f "$root/$release"/tests/tests/{layout,manual}.rs

    local members="\"$release/examples/*\", \"$release/tests\", \"$release/tests/downstream/*\""
    sed -e "s|^members = .*|members = [\"core\", \"core/extensions/*\", \"macros\", \"stand-ins/*\", $members]|" \
        -e "s|path = \"tests\"|path = \"$release/tests\"|" Cargo.toml >"$root/Cargo.toml"
    rm "$root/$release"/{.,core,macros}/Cargo.toml
    cp Cargo.lock "$root"
    add_stand_ins "$root"
    find "$root/$release"/{examples,tests} -name Cargo.toml -exec sed -i \
        -e "s|path = \"[./]*/core\"|path = \"$root/core\"|" \
        -e '/^\[lints/,/^workspace = true\|^unsafe_code = /c [lints.rust]\nwarnings = "deny"\nunreachable_pub = "warn"' {} +
}

for release in "${RELEASES[@]}"; do
    if ! git cat-file -e "$release^{commit}" 2>/dev/null; then
        echo "skipped: the history does not hold the release $release"
        continue
    fi
    root=$CARGO_TARGET_DIR/compatibility/$release
    lay_out "$release" "$root"
    declare -n corrected=corrected_in_$release
    run=(cargo test --manifest-path "$root/Cargo.toml" --workspace --exclude={assize,assize-macros,assize-accounts,assize-diesel,assize-graphql,assize-utoipa}
        --all-features --tests --no-fail-fast -- --exact "${corrected[@]/#/--skip=}")
    "${run[@]}"
    # One at a time, because some tests stop a server.
    [ "${1:-}" != --servers ] || tests/services.sh run "${run[@]}" --ignored --test-threads=1
done
