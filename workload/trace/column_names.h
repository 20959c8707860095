/* What the name of a column means, in a header row or in --columns. */
#pragma once

#include "workload/trace/format.h"

enum column_kind {
    KIND_UNKNOWN,
    KIND_OTHER, /* Known to be none of those below. */
    KIND_TIME,
    KIND_DEVICE,
    KIND_OPERATION,
    KIND_START,
    KIND_LENGTH,
    COLUMN_KINDS,
};

struct meaning {
    enum column_kind kind;
    enum column_role role; /* The likeliest; COLUMN_END if there is none that can be read. */
    bool loose;            /* The name allows other roles, as `size` does bytes and sectors. */
    uint64_t time_unit;    /* 0 if the name has none. */
};

struct meanings {
    size_t count;
    struct meaning at[MOST_FIELDS];
};

struct meaning column_name_meaning(const struct field *name);
enum column_kind column_role_kind(enum column_role role);

/* From and to the text of --columns. */
bool meanings_parse(struct meanings *meanings, const char *list, struct error *error);

struct column_list {
    char text[MOST_FIELDS * sizeof "is_write"];
};

struct column_list meanings_spell(const struct meanings *meanings);
