/*
 * A log of pages that can go anywhere, with its garbage collector. Pages are sorted into streams.
 * Each stream stripes over the planes, with an open block in each, and each plane collects its own
 * garbage.
 *
 * Why it cannot run out: a plane keeps a reserve of blocks, and accepts a page only while its valid
 * pages would not fill those that are neither reserved nor open for another stream. So whenever it
 * needs a block, some closed block has garbage. A stream that takes the very last block gets all
 * the rest of the victim, for which there is then room. A block of the SLC cache is, to this
 * argument, a block that is mostly garbage from the start.
 */
#pragma once

#include "ftl/core.h"
#include "ftl/gc.h"
#include "ftl/placement.h"
#include "util/list.h"

struct space_setup {
    uint32_t plane_blocks;         /* Its share of each plane. */
    uint32_t first_page, end_page; /* The logical pages that it holds. */
    /* If another space bears the loss of worn blocks: that one. */
    const struct space *main;
    /* GC has moved a page. */
    void (*moved)(void *context, uint32_t page, uint32_t physical, ticket at);
    void *context;
};

/* Where a stream's next write goes. */
struct head {
    uint32_t gathering; /* The block whose program waits for more units, or NO_INDEX. */
    uint32_t next_plane;
};

struct space {
    struct ftl *ftl;
    struct space_setup setup;
    const struct gc_policy *gc;
    void *ranking;
    struct area *areas;     /* One for each plane. */
    struct link *slc_links; /* By block. */
    uint64_t *ranked;       /* By block: it is closed, and so known to the victim policy. */
    uint32_t valid;

    struct streams streams;
    struct head *heads; /* By stream. */
    int64_t usable;     /* A plane's blocks, less its reserve. */
    int64_t plane_room; /* The valid pages that those hold, with room left for open blocks. */
    uint64_t used[MOST_STREAMS / 64]; /* By stream. */
    uint32_t used_count;
    int64_t paced_blocks; /* The erased blocks, besides the reserve, that pacing aims at. */

    const struct placement *placement; /* NULL without a rule; then the rest is unused. */
    void *placement_state;
    uint64_t now;
    uint64_t *opened_at; /* By block; 0 if that was before the power-on. */
};

/* The blocks that a space needs, over all planes, to hold the layout's data pages. */
uint64_t space_blocks_needed(const struct ftl_layout *layout);
/* A failed allocation shows in the arena. */
void space_init(struct space *space, struct ftl *ftl, struct arena *arena,
                const struct space_setup *setup);
/* Takes charge of the blocks that hold its pages. Every space does so before any is mended. */
void space_recover(struct space *space);
/* Wins back the reserve of each plane that lost power in the middle of GC, and pads what was
 * gathering. */
void space_mend(struct space *space);

/* If it has a `placement`: the stream for a write, else 0. `old` is the page's copy, or NO_INDEX.
 */
uint32_t space_sort_write(struct space *space, const struct page_content *content, uint32_t old);
/* Where to program next. It may collect garbage, so look up the page's old copy afterwards. */
uint32_t space_make_room(struct space *space, uint32_t stream, ticket at);
ticket space_program(struct space *space, uint32_t physical, const struct page_content *content,
                     ticket at);
void space_invalidate(struct space *space, uint32_t physical);

bool space_holds_block(const struct space *space, uint32_t block);
/* These three are as in struct mapping. */
ticket space_pad(struct space *space, uint32_t block, enum nand_cause cause, ticket at);
void space_evacuate(struct space *space, uint32_t block, ticket at);
uint64_t space_idle(struct space *space, uint64_t from, uint64_t now);

/* These two are as in ftl.h. */
void space_end_stream(struct space *space, uint32_t stream, ticket at);
uint64_t space_stream_fill(const struct space *space, uint32_t stream);
/* Appends the groups of its policies. */
void space_counters(const struct space *space, struct snapshot *counters);
