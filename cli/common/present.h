/* What `compare` and `report` share: the options that say how records are shown, and showing them.
 */
#pragma once

#include "cli/trace/output.h"
#include "study/metrics.h"

/* clang-format off */
#define PRESENT_OPTION_ROWS                                                                        \
    {"baseline", "KEY=VALUE",                                                                      \
     "Sets each run against the one that has this value instead; repeat it for more keys "         \
     "(default: the first run of each trace).", .repeated = ADDS_UP},                              \
    {"metric", "NAME,...", "Chooses the columns: those of --csv, or any counters. Repeat it for "  \
     "more.", .repeated = ADDS_UP},                                                                \
    {"absolute", NULL, "Shows values instead of multiples of the baseline."},                      \
    {"csv", NULL, "Prints the table as CSV, with values and multiples."},                          \
    {"json", NULL, "Prints every run in full, which `nandu report` reads."},                       \
    {"html", "FILE", "Also writes one offline page, with charts."},                                \
    {"svg", "FILE", "Also writes the comparison as one chart."}
/* clang-format on */

/* Zeroed, it is closed. */
struct presentation {
    const struct call *call;
    struct metrics metrics;
    struct json_object *baseline; /* As study_arrange() takes it; the presentation owns it. */
    struct output page, chart;
};

/* Checks the options, and opens the files before any run: a bad path must not waste one. */
bool presentation_open(struct presentation *presentation, const struct call *call,
                       struct error *error);
/* Takes --baseline, if given, which must name values that some of the records have. */
bool presentation_choose_baseline(struct presentation *presentation, struct json_object *records,
                                  struct error *error);
bool presentation_show(struct presentation *presentation, struct json_object *records,
                       struct error *error);
void presentation_close(struct presentation *presentation);

/* Whether the option is one of those above. */
bool option_is_presentation(const struct command_option *option);
/* How many of the records have an error. */
size_t count_failures(struct json_object *records);
