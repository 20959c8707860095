/* Things to come, the earliest first; those of one time in the order they were added. */
#pragma once

#include "util/numbers.h"

struct agenda_item {
    uint64_t at, order, what;
};

/* Zeroed is empty. It is a binary heap that grows as needed. */
struct agenda {
    struct agenda_item *items;
    size_t count, capacity;
    uint64_t added;
};

/* False if memory runs out. */
bool agenda_add(struct agenda *agenda, uint64_t at, uint64_t what);
/* The agenda must not be empty. */
struct agenda_item agenda_take(struct agenda *agenda);
void agenda_free(struct agenda *agenda);

static inline uint64_t agenda_next(const struct agenda *agenda)
{
    return agenda->count ? agenda->items[0].at : NEVER;
}
