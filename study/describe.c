#include "study/describe.h"

#include <math.h>
#include <string.h>

#include "study/metrics.h"

enum { MOST_NAMED_CHANGES = 2 };

/* Each says one fact of a record, or nothing. */
typedef void phrase_fn(struct sentence *out, struct json_object *record);

#define NUMBER(path) record_number(record, path)
#define SPELT(path, unit) format_quantity(NUMBER(path), unit).text

static void say_text(struct sentence *out, struct json_object *record, const char *path,
                     const char *after)
{
    if (record_text(record, path))
        sentence_add(out, "%.40s%s", record_text(record, path), after);
}

static void preset(struct sentence *out, struct json_object *record)
{
    say_text(out, record, "method.preset", "");
}

static void capacity(struct sentence *out, struct json_object *record)
{
    if (NUMBER("derived.capacity") > 0)
        sentence_add(out, "%s", SPELT("derived.capacity", UNIT_SIZE));
}

static void dies(struct sentence *out, struct json_object *record)
{
    double count = NUMBER("config.nand.channels") * NUMBER("config.nand.dies");
    if (count >= 1 && count <= UINT32_MAX)
        sentence_add(out, "%s", format_counted((uint64_t)count, "die").text);
}

static bool packs_units(struct json_object *record)
{
    return NUMBER("derived.page_size") < NUMBER("config.nand.page_size");
}

const char *logical_page_noun(struct json_object *record)
{
    return packs_units(record) ? "unit" : "page";
}

static void page_size(struct sentence *out, struct json_object *record)
{
    static const char *const cells[] = {" MLC", " TLC", " QLC"};
    double bits = NUMBER("config.nand.cell_bits");
    if (packs_units(record))
        sentence_add(out, "%s units on ", SPELT("derived.page_size", UNIT_SIZE));
    if (NUMBER("config.nand.page_size") > 0)
        sentence_add(out, "%s%s pages", SPELT("config.nand.page_size", UNIT_SIZE),
                     bits >= 2 && bits <= 4 ? cells[(int)bits - 2] : "");
}

static void slc_cache(struct sentence *out, struct json_object *record)
{
    if (NUMBER("config.ftl.slc_cache") > 0)
        sentence_add(out, "up to %s of SLC cache", SPELT("config.ftl.slc_cache", UNIT_SIZE));
}

static void mapping(struct sentence *out, struct json_object *record)
{
    say_text(out, record, "config.ftl.mapping", " mapping");
}

static bool has_no_buffer(struct json_object *record)
{
    const char *policy = record_text(record, "config.buffer.policy");
    return !policy || !strcmp(policy, "none");
}

static void buffer_size(struct sentence *out, struct json_object *record)
{
    if (has_no_buffer(record))
        sentence_add(out, "no buffer");
    else if (NUMBER("config.buffer.size") > 0)
        sentence_add(out, "%s buffer", SPELT("config.buffer.size", UNIT_SIZE));
}

static void buffer_policy(struct sentence *out, struct json_object *record)
{
    if (!has_no_buffer(record))
        say_text(out, record, "config.buffer.policy", " policy");
}

static void format(struct sentence *out, struct json_object *record)
{
    if (record_find(record, "jobs", json_type_array))
        sentence_add(out, "fio jobs");
    else
        say_text(out, record, "trace.format", " format");
}

static void depth(struct sentence *out, struct json_object *record)
{
    if (record_flag(record, "load.paced") || record_flag(record, "replay.paced"))
        sentence_add(out, "at the trace's own pace");
    else if (record_find(record, "jobs", json_type_array))
        sentence_add(out, "each at its own depth");
    else if (NUMBER("replay.queue_depth") > 0)
        sentence_add(out, "depth %s", SPELT("replay.queue_depth", UNIT_COUNT));
    else if (NUMBER("method.qd") > 0)
        sentence_add(out, "depth %s", SPELT("method.qd", UNIT_COUNT));
    else if (record_find(record, "load", json_type_object))
        sentence_add(out, "depth 1");
}

static void starting_state(struct sentence *out, struct json_object *record)
{
    double percent = 100 * NUMBER("method.prefill");
    if (record_flag(record, "method.precondition") && percent > 0 && percent < 100)
        sentence_add(out, "from a drive preconditioned at %g%% full", percent);
    else if (record_flag(record, "method.precondition"))
        sentence_add(out, "from a preconditioned drive");
    else if (percent > 0)
        sentence_add(out, "from a drive prefilled to %g%%", percent);
    else if (!isnan(percent))
        sentence_add(out, "from an empty drive");
}

static void rounds(struct sentence *out, struct json_object *record)
{
    if (NUMBER("method.repeat") > 1)
        sentence_add(out, "%s times over", SPELT("method.repeat", UNIT_COUNT));
}

static void warmup(struct sentence *out, struct json_object *record)
{
    if (NUMBER("method.warmup") > 0)
        sentence_add(out, "after a warm-up of %s", SPELT("method.warmup", UNIT_COUNT));
}

/* Those that never started say nothing of how they would have run. */
static struct json_object *runs_of(struct json_object *records)
{
    struct json_object *runs = json_checked(json_object_new_array());
    for (size_t i = 0; i < list_length(records); i++) {
        struct json_object *record = json_object_array_get_idx(records, i);
        if (record_find(record, "method", json_type_object))
            json_append(runs, json_object_get(record));
    }
    return runs;
}

static struct sentence common_phrase(struct json_object *runs, phrase_fn *phrase)
{
    struct sentence first = {0};
    for (size_t i = 0; i < list_length(runs); i++) {
        struct sentence own = {0};
        phrase(i ? &own : &first, json_object_array_get_idx(runs, i));
        if (i && strcmp(own.text, first.text) != 0)
            return (struct sentence){0};
    }
    return first;
}

/* `phrases` ends with NULL. */
static struct sentence common_phrases(struct json_object *runs, phrase_fn *const *phrases)
{
    struct sentence out = {0};
    for (; *phrases; phrases++) {
        struct sentence phrase = common_phrase(runs, *phrases);
        if (*phrase.text)
            sentence_add(&out, "%s%s", *out.text ? ", " : "", phrase.text);
    }
    return out;
}

static struct json_object *changes_of(struct json_object *runs, size_t index)
{
    return record_find(json_object_array_get_idx(runs, index), "method.set", json_type_array);
}

static bool all_have_change(struct json_object *runs, struct json_object *change)
{
    for (size_t run = 0; run < list_length(runs); run++) {
        struct json_object *changes = changes_of(runs, run);
        size_t i = 0;
        while (i < list_length(changes) &&
               !json_object_equal(change, json_object_array_get_idx(changes, i)))
            i++;
        if (i == list_length(changes))
            return false;
    }
    return json_object_is_type(change, json_type_string);
}

/* The phrases give these keys' values already, but not a share of the footprint. */
static bool is_described(const char *change)
{
    static const char *const keys[] = {
        "nand.page_size=", "ftl.slc_cache=", "ftl.mapping=", "buffer.size=", "buffer.policy="};
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        if (!strncmp(change, keys[i], strlen(keys[i])))
            return !strchr(change, '%');
    }
    return false;
}

static void add_common_changes(struct sentence *out, struct json_object *runs)
{
    struct sentence named = {0};
    size_t count = 0;
    for (size_t i = 0; i < list_length(changes_of(runs, 0)); i++) {
        struct json_object *change = json_object_array_get_idx(changes_of(runs, 0), i);
        if (all_have_change(runs, change) && !is_described(json_object_get_string(change)))
            sentence_add(&named, " %s %.80s", count++ ? "and" : "with",
                         json_object_get_string(change));
    }
    if (count > MOST_NAMED_CHANGES)
        sentence_add(out, " with %zu keys changed", count);
    else
        sentence_add(out, "%s", named.text);
}

struct description describe_all(struct json_object *records)
{
    static phrase_fn *const of_drive[] = {capacity, dies,        page_size,     slc_cache,
                                          mapping,  buffer_size, buffer_policy, NULL};
    static phrase_fn *const of_run[] = {format, rounds, depth, starting_state, warmup, NULL};
    struct json_object *runs = runs_of(records);
    struct description description = {common_phrase(runs, preset), common_phrases(runs, of_run)};
    struct sentence drive = common_phrases(runs, of_drive);
    if (*description.drive.text) {
        add_common_changes(&description.drive, runs);
        sentence_add(&description.drive, *drive.text ? " (%s)" : "%s", drive.text);
    } else {
        description.drive = drive;
    }
    json_object_put(runs);
    return description;
}

struct description describe(struct json_object *record)
{
    struct json_object *records = json_checked(json_object_new_array());
    json_append(records, json_object_get(record));
    struct description description = describe_all(records);
    json_object_put(records);
    return description;
}
