#!/bin/sh
# Makes unknown.img.gz, the damaged disk of the README and the recipes: a Xenix
# volume where no table leads, whose /etc/motd has lost its name.
set -e
cd "$(dirname "$0")"
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
umask 022
mkdir -p "$work/root/etc" "$work/root/usr/doc"
echo 'Welcome.' > "$work/root/etc/motd"
echo 'root::0:0::/:/bin/sh' > "$work/root/etc/passwd"
echo 'Chapter 1' > "$work/root/usr/doc/thesis"
SOURCE_DATE_EPOCH=700000000 mkfs.s5 -q --dialect xenix --offset 631808 -d "$work/root" --owner 0:0 "$work/img" 1440K
name=$(grep -abo motd "$work/img" | cut -d: -f1)
dd if=/dev/zero of="$work/img" bs=1 seek=$((name - 2)) count=2 conv=notrunc status=none
gzip -9n < "$work/img" > unknown.img.gz
