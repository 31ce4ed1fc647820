# shellcheck shell=bash
# Messages, and Debian's package manager. Sourced by install/setup.sh and .ci/run.

say() { echo "set-up: $*" >&2; }
fail() { say "$* (see docs/install.md)"; exit 2; }
have() { command -v "$1" >/dev/null; }

# Whether this user can install system packages. sudo may ask for a password at a terminal, once.
can_install() {
    have apt-get || return 1
    [ "$(id -u)" = 0 ] && return
    have sudo && [ -z "${sudo_refused:-}" ] || return 1
    sudo -n true 2>/dev/null && return
    [ -t 0 ] && sudo -v -p "sudo password to install system packages (Ctrl-D to do without): " && return
    sudo_refused=yes
    return 1
}

# Installs those of the named packages that are missing; fails if it cannot.
apt_install() {
    have dpkg-query || return 1
    local package missing=() apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300)
    for package; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) = installed* ]] || missing+=("$package")
    done
    [ ${#missing[@]} = 0 ] && return
    can_install || return 1
    [ "$(id -u)" = 0 ] || apt=(sudo "${apt[@]}")
    say "installing with apt: ${missing[*]}"
    # One unreachable third-party source fails the update, though Debian's own lists arrived.
    "${apt[@]}" update || true
    "${apt[@]}" install -y --no-install-recommends "${missing[@]}" >/dev/null
}
