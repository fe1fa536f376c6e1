#!/bin/sh
# Founds the network of compose.yaml: prepare.sh FOLDER [OWNER]
# It makes every key in one place, which suits one organisation. Others join with their own.
set -eu
net=$1
config=$(cd "$(dirname "$0")/config" && pwd)
[ ! -e "$net/operator/genesis.json" ] || exit 0
umask 077
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p "$net/operator" "$net/postgres"

privity network init "$work" --participants 2 >/dev/null

new_certificate() {
    openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 825 "$@" \
        2>"$work/errors" || { cat "$work/errors" >&2; exit 1; }
}

new_certificate -subj "/CN=Privity authority" -addext keyUsage=critical,keyCertSign \
    -keyout "$net/operator/ca-key.pem" -out "$work/ca.pem"
openssl genpkey -algorithm ed25519 -out "$net/operator/issuer-key.pem"

# new_node NAME ROLE KEYS
new_node() {
    mkdir -p "$net/$1"
    cp "$config/$2.toml" "$net/$1/config.toml"
    cp "$work/$3" "$net/$1/keys.json"
    cp "$work/ca.pem" "$work/genesis.json" "$net/$1"
}

certify() {
    new_certificate -subj "/CN=$1" -CA "$work/ca.pem" -CAkey "$net/operator/ca-key.pem" \
        -addext basicConstraints=critical,CA:FALSE \
        -addext "subjectAltName=DNS:$1,DNS:localhost,IP:127.0.0.1" \
        -keyout "$net/$1/key.pem" -out "$net/$1/certificate.pem"
}

new_database() {
    openssl rand -hex 24 >"$net/$1/postgres-password"
    cat <<END
CREATE ROLE $1 LOGIN PASSWORD '$(cat "$net/$1/postgres-password")';
CREATE DATABASE $1 OWNER $1;
REVOKE CONNECT ON DATABASE $1 FROM PUBLIC;
END
}

for name in sequencer sequencer2; do
    new_node "$name" sequencer sequencer/keys.json
    certify "$name"
done
new_node mediator mediator mediator/keys.json
for name in p1 p2; do
    new_node "$name" participant "$name/keys.json"
    certify "$name"
    openssl pkey -in "$net/operator/issuer-key.pem" -pubout -out "$net/$name/issuer.pem"
done
for name in mediator p1 p2; do new_database "$name"; done >"$net/postgres/nodes.sql"
openssl rand -hex 24 >"$net/postgres/password"
# Only the database's container mounts this folder, and reads it as a user of its own.
chmod -R a+rX "$net/postgres"

# Last, so that its genesis shows that all is done.
new_node operator operator operator-keys.json
for name in operator sequencer sequencer2 mediator p1 p2; do
    chmod 700 "$net/$name"
    [ $# -lt 2 ] || chown -R "$2:$2" "$net/$name"
done
