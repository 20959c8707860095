#include "guest/patience.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>

#include "util/wall_clock.h"

/* Each note comes after twice the time of the one before, within these bounds. */
#define SHORTEST_SILENCE (20 * SECOND)
#define LONGEST_SILENCE (300 * SECOND)

int patience_poll(struct patience *patience, struct pollfd *events, nfds_t count, uint64_t longest)
{
    uint64_t silence = min_u64(max_u64(patience->noted_at, SHORTEST_SILENCE), LONGEST_SILENCE);
    if (patience->waited >= patience->noted_at + silence) {
        patience->noted_at += silence;
        fprintf(stderr, "nandu: still waiting for %s, after %" PRIu64 " s\n", patience->awaited,
                patience->noted_at / SECOND);
    }
    uint64_t start = clock_now();
    struct timespec timeout = clock_timespec(longest);
    int ready = ppoll(events, count, &timeout, NULL);
    patience->waited += min_u64(clock_now() - start, 2 * longest);
    return ready < 0 && errno == EINTR ? 0 : ready;
}
