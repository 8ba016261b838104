# Sourced by the other scripts: finds uv, and installs system packages and the locked ones.
# macOS runs this with bash 3.2, where `set -u` takes an empty "$@" for a fault: write ${1+"$@"}.

root=$(cd "$(dirname "$0")/.." && pwd)

say() { printf 'smalti: %s\n' "$*" >&2; }

has_library() { PATH="$PATH:/sbin:/usr/sbin" ldconfig -p 2>/dev/null | grep "$1" >/dev/null; }

# install_system DEBIAN FEDORA ARCH: each argument is that system's names for the packages.
install_system() {
    elevate=""
    [ "$(id -u)" = 0 ] || elevate=sudo
    if command -v apt-get >/dev/null; then
        say "installing system packages with apt-get: $1"
        $elevate apt-get update -qq >&2 || true
        $elevate env DEBIAN_FRONTEND=noninteractive \
            apt-get install -y -qq --no-install-recommends $1 >/dev/null
    elif command -v dnf >/dev/null; then
        say "installing system packages with dnf: $2"
        $elevate dnf install -y $2 >&2
    elif command -v pacman >/dev/null; then
        say "installing system packages with pacman: $3"
        $elevate pacman -S --needed --noconfirm $3 >&2
    else
        say "please install: $1"
        return 1
    fi
}

need_portaudio() {
    [ "$(uname)" != Linux ] || has_library libportaudio.so.2 ||
        install_system libportaudio2 portaudio portaudio
}

need_jack() {
    command -v jackd >/dev/null && command -v jack_lsp >/dev/null ||
        install_system jackd2 "jack-audio-connection-kit jack-audio-connection-kit-example-clients" \
            "jack2 jack-example-tools"
}

need_browser() {
    command -v chromium >/dev/null || install_system "chromium fonts-dejavu-core" chromium chromium
}

find_uv() {
    uv=$(command -v uv) && "$uv" --version >/dev/null 2>&1 && return
    uv="$root/.tools/uv/bin/uv"
    [ -x "$uv" ] && return
    say "installing uv, the package installer, into .tools"
    if python3 -m venv "$root/.tools/uv" >/dev/null 2>&1; then
        "$root/.tools/uv/bin/pip" install -q uv >&2
    else  # Debian ships Python without its venv module
        install_system python3-venv python3-pip python-pip
        python3 -m venv --clear "$root/.tools/uv" && "$root/.tools/uv/bin/pip" install -q uv >&2
    fi
}

# Whether every package has wheels for this Python. Numba has none for 3.14 on Intel Macs.
suitable='
import platform, sys, sysconfig
last = 13 if (sys.platform, platform.machine()) == ("darwin", "x86_64") else 14
assert (3, 11) <= sys.version_info[:2] <= (3, last)
assert platform.python_implementation() == "CPython"
assert not sysconfig.get_config_var("Py_GIL_DISABLED")
print(sys.executable)
'

# A Python that is here already, if any will do; otherwise a version for uv to fetch.
# SMALTI_PYTHON chooses one, as a command or as a version such as 3.13.
find_python() {
    pyenv="${PYENV_ROOT:-$HOME/.pyenv}/versions"
    case ${SMALTI_PYTHON:-} in
        "") set -- python3 python3.14 python3.13 python3.12 python3.11 "$pyenv"/3.1[1-4]*/bin/python ;;
        3.*) set -- "python$SMALTI_PYTHON" "$pyenv/$SMALTI_PYTHON"*/bin/python ;;
        *) set -- "$SMALTI_PYTHON" ;;
    esac
    for python; do
        "$python" -c "$suitable" 2>/dev/null && return
    done
    echo "${SMALTI_PYTHON:-3.12}"
}

# install_packages [GROUP...]: brings .venv, or SMALTI_VENV, up to date with the lock and the source.
install_packages() {
    venv="${SMALTI_VENV:-$root/.venv}"
    stamp="$venv/installed-$(echo run ${1+"$@"} | tr ' ' -)"
    # The installed package is a farm of links, so a new or removed file needs a new one.
    state=$(cd "$root" && { echo "$root ${SMALTI_PYTHON:-}"; cat pyproject.toml requirements.lock
        find base cli corpus daemon dsp indexer presets score studio -name __pycache__ -prune -o -type f -print
    } | cksum)
    [ -x "$venv/bin/smalti" ] && [ "$(cat "$stamp" 2>/dev/null)" = "$state" ] && return
    find_uv
    say "installing Python packages into ${venv#"$root"/}"
    chosen=$(cat "$venv/chosen-python" 2>/dev/null) || true
    if [ ! -x "$venv/bin/python" ] || [ "${SMALTI_PYTHON:-$chosen}" != "$chosen" ]; then
        "$uv" venv -q --clear --python "$(find_python)" "$venv"
        echo "${SMALTI_PYTHON:-}" >"$venv/chosen-python"
    fi
    groups=""
    for group; do groups="$groups --group $group"; done
    (cd "$root" && UV_COMPILE_BYTECODE=${UV_COMPILE_BYTECODE:-1} "$uv" pip install -q \
        --python "$venv" --constraint requirements.lock --reinstall-package smalti --editable . $groups)
    echo "$state" >"$stamp"
}
