/* What would make a run's figures mislead, if it went unsaid. All of it comes from records. */
#pragma once

#include "study/lookup.h"
#include "study/sentence.h"

/* Adds "load" to a record that has its counters. A `paced` run follows the times of its trace. */
void json_put_load(struct json_object *record, bool paced);

/* Each is empty where it has nothing to say. */
struct sentence caution_dirty(struct json_object *record);
struct sentence caution_unwritten(struct json_object *record);
struct sentence caution_overload(struct json_object *record);

/* One of each kind at most, for a list of records; `index` counts from 0 up to this. */
enum { CAUTION_KINDS = 3 };
struct sentence caution_of_all(struct json_object *records, size_t index);
/* The same as notes, beside output that is for programs. */
void cautions_print_notes(FILE *out, struct json_object *records);
