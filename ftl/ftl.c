#include <string.h>

#include "ftl/registry.h"
#include "ftl/wear.h"
#include "util/prefetch.h"

struct ftl *ftl_create(struct arena *arena, const struct config *config, struct nand *nand,
                       struct error *error)
{
    arena->packs = true;
    struct ftl *ftl = ARENA_NEW(arena, struct ftl, 1);
    if (ftl) {
        const struct nand_geometry *geometry = &nand->geometry;
        ftl->nand = nand;
        ftl->halt = nand->halt;
        ftl->config = config_values(config, &ftl_section);
        ftl->layout = ftl_layout(config);
        ftl->mapping = mapping_at(ftl->config->mapping);
        ftl->live = bitmap_create(arena, ftl->layout.all_pages);
        ftl->valid = bitmap_create(arena, geometry->pages);
        ftl->valid_counts = ARENA_NEW(arena, uint16_t, geometry->blocks);
        ftl->trim_record = arena_array(arena, 1, geometry->page_size);
        block_pool_init(&ftl->pool, nand, arena, ftl->mapping->maps_pages ? geometry->planes : 1);
        wear_init(ftl, config_values(config, &nand_section));
        ftl->state = arena_array(arena, 1, ftl->mapping->size);
        if (ftl->state)
            ftl->mapping->init(ftl->state, ftl, arena);
    }
    return arena_ok(arena, error) ? ftl : NULL;
}

void ftl_init_map(struct ftl *ftl, struct arena *arena, uint32_t entries)
{
    ftl->map = ARENA_NEW(arena, uint32_t, entries);
    ftl->counters.map_bytes += entries * sizeof *ftl->map;
}

void ftl_begin_whole_map(struct ftl *ftl, struct arena *scratch)
{
    ftl->whole_map = ARENA_NEW(scratch, uint32_t, ftl->layout.all_pages);
    if (!arena_ok(scratch, &ftl->halt->why))
        halt_now(ftl->halt);
}

void ftl_end_whole_map(struct ftl *ftl)
{
    if (ftl->mapping->settle)
        ftl->mapping->settle(ftl->state);
    ftl->whole_map = NULL;
}

void ftl_prefetch(const struct ftl *ftl, uint32_t page)
{
    prefetch(&ftl->live[page / 64]);
    const uint32_t *map = ftl->mapping->settle ? ftl->whole_map : ftl->map;
    if (ftl->mapping->maps_pages && map)
        prefetch(&map[page]);
}

bool ftl_is_mapped(const struct ftl *ftl, uint32_t page)
{
    return ftl_is_live(ftl, page);
}

bool ftl_is_valid(const struct ftl *ftl, uint32_t physical)
{
    return bitmap_test(ftl->valid, physical);
}

uint64_t ftl_read(struct ftl *ftl, uint32_t page, void *bytes, bool *damaged, uint64_t at)
{
    firmware_assert(ftl->halt, page < ftl->layout.host_pages, "no logical page %u to read", page);
    if (!ftl_is_live(ftl, page)) {
        if (ftl->nand->stores)
            memset(bytes, 0, ftl->layout.geometry.page_size);
        *damaged = false;
        return at;
    }
    uint32_t physical = ftl->mapping->locate(ftl->state, page, &at);
    return nand_read(ftl->nand, physical, page, bytes, damaged, at);
}

uint64_t ftl_write(struct ftl *ftl, uint32_t page, const void *bytes, bool damaged, uint64_t at)
{
    firmware_assert(ftl->halt, page < ftl->layout.host_pages, "no logical page %u to write", page);
    wear_level(ftl, at);
    bool is_new = !ftl_is_live(ftl, page);
    struct page_content content = {page, damaged ? PAGE_POISONED : 0, bytes};
    uint64_t done = ftl->mapping->write(ftl->state, &content, at);
    ftl->counters.mapped_pages += is_new;
    return done;
}

uint64_t ftl_use_idle_time(struct ftl *ftl, uint64_t from, uint64_t now)
{
    if (!ftl->config->background_gc || !ftl->mapping->idle || ftl_is_read_only(ftl))
        return NEVER;
    from += ftl->config->background_delay;
    if (now < from)
        return from;
    uint64_t runs = ftl->counters.gc_runs;
    uint64_t next = ftl->mapping->idle(ftl->state, from, now);
    ftl->counters.background_runs += ftl->counters.gc_runs - runs;
    return next;
}

bool ftl_is_read_only(const struct ftl *ftl)
{
    return ftl->counters.worn_blocks > ftl->wear.allowance;
}
