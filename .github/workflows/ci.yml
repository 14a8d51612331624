# Builds and tests the addon on each platform, and packs a release. Only a tag such as v0.1.0 publishes it.
# This workflow has never run: see docs/installing.md.
name: CI

on:
  push:
    branches: [main]
    tags: ['v*']
  pull_request:

permissions:
  contents: read

defaults:
  run:
    shell: bash

env:
  # The tests that need nothing of Linux. With glibc, the whole of .ci/run runs instead.
  PORTABLE_TESTS: >-
    __test__/package/tarball.test.js __test__/package/imports.test.js __test__/compatibility/format.test.js
    __test__/store/model.test.js __test__/queue/behaviour.test.js __test__/exchange/embedded.test.js

jobs:
  build:
    name: ${{ matrix.platform }}
    strategy:
      fail-fast: false
      matrix:
        include:
          # Debian 12 sets the oldest glibc and libstdc++.
          - { platform: linux-x64-gnu, runner: ubuntu-24.04, image: 'node:22-bookworm' }
          - { platform: linux-arm64-gnu, runner: ubuntu-24.04-arm, image: 'node:22-bookworm' }
          - { platform: linux-x64-musl, runner: ubuntu-24.04, image: 'node:22-alpine' }
          - { platform: linux-arm64-musl, runner: ubuntu-24.04-arm, image: 'node:22-alpine' }
          - { platform: darwin-x64, runner: macos-15-intel }
          - { platform: darwin-arm64, runner: macos-15 }
          - { platform: win32-x64-msvc, runner: windows-2022 }
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 120
    steps:
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/cache@v5
        with:
          path: ~/.cache/rockery
          key: ${{ matrix.platform }}-${{ hashFiles('Cargo.lock', 'scripts/setup/**') }}

      - name: Build and test in a container
        if: matrix.image
        env:
          IMAGE: ${{ matrix.image }}
        # The tests of a full disk mount one in a user namespace, which Ubuntu and Docker both forbid by default.
        run: |
          mkdir -p ~/.cache/rockery
          sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0
          docker run --rm --init --security-opt seccomp=unconfined --security-opt apparmor=unconfined \
            --env CI --env PORTABLE_TESTS --volume ~/.cache/rockery:/root/.cache/rockery \
            --volume "$PWD:/rockery" --workdir /rockery "$IMAGE" sh .github/in-container.sh
          sudo chown -R "$USER" ~/.cache/rockery .

      - uses: actions/setup-node@v5
        if: ${{ !matrix.image }}
        with:
          node-version: 22
      - name: Build and test
        if: ${{ !matrix.image }}
        env:
          MACOSX_DEPLOYMENT_TARGET: '13.0'
        run: |
          rustup update stable --no-self-update
          npm run build
          xargs npx ava <<< "$PORTABLE_TESTS"

      - uses: actions/upload-artifact@v6
        with:
          name: addon-${{ matrix.platform }}
          path: rockery.${{ matrix.platform }}.*
          if-no-files-found: error

  assemble:
    needs: build
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-node@v5
        with:
          node-version: 22
      - uses: actions/download-artifact@v7
        with:
          pattern: addon-*
          merge-multiple: true
          path: addons
      - name: Check that the tag is the version
        if: github.ref_type == 'tag'
        run: test "$GITHUB_REF_NAME" = "v$(jq -r .version package.json)"
      # npm's provenance needs each package to name the repository that built it.
      - run: npm pkg set repository.type=git "repository.url=git+$GITHUB_SERVER_URL/$GITHUB_REPOSITORY.git"
      - run: npm run assemble -- addons
      - uses: actions/upload-artifact@v6
        with:
          name: release
          path: release

  publish:
    if: github.event_name == 'push' && github.ref_type == 'tag'
    needs: assemble
    runs-on: ubuntu-24.04
    environment: npm
    permissions:
      id-token: write
    steps:
      - uses: actions/setup-node@v5
        with:
          node-version: 22
      - uses: actions/download-artifact@v7
        with:
          name: release
      # The main package goes last, so it never names a platform package that we failed to publish.
      # npm takes a version only once, so a second attempt passes over what the first one published.
      - name: Publish
        env:
          NPM_TOKEN: ${{ secrets.NPM_TOKEN }}
        run: |
          registry=$(npm config get registry)
          npm config set "${registry#https:}:_authToken" "$NPM_TOKEN"
          tag=latest
          if [[ $GITHUB_REF_NAME == *-* ]]; then tag=next; fi
          for tarball in ./platforms/*.tgz ./rockery-*.tgz; do
            release=$(tar -xOzf "$tarball" package/package.json | jq -r '.name + "@" + .version')
            if [[ $(npm view "$release" repository.url 2>/dev/null) == "git+$GITHUB_SERVER_URL/$GITHUB_REPOSITORY.git" ]]; then
              continue
            fi
            npm publish "$tarball" --provenance --access public --tag "$tag"
          done
