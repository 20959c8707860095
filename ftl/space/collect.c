#include "ftl/space/collect.h"

#include "ftl/wear.h"
#include "util/prefetch.h"

enum { PREFETCH_DISTANCE = 24 };

void collect_begin(struct space *space, uint32_t plane, uint32_t block)
{
    struct area *area = &space->areas[plane];
    firmware_assert(space->ftl->halt, block != NO_INDEX, "plane %u has no block to collect", plane);
    area->victim = block;
    area->victim_offset = 0;
    area->victim_valid = space->ftl->valid_counts[block];
    space->gc->remove(space->ranking, plane, block, area->victim_valid);
    if (space->ftl->nand->blocks[block].slc)
        list_remove(&area->cached, space->slc_links, block);
}

void collect_choose(struct space *space, uint32_t plane)
{
    if (space->areas[plane].victim == NO_INDEX)
        collect_begin(space, plane, space->gc->choose(space->ranking, plane));
}

/* Returns whether the copy's program waits for more. */
static bool copy(struct space *space, uint32_t plane, uint32_t from, enum nand_cause cause,
                 ticket at)
{
    struct ftl *ftl = space->ftl;
    struct area *area = &space->areas[plane];
    if (area->open[USE_COPIES] == NO_INDEX)
        area_open(space, plane, USE_COPIES);
    uint32_t block = area->open[USE_COPIES];
    uint32_t to = nand_next_unit(ftl->nand, block);
    ftl_move(ftl, from, to, cause, at);
    if (nand_is_full(ftl->nand, block))
        area_close(space, block);
    space->setup.moved(space->setup.context, nand_owner(ftl->nand, to), to, at);
    return ftl->nand->blocks[block].gathered;
}

/*
 * A victim cannot be erased while its last copies wait for their program. Padding that would waste
 * half a program for each victim, so the next victim's pages fill it up where there are any.
 */
static void top_up(struct space *space, uint32_t plane, enum nand_cause cause, ticket at)
{
    struct ftl *ftl = space->ftl;
    struct area *area = &space->areas[plane];
    uint32_t block = area->open[USE_COPIES];
    uint32_t next = cause == FOR_WEAR || cause == FOR_FOLD
                        ? list_first(&area->cached)
                        : space->gc->choose(space->ranking, plane);
    if (next != NO_INDEX && ftl->nand->blocks[next].slc)
        cause = FOR_FOLD;
    for (uint32_t from = 0; next != NO_INDEX && ftl->nand->blocks[block].gathered;) {
        if ((from = ftl_next_valid(ftl, next, from % ftl->layout.geometry.block_units)) == NO_INDEX)
            break;
        copy(space, plane, from, cause, at);
        area_rank_anew(space, plane, next);
    }
    area_pad(space, block, cause, at);
}

/* Each copy rewrites an entry somewhere in the map, which the host's cache will not hold. */
static void prefetch_ahead(const struct ftl *ftl, uint32_t unit)
{
    uint32_t later = unit + PREFETCH_DISTANCE;
    if (ftl->mapping->packs && later < ftl->layout.geometry.units && bitmap_test(ftl->valid, later))
        prefetch(&ftl->map[nand_owner(ftl->nand, later)]);
}

static void erase_victim(struct space *space, uint32_t plane, enum nand_cause cause, ticket at)
{
    struct ftl *ftl = space->ftl;
    struct area *area = &space->areas[plane];
    const struct space *main = space->setup.main ? space->setup.main : space;
    area->blocks--;
    ftl->counters.slc_blocks -= cause == FOR_FOLD;
    wear_recycle(ftl, area->victim, area_reserve(main, plane, 1) >= 1, cause, at);
    area->victim = NO_INDEX;
    ftl->counters.gc_runs += cause == FOR_GC;
    ftl->counters.folds += cause == FOR_FOLD;
}

void collect_step(struct space *space, uint32_t plane, enum nand_cause cause, ticket at)
{
    struct ftl *ftl = space->ftl;
    struct area *area = &space->areas[plane];
    if (ftl->nand->blocks[area->victim].slc)
        cause = FOR_FOLD;
    uint32_t from = ftl_next_valid(ftl, area->victim, area->victim_offset);
    if (from == NO_INDEX) {
        erase_victim(space, plane, cause, at);
        return;
    }
    do {
        prefetch_ahead(ftl, from);
        area->victim_offset = from - nand_unit_at(ftl->nand, area->victim, 0) + 1;
        if (!copy(space, plane, from, cause, at))
            return;
    } while ((from = ftl_next_valid(ftl, area->victim, area->victim_offset)) != NO_INDEX);
    top_up(space, plane, cause, at);
}

void collect_finish(struct space *space, uint32_t plane, enum nand_cause cause, ticket at)
{
    while (space->areas[plane].victim != NO_INDEX)
        collect_step(space, plane, cause, at);
}

void collect_block(struct space *space, uint32_t block, enum nand_cause cause, ticket at)
{
    uint32_t plane = plane_of(space, block);
    area_pad(space, block, cause, at);
    if (!area_is_closed(&space->areas[plane], block))
        area_close(space, block);
    collect_begin(space, plane, block);
    collect_finish(space, plane, cause, at);
}

/* What is erased in the plane, the reserve included, less the two blocks that pacing keeps. */
static int64_t lead(const struct space *space, uint32_t plane)
{
    const struct nand_geometry *geometry = space_geometry(space);
    const struct area *area = &space->areas[plane];
    return (area_free(space, plane) - 1) * geometry->block_units +
           open_block_room(space, area->open[USE_HOST]) +
           open_block_room(space, area->open[USE_COPIES]) - 2 * (int64_t)geometry->program_units;
}

/*
 * A victim gives back one block, and by then the host and its copies have used one between them.
 * So counting each copy as its share of that block keeps the lead level, and sets the pace: for u
 * valid, u / (1 - u) copies to each of the host's pages.
 */
static bool is_behind(struct space *space, uint32_t plane)
{
    const struct area *area = &space->areas[plane];
    const uint32_t *valid = space->ftl->valid_counts;
    int64_t units = space_geometry(space)->block_units, ahead = lead(space, plane);
    if (area->victim != NO_INDEX)
        return !valid[area->victim] ||
               ahead * area->victim_valid + units * (area->victim_valid - valid[area->victim]) < 0;
    if (ahead >= 0)
        return false;
    /* With little slack the garbage may all be in open blocks, and then copying gains nothing. */
    uint32_t block = space->gc->choose(space->ranking, plane);
    return block != NO_INDEX && (valid[block] < units || area_slack(space, plane) > 3 * units);
}

void collect_at_pace(struct space *space, uint32_t plane, ticket at)
{
    struct ftl_counters *counters = &space->ftl->counters;
    uint64_t copies = counters->gc_copies;
    bool erased = false;
    while (!erased && is_behind(space, plane)) {
        collect_choose(space, plane);
        collect_step(space, plane, FOR_GC, at);
        erased = space->areas[plane].victim == NO_INDEX;
    }
    counters->paced_copies += counters->gc_copies - copies;
    if (erased)
        collect_for_wear(space, at);
}

bool collect_frees_reserve(const struct space *space, uint32_t plane)
{
    const struct area *area = &space->areas[plane];
    return area_free(space, plane) == 0 && area->victim != NO_INDEX &&
           space->ftl->valid_counts[area->victim] <= open_block_room(space, area->open[USE_COPIES]);
}

void collect_for_wear(struct space *space, ticket at)
{
    /* Another space is written in the middle of the main one's work. */
    if (!space->setup.main)
        wear_level(space->ftl, at);
}
