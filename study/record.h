/*
 * A record is one run as JSON: what `sim --json` prints, and "vary", "error", "notes" and "detail"
 * where it has them. Every table and chart is made from records alone, so saved runs give the same
 * results.
 */
#pragma once

#include "study/json.h"
#include "study/run.h"

/* What `sim` would note on standard error, if anything. */
void record_put_notes(struct json_object *record, const struct run *run);
/* What a page draws beyond the counters: the series, latency percentiles and wear. */
void record_put_detail(struct json_object *record, const struct run *run);

/*
 * A record may come from any file, so these take any JSON, NULL too. A path is "a.b.c". What is
 * missing, or of another type, gives NULL, NAN or 0.
 */
struct json_object *record_find(struct json_object *record, const char *path, enum json_type type);
const char *record_text(struct json_object *record, const char *path);
double record_number(struct json_object *record, const char *path);
size_t list_length(struct json_object *list);
double list_number(struct json_object *list, size_t index);
