#!/bin/sh
# Makes the manual's pictures, in docs/pictures, by running the commands that its pages show.
#
#     sh examples/pictures.sh [PAGE...]
#
# A page is a path such as docs/gallery.md; the default is every page that has a picture.
# The program is $HJBDB_BIN, or else is built from the checkout.
set -eu
cd "$(dirname "$0")/.."
root=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset HJBDB

if [ -n "${HJBDB_BIN:-}" ]; then
	cp "$HJBDB_BIN" "$work/hjbdb"
else
	go build -o "$work/hjbdb" ./cmd/hjbdb
fi
PATH=$work:$PATH

# commands prints a script that saves a page's files and runs its hjbdb commands, in order.
commands() {
	awk -F'`' '
		/(Save this as|Add these lines to) `[^`]*`:$/ { file = $(NF-1) }
		/^```./ { inside = 1; if (file) print "cat >>" file " <<\"END\""; next }
		/^```/  { inside = 0; if (file) print "END"; file = ""; next }
		inside && file { print; next }
		inside { sub(/^\$ /, "") }
		inside && /^hjbdb / { print }
	' "$1"
}

[ $# -gt 0 ] || set -- README.md docs/*.md
for page; do
	pictures=$(sed -n 's|.*pictures/\([a-z0-9-]*\.svg\).*|\1|p' "$page")
	[ -n "$pictures" ] || continue
	folder=$(mktemp -d "$work/page.XXXXXX")
	commands "$page" >"$folder/page.sh"
	(cd "$folder" && sh -e page.sh)
	for picture in $pictures; do
		cp "$folder/$picture" "$root/docs/pictures/"
	done
done
