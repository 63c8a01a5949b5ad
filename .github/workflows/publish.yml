# Publishes the four modules to JSR when a tag such as v0.1.0 is pushed. It needs no secret, but each
# package must first be created on JSR and linked to this repository.
name: Publish

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  check:
    uses: ./.github/workflows/ci.yml

  publish:
    needs: check
    runs-on: ubuntu-latest
    permissions:
      contents: read
      id-token: write
    steps:
      - uses: actions/checkout@v4
      - uses: denoland/setup-deno@v2
        with:
          deno-version: 2.9.6
      - name: Check that the tag is the modules' version
        run: |
          for file in {sync,collections,observable,pipeline}/deno.json; do
            version=v$(jq -r .version "$file")
            if [ "$version" != "$GITHUB_REF_NAME" ]; then
              echo "Cannot publish $GITHUB_REF_NAME: $file says $version"
              exit 1
            fi
          done
      - run: deno publish
