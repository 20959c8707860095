/* What a victim policy supplies. It ranks each plane's closed blocks, and never scans them. */
#pragma once

#include "nand/nand.h"

struct gc_setup {
    const struct nand *nand;
    struct arena *arena;          /* A failed allocation shows there. */
    const void *settings;         /* The values of its section. */
    const uint32_t *valid_counts; /* By block, and always up to date. */
};

struct gc_policy {
    const char *name, *summary;
    size_t size;
    const struct section *section;        /* Optional: its own keys. */
    const struct counter_group *counters; /* Optional: fields of its state. */
    bool ranks_by_valid; /* A block is removed and added again when its valid count falls. */

    void (*init)(void *state, const struct gc_setup *setup);
    void (*add)(void *state, uint32_t plane, uint32_t block, uint32_t valid);
    void (*remove)(void *state, uint32_t plane, uint32_t block, uint32_t valid);
    /*
     * NO_INDEX if the plane has no closed block. It is also asked just to look ahead, so it should
     * not change its mind without cause.
     */
    uint32_t (*choose)(void *state, uint32_t plane);
};
