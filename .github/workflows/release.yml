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
        system: [ubuntu-24.04, windows-latest, macos-15, macos-15-intel]
        include: # An app needs a C library as new as its builder's, so Linux's is built on Debian 12.
          - { system: ubuntu-24.04, container: "python:3.12-bookworm" }
    runs-on: ${{ matrix.system }}
    container: ${{ matrix.container }}
    env: # a Mac calls an app with a broken signature damaged, and PyInstaller would only warn
      PYINSTALLER_STRICT_BUNDLE_CODESIGN_ERROR: "1"
      PYINSTALLER_VERIFY_BUNDLE_SIGNATURE: "1"
    defaults: { run: { shell: bash } }
    steps:
      - uses: actions/checkout@v4
      - if: runner.os != 'Linux'
        uses: actions/setup-python@v5
        with: { python-version: "3.12" } # the last that python-rtmidi has wheels for
      - if: runner.os == 'Linux'
        run: >
          apt-get update && apt-get install --yes xvfb xauth fonts-dejavu-core
          libdbus-1-3 libegl1 libfontconfig1 libgl1 libglib2.0-0 libportaudio2
          libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1
          libxcb-randr0 libxcb-render-util0 libxcb-shape0 libxcb-util1 libxcb-xkb1
      - if: runner.os == 'Windows'
        run: choco install nsis --yes
      - run: python app/build.py
      - run: python -m pip install pedalboard

      - if: runner.os == 'Linux'
        run: |
          tar --extract --file dist/*.tar.xz --directory "$RUNNER_TEMP"
          xvfb-run --auto-servernum python .ci/try-app "$RUNNER_TEMP/unbraid/unbraid"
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
    if: github.event_name == 'push'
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
