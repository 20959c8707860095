/* The resident pages, as the engine sees them. Policies see only buffer/policy.h. */
#pragma once

#include "buffer/buffer.h"
#include "buffer/policy.h"
#include "buffer/structures/pool.h"
#include "hybrid_mem/nvram.h"
#include "util/index_map.h"

/* A dirty page in NVRAM, and no other, has a record there. */
struct entry {
    uint64_t ready_at;   /* When the frame holds the page's latest contents. */
    uint64_t written_at; /* When its last write-back is done. */
    uint32_t tag;        /* The page plus one: a zeroed entry is vacant. */
    uint32_t frame;
    uint8_t tier;
    bool dirty, damaged;
    bool hollow; /* Its frame holds nothing yet: the access under way will fill it. */
    bool listed; /* In `unflushed`, perhaps for a page that it held before. */
};

struct cache_counters {
    uint64_t hits, misses, read_hits, write_hits, dram_hits, nvram_hits;
    uint64_t writebacks, padded, migrations;
    uint64_t dram_pages, nvram_pages, dirty_pages;
    double metadata_per_page;
};

struct cache {
    const struct policy *policy;
    void *policy_state;
    struct ftl *ftl;
    struct halt *halt;
    uint32_t capacity, page_size, logical_pages;

    struct entry *entries;
    struct index_map by_page; /* This and `vacant` are unused if the policy has find(). */
    struct pool vacant;
    struct tier tiers[TIERS];
    struct nvram nvram;
    char *dram;       /* The frames' bytes. This and `scratch` are NULL without data. */
    char *scratch[2]; /* A page each. */

    /* Each entry that has been dirty in DRAM since the last Flush, once. */
    uint32_t *unflushed;
    uint32_t unflushed_count;
    uint64_t durable_at; /* When everything sent to flash or committed to NVRAM is there. */

    uint64_t now;
    uint32_t accessed; /* The page of the access under way, or NO_INDEX. */
    bool overwriting;  /* That access writes the whole page. */
    uint64_t unwritten_reads;
    struct cache_counters counters;
};

/* The page's contents. `bytes` is NULL on a drive that carries no data. These take no time. */
void cache_load(struct cache *cache, struct entry *entry, void *bytes);
void cache_store(struct cache *cache, struct entry *entry, const void *bytes, bool dirties);

/* Sends a page to the FTL, counting it in `*counter`, and returns when it is there. */
uint64_t cache_send(struct cache *cache, uint32_t page, const void *bytes, bool damaged,
                    uint64_t at, uint64_t *counter);
/* Drops a page without writing it back. If it is dirty, its trim must be in flash. */
void cache_discard(struct cache *cache, uint32_t entry);

static inline uint32_t cache_resident(const struct cache *cache)
{
    return cache->tiers[DRAM].used + cache->tiers[NVRAM].used;
}

/* No entry from here on has ever held a page. */
static inline uint32_t cache_entries_end(const struct cache *cache)
{
    return cache->policy->find ? cache->capacity : cache->vacant.touched;
}
