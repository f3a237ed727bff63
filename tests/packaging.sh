#!/usr/bin/env bash
# Does what a new user does, outside the checkout and without our lock file: builds the README's
# first example and installs the command, from the packaged crates and from a git URL. It then
# tests the extension crates in both ways, and builds what the makers write and each step of the tutorial.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'jobs -p | xargs -r kill; rm -rf "$scratch"' EXIT
cd "$scratch"
# With the checkout's folder and profile, dependencies that it has built are not built again.
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$checkout/target}
export CARGO_PROFILE_DEV_DEBUG=false CARGO_PROFILE_DEV_DEBUG_ASSERTIONS=false CARGO_PROFILE_DEV_OVERFLOW_CHECKS=true

mkdir repository packages
tar -C "$checkout" --exclude=target --exclude=.git -cf - . | tar -C repository -xf -
git -C repository init -q
git -C repository add .
git -C repository -c user.name=test -c user.email=test@example.invalid commit -qm Snapshot

# The packages are built below. `-m` gives their files today's date, so that no old build is reused.
extensions=(assize-{accounts,diesel,graphql,utoipa})
crates=(assize assize-macros "${extensions[@]}")
cargo package --no-verify --target-dir target --manifest-path repository/Cargo.toml "${crates[@]/#/--package=}"
for crate in "${crates[@]}"; do
    mkdir packages/$crate
    tar -C packages/$crate --strip-components=1 -mxzf target/package/$crate-[0-9]*.crate
    ls packages/$crate/{LICENSE-APACHE,LICENSE-MIT,README.md}
    rm packages/$crate/Cargo.lock
done
packaged_macros=(--config "patch.crates-io.assize-macros.path='$scratch/packages/assize-macros'")
packaged_assize=(--config "patch.crates-io.assize.path='$scratch/packages/assize'")

# RUSTFLAGS would apply to the dependencies too, and have them built again.
export RUSTC_WORKSPACE_WRAPPER=$scratch/deny-warnings
printf '#!/bin/sh\nexec "$@" -D warnings\n' >"$RUSTC_WORKSPACE_WRAPPER"
chmod +x "$RUSTC_WORKSPACE_WRAPPER"

# blocks LANGUAGE [NUMBER]: the code blocks of the Markdown on standard input, or one of them.
blocks() {
    awk -v fence="\`\`\`$1" -v wanted="${2:-}" '
        /^```/ { inside = $0 == fence; seen += inside; next }
        inside && (wanted == "" || seen == wanted)'
}

# try NAME DEPENDENCY [CARGO_OPTION]...
try() {
    local name=$1 dependency=$2 options=("${@:3}")
    cargo new -q --vcs none "$name"
    echo "assize = { $dependency }" >>"$name/Cargo.toml"
    blocks rust 1 <"$checkout/README.md" >"$name/src/main.rs"
    diff <(cd "$name" && cargo run "${options[@]}") <(blocks text 1 <"$checkout/README.md")
    "$name-command/bin/assize" check "$checkout/examples/blog/security.yaml" >/dev/null
}

cargo install --debug --features cli --root packaged-command --path packages/assize "${packaged_macros[@]}"
try packaged "path = '$scratch/packages/assize'" "${packaged_macros[@]}"

cargo install --debug --features cli --root git-command --git "file://$scratch/repository" assize
try git "git = 'file://$scratch/repository'"

url=file://$scratch/repository
PATH=$scratch/git-command/bin:$PATH

new_crate() {
    cd "$scratch" && cargo new -q --vcs none "$1" && cd "$1"
}

# try_extensions NAME SOURCE [CARGO_OPTION]...: runs the extensions' own tests in a new crate that
# depends on them. In SOURCE, @ stands for a crate's name.
try_extensions() {
    local source=$2 crate
    new_crate "$1"
    for crate in "${crates[@]}"; do
        case $crate in
        assize | assize-diesel) echo "$crate = { ${source/@/$crate}, features = ['sqlite'] }" ;;
        assize-macros) ;;
        *) echo "$crate = { ${source/@/$crate} }" ;;
        esac >>Cargo.toml
    done
    cat >>Cargo.toml <<'TOML'
async-graphql = { version = "7", default-features = false, features = ["dataloader"] }
axum = { version = "0.8", default-features = false }
diesel = { version = "2.4", default-features = false }
futures-util = "0.3"
serde_json = "1"
sqlx = { version = "0.9", default-features = false, features = ["derive"] }
tokio = { version = "1", features = ["macros", "rt-multi-thread"] }
tower = { version = "0.5", features = ["util"] }
utoipa = "6"

# The Diesel test is compiled only under this name.
[features]
default = ["sqlite"]
sqlite = []
TOML
    mkdir tests && cp "$checkout"/core/extensions/*/tests/*.rs tests
    cargo test "${@:3}" --test '*'
}

try_extensions packaged-extensions "path = '$scratch/packages/@'" "${packaged_macros[@]}" "${packaged_assize[@]}"
try_extensions git-extensions "git = '$url'"

# make MAKER [OPTION]...: runs it and the commands that it prints, and keeps its output in `advice`.
make() {
    assize make "$@" >advice
    blocks sh <advice | sed "s|URL_OF_ITS_REPOSITORY|$url|" | bash -e
}

# The macros must find the crate under another name.
new_crate renamed
echo "authz = { package = 'assize', git = '$url' }" >>Cargo.toml
blocks rust 1 <"$checkout/README.md" | sed 's/assize::/authz::/' >src/main.rs
diff <(cargo run) <(blocks text 1 <"$checkout/README.md")

# Linked from C with the manual's flags, a static library must keep the veto of another crate.
new_crate library
cargo new -q --vcs none --lib ../bans
echo "assize = { git = '$url' }" | tee -a Cargo.toml >>../bans/Cargo.toml
printf 'bans.path = "../bans"\n[lib]\ncrate-type = ["staticlib"]\n' >>Cargo.toml
cat >../bans/src/lib.rs <<'RUST'
#[assize::voter(any, veto)]
pub struct Ban;

impl Ban {
    fn decide(&self, _: Option<&dyn assize::User>) -> bool {
        false
    }
}
RUST
rm src/main.rs && cat >src/lib.rs <<'RUST'
#[unsafe(no_mangle)]
pub extern "C" fn is_banned() -> bool {
    let built = assize::Authorizer::builder().require::<bans::Ban>().build();
    built.is_ok_and(|it| !it.security(assize::Token::anonymous()).is_granted("PUBLIC_ACCESS", &()))
}
RUST
cargo build
echo '_Bool is_banned(void); int main(void) { return !is_banned(); }' >main.c
cc main.c -Wl,--whole-archive "$CARGO_TARGET_DIR/debug/liblibrary.a" -Wl,--no-whole-archive -lm -o main
./main

# A type to fill in must compile, and deny.
new_crate types
for maker in user 'user Type' authenticator 'voter Post --attrs VIEW,post.edit'; do
    make $maker
    blocks rust 1 <advice >>modules
done
cat modules - >src/main.rs <<'RUST'

#[derive(assize::Subject)]
pub struct Post;

fn main() {
    let guest = assize::Authorizer::builder().build().unwrap().security(assize::Token::anonymous());
    let refusal = guest.deny_unless_granted("post.edit", &Post).unwrap_err();
    assert_eq!(refusal.cause(), assize::Cause::Denied);
}
RUST
cargo run

# wait_for TEXT: prints the first line of the server's output that holds it.
wait_for() {
    for _ in {1..100}; do grep -m1 "$1" output && return || sleep 0.1; done
    cat output >&2 && false
}

# Completes the crate from the last maker's advice alone, and starts it.
serve() {
    blocks toml <advice >>Cargo.toml
    blocks rust <advice >src/main.rs
    cargo fmt --check
    cargo build
    ADDRESS=127.0.0.1:0 "$CARGO_TARGET_DIR/debug/${PWD##*/}" >output 2>&1 &
    origin=$(wait_for '^Open ' | grep -o 'http://[^/]*')
}

browse() {
    curl -sS --noproxy '*' --fail-with-body --location --cookie jar --cookie-jar jar "$@"
}

# submit PAGE ACTION FIELD=VALUE...: posts the page's last form, and prints the page that follows.
submit() {
    local token fields=("${@:3}")
    token=$(browse "$origin$1" | sed -n 's/.*"_csrf_token".* value="\([^"]*\)".*/\1/p' | tail -1)
    browse "$origin$2" --data-urlencode "_csrf_token=$token" ${fields[@]/#/--data-urlencode }
}

expect() {
    local page
    page=$(cat)
    [[ $page == *"$1"* ]] || { echo "expected \"$1\" in: $page" && false; }
}

new_crate login
make login-form
serve
curl -s --noproxy '*' -o /dev/null -w '%{http_code}' "$origin/register" | expect 404
submit /login /login _username=admin _password=a-wrong-password | expect 'Invalid credentials.'

# Both makers in one crate, as the second release's manual has it.
new_crate registration
make login-form
make registration-form --verify-email
serve
submit /register /register name=reader email=reader@example.com password=a-long-password | expect 'We have written'
link=$(wait_for '?token=')
submit "${link#"$origin"}" /register/verify "token=${link#*token=}" | expect 'Your account is ready.'
rm jar
submit /login /login _username=reader _password=a-long-password | expect 'Hello, reader.'

# The tutorial as a script. A block goes to the file that the line before it names, and each step is compiled.
cd "$scratch"
awk -v url="$url" '
    /^```/ && inside { if (inside == "file") print "END_OF_FILE"; inside = ""; next }
    /^```sh/ { inside = "commands"; next }
    /^```(html|rust|sql|toml)/ { inside = "file"; print "cat " (/toml/ ? ">>" : ">") file " <<\047END_OF_FILE\047"; next }
    inside == "commands" { sub(/--git URL/, "--git " url) }
    inside { print; next }
    /`:$/ { count = split($0, parts, "`"); file = parts[count - 1] }
    /^\*\*Try it/ { print /cargo test/ ? "cargo test" : "cargo build" }
' "$checkout/docs/tutorial.md" | bash -e
diff -r tutorial/src "$checkout/examples/tutorial/src"

cd tutorial
sed -i 's/is_granted("EDIT"/is_granted("EDTI"/' src/publishing.rs
diff <(timeout 120 cargo run -q 2>&1) <(blocks text 1 <"$checkout/docs/tutorial.md")
