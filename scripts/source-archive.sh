#!/usr/bin/env bash
# Packs the tracked files and every crate they need, for building with no network.
#
#   scripts/source-archive.sh [DIRECTORY]     writes DIRECTORY/shen-VERSION-source.tar.gz
destination=$(realpath "${1:-.}")
# shellcheck source=scripts/common.sh
source "$(dirname "$0")/common.sh"

name=shen-$(sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml | head -n 1)
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT

mkdir -p "$stage/$name/.cargo"
git ls-files -z | tar --null -T - -cf - | tar -xf - -C "$stage/$name"
cargo vendor --locked --quiet --respect-source-config "$stage/$name/vendor"
cat >>"$stage/$name/.cargo/config.toml" <<'END'
[source.crates-io]
replace-with = "vendored"

[source.vendored]
directory = "vendor"

[net]
offline = true
END
tar -czf "$destination/$name-source.tar.gz" -C "$stage" "$name"
echo "$destination/$name-source.tar.gz"
