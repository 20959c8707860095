#!/bin/bash
# Usage: packaged_kernel.sh NANDU [LINUX_IMAGE.deb]
# Runs software.sh on a kernel from a Debian package: by default, that of the host's release. It is
# run on request only, since it downloads the kernel and indexes all of its modules.
package=${2:+$(realpath "$2")}
source "$(dirname "$0")/lib.sh"

if [[ ! $package ]]; then
    apt-get download "$(apt-cache depends linux-image-amd64 | sed -n 's/.*Depends: \(linux-image\)/\1/p')"
    package=$(echo "$scratch"/*.deb)
fi
dpkg-deb --extract "$package" kernel
image=$(echo "$scratch"/kernel/boot/vmlinuz-*)
"$source_root/tests/guest/software.sh" "$nandu_program" --kernel "$image" | tee output
expect_match "the kernel" "passed on Linux ${image##*/vmlinuz-}" "$(<output)"

cp "$image" without-modules
expect_failure 2 'lacks .*CONFIG_BLK_DEV_NVME' nandu vm --kernel without-modules -- true
