# shellcheck shell=bash
# Installs what the checks need, into a cache outside the checkout.

cache=${XDG_CACHE_HOME:-$HOME/.cache}/allpairs-ci
mkdir -p "$cache"

step() { printf '\n== %s (%d s)\n' "$*" "$SECONDS"; }

# need COMMAND PACKAGE installs a Debian package unless its command is there.
need() {
  command -v "$1" >/dev/null && return
  local sudo=''
  [ "$(id -u)" = 0 ] || sudo=sudo
  $sudo apt-get update -qq
  $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$2" >/dev/null
}

# venv NAME ARGUMENTS... puts a virtual environment with some packages on the PATH.
venv() {
  local dir=$cache/$1
  shift
  [ -x "$dir/bin/pip" ] || python3 -m venv "$dir"
  "$dir/bin/pip" install --quiet --no-compile --disable-pip-version-check "$@"
  PATH=$dir/bin:$PATH
}
