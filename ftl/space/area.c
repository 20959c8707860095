#include "ftl/space/area.h"

int64_t area_reserve(const struct space *space, uint32_t plane, uint32_t losing)
{
    uint32_t retired = space->setup.main ? 0 : space->ftl->pool.groups[plane].retired;
    return (int64_t)space->setup.plane_blocks - retired - losing - space->areas[plane].blocks;
}

void area_open(struct space *space, uint32_t plane, enum block_use use)
{
    struct ftl *ftl = space->ftl;
    /* What survives GC is cold, and gives a worn block a rest. */
    uint32_t block = block_pool_take(&ftl->pool, plane, use == USE_COPIES ? MOST_WORN : LEAST_WORN);
    space->areas[plane].open[use] = block;
    space->areas[plane].blocks++;
    if (use == USE_CACHE) {
        nand_use_as_slc(ftl->nand, block);
        ftl->counters.slc_blocks++;
    }
}

void area_close(struct space *space, uint32_t block)
{
    uint32_t plane = plane_of(space, block);
    struct area *area = &space->areas[plane];
    space->gc->add(space->ranking, plane, block, space->ftl->valid_counts[block]);
    if (space->ftl->nand->blocks[block].slc)
        list_append(&area->cached, space->slc_links, block);
    for (enum block_use use = 0; use < BLOCK_USES; use++) {
        if (area->open[use] == block)
            area->open[use] = NO_INDEX;
    }
}

ticket area_pad(struct space *space, uint32_t block, enum nand_cause cause, ticket at)
{
    if (!space->ftl->nand->blocks[block].gathered)
        return at;
    ticket done = ftl_pad(space->ftl, block, cause, at);
    if (space->gathering == block)
        space->gathering = NO_INDEX;
    if (nand_is_full(space->ftl->nand, block) &&
        !area_is_closed(&space->areas[plane_of(space, block)], block))
        area_close(space, block);
    return done;
}
