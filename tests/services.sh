#!/usr/bin/env bash
# Runs the tests that need real servers, on throwaway instances bound to loopback.
#
#   tests/services.sh [FILTER]          install what is missing, start, test, stop
#   tests/services.sh run COMMAND...    the same around another command, with MariaDB for MySQL
#   tests/services.sh start|stop NAME   for the tests of outages
#
# The tests with `mysql` in their names run twice: on MariaDB, and then on MySQL 8.
set -euo pipefail
# The tests of earlier releases call this script through a link.
cd "$(dirname "$(realpath "$0")")/.."
PATH=$PATH:/usr/sbin
SERVERS=(ldap postgres pgbouncer mysql redis nginx haproxy caddy oidc glewlwyd)
MYSQL_8=${XDG_CACHE_HOME:-$HOME/.cache}/assize/mysql-8

install_missing() {
    local missing=() package as_root=()
    for package in slapd openssl curl postgresql pgbouncer mariadb-server redis-server nginx haproxy caddy \
        chromium chromium-driver oathtool python3-aiosmtpd glewlwyd sqlite3; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
    done
    command -v npm >/dev/null || missing+=(npm)
    [ ${#missing[@]} -gt 0 ] || return 0
    [ "$(id -u)" -eq 0 ] || as_root=(sudo)
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# Debian has no MySQL, so it comes from conda-forge.
install_mysql_8() {
    [ -x "$MYSQL_8/bin/mysqld" ] ||
        micromamba create -q -y -p "$MYSQL_8" --override-channels -c conda-forge mysql-server=8 >/dev/null
}

is_listening() { (exec 3<>"/dev/tcp/127.0.0.1/$1") 2>/dev/null; }

port() { cat "$ASSIZE_SERVICES/$1.port"; }

# Picks a port below the ephemeral range, so that no outgoing connection takes it while its server
# is stopped.
choose_port() {
    local candidate
    while candidate=$((20000 + RANDOM % 12000)); do
        is_listening $candidate || grep -qsx $candidate "$ASSIZE_SERVICES"/*.port || break
    done
    echo $candidate >"$ASSIZE_SERVICES/$1.port"
}

wait_until() {
    for _ in $(seq 600); do
        "$@" && return
        sleep 0.1
    done
    echo "gave up waiting for: $*" >&2
    tail -n 20 "$ASSIZE_SERVICES"/*.log >&2
    return 1
}

has_ended() { ! grep -qs '^State:\s*[^Z[:space:]]' "/proc/$1/status"; }

# PostgreSQL refuses to run as root.
postgres_tool() {
    local tool
    tool=$(printf '%s\n' /usr/lib/postgresql/*/bin/"$1" | sort -V | tail -n 1)
    shift
    if [ "$(id -u)" -eq 0 ]; then (cd / && runuser -u postgres -- "$tool" "$@"); else "$tool" "$@"; fi
}

# Copies a fixture, with the folder for @DIR@ and a port for @name@.
fill_in() {
    local file edits=(-e "s|@DIR@|$ASSIZE_SERVICES|g")
    for file in "$ASSIZE_SERVICES"/*.port; do
        edits+=(-e "s|@$(basename "$file" .port)@|$(cat "$file")|g")
    done
    sed "${edits[@]}" "tests/fixtures/$1" >"$ASSIZE_SERVICES/$1"
}

prepare() {
    local dir=$ASSIZE_SERVICES name
    # The proxies pass requests on to `app` and `other-app`, where a test listens.
    for name in "${SERVERS[@]}" ldaps rediss app other-app; do choose_port "$name"; done
    mkdir "$dir"/{ldap,postgres,pgbouncer,mysql,redis,nginx,caddy,glewlwyd}

    for name in ca other-ca; do
        openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj "/CN=$name" \
            -keyout "$dir/$name.key" -out "$dir/$name.pem"
    done
    openssl req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=server -CA "$dir/ca.pem" -CAkey "$dir/ca.key" \
        -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE \
        -keyout "$dir/server.key" -out "$dir/server.pem"
    openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 \
        -subj '/O=Example, Inc./CN=A client/emailAddress=user' -CA "$dir/ca.pem" -CAkey "$dir/ca.key" \
        -addext basicConstraints=CA:FALSE -keyout "$dir/client.key" -out "$dir/client.pem"
    cat "$dir/server.pem" "$dir/server.key" >"$dir/server-and-key.pem"
    for name in slapd.conf pgbouncer.ini nginx.conf haproxy.cfg Caddyfile glewlwyd.conf; do fill_in $name; done
    sqlite3 "$dir/glewlwyd.db" </usr/share/dbconfig-common/data/glewlwyd/install/sqlite3
    echo '"assize" ""' >"$dir/pgbouncer-users.txt"
    slapadd -f "$dir/slapd.conf" -l tests/fixtures/directory.ldif

    if [ "$(id -u)" -eq 0 ]; then chmod 711 "$dir" && chown postgres "$dir"/{postgres,pgbouncer}; fi
    postgres_tool initdb -D "$dir/postgres" -U assize -A trust -E UTF8 --no-sync
    mariadb-install-db --no-defaults --datadir="$dir/mysql" --user="$(id -un)" \
        --auth-root-authentication-method=normal
}

start() {
    local dir=$ASSIZE_SERVICES
    case $1 in
    ldap) slapd -f "$dir/slapd.conf" -h "ldap://127.0.0.1:$(port ldap) ldaps://127.0.0.1:$(port ldaps)" ;;
    postgres)
        postgres_tool pg_ctl start -w -D "$dir/postgres" -o "-h 127.0.0.1 -p $(port postgres) -k '' -F"
        ;;
    pgbouncer)
        local as_user=()
        [ "$(id -u)" -ne 0 ] || as_user=(--user postgres)
        pgbouncer "${as_user[@]}" "$dir/pgbouncer.ini" &
        echo $! >"$dir/pgbouncer.pid"
        ;;
    mysql)
        local server=(mariadbd --no-defaults --datadir="$dir/mysql")
        [ ! -d "$dir/mysql-8" ] || server=("$MYSQL_8/bin/mysqld" --no-defaults --datadir="$dir/mysql-8" --mysqlx=0 --skip-log-bin)
        "${server[@]}" --user="$(id -un)" --bind-address=127.0.0.1 \
            --port="$(port mysql)" --socket="$dir/mysql.sock" --pid-file="$dir/mysql.pid" \
            --character-set-server=utf8mb4 --innodb-flush-log-at-trx-commit=2 &
        wait_until mariadb --no-defaults -S "$dir/mysql.sock" -u root -e 'CREATE DATABASE IF NOT EXISTS assize'
        ;;
    redis)
        redis-server --bind 127.0.0.1 --port "$(port redis)" --dir "$dir/redis" --appendonly yes \
            --tls-port "$(port rediss)" --tls-cert-file "$dir/server.pem" --tls-key-file "$dir/server.key" \
            --tls-ca-cert-file "$dir/ca.pem" --tls-auth-clients optional \
            --daemonize yes --pidfile "$dir/redis.pid"
        ;;
    nginx) nginx -e stderr -p "$dir/nginx" -c "$dir/nginx.conf" ;;
    haproxy) haproxy -D -p "$dir/haproxy.pid" -f "$dir/haproxy.cfg" ;;
    caddy)
        HOME=$dir/caddy caddy run --config "$dir/Caddyfile" --adapter caddyfile &
        echo $! >"$dir/caddy.pid"
        ;;
    oidc)
        node tests/oidc-provider/provider.js "$(port oidc)" "$(port app)" &
        echo $! >"$dir/oidc.pid"
        ;;
    glewlwyd)
        glewlwyd -c "$dir/glewlwyd.conf" &
        echo $! >"$dir/glewlwyd.pid"
        ;;
    esac </dev/null >>"$dir/$1.log" 2>&1
    wait_until is_listening "$(port "$1")"
}

stop() {
    local pid
    if [ "$1" = postgres ]; then
        postgres_tool pg_ctl stop -w -m fast -D "$ASSIZE_SERVICES/postgres" >/dev/null
    elif pid=$(cat "$ASSIZE_SERVICES/$1.pid"); then
        kill "$pid"
        wait_until has_ended "$pid"
    fi
}

clean_up() {
    for server in "${SERVERS[@]}"; do stop "$server" 2>/dev/null || true; done
    rm -rf "$ASSIZE_SERVICES"
}

# MySQL 8 takes over MariaDB's name and port, so the tests need not know which one is running.
replace_mariadb_with_mysql_8() {
    stop mysql
    "$MYSQL_8/bin/mysqld" --no-defaults --datadir="$ASSIZE_SERVICES/mysql-8" --user="$(id -un)" \
        --initialize-insecure >>"$ASSIZE_SERVICES/mysql.log" 2>&1
    start mysql
}

# One at a time, because some tests stop a server.
test_with_servers() {
    cargo test --workspace --all-features --tests --no-fail-fast -- --ignored --test-threads=1 "$@"
}

test_on_both_mysqls() {
    local listed names
    test_with_servers "$@"
    listed=$(test_with_servers --list "$@" 2>/dev/null)
    mapfile -t names < <(sed -n '/mysql/s/: test$//p' <<<"$listed")
    if [ ${#names[@]} -eq 0 ]; then
        return
    elif install_mysql_8; then
        replace_mariadb_with_mysql_8
        echo "On MySQL 8:"
        test_with_servers --exact "${names[@]}"
    else
        echo "skipped: ${#names[@]} tests on MySQL 8, which micromamba could not install from conda-forge"
    fi
}

case ${1:-} in
start | stop) "$1" "$2"; exit ;;
run) shift ;;
*) set -- test_on_both_mysqls "$@" ;;
esac

install_missing
for package in accessibility oidc-provider openapi-validator; do
    (cd tests/$package && { npm ls >/dev/null 2>&1 || npm ci --ignore-scripts --no-audit --no-fund; })
done
ASSIZE_SERVICES=$(mktemp -d)
export ASSIZE_SERVICES
trap 'tail -n 20 "$ASSIZE_SERVICES"/*.log >&2; clean_up' EXIT
prepare >"$ASSIZE_SERVICES/prepare.log" 2>&1
for server in "${SERVERS[@]}"; do start "$server"; done
trap clean_up EXIT

ASSIZE_LDAP=ldap://127.0.0.1:$(port ldap) \
    ASSIZE_LDAPS=ldaps://127.0.0.1:$(port ldaps) \
    ASSIZE_POSTGRES=postgres://assize@127.0.0.1:$(port postgres)/postgres \
    ASSIZE_PGBOUNCER=postgres://assize@127.0.0.1:$(port pgbouncer)/postgres \
    ASSIZE_MYSQL=mysql://root@127.0.0.1:$(port mysql)/assize \
    ASSIZE_REDIS=redis://127.0.0.1:$(port redis) \
    ASSIZE_REDISS=rediss://127.0.0.1:$(port rediss) \
    "$@"
