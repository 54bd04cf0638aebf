# Shared by the scripts, which set $root and then source this file.
# shellcheck shell=bash disable=SC2034,SC2154

build_packages=(g++ cmake ninja-build ccache liblapack-dev libopenblas-dev libsuitesparse-dev
  zlib1g-dev libfmt-dev libcli11-dev nlohmann-json3-dev libgtest-dev libgmock-dev)
test_packages=(locales libopenmpi-dev openmpi-bin libptscotch-dev gfortran pkg-config python3-dev
  python3-venv)
benchmark_packages=(pkg-config libpetsc-real-dev libopenmpi-dev openmpi-bin libeigen3-dev
  libceres-dev liblbfgs-dev python3-scipy)
lint_packages=(git clang-format-19 clang-tidy-22 clang-tools-22 shellcheck)

large_set=(poisson3d:128 diffusion3d:128 elasticity3d:40 graph3d:1000000)

# Installs whichever of the named Debian packages are missing. On other systems it lists them.
require_packages() {
  if ! command -v dpkg-query >/dev/null || ! command -v apt-get >/dev/null; then
    echo "This is not a Debian system. If the build fails, install your equivalents of: $*" >&2
    return
  fi
  local package missing=() as_root=()
  for package in "$@"; do
    if [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) != installed* ]]; then
      missing+=("$package")
    fi
  done
  ((${#missing[@]} > 0)) || return 0

  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
      echo "These packages are missing; install them as root: ${missing[*]}" >&2
      exit 1
    fi
    as_root=(sudo)
  fi
  echo "Installing missing packages: ${missing[*]}" >&2
  "${as_root[@]}" apt-get update -qq >&2
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

configure() {
  cmake -S "$root" --preset default --log-level=WARNING "$@" >/dev/null
}

# Configures with the Python package too, and makes the environment for that.
configure_with_python() {
  local venv=$root/build/venv python=python3
  if ! cmp -s "$root/scripts/requirements.txt" "$venv/requirements.txt"; then
    echo "Installing Python packages into build/venv" >&2
    [[ ! -x /usr/bin/python3 ]] || python=/usr/bin/python3
    "$python" -m venv "$venv"
    "$venv/bin/pip" install --quiet --requirement "$root/scripts/requirements.txt" >&2
    cp "$root/scripts/requirements.txt" "$venv"
  fi
  configure -DTHALWEG_PYTHON=ON -DPython_EXECUTABLE="$venv/bin/python" "$@"
}

build() {
  cmake --build "$root/build" --parallel "$(getconf _NPROCESSORS_ONLN)" "$@" >&2
}

first_release=283a74a

# Prints the folder that holds a commit's files, and extracts them the first time.
checkout_of() {
  local folder
  folder=$root/build/compare/$(git -C "$root" rev-parse --verify "$1^{commit}") || return
  if [[ ! -d $folder ]]; then
    mkdir -p "$folder.partial"
    git -C "$root" archive "$1" | tar -x -C "$folder.partial" || return
    mv "$folder.partial" "$folder"
  fi
  echo "$folder"
}

# Calls the named function with each line of standard input, on all cores.
in_parallel() {
  export -f "${1?}"
  xargs -r -d '\n' -n 1 -P "$(getconf _NPROCESSORS_ONLN)" bash -c "$1 \"\$1\"" -
}

# The folder, shared by all checkouts, in which the named check remembers its clean results.
cache_folder() {
  realpath -m "${THALWEG_CACHE_DIR:-${XDG_CACHE_HOME:-$HOME/.cache}/thalweg}/$1"
}

# The nvcc that the build uses. Fails if it has none.
cuda_compiler() {
  if ! sed -n 's/^set(CMAKE_CUDA_COMPILER "\(.*\)")$/\1/p' \
    "$root"/build/CMakeFiles/*/CMakeCUDACompiler.cmake 2>/dev/null | grep -m1 .; then
    echo "This needs nvcc 13 or newer, and the build found none." >&2
    return 1
  fi
}

# Whether the command in this build folder finds a CUDA device.
has_gpu() {
  [[ $("$1/bin/thalweg" devices) == *$'\n'cuda:* ]]
}
