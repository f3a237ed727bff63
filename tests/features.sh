#!/usr/bin/env bash
# Lints the library with no feature, with each feature alone, and with each pair that shares code.
set -euo pipefail
cd "$(dirname "$0")/.."
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$PWD/target}

# Add a pair when the code of one feature has a `cfg` on another.
PAIRS=(
    sql,uuid sql,time sql,chrono sql,rust_decimal sql,testing sql,console
    yaml,two-factor yaml,oidc yaml,jwt yaml,ldap yaml,passkeys oidc,two-factor oidc,passkeys
    axum,console axum,profiler axum,testing axum,tonic axum,actix-web actix-firewalls,profiler
    http,sqlite http,minijinja http,testing redis,ldap
)
mapfile -t features < <(sed -n '/^\[features\]/,/^\[[a-z]/s/^\([a-z0-9_-]*\) = .*/\1/p' core/Cargo.toml)

# Use a separate workspace with the standard resolver. Ours unifies features, so one that only the
# tests turn on would hide that the library forgot it.
root=$CARGO_TARGET_DIR/features
rm -rf "$root" && mkdir -p "$root"
ln -s "$PWD"/{core,macros,clippy.toml,README.md} "$root"
cp Cargo.lock "$root"
sed -e 's/^resolver = .*/resolver = "3"/' -e 's/^members = .*/members = ["core", "macros"]/' \
    Cargo.toml >"$root/Cargo.toml"

for set in '' "${features[@]}" "${PAIRS[@]}"; do
    echo "features: ${set:-none}"
    cargo clippy -q --manifest-path "$root/Cargo.toml" -p assize --features "$set" -- -D warnings
done
