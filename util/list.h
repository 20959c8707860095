/*
 * A doubly linked list of indexes. The links live in an array that the caller owns and that many
 * lists may share. Indexes are stored plus one, so a zeroed list is empty, and NO_INDEX is zero.
 */
#pragma once

#include "util/numbers.h"

struct link {
    uint32_t previous, next;
};

struct list {
    uint32_t first, last, length;
};

static inline uint32_t list_first(const struct list *list)
{
    return list->first - 1;
}

static inline uint32_t list_last(const struct list *list)
{
    return list->last - 1;
}

static inline uint32_t list_next(const struct link *links, uint32_t index)
{
    return links[index].next - 1;
}

static inline uint32_t list_previous(const struct link *links, uint32_t index)
{
    return links[index].previous - 1;
}

/* Before NO_INDEX is at the end. */
static inline void list_insert_before(struct list *list, struct link *links, uint32_t index,
                                      uint32_t successor)
{
    uint32_t *backward = successor == NO_INDEX ? &list->last : &links[successor].previous;
    uint32_t *forward = *backward ? &links[*backward - 1].next : &list->first;
    links[index] = (struct link){.previous = *backward, .next = successor + 1};
    *backward = *forward = index + 1;
    list->length++;
}

static inline void list_append(struct list *list, struct link *links, uint32_t index)
{
    list_insert_before(list, links, index, NO_INDEX);
}

static inline void list_prepend(struct list *list, struct link *links, uint32_t index)
{
    list_insert_before(list, links, index, list_first(list));
}

static inline void list_remove(struct list *list, struct link *links, uint32_t index)
{
    struct link link = links[index];
    *(link.previous ? &links[link.previous - 1].next : &list->first) = link.next;
    *(link.next ? &links[link.next - 1].previous : &list->last) = link.previous;
    list->length--;
}

static inline void list_move_to_end(struct list *list, struct link *links, uint32_t index)
{
    list_remove(list, links, index);
    list_append(list, links, index);
}

/* Removes and returns the first index, or NO_INDEX. */
static inline uint32_t list_pop(struct list *list, struct link *links)
{
    uint32_t index = list_first(list);
    if (index != NO_INDEX)
        list_remove(list, links, index);
    return index;
}
