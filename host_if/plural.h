/* Counts with their nouns, for people. */
#pragma once

#include <stdio.h>
#include <string.h>

#include "util/units.h"

/* "1 read", "1,024 reads", "2 flushes". `noun` is singular, and has a regular plural. */
static inline struct short_text format_counted(uint64_t count, const char *noun)
{
    const char *end = noun + strlen(noun);
    bool hisses = end[-1] == 's' || !strcmp(end - 2, "sh") || !strcmp(end - 2, "ch");
    const char *plural = hisses ? "es" : "s";
    struct short_text out;
    (void)snprintf(out.text, sizeof out.text, "%.26s %.18s%s", format_count(count).text, noun,
                   count == 1 ? "" : plural);
    return out;
}
