/* A space's part of one plane: which of its blocks are open, and how much room it has. */
#pragma once

#include "ftl/space/space.h"

enum block_use { USE_HOST, USE_CACHE, USE_COPIES, BLOCK_USES };

/* Blocks that are neither open nor the victim are closed, and ranked by the victim policy. */
struct area {
    uint32_t open[BLOCK_USES]; /* Each may be NO_INDEX. */
    uint32_t victim, victim_offset;
    uint32_t victim_valid; /* When it was chosen. */
    uint32_t blocks, valid;
    struct list cached; /* Its closed blocks of the SLC cache, oldest first. */
};

static inline const struct nand_geometry *space_geometry(const struct space *space)
{
    return &space->ftl->layout.geometry;
}

static inline uint32_t plane_of(const struct space *space, uint32_t block)
{
    return block % space_geometry(space)->planes;
}

/* How many blocks it may hold without touching the reserve. Wear can make this negative. */
static inline int64_t area_quota(const struct space *space, uint32_t plane)
{
    uint32_t lost = space->setup.main ? 0 : space->ftl->pool.groups[plane].written_off;
    return (int64_t)space->setup.plane_blocks - 1 - lost;
}

/* Blocks that it could still take, beside the reserve; -1 while it has taken that too. */
static inline int64_t area_free(const struct space *space, uint32_t plane)
{
    return area_quota(space, plane) - space->areas[plane].blocks;
}

/* How many more valid pages the plane could hold. */
static inline int64_t area_slack(const struct space *space, uint32_t plane)
{
    return (area_quota(space, plane) - 1) * space_geometry(space)->block_units -
           space->areas[plane].valid;
}

/* The units that an open block, or NO_INDEX, has yet to be given. */
static inline uint32_t open_block_room(const struct space *space, uint32_t block)
{
    const struct nand *nand = space->ftl->nand;
    return block == NO_INDEX ? 0 : nand->geometry.block_units - nand->blocks[block].next_unit;
}

static inline bool area_is_closed(const struct area *area, uint32_t block)
{
    return block != area->open[USE_HOST] && block != area->open[USE_CACHE] &&
           block != area->open[USE_COPIES] && block != area->victim;
}

/* Free blocks that the main space can count on, after `losing` more have been retired. */
int64_t area_reserve(const struct space *space, uint32_t plane, uint32_t losing);

void area_open(struct space *space, uint32_t plane, enum block_use use);
/* Ranks a block that takes no more pages, and forgets it as an open one. */
void area_close(struct space *space, uint32_t block);
/* Starts the program that the block gathers for, and closes it if that fills it. */
ticket area_pad(struct space *space, uint32_t block, enum nand_cause cause, ticket at);

/* A closed block has just lost one valid page. */
static inline void area_rank_anew(struct space *space, uint32_t plane, uint32_t block)
{
    if (!space->gc->ranks_by_valid)
        return;
    uint32_t valid = space->ftl->valid_counts[block];
    space->gc->remove(space->ranking, plane, block, valid + 1);
    space->gc->add(space->ranking, plane, block, valid);
}
