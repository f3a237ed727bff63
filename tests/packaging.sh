#!/usr/bin/env bash
# Does what a new user does, outside the checkout and without our lock file: builds the README's
# first example and installs the command, from the packaged crates and from a git URL.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
export CARGO_TARGET_DIR=$scratch/target CARGO_PROFILE_DEV_DEBUG=false

mkdir repository packages
tar -C "$checkout" --exclude=target --exclude=.git -cf - . | tar -C repository -xf -
git -C repository init -q
git -C repository add .
git -C repository -c user.name=test -c user.email=test@example.invalid commit -qm Snapshot

cargo package --manifest-path repository/Cargo.toml -p assize-macros -p assize
for crate in target/package/*.crate; do tar -C packages -xzf "$crate"; done
mv packages/assize-macros-* packages/macros
mv packages/assize-* packages/core
ls packages/{core,macros}/{LICENSE-APACHE,LICENSE-MIT,README.md}
rm packages/*/Cargo.lock
packaged_macros=(--config "patch.crates-io.assize-macros.path='$scratch/packages/macros'")

export RUSTFLAGS='-D warnings'

# try NAME DEPENDENCY [CARGO_OPTION]...
try() {
    local name=$1 dependency=$2 options=("${@:3}")
    cargo new -q --vcs none "$name"
    echo "assize = { $dependency }" >>"$name/Cargo.toml"
    awk '/^```/ && inside { exit } inside; /^```rust/ { inside = 1 }' "$checkout/README.md" >"$name/src/main.rs"
    [ "$(cd "$name" && cargo run "${options[@]}")" = Final ]
    "$name-command/bin/assize" check "$checkout/examples/blog/security.yaml" >/dev/null
}

cargo install --debug --features cli --root packaged-command --path packages/core "${packaged_macros[@]}"
try packaged "path = '$scratch/packages/core'" "${packaged_macros[@]}"

cargo install --debug --features cli --root git-command --git "file://$scratch/repository" assize
try git "git = 'file://$scratch/repository'"

# What `assize make` writes must compile, and deny.
cd git
for kind in user authenticator 'voter Post --attrs VIEW,post.edit'; do ../git-command/bin/assize make $kind; done
sed -i 's/^assize = {/& features = ["http"],/' Cargo.toml
cat >src/main.rs <<'RUST'
pub mod account;
pub mod app_authenticator;
pub mod post_voter;

#[derive(assize::Subject)]
pub struct Post;

fn main() {
    let _ = (account::AccountProvider, app_authenticator::AppAuthenticator);
    let guest = assize::Authorizer::builder().build().unwrap().security(assize::Token::anonymous());
    let refusal = guest.deny_unless_granted("post.edit", &Post).unwrap_err();
    assert_eq!(refusal.cause(), assize::Cause::Denied);
}
RUST
cargo run
