/* Reads and writes: one access a page, which the policy steers and the engine serves. */
#include "buffer/engine.h"

#include <string.h>

/* The share of a request that falls in one page. */
struct piece {
    uint32_t page, start, length;
    char *data; /* NULL: a read only checks the page, and a write stores zeros. */
    bool whole;
    bool damaged; /* The outcome. */
};

static uint32_t follow_ordering(struct cache *cache, uint32_t entry, const struct access *access)
{
    const struct policy *policy = cache->policy;
    void *self = cache->policy_state;
    if (policy->ignores_reads && !access->write)
        return entry;
    if (entry != NO_INDEX) {
        policy->touch(self, entry, access);
        return entry;
    }
    if (policy->missed)
        policy->missed(self, access);
    if (cache_resident(cache) == cache->capacity) {
        if (policy->victim) {
            cache_evict(cache, policy->victim(self));
        } else {
            struct batch victims = policy->victims(self);
            for (uint32_t i = 0; i < victims.count; i++)
                cache_evict(cache, victims.items[i].entry);
        }
    }
    entry = cache_place(cache, DRAM);
    policy->admit(self, entry, access);
    return entry;
}

static bool is_entry_of(const struct cache *cache, uint32_t entry, uint32_t page)
{
    if (entry == NO_INDEX)
        return cache_find(cache, page) == NO_INDEX;
    return entry < cache->capacity && cache->entries[entry].tag == page + 1;
}

/* Counts the access and lets the policy act on it. Returns the entry to serve it from. */
static uint32_t consult_policy(struct cache *cache, const struct access *access)
{
    struct cache_counters *counters = &cache->counters;
    uint32_t entry = cache_find(cache, access->page);
    if (entry == NO_INDEX) {
        counters->misses++;
    } else {
        counters->hits++;
        ++*(access->write ? &counters->write_hits : &counters->read_hits);
        ++*(cache->entries[entry].tier == DRAM ? &counters->dram_hits : &counters->nvram_hits);
    }
    if (!cache->policy->steer)
        return follow_ordering(cache, entry, access);
    entry = cache->policy->steer(cache->policy_state, entry, access);
    firmware_assert(cache->halt, is_entry_of(cache, entry, access->page),
                    "%s gave the wrong entry for page %u", cache->policy->name, access->page);
    return entry;
}

/* Where the whole page is put together: the host's own memory, if that will do. */
static char *staging_area(const struct cache *cache, const struct piece *piece)
{
    return cache->scratch[0] && piece->whole && piece->data ? piece->data : cache->scratch[0];
}

/*
 * These two return when the piece is done. The buffer's memory moves a request's pages one after
 * another, from `*turn`, while flash works on them all at once.
 */
static uint64_t read_piece(struct cache *cache, struct entry *entry, struct piece *piece,
                           uint64_t *turn)
{
    char *bytes = staging_area(cache, piece);
    uint64_t done = cache->now;
    cache->unwritten_reads += !(entry && entry->dirty) && !ftl_is_mapped(cache->ftl, piece->page);
    if (!entry || entry->hollow)
        done = ftl_read(cache->ftl, piece->page, bytes, &piece->damaged, done);
    if (entry) {
        struct tier *tier = &cache->tiers[entry->tier];
        if (entry->hollow) {
            entry->damaged = piece->damaged;
            entry->ready_at = tier_write(tier, max_u64(done, entry->ready_at));
            cache_store(cache, entry, bytes, false);
        } else {
            cache_load(cache, entry, bytes);
            piece->damaged = entry->damaged;
        }
        done = *turn = tier_read(tier, max_u64(*turn, entry->ready_at));
    }
    if (bytes && piece->data && bytes != piece->data)
        memcpy(piece->data, bytes + piece->start, piece->length);
    return done;
}

static uint64_t write_piece(struct cache *cache, struct entry *entry, struct piece *piece,
                            uint64_t *turn)
{
    char *bytes = staging_area(cache, piece);
    uint64_t at = cache->now;
    if (!piece->whole && (!entry || entry->hollow)) {
        at = ftl_read(cache->ftl, piece->page, bytes, &piece->damaged, at);
    } else if (!piece->whole) {
        cache_load(cache, entry, bytes);
        piece->damaged = entry->damaged;
    }
    if (bytes && !piece->data)
        memset(bytes + piece->start, 0, piece->length);
    else if (bytes && bytes != piece->data)
        memcpy(bytes + piece->start, piece->data, piece->length);
    if (!entry)
        return cache_send(cache, piece->page, bytes, piece->damaged, at,
                          &cache->counters.writebacks);
    at = max_u64(max_u64(at, *turn), entry->ready_at);
    entry->ready_at = *turn = tier_write(&cache->tiers[entry->tier], at);
    entry->damaged = piece->damaged;
    cache_store(cache, entry, bytes, true);
    return *turn;
}

static uint64_t serve(struct buffer *buffer, const struct buffer_request *request, bool write,
                      uint32_t *bad_page, uint64_t at)
{
    struct cache *cache = &buffer->cache;
    uint32_t page_size = cache->page_size;
    uint32_t first = (uint32_t)(request->offset / page_size);
    uint32_t start = (uint32_t)(request->offset % page_size);
    struct access access = {
        .write = write,
        .request_pages = (uint32_t)divide_up(start + request->length, page_size),
        .request = ++buffer->requests,
    };
    if (!write)
        ftl_prefetch(cache->ftl, first);
    uint64_t turn = at;
    uint64_t done = at;
    uint64_t served = 0;
    cache->now = at;
    for (uint32_t i = 0; i < access.request_pages; i++, start = 0) {
        uint32_t length = (uint32_t)min_u64(page_size - start, request->length - served);
        struct piece piece = {
            .page = first + i,
            .start = start,
            .length = length,
            .data = request->data ? (char *)request->data + served : NULL,
            .whole = length == page_size,
        };
        served += length;
        cache->accessed = access.page = piece.page;
        cache->overwriting = write && piece.whole;
        uint32_t index = consult_policy(cache, &access);
        cache->accessed = NO_INDEX;

        struct entry *entry = index == NO_INDEX ? NULL : &cache->entries[index];
        done = max_u64(done, write ? write_piece(cache, entry, &piece, &turn)
                                   : read_piece(cache, entry, &piece, &turn));
        if (piece.damaged)
            *bad_page = min_u32(*bad_page, piece.page);
        if (request->fua && entry)
            done = max_u64(done, engine_persist(cache, index));
    }
    if (cache->policy->finished)
        cache->policy->finished(cache->policy_state, &access);
    return done;
}

uint64_t buffer_read(struct buffer *buffer, const struct buffer_request *request,
                     uint32_t *bad_page, uint64_t at)
{
    return serve(buffer, request, false, bad_page, at);
}

uint64_t buffer_write(struct buffer *buffer, const struct buffer_request *request,
                      uint32_t *bad_page, uint64_t at)
{
    return serve(buffer, request, true, bad_page, at);
}

bool buffer_holds(const struct buffer *buffer, uint32_t page)
{
    return cache_find(&buffer->cache, page) != NO_INDEX;
}

uint64_t buffer_unwritten_reads(const struct buffer *buffer)
{
    return buffer->cache.unwritten_reads;
}
