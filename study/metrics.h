/* What runs are compared by: a few named figures, and any counter. */
#pragma once

#include "study/record.h"

enum { MOST_METRICS = 32 };

struct metric {
    char name[READING_NAME_SIZE]; /* For --metric, CSV and JSON. */
    const char *heading;          /* NULL: the name. */
    enum unit unit;
    const char *counter; /* Its value is this counter, */
    double (*derive)(
        struct json_object *record); /* or this; with neither, the name is a counter. */
    bool is_ratio;                   /* Already, so it is shown as it is. */
};

struct metrics {
    size_t count;
    struct metric list[MOST_METRICS];
};

void metrics_usual(struct metrics *metrics);
/* `names` are separated by commas. */
bool metrics_add(struct metrics *metrics, const char *names, struct error *error);

const char *metric_heading(const struct metric *metric);
/* NAN if the run has no such value. */
double metric_value(const struct metric *metric, struct json_object *record);

/* Rounded for people; "-" for NAN. */
struct short_text format_quantity(double value, enum unit unit);
struct short_text format_ratio(double ratio);
