#include "cli/common/present.h"
#include "study/merge.h"

static const struct command_option options[] = {PRESENT_OPTION_ROWS, {0}};

static bool show_files(struct call *call, struct merge *merge, struct presentation *presentation,
                       struct error *error)
{
    size_t bad_files = 0;
    for (char **path = call->operands; *path; path++) {
        if (!merge_file(merge, *path, error)) {
            fprintf(stderr, "nandu: %s\n", error->text);
            bad_files++;
        }
    }
    if (list_length(merge->records) == 0)
        return refuse(error, "there is no run to report");

    struct error missing;
    bool whole = merge_finish(merge, &missing);
    presentation->baseline = json_object_get(merge->baseline);
    if (!presentation_choose_baseline(presentation, merge->records, error) ||
        !presentation_show(presentation, merge->records, error))
        return false;
    size_t failures = count_failures(merge->records);
    if (!whole)
        fprintf(stderr, "nandu: %s\n", missing.text);
    if (failures)
        fprintf(stderr, "nandu: %zu of %s failed\n", failures,
                format_counted(list_length(merge->records), "run").text);
    call->exit_status = bad_files || !whole || failures ? ERROR_FAILED : 0;
    return true;
}

static bool report(struct call *call, struct error *error)
{
    struct merge merge = {0};
    struct presentation presentation = {0};
    bool done = presentation_open(&presentation, call, error) &&
                show_files(call, &merge, &presentation, error);
    presentation_close(&presentation);
    merge_free(&merge);
    return done;
}

const struct command report_command = {
    .name = "report",
    .operands = "FILE...",
    .summary = "Merge saved runs into one comparison",
    .description =
        "Merges saved runs into one comparison. Each file holds what `nandu compare --json` or "
        "`nandu sim --json` printed, once or "
        "several times over; - is standard input.\n"
        "If a file is bad, or a run has failed or is missing, the rest are still shown and the "
        "exit status is 1.",
    .examples = "nandu report runs/*.json --html page.html\n"
                "nandu report study.json --baseline buffer.policy=clock --csv",
    .options = options,
    .least_operands = 1,
    .most_operands = SIZE_MAX,
    .run = report,
};
