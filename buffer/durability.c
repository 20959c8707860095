/* What makes pages durable: Flush, FUA, draining, trim and recovery. */
#include "buffer/engine.h"

static bool is_volatile(const struct entry *entry)
{
    return entry->dirty && entry->tier == DRAM;
}

static void clean(struct cache *cache, uint32_t entry)
{
    cache_write_back(cache, entry);
    if (cache->policy->cleaned)
        cache->policy->cleaned(cache->policy_state, entry);
}

uint64_t engine_persist(struct cache *cache, uint32_t entry)
{
    const struct entry *page = &cache->entries[entry];
    if (is_volatile(page) && cache->policy->persist && cache->tiers[NVRAM].frames)
        cache->policy->persist(cache->policy_state, entry);
    if (is_volatile(page))
        clean(cache, entry);
    return page->dirty ? page->ready_at : page->written_at;
}

uint64_t buffer_flush(struct buffer *buffer, uint64_t at)
{
    struct cache *cache = &buffer->cache;
    struct batch *batch = &buffer->batch;
    batch->count = 0;
    while (cache->unflushed_count) {
        uint32_t entry = cache->unflushed[--cache->unflushed_count];
        cache->entries[entry].listed = false;
        if (is_volatile(&cache->entries[entry]))
            batch_add(batch, cache_page(cache, entry), entry);
    }
    batch_sort(batch);

    /* The pages leave DRAM one after another. */
    uint64_t pace = cache->tiers[DRAM].config.read_time;
    if (cache->tiers[NVRAM].frames)
        pace += cache->tiers[NVRAM].config.write_time;
    cache->now = at;
    for (uint32_t i = 0; i < batch->count; i++, cache->now += pace)
        engine_persist(cache, batch->items[i].entry);
    return max_u64(at, cache->durable_at);
}

uint64_t buffer_drain(struct buffer *buffer, uint64_t at)
{
    struct cache *cache = &buffer->cache;
    struct batch *batch = &buffer->batch;
    batch->count = 0;
    for (uint32_t entry = 0; batch->count < cache->counters.dirty_pages; entry++) {
        if (cache->entries[entry].dirty)
            batch_add(batch, cache_page(cache, entry), entry);
    }
    batch_sort(batch);
    cache->now = at;
    for (uint32_t i = 0; i < batch->count; i++)
        clean(cache, batch->items[i].entry);
    return max_u64(at, cache->durable_at);
}

uint64_t buffer_trim(struct buffer *buffer, uint32_t first, uint32_t count, uint64_t at)
{
    struct cache *cache = &buffer->cache;
    /* Flash goes first: with an NVRAM copy gone, a cut would bring back the older one there. */
    uint64_t done = ftl_trim(cache->ftl, first, count, at);
    cache->durable_at = max_u64(cache->durable_at, done);
    cache->now = done;

    /* Walk the range or the entries, whichever is shorter. */
    uint32_t entries = cache_entries_end(cache);
    for (uint32_t i = 0; i < min_u32(count, entries) && cache_resident(cache); i++) {
        uint32_t entry = count <= entries ? cache_find(cache, first + i) : i;
        if (entry == NO_INDEX || cache_page(cache, entry) - first >= count)
            continue;
        cache->policy->forget(cache->policy_state, entry);
        cache_discard(cache, entry);
    }
    return done;
}

void buffer_survey(struct buffer *buffer)
{
    nvram_survey(&buffer->cache.nvram);
}

void buffer_recover(struct buffer *buffer, uint64_t at)
{
    struct cache *cache = &buffer->cache;
    uint32_t count = nvram_recover(&cache->nvram);
    for (uint32_t i = 0; i < count; i++) {
        const struct nvram_page *survivor = &cache->nvram.survivors[i];
        bool intact = nvram_load(&cache->nvram, survivor->frame, cache->scratch[0]);
        cache_send(cache, survivor->page, cache->scratch[0], survivor->damaged || !intact,
                   tier_read(&cache->tiers[NVRAM], at), &cache->counters.writebacks);
        nvram_retire(&cache->nvram, survivor->frame);
    }
    /* Like the rest of recovery, this is not the first Flush's to wait for. */
    cache->durable_at = 0;
}
