/* The bookings of a bus. One made for later leaves the free slots before it usable. */
#pragma once

#include "util/arena.h"
#include "util/list.h"

struct timeline {
    struct timeline_span *spans;
    struct link *links;
    struct list busy; /* In time order, with room for a booking between any two. */
    struct list recycled;
    uint32_t capacity;
    uint64_t shortest;
    uint64_t closed_until; /* Nothing starts before this: older spans are forgotten. */
};

/*
 * With more than `capacity` (at least 2) separate spans ahead, the earliest gap is given up.
 * No booking will be shorter than `shortest` (at least 1), so searches need not see lesser gaps.
 * A failed allocation shows in the arena.
 */
void timeline_init(struct timeline *timeline, struct arena *arena, uint32_t capacity,
                   uint64_t shortest);

/*
 * Books the first free slot of `length` at or after `earliest`, and returns its end.
 * `*finger` (0 at first) remembers where a caller last booked, which keeps the search short.
 */
uint64_t timeline_book(struct timeline *timeline, uint64_t earliest, uint64_t length,
                       uint32_t *finger);

/* No booking will ask for a time before `now`, so its spans can go. */
void timeline_forget(struct timeline *timeline, uint64_t now);
