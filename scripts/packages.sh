# shellcheck shell=bash
# Sourced by the set-up scripts: the Debian and Ubuntu packages, and how to install them.
#
#   install_packages "${RUN_PACKAGES[@]}"
#   python=$(find_python)
#   build_flashlab build [--target flashlab]

# shellcheck disable=SC2034  # The scripts that source this file use the lists.
RUN_PACKAGES=(gcc libc6-dev cmake make pkg-config libglib2.0-dev libcjson-dev zlib1g-dev
    python3 python3-matplotlib)
FOOTPRINT_PACKAGES=(python3 gcc-arm-none-eabi libnewlib-arm-none-eabi gcc-avr avr-libc)
TEST_PACKAGES=("${RUN_PACKAGES[@]}" "${FOOTPRINT_PACKAGES[@]}" g++ git qemu-system-arm simavr
    dosfstools mtools python3-jsonschema groff-base strace sqlite3 logrotate fio)
# Ubuntu's Chromium is a snap, which apt cannot install in a container. Its test is skipped there.
if [[ -r /etc/os-release && $(</etc/os-release) =~ (^|$'\n')ID=debian($|$'\n') ]]; then
    TEST_PACKAGES+=(chromium)
fi
DEB_PACKAGES=("${RUN_PACKAGES[@]}" dpkg-dev file)
BENCHMARK_PACKAGES=("${RUN_PACKAGES[@]}" valgrind time git)
# gcc depends on its own sanitizer runtimes, whose package names change with each release.
LINT_PACKAGES=(clang-format clang-tidy flake8 mypy shellcheck)
FUZZ_PACKAGES=(clang libclang-rt-dev)

package_is_installed() {
    [[ $(dpkg-query --show --showformat='${db:Status-Status}\n' "$1" 2>/dev/null) =~ (^|$'\n')installed ]]
}

# Installs those of the named packages that are missing, or fails and names them.
install_packages() {
    if ! command -v dpkg-query >/dev/null || ! command -v apt-get >/dev/null; then
        echo "This is not Debian or Ubuntu. Assuming you have the equivalents of: $*" >&2
        return 0
    fi

    local package missing=()
    for package in "$@"; do
        package_is_installed "$package" || missing+=("$package")
    done
    if ((${#missing[@]} == 0)); then
        return 0
    fi

    local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -o DPkg::Lock::Timeout=300)
    if (($(id -u) != 0)); then
        apt=(sudo "${apt[@]}")
    fi
    if command -v "${apt[0]}" >/dev/null; then
        echo "Installing ${missing[*]}" >&2
        # One unreachable source fails the update, yet the packages may come from another.
        "${apt[@]}" update >&2 || true
        if "${apt[@]}" install --yes --no-install-recommends "${missing[@]}" >&2; then
            return 0
        fi
    fi
    echo "Some packages are missing. As root, run: apt-get install ${missing[*]}" >&2
    return 1
}

# Prints the path of a Python 3 that has matplotlib, trying $FLASHLAB_PYTHON first.
find_python() {
    local python
    while read -r python; do
        if "$python" -c 'import matplotlib' 2>/dev/null </dev/null; then
            echo "$python"
            return 0
        fi
    done < <(type -aP "${FLASHLAB_PYTHON:-python3}" python3 /usr/bin/python3)
    echo "No python3 here has matplotlib: install python3-matplotlib, or set FLASHLAB_PYTHON." >&2
    return 1
}

# Configures the current folder's project in folder $1 and builds it; the rest goes to the build.
build_flashlab() {
    cmake -S . -B "$1" >&2 && cmake --build "$1" --parallel "$(nproc)" "${@:2}" >&2
}
