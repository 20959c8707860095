/* The large parts of the guest, which the recipes make once and the user's cache folder keeps. */
#pragma once

#include <limits.h>

#include "guest/guest.h"

/* The names of the parts and of the files in them must fit behind it. */
enum { CACHE_PATH_MAX = PATH_MAX - 256 };

/* Each is a path, and "" where there is no such part. */
struct guest_parts {
    char cache[CACHE_PATH_MAX];
    const char *host_qemu;      /* The host's QEMU, if it will do; otherwise NULL. */
    char qemu_folder[PATH_MAX]; /* Of our private QEMU. */

    char vmlinux[PATH_MAX];      /* The ready-made guest's kernel. */
    char root[PATH_MAX];         /* Its initramfs. */
    char modules[PATH_MAX];      /* The folder of the modules of whichever kernel boots. */
    char module_index[PATH_MAX]; /* A second initramfs, for the modules of the user's kernel. */
    char packages[PATH_MAX];     /* The tree of --with. */
};

/* Both make what is missing, with progress on stderr. The first gets QEMU alone. */
bool parts_get_qemu(struct guest_parts *parts, uint64_t timeout, struct signals *signals,
                    struct error *error);
bool parts_get(struct guest_parts *parts, const struct guest_options *options,
               struct signals *signals, struct error *error);
