/*
 * A log of pages that can go anywhere, with its garbage collector. Writes stripe over the planes,
 * and each plane collects its own garbage, into blocks apart from the host's.
 *
 * Why it cannot run out: a plane keeps one block in reserve and one open for copies, and accepts
 * a page only while its valid pages would not fill the others. So whenever it needs a block, some
 * closed block has garbage, and the reserve has room for what is valid in any victim. A block of
 * the SLC cache is, to this argument, a block that is mostly garbage from the start.
 */
#pragma once

#include "ftl/core.h"
#include "ftl/gc.h"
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

struct space {
    struct ftl *ftl;
    struct space_setup setup;
    const struct gc_policy *gc;
    void *ranking;
    struct area *areas;     /* One for each plane. */
    struct link *slc_links; /* By block. */
    uint32_t gathering;     /* The block whose program waits for more units, or NO_INDEX. */
    uint32_t next_plane;
    uint32_t valid;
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

/* Where to program next. It may collect garbage, so look up the page's old copy afterwards. */
uint32_t space_make_room(struct space *space, ticket at);
ticket space_program(struct space *space, uint32_t physical, const struct page_content *content,
                     ticket at);
void space_invalidate(struct space *space, uint32_t physical);

bool space_holds_block(const struct space *space, uint32_t block);
/* These three are as in struct mapping. */
ticket space_pad(struct space *space, uint32_t block, enum nand_cause cause, ticket at);
void space_evacuate(struct space *space, uint32_t block, ticket at);
uint64_t space_idle(struct space *space, uint64_t from, uint64_t now);
