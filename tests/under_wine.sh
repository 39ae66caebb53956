#!/usr/bin/env bash
# A smoke test of sunrig's wheel with Python for Windows, under Wine on x86-64 Linux. Run it with: make test-wine
# Arguments go to pytest, in place of the usual tests. SUNRIG_WINE_FOLDER says where the installation is kept.
set -euo pipefail
cd "$(dirname "$0")/.."
folder=${SUNRIG_WINE_FOLDER:-${XDG_CACHE_HOME:-$HOME/.cache}/sunrig-wine}
python_version=3.11 # Later ones do not start under Wine 8.

need() {
  command -v "$1" >/dev/null || { echo "This test needs the program $1, from $2." >&2; exit 2; }
}
need wine "the Debian packages wine and wine64"
need x86_64-w64-mingw32-ld "the Debian package binutils-mingw-w64-x86-64"
need micromamba "the mamba project"

unset PYTHONPATH PYTHONHOME
export WINEPREFIX=$folder/wine WINEDEBUG=-all
# numpy needs Microsoft's own C library, which comes with this Python. After a crash, no debugger may wait for a click.
export WINEDLLOVERRIDES="winedbg.exe=;ucrtbase=native,builtin"
scratch=$(mktemp -d)
trap 'wineserver -k 2>/dev/null || true; rm -rf "$scratch"' EXIT

conda_install() {
  micromamba create --yes --quiet --override-channels --channel conda-forge "$@"
}
[[ -x $folder/uv/bin/uv ]] || conda_install --prefix "$folder/uv" uv
[[ -f $folder/python/python.exe ]] || conda_install --prefix "$folder/python" --platform win-64 "python=$python_version"
[[ -d $WINEPREFIX ]] || wine winecfg /v win10 >/dev/null 2>&1

# polars and pydantic ask this library for random bytes. Where Wine lacks it, an older function stands in.
random_library=$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll
if [[ ! -f $random_library ]]; then
  printf 'EXPORTS\nProcessPrng = advapi32.SystemFunction036\n' >"$scratch/forward.def"
  x86_64-w64-mingw32-ld --shared --entry 0 -o "$random_library" "$scratch/forward.def"
fi

echo "Installing sunrig for Windows into $folder"
# The wheel is built from its source archive, so that no earlier build can add files to it.
"$folder/uv/bin/uv" build --quiet --out-dir "$scratch"
wheels=("$scratch"/*.whl)
"$folder/uv/bin/uv" pip install --quiet --constraints constraints.txt --reinstall-package sunrig \
  --python-platform windows --python-version "$python_version" --target "$folder/python/Lib/site-packages" \
  "${wheels[0]}[demo,dev]"

(($#)) || set -- \
  tests/flows/test_orchestration.py::test_the_demo_prints_its_comparison_and_no_noise \
  tests/web/test_shared.py::test_one_command_runs_the_schedule_and_the_app_until_it_is_stopped \
  tests/sql/test_open_warehouse.py tests/test_file_names.py tests/test_windows_habits.py
# Under Wine, Python cannot start with a file or /dev/null as one of its streams.
echo | wine "$folder/python/python.exe" -P -u -m pytest -p no:cacheprovider --confcutdir tests "$@" 2>&1 | cat
