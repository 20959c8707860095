#include "cli/common/present.h"

#include <string.h>
#include <strings.h>

#include "study/cautions.h"
#include "study/html/comparison.h"
#include "study/html/page.h"
#include "study/table.h"

bool option_is_presentation(const struct command_option *option)
{
    static const struct command_option rows[] = {PRESENT_OPTION_ROWS};
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        if (!strcmp(rows[i].name, option->name))
            return true;
    }
    return false;
}

/* Those of --metric; there may be none. */
static bool metrics_from_call(struct metrics *metrics, const struct call *call, struct error *error)
{
    metrics->count = 0;
    size_t cursor = 0;
    for (const char *names; (names = option_next(call, "metric", &cursor));) {
        if (!metrics_add(metrics, names, error))
            return false;
    }
    return true;
}

bool presentation_open(struct presentation *presentation, const struct call *call,
                       struct error *error)
{
    presentation->call = call;
    if (option_given(call, "csv") && option_given(call, "json"))
        return refuse(error, "--csv and --json both go to standard output; save --json, and give "
                             "it to `nandu report --csv`");
    return metrics_from_call(&presentation->metrics, call, error) &&
           output_open_markup(&presentation->page, call, "html", error) &&
           output_open_markup(&presentation->chart, call, "svg", error);
}

/* `wanted` is KEY=VALUE, or the value alone. */
static bool is_wanted(const char *wanted, const char *key, const char *value)
{
    size_t length = strlen(key);
    bool has_key = !strncasecmp(wanted, key, length) && wanted[length] == '=';
    return !strcasecmp(has_key ? wanted + length + 1 : wanted, value);
}

static bool add_to_baseline(struct json_object *baseline, const char *wanted,
                            struct json_object *records, struct error *error)
{
    for (size_t i = 0; i < list_length(records); i++) {
        struct json_object *vary =
            record_find(json_object_array_get_idx(records, i), "vary", json_type_object);
        if (!vary)
            continue;
        json_object_object_foreach(vary, key, value)
        {
            if (value && is_wanted(wanted, key, json_object_get_string(value))) {
                const char *earlier = json_object_get_string(json_object_object_get(baseline, key));
                if (earlier)
                    option_note_overruled("baseline", earlier, json_object_get_string(value));
                json_put(baseline, key, json_object_get(value));
                return true;
            }
        }
    }
    return refuse(error, "--baseline: no run has '%.200s'; write a key and value of --vary",
                  wanted);
}

bool presentation_choose_baseline(struct presentation *presentation, struct json_object *records,
                                  struct error *error)
{
    if (!option_given(presentation->call, "baseline"))
        return true;
    json_object_put(presentation->baseline);
    presentation->baseline = json_checked(json_object_new_object());
    size_t cursor = 0;
    for (const char *wanted; (wanted = option_next(presentation->call, "baseline", &cursor));) {
        if (!add_to_baseline(presentation->baseline, wanted, records, error))
            return false;
    }
    return true;
}

static void put_figures(struct json_object *object, const struct study *study,
                        const struct study_row *row)
{
    for (size_t m = 0; m < study->metrics.count; m++) {
        const char *name = study->metrics.list[m].name;
        json_put_real(json_child(object, "metrics"), name, row->values[m]);
        json_put_real(json_child(object, "relative"), name, row->ratios[m]);
    }
}

static void print_json(const struct study *study, struct json_object *baseline)
{
    struct json_object *root = json_results(NULL, NULL);
    if (baseline)
        json_put(root, "baseline", json_object_get(baseline));
    struct json_object *means = json_object_new_array();
    json_put(root, "means", means);
    for (size_t i = 0; i < study->means.count; i++) {
        struct json_object *mean = json_object_new_object();
        json_append(means, mean);
        if (study->means.rows[i].vary)
            json_put(mean, "vary", json_object_get(study->means.rows[i].vary));
        put_figures(mean, study, &study->means.rows[i]);
    }
    for (size_t t = 0; t < study->trace_count; t++) {
        for (size_t i = 0; i < study->traces[t].count; i++)
            put_figures(study->traces[t].rows[i].record, study, &study->traces[t].rows[i]);
    }
    json_put(root, "runs", json_object_get(study->records));
    json_print(stdout, root);
}

static bool write_files(struct presentation *presentation, const struct study *study,
                        struct error *error)
{
    if (presentation->page.stream)
        page_write(presentation->page.stream, study);
    if (presentation->chart.stream)
        comparison_write_file(presentation->chart.stream, study);
    bool kept = output_keep(&presentation->page, error);
    return output_keep(&presentation->chart, error) && kept;
}

/* Programs get more figures than fit in a table. */
static bool print_for_programs(const struct presentation *presentation, const struct study *shown,
                               struct error *error)
{
    struct study study = {shown->records, presentation->metrics, shown->absolute};
    if (!study.metrics.count)
        metrics_to_save(&study.metrics);
    bool arranged = study_arrange(&study, presentation->baseline, error);
    cautions_print_notes(stderr, study.records);
    if (arranged && option_given(presentation->call, "json"))
        print_json(&study, presentation->baseline);
    else if (arranged)
        table_print_csv(stdout, &study);
    study_free(&study);
    return arranged;
}

/* No output is lost for another: a bad file stops nothing, and a closed pipe comes last. */
static bool show(struct presentation *presentation, const struct study *study, struct error *error)
{
    bool done = write_files(presentation, study, error);
    if (option_given(presentation->call, "json") || option_given(presentation->call, "csv"))
        done = print_for_programs(presentation, study, error) && done;
    else
        table_print(stdout, study);
    return (fflush(stdout) == 0 || failure_errno(error, "cannot write to standard output")) && done;
}

bool presentation_show(struct presentation *presentation, struct json_object *records,
                       struct error *error)
{
    struct study study = {records, presentation->metrics,
                          option_given(presentation->call, "absolute")};
    if (!study.metrics.count)
        metrics_to_show(&study.metrics, records);
    bool shown =
        study_arrange(&study, presentation->baseline, error) && show(presentation, &study, error);
    study_free(&study);
    return shown;
}

void presentation_close(struct presentation *presentation)
{
    json_object_put(presentation->baseline);
    output_discard(&presentation->page);
    output_discard(&presentation->chart);
}

size_t count_failures(struct json_object *records)
{
    size_t failures = 0;
    for (size_t i = 0; i < list_length(records); i++)
        failures += record_text(json_object_array_get_idx(records, i), "error") != NULL;
    return failures;
}
