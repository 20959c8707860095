#include "study/workers.h"

#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "study/record.h"
#include "util/wall_clock.h"

/* In memory that the worker shares with its parent. */
struct worker {
    _Atomic double share; /* Of its trace. It is the only field that the worker writes. */
    pid_t process;        /* 0 while the place is free. */
    int results;
    struct json_object *record;
};

struct pool {
    const struct assignment *assignment;
    struct worker *workers;
    size_t count, started, finished, failed;
    struct json_object *notes; /* Its members' names are the notes printed so far. */
    sigset_t awaited, old_mask;
    bool interrupted, terminal, drawn;
    uint64_t next_progress_at;
};

size_t usable_cores(void)
{
    cpu_set_t cores;
    long count = sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores)
                                                                 : sysconf(_SC_NPROCESSORS_ONLN);
    return count > 0 ? (size_t)count : 1;
}

static void note_share(void *context, uint64_t requests, double share)
{
    (void)requests;
    ((struct worker *)context)->share = share;
}

static void put_error(struct json_object *record, const struct error *error)
{
    json_put_text(record, "error", error->text);
    json_put_integer(record, "exit_status", error->kind);
}

static _Noreturn void work(const struct assignment *assignment, struct worker *worker, int results)
{
    size_t index = (size_t)record_number(worker->record, "run") - 1;
    struct run_plan plan = *grid_plan(assignment->grid, index);
    plan.wants_series = assignment->detail;
    plan.replay.observer = (struct replay_observer){.context = worker, .progress = note_share};

    struct run run;
    struct error error = {0};
    bool done = run_trace(&run, &plan, grid_trace(assignment->grid, index), &error);
    struct json_object *record = run.ssd ? run_json(&run) : json_results(&plan.drive.config, NULL);
    if (run.ssd)
        record_put_notes(record, &run);
    if (run.ssd && assignment->detail)
        record_put_detail(record, &run);
    if (!done)
        put_error(record, &error);
    run_close(&run);
    /* Not exit(), which would flush the parent's streams a second time. */
    _exit(json_object_to_fd(results, record, JSON_C_TO_STRING_PLAIN) == 0 ? 0 : ERROR_FAILED);
}

static void clear_progress(struct pool *pool)
{
    if (pool->drawn)
        fputs("\033[K", stderr);
    pool->drawn = false;
}

static void show_progress(struct pool *pool)
{
    if (clock_now() < pool->next_progress_at)
        return;
    pool->next_progress_at = clock_now() + (pool->terminal ? 0 : 10 * SECOND);
    double done = (double)pool->finished;
    for (size_t i = 0; i < pool->assignment->jobs; i++)
        done += pool->workers[i].process ? pool->workers[i].share : 0;
    fprintf(stderr, "%zu of %s done (%.0f%%)", pool->finished,
            format_counted(pool->count, "run").text, 100 * done / (double)pool->count);
    if (pool->failed)
        fprintf(stderr, ", %zu failed", pool->failed);
    fputs(pool->terminal ? "\033[K\r" : "\n", stderr);
    pool->drawn = pool->terminal;
}

static void print_once(struct pool *pool, const char *prefix, const char *text, const char *ending)
{
    if (!text || json_object_object_get(pool->notes, text))
        return;
    json_put_text(pool->notes, text, "");
    clear_progress(pool);
    fprintf(stderr, "%s%s%s", prefix, text, ending);
}

static void count_finished(struct pool *pool, struct json_object *record)
{
    const char *error = record_text(record, "error");
    pool->finished++;
    pool->failed += error != NULL;
    print_once(pool, "", record_text(record, "notes"), "");
    if (!pool->interrupted)
        print_once(pool, "a run failed: ", error, "\n");
}

static void start(struct pool *pool, struct worker *worker)
{
    struct error error;
    pid_t parent = getpid(), process = -1;
    worker->record = json_object_array_get_idx(pool->assignment->records, pool->started++);
    worker->share = 0;
    if (pool->interrupted)
        error_set(&error, ERROR_FAILED, "interrupted");
    else if ((worker->results = memfd_create("run", MFD_CLOEXEC)) < 0)
        error_set_errno(&error, ERROR_FAILED, "cannot make room for its results");
    else if ((process = fork()) < 0) {
        error_set_errno(&error, ERROR_FAILED, "cannot start its process");
        (void)close(worker->results);
    }
    if (process == 0) {
        if (prctl(PR_SET_PDEATHSIG, SIGKILL) != 0 || getppid() != parent ||
            sigprocmask(SIG_SETMASK, &pool->old_mask, NULL) != 0)
            _exit(ERROR_FAILED);
        work(pool->assignment, worker, worker->results);
    }
    if (process > 0) {
        worker->process = process;
        return;
    }
    put_error(worker->record, &error);
    count_finished(pool, worker->record);
}

static bool take_results(struct pool *pool, struct worker *worker, int status, struct error *error)
{
    if (WIFSIGNALED(status) && pool->interrupted)
        return failure(error, "interrupted");
    if (WIFSIGNALED(status))
        return failure(error, "its process ended with signal %d (%s)%s", WTERMSIG(status),
                       strsignal(WTERMSIG(status)),
                       WTERMSIG(status) == SIGKILL ? "; if memory ran out, lower --jobs" : "");
    struct json_object *results = status == 0 && lseek(worker->results, 0, SEEK_SET) == 0
                                      ? json_object_from_fd(worker->results)
                                      : NULL;
    if (!results)
        return failure(error, "its process ended with status %d and no results",
                       WEXITSTATUS(status));
    json_object_object_foreach(results, name, value)
    {
        json_put(worker->record, name, json_object_get(value));
    }
    json_object_put(results);
    return true;
}

static void collect(struct pool *pool, struct worker *worker)
{
    int status = 0;
    if (!worker->process || waitpid(worker->process, &status, WNOHANG) == 0)
        return;
    struct error error;
    if (!take_results(pool, worker, status, &error))
        put_error(worker->record, &error);
    (void)close(worker->results);
    worker->process = 0;
    count_finished(pool, worker->record);
}

static void await_signal(struct pool *pool)
{
    struct timespec patience = clock_timespec(SECOND / 4);
    int signal = sigtimedwait(&pool->awaited, NULL, &patience);
    if (signal < 0 || signal == SIGCHLD)
        return;
    pool->interrupted = true;
    for (size_t i = 0; i < pool->assignment->jobs; i++) {
        if (pool->workers[i].process)
            (void)kill(pool->workers[i].process, SIGKILL);
    }
}

/* A signal that the caller ignores, as nohup does, stays ignored. */
static bool hold_signals(struct pool *pool)
{
    static const int endings[] = {SIGINT, SIGTERM, SIGHUP};
    sigemptyset(&pool->awaited);
    sigaddset(&pool->awaited, SIGCHLD);
    for (size_t i = 0; i < COUNT_OF(endings); i++) {
        struct sigaction action;
        if (sigaction(endings[i], NULL, &action) == 0 && action.sa_handler != SIG_IGN)
            sigaddset(&pool->awaited, endings[i]);
    }
    return signal(SIGCHLD, SIG_DFL) != SIG_ERR &&
           sigprocmask(SIG_BLOCK, &pool->awaited, &pool->old_mask) == 0;
}

static void run_all(struct pool *pool)
{
    struct worker *end = pool->workers + pool->assignment->jobs;
    for (;;) {
        for (struct worker *worker = pool->workers; worker < end; worker++) {
            collect(pool, worker);
            while (!worker->process && pool->started < pool->count)
                start(pool, worker);
        }
        if (pool->finished == pool->count)
            return;
        show_progress(pool);
        await_signal(pool);
    }
}

bool workers_run(const struct assignment *assignment, struct error *error)
{
    struct pool pool = {.assignment = assignment,
                        .count = list_length(assignment->records),
                        .terminal = isatty(STDERR_FILENO)};
    pool.next_progress_at = clock_now() + (pool.terminal ? SECOND / 4 : 10 * SECOND);
    size_t size = assignment->jobs * sizeof *pool.workers;
    pool.workers = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (pool.workers == MAP_FAILED)
        return failure_errno(error, "cannot map memory for the runs");
    bool held = hold_signals(&pool) || failure_errno(error, "cannot hold signals");
    if (held) {
        pool.notes = json_checked(json_object_new_object());
        run_all(&pool);
        clear_progress(&pool);
        json_object_put(pool.notes);
        (void)sigprocmask(SIG_SETMASK, &pool.old_mask, NULL);
    }
    (void)munmap(pool.workers, size);
    return held;
}
