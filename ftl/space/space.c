/* Where the host's pages go. */
#include "ftl/registry.h"
#include "ftl/space/collect.h"

/* The SLC cache leaves a plane so many free blocks, so that it never sets GC off itself. */
enum { KEPT_FROM_CACHE = 3 };

uint64_t space_blocks_needed(const struct ftl_layout *layout)
{
    const struct nand_geometry *geometry = &layout->geometry;
    /* A plane takes whole programs, so it may have to leave nearly one unused. */
    uint64_t units =
        layout->data_pages + (uint64_t)geometry->planes * (geometry->program_units - 1);
    return 2 * (uint64_t)geometry->planes + units / geometry->block_units + 1;
}

void space_init(struct space *space, struct ftl *ftl, struct arena *arena,
                const struct space_setup *setup)
{
    const struct ftl_layout *layout = &ftl->layout;
    const struct gc_policy *gc = gc_policy_at(ftl->config->gc);
    *space = (struct space){
        .ftl = ftl,
        .setup = *setup,
        .gc = gc,
        .ranking = arena_array(arena, 1, gc->size),
        .areas = ARENA_NEW(arena, struct area, layout->geometry.planes),
        .slc_links = ARENA_NEW(arena, struct link, layout->geometry.blocks),
        .gathering = NO_INDEX,
    };
    if (!space->ranking || !space->areas)
        return;
    gc->init(space->ranking, ftl->nand, arena);
    for (uint32_t plane = 0; plane < layout->geometry.planes; plane++)
        space->areas[plane] = (struct area){{NO_INDEX, NO_INDEX, NO_INDEX}, NO_INDEX};
}

/* A plane with under half the mean slack is passed over, or its GC would do little but copy. */
static bool accepts(const struct space *space, uint32_t plane)
{
    const struct nand_geometry *geometry = space_geometry(space);
    int64_t blocks = ((int64_t)space->setup.plane_blocks - 2) * geometry->planes -
                     (space->setup.main ? 0 : space->ftl->wear.written_off);
    int64_t own = area_slack(space, plane);
    return own >= geometry->program_units &&
           own * 2 * geometry->planes >= blocks * geometry->block_units - space->valid;
}

/* Filling a new drive leaves its cache empty, as a rest would. */
static bool may_grow_cache(const struct space *space, uint32_t plane)
{
    const struct ftl *ftl = space->ftl;
    return ftl->counters.slc_blocks < ftl->layout.slc_blocks && !ftl->nand->bulk &&
           area_free(space, plane) > KEPT_FROM_CACHE;
}

/* The block for the plane's next program. NO_INDEX if it had to collect garbage first. */
static uint32_t block_for_host(struct space *space, uint32_t plane, ticket at)
{
    const uint32_t *open = space->areas[plane].open;
    bool paces = space->ftl->layout.paces && !space->setup.main;
    if (paces)
        collect_at_pace(space, plane, at);
    if (open[USE_CACHE] == NO_INDEX && may_grow_cache(space, plane))
        area_open(space, plane, USE_CACHE);
    if (open[USE_CACHE] != NO_INDEX)
        return open[USE_CACHE];
    if (open[USE_HOST] != NO_INDEX)
        return open[USE_HOST];
    if (area_free(space, plane) > 0 || (paces && collect_frees_reserve(space, plane))) {
        area_open(space, plane, USE_HOST);
        return open[USE_HOST];
    }
    collect_choose(space, plane);
    collect_finish(space, plane, FOR_GC, at);
    collect_for_wear(space, at);
    return NO_INDEX;
}

uint32_t space_make_room(struct space *space, ticket at)
{
    uint32_t planes = space_geometry(space)->planes;
    uint32_t block = space->gathering;
    for (uint32_t refusals = 0; block == NO_INDEX;) {
        uint32_t plane = space->next_plane;
        if (!accepts(space, plane)) {
            firmware_assert(space->ftl->halt, ++refusals < planes, "every plane is full");
        } else if ((block = block_for_host(space, plane, at)) == NO_INDEX) {
            refusals = 0;
            continue;
        }
        space->next_plane = plane + 1 == planes ? 0 : plane + 1;
    }
    return nand_next_unit(space->ftl->nand, block);
}

ticket space_program(struct space *space, uint32_t physical, const struct page_content *content,
                     ticket at)
{
    const struct nand *nand = space->ftl->nand;
    uint32_t block = nand_block_of(nand, physical);
    ticket done = ftl_program(space->ftl, physical, content, at);
    space->areas[plane_of(space, block)].valid++;
    space->valid++;
    space->gathering = nand->blocks[block].gathered ? block : NO_INDEX;
    if (nand_is_full(nand, block))
        area_close(space, block);
    return done;
}

ticket space_pad(struct space *space, uint32_t block, enum nand_cause cause, ticket at)
{
    return area_pad(space, block, cause, at);
}

void space_invalidate(struct space *space, uint32_t physical)
{
    ftl_invalidate(space->ftl, physical);
    uint32_t block = nand_block_of(space->ftl->nand, physical);
    uint32_t plane = plane_of(space, block);
    space->areas[plane].valid--;
    space->valid--;
    if (area_is_closed(&space->areas[plane], block))
        area_rank_anew(space, plane, block);
}

bool space_holds_block(const struct space *space, uint32_t block)
{
    uint32_t page = nand_owner(space->ftl->nand, nand_unit_at(space->ftl->nand, block, 0));
    return page >= space->setup.first_page && page < space->setup.end_page;
}

void space_evacuate(struct space *space, uint32_t block, ticket at)
{
    uint32_t plane = plane_of(space, block);
    bool is_victim = block == space->areas[plane].victim;
    collect_finish(space, plane, FOR_GC, at);
    if (!is_victim)
        collect_block(space, block, FOR_WEAR, at);
}
