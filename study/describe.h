/* What ran, in words. */
#pragma once

#include "study/lookup.h"
#include "study/sentence.h"

/* What to call a logical page: "unit" where it is smaller than a page of flash, else "page". */
const char *logical_page_noun(struct json_object *record);

/* Either is empty if the records do not tell. */
struct description {
    struct sentence drive; /* "hybrid with ftl.gc=fifo (3.5 GiB, 16 dies, ...)" */
    struct sentence run;   /* "fio format, depth 8, preconditioned" */
};

/* Of a list of records: what is so for all of them that ran. */
struct description describe_all(struct json_object *records);
struct description describe(struct json_object *record);
