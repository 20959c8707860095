/* Hands out the indexes below a capacity, touching memory only for those that come back. */
#pragma once

#include "util/arena.h"
#include "util/numbers.h"

struct pool {
    uint32_t *returned;
    uint32_t returned_count;
    uint32_t touched; /* Indexes from here on have never been taken. */
};

static inline void pool_init(struct pool *pool, struct arena *arena, uint32_t capacity)
{
    *pool = (struct pool){.returned = ARENA_NEW(arena, uint32_t, capacity)};
}

/* The caller never holds more than the capacity. */
static inline uint32_t pool_take(struct pool *pool)
{
    return pool->returned_count ? pool->returned[--pool->returned_count] : pool->touched++;
}

static inline void pool_return(struct pool *pool, uint32_t index)
{
    pool->returned[pool->returned_count++] = index;
}

static inline uint32_t pool_taken(const struct pool *pool)
{
    return pool->touched - pool->returned_count;
}
