#include "study/metrics.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#include "util/suggest.h"

static double hit_ratio(struct json_object *record)
{
    double hits = record_number(record, "buffer.hits");
    return hits / (hits + record_number(record, "buffer.misses"));
}

static double write_time(struct json_object *record)
{
    return record_number(record, "nand.programs") *
               record_number(record, "config.nand.program_time") +
           record_number(record, "nand.erases") * record_number(record, "config.nand.erase_time");
}

/* Operations times their cost, as the papers count it: no die works alongside another. */
static double io_time(struct json_object *record)
{
    return record_number(record, "nand.reads") * record_number(record, "config.nand.read_time") +
           write_time(record);
}

static const struct metric named[] = {
    {"hit_ratio", "hits", UNIT_SHARE, .derive = hit_ratio, .is_ratio = true},
    {"flash_writes", "flash writes", UNIT_COUNT, "nand.programs"},
    {"gc_runs", "GC runs", UNIT_COUNT, "ftl.gc_runs"},
    {"erases", "erases", UNIT_COUNT, "nand.erases"},
    {"waf", "WAF", UNIT_REAL, "ftl.waf", .is_ratio = true},
    {"io_time_ns", "I/O time", UNIT_TIME, .derive = io_time},
    {"read_p99_ns", "read p99", UNIT_TIME, "read_latency.p99_ns"},
    {"write_p99_ns", "write p99", UNIT_TIME, "write_latency.p99_ns"},
    {"energy_j", "energy", UNIT_ENERGY, "energy.total_j"},
    {"write_time_ns", "write cost", UNIT_TIME, .derive = write_time},
};

/* All but the last are the usual ones. */
void metrics_usual(struct metrics *metrics)
{
    metrics->count = COUNT_OF(named) - 1;
    memcpy(metrics->list, named, metrics->count * sizeof *named);
}

static bool find_metric(struct metric *metric, const char *name, struct error *error)
{
    struct suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < COUNT_OF(named); i++) {
        *metric = named[i];
        if (!strcasecmp(name, metric->name))
            return true;
        suggestion_offer(&suggestion, metric->name);
    }
    const struct counter_group *group;
    for (size_t g = 0; (group = ssd_counter_group(g)); g++) {
        for (size_t i = 0; i < group->count; i++) {
            *metric = (struct metric){.unit = group->counters[i].unit};
            (void)snprintf(metric->name, sizeof metric->name, "%s.%s", group->name,
                           group->counters[i].name);
            if (!strcasecmp(name, metric->name))
                return true;
            suggestion_offer(&suggestion, metric->name);
        }
    }
    error_set(error, ERROR_INPUT, "--metric: '%s' is not a counter, nor one of", name);
    for (size_t i = 0; i < COUNT_OF(named); i++)
        error_append(error, "%s %s", i ? "," : "", named[i].name);
    suggestion_append(&suggestion, error);
    return false;
}

bool metrics_add(struct metrics *metrics, const char *names, struct error *error)
{
    do {
        names += strspn(names, " ");
        size_t length = strcspn(names, ",");
        char name[READING_NAME_SIZE];
        (void)snprintf(name, sizeof name, "%.*s", (int)min_u64(length, sizeof name), names);
        if (metrics->count == MOST_METRICS)
            return refuse(error, "--metric: at most %d fit; --json has all", MOST_METRICS);
        if (!find_metric(&metrics->list[metrics->count++], name, error))
            return false;
        names += length;
    } while (*names++);
    return true;
}

const char *metric_heading(const struct metric *metric)
{
    return metric->heading ? metric->heading : metric->name;
}

double metric_value(const struct metric *metric, struct json_object *record)
{
    return metric->derive ? metric->derive(record)
                          : record_number(record, metric->counter ? metric->counter : metric->name);
}

struct short_text format_quantity(double value, enum unit unit)
{
    struct short_text out = {"-"};
    if (isnan(value))
        return out;
    bool whole = value < 1e19 && !islessgreater(value, floor(value));
    if (unit == UNIT_ENERGY)
        return format_energy(value);
    if (unit == UNIT_TIME && value < 1e19)
        return format_time((uint64_t)round(value));
    if (unit == UNIT_SIZE && value < 1e19)
        return format_size((uint64_t)round(value));
    if (unit == UNIT_COUNT && whole)
        return format_count((uint64_t)value);
    if (unit == UNIT_SHARE)
        (void)snprintf(out.text, sizeof out.text, "%.1f%%", 100 * value);
    else
        (void)snprintf(out.text, sizeof out.text, value < 1e12 ? "%.2f" : "%.3g", value);
    return out;
}

struct short_text format_ratio(double ratio)
{
    struct short_text out = {"-"};
    if (ratio > 0 && ratio < 0.1)
        (void)snprintf(out.text, sizeof out.text, "%#.2gx", ratio);
    else if (!isnan(ratio))
        (void)snprintf(out.text, sizeof out.text, ratio < 100 ? "%.2fx" : "%.0fx", ratio);
    return out;
}
