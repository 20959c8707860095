/* The first lines of a trace, from which its format is told. */
#pragma once

#include "util/arena.h"
#include "util/lines.h"
#include "workload/trace/source.h"

#define TRACE_LONGEST_LINE MIB

enum { SAMPLE_LINES = 200 };

/* Zeroed is empty. Blank lines and comments are left out. */
struct sample {
    size_t count;
    const char *lines[SAMPLE_LINES];
    uint64_t numbers[SAMPLE_LINES];
    const char *comment; /* The last one before the first line, without its mark; or NULL. */
    uint64_t comment_number;
    struct arena arena;
};

/* Refuses a trace with no lines. Free the sample even if this fails. */
bool sample_take(struct sample *sample, struct source *source, struct error *error);
void sample_free(struct sample *sample);

/* The blank lines and comments so far. */
struct blanks {
    uint64_t lines, bytes;
};

/* Refuses more than any real file has: a small archive can unpack to gigabytes of them. */
bool blanks_add(struct blanks *blanks, const struct line *line, uint64_t number,
                struct error *error);
