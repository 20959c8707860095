#include "host_if/vfio_user/pace.h"

#include "util/numbers.h"

void pace_note_work(struct pace *pace, uint64_t now, bool interrupted)
{
    pace->spin_until = now < pace->retreat_until ? now : now + SPIN_AFTER_WORK;
    pace->interrupted = interrupted;
}

void pace_note_return(struct pace *pace, uint64_t left_at, uint64_t now)
{
    if (now - left_at < LONG_ABSENCE)
        return;
    /* One long absence may be chance. If it recurs, trying again costs ever less of the time. */
    bool recurs = left_at < pace->retreat_until + 2 * SHORTEST_RETREAT;
    pace->retreat = recurs ? min_u64(2 * pace->retreat, LONGEST_RETREAT) : 0;
    pace->retreat = max_u64(pace->retreat, SHORTEST_RETREAT);
    pace->retreat_until = now + pace->retreat;
}

enum step pace_next(const struct pace *pace, uint64_t now, uint64_t deadline)
{
    if (deadline <= now + SPIN_BEFORE_DEADLINE)
        return STEP_SPIN;
    if (now >= pace->spin_until)
        return STEP_SLEEP;
    /* An interrupt wakes a thread of QEMU's, which the kernel may have queued behind us. */
    return pace->interrupted ? STEP_GIVE_WAY : STEP_SPIN;
}
