# What the tests under an emulator share. It needs Debian or Ubuntu, and micromamba.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.."
export OPENBLAS_NUM_THREADS=1
host=$PWD/${VENV:-.venv}/bin/python
work=$PWD/build/$(basename "$0")
mkdir -p "$work"
version=$("$host" -c 'import sys; print("%d.%d" % sys.version_info[:2])')

# Debian's packages, unless they are there.
install_tools() {
    dpkg -s "$@" >/dev/null 2>&1 && return
    local sudo=sudo
    [ "$(id -u)" != 0 ] || sudo=
    $sudo apt-get update -qq
    $sudo apt-get install -qq --no-install-recommends "$@"
}

# conda-forge's Python for the platform $1, in $work/python.
install_python() {
    [ -d "$work/python/conda-meta" ] && return
    command -v micromamba >/dev/null || { echo "This needs micromamba on the PATH." >&2; exit 1; }
    micromamba create --quiet --yes --prefix "$work/python" --platform "$1" \
        --override-channels --channel conda-forge "python=$version"
}

# pip's arguments, into the folder $site, for the platform tags in $tags.
install_packages() {
    "$host" -m pip install --quiet --no-compile --only-binary :all: --upgrade --target "$site" \
        "${tags[@]/#/--platform=}" "$@"
}

# Builds a copy of the checkout with the compiler in the environment, and installs the wheel.
install_gmab() {
    mkdir -p "$work/source"
    rm -rf "$work/source/src" "$work/source/dist"
    tar -cf - --exclude='*.so' --exclude=__pycache__ --exclude='*.egg-info' \
        src setup.py pyproject.toml README.md LICENSE | tar -xf - -C "$work/source"
    "$host" -m pip wheel --quiet --no-deps --no-build-isolation -w "$work/source/dist" "$work/source"
    install_packages --no-deps "$work"/source/dist/*.whl
}
