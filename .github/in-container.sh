#!/bin/sh
# Builds and tests in the workflow's Linux containers, as root.
set -eu

if [ -f /etc/alpine-release ]; then
  # Unlike rustup's, Alpine's Rust links musl dynamically, which both an addon and bindgen need.
  apk add --no-cache build-base linux-headers clang-dev cargo
  npm run build
  echo "$PORTABLE_TESTS" | xargs npx ava
else
  apt-get update
  apt-get install --yes --no-install-recommends libclang-dev python3-pip
  curl --proto '=https' --silent --show-error --fail https://sh.rustup.rs | sh -s -- -y
  git config --global --add safe.directory "$PWD"
  PATH="$HOME/.cargo/bin:$PATH" .ci/run
fi
