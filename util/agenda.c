#include "util/agenda.h"

#include <stdlib.h>

static bool is_before(const struct agenda_item *one, const struct agenda_item *other)
{
    return ((__uint128_t)one->at << 64 | one->order) <
           ((__uint128_t)other->at << 64 | other->order);
}

bool agenda_add(struct agenda *agenda, uint64_t at, uint64_t what)
{
    if (agenda->count == agenda->capacity) {
        size_t capacity = max_u64(64, 2 * agenda->capacity);
        struct agenda_item *items = reallocarray(agenda->items, capacity, sizeof *items);
        if (!items)
            return false;
        agenda->items = items;
        agenda->capacity = capacity;
    }
    struct agenda_item *items = agenda->items;
    size_t hole = agenda->count++;
    for (; hole > 0 && items[(hole - 1) / 2].at > at; hole = (hole - 1) / 2)
        items[hole] = items[(hole - 1) / 2];
    items[hole] = (struct agenda_item){at, agenda->added++, what};
    return true;
}

struct agenda_item agenda_take(struct agenda *agenda)
{
    struct agenda_item *items = agenda->items;
    struct agenda_item first = items[0];
    size_t last = --agenda->count;
    size_t hole = 0;
    for (size_t child = 1; child < last; hole = child, child = 2 * hole + 1) {
        child += is_before(&items[child + 1], &items[child]);
        if (!is_before(&items[child], &items[last]))
            break;
        items[hole] = items[child];
    }
    items[hole] = items[last];
    return first;
}

void agenda_free(struct agenda *agenda)
{
    free(agenda->items);
    *agenda = (struct agenda){0};
}
