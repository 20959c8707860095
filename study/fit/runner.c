#include "study/fit/runner.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

struct question {
    uint64_t trial, effort;
    struct point point; /* Keys that do not act on the trial are as at the origin. */
};

struct answer {
    struct figures figures;
    struct error refusal;
};

struct outcome {
    struct question question;
    struct answer answer;
};

struct task {
    struct fill_key fill;
    bool has_fill, started;
};

/* The outcomes from `first` on, which are yet to be run. */
struct batch {
    struct runner *runner;
    size_t first, count, running;
    struct task *tasks;
    struct answer *answers; /* Shared with the processes. */
    struct error *error;
    bool failed;
};

static struct question question_for(const struct runner *runner, const struct point *point,
                                    size_t trial, enum effort effort)
{
    const struct key_space *space = runner->space;
    unsigned activities = trial_activities(space, &runner->evidence->trials[trial]);
    struct question question = {trial, effort, space->origin};
    struct point used = *point;
    for (enum key key = 0; effort == EFFORT_QUICK && activities & DOES_COLLECT && key < KEYS;
         key++) {
        if (space->shown_without_gc[key])
            used.of[key] = runner->settled.of[key];
    }
    for (enum key key = 0; key < KEYS; key++) {
        if (key_rows[key].acts_on & activities && key_applies(space, &used, key))
            question.point.of[key] = used.of[key];
    }
    return question;
}

static const struct outcome *find(const struct runner *runner, const struct question *question)
{
    for (size_t i = runner->count; i-- > 0;) {
        if (!memcmp(&runner->outcomes[i].question, question, sizeof *question))
            return &runner->outcomes[i];
    }
    return NULL;
}

static bool ask(struct runner *runner, const struct question *question, struct error *error)
{
    if (find(runner, question))
        return true;
    if (runner->count == runner->room) {
        size_t room = max_u64(256, 2 * runner->room);
        struct outcome *outcomes = reallocarray(runner->outcomes, room, sizeof *outcomes);
        if (!outcomes)
            return failure(error, "out of memory");
        runner->outcomes = outcomes;
        runner->room = room;
    }
    runner->outcomes[runner->count++] = (struct outcome){*question};
    return true;
}

static bool set_up(const struct batch *batch, size_t task, struct ssd_setup *setup)
{
    const struct runner *runner = batch->runner;
    const struct question *question = &runner->outcomes[batch->first + task].question;
    return rehearsal_setup(runner->space, &question->point,
                           &runner->evidence->trials[question->trial],
                           (enum effort)question->effort, setup, &batch->answers[task].refusal);
}

static void close_fill(struct kept_fill *fill)
{
    if (fill->ssd)
        (void)ssd_close(fill->ssd, &(struct error){0});
    fill->ssd = NULL;
}

/* NULL if the task is to fill a drive for itself. The results are the same either way. */
static struct ssd *filled_drive(struct runner *runner, const struct fill_key *key,
                                const struct ssd_setup *setup, bool is_shared)
{
    struct kept_fill *fills = runner->fills;
    size_t place = 0;
    while (place < KEPT_FILLS &&
           !(fills[place].ssd && !memcmp(&fills[place].key, key, sizeof *key)))
        place++;
    if (place == KEPT_FILLS) {
        if (!is_shared)
            return NULL;
        close_fill(&fills[--place]);
        fills[place] = (struct kept_fill){*key, ssd_open(setup, &(struct error){0})};
    }
    struct kept_fill used = fills[place];
    memmove(fills + 1, fills, place * sizeof *fills);
    fills[0] = used;
    return used.ssd;
}

static void await_one(struct batch *batch)
{
    int status = 0;
    while (wait(&status) < 0 && errno == EINTR)
        continue;
    batch->running--;
    if (status != 0 && !batch->failed)
        batch->failed = !failure(batch->error, "a run of the model ended with %s",
                                 WIFSIGNALED(status) ? strsignal(WTERMSIG(status)) : "an error");
    if (batch->runner->progress)
        batch->runner->progress(batch->runner->context);
}

static _Noreturn void work(const struct batch *batch, size_t task, const struct ssd_setup *setup,
                           struct ssd *filled)
{
    const struct runner *runner = batch->runner;
    const struct question *question = &runner->outcomes[batch->first + task].question;
    struct answer *answer = &batch->answers[task];
    struct error error = {0};
    (void)prctl(PR_SET_PDEATHSIG, SIGKILL);
    struct ssd *ssd = filled ? filled : ssd_open(setup, &error);
    if (!ssd || (filled && !ssd_refit(ssd, &setup->config, &error)) ||
        !rehearsal_run(ssd, runner->space, &runner->evidence->trials[question->trial],
                       (enum effort)question->effort, &answer->figures, &error))
        answer->refusal = error;
    _exit(0);
}

static void start(struct batch *batch, size_t task, bool is_shared)
{
    struct ssd_setup setup;
    struct task *own = &batch->tasks[task];
    own->started = true;
    if (batch->failed || !set_up(batch, task, &setup))
        return;
    struct ssd *filled =
        own->has_fill ? filled_drive(batch->runner, &own->fill, &setup, is_shared) : NULL;
    while (batch->running >= batch->runner->processes)
        await_one(batch);
    pid_t process = fork();
    if (process == 0)
        work(batch, task, &setup, filled);
    if (process < 0)
        batch->failed = !failure_errno(batch->error, "cannot start a process");
    else
        batch->running++;
}

static bool fill_alike(const struct task *one, const struct task *other)
{
    return one->has_fill && other->has_fill && !memcmp(&one->fill, &other->fill, sizeof one->fill);
}

/* Tasks that fill alike start one after another, so that their drive is still kept. */
static void run_batch(struct batch *batch)
{
    struct task *tasks = batch->tasks;
    for (size_t task = 0; task < batch->count; task++) {
        struct ssd_setup setup;
        tasks[task].has_fill =
            set_up(batch, task, &setup) && ssd_fill_key(&setup, &tasks[task].fill);
        batch->answers[task].refusal.kind = ERROR_NONE;
    }
    for (size_t task = 0; task < batch->count; task++) {
        if (tasks[task].started)
            continue;
        bool is_shared = false;
        for (size_t later = task + 1; later < batch->count; later++) {
            if (fill_alike(&tasks[task], &tasks[later]))
                start(batch, later, is_shared = true);
        }
        start(batch, task, is_shared);
    }
    while (batch->running)
        await_one(batch);
    for (size_t task = 0; task < batch->count; task++)
        batch->runner->outcomes[batch->first + task].answer = batch->answers[task];
}

bool runner_takes(const struct runner *runner, size_t trial)
{
    return !runner->focus ||
           !(trial_activities(runner->space, &runner->evidence->trials[trial]) & ~runner->focus);
}

bool runner_run(struct runner *runner, const struct point *points, size_t count, enum effort effort,
                struct error *error)
{
    struct batch batch = {runner, runner->count, .error = error};
    for (size_t i = 0; i < count * runner->evidence->count; i++) {
        struct question question = question_for(runner, &points[i / runner->evidence->count],
                                                i % runner->evidence->count, effort);
        if (runner_takes(runner, question.trial) && !ask(runner, &question, error))
            return false;
    }
    if (!(batch.count = runner->count - batch.first))
        return true;
    size_t size = batch.count * sizeof *batch.answers;
    batch.answers = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (batch.answers == MAP_FAILED)
        return failure_errno(error, "cannot map memory for the runs");
    if ((batch.tasks = calloc(batch.count, sizeof *batch.tasks)) &&
        signal(SIGCHLD, SIG_DFL) != SIG_ERR)
        run_batch(&batch);
    else
        batch.failed = !failure(error, "out of memory");
    free(batch.tasks);
    (void)munmap(batch.answers, size);
    return !batch.failed;
}

const struct figures *runner_figures(const struct runner *runner, const struct point *point,
                                     size_t trial, enum effort effort, struct error *error)
{
    struct question question = question_for(runner, point, trial, effort);
    const struct answer *answer = &find(runner, &question)->answer;
    *error = answer->refusal;
    return answer->refusal.kind ? NULL : &answer->figures;
}

void runner_free(struct runner *runner)
{
    for (size_t i = 0; i < KEPT_FILLS; i++)
        close_fill(&runner->fills[i]);
    free(runner->outcomes);
}
