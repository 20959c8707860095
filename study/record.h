/*
 * A record is one run as JSON: what `sim --json` prints, and "vary", "error", "notes" and "detail"
 * where it has them. Every table and chart is made from records alone, so saved runs give the same
 * results.
 */
#pragma once

#include "study/lookup.h"
#include "study/run.h"

/* What `sim` would note on standard error, if anything. */
void record_put_notes(struct json_object *record, const struct run *run);
/* What a page draws beyond the counters: the series, latency percentiles and wear. */
void record_put_detail(struct json_object *record, const struct run *run);
void record_put_error(struct json_object *record, const struct error *error);
