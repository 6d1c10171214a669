# Sourced by the other scripts: installs what is missing on Debian or Ubuntu, and says so.
ROOT="$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)"
CACHE="${TRIGPOINT_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/trigpoint}"
# QGIS uses the distribution's Python, whichever comes first on PATH.
SYSTEM_PYTHON=/usr/bin/python3
QGIS_PACKAGES="qgis python3-qgis qgis-providers python3-numpy python3-pyproj libopenblas0-pthread xvfb xauth fonts-dejavu-core"
TEST_PACKAGES="$QGIS_PACKAGES python3-venv python3-shapely python3-scipy python3-cvxopt poppler-utils git"

as_root() { if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi; }

need_packages() {
    command -v dpkg-query >/dev/null || { echo "This script needs Debian or Ubuntu. Elsewhere, install the zip in QGIS." >&2; exit 1; }
    local missing=()
    for package in "$@"; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
    done
    [ ${#missing[@]} = 0 ] && return
    echo "Installing with apt: ${missing[*]}"
    as_root apt-get update -qq
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# Sets PYTHON to a virtual environment that sees QGIS and has the development tools.
need_tools() {
    need_packages $TEST_PACKAGES
    local venv="$CACHE/venv-$("$SYSTEM_PYTHON" -c 'import sys; print(*sys.version_info[:2], sep=".")')"
    if ! cmp -s "$ROOT/scripts/requirements.txt" "$venv/requirements.txt"; then
        echo "Installing the development tools in $venv"
        "$SYSTEM_PYTHON" -m venv --system-site-packages "$venv"
        "$venv/bin/pip" install -q -r "$ROOT/scripts/requirements.txt"
        # The pyproj that current QGIS builds ship, for the test that it does not crash them.
        "$venv/bin/pip" install -q --no-deps --upgrade --target "$venv/pyproj-3.7" "pyproj==3.7.2"
        cp "$ROOT/scripts/requirements.txt" "$venv/"
    fi
    # Unpinned, and renewed each week. Debian's shapely is built for the old numpy, so a new one comes along.
    if [ -z "$(find "$venv-newest-numpy/installed" -mtime -7 2>/dev/null)" ]; then
        echo "Installing the newest numpy in $venv-newest-numpy"
        rm -rf "$venv-newest-numpy"
        "$venv/bin/pip" install -q --no-deps --target "$venv-newest-numpy" numpy shapely
        touch "$venv-newest-numpy/installed"
    fi
    PYTHON="$venv/bin/python"
    # Debian's pyproj looks for its data beside the interpreter.
    [ -e "$venv/share/proj" ] || { mkdir -p "$venv/share" && ln -s /usr/share/proj "$venv/share/proj"; }
}
