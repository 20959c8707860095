#include "study/run.h"

#include <stdlib.h>

#include "study/job_run.h"
#include "study/json.h"
#include "workload/trace/profile.h"

enum { GLANCE = 65536 };

static void close_drive(struct run *run)
{
    /* The drive is temporary, so nothing is lost if its shutdown fails. */
    if (run->ssd)
        (void)ssd_close(run->ssd, &(struct error){0});
    free(run->series);
    run->ssd = NULL;
    run->series = NULL;
}

static bool attempt(struct run *run, const struct run_plan *plan, const struct ssd_setup *drive,
                    struct error *error)
{
    struct replay_options options = plan->replay;
    if (plan->wants_series && !(options.series = run->series = calloc(1, sizeof *run->series)))
        return failure(error, "out of memory");
    run->ssd = ssd_open(drive, error);
    enum replay_outcome outcome = !run->ssd ? REPLAY_FAILED
                                  : run->jobs
                                      ? job_run_replay(run, &options, error)
                                      : replay_into_model(run->ssd, &run->feed, &options, error);
    if (outcome == REPLAY_FAILED)
        close_drive(run);
    else
        ssd_counters(run->ssd, &run->counters);
    return outcome == REPLAY_DONE;
}

bool run_trace(struct run *run, const struct run_plan *plan, const char *path, struct error *error)
{
    *run = (struct run){.plan = plan};
    struct ssd_setup drive = plan->drive;
    drive.payload = plan->replay.verify;
    if (run_is_of_jobs(plan, path))
        return job_run_open(run, path, &drive.config, error) && attempt(run, plan, &drive, error);
    struct ssd_sizes sizes;
    if (!size_drive_for_trace(&drive.config, plan->capacity,
                              &(struct sized_trace){path, &plan->trace, plan->fit}, &run->sizing,
                              error) ||
        !ssd_check_config(&drive.config, &sizes, error))
        return false;
    struct feed_target target = feed_target_for(&sizes, plan->fit, plan->split);
    if (!feed_open(&run->feed, path, &plan->trace, &target, error))
        return false;
    /*
     * Most traces fit, so the run simply starts, and starts again if it meets a misfit. A glance
     * first saves filling a drive twice; a profile and an observer cannot start again at all.
     */
    bool profiles = wap_profile_wanted(&drive.config);
    bool fills = drive.prefill || drive.precondition;
    if (!feed_prepare(&run->feed,
                      profiles || plan->replay.observer.served ? WHOLE_TRACE
                      : fills                                  ? GLANCE
                                                               : 0,
                      error))
        return false;
    if (profiles && !profile_into_config(&run->feed, &drive.config, error))
        return false;
    return attempt(run, plan, &drive, error) ||
           (run->feed.misfit && feed_pack(&run->feed, error) && attempt(run, plan, &drive, error));
}

void run_close(struct run *run)
{
    close_drive(run);
    feed_close(&run->feed);
    job_run_close(run->jobs);
}

void run_print_notes(FILE *out, const struct run *run)
{
    sizing_print_notes(out, &run->sizing);
    if (run->jobs)
        job_run_print_notes(out, run->jobs);
    else
        feed_print_notes(out, &run->feed);
}

/* How the drive was filled and driven, which its config does not say. */
static void put_method(struct json_object *method, const struct run_plan *plan)
{
    json_put_integer(method, "qd", plan->replay.queue_depth);
    json_put_integer(method, "warmup", plan->replay.warmup);
    json_put_real(method, "prefill", (double)plan->drive.prefill / WHOLE_SHARE);
    json_put(method, "precondition", json_object_new_boolean(plan->drive.precondition));
    json_put(method, "verify", json_object_new_boolean(plan->replay.verify));
    json_put(method, "split", json_object_new_boolean(plan->split));
    json_put(method, "drain", json_object_new_boolean(plan->replay.drain));
}

struct json_object *run_json(const struct run *run)
{
    struct json_object *object = json_results(ssd_config(run->ssd), &run->counters);
    if (run->jobs)
        json_put_jobs(object, run->jobs);
    else
        json_put_feed(object, &run->feed);
    put_method(json_child(object, "method"), run->plan);
    return object;
}
