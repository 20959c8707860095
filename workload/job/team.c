#include "workload/job/team.h"

#include <string.h>

static void set_alarm(struct team *team, const struct member *member, uint64_t time)
{
    heap_insert(&team->alarms, team->nodes, (uint32_t)(member - team->members), time);
}

static void cancel_alarm(struct team *team, const struct member *member)
{
    heap_remove(&team->alarms, team->nodes, (uint32_t)(member - team->members));
}

static bool awaits_another(const struct team *team, size_t index)
{
    const struct job *jobs = team->list->jobs;
    for (size_t i = 0; jobs[index].wait_for && i < index; i++) {
        if (team->unfinished[i] && !strcmp(jobs[i].name, jobs[index].wait_for))
            return true;
    }
    return false;
}

/* A delay counts from the start of the run, so it passes while the thread waits for others. */
static void release(struct team *team, uint64_t now)
{
    struct member *member = team->members;
    bool earlier_run = false;
    for (size_t index = 0; index < team->list->count; index++) {
        const struct job *job = &team->list->jobs[index];
        if (job->stonewall && earlier_run)
            return;
        earlier_run |= team->unfinished[index] > 0;
        bool starts = member->state == MEMBER_HELD && !awaits_another(team, index);
        for (struct member *copy = member; starts && copy < member + job->numjobs; copy++) {
            copy->state = MEMBER_DELAYED;
            set_alarm(team, copy, max_u64(now, team->start + thread_delay(&copy->thread)));
        }
        member += job->numjobs;
    }
}

bool team_init(struct team *team, const struct job_layout *layout, uint64_t start,
               struct arena *arena, struct error *error)
{
    *team = (struct team){
        .list = layout->list,
        .members = ARENA_NEW(arena, struct member, layout->count),
        .count = layout->count,
        .unfinished = ARENA_NEW(arena, size_t, layout->list->count),
        .start = start,
        .nodes = ARENA_NEW(arena, struct heap_node, layout->count),
    };
    if (!arena_ok(arena, error))
        return false;
    size_t group = 0;
    for (size_t i = 0; i < team->count; i++) {
        const struct job *job = layout->places[i].job;
        struct member *member = &team->members[i];
        member->job = (size_t)(job - team->list->jobs);
        group += team->unfinished[member->job]++ == 0 && (job->stonewall || job->new_group);
        member->group = group;
        team->exitall |= job->exitall;
        thread_init(&member->thread, &layout->places[i], i + 1, arena);
    }
    release(team, start);
    return arena_ok(arena, error);
}

struct member *team_wake(struct team *team)
{
    struct member *member = &team->members[heap_top(&team->alarms)];
    if (member->state == MEMBER_DELAYED)
        thread_start(&member->thread, team_next_alarm(team));
    cancel_alarm(team, member);
    member->state = MEMBER_BUSY;
    return member;
}

void team_sleep(struct team *team, struct member *member, uint64_t until)
{
    member->state = MEMBER_ASLEEP;
    set_alarm(team, member, until);
}

static void retire(struct team *team, struct member *member)
{
    member->state = MEMBER_DONE;
    team->unfinished[member->job]--;
    team->done++;
}

static bool ends_with(const struct member *other, const struct member *ended)
{
    enum job_exit what = ended->thread.job->exit_what;
    if (what == JOB_EXIT_STONEWALL)
        return other->state >= MEMBER_BUSY;
    return what == JOB_EXIT_ALL || other->group == ended->group;
}

static void stop(struct team *team, struct member *member, uint64_t now)
{
    if (member->state == MEMBER_DELAYED || member->state == MEMBER_ASLEEP)
        cancel_alarm(team, member);
    if (member->state == MEMBER_ASLEEP)
        set_alarm(team, member, now);
    if (member->state < MEMBER_BUSY)
        retire(team, member);
    else
        thread_stop(&member->thread, now);
}

void team_finish(struct team *team, struct member *member, uint64_t now)
{
    retire(team, member);
    for (size_t i = 0; team->exitall && i < team->count; i++) {
        if (ends_with(&team->members[i], member))
            stop(team, &team->members[i], now);
    }
    release(team, now);
}

double team_progress(const struct team *team, uint64_t now)
{
    double sum = (double)team->done;
    for (const struct member *member = team->members; member < team->members + team->count;
         member++) {
        if (member->state == MEMBER_BUSY || member->state == MEMBER_ASLEEP)
            sum += thread_progress(&member->thread, now);
    }
    return sum / (double)team->count;
}
