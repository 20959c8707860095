/* What a die was busy with lately, so that a wait for it can be split by cause. */
#pragma once

#include "nand/work.h"

enum { HISTORY_SPELLS = 256 };

/* A spell lasts until the next begins, and so includes any time that the die was kept idle. */
struct spell {
    uint64_t from;
    uint64_t before[HINDRANCES]; /* The length of all earlier spells. */
    enum hindrance kind;
};

/* Setting `count` to 0 empties it. */
struct history {
    uint64_t count;
    struct spell latest;
    struct spell *earlier; /* A ring of HISTORY_SPELLS. */
};

void history_change(struct history *history, enum hindrance kind, uint64_t from);

static inline void history_add(struct history *history, enum hindrance kind, uint64_t from)
{
    if (!history->count) {
        history->latest = (struct spell){.from = from, .kind = kind};
        history->count = 1;
    } else if (history->latest.kind != kind) {
        history_change(history, kind, from);
    }
}

/*
 * Adds the time from `from` to `until` to `behind`; the latest spell has begun by `until`. Time
 * before the oldest spell that is remembered is split as the time after it is.
 */
void history_split(const struct history *history, uint64_t from, uint64_t until,
                   uint64_t behind[HINDRANCES]);
