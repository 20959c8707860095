/* Finds the known name nearest to a mistyped one. */
#pragma once

#include <stddef.h>

#include "util/error.h"

struct suggestion {
    const char *typed;
    char best[64];
    size_t distance;
};

/* Whether the first `length` letters of `name`, in any case, are one of the list's words. */
bool is_one_of(const char *name, size_t length, const char *words);

/* Start from `{.typed = ...}` and offer each known name. */
void suggestion_offer(struct suggestion *suggestion, const char *known);
/* Adds "; did you mean X?" if any name was near enough. */
void suggestion_append(const struct suggestion *suggestion, struct error *error);
