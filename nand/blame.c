#include "nand/blame.h"

void blame_work(const struct nand_work *work, const struct work_times *times)
{
    struct flash_time *time = work->awaited_in;
    if (time->command != work->command)
        return;
    time->first_end = time->last_units ? min_u64(time->first_end, times->end) : times->end;
    if (times->end <= time->until)
        return;
    time->last_units = work->units;
    /* Unless it follows the chain so far, it ran beside it, and takes its place. */
    if (times->ready < time->until) {
        time->until = time->from;
        time->working = 0;
        for (enum hindrance kind = 0; kind < HINDRANCES; kind++)
            time->behind[kind] = 0;
    }
    uint64_t ready = max_u64(times->ready, time->until);
    if (time->collected)
        time->behind[BEHIND_GC] += ready - time->until;
    else if (time->looked_up)
        time->working += ready - time->until;

    uint64_t left = times->end - ready;
    for (enum hindrance kind = 0; kind < HINDRANCES; kind++) {
        uint64_t part = min_u64(left, times->behind[kind]);
        time->behind[kind] += part;
        left -= part;
    }
    time->working += left;
    time->until = times->end;
}

enum hindrance blame_flash(const struct dies *dies, uint64_t first_die)
{
    for (uint32_t i = 0; i < dies->geometry.dies; i++) {
        const struct die *die = &dies->each[(first_die + i) % dies->geometry.dies];
        if (die->history.count && die->free_at >= *dies->clock)
            return die->history.latest.kind;
    }
    return HINDRANCES;
}
