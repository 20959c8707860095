/* Finds values in a record, which is one run as JSON. */
#pragma once

#include "study/json.h"

/*
 * A record may come from any file, so these take any JSON, NULL too. A path is "a.b.c". What is
 * missing, or of another type, gives NULL, false, NAN or 0.
 */
struct json_object *record_find(struct json_object *record, const char *path, enum json_type type);
const char *record_text(struct json_object *record, const char *path);
bool record_flag(struct json_object *record, const char *path);
double record_number(struct json_object *record, const char *path);
size_t list_length(struct json_object *list);
double list_number(struct json_object *list, size_t index);
