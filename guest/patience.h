/* A wait that says what it is for when it gets long, and that may have a limit. */
#pragma once

#include <poll.h>
#include <stdbool.h>
#include <stdint.h>

struct patience {
    const char *awaited; /* Follows "waiting for". */
    uint64_t limit;      /* In nanoseconds, or NEVER. */
    uint64_t waited;
    uint64_t noted_at;
};

/*
 * poll() for at most `longest` nanoseconds. Time in which this process was stopped does not count
 * as waiting.
 */
int patience_poll(struct patience *patience, struct pollfd *events, nfds_t count, uint64_t longest);

static inline bool patience_is_over(const struct patience *patience)
{
    return patience->waited >= patience->limit;
}
