/*
 * Lets the units of a program reach the media as one write, where a write for each would cost the
 * host several times as much. A run of payloads waits here, and so does every write that is made
 * meanwhile. The run lands first, and then the others in their order. So a cut leaves what it
 * would have left without this, and perhaps some payloads that no record vouches for.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { HELD_BYTES = 256 * 1024, HELD_FOLLOWERS = 256 };

struct held_write {
    uint64_t offset;
    size_t size;
    const char *bytes;
};

/* Zeroed, it is empty. */
struct held_writes {
    struct held_write run;
    struct held_write followers[HELD_FOLLOWERS];
    size_t follower_count, follower_size;
    char run_bytes[HELD_BYTES], follower_bytes[HELD_BYTES];
};

/* Each copies the bytes, or returns false if all that is held must land first. */
bool held_extend_run(struct held_writes *held, struct held_write write);
bool held_follow(struct held_writes *held, struct held_write write);
/* The latest write that overlaps that range, or NULL. */
const struct held_write *held_overlapping(const struct held_writes *held, uint64_t offset,
                                          size_t size);
void held_clear(struct held_writes *held);
