/* Rebuilds a space at power-on. */
#include "ftl/space/collect.h"

static enum block_use use_of(const struct nand_block *block)
{
    return block->slc ? USE_CACHE : block->ends_in_copy ? USE_COPIES : USE_HOST;
}

void space_recover(struct space *space)
{
    const struct nand *nand = space->ftl->nand;
    for (uint32_t number = 0; number < nand->geometry.blocks; number++) {
        const struct nand_block *block = &nand->blocks[number];
        if (!block->next_unit || !space_holds_block(space, number))
            continue;
        struct area *area = &space->areas[plane_of(space, number)];
        area->blocks++;
        area->valid += space->ftl->valid_counts[number];
        space->valid += space->ftl->valid_counts[number];
        space->ftl->counters.slc_blocks += block->slc;

        /* The newest unfinished block of each kind goes on being filled. */
        uint32_t *open = &area->open[use_of(block)];
        uint32_t closed = number;
        if (!nand_is_full(nand, number) &&
            (*open == NO_INDEX || nand->blocks[*open].stamp < block->stamp)) {
            closed = *open;
            *open = number;
        }
        if (closed != NO_INDEX)
            area_close(space, closed);
    }
}

/* What was left of the victim fits in the block open for copies, so the emptiest block does too. */
static void win_back_reserve(struct space *space, uint32_t plane)
{
    const struct ftl *ftl = space->ftl;
    const struct nand_geometry *geometry = space_geometry(space);
    uint32_t for_copies = space->areas[plane].open[USE_COPIES], emptiest = NO_INDEX;
    for (uint32_t block = plane; block < geometry->blocks; block += geometry->planes) {
        if (space_holds_block(space, block) && block != for_copies &&
            (emptiest == NO_INDEX || ftl->valid_counts[block] < ftl->valid_counts[emptiest]))
            emptiest = block;
    }
    firmware_assert(ftl->halt, emptiest != NO_INDEX, "plane %u has no blocks left", plane);
    collect_block(space, emptiest, FOR_GC, 0);
}

void space_mend(struct space *space)
{
    const struct nand_geometry *geometry = space_geometry(space);
    for (uint32_t plane = 0; plane < geometry->planes; plane++) {
        if (area_reserve(space, plane, 0) < 1)
            win_back_reserve(space, plane);
    }
    /* Only now, since the copies above may need the room that padding takes. */
    for (uint32_t block = 0; geometry->program_units > 1 && block < geometry->blocks; block++)
        area_pad(space, block, FOR_GC, 0);
}
