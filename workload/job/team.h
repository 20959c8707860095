/* All threads of a run: which may start, which sleep, and which end with another. */
#pragma once

#include "util/heap.h"
#include "workload/job/thread.h"

struct member {
    struct job_thread thread;
    size_t job, group;
    enum { MEMBER_HELD, MEMBER_DELAYED, MEMBER_BUSY, MEMBER_ASLEEP, MEMBER_DONE } state;
};

struct team {
    const struct job_list *list;
    struct member *members;
    size_t count, done;
    size_t *unfinished; /* The threads of each job. */
    uint64_t start;
    bool exitall; /* In fio, one job's is everyone's. */
    struct heap alarms;
    struct heap_node *nodes;
};

/* Sets the alarms of the threads that wait for no other. */
bool team_init(struct team *team, const struct job_layout *layout, uint64_t start,
               struct arena *arena, struct error *error);

static inline uint64_t team_next_alarm(const struct team *team)
{
    uint32_t index = heap_top(&team->alarms);
    return index == NO_INDEX ? NEVER : team->nodes[index].key;
}

/* Gives the thread of the next alarm, started if it was not yet. */
struct member *team_wake(struct team *team);
void team_sleep(struct team *team, struct member *member, uint64_t until);
/* Lets those start that waited for it. */
void team_finish(struct team *team, struct member *member, uint64_t now);

/* From 0 to 1. */
double team_progress(const struct team *team, uint64_t now);
