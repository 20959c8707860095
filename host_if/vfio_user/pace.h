/*
 * Whether the event loop spins, gives way or sleeps. Waking from sleep takes tens of microseconds,
 * which is as long as a NAND read, so the loop spins just after a command and just before a
 * completion is due. But spinning pays only on a core that nobody else wants.
 */
#pragma once

#include <stdbool.h>

#include "util/units.h"

#define SPIN_AFTER_WORK (500 * MICROSECOND)
#define SPIN_BEFORE_DEADLINE (200 * MICROSECOND)
/* Passing on an interrupt takes QEMU far less than this; a busy process keeps the core longer. */
#define LONG_ABSENCE (500 * MICROSECOND)
#define SHORTEST_RETREAT (4 * MILLISECOND)
#define LONGEST_RETREAT (512 * MILLISECOND)

enum step { STEP_SPIN, STEP_GIVE_WAY, STEP_SLEEP };

struct pace {
    uint64_t spin_until;
    bool interrupted; /* The last piece of work ended in an interrupt. */
    /* Until then the core counts as crowded, and the loop does not spin after a command. */
    uint64_t retreat_until;
    uint64_t retreat;
};

void pace_note_work(struct pace *pace, uint64_t now, bool interrupted);
/* The loop gave way at `left_at`, and has the core again. */
void pace_note_return(struct pace *pace, uint64_t left_at, uint64_t now);
/* `deadline` is when the next completion is due, or NEVER. */
enum step pace_next(const struct pace *pace, uint64_t now, uint64_t deadline);
