#include "util/timeline.h"

struct timeline_span {
    uint64_t start;
    uint64_t end; /* 0 while the span is unused. */
};

void timeline_init(struct timeline *timeline, struct arena *arena, uint32_t capacity,
                   uint64_t shortest)
{
    *timeline = (struct timeline){
        .spans = ARENA_NEW(arena, struct timeline_span, capacity),
        .links = ARENA_NEW(arena, struct link, capacity),
        .capacity = capacity,
        .shortest = shortest,
    };
}

static void release(struct timeline *timeline, uint32_t span)
{
    timeline->spans[span].end = 0;
    list_remove(&timeline->busy, timeline->links, span);
    list_prepend(&timeline->recycled, timeline->links, span);
}

static void forget_first(struct timeline *timeline)
{
    uint32_t first = list_first(&timeline->busy);
    timeline->closed_until = timeline->spans[first].end;
    release(timeline, first);
}

void timeline_forget(struct timeline *timeline, uint64_t now)
{
    while (timeline->busy.length && timeline->spans[list_first(&timeline->busy)].end <= now)
        forget_first(timeline);
}

/* The first span that ends after `time`, or NO_INDEX. */
static uint32_t first_ending_after(const struct timeline *timeline, uint64_t time, uint32_t finger)
{
    const struct timeline_span *spans = timeline->spans;
    if (!timeline->busy.length || spans[list_last(&timeline->busy)].end <= time)
        return NO_INDEX;
    uint32_t span = spans[finger].end ? finger : list_first(&timeline->busy);
    while (spans[span].end <= time)
        span = list_next(timeline->links, span);
    for (;;) {
        uint32_t previous = list_previous(timeline->links, span);
        if (previous == NO_INDEX || spans[previous].end <= time)
            return span;
        span = previous;
    }
}

/* Returns the span that now covers [start, end), which lies just before `next`. */
static uint32_t occupy(struct timeline *timeline, uint64_t start, uint64_t end, uint32_t next)
{
    struct timeline_span *spans = timeline->spans;
    uint32_t span =
        next == NO_INDEX ? list_last(&timeline->busy) : list_previous(timeline->links, next);
    if (span == NO_INDEX || start - spans[span].end >= timeline->shortest) {
        span = timeline->recycled.length ? list_pop(&timeline->recycled, timeline->links)
                                         : timeline->busy.length;
        list_insert_before(&timeline->busy, timeline->links, span, next);
        spans[span].start = start;
    }
    spans[span].end = end;
    if (next != NO_INDEX && spans[next].start - end < timeline->shortest) {
        spans[span].end = spans[next].end;
        release(timeline, next);
    }
    return span;
}

uint64_t timeline_book(struct timeline *timeline, uint64_t earliest, uint64_t length,
                       uint32_t *finger)
{
    if (length == 0)
        return earliest;
    if (timeline->busy.length == timeline->capacity)
        forget_first(timeline);
    uint64_t start = max_u64(earliest, timeline->closed_until);
    uint32_t next = first_ending_after(timeline, start, *finger);
    while (next != NO_INDEX && timeline->spans[next].start < start + length) {
        start = timeline->spans[next].end;
        next = list_next(timeline->links, next);
    }
    *finger = occupy(timeline, start, start + length, next);
    return start + length;
}
