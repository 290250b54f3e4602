name: release
on:
  push:
    tags: ["v*"]
  workflow_dispatch: # builds and tries the apps, and publishes nothing

jobs:
  app:
    strategy:
      fail-fast: false
      matrix:
        # An app needs a C library as new as its builder's, so Linux's is built on an old system.
        system: [ubuntu-22.04, windows-latest, macos-latest, macos-15-intel]
    runs-on: ${{ matrix.system }}
    defaults: { run: { shell: bash } }
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with: { python-version: "3.12" } # the last that python-rtmidi has wheels for
      - if: runner.os == 'Linux'
        run: >
          sudo apt-get update && sudo apt-get install --yes libegl1 libportaudio2
          libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1
          libxcb-randr0 libxcb-render-util0 libxcb-shape0 libxcb-util1 libxcb-xkb1
      - if: runner.os == 'Windows'
        run: choco install nsis --yes
      - run: python app/build.py
      - run: python -m pip install pedalboard

      - if: runner.os == 'Linux'
        run: |
          tar --extract --file dist/*.tar.xz --directory "$RUNNER_TEMP"
          python .ci/try-app "$RUNNER_TEMP/unbraid/unbraid"
      - if: runner.os == 'macOS'
        run: |
          hdiutil attach dist/*.dmg -mountpoint "$RUNNER_TEMP/image"
          ditto "$RUNNER_TEMP/image/unbraid.app" /Applications/unbraid.app
          python .ci/try-app /Applications/unbraid.app/Contents/MacOS/unbraid
      - if: runner.os == 'Windows'
        shell: pwsh
        run: |
          $app = "$env:LOCALAPPDATA\Programs\unbraid"
          Start-Process (Get-Item dist\*-setup.exe) /S -Wait
          python .ci/try-app "$app\unbraid.exe"
          if ($LASTEXITCODE) { exit 1 }
          Start-Process "$app\uninstall.exe" /S -Wait
          if (Test-Path "$app\unbraid.exe") { throw "the uninstaller left the app" }

      - uses: actions/upload-artifact@v4
        with: { name: "${{ matrix.system }}", path: dist }

  publish:
    if: github.ref_type == 'tag'
    needs: app
    runs-on: ubuntu-24.04
    permissions: { contents: write }
    env: { GH_TOKEN: "${{ github.token }}", GH_REPO: "${{ github.repository }}" }
    steps:
      - uses: actions/download-artifact@v4
        with: { path: dist, merge-multiple: true }
      - run: |
          gh release view "$GITHUB_REF_NAME" || gh release create "$GITHUB_REF_NAME" --notes \
            "Nothing here is signed or notarised. docs/install.md says how to open it."
          gh release upload --clobber "$GITHUB_REF_NAME" dist/*
