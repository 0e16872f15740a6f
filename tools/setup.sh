#!/bin/sh
# Usage: setup.sh NEED...
#
# Installs what is missing for each need: a board's name, to run it in QEMU, or
# "race", for Go's race detector. That is done on Debian and its derivatives.
# Elsewhere, the packages are named.
set -eu

fail() {
	echo "setup: $*" >&2
	exit 1
}

have() {
	command -v "$1" >/dev/null 2>&1
}

have go || fail "the go command is not on PATH: install Go 1.26 or later from https://go.dev/dl"

missing=
for need in "$@"; do
	case $need in
	pc)
		# Debian's package brings the firmware, SeaBIOS and QEMU's Multiboot ROM.
		have qemu-system-x86_64 || missing="$missing qemu-system-x86"
		;;
	sabrelite)
		have qemu-system-arm || missing="$missing qemu-system-arm"
		;;
	race)
		if ! have gcc; then
			missing="$missing gcc libc6-dev"
		elif ! echo '#include <stdlib.h>' | gcc -E - >/dev/null 2>&1; then
			missing="$missing libc6-dev"
		fi
		;;
	*)
		fail "unknown board \"$need\": choose one of pc, sabrelite"
		;;
	esac
done
[ -n "$missing" ] || exit 0

have apt-get || fail "install your system's equivalents of these Debian packages, then try again:$missing"

as_root=
if [ "$(id -u)" -ne 0 ]; then
	have sudo || fail "as root, run: apt-get install$missing"
	as_root=sudo
fi
echo "setup: installing$missing" >&2
$as_root apt-get update
# $missing is a list, and is split on purpose.
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends $missing
