/* Tells a command where the time of the flash operations that it waits for went. */
#pragma once

#include "nand/dies.h"

/* Of the time between these two, what it was not behind anything it was worked on. */
struct work_times {
    uint64_t ready, end;
    uint64_t behind[HINDRANCES];
};

/* Splits the wait of work that has just been booked. */
static inline struct work_times blame_wait(const struct die *die, uint64_t ready)
{
    struct work_times times = {.ready = min_u64(ready, die->started_at)};
    if (times.ready < die->started_at)
        history_split(&die->history, times.ready, die->started_at, times.behind);
    return times;
}

/* What the first die from that one on which is at work is busy with; HINDRANCES if none is. */
enum hindrance blame_flash(const struct dies *dies, uint64_t first_die);

/* For work that a command waits for, once `times` has its end. */
void blame_work(const struct nand_work *work, const struct work_times *times);
