#!/usr/bin/env bash
# Builds the stack for a Cortex-M4, outside the checkout, and prints the library's path. A second run takes a moment.
set -euo pipefail
cd "$(dirname "$0")"
cache=${XDG_CACHE_HOME:-$HOME/.cache}/fhirwick
target=thumbv7em-none-eabi
version=1.95.0
flags=()

if [ ! -d "$(rustc --print sysroot)/lib/rustlib/$target" ]; then
  # With no standard library for the target, one is built from the sources that conda-forge's Rust comes with.
  rust=$cache/rust-$version
  if [ ! -d "$rust/lib/rustlib/src" ]; then
    command -v micromamba >/dev/null || { echo "Run 'rustup target add $target', or install micromamba." >&2; exit 1; }
    micromamba create --quiet --yes --no-deps --prefix "$rust" --channel conda-forge \
      "rust=$version" "rust-src=$version" "rust-std-$(rustc --print host-tuple)=$version" >&2
  fi
  export PATH=$rust/bin:$PATH RUSTC=$rust/bin/rustc RUSTC_BOOTSTRAP=1
  flags=(-Zbuild-std=core)
fi

cargo build --quiet --locked --release --target "$target" --target-dir "$cache/trouble" "${flags[@]}"
echo "$cache/trouble/$target/release/libfhirwick_ble.a"
