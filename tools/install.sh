#!/bin/sh
# Usage, from the top of the checkout:
#
#   install.sh VERSION PREFIX
#   install.sh -tar VERSION FILE
#
# Makes bin/biglock and share/biglock, below PREFIX or in a tarball. The second
# holds the source and its dependencies, so that building needs no network.
set -eu

fail() {
	echo "install: $*" >&2
	exit 1
}

tarball=false
if [ "$1" = -tar ]; then
	tarball=true
	shift
fi
version=$1
target=$2
case $target in
"") fail "PREFIX is empty: name a folder" ;;
"~"/*) target=$HOME/${target#??} ;; # not every shell expands PREFIX=~/folder
esac
command -v go >/dev/null || fail "the go command is not on PATH: install Go 1.26 or later from https://go.dev/dl"

umask 022
if ! $tarball; then
	{ mkdir -p "$target/bin" "$target/share" && [ -w "$target/bin" ] && [ -w "$target/share" ]; } ||
		fail "cannot write to $target: choose another place, as with make install PREFIX=\$HOME/.local"
	# The folder is replaced whole, so it must not be someone's checkout.
	[ ! -e "$target/share/biglock" ] || [ -e "$target/share/biglock/.installed" ] ||
		fail "$target/share/biglock was not made by make install: move it away, or choose another PREFIX"
fi

stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
trap 'exit 1' HUP INT TERM
source=$stage/share/biglock
mkdir -p "$stage/bin" "$source"
echo "$version" >"$source/.installed"
cp -R go.mod go.sum LICENSE arch boot docs examples internal kernel lock qemu tools user "$source"
[ ! -e README.md ] || cp README.md "$source"
(
	cd "$source"
	export GOWORK=off CGO_ENABLED=0
	go mod vendor
	go build -mod=vendor -trimpath -buildvcs=false -ldflags "-s -X main.version=$version" -o "$stage/bin/biglock" ./tools/biglock
)
chmod -R u+w,go=rX "$stage/bin" "$stage/share"

if $tarball; then
	# Only files are listed, so that unpacking leaves the modes of a prefix's folders alone.
	(cd "$stage" && find bin share -type f | LC_ALL=C sort >list && tar -cf files.tar --owner=0 --group=0 -T list)
	gzip -n <"$stage/files.tar" >"$target"
	echo "install: wrote $target" >&2
else
	rm -rf "$target/share/biglock" "$target/bin/biglock"
	cp -R "$source" "$target/share/"
	cp "$stage/bin/biglock" "$target/bin/"
	echo "install: installed $target/bin/biglock" >&2
fi
